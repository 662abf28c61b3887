"""read_yields: from files to a panel."""

import os
import re
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from dtsm.data.compounding import Compounding
from dtsm.data.panel import YieldPanel
from dtsm.data.plausibility import cautions_about, mixed_curve_cautions
from dtsm.data.provenance import Reading
from dtsm.data.reader.choice import choose
from dtsm.data.reader.conventions import as_zero_yields
from dtsm.data.reader.dating import empty_days, find_table, undated_table
from dtsm.data.reader.findings import Log, Options, Quote, Table, by_table
from dtsm.data.reader.kinds import FORWARD, kinds_in
from dtsm.data.reader.layout import find_series
from dtsm.data.reader.merging import merged
from dtsm.data.reader.quotes import read_values
from dtsm.data.reader.units import check_one_unit, to_percent
from dtsm.data.scale import Units
from dtsm.data.tables.formats import open_grids
from dtsm.data.tables.picks import Columns
from dtsm.support.errors import InputError, NoQuotes, ReadingWarning, warn, within
from dtsm.support.files import PathLike
from dtsm.support.maturities import MaturityUnit
from dtsm.support.text import excerpt


class NoDates(InputError):
    """A file has no dated table. It may still hold one curve."""


def read_yields(
    path: PathLike | Iterable[PathLike],
    *,
    units: Units | None = None,
    maturity_unit: MaturityUnit | None = None,
    compounding: Compounding | None = None,
    quote: Quote | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
) -> YieldPanel:
    """Read yields as their publisher or a spreadsheet saved them.

    The layout, the dates, the maturities and the units are found from the file. Whatever is
    ambiguous raises an `InputError` that names the option to give, and whatever is doubtful draws a
    `ReadingWarning`.

    Parameters
    ----------
    path
        A text file, a workbook, or a Parquet or Stata file, wide or long, zipped or not. Several
        paths are merged into one panel.
    units
        The unit of the values: "percent", "decimal" or "basis-points". By default it is as the file
        says, and otherwise percent unless the values could as well be one of the others.
    maturity_unit
        The unit of maturities that are bare numbers: "years", "months", "weeks" or "days".
    compounding
        The compounding of the file's rates, which are converted to continuous: "simple", "annual",
        "semiannual", "quarterly", "monthly", a number of times a year, or "simple-annual" (simple
        below one year, annual above). For par yields it is the coupon frequency, which by default
        is the publisher's if that is known, and otherwise 2.
    quote
        "par" bootstraps par yields to zero yields, and "zero" takes the quotes as they are.
    sheet
        A workbook's sheet, by name or counted from 0. It is needed if several hold dated tables.
    dayfirst
        Whether the day comes first in dates such as 01/02/2020. It is needed if no date in the
        column shows the order.
    columns
        A pattern such as ``"AG_*"`` or a list of headings picks columns and, in a long table, also
        the rows that hold such a text. A dict says what each heading holds: a maturity, as in
        ``{"Price": "10Y"}``, or "date", "maturity", "yield" or "ignore".
    encoding
        The encoding of a text file, such as "cp1251". By default it is detected.

    Returns
    -------
    YieldPanel
        Zero-coupon yields in percent a year, continuously compounded.

    Examples
    --------
    >>> with open("yields.csv", "w") as file:
    ...     print("Date;3 Mo;2 Yr;10 Yr", file=file)
    ...     print("31.01.2024;5,42;4,27;3,99", file=file)
    ...     print("29.02.2024;5,45;4,64;4,25", file=file)
    >>> panel = dtsm.read_yields("yields.csv")
    >>> panel
    <YieldPanel: 2 monthly dates, 2024-01-31 to 2024-02-29; 3 maturities, 3M to 10Y>
    >>> panel.frame["2Y"].tolist()
    [4.27, 4.64]
    """
    options = Options(units, maturity_unit, compounding, quote, sheet, dayfirst, columns, encoding)
    panel, log = read(path, options)
    for caution in log.cautions:
        warn(ReadingWarning(caution))
    return panel


