"""A table to be read: once defined, it becomes HTML, CSV and LaTeX."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from dtsm.report.spreadsheet import write_csv
from dtsm.support.files import write_text
from dtsm.tables.cells import MISSING, Cell, Cells, signed
from dtsm.tables.latex import tabular


@dataclass(frozen=True, eq=False)
class Table:
    """A frame whose index levels are named, with how to show it.

    `stem` names the files, and must be safe for that. `columns` gives a column's heading and its
    format, a specification or a function; others keep their names and take `form`. `strong` is
    true where a value is bold, and `marks` holds what stands after it. The CSV file has the
    unrounded frame.
    """

    stem: str
    caption: str
    frame: pd.DataFrame
    note: str = ""
    columns: Mapping[str, tuple[str, str | Callable[[Any], str]]] = field(default_factory=dict)
    form: str = ".3f"
    strong: pd.DataFrame | None = None
    marks: pd.DataFrame | None = None

    @property
    def cells(self) -> Cells:
        frame = self.frame
        shown = [self.columns.get(key, (str(key), self.form)) for key in frame.columns]
        numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]
        header = [Cell(str(name).capitalize()) for name in frame.index.names]
        header += [Cell(heading, numeric[j]) for j, (heading, _) in enumerate(shown)]
        strong, marks = (
            (pd.DataFrame() if given is None else given).reindex_like(frame)
            for given in (self.strong, self.marks)
        )
        strong = strong.eq(True).to_numpy()
        marks = marks.astype(object).where(marks.notna(), "").to_numpy()
        rows = [
            (
                index if isinstance(index, tuple) else (index,),
                [
                    Cell(_shown(value, shown[j][1]), numeric[j], strong[i, j], marks[i, j])
                    for j, value in enumerate(values)
                ],
            )
            for i, (index, *values) in enumerate(frame.itertuples(name=None))
        ]
        return Cells.grouped(header, rows, frame.index.nlevels)

    def write(self, folder: Path) -> None:
        """STEM.csv and STEM.tex."""
        write_csv(self.frame, folder / f"{self.stem}.csv")
        write_text(folder / f"{self.stem}.tex", tabular(self.cells, [self.caption, self.note]))


def _shown(value: Any, form: str | Callable[[Any], str]) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return MISSING
    return form(value) if callable(form) else signed(format(value, form))
