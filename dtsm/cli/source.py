"""Where a command or a study gets its panel."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dtsm
from dtsm.cli.options import columns_of, listed, option
from dtsm.support.errors import InputError, ReadingWarning, warn

if TYPE_CHECKING:
    from dtsm.data.panel import YieldPanel
    from dtsm.data.reader.findings import Log


_data, _reader = partial(option, "Data"), partial(option, "Reading files")


@dataclass
class Source:
    """The fields are the options of the commands, and the keys of a study's data table."""

    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="Yield files.", show_default=False),
    ] = None
    sample: Annotated[bool, _data("Use the built-in US yields instead.", "--sample")] = False
    start: Annotated[str | None, _data("First date, such as 1985-01.")] = None
    end: Annotated[str | None, _data("Last date.")] = None
    maturities: Annotated[str | None, _data("Keep these, such as 3M,2Y,10Y.")] = None
    resample: Annotated[str | None, _data("weekly, monthly, quarterly or annual.")] = None
    how: Annotated[str | None, _data("With --resample: last (default) or mean.")] = None
    units: Annotated[str | None, _reader("percent, decimal or basis-points.")] = None
    maturity_unit: Annotated[
        str | None, _reader("Of bare numbers: years, months, weeks or days.")
    ] = None
    compounding: Annotated[
        str | None, _reader("Of the file: simple, annual, simple-annual, or times a year.")
    ] = None
    quote: Annotated[str | None, _reader("par bootstraps par yields; zero does not.")] = None
    sheet: Annotated[str | None, _reader("A workbook's sheet.")] = None
    dayfirst: Annotated[
        bool | None, _reader("The order in 01/02/2020.", "--dayfirst/--monthfirst")
    ] = None
    columns: Annotated[
        str | None, _reader("Pick columns, as in 'AG_*' or 2Y,10Y, or name them: Price=10Y.")
    ] = None
    encoding: Annotated[str | None, _reader("Of a text file, such as cp1251.")] = None

    def reader_options(self) -> dict[str, Any]:
        """The arguments of ``read_yields`` that were given."""
        names = ("units", "maturity_unit", "compounding", "quote", "sheet", "dayfirst", "encoding")
        given = {name: getattr(self, name) for name in names} | {"columns": self.columns}
        if isinstance(self.columns, str):
            given["columns"] = columns_of(self.columns)
        return {name: each for name, each in given.items() if each is not None}

    def panel(self, dated: bool = True) -> "YieldPanel":
        """The panel, with the reader's cautions given as warnings."""
        if self.sample is True and not self.files and not self.reader_options():
            return self._cut(dtsm.sample_yields())
        panel, log = self.read(dated)
        for caution in log.cautions:
            warn(ReadingWarning(caution))
        return panel

    def following(self, earlier: "YieldPanel | None") -> "YieldPanel | None":
        """The `panel`; or rows for an `earlier` one, read as that was. None if they are empty."""
        from dtsm.data.reader.further import read_further

        if earlier is None or self.sample or not self.files:
            return self.panel()
        rows = read_further(earlier, self.files, self.reader_options())
        return None if rows is None else self._cut(rows)

    def read(self, dated: bool = True) -> tuple["YieldPanel", "Log"]:
        """The panel, and an account of how it was read."""
        from dtsm.data.reader.findings import Options
        from dtsm.data.reader.reading import read
        from dtsm.data.sample import SAMPLE

        if bool(self.files) == bool(self.sample):
            raise InputError("Give either a yield file or the built-in sample (--sample).")
        panel, log = read(self.files or SAMPLE, Options(**self.reader_options()), dated)
        return self._cut(panel), log

    def _cut(self, panel: "YieldPanel") -> "YieldPanel":
        if self.start is not None or self.end is not None:
            panel = panel.between(self.start, self.end)
        if self.maturities is not None:
            wanted = self.maturities
            panel = panel.select(listed(wanted) if isinstance(wanted, str) else wanted)
        if self.resample is not None:
            unchecked: tuple[Any, Any] = self.resample, self.how or "last"
            return panel.resample(*unchecked)
        if self.how is not None:
            raise InputError(f"how={self.how!r} applies only together with resample.")
        return panel