def read(path: Any, options: Options, dated: bool = True) -> tuple[YieldPanel, Log]:
    """The panel, and an account of how it was read. Unless `dated`, the file holds one curve."""
    log, series, empty = Log(), [], []
    for each in _paths(path):
        try:
            with within(str(each)):
                series += find_series(_table(each, options, dated, log), options, log)
        except NoQuotes as error:
            empty.append(error)
    if not series:
        raise empty[0]
    log.cautions += [f"{error} The other files were read." for error in empty]
    with within(series[0].table.name):
        options.picks.check_matched()
    series = choose(series, options, log)
    for table, own in by_table(series).items():
        with within(table.name):
            read_values(table, own)
    units_known, name = to_percent(series, options, log), series[0].table.name
    with within(name):
        frame = merged(series, log)
        if not units_known:
            check_one_unit(frame)
        dates, years = frame.index if dated else None, frame.columns.to_numpy()
        found = cautions_about(frame.to_numpy(), years, dates, stated=True)
        found = found or mixed_curve_cautions(frame.to_numpy(), years)
        log.cautions += [f"{name}: {caution}" for caution in found]
        frame = as_zero_yields(frame, series, options, log)
        used = asdict(options) | {"dayfirst": _order_of_dates(series[-1].table, options)}
        return YieldPanel.unchecked(frame, (Reading.of(used, log.cautions),)), log


def _order_of_dates(table: Table, options: Options) -> bool | None:
    """`dayfirst` as given, or as the file showed it. A later file of one day may not show it."""
    if options.dayfirst is not None or len(table.date_columns) != 1:
        return options.dayfirst
    for row in table.rows[:40]:
        cell, date = table.grid.at(row, table.date_columns[0]), table.dates[row].item()
        if (match := re.match(r"(\d\d?)\W+(\d\d?)\W+\d\d", cell)) and date.day != date.month:
            orders = {(date.day, date.month): True, (date.month, date.day): False}
            return orders.get((int(match[1]), int(match[2])))
    return None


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


def _table(path: Path, options: Options, dated: bool, log: Log) -> Table:
    grids, name = open_grids(path, options.sheet, options.encoding), str(path)
    found = [
        find_table(name, each, options) if dated else undated_table(name, each) for each in grids
    ]
    tables = [each for each in found if each]
    tables = [each for each in tables if len(each.rows) > 2] or tables
    if not tables and dated and len(grids) == 1 and (days := empty_days(grids[0])):
        named = " and ".join([*dict.fromkeys(days)][:3])
        raise NoQuotes(
            f"The table has no quotes: every yield of {named} is missing, as on a holiday."
        )
    if not tables:
        raise NoDates(
            "No column of dates with numbers beside it was found. Write dates like 2024-01-31. "
            "For one curve without a date, use dtsm curve or dtsm.fit_curve."
            if dated
            else "It holds neither dated yields nor one curve."
        )
    tables = [each for each in tables if kinds_in([each.grid.sheet or ""]) != [FORWARD]] or tables
    if len(tables) > 1:
        names = [each.grid.sheet for each in tables]
        raise InputError(f"Several sheets hold dated tables: {names}. Give sheet= (--sheet).")
    table, grid = tables[0], tables[0].grid
    form = grid.form + (f" in {grid.encoding.name}" if grid.encoding else "")
    form += f", sheet {grid.sheet!r}" if grid.sheet else ""
    first = table.rows[0]
    for column in table.date_columns[:1]:
        form += f"; dates from {grid.place(first, column)}, "
        form += f"where {grid.at(first, column)!r} is {table.dates[first]}"
    log.understood.append(f"{path}: {form}")
    if grid.encoding and not grid.encoding.likely:
        log.cautions.append(
            f"{path} is in a code page that could not be told, so its headings and notes were not "
            "understood. Name it with encoding= (--encoding), such as 'cp1251' or 'gb18030'."
        )
    if others := [grid.sheet or "" for grid in grids if grid.sheet != table.grid.sheet]:
        log.passed_over.append(f"{path}: sheets {excerpt(others)}")
    return table
