"""Opening what dtsm has saved."""

from pathlib import Path

from dtsm.forecasting.result import Backtest
from dtsm.forecasting.storage import stored_markets
from dtsm.forecasting.study import Study, gathered
from dtsm.models.benchmarks import BenchmarkFit
from dtsm.models.combination import CombinedFit
from dtsm.results.fit import Fit
from dtsm.storage.fits import load_fit
from dtsm.support.files import PathLike
from dtsm.support.formats import opening


def load(path: PathLike) -> Fit | CombinedFit | BenchmarkFit | Backtest | Study:
    """Open what ``save`` wrote, in this release or an earlier one. It never runs code from a file.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Fit, Backtest or Study
        What was saved. That may also be the fit of a `Combination` or of a `Benchmark`.

    Examples
    --------
    >>> dtsm.DNS(method="two-step").fit(dtsm.sample_yields()).save("fit.json")
    >>> dtsm.load("fit.json").model
    DNS(method='two-step')
    """
    with opening(path):
        with Path(path).open("rb") as stream:
            is_archive = stream.read(2) == b"PK"
        if is_archive:
            return gathered({name: Backtest(*fields) for name, fields in stored_markets(path)})
        return load_fit(path)
