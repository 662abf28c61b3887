"""Coupon dates, counted back from maturity and not moved for holidays.

The arithmetic is on days: the numbers that ``date.toordinal()`` gives, or arrays of them.
"""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dtsm.support.arrays import Integers
from dtsm.support.checks import is_number
from dtsm.support.errors import InputError
from dtsm.support.vocabulary import meaning

FREQUENCIES = (1, 2, 3, 4, 6, 12)
_FREQUENCY_WORDS = {
    1: "annual|a|y|12m|1y",
    2: "semiannual|semi|s|s/?a|6m",
    4: "quarterly|q|3m",
    12: "monthly|m|1m",
}
ISO_DATE = re.compile(r"\s*(\d{4})[-/](\d\d?)[-/](\d\d?)\s*")

Days: TypeAlias = Any

_DAY_ZERO = np.datetime64("0000-12-31")
_MONTHS = np.arange("0000-01", "10001-01", dtype="datetime64[M]")
_FIRST_DAYS = (_MONTHS.astype("datetime64[D]") - _DAY_ZERO).astype(np.int64)
"""Of each month, counted from January of year 0."""


def to_date(name: str, value: Any) -> datetime.date:
    """The day of a date, a timestamp or a string such as "2030-02-15"."""
    if type(value) is datetime.date:
        return value
    try:
        if isinstance(value, str) and (match := ISO_DATE.fullmatch(value)):
            return datetime.date(int(match[1]), int(match[2]), int(match[3]))
        if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
            date: datetime.date = pd.Timestamp(value).date()
            return date
    except ValueError as error:
        raise InputError(f"{name} {value!r} is not a date: {error}.") from error
    raise InputError(f"{name} must be a date, such as '2030-02-15'; got {value!r}.")


def checked_frequency(value: Any) -> int:
    """Coupons a year, if they are a whole number of months apart."""
    if not is_number(value) or value not in FREQUENCIES:
        raise InputError(f"frequency must be 1, 2, 3, 4, 6 or 12 coupons a year; got {value!r}.")
    return int(value)


def frequency_named(cell: str) -> int | None:
    """Coupons a year, from a cell such as 2, "S/A", "6M" or "semestriel"."""
    if whole := re.fullmatch(r"(\d+)(?:[.,]0*)?", cell):
        return int(whole[1])
    word = meaning(cell.replace("_", " "), ["semiannual", "quarterly", "annual"]) or cell.lower()
    return next((n for n, words in _FREQUENCY_WORDS.items() if re.fullmatch(words, word)), None)


def business_days_after(date: datetime.date, days: int) -> datetime.date:
    """Saturdays and Sundays are skipped; holidays are not."""
    return to_date("date", np.busday_offset(date, days, roll="backward")) if days else date


def business_days_between(start: Days, end: Days) -> Any:
    """The weekdays from `start`, which counts, to `end`, which does not."""
    return np.busday_count(
        *(_DAY_ZERO + np.asarray(days, "timedelta64[D]") for days in (start, end))
    )


def day_numbers(dates: Sequence[datetime.date]) -> Integers:
    return np.array([each.toordinal() for each in dates], dtype=np.int64)


def month_and_day(days: Days) -> tuple[Any, Any]:
    """Months since January of year 0, and the day of the month."""
    month = _FIRST_DAYS.searchsorted(days, side="right") - 1
    return month, days - _FIRST_DAYS[month] + 1


class Schedule(NamedTuple):
    """Regular coupon dates, numbered from 0 at maturity, so that earlier ones are negative.

    Its fields are numbers for one schedule, or arrays for many. `month` is the maturity's, and a
    coupon falls on `day` unless its month is shorter.
    """

    month: Any
    day: Any
    frequency: Any

    @classmethod
    def of(cls, maturity: Days, frequency: Any, end_of_month: Any = True) -> "Schedule":
        """With `end_of_month`, a maturity on a month's last day puts every coupon on one."""
        month, day = month_and_day(maturity)
        at_end = np.logical_and(end_of_month, maturity + 1 == _FIRST_DAYS[month + 1])
        return cls(month, np.where(at_end, 31, day)[()], frequency)

    def take(self, rows: Integers) -> "Schedule":
        return Schedule(*(field[rows] for field in self))

    def date(self, number: Any) -> Days:
        month = self.month + number * (12 // self.frequency)
        return np.minimum(_FIRST_DAYS[month] + self.day, _FIRST_DAYS[month + 1]) - 1

    def previous(self, days: Days) -> Any:
        """The number of the last coupon date on or before a day."""
        number = (month_and_day(days)[0] - self.month) * self.frequency // 12
        return number - (self.date(number) > days)

    def position(self, days: Days) -> Any:
        """A day on the scale of the coupons' numbers; the days of one period count equally."""
        number = self.previous(days)
        start = self.date(number)
        return number + (days - start) / (self.date(number + 1) - start)
