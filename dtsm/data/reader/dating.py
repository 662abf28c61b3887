"""Finding the dates in a grid."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dtsm.data.reader.findings import DATE as DATE_ROLE
from dtsm.data.reader.findings import Options, Table
from dtsm.data.tables.calendar import NO_DATE, calendar
from dtsm.data.tables.dates import DATE, YEAR_ONLY, month_numbers, parse_dates
from dtsm.data.tables.grid import Grid, matching
from dtsm.data.tables.numbers import NUMBER
from dtsm.data.tables.picks import IGNORE
from dtsm.support.arrays import Integers
from dtsm.support.vocabulary import folded, pattern

_DATE_NAME = re.compile(pattern("date"))
_LATER_DATE = re.compile(r"maturity|expir|settle|end.?date|updated?|fällig", re.I)
_PARTS = {
    "year": "year|yr|jahr|yyyy",
    "month": "month|mon|monat|mm",
    "day": "day|tag|dd",
    "quarter": "quarter|qtr|quartal|q",
}


class _Rank(NamedTuple):
    """What speaks for a column of dates, the weightiest first."""

    asked: int
    """1 if ``columns=`` names it, and −1 if that says to ignore it."""
    varies: bool
    observed: bool
    """Not headed as a date of maturity, settlement or revision."""
    plenty: int
    spelt: bool
    named: bool
    leftness: int


def _sample(rows: Integers) -> Integers:
    """Rows from all over, and from both ends in case notes far outnumber the data."""
    spread = rows[np.linspace(0, len(rows) - 1, 48).astype(int)]
    return np.unique(np.concatenate((rows[:8], spread, rows[-8:])))


def _candidates(grid: Grid, options: Options) -> list[tuple[_Rank, int]]:
    """Columns that hold mostly dates, each after a key that ranks it."""
    busy = np.flatnonzero(grid.counts > 1)
    if not len(busy):
        return []
    rows, columns = _sample(busy), np.arange(min(grid.shape[1], 6000))
    cells, shape = grid.cells(rows, columns), (len(columns), len(rows))
    numeric = matching(cells, NUMBER).reshape(shape)
    dated = matching(cells, DATE).reshape(shape)
    if not dated.any():
        dated = matching(cells, YEAR_ONLY).reshape(shape)
    beside = numeric.sum(axis=0) > numeric  # a date with no number beside it is a note
    ranked = []
    for column in np.flatnonzero((dated & beside).any(axis=1)).tolist():
        own = dated[column] & beside[column]
        if own.sum() <= (numeric[column] & ~dated[column] & beside[column]).sum():
            continue  # a few yields, such as 10.2015, happen to look like dates
        sample = grid.cells(rows[own], column)
        above = busy[: min(20, np.searchsorted(busy, rows[own][0]))]
        head = grid.cells(above, column).to_pylist()
        key = options.picks.key_of([*head, grid.column_name(column)])
        asked = {DATE_ROLE: 1, None: int(key in head), IGNORE: -1}.get(options.role(key), 0)
        rank = _Rank(
            asked=asked,
            varies=pc.count_distinct(sample).as_py() > 1,
            observed=not (head and _LATER_DATE.search(head[-1])),
            plenty=own.sum() // 4,
            spelt=not matching(sample, r"^[\d.,]{1,7}$").all(),
            named=any(_DATE_NAME.search(folded(each)) for each in head),
            leftness=-column,
        )
        ranked.append((rank, column))
    return sorted(ranked, reverse=True)


def find_table(name: str, grid: Grid, options: Options) -> Table | None:
    """The dated rows of a grid whose dates run down or across, if it has any."""
    if min(grid.shape) < 2:
        return None
    if table := _from_parts(name, grid):
        return table
    down = _candidates(grid, options)
    if not down or not (down[0][0].varies or down[0][0].asked > 0):
        across = _candidates(grid.transposed(), options)
        if across and (across[0][0].varies or not down):
            grid, down = grid.transposed(), across
    if not down:
        return None
    column = down[0][1]
    dates = parse_dates(grid.column(column), options.dayfirst, partial(grid.place, column=column))
    rows = np.flatnonzero(~np.isnat(dates))
    return Table(name, grid, [column for _, column in down], dates, rows) if len(rows) else None


def empty_days(grid: Grid) -> list[str]:
    """The dates of a grid that has nothing but a header and dates without numbers: holidays."""
    if not 1 < len(rows := np.flatnonzero(grid.counts)) <= 40 or grid.counts[rows].max() < 2:
        return []
    days: list[str] = []
    for row in rows[1:]:
        cells = grid.cells(np.array([row]), np.arange(grid.shape[1]))
        dated = matching(cells, DATE) & ~matching(cells, r"^[-+]?\d{1,4}([.,]\d*)?$")
        has_numbers = (matching(cells, NUMBER) & ~dated).any()
        if days and has_numbers:
            return []
        if dated.sum() == 1 and not has_numbers:
            days.append(cells[int(dated.argmax())].as_py())
    return days


def undated_table(name: str, grid: Grid) -> Table | None:
    """One curve, with its maturities down a column or along a row."""
    height, width = grid.shape
    if min(height, width) < 2:
        return None
    numeric = matching(grid.cells(np.arange(height), np.arange(width)), NUMBER).reshape(width, -1)
    rows = np.flatnonzero(numeric.any(axis=0))
    if not len(rows):
        return None
    if len(rows) <= 2 < numeric.any(axis=1).sum():
        rows = rows[-1:]  # any row of numbers above it holds the maturities
    dates = np.full(height, NO_DATE)
    dates[rows] = "2000-01-03"
    return Table(name, grid, [], dates, rows)


def _from_parts(name: str, grid: Grid) -> Table | None:
    """Dates from separate columns of years, months or quarters, and perhaps days."""
    for row in range(min(30, len(grid.index))):
        names = [cell.lower() for cell in grid.row(row)[:50]]
        columns = _part_columns(names)
        if "date" in names or "year" not in columns or not columns.keys() & {"month", "quarter"}:
            continue
        cells = {part: grid.column(column) for part, column in columns.items()}
        year = _whole(cells["year"])
        if "month" in cells:
            month = _whole(cells["month"]) + month_numbers(cells["month"])
        else:
            month = 3 * _whole(pc.utf8_ltrim(cells["quarter"], "Qq"))
        day = _whole(cells["day"]) if "day" in cells else np.full_like(year, -1)
        dates = calendar(year, month, day)
        if len(rows := np.flatnonzero(~np.isnat(dates))):
            return Table(name, grid, list(columns.values()), dates, rows)
    return None


def _part_columns(names: list[str]) -> dict[str, int]:
    """The first column named for each part of a date."""
    columns: dict[str, int] = {}
    for part, spellings in _PARTS.items():
        for i, name in enumerate(names):
            if re.fullmatch(spellings, name):
                columns.setdefault(part, i)
    return columns


def _whole(cells: pa.Array) -> Integers:
    """Small whole numbers, and 0 for any other cell."""
    digits = pc.if_else(matching(cells, r"^\d{1,4}$"), cells, "0")
    numbers: Integers = digits.cast("int64").to_numpy()
    return numbers
