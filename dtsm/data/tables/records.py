"""Tables with one record a row, whose columns are found by their headings."""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from dtsm.data.tables.amounts import Amounts, parse_amounts
from dtsm.data.tables.dates import DATE, parse_dates
from dtsm.data.tables.formats import open_grids
from dtsm.data.tables.grid import TEXT, Grid, matching
from dtsm.data.tables.headings import Headings, Layout
from dtsm.data.tables.numbers import NUMBER, Numbers, is_missing, parse_columns
from dtsm.data.tables.picks import Picks
from dtsm.support.arrays import Booleans, Integers
from dtsm.support.errors import InputError
from dtsm.support.maturities import parse_label
from dtsm.support.vocabulary import meaning, mentions

_SHORT_YEAR = re.compile(r"(\d\d?[-/. ]+[^\W_]+[-/., ]+|[^\W\d]+[-/. ]+\d\d?[-/, ]+)(\d\d)")
_CENTURY = np.timedelta64(36_525, "D")
"""From a day in 1970 to 1999 to the same day a hundred years later."""
_WITH_DAY = re.compile(
    r"\d{8}|^\d{5}(?!\d)|\d+\D+\d+\D+\d|\d+\W*[^\W\d]{3,}.*\d|[^\W\d]\W+\d+\D+\d"
)


