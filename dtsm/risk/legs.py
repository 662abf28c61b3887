"""The times of contracts, and their floating legs as cash flows for a notional of 1."""

import datetime
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from dtsm.curves.bonds.daycounts import curve_time
from dtsm.curves.bonds.periods import Periods, periods
from dtsm.curves.bonds.schedule import ISO_DATE, Schedule, day_numbers, to_date
from dtsm.curves.instrument import Flows, Resets, column, refuse
from dtsm.support.arrays import Booleans, Floats, Integers
from dtsm.support.errors import InputError
from dtsm.support.maturities import LONGEST, to_years

When: TypeAlias = Any
"""A date, or a float of years from the valuation date."""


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


def end_of(start: When, tenor: When) -> When:
    """The maturity of what runs for a `tenor`, or until it if that is a date."""
    if not isinstance(tenor, float):
        if isinstance(start, float) or tenor <= start:
            raise InputError(
                f"A date as tenor is the last day, and needs an earlier date as its start; got "
                f"{start} and {tenor}."
            )
        return tenor
    if tenor <= 0:
        raise InputError("tenor must be above zero, such as '5Y'.")
    if isinstance(start, float):
        return start + tenor
    if abs(12 * tenor - (months := round(12 * tenor))) < 1e-6:
        return datetime.date.fromordinal(int(Schedule.of(start.toordinal(), 12).date(months)))
    if tenor < 1 and abs(365 * tenor - (days := round(365 * tenor))) < 1e-6:
        return start + datetime.timedelta(days)
    raise InputError(
        "After a date, tenor must be whole months, days within a year, or a date; "
        f"got {tenor:g} years."
    )


def years_to(times: Sequence[When], today: datetime.date) -> Floats:
    """Their maturities on today's curve."""
    now = today.toordinal()
    return np.array([t if isinstance(t, float) else curve_time(now, t.toordinal()) for t in times])


def periods_left(batch: Sequence[Any], today: datetime.date, leg: str = "") -> Periods:
    """Of contracts whose fields for this `leg` start with its name, such as "float_"."""
    maturities = [each.maturity for each in batch]
    if isinstance(maturities[0], float):
        why = "It matures at 0, so it pays nothing. Leave it out, or correct the maturity."
        refuse(np.array(maturities) <= 1e-9, lambda _: why)
    frequencies = column(batch, f"{leg}frequency", np.int64)
    day_counts = column(batch, f"{leg}day_count", str)
    return periods([each.start for each in batch], maturities, frequencies, day_counts, today)


def current_periods(batch: Sequence[Any], today: datetime.date, leg: str) -> tuple[Any, Integers]:
    """Of dated contracts: the day on which the period began or will, and a whole one's months."""
    frequencies = column(batch, f"{leg}frequency", np.int64)
    schedule = Schedule.of(day_numbers([each.maturity for each in batch]), frequencies)
    starts = day_numbers([each.start or datetime.date.min for each in batch])
    began = np.maximum(schedule.date(schedule.previous(today.toordinal())), starts)
    return np.datetime64(today) + (began - today.toordinal()).astype("m8[D]"), 12 // frequencies


def fixings_of(batch: Sequence[Any], left: Periods) -> Floats:
    """Each contract's rate for its current period; NaN where that still floats."""
    fixings: Floats = column(batch, "fixing")
    fixed = ~np.isnan(fixings)
    refuse(
        ~fixed & (left.begins < 0),
        lambda i: (
            f"Its current period began {-left.begins[i] * 365:.0f} days ago. Give the rate that "
            "was set then as fixing, in percent and without the spread, or in a table of fixings."
        ),
    )
    refuse(
        fixed & (left.begins > 0),
        lambda i: f"It has not started, so fixing={fixings[i]:g} has no period. Leave it out.",
    )
    return fixings


def floating_leg(batch: Sequence[Any], left: Periods) -> Flows:
    """Flows worth the same on any curve as the floating coupons and the principal.

    Those not yet fixed are together worth 1 on the next reset date.
    """
    fixed = ~np.isnan(fixings := fixings_of(batch, left))
    resets = np.where(fixed, left.ends[left.first], left.begins)
    amounts = np.where(fixed, 1 + left.fractions[left.first] * fixings / 100, 1.0)
    spreads = left.coupons(column(batch, "spread_bp") / 100)
    return Flows.joined(Flows(np.arange(len(batch)), resets, amounts), spreads)


def unfixed(batch: Sequence[Any], left: Periods) -> Booleans:
    """Which periods' rates are still to be set."""
    floating = np.ones(len(left.ends), bool)
    floating[left.first] = np.isnan(column(batch, "fixing"))
    return floating


def resets(batch: Sequence[Any], left: Periods) -> Resets:
    """Of a `floating_leg`."""
    every = Resets(left.owners, left.starts, left.ends, np.ones(len(left.ends)))
    return every.only(unfixed(batch, left))
