"""The one table, which `plain`, `html` and `latex` set in their media."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from dtsm.tables.cells import Cell, Format


class Column(NamedTuple):
    """A heading, and how the cells under it are aligned.

    A `numeric` column is flush right. In plain text, a `marked` one keeps a space for the mark
    after each cell, so that the digits stay in line.
    """

    heading: str
    numeric: bool = False
    marked: bool = False


class Row(NamedTuple):
    """Cells, and whether they open a group: a new value of an outer level of the index."""

    cells: list[Cell]
    opens: bool = False


class Table(NamedTuple):
    """Columns over rows. The first `stubs` columns name the rows, and a repeated name is blank."""

    columns: list[Column]
    rows: list[Row]
    stubs: int

    @classmethod
    def of_rows(
        cls, header: Sequence[str | Column], rows: Iterable[Sequence[str | Cell]], stubs: int = 1
    ) -> "Table":
        """A table of the given cells. A string to the right of the stubs is a written number.

        A row whose first cell is blank belongs to the group of the row above.
        """
        columns = [
            each if isinstance(each, Column) else Column(each, numeric=j >= stubs)
            for j, each in enumerate(header)
        ]
        body = [
            [
                each if isinstance(each, Cell) else Cell(each, figure=column.numeric)
                for each, column in zip(row, columns, strict=True)
            ]
            for row in rows
        ]
        named = [bool(cells[0].text) for cells in body]
        grouped = not all(named)
        return cls(
            columns,
            [Row(cells, opens=grouped and i > 0 and named[i]) for i, cells in enumerate(body)],
            stubs,
        )

    @classmethod
    def of_frame(
        cls,
        frame: pd.DataFrame,
        formats: Sequence[Format],
        headings: Sequence[str] | None = None,
        strong: pd.DataFrame | None = None,
        marks: pd.DataFrame | None = None,
    ) -> "Table":
        """A table of a frame's values, with its index as the stubs unless that only counts rows.

        `formats` and `headings` have an entry for each column; by default its name is its heading.
        `strong` is true where a value is bold, and `marks` holds what stands after a value. Both
        are matched to the frame by their labels, and may cover only a part of it.
        """
        only_counts = frame.index.names == [None] and frame.index.equals(pd.RangeIndex(len(frame)))
        columns = [] if only_counts else [Column(str(name or "")) for name in frame.index.names]
        stubs = len(columns)
        if headings is None:
            headings = [", ".join(each.typeset for each in _names(key)) for key in frame.columns]
        columns += [
            Column(heading, numeric=dtype.kind in "iuf")
            for heading, dtype in zip(headings, frame.dtypes, strict=True)
        ]
        bold = _matched(strong, frame, fill=False).to_numpy()
        marked = _matched(marks, frame, fill="").to_numpy()
        rows: list[Row] = []
        above: list[Cell] = []
        for i, (key, *values) in enumerate(frame.itertuples(name=None)):
            names = [] if only_counts else _names(key)
            repeated = _shared(names[:-1], above)
            cells = [Cell("")] * repeated + names[repeated:]
            cells += map(Cell.of, values, formats, bold[i], marked[i])
            rows.append(Row(cells, opens=i > 0 and repeated < stubs - 1))
            above = names
        return cls(columns, rows, stubs)


def _names(key: object) -> list[Cell]:
    """A cell for each level of a row's or a column's label."""
    return [Cell.of(each) for each in (key if isinstance(key, tuple) else (key,))]


def _shared(names: list[Cell], above: list[Cell]) -> int:
    """How many of a row's names, from the outermost, are those of the row above."""
    return sum(names[: n + 1] == above[: n + 1] for n in range(len(names)))


def _matched(part: pd.DataFrame | None, frame: pd.DataFrame, fill: object) -> pd.DataFrame:
    """Values in the shape of `frame`, with `fill` wherever `part` has none."""
    if part is None:
        return pd.DataFrame(fill, frame.index, frame.columns)
    whole = part.reindex_like(frame).astype(object)
    return whole.where(whole.notna(), fill)
