"""Where a command gets the series beside its panel."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from dtsm.cli.options import ModelOptions, named, option, quoted_items
from dtsm.cli.source import Source
from dtsm.support.errors import InputError

if TYPE_CHECKING:
    from dtsm.data.panel import YieldPanel

_series = partial(option, "Series")


@dataclass
class SeriesSource:
    """The arguments of ``with_series``, once for each file."""

    series_file: Annotated[
        list[Path] | None, _series("Macro figures, surveys or a bound, by date.", metavar="FILE")
    ] = None
    lag: Annotated[
        list[str] | None, _series("Periods until a figure is out: 1, or by name: CU=1,FFR=0.")
    ] = None
    series_columns: Annotated[list[str] | None, _series("Read only these columns.")] = None

    def files_beside(self, source: Source) -> list[Path]:
        """Those of the yields, and its own."""
        return [*(source.files or ()), *(self.series_file or ())]

    def beside(self, panel: "YieldPanel", options: ModelOptions | None) -> "YieldPanel":
        """The panel with the files' series. A model's `options`, if given, must name some."""
        if not (files := self.series_file):
            if self != SeriesSource():
                raise InputError("--lag and --series-columns apply only to a --series-file.")
            return panel
        lags, chosen = self.lag or [], self.series_columns or [""] * len(files)
        if len(lags) != len(files):
            raise InputError(
                "Say with --lag how many periods after its date a figure is out, once for each "
                "--series-file."
            )
        if len(chosen) != len(files):
            raise InputError("Give --series-columns once for each --series-file, or not at all.")
        for file, lag, columns in zip(files, lags, chosen, strict=True):
            names = quoted_items(columns) if columns else None
            panel = panel.with_series(file, _lag(lag), columns=names)
        if options and not (
            options.series or options.surveys or options.lower_bound in panel.dated_series
        ):
            raise InputError(
                "No model would use the --series-file. Name its series with --series, --surveys "
                f"or --lower-bound. They include {', '.join(list(panel.dated_series)[:8])}."
            )
        return panel


def _lag(text: str) -> Any:
    if "=" not in text:
        return _whole(text)
    return {name: _whole(each) for name, each in named("--lag", text, "CU=1,FFR=0").items()}


def _whole(text: str) -> int | str:
    """Anything but a number stays as it is, for ``with_series`` to refuse."""
    return int(text) if text.isdecimal() else text
