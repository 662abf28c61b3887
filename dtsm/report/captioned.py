"""A report's table, with the caption, the note and the files that only a report needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from dtsm.report.spreadsheet import write_csv
from dtsm.support.files import write_text
from dtsm.tables.cells import Format
from dtsm.tables.latex import tabular
from dtsm.tables.table import Table


@dataclass(frozen=True, eq=False)
class CaptionedTable:
    """A frame whose index levels are named, with how to show it.

    `stem` names the files, and must be safe for that. `columns` gives a column's heading and its
    format; others keep their names and take `form`. `strong` and `marks` are as in
    `Table.of_frame`.
    """

    stem: str
    caption: str
    frame: pd.DataFrame
    note: str = ""
    columns: Mapping[str, tuple[str, Format]] = field(default_factory=dict)
    form: str = ".3f"
    strong: pd.DataFrame | None = None
    marks: pd.DataFrame | None = None

    @cached_property
    def table(self) -> Table:
        """What the page and the LaTeX file show."""
        frame = self.frame.rename_axis([str(name).capitalize() for name in self.frame.index.names])
        shown = [self.columns.get(key, (str(key), self.form)) for key in frame.columns]
        headings = [heading for heading, _ in shown]
        formats = [form for _, form in shown]
        return Table.of_frame(frame, formats, headings, self.strong, self.marks)

    def write(self, folder: Path) -> None:
        """Write STEM.csv, which has the unrounded frame, and STEM.tex."""
        write_csv(self.frame, folder / f"{self.stem}.csv")
        write_text(folder / f"{self.stem}.tex", tabular(self.table, [self.caption, self.note]))
