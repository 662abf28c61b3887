"""The Literal types list the names that the functions accept."""

from typing import get_args

from dtsm.curves.bonds.daycounts import DAY_COUNTS, DayCount
from dtsm.curves.bonds.fitting import METHODS, BondMethod
from dtsm.curves.families import FAMILIES, FamilyName


def test_the_literal_types_list_every_name_in_order():
    assert get_args(FamilyName) == tuple(FAMILIES)
    assert get_args(BondMethod) == tuple(METHODS)
    names, _ = get_args(DayCount)
    assert get_args(names) == DAY_COUNTS
