"""Where a command gets the series beside its panel."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from dtsm.cli.options import named, option, quoted_items
from dtsm.support.errors import InputError

if TYPE_CHECKING:
    from dtsm.data.panel import YieldPanel

_series = partial(option, "Series")


@dataclass
class SeriesSource:
    """The arguments of ``with_series``."""

    series_file: Annotated[
        Path | None, _series("Macro figures, surveys or a bound, by date.", metavar="FILE")
    ] = None
    lag: Annotated[
        str | None, _series("Periods until a figure is out: 1, or by name: CU=1,FFR=0.")
    ] = None
    series_columns: Annotated[str | None, _series("Read only these columns.")] = None

    def beside(self, panel: "YieldPanel") -> "YieldPanel":
        """The panel with the file's series, if there is a file."""
        if self.series_file is None:
            if self != SeriesSource():
                raise InputError("--lag and --series-columns apply only to a --series-file.")
            return panel
        if self.lag is None:
            raise InputError("Say with --lag how many periods after its date a figure is out.")
        lag: Any = _whole(self.lag)
        if "=" in self.lag:
            lag = {k: _whole(v) for k, v in named("--lag", self.lag, "CU=1,FFR=0").items()}
        columns = None if self.series_columns is None else quoted_items(self.series_columns)
        return panel.with_series(self.series_file, lag, columns=columns)


def _whole(text: str) -> int | str:
    """Anything but a number stays as it is, for ``with_series`` to refuse."""
    return int(text) if text.isdecimal() else text
