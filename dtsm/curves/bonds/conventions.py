"""Which settlement date, frequency and day count a file's accrued interest bears out."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from dtsm.curves.bonds.bond import MOST_EX_DIVIDEND, Bond, days_ex_dividend, is_coupon_date
from dtsm.curves.bonds.daycounts import DAY_COUNTS
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError

_SAMPLE = 80
"""The most bonds on which each convention is tried."""


class Convention(NamedTuple):
    """What holds for every bond that does not state its own."""

    settlement: datetime.date | None
    frequency: int
    day_count: str


class Row(NamedTuple):
    """A bond, the terms that are stated for it, and its stated accrued interest or NaN."""

    bond: Bond
    frequency: int | None
    day_count: str | None
    accrued: float
    first_coupon: datetime.date | None = None
    ex_dividend: datetime.date | None = None
    """The last day on which it settles with its next coupon."""

    def under(self, convention: Convention, tolerance: float) -> Bond:
        """The bond with all its terms. Interest may have run since the coupon date before issue."""
        bond = replace(
            self.bond,
            frequency=self.frequency or convention.frequency,
            day_count=self.day_count or convention.day_count,
        )
        if self.first_coupon and bond.issue and is_coupon_date(bond, self.first_coupon):
            bond = replace(bond, first_coupon=self.first_coupon)
        date = convention.settlement
        if date and date < bond.maturity and self._is_ex_dividend(date):
            days = days_ex_dividend(bond, date)
            if bond.ex_dividend_days < days <= MOST_EX_DIVIDEND:
                bond = replace(bond, ex_dividend_days=days)
        if bond.issue and not bond.first_coupon and not self.agrees(bond, convention, tolerance):
            regular = replace(bond, issue=None)
            return regular if self.agrees(regular, convention, tolerance) else bond
        return bond

    def _is_ex_dividend(self, settlement: datetime.date) -> bool:
        if not np.isnan(self.accrued):
            return self.accrued < 0
        return self.ex_dividend is not None and 0 < (settlement - self.ex_dividend).days < 40

    def agrees(self, bond: Bond, convention: Convention, tolerance: float) -> bool:
        settlement = convention.settlement
        if settlement and settlement >= bond.maturity:
            return False
        return abs(bond.accrued(settlement) - self.accrued) <= tolerance


def rounding(accrued: Floats) -> float:
    """How far stated accrued interest may be from the exact figure, judging by its digits."""
    stated = accrued[~np.isnan(accrued)]
    digits = (n for n in (2, 3) if np.allclose(stated, stated.round(n), rtol=0, atol=1e-9))
    return 1.01 * 10.0 ** -next(digits, 4)


def infer(
    rows: Sequence[Row], settlements: Sequence[datetime.date | None], tolerance: float
) -> tuple[Convention, bool]:
    """The convention that most stated accrued interest agrees with, and whether most does.

    Among equals it is the earliest settlement and the first day count.
    """
    evidence = [row for row in rows if row.bond.coupon and not np.isnan(row.accrued)]
    evidence = evidence[:: 1 + len(evidence) // _SAMPLE]
    open_frequency = any(row.bond.coupon and not row.frequency for row in rows)
    open_day_count = any(not row.day_count for row in evidence)
    candidates = product(
        settlements,
        (2, 1, 4, 12) if open_frequency else (2,),
        DAY_COUNTS if open_day_count else DAY_COUNTS[:1],
    )
    scores = {
        each: sum(row.agrees(row.under(each, tolerance), each, tolerance) for row in evidence)
        for each in map(Convention._make, candidates)
    }
    best = max(scores, key=scores.__getitem__)
    borne_out = 2 * scores[best] > len(evidence)
    if open_frequency:
        tied = {each.frequency for each, score in scores.items() if score == scores[best]}
        if not borne_out or len(tied) > 1:
            why = "its accrued interest does not show" if evidence else "it does not say"
            also = " Check settlement= as well." if evidence and not borne_out else ""
            raise InputError(
                f"The file has coupon bonds, but {why} how often they pay. Give frequency=1 for "
                f"annual coupons or frequency=2 for semi-annual ones.{also}"
            )
    if evidence and not borne_out and len(settlements) > 1:
        raise InputError(
            f"The accrued interest fits no settlement date from {settlements[0]} to "
            f"{settlements[-1]}. Give settlement=, and check frequency= and day_count=."
        )
    return best, borne_out
