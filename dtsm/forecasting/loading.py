"""Opening what dtsm has saved."""

from pathlib import Path
from typing import Any

from dtsm.forecasting.result import Backtest
from dtsm.forecasting.storage import stored_markets
from dtsm.forecasting.study import gathered
from dtsm.models.stored import load_fit
from dtsm.support.files import PathLike
from dtsm.support.formats import opening


def load(path: PathLike) -> Any:
    """The fit, backtest or study that ``save`` wrote. Opening a file never runs code from it."""
    with opening(path):
        with Path(path).open("rb") as stream:
            is_archive = stream.read(2) == b"PK"
        if is_archive:
            return gathered({name: Backtest(*fields) for name, fields in stored_markets(path)})
        return load_fit(path)
