"""The numbers of each series."""

import numpy as np

from dtsm.data.reader.findings import Series, Table
from dtsm.data.tables.numbers import parse_columns
from dtsm.support.arrays import Integers


def read_values(table: Table, series: list[Series]) -> None:
    """Give each of a table's series its numbers, as written."""
    wanted = {each.column: np.zeros(len(table.dates), dtype=bool) for each in series}
    for each in series:
        wanted[each.column][each.rows] = True
    rows = [(column, np.flatnonzero(mask)) for column, mask in wanted.items()]

    def place(i: int, position: int) -> str:
        column, row = rows[i][0], rows[i][1][position]
        name = next(s.texts[0] for s in series if s.column == column and row in s.rows)
        return f"{table.grid.place(row, column)} ({name[:40]})"

    parsed = parse_columns([table.grid.cells(own, column) for column, own in rows], place)
    by_column = {column: (own, each) for (column, own), each in zip(rows, parsed, strict=True)}
    ranks: dict[int, Integers] = {}
    for each in series:
        own, (values, percent) = by_column[each.column]
        if len(own) > len(each.rows):  # a long table's column holds many series
            if each.column not in ranks:
                ranks[each.column] = wanted[each.column].cumsum() - 1
            positions = ranks[each.column][each.rows]
            values, percent = values[positions], percent[positions]
        each.values, each.signed = values, percent.any()
