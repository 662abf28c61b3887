"""Dates written as five or six digits, which only the whole column can explain."""

import datetime
from typing import Any

import numpy as np

from dtsm.data.tables.calendar import calendar, in_order, with_century
from dtsm.support.arrays import Integers
from dtsm.support.errors import InputError

_EXCEL, _STATA = np.datetime64("1899-12-30"), np.datetime64("1960-01-01")
_DAY = np.timedelta64(1, "D")


def numbered_dates(numbers: Integers, six_digits: bool, example: str) -> Any:
    """Distinct numbers, in the file's order, as days since an origin, YYYYMM or YYMMDD."""
    compact = calendar(with_century(numbers // 10_000), numbers // 100 % 100, numbers % 100)
    if not six_digits:
        # A spreadsheet drops the 0 of 050131. Day numbers seldom all read that way, and not well.
        if len(numbers) > 2 and not np.isnat(compact).any():
            excel = _EXCEL + numbers * _DAY
            better = _market_days(compact) and (_ahead(excel) or not _market_days(excel))
            if better or (len(numbers) >= 10 and np.ptp(numbers) > 100):
                return compact
        return _counted(numbers, example)
    months = calendar(numbers // 100, numbers % 100, np.full_like(numbers, -1))
    months[(numbers < 160_000) | (numbers >= 210_000)] = "NaT"
    if np.isnat(compact).sum() < np.isnat(months).sum():
        _check_year_first(numbers, compact, example)
        return compact
    if not np.isnat(compact).any() and _even(compact) and not _within_a_year(months):
        raise InputError(f"The date {example} could be YYYYMM or YYMMDD. Write it as 2024-01-31.")
    return months


def _counted(numbers: Integers, example: str) -> Any:
    """Excel counts from 1900; Stata and SAS from 1960, so that theirs seem to end in the 1960s."""
    excel, stata = _EXCEL + numbers * _DAY, _STATA + numbers * _DAY
    if _ahead(stata):
        return excel
    fitting = [each for each in (excel, stata) if _market_days(each)]
    if len(fitting) != 1 or len(numbers) < 3:
        raise InputError(
            f"The date {example} is {excel[0]} as Excel counts days, and {stata[0]} as Stata and "
            "SAS do. Write the dates as 2024-01-31."
        )
    return fitting[0]


def _ahead(dates: Any) -> bool:
    """Whether any lies over a year from now."""
    return bool(dates.max() > np.datetime64(datetime.date.today()) + 366 * _DAY)


def _market_days(dates: Any) -> bool:
    """Whether all are weekdays, or all begin or all end a month."""
    firsts = ((each == each.astype("datetime64[M]")).all() for each in (dates, dates + _DAY))
    return bool(np.is_busday(dates).all() or any(firsts))


def _even(dates: Any) -> bool:
    """Whether the dates run by the weekday, by the week, or by the first of the month."""
    gaps = np.diff(np.sort(dates)) // _DAY
    daily = len(gaps) > 2 and np.is_busday(dates).all() and (gaps <= 4).all()
    monthly = (dates == dates.astype("datetime64[M]")).all() and (gaps <= 31).all()
    return len(gaps) > 0 and bool(daily or (gaps == 7).all() or monthly)


def _within_a_year(months: Any) -> bool:
    """Whether month ends follow at one step, of less than a year."""
    steps = np.unique(np.diff(np.sort(months).astype("datetime64[M]").astype(int)))
    return len(steps) == 1 and steps[0] < 12


def _check_year_first(numbers: Integers, compact: Any, example: str) -> None:
    first, second, year = numbers // 10_000, numbers // 100 % 100, with_century(numbers % 100)
    valid = compact[~np.isnat(compact)]
    for alternative in (calendar(year, second, first), calendar(year, first, second)):
        ordered = not np.isnat(alternative).any() and in_order(alternative)
        if ordered and (np.ptp(alternative) < np.ptp(valid) or not in_order(valid)):
            raise InputError(
                f"The date {example} could have its year first or last. Write it as 2024-01-31."
            )
