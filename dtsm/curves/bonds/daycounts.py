"""Fractions of a year between two days, or between two arrays of days."""

import re
from typing import Any, Literal, TypeAlias

import numpy as np

from dtsm.curves.bonds.schedule import Days, Schedule, month_and_day
from dtsm.support.checks import one_of

DayCount: TypeAlias = (
    Literal["ACT/ACT", "ACT/360", "ACT/365", "30/360", "30E/360", "30/360 US"] | str
)
"""The name of a day count, or another spelling of it such as "Actual/365 (Fixed)"."""

_SPELLINGS = {
    "ACT/ACT": "ACTACT(ICMA|ISMA|BOND)?",
    "ACT/360": "A(CT)?360",
    "ACT/365": "A(CT)?365(F|FIXED)?",
    "30/360": "30360(BONDBASIS)?",
    "30E/360": "30E360(ICMA|ISMA|EUROBOND(BASIS)?)?|30360(E|ICMA|ISMA|EUROPEAN|EUROBOND(BASIS)?)",
    "30/360 US": "30U360|30360(USA?|SIA)",
}
DAY_COUNTS = tuple(_SPELLINGS)


def day_count_named(name: Any) -> str:
    """The member of `DAY_COUNTS` that a name such as "Actual/365 (Fixed)" spells."""
    if isinstance(name, str) and name in _SPELLINGS:
        return name
    word = re.sub(r"[\W_]", "", str(name).upper()).replace("ACTUAL", "ACT")
    spelled = (each for each, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word))
    return one_of("day_count", next(spelled, name), DAY_COUNTS)


def curve_time(settlement: Days, days: Days) -> Any:
    """A day's maturity on a curve: actual days over 365, whatever the bond's day count."""
    return (days - settlement) / 365


def year_fraction(day_count: str, start: Days, end: Days, schedule: Schedule) -> Any:
    """Years of interest from `start` to `end`. Only ACT/ACT (ICMA) depends on the schedule."""
    if day_count == "ACT/ACT":
        return (schedule.position(end) - schedule.position(start)) / schedule.frequency
    if day_count.startswith("30"):
        return _thirty_day_months(day_count, start, end) / 360
    return (end - start) / {"ACT/360": 360, "ACT/365": 365}[day_count]


def _thirty_day_months(day_count: str, start: Days, end: Days) -> Any:
    """Days, with a 31st as the 30th: always by 30E/360, and otherwise at the end only if the start
    is a 30th. By the US rule February's last day is the 30th too, at the end only if at the start.
    """
    (start_month, first), (end_month, last) = month_and_day(start), month_and_day(end)
    if day_count == "30/360 US":
        from_february = _ends_february(start)
        first = np.where(from_february, 30, first)
        last = np.where(from_february & _ends_february(end), 30, last)
    first = np.minimum(first, 30)
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(last, 30), last)
    return 30 * (end_month - start_month) + last - first


def _ends_february(days: Days) -> Any:
    month, day = month_and_day(days + 1)
    return (month % 12 == 2) & (day == 1)
