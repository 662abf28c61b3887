"""Coupon dates, counted back from maturity and not moved for holidays."""

import calendar
import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.support.checks import is_number
from dtsm.support.errors import InputError

FREQUENCIES = (1, 2, 3, 4, 6, 12)
ISO_DATE = re.compile(r"\s*(\d{4})[-/](\d\d?)[-/](\d\d?)\s*")


def to_date(name: str, value: Any) -> datetime.date:
    """The day of a date, a timestamp or a string such as "2030-02-15"."""
    try:
        if isinstance(value, str) and (match := ISO_DATE.fullmatch(value)):
            return datetime.date(int(match[1]), int(match[2]), int(match[3]))
        if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
            return pd.Timestamp(value).date()
    except ValueError as error:
        raise InputError(f"{name} {value!r} is not a date: {error}.") from error
    raise InputError(f"{name} must be a date, such as '2030-02-15'; got {value!r}.")


def checked_frequency(value: Any) -> int:
    """Coupons a year, if they are a whole number of months apart."""
    if not is_number(value) or value not in FREQUENCIES:
        raise InputError(f"frequency must be 1, 2, 3, 4, 6 or 12 coupons a year; got {value!r}.")
    return int(value)


def business_days_after(date: datetime.date, days: int) -> datetime.date:
    """Saturdays and Sundays are skipped; holidays are not."""
    return to_date("date", np.busday_offset(date, days, roll="backward")) if days else date


@dataclass(frozen=True)
class Schedule:
    """Regular coupon dates, numbered from 0 at maturity, so that earlier ones are negative."""

    maturity: datetime.date
    frequency: int
    end_of_month: bool = True
    """Whether a maturity on a month's last day puts every coupon on a month's last day."""

    def date(self, number: int) -> datetime.date:
        end = self.maturity
        year, month = divmod(12 * end.year + end.month - 1 + number * 12 // self.frequency, 12)
        last = calendar.monthrange(year, month + 1)[1]
        at_end = self.end_of_month and (end + datetime.timedelta(1)).day == 1
        return datetime.date(year, month + 1, last if at_end else min(end.day, last))

    def previous(self, date: datetime.date) -> int:
        """The number of the last coupon date on or before `date`."""
        months = 12 * (date.year - self.maturity.year) + date.month - self.maturity.month
        number = months * self.frequency // 12
        return number if self.date(number) <= date else number - 1

    def after(self, date: datetime.date) -> list[datetime.date]:
        """The coupon dates after `date`, to maturity."""
        return [self.date(number) for number in range(self.previous(date) + 1, 1)]

    def position(self, date: datetime.date) -> float:
        """A date on the scale of the coupons' numbers; the days of one period count equally."""
        number = self.previous(date)
        start = self.date(number)
        return number + (date - start) / (self.date(number + 1) - start)