@dataclass(frozen=True, eq=False)
class Records:
    """The rows under a header. Columns are asked for by field."""

    grid: Grid
    header: int
    columns: dict[str, int]
    rows: Integers
    notes: Integers
    """Rows under the header that hold only words."""
    totals: Integers
    unread: list[int]
    """Columns that hold no field, and that the user did not say to leave out."""
    named: set[str | None]
    """The fields to which the user gave a column."""
    cautions: list[str] = field(default_factory=list)
    """What reading has found to warn of."""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, field: str) -> bool:
        return field in self.columns

    def only(self, kept: Any) -> "Records":
        """Some of the records, which share the list of cautions."""
        return replace(self, rows=self.rows[kept])

    def with_dates_in(self, fields: Sequence[str]) -> "Records":
        """Without those of some optional fields that hold anything but full dates."""
        columns = dict(self.columns)
        for name in (each for each in fields if each in self):
            cells = pa.array(filter(None, self.text(name)), TEXT)
            if not (matching(cells, DATE).all() and all(map(_WITH_DAY.search, cells.to_pylist()))):
                self.cautions.append(
                    f"{self.heading(name)!r} does not hold full dates, and was not read."
                )
                del columns[name]
        return replace(self, columns=columns)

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

    def names(self, field: str) -> list[str]:
        """`text` that is kept as it is written, and so must not be garbled."""
        names, encoding = self.text(field), self.grid.encoding
        if encoding is None or not encoding.others:
            return names
        remedy = "Name the file's encoding with encoding= (--encoding)."
        for i, name in enumerate(names):
            if not name.isascii() and (others := encoding.alternatives(name)):
                if not encoding.likely:
                    raise self.refusal(field, i, f"may be garbled: it reads {others}. {remedy}")
                self.cautions.append(
                    f"Names were read in {encoding.name}, but {name!r} could be {others}. {remedy}"
                )
                break
        return names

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

    def amounts(self, field: str, rates: Sequence[str]) -> Amounts:
        """Sums of money. The fields of `rates` show the decimal mark, if the amounts do not."""
        cells = (cell for each in rates if each in self for cell in self.text(each))
        shown = set(re.findall(r"\d([.,])\d", " ".join(cells)))

        def decimal(example: str, own: str | None) -> str | None:
            if own:
                return own if shown <= {own} else None
            # A stored number has a point, and no 0 at the end of its fraction.
            stored = re.fullmatch(r"\d+\.\d\d[1-9]", example) and "text" not in self.grid.form
            if len(shown) > 1 or (stored and shown == {","}):
                return None
            pointed = "text" not in self.grid.form or self.grid.form.startswith("comma")
            presumed = "." if pointed and not re.search(r"\.\d\d0", example) else None
            mark = min(shown, default=presumed)
            if mark and example.endswith(f"{mark}000"):
                self.cautions.append(
                    f"{self.heading(field)!r} holds amounts such as {example}, whose {mark!r} was "
                    "taken as a decimal mark, as in the rates. If it groups thousands, remove it."
                )
            return mark

        return parse_amounts(self.text(field), decimal, lambda i, why: self.refusal(field, i, why))

    def dates(
        self,
        fields: Sequence[str],
        dayfirst: bool | None,
        around: datetime.date | None = None,
        read: Mapping[str, Sequence[Any]] | None = None,
    ) -> dict[str, Any]:
        """Those of the fields that the table has, as days in one order; NaT where missing.

        A two-digit year is one from 1970 to 2069, but see `_maturities_ahead`. `around` is the
        date of valuation, if that is known. A cell is passed over if what has been `read` of it
        already, by field and record, is not None.
        """
        fields = [field for field in fields if field in self]
        written = [cell for field in fields for cell in self.text(field)]
        if read:
            known = (each is not None for field in fields for each in read[field])
            written = ["" if done else cell for cell, done in zip(written, known, strict=True)]
        cells = list(map(_with_century, written))
        if not any(cells):
            return {field: np.full(len(self), np.datetime64("NaT", "D")) for field in fields}

        def located(position: int) -> tuple[str, int]:
            return fields[position // len(self)], position % len(self)

        days = parse_dates(pa.array(cells, TEXT), dayfirst, lambda i: self.place(*located(i)))
        for i, (cell, unread) in enumerate(zip(cells, np.isnat(days), strict=True)):
            if cell and (unread or not _WITH_DAY.search(cell)):
                raise self.refusal(*located(i), "is not a full date. Write it as 2030-02-15.")
        found = dict(zip(fields, days.reshape(len(fields), -1), strict=True))
        if "maturity" in found:
            short = np.not_equal(cells, written).reshape(len(fields), -1)[fields.index("maturity")]
            found["maturity"] = self._maturities_ahead(found, short, around)
        return found

    def _maturities_ahead(
        self, days: dict[str, Any], short: Booleans, around: datetime.date | None
    ) -> Any:
        """Maturities in '70 to '99 are a century later if all lie 30 years before the rest."""
        ends = days["maturity"]
        doubtful = short & (ends < np.datetime64("2000"))
        if not doubtful.any():
            return ends
        latest = ends[doubtful].max().item().year
        present = around or _time_of(ends[~doubtful], [days[n] for n in days if n != "maturity"])
        if latest >= (present.year - 30 if present else 1980):
            return ends
        if not present or latest >= 1980:
            self.cautions.append(
                f"The maturity in {self.place('maturity', int(doubtful.argmax()))} has a year of "
                "two digits, which was taken to lie after 2069. Write it in full."
            )
        return np.where(doubtful, ends + _CENTURY, ends)


def _time_of(maturities: Any, others: list[Any]) -> datetime.date | None:
    """About when a file was made: at its first sure maturity, or else at its last other date."""
    if len(sure := maturities[~np.isnat(maturities)]):
        first: datetime.date = sure.min().item()
        return first
    return max((day for each in others for day in each.tolist() if day), default=None)


def read_records(
    path: Path,
    layout: Layout,
    sheet: str | int | None = None,
    columns: Any = None,
    encoding: str | None = None,
) -> Records:
    """The one table of this layout in a file."""
    grids, headings = open_grids(path, sheet, encoding), Headings(layout, Picks(columns))
    found = [(grid, row) for grid in grids if (row := headings.header_row(grid)) is not None]
    if not found:
        raise headings.none_found(grids)
    if len(found) > 1:
        sheets = [grid.sheet for grid, _ in found]
        raise InputError(f"The sheets {sheets} all hold {layout.title}. Choose one with sheet=.")
    grid, header = found[0]
    fields = headings.columns(grid, header)
    unread = [
        i
        for i, cell in enumerate(grid.row(header))
        if i not in fields.values() and not headings.left_out(cell, i)
    ]
    rows, notes = _body(grid, header, list(fields.values()))
    totals = _totals(grid, rows, fields)
    if totals.all():
        raise InputError(
            f"There are no {layout.title} under the header in {grid.row_name(header)}."
        )
    named = set(headings.picks.meanings.values())
    return Records(grid, header, fields, rows[~totals], notes, rows[totals], unread, named)


def _body(grid: Grid, header: int, columns: list[int]) -> tuple[Integers, Integers]:
    """The rows of records and the rows of notes. A doubtful row is a record, and so is checked."""
    rows = header + 1 + np.flatnonzero(grid.counts[header + 1 :])
    is_record = np.zeros(len(rows), dtype=bool)
    for column in columns if len(rows) else []:
        cells = grid.cells(rows, column)
        marked = is_missing(cells) & matching(cells, "[A-Za-z]")  # a dash may be a unit or a rule
        money = matching(cells, r"^\PL{0,3}[A-Z]{0,3} ?[1-9][\d.,' ]{3,}[A-Z]{0,3}\PL{0,3}$")
        is_record |= matching(cells, NUMBER) | matching(cells, DATE) | marked | money
    for i in np.flatnonzero(~is_record):
        is_record[i] = any(parse_label(cell) for cell in grid.row(rows[i]) if cell[:1].isdigit())
    for row in rows[is_record & grid.filled[rows, grid.lengths[header] :].any(axis=1)]:
        raise InputError(
            f"Row {row + 1} has more cells than the header. Put quotation marks around any cell "
            "that holds the separator."
        )
    return rows[is_record], rows[~is_record]


def _totals(grid: Grid, rows: Integers, fields: dict[str, int]) -> Booleans:
    """Which rows are named as totals. They have no maturity, and less than a bond of Total SA."""
    totals = np.zeros(len(rows), dtype=bool)
    if "maturity" not in fields or not len(rows):
        return totals
    for i in np.flatnonzero(~matching(grid.cells(rows, fields["maturity"]), r"\d")):
        cells = grid.row(rows[i])
        words = [cell for cell in cells if mentions([cell], "total")]
        filled = {name for name, column in fields.items() if cells[column] not in ("", "-", *words)}
        plainly = any(meaning(cell.rstrip(": "), ["total"]) for cell in words)
        slight = "type" not in filled if "type" in fields else len(filled) < 2
        totals[i] = bool(words) and (plainly or slight) and "maturity" not in filled
    return totals


def _with_century(cell: str) -> str:
    match = _SHORT_YEAR.fullmatch(cell)
    return f"{match[1]}{20 if match[2] < '70' else 19}{match[2]}" if match else cell
