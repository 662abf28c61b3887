"""The dates, maturities and values of a user's DataFrame, checked."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.spacing import span
from dtsm.support import maturities as terms
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError, NoQuotes
from dtsm.support.text import day

_ISO = re.compile(r"\s*(\d{4}-\d\d(?:-\d\d)?)(?:[ T]\d\d:[\d:.+Z-]+)?\s*")


def checked_dates(index: pd.Index) -> pd.DatetimeIndex:
    """The days of a user's index, which must be distinct."""
    dates = days_of(index)
    if dates.has_duplicates:
        raise InputError(
            f"Duplicate date {day(dates[dates.duplicated()][0])}: keep one row for each date."
        )
    return dates


def days_of(index: pd.Index) -> pd.DatetimeIndex:
    """Days, from dates, periods or ISO strings. A period stands for its last day."""
    if isinstance(index, pd.PeriodIndex):
        index = index.end_time
    elif not isinstance(index, pd.DatetimeIndex):
        index = [_date(each) for each in index]
    dates = pd.DatetimeIndex(index, name="date").tz_localize(None).normalize()
    if dates.hasnans:
        raise InputError(f"The date of row {np.flatnonzero(dates.isna())[0] + 1} is missing.")
    return pd.DatetimeIndex(dates.to_numpy(), name="date")


def _date(item: Any) -> datetime.date:
    if isinstance(item, datetime.date):
        return item.replace(tzinfo=None) if isinstance(item, datetime.datetime) else item
    if isinstance(item, str) and (match := _ISO.fullmatch(item)):
        last: datetime.date = span("Each item of the index", match[1])[1]
        return last
    raise InputError(
        f"The index must hold dates, or strings such as '2024-01-31'; got {item!r}. Convert it "
        "with pandas.to_datetime."
    )


def checked_maturities(columns: pd.Index, unit: str) -> Floats:
    """Distinct years, from labels and from numbers in `unit`."""
    labelled = [isinstance(each, str) and terms.parse_label(each) is not None for each in columns]
    years = np.array([terms.to_years(column) for column in columns])
    years = np.where(labelled, years, years / terms.PER_YEAR[unit])
    if years.max() > terms.LONGEST:
        raise InputError(
            f"Maturity {columns[years.argmax()]} is beyond {terms.LONGEST:g} years. Numbers are "
            f"taken as {unit}: divide months by 12, give maturity_unit=, or use labels like '3M'."
        )
    order = years.argsort()
    for first in np.flatnonzero(np.diff(years[order]) < terms.SAME):
        one, other = columns[order[first : first + 2]]
        raise InputError(f"Duplicate maturity: columns {one!r} and {other!r}. Keep one of them.")
    return years


def no_quotes(dates: pd.DatetimeIndex) -> NoQuotes:
    """The error for a table of these dates in which every yield is missing."""
    when = " to ".join(dict.fromkeys(str(each.date()) for each in (dates.min(), dates.max())))
    return NoQuotes(f"The table has no quotes: every yield of {when} is missing.")


def checked_values(frame: pd.DataFrame, dates: pd.DatetimeIndex) -> Floats:
    """Yields: finite numbers or NaN, and not all NaN."""
    values = checked_numbers(frame, dates, "yield", "at maturity")
    if np.isnan(values).all():
        raise no_quotes(dates)
    return values


def checked_numbers(frame: pd.DataFrame, dates: pd.DatetimeIndex, noun: str, at: str) -> Floats:
    """Finite numbers, or NaN. Messages call each a `noun`, and put `at` before its column."""

    def where(row: int, column: int) -> str:
        return f"on {day(dates[row])} {at} {frame.columns[column]}"

    remedy = "Use NaN where one is missing."
    for column, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "fiu":
            for row, cell in enumerate(frame.iloc[:, column]):
                if not pd.isna(cell) and not _reads_as_number(cell):
                    raise InputError(
                        f"The {noun} {cell!r} {where(row, column)} is not a number. {remedy}"
                    )
    values: Floats = frame.to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"The {noun} {where(row, column)} is infinite ({values[row, column]}). {remedy}"
        )
    return values


def _reads_as_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return not isinstance(cell, bool | np.bool_)
