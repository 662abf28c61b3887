"""A sheet of text, whatever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dtsm.data.tables.encodings import Encoding
from dtsm.data.tables.limits import check_size
from dtsm.support.arrays import Booleans, Integers

TEXT = pa.string()


def matching(cells: pa.Array, pattern: str) -> Booleans:
    """Which cells match a regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def kept_by(cells: pa.Array, mask: Booleans) -> pa.Array:
    """The cells where a NumPy mask is true. Arrow 16 takes only its own kind of mask."""
    return cells.filter(pa.array(mask))


def raw(cells: pa.Array) -> tuple[Any, Any]:
    """Where each cell starts, and the bytes of all, without copying those."""
    _, offsets, content = cells.buffers()
    starts = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    own = np.frombuffer(content or b"", np.uint8, starts[-1])[starts[0] :]
    return starts - starts[0] if starts[0] else starts, own


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed cells. `index` (rows by columns) points into `pool`, whose first item is blank."""

    pool: pa.Array
    index: Any
    lengths: Integers
    """How many cells each row had in the file."""
    form: str
    sheet: str | None = None
    flipped: bool = False
    encoding: Encoding | None = None
    first_record: int = 0
    """How many rows stand for the names of columns, in a format that keeps those apart."""

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.index.shape
        return rows, columns

    def cells(self, rows: Any, columns: Any) -> pa.Array:
        """The cells of some rows, column after column."""
        if np.ndim(columns):
            return self.pool.take(self.index.T[np.ix_(columns, rows)].ravel())
        index = self.index[:, columns][rows]
        breaks = np.flatnonzero(np.diff(index) != 1) + 1
        if len(breaks) >= len(index) // 100:
            return self.pool.take(index)
        runs = [self.pool.slice(run[0], len(run)) for run in np.split(index, breaks)]
        return runs[0] if len(runs) == 1 else pa.concat_arrays(runs)

    def column(self, column: int) -> pa.Array:
        return self.cells(slice(None), column)

    def row(self, row: int) -> list[str]:
        texts: list[str] = self.pool.take(self.index[row]).to_pylist()
        return texts

    def at(self, row: int, column: int) -> str:
        text: str = self.pool[self.index[row, column]].as_py()
        return text

    def line(self, row: int) -> str:
        """A row as one piece of text."""
        return " ".join(filter(None, self.row(row)))

    @cached_property
    def filled(self) -> Booleans:
        """Which cells are not blank."""
        offsets, _ = raw(self.pool)
        return (offsets[1:] > offsets[:-1]).take(self.index.T).T

    @cached_property
    def counts(self) -> Integers:
        """How many cells of each row are not blank."""
        counts: Integers = self.filled.sum(axis=1, dtype=np.int32)
        return counts

    def place(self, row: int, column: int) -> str:
        """Where a cell stands in the file, counted from 1."""
        names = [self.row_name(row), self.column_name(column)]
        return ", ".join(names[::-1] if self.flipped else names)

    def row_name(self, row: int) -> str:
        """What the file calls a row of this grid."""
        if self.flipped:
            return self.transposed().column_name(row)
        return f"row {row + 1 - self.first_record}" if row >= self.first_record else "the header"

    def column_name(self, column: int) -> str:
        if self.flipped:
            return self.transposed().row_name(column)
        if self.first_record:
            return f"column {self.at(self.first_record - 1, column)!r}"
        return f"column {column + 1}"

    def transposed(self) -> "Grid":
        lengths = np.full(self.shape[1], self.shape[0])
        return replace(self, index=self.index.T, lengths=lengths, flipped=not self.flipped)


def make_grid(
    columns: Sequence[Any], odd_rows: dict[int, list[str]], form: str, sheet: str | None = None
) -> Grid:
    """A grid from Arrow columns of equal length, with other rows inserted by position."""
    regular = len(columns[0]) if columns else 0
    height, width = regular + len(odd_rows), max([len(columns), *map(len, odd_rows.values())])
    check_size(width, "columns")
    check_size(height * width, "cells", bytes_each=10)
    index, lengths = np.zeros((height, width), np.int32, order="F"), np.full(height, len(columns))
    rows = np.delete(np.arange(height, dtype=np.int32), list(odd_rows))
    start = 1 + regular * len(columns)
    index[rows, 0:1] = np.arange(1, regular + 1, dtype=np.int32)[:, None]
    np.add(
        index[:, :1],
        regular * np.arange(len(columns), dtype=np.int32),
        out=index[:, : len(columns)],
    )
    for row, cells in odd_rows.items():
        index[row, len(cells) :] = 0
        index[row, : len(cells)] = np.arange(start, start + len(cells))
        lengths[row], start = len(cells), start + len(cells)
    odd = pa.array([cell for cells in odd_rows.values() for cell in cells], TEXT)
    chunks = [chunk for column in columns for chunk in column.chunks]
    pool = pa.concat_arrays([pa.array([""], TEXT), *map(_trimmed, [*chunks, odd])])
    return Grid(pool, index, lengths, form, sheet)


def _trimmed(cells: pa.Array) -> pa.Array:
    printable = raw(cells)[1].view(np.int8).min(initial=127) > 32  # bytes beyond ASCII are negative
    spaces = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff\x1a"
    return cells if printable else pc.utf8_trim(cells, spaces)
