"""Fractions of a year between two dates."""

import datetime
import re
from typing import Any

from dtsm.curves.bonds.schedule import Schedule
from dtsm.support.checks import one_of

_SPELLINGS = {
    "ACT/ACT": "ACTACT(ICMA|ISMA|BOND)?",
    "ACT/360": "A(CT)?360",
    "ACT/365": "A(CT)?365(F|FIXED)?",
    "30/360": "30360(BONDBASIS)?",
}
DAY_COUNTS = tuple(_SPELLINGS)


def day_count_named(name: Any) -> str:
    """The member of `DAY_COUNTS` that a name such as "Actual/365 (Fixed)" spells."""
    word = re.sub(r"[\W_]", "", str(name).upper()).replace("ACTUAL", "ACT")
    spelled = (each for each, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word))
    return one_of("day_count", next(spelled, name), DAY_COUNTS)


def curve_time(settlement: datetime.date, date: datetime.date) -> float:
    """A date's maturity on a curve: actual days over 365, whatever the bond's day count."""
    return (date - settlement).days / 365


def year_fraction(
    day_count: str, start: datetime.date, end: datetime.date, schedule: Schedule
) -> float:
    """Years of interest from `start` to `end`. Only ACT/ACT (ICMA) depends on the schedule."""
    if day_count == "ACT/ACT":
        return (schedule.position(end) - schedule.position(start)) / schedule.frequency
    if day_count == "30/360":
        first = min(start.day, 30)
        last = min(end.day, 30) if first == 30 else end.day
        return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360
    return (end - start).days / {"ACT/360": 360, "ACT/365": 365}[day_count]
