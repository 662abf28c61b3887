"""Finding the dates in a grid."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dtsm.data.reader.findings import Table
from dtsm.data.tables.dates import DATE, YEAR_ONLY, calendar, month_numbers, parse_dates
from dtsm.data.tables.grid import Grid, matching
from dtsm.data.tables.numbers import NUMBER
from dtsm.support.arrays import Integers

_DATE_NAME = re.compile(r"date|datum|time|period|day|month|year|fecha|dato|日", re.I)
_LATER_DATE = re.compile(r"maturity|expir|settle|end.?date|updated?|fällig", re.I)
_PARTS = {
    "year": "year|yr|jahr|yyyy",
    "month": "month|mon|monat|mm",
    "day": "day|tag|dd",
    "quarter": "quarter|qtr|quartal|q",
}


class _Rank(NamedTuple):
    """What speaks for a column of dates, the weightiest first."""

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


def _candidates(grid: Grid) -> list[tuple[_Rank, int]]:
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
        rank = _Rank(
            varies=pc.count_distinct(sample).as_py() > 1,
            observed=not (head and _LATER_DATE.search(head[-1])),
            plenty=own.sum() // 4,
            spelt=not matching(sample, r"^[\d.,]{1,7}$").all(),
            named=any(map(_DATE_NAME.search, head)),
            leftness=-column,
        )
        ranked.append((rank, column))
    return sorted(ranked, reverse=True)


def find_table(name: str, grid: Grid, dayfirst: bool | None) -> Table | None:
    """The dated rows of a grid whose dates run down or across, if it has any."""
    if min(grid.shape) < 2:
        return None
    if table := _from_parts(name, grid):
        return table
    down = _candidates(grid)
    if not down or not down[0][0].varies:
        across = _candidates(grid.transposed())
        if across and (across[0][0].varies or not down):
            grid, down = grid.transposed(), across
    if not down:
        return None
    column = down[0][1]
    dates = parse_dates(grid.column(column), dayfirst, partial(grid.place, column=column))
    rows = np.flatnonzero(~np.isnat(dates))
    return Table(name, grid, [column for _, column in down], dates, rows) if len(rows) else None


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
    for part, pattern in _PARTS.items():
        for i, name in enumerate(names):
            if re.fullmatch(pattern, name):
                columns.setdefault(part, i)
    return columns


def _whole(cells: pa.Array) -> Integers:
    """Small whole numbers, and 0 for any other cell."""
    return pc.if_else(matching(cells, r"^\d{1,4}$"), cells, "0").cast("int64").to_numpy()
