"""Opening what dtsm has saved."""

from pathlib import Path

from dtsm.forecasting.result import Backtest
from dtsm.forecasting.storage import stored_records
from dtsm.forecasting.study import Study, gathered
from dtsm.models.base import Model
from dtsm.models.benchmarks import BenchmarkFit
from dtsm.models.combination import CombinedFit
from dtsm.results.fit import Fit
from dtsm.storage.fits import read_fit
from dtsm.support.errors import InputError
from dtsm.support.files import PathLike
from dtsm.support.formats import opening


def load(path: PathLike) -> Fit[Model] | CombinedFit | BenchmarkFit | Backtest | Study:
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
            return gathered({name: Backtest(record) for name, record in stored_records(path)})
        return read_fit(path)


def load_fit(path: PathLike) -> Fit[Model]:
    """`load` for a file that must hold one factor model's fit, so that its type is known.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Fit
        Anything else in the file is an error.

    Examples
    --------
    >>> dtsm.DNS(method="two-step").fit(dtsm.sample_yields()).save("fit.json")
    >>> dtsm.load_fit("fit.json").nobs
    531
    """
    if not isinstance(stored := load(path), Fit):
        raise InputError(
            f"{path} holds a {type(stored).__name__}, and not the fit of one factor model. Open it "
            "with dtsm.load."
        )
    return stored
