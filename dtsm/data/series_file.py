"""A file of dated series: one row a date, one column a series. Figures stay as they are written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from dtsm.data.tables.dates import DATE, YEAR_ONLY, parse_dates
from dtsm.data.tables.formats import open_grids
from dtsm.data.tables.grid import Grid, matching
from dtsm.data.tables.numbers import NUMBER, parse_columns
from dtsm.support.arrays import Integers
from dtsm.support.checks import known_keys
from dtsm.support.errors import InputError, ReadingWarning, warn

_CODES = r"(?i)^(transform|factors):?$"
"""The rows under the header of FRED-MD and FRED-QD, which advise on each series."""

_MONTH = "(0?[1-9]|1[0-2])"

_THOUSANDS = r"^[-+]?[1-9]\d{0,2},\d{3}$"


def read_series(
    path: Path,
    columns: list[str] | None,
    sheet: str | int | None,
    dayfirst: bool | None,
    encoding: str | None,
) -> pd.DataFrame:
    """The named `columns`, or all, by date. They may also name the column of dates."""
    grids = [each for each in open_grids(path, sheet, encoding) if each.filled.any()]
    if len(grids) != 1:
        sheets = ", ".join(repr(each.sheet) for each in grids)
        raise InputError(
            f"Name one of its sheets with sheet=: {sheets}." if grids else "It is empty."
        )
    dated = _date_column(grid := grids[0], columns or [])
    rows = _dated_rows(grid, dated)
    filled = [j for j in np.flatnonzero(grid.filled[rows].any(axis=0)).tolist() if j != dated]
    headings = grid.row(header := _header(grid, rows[0], dated, filled, columns or []))
    _check_rest(grid, np.setdiff1d(np.arange(header + 1, grid.shape[0]), rows), dated, filled)
    if columns is not None:
        known_keys(columns, filter(None, headings), "columns")
        filled = [j for j, name in enumerate(headings) if name in columns and j != dated]
    if not filled:
        raise InputError("It has dates, but no series beside them.")
    cells = [grid.cells(rows, j) for j in filled]
    try:
        numbers = parse_columns(cells, lambda j, i: grid.place(rows[i], filled[j]))
    except InputError as error:
        if columns is None:
            raise InputError(
                f"{error} To leave a column out, name the others in columns=."
            ) from None
        raise
    _check_commas(cells)
    figures = np.column_stack([each.values for each in numbers])
    return pd.DataFrame(figures, _dates(grid, rows, dated, dayfirst), [headings[j] for j in filled])


def _date_column(grid: Grid, named: list[str]) -> int:
    """One that holds dates in words or with marks; failing that the first, if it holds numbers."""
    written = []
    for j in range(grid.shape[1]):
        cells = grid.column(j)
        numbers = matching(cells, NUMBER) & ~matching(cells, r"^\d+\.\d+\.\d")
        if np.count_nonzero(matching(cells, DATE) & ~numbers) > np.count_nonzero(numbers):
            written.append(j)
    chosen = [j for j in written if set(named) & set(grid.column(j).to_pylist())] or written
    if len(chosen) > 1:
        raise InputError(
            f"{grid.column_name(chosen[0]).capitalize()} and {grid.column_name(chosen[1])} both "
            "hold dates. Name one of them in columns=, beside the series."
        )
    return chosen[0] if chosen else int(grid.filled.any(axis=0).argmax())


def _dated_rows(grid: Grid, dated: int) -> Integers:
    cells = grid.column(dated)
    for pattern in (DATE, YEAR_ONLY):
        if len(rows := np.flatnonzero(matching(cells, pattern))):
            return rows
    raise InputError("No column holds dates. Give one row a date, and one column a series.")


def _header(grid: Grid, first: int, dated: int, filled: list[int], named: list[str]) -> int:
    """The first row above the dates with a name for every series; if possible, those `named`."""
    rows = np.flatnonzero(grid.filled[:first, filled].all(axis=1)).tolist()
    if rows := [row for row in rows if not matching(grid.cells([row], dated), _CODES).any()]:
        return max(rows, key=lambda row: len(set(named) & set(grid.row(row))))
    raise InputError(f"No row above {grid.row_name(first)} has a name for every column of figures.")


def _check_commas(columns: list[pa.Array]) -> None:
    """Unlike a rate, a series may well run into thousands."""
    cells = pa.concat_arrays(columns)
    if (commas := matching(cells, ",")).any() and matching(cells, _THOUSANDS)[commas].all():
        message = (
            f"The comma in figures such as {cells[int(commas.argmax())].as_py()!r} was read as a "
            "decimal mark. If it separates thousands, save the file without it."
        )
        warn(ReadingWarning(message))


def _check_rest(grid: Grid, others: Integers, dated: int, filled: list[int]) -> None:
    """Rows without a date may hold notes and codes, but no figures."""
    others = others[~matching(grid.cells(others, dated), _CODES)] if len(others) else others
    for row in others[grid.counts[others] > 0].tolist():
        if filled and matching(grid.cells([row], filled), NUMBER).any():
            raise InputError(
                f"{grid.row_name(row).capitalize()} has figures, but {grid.at(row, dated)!r} in "
                "place of a date. Correct it, or remove the row."
            )


def _dates(grid: Grid, rows: Integers, dated: int, dayfirst: bool | None) -> pd.DatetimeIndex:
    cells = grid.cells(rows, dated)
    # 1/1/1959, 2/1/1959 and so on are the firsts of months, and not each January's first days.
    if dayfirst is None and len(rows) > 12:
        firsts = [
            matching(cells, each).all()
            for each in (rf"^0?1\D{_MONTH}\D\d{{4}}", rf"^{_MONTH}\D0?1\D\d{{4}}")
        ]
        dayfirst = bool(firsts[0]) if any(firsts) else None
    days = parse_dates(cells, dayfirst, lambda i: grid.place(rows[i], dated))
    for i in np.flatnonzero(np.isnat(days)).tolist():
        raise InputError(f"{cells[i].as_py()!r} in {grid.place(rows[i], dated)} is not a date.")
    return pd.DatetimeIndex(days)
