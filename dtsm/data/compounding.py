"""Conversions between continuous compounding and the other conventions, in percent."""

from numbers import Integral
from typing import Literal, TypeAlias, get_args

import numpy as np

from dtsm.support.arrays import Floats
from dtsm.support.checks import suggestion
from dtsm.support.errors import InputError

_Name: TypeAlias = Literal[
    "continuous",
    "simple",
    "simple-annual",
    "annual",
    "semiannual",
    "semi-annual",
    "quarterly",
    "monthly",
]
Compounding: TypeAlias = _Name | int
"""A convention's name, or the number of times a year that interest is added."""
UncheckedCompounding: TypeAlias = str | int
"""The same from a command line or a stored file, where the number may be text."""

_TIMES_A_YEAR = {"annual": 1, "semiannual": 2, "semi-annual": 2, "quarterly": 4, "monthly": 12}
_NAMES = get_args(_Name)


def _period(compounding: UncheckedCompounding, years: Floats | float) -> Floats:
    """Years between two additions of interest; 0 is continuous."""
    years = np.asarray(years, dtype=float)
    if compounding == "continuous":
        return np.zeros_like(years)
    if compounding == "simple":
        return years
    if compounding == "simple-annual":
        return np.minimum(years, 1.0)
    return np.full_like(years, 1 / times_a_year(compounding))


def times_a_year(compounding: UncheckedCompounding) -> int:
    """How often interest is added, for a convention that adds it at regular dates."""
    if compounding in ("continuous", "simple", "simple-annual"):
        raise InputError(f"Coupons need a frequency, such as 'semiannual'; got {compounding!r}.")
    times = _TIMES_A_YEAR.get(compounding) if isinstance(compounding, str) else compounding
    if isinstance(compounding, str) and compounding.isdecimal():
        times = int(compounding)
    if isinstance(times, bool) or not isinstance(times, Integral) or int(times) < 1:
        raise InputError(
            f"compounding must be one of {', '.join(map(repr, _NAMES))}, or a number of times "
            f"a year; got {compounding!r}.{suggestion(compounding, _NAMES)}"
        )
    return int(times)


def to_continuous(
    rates: Floats | float, years: Floats | float, compounding: UncheckedCompounding
) -> Floats:
    """log(1 + r p) / p, where p is the compounding period for a term of `years`."""
    period = _period(compounding, years) / 100
    growth = rates * period
    if np.any(growth <= -1):
        raise InputError(
            f"The rate {np.nanmin(rates):g}% loses more than everything under {compounding!r} "
            "compounding. Check the units."
        )
    return np.where(period > 0, np.log1p(growth) / np.where(period > 0, period, 1), rates)


def from_continuous(
    rates: Floats, years: Floats | float, compounding: UncheckedCompounding
) -> Floats:
    """The inverse of `to_continuous`."""
    period = _period(compounding, years) / 100
    return np.where(period > 0, np.expm1(rates * period) / np.where(period > 0, period, 1), rates)
