"""Fixed and floating legs, as cash flows for a notional of 1."""

import datetime
import math
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dtsm.curves.bonds.daycounts import curve_time, year_fraction
from dtsm.curves.bonds.schedule import ISO_DATE, Schedule, to_date
from dtsm.curves.instrument import Flows
from dtsm.data.maturities import LONGEST, label, to_years
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError

When: TypeAlias = Any
"""A date, or a float of years from the valuation date."""


class Periods(NamedTuple):
    """Interest periods that have not ended. The first may have begun, at a negative time."""

    begin: float
    ends: Floats
    fractions: Floats


def checked_when(name: str, value: Any) -> When:
    """A date, or years if `value` is a number or a label."""
    if isinstance(value, datetime.date | np.datetime64) or ISO_DATE.fullmatch(str(value)):
        return to_date(name, value)
    try:
        if (years := to_years(value)) <= LONGEST:
            return years
    except InputError:
        pass
    raise InputError(
        f"{name} must be a date such as '2030-02-15', a label such as '10Y', or years from 0 to "
        f"{LONGEST:g}; got {value!r}."
    )


def checked_term(start: Any, maturity: Any) -> tuple[When, When]:
    """A start, which may be None, and a later maturity of the same kind."""
    end = checked_when("maturity", maturity)
    begin = None if start is None else checked_when("start", start)
    if begin is not None and (type(begin) is not type(end) or begin >= end):
        raise InputError(
            "start must come before maturity, and both must be dates or both terms; "
            f"got {start!r} and {maturity!r}."
        )
    return begin, end


def shown(when: When) -> str:
    """A date or a label."""
    return label(when) if isinstance(when, float) else str(when)


def years_to(when: When, today: datetime.date) -> float:
    """The maturity on today's curve."""
    return when if isinstance(when, float) else curve_time(today, when)


def periods(
    start: When, end: When, frequency: int, day_count: str, today: datetime.date
) -> Periods:
    """Periods counted back from `end`; the one that holds `start` is cut short."""
    if years_to(end, today) <= 1e-9:
        raise InputError(
            f"It matures at {shown(end)}, so it pays nothing after {today}. "
            "Leave it out, or correct the maturity."
        )
    if isinstance(end, float):
        amount = max(1, math.ceil((end - (start or 0.0)) * frequency - 1e-9))
        times = (end - np.arange(amount, -1, -1) / frequency).round(12)
        times[0] = times[0] if start is None else start
        return Periods(float(times[0]), times[1:], np.diff(times))
    schedule = Schedule(end, frequency)
    last = schedule.date(schedule.previous(today))
    begin = max(last, start or last)
    dates = schedule.after(begin)
    fractions = [year_fraction(day_count, *span, schedule) for span in pairwise([begin, *dates])]
    ends = [curve_time(today, date) for date in dates]
    return Periods(curve_time(today, begin), np.array(ends), np.array(fractions))


def fixed_leg(left: Periods, rate: float) -> Flows:
    """Coupons of `rate` percent, and the principal."""
    amounts = left.fractions * rate / 100
    amounts[-1] += 1
    return Flows(left.ends, amounts)


def floating_leg(left: Periods, fixing: float | None, spread_bp: float) -> Flows:
    """Flows worth the same on any curve as the floating coupons and the principal.

    Those not yet fixed are together worth 1 on the next reset date.
    """
    if fixing is None and left.begin < 0:
        raise InputError(
            f"Its current period began {-left.begin * 365:.0f} days ago. Give the rate that was "
            "set then as fixing, in percent and without the spread."
        )
    if fixing is not None and left.begin > 0:
        raise InputError(f"It has not started, so fixing={fixing:g} has no period. Leave it out.")
    reset, amount = left.begin, 1.0
    if fixing is not None:
        reset, amount = left.ends[0], 1 + left.fractions[0] * fixing / 100
    return Flows(np.append(reset, left.ends), np.append(amount, left.fractions * spread_bp / 1e4))
