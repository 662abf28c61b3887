"""Tables with one record a row, whose columns are found by their headings."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dtsm.data.maturities import parse_label
from dtsm.data.tables.dates import DATE, parse_dates
from dtsm.data.tables.formats import open_grids
from dtsm.data.tables.grid import TEXT, Grid, matching
from dtsm.data.tables.numbers import NUMBER, Numbers, is_missing, parse_columns, parse_numbers
from dtsm.support.arrays import Integers
from dtsm.support.errors import InputError

HEADER_ROWS = 200
"""How far down a sheet the header is looked for."""

_SHORT_YEAR = re.compile(r"(\d\d?[-/. ]+[^\W_]+[-/., ]+|[^\W\d]+[-/. ]+\d\d?[-/, ]+)(\d\d)")
_WITH_DAY = re.compile(r"\d{8}|\d{5}(?!\d)|\d+\D+\d+\D+\d|\d+\W*[^\W\d]{3,}.*\d|[^\W\d]\W+\d+\D+\d")


class Layout(NamedTuple):
    """What a kind of table holds."""

    title: str
    headings: Mapping[str, Sequence[str]]
    """For each field, regular expressions for its headings, the preferred first.

    They are matched in lower case, with neither accents, spaces nor punctuation, first with and
    then without what stands in brackets.
    """
    required: Sequence[Sequence[str]]
    """The table has at least one field of each group."""


@dataclass(frozen=True, eq=False)
class Records:
    """The rows under a header. Columns are asked for by field."""

    grid: Grid
    header: int
    columns: dict[str, int]
    rows: Integers
    notes: Integers
    """Rows under the header that hold only words."""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, field: str) -> bool:
        return field in self.columns

    def heading(self, field: str) -> str:
        return self.grid.at(self.header, self.columns[field])

    def place(self, field: str, record: int) -> str:
        return self.grid.place(self.rows[record], self.columns[field])

    def refusal(self, field: str, record: int, why: str) -> InputError:
        """An error that quotes a cell and says where it stands."""
        cell = self.grid.at(self.rows[record], self.columns[field])
        return InputError(f"{cell[:60]!r} in {self.place(field, record)} {why}")

    def cells(self, field: str) -> pa.Array:
        return self.grid.cells(self.rows, self.columns[field])

    def text(self, field: str) -> list[str]:
        """The cells as written, with "" for a missing value."""
        cells = self.cells(field)
        pairs = zip(cells.to_pylist(), is_missing(cells), strict=True)
        return ["" if missing else cell for cell, missing in pairs]

    def require(self, field: str) -> None:
        """Refuse a missing value."""
        for record in np.flatnonzero(is_missing(self.cells(field))).tolist():
            raise InputError(
                f"{self.heading(field)!r} is missing in {self.place(field, record)}. "
                "Fill it in, or delete the row."
            )

    def numbers(
        self, fields: Sequence[str], rewrite: Callable[[str, str], str] | None = None
    ) -> dict[str, Numbers]:
        """Those of the fields that the table has: numbers below 1,000 with one decimal mark.

        `rewrite` takes a field and a cell, and puts a special notation into digits.
        """
        fields = [field for field in fields if field in self]
        columns = [
            pa.array([rewrite(field, cell) if rewrite else cell for cell in self.text(field)], TEXT)
            for field in fields
        ]
        parsed = parse_columns(columns, lambda column, i: self.place(fields[column], i))
        return dict(zip(fields, parsed, strict=True))

    def amounts(self, field: str) -> Numbers:
        """Numbers that may have thousands separators."""
        return parse_numbers(self.cells(field), lambda i: self.place(field, i), large=True)

    def dates(self, fields: Sequence[str], dayfirst: bool | None) -> dict[str, Any]:
        """Those of the fields that the table has, as days in one order; NaT where missing.

        Such dates may lie far ahead, so a two-digit year is one from 1970 to 2069.
        """
        fields = [field for field in fields if field in self]
        cells = [_with_century(cell) for field in fields for cell in self.text(field)]
        if not any(cells):
            return {field: np.full(len(self), np.datetime64("NaT", "D")) for field in fields}

        def located(position: int) -> tuple[str, int]:
            return fields[position // len(self)], position % len(self)

        days = parse_dates(pa.array(cells, TEXT), dayfirst, lambda i: self.place(*located(i)))
        for i, (cell, unread) in enumerate(zip(cells, np.isnat(days), strict=True)):
            if cell and (unread or not _WITH_DAY.search(cell)):
                raise self.refusal(*located(i), "is not a full date. Write it as 2030-02-15.")
        return dict(zip(fields, days.reshape(len(fields), -1), strict=True))


def read_records(path: Path, sheet: str | int | None, layout: Layout) -> Records:
    """The one table of this layout in a file."""
    grids = open_grids(path, sheet)
    found = [(grid, row) for grid in grids if (row := header_row(grid, layout)) is not None]
    if not found:
        raise _no_header(grids, layout)
    if len(found) > 1:
        sheets = [grid.sheet for grid, _ in found]
        raise InputError(f"The sheets {sheets} all hold {layout.title}. Choose one with sheet=.")
    grid, header = found[0]
    columns = {}
    for field, rivals in _candidates(grid.row(header), layout).items():
        if len(rivals) > 1:
            first, second = (f"{grid.at(header, i)!r} in column {i + 1}" for i in rivals[:2])
            raise InputError(f"{first} and {second} both give the {field}. Rename or delete one.")
        columns[field] = rivals[0]
    rows, notes = _body(grid, header, list(columns.values()))
    if not len(rows):
        raise InputError(f"There are no {layout.title} under the header in row {header + 1}.")
    return Records(grid, header, columns, rows, notes)


def header_row(grid: Grid, layout: Layout) -> int | None:
    """The first row that names all that is required."""
    rows = range(min(grid.shape[0], HEADER_ROWS))
    return next((row for row in rows if not _lacking(grid.row(row), layout)), None)


def _candidates(cells: list[str], layout: Layout) -> dict[str, list[int]]:
    """For each field that a row names, the columns with its most preferred heading."""
    ranked: dict[str, dict[int, list[int]]] = {}
    for column, cell in enumerate(cells):
        if meaning := _meaning(cell, layout):
            ranked.setdefault(meaning[0], {}).setdefault(meaning[1], []).append(column)
    return {field: ranks[min(ranks)] for field, ranks in ranked.items()}


def _meaning(cell: str, layout: Layout) -> tuple[str, int] | None:
    if not re.search(r"[^\W\d]{2}", cell):
        return None
    text = unicodedata.normalize("NFKD", cell).lower()
    for spelling in (text, re.sub(r"[(\[].*?[)\]]|\bin\s*%|(?<=[\W_])(pct|percent)$", "", text)):
        word = re.sub(r"[\W_]", "", spelling)
        for field, patterns in layout.headings.items():
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(pattern, word):
                    return field, rank
    return None


def _lacking(cells: list[str], layout: Layout) -> list[Sequence[str]]:
    named = _candidates(cells, layout)
    return [group for group in layout.required if named.keys().isdisjoint(group)]


def _no_header(grids: list[Grid], layout: Layout) -> InputError:
    rows = [grid.row(row) for grid in grids for row in range(min(grid.shape[0], HEADER_ROWS))]
    if sum(map(any, rows)) < 2:
        return InputError(f"There are no {layout.title}: a table needs a header and rows under it.")
    nearest = min(filter(any, rows), key=lambda cells: len(_lacking(cells, layout)), default=[])
    lacking = " and ".join(repr(group[0]) for group in _lacking(nearest, layout))
    return InputError(
        f"No header of a table of {layout.title} was found. The nearest row, "
        f"{[cell[:30] for cell in nearest if cell][:12]}, lacks {lacking}. Name the columns so."
    )


def _body(grid: Grid, header: int, columns: list[int]) -> tuple[Integers, Integers]:
    """The rows of records and the rows of notes. A doubtful row is a record, and so is checked."""
    rows = header + 1 + np.flatnonzero(grid.counts[header + 1 :])
    is_record = np.zeros(len(rows), dtype=bool)
    for column in columns if len(rows) else []:
        cells = grid.cells(rows, column)
        marked = is_missing(cells) & matching(cells, "[A-Za-z]")  # a dash may be a unit or a rule
        is_record |= matching(cells, NUMBER) | matching(cells, DATE) | marked
    for i in np.flatnonzero(~is_record):
        is_record[i] = any(parse_label(cell) for cell in grid.row(rows[i]) if cell[:1].isdigit())
    for row in rows[is_record & grid.filled[rows, grid.lengths[header] :].any(axis=1)]:
        raise InputError(
            f"Row {row + 1} has more cells than the header. Put quotation marks around any cell "
            "that holds the separator."
        )
    return rows[is_record], rows[~is_record]


def _with_century(cell: str) -> str:
    match = _SHORT_YEAR.fullmatch(cell)
    return f"{match[1]}{20 if match[2] < '70' else 19}{match[2]}" if match else cell
