"""read_yields: from files to a panel."""

import os
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.compounding import Compounding, to_continuous
from dtsm.data.maturities import SAME, label
from dtsm.data.panel import YieldPanel
from dtsm.data.par import par_to_zero
from dtsm.data.reader.choice import choose
from dtsm.data.reader.dating import find_table
from dtsm.data.reader.findings import Log, Options, Series, Table, by_table, excerpt
from dtsm.data.reader.labels import FORWARD, compounding_in, kinds_in
from dtsm.data.reader.layout import find_series
from dtsm.data.reader.quotes import read_values
from dtsm.data.reader.units import check_one_unit, to_percent
from dtsm.data.spacing import day, regularise
from dtsm.data.tables.formats import open_grids
from dtsm.data.tables.limits import check_size
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError, ReadingWarning, warn, within
from dtsm.support.files import PathLike
from dtsm.support.text import count


def read_yields(
    path: PathLike | Iterable[PathLike],
    *,
    units: str | None = None,
    maturity_unit: str | None = None,
    compounding: Compounding | None = None,
    quote: str | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
) -> YieldPanel:
    """Read yields as their publisher or a spreadsheet saved them. What is ambiguous is an error.

    Parameters
    ----------
    path
        Text, a workbook or Parquet, wide or long; or a list of files to merge.
    units
        "percent", "decimal" or "basis-points". By default as the file says, and otherwise percent
        unless the values could as well be one of the others.
    maturity_unit
        "years", "months", "weeks" or "days", for maturities given as bare numbers.
    compounding
        That of the file's rates, which are converted to continuous: "simple", "annual",
        "semiannual", "quarterly", "monthly", a number of times a year, or "simple-annual" (simple
        below one year, annual above). For par yields it is the coupon frequency, by default 2.
    quote
        "par" bootstraps par yields to zero yields; "zero" takes the quotes as they are.
    sheet
        A workbook's sheet, by name or counted from 0; needed if several hold dated tables.
    dayfirst
        The order in dates such as 01/02/2020; needed if no date in the column shows it.
    """
    panel, log = read(path, Options(units, maturity_unit, compounding, quote, sheet, dayfirst))
    for doubt in log.doubts:
        warn(ReadingWarning(doubt))
    return panel


def read(path: Any, options: Options) -> tuple[YieldPanel, Log]:
    """The panel, and an account of how it was read."""
    log, series = Log(), []
    for each in _paths(path):
        with within(str(each)):
            series += find_series(_table(each, options, log), options, log)
    series = choose(series, options, log)
    for table, own in by_table(series).items():
        with within(table.name):
            read_values(table, own)
        if not (options.compounding or options.quote) and (said := compounding_in(table.notes)):
            log.doubts.append(
                f"{table.name} mentions {said} compounding, but was read as continuous. "
                f"Give compounding={said!r} (--compounding) to convert it."
            )
    units_known = to_percent(series, options, log)
    _check_shared_dates(list(by_table(series)), log)
    with within(series[0].table.name):
        frame = _without_empties(_merged(series), log)
        if not units_known:
            check_one_unit(frame)
        return YieldPanel(_converted(frame, options, log)), log


def _paths(path: Any) -> list[Path]:
    many = (
        isinstance(path, Iterable)
        and not isinstance(path, str | bytes)
        and not hasattr(path, "read")
    )
    paths = list(path) if many and not isinstance(path, pd.DataFrame) else [path]
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise InputError(
            f"read_yields takes a path or a list of paths; got {type(path).__name__} "
            f"{'with none' if not paths else 'instead'}. For a DataFrame, use dtsm.YieldPanel."
        )
    return [Path(each).expanduser() for each in paths]


def _table(path: Path, options: Options, log: Log) -> Table:
    grids = open_grids(path, options.sheet)
    found = [find_table(str(path), grid, options.dayfirst) for grid in grids]
    tables = [each for each in found if each]
    tables = [each for each in tables if len(each.rows) > 2] or tables
    if not tables:
        raise InputError(
            "No column of dates with numbers beside it was found. Write dates like 2024-01-31."
        )
    tables = [each for each in tables if kinds_in([each.grid.sheet or ""]) != [FORWARD]] or tables
    if len(tables) > 1:
        names = [each.grid.sheet for each in tables]
        raise InputError(f"Several sheets hold dated tables: {names}. Give sheet= (--sheet).")
    table, grid = tables[0], tables[0].grid
    first, column = table.rows[0], table.date_columns[0]
    log.understood.append(
        f"{path}: {grid.form}{f', sheet {grid.sheet!r}' if grid.sheet else ''}; dates from "
        f"{grid.place(first, column)}, where {grid.at(first, column)!r} is {table.dates[first]}"
    )
    if others := [grid.sheet or "" for grid in grids if grid.sheet != table.grid.sheet]:
        log.passed_over.append(f"{path}: sheets {excerpt(others)}")
    return table


