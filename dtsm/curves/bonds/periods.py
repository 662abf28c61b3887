"""The interest periods that many contracts have left, all computed at once.

A time is a date, or a term in years from the valuation date. A batch has one kind or the other.
"""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dtsm.curves.bonds.daycounts import curve_time, year_fraction
from dtsm.curves.bonds.schedule import Schedule, day_numbers
from dtsm.curves.instrument import Flows
from dtsm.support.arrays import Booleans, Floats, Integers


class Periods(NamedTuple):
    """Each contract's periods in order, one contract after another.

    By period: its contract, its end in years, and its year fraction. By contract: its `first` and
    `last` period, and when the first `begins`, which is negative if it has begun.
    """

    owners: Integers
    ends: Floats
    fractions: Floats
    first: Integers
    last: Integers
    begins: Floats

    @property
    def starts(self) -> Floats:
        """When each period begins."""
        starts = np.roll(self.ends, 1)
        starts[self.first] = self.begins
        return starts

    def coupons(self, rates: Floats) -> Flows:
        """Interest on a notional of 1, at each contract's rate in percent."""
        return Flows(self.owners, self.ends, self.fractions).times(rates / 100)

    def fixed_leg(self, rates: Floats) -> Flows:
        """The `coupons`, and the principal."""
        flows = self.coupons(rates)
        flows.amounts[self.last] += 1
        return flows


def periods(
    starts: Sequence[Any],
    maturities: Sequence[Any],
    frequencies: Integers,
    day_counts: Sequence[str],
    today: datetime.date,
    end_of_month: Booleans = True,
    first_ends: Sequence[Any] = (),
) -> Periods:
    """Counted back from maturities that lie ahead.

    A start, unless None, cuts its period short; or draws it out, to the date in `first_ends`.
    """
    if isinstance(maturities[0], float):
        return _by_term(np.array(starts, dtype=float), np.array(maturities), frequencies)
    schedule = Schedule.of(day_numbers(maturities), frequencies, end_of_month)
    begins = day_numbers([start or datetime.date.min for start in starts])
    previous = schedule.previous(np.maximum(begins, today.toordinal()))
    regular = np.maximum(schedule.date(previous), begins)
    if any(first_ends):
        stated = day_numbers([end or datetime.date.min for end in first_ends])
        ahead = stated > today.toordinal()
        previous = np.where(ahead, schedule.previous(np.maximum(stated, regular)) - 1, previous)
        regular = np.where(ahead, begins, regular)
    begins = regular
    owners, first, last, remaining = _numbered(-previous)
    ends = schedule.take(owners).date(-remaining)
    fractions = _fractions(np.array(day_counts), begins, ends, owners, first, schedule)
    ends, begins = (curve_time(today.toordinal(), each) for each in (ends, begins))
    return Periods(owners, ends, fractions, first, last, begins)


def _by_term(starts: Floats, maturities: Floats, frequencies: Integers) -> Periods:
    given = ~np.isnan(starts)
    counts = np.ceil((maturities - np.where(given, starts, 0.0)) * frequencies - 1e-9).clip(1)
    owners, first, last, remaining = _numbered(counts.astype(np.int64))
    ends = maturities[owners] - remaining / frequencies[owners]
    fractions = 1 / frequencies[owners]
    begins = np.where(given, starts, (maturities - counts / frequencies).round(12))
    fractions[first[given]] = ends[first[given]] - starts[given]
    return Periods(owners, ends, fractions, first, last, begins)


def _numbered(counts: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """Each period's contract; each contract's first and last period; how many follow each."""
    owners, last = np.repeat(np.arange(len(counts)), counts), counts.cumsum() - 1
    return owners, last + 1 - counts, last, last[owners] - np.arange(len(owners))


def _fractions(
    day_counts: Any,
    begins: Integers,
    ends: Integers,
    owners: Integers,
    first: Integers,
    schedule: Schedule,
) -> Floats:
    starts = np.roll(ends, 1)
    starts[first] = begins
    fractions: Floats = 1 / schedule.frequency[owners]
    for day_count in np.unique(day_counts).tolist():
        chosen = day_counts == day_count
        # By ACT/ACT every period but a first one is a whole one.
        rows = first[chosen] if day_count == "ACT/ACT" else np.flatnonzero(chosen[owners])
        own = schedule.take(owners[rows])
        fractions[rows] = year_fraction(day_count, starts[rows], ends[rows], own)
    return fractions
