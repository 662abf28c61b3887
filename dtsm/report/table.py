"""A table to be read: once defined, it becomes HTML, CSV and LaTeX."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dtsm.report.spreadsheet import write_csv
from dtsm.support.files import write_text

_ESCAPES = str.maketrans(
    {each: "\\" + each for each in "&%$#_{}"}
    | {each: "{" + each + "}" for each in "[]*`"}  # \\ would take [ or * as its own argument
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def escape(text: str) -> str:
    """Text that LaTeX prints as it stands, on one line."""
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).translate(_ESCAPES).replace("--", "-{}-")


class Cell(NamedTuple):
    """A formatted value."""

    text: str
    numeric: bool = False
    strong: bool = False
    star: bool = False


class Row(NamedTuple):
    """Cells, and whether they open a group: a new value of an outer level of the index."""

    cells: list[Cell]
    opens: bool


@dataclass(frozen=True, eq=False)
class Table:
    """A frame whose index levels are named, with how to show it.

    `stem` names the files, and must be safe for that. `columns` gives a column's heading and its
    format, a specification or a function; others keep their names and take `form`. `strong` and
    `stars` are true where a value is bold or starred. The CSV file has the unrounded frame.
    """

    stem: str
    caption: str
    frame: pd.DataFrame
    note: str = ""
    columns: Mapping[str, tuple[str, str | Callable[[Any], str]]] = field(default_factory=dict)
    form: str = ".3f"
    strong: pd.DataFrame | None = None
    stars: pd.DataFrame | None = None

    @property
    def header(self) -> list[Cell]:
        levels = [Cell(str(name).capitalize()) for name in self.frame.index.names]
        return levels + [
            Cell(self.columns.get(key, (str(key),))[0], dtype.kind in "iuf")
            for key, dtype in self.frame.dtypes.items()
        ]

    @property
    def rows(self) -> list[Row]:
        frame, rows, above = self.frame, [], tuple[Any, ...]()
        forms = [self.columns.get(key, ("", self.form))[1] for key in frame.columns]
        numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]
        strong, stars = (
            (pd.DataFrame() if mask is None else mask).reindex_like(frame).eq(True).to_numpy()
            for mask in (self.strong, self.stars)
        )
        for i, (index, *values) in enumerate(frame.itertuples(name=None)):
            keys = index if isinstance(index, tuple) else (index,)
            same = [keys[: n + 1] == above[: n + 1] for n in range(len(keys) - 1)] + [False]
            cells = [Cell("" if same[n] else str(key)) for n, key in enumerate(keys)]
            cells += [
                Cell(_shown(value, forms[j]), numeric[j], strong[i, j], stars[i, j])
                for j, value in enumerate(values)
            ]
            rows.append(Row(cells, i > 0 and not all(same[:-1])))
            above = keys
        return rows

    def latex(self) -> str:
        """A tabular for ``\\input``; it needs booktabs."""
        header = self.header
        lines = [
            *(f"% {escape(each)}" for each in (self.caption, self.note) if each),
            r"\begin{tabular}{" + "".join("lr"[each.numeric] for each in header) + "}",
            r"\toprule",
            " & ".join(escape(each.text) for each in header) + r" \\",
            r"\midrule",
        ]
        for row in self.rows:
            lines += [r"\addlinespace"] * row.opens + [" & ".join(map(_latex, row.cells)) + r" \\"]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])

    def write(self, folder: Path) -> None:
        """STEM.csv and STEM.tex."""
        write_csv(self.frame, folder / f"{self.stem}.csv")
        write_text(folder / f"{self.stem}.tex", self.latex())


def _shown(value: Any, form: str | Callable[[Any], str]) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    return form(value) if callable(form) else format(value, form).replace("-", "−", 1)


def _latex(cell: Cell) -> str:
    text = "--" if cell.text == "–" else escape(cell.text).replace("−", "$-$")
    return (rf"\textbf{{{text}}}" if cell.strong else text) + r"\rlap{$^{*}$}" * bool(cell.star)