def _check_shared_dates(tables: list[Table], log: Log) -> None:
    """Files of one span that share no date, as when one dates months by their first day."""
    dates = [table.dates[table.rows] for table in tables] if len(tables) > 1 else []
    for table, (before, own) in zip(tables[1:], pairwise(dates), strict=True):
        overlap = max(before.min(), own.min()) < min(before.max(), own.max())
        if overlap and not np.isin(own, before).any():
            log.doubts.append(
                f"{table.name} shares no date with the file before it, though they overlap in "
                "time. Resample the panel to bring their quotes together."
            )


def _merged(series: list[Series]) -> pd.DataFrame:
    """One table of all the series. A quote may be repeated, but not contradicted."""
    tables = by_table(series)
    days = {table: table.dates.view(np.int64) for table in tables}
    first = min(days[table][table.rows].min() for table in tables)
    used = np.bincount(np.concatenate([days[table][table.rows] for table in tables]) - first) > 0
    dates, rank = (first + np.flatnonzero(used)).astype("datetime64[D]"), used.cumsum() - 1
    years = np.unique([each.years for each in series])
    years = years[np.diff(years, prepend=-1) >= SAME]
    for amount, what in (
        (len(dates), "dates"),
        (len(years), "maturities"),
        (len(dates) * len(years), "cells"),
    ):
        check_size(amount, what)
    values = np.full((len(years), len(dates)), np.nan)
    positions = {table: rank.take(days[table].clip(first) - first, mode="clip") for table in tables}
    for each in series:
        line, quoted = (
            values[np.searchsorted(years, each.years, side="right") - 1],
            ~np.isnan(each.values),
        )
        at, new = positions[each.table][each.rows[quoted]], each.values[quoted]
        before = line[at]
        line[at] = new
        for other in (before, line[at]):
            if (clashes := np.abs(other - new) > 1e-9).any():
                raise _contradiction(series, dates[at[clashes.argmax()]], each.years)
    return pd.DataFrame(
        values.T, pd.DatetimeIndex(dates.astype("datetime64[us]")), years, copy=False
    )


def _contradiction(series: list[Series], date: np.datetime64, years: float) -> InputError:
    places: dict[float, str] = {}
    for each in series:
        if abs(each.years - years) < SAME:
            same_day = (each.table.dates[each.rows] == date) & ~np.isnan(each.values)
            for i in np.flatnonzero(same_day).tolist():
                places.setdefault(each.values[i], each.place(i))
    both = " and ".join(f"{value:g} in {place}" for value, place in list(places.items())[:2])
    return InputError(
        f"Duplicate date {date} with two different {label(years)} quotes: {both}. Keep one."
    )


def _without_empties(frame: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Less maturities without a quote, and days without one, which are holidays."""
    quoted = ~np.isnan(frame.to_numpy())
    if not quoted.any():
        raise InputError("The table has no quotes: every yield is missing.")
    rows, columns = quoted.any(axis=1), quoted.any(axis=0)
    if not columns.all():
        names = ", ".join(map(label, frame.columns[~columns][:30]))
        log.passed_over.append(f"maturities without any quote: {names}")
    if rows.all() or regularise(frame.index)[0].name not in ("daily", "irregular"):
        return frame if columns.all() else frame.loc[:, columns]
    first = day(frame.index[~rows][0])
    log.passed_over.append(f"{count((~rows).sum(), 'day')} without any quote, the first {first}")
    return frame.loc[rows, columns]


def _converted(frame: pd.DataFrame, options: Options, log: Log) -> pd.DataFrame:
    values: Floats = frame.to_numpy()
    years, compounding = frame.columns.to_numpy(), options.compounding
    if (absurd := (values < -20) | (values > 250)).any():
        row, column = np.argwhere(absurd)[0]
        log.doubts.append(
            f"The {label(years[column])} yield on {day(frame.index[row])} is "
            f"{values[row, column]:g}%. If that marks a missing quote, blank it."
        )
    if options.quote == "par":
        log.understood.append(
            f"par yields with {compounding or 'semiannual'} coupons, bootstrapped"
        )
        values = par_to_zero(frame, compounding or "semiannual")
    elif compounding:
        log.understood.append(f"compounding: {compounding}, converted to continuous")
        values = to_continuous(values, years, compounding)
    else:
        log.understood.append("compounding: taken as continuous; values are as quoted")
    return pd.DataFrame(values, frame.index, frame.columns, copy=False)
