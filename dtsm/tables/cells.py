"""A table whose values are already text, ready to be set in any medium."""

import html
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

MISSING = "–"
BETTER, WORSE = "*", "†"
"""The marks of a significant result. Each has this one meaning in every table and figure."""


class Cell(NamedTuple):
    """A formatted value. A `mark` stands after it, outside the column's alignment."""

    text: str
    numeric: bool = False
    strong: bool = False
    mark: str = ""


class Row(NamedTuple):
    """Cells, and whether they open a group: a new value of an outer level of the index."""

    cells: list[Cell]
    opens: bool = False


class Cells(NamedTuple):
    """A header over rows. The first `stubs` columns name the rows, and a repeated name is blank."""

    header: list[Cell]
    rows: list[Row]
    stubs: int

    @classmethod
    def grouped(
        cls, header: list[Cell], rows: Iterable[tuple[Sequence[Any], list[Cell]]], stubs: int
    ) -> "Cells":
        """From each row's names, outermost first, and its other cells."""
        grouped: list[Row] = []
        above: Sequence[Any] = ()
        for names, cells in rows:
            same = [names[: n + 1] == above[: n + 1] for n in range(stubs - 1)]
            named = [
                Cell("" if same[n : n + 1] == [True] else str(name)) for n, name in enumerate(names)
            ]
            grouped.append(Row(named + cells, bool(grouped) and not all(same)))
            above = names
        return cls(header, grouped, stubs)

    def html(self) -> str:
        """A table for a notebook, in which all text stays text."""
        head = "".join(_html("th", cell) for cell in self.header)
        rows = ("".join(_html("td", cell) for cell in row.cells) for row in self.rows)
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _html(tag: str, cell: Cell) -> str:
    side = "right" if cell.numeric else "left"
    mark = f'<span style="display:inline-block;width:0">{cell.mark}</span>' * bool(cell.mark)
    return f'<{tag} style="text-align:{side}">{html.escape(cell.text)}{mark}</{tag}>'


def signed(number: str) -> str:
    """A formatted number with a true minus sign."""
    return f"−{number[1:]}" if number.startswith("-") else number
