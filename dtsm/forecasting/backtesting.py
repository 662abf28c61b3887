"""Race models against the random walk, out of sample."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack, overload

from dtsm.data.panel import YieldPanel, as_panel, check_scale
from dtsm.data.spacing import DateLike
from dtsm.forecasting.evaluation.random_walk import random_walk
from dtsm.forecasting.record import BacktestRecord
from dtsm.forecasting.result import Backtest
from dtsm.forecasting.run.executors import Executor
from dtsm.forecasting.run.jobs import check_workers, complete
from dtsm.forecasting.run.plan import make_plan
from dtsm.forecasting.run.refits import Question, Segment, stacked
from dtsm.forecasting.run.scheduling import Job
from dtsm.forecasting.study import Study, gathered
from dtsm.models.peers import check_frequency, takes_peers
from dtsm.models.user_models import RANDOM_WALK, check_models, checked_marginals
from dtsm.results.base import BaseFit
from dtsm.support.arrays import Floats
from dtsm.support.checks import known_keys
from dtsm.support.errors import InputError, RefitWarning, warn, within
from dtsm.support.files import PathLike


class _Options(TypedDict, total=False):
    window: int | None
    refit: int
    warm_start: bool | int
    workers: int | None
    executor: Executor | None
    checkpoint: PathLike | None
    progress: bool


@overload
def backtest(
    panel: YieldPanel,
    models: Mapping[str, Any],
    horizons: int | Iterable[int] = ...,
    first_origin: DateLike | None = ...,
    **options: Unpack[_Options],
) -> Backtest: ...


@overload
def backtest(
    panel: Mapping[str, YieldPanel],
    models: Mapping[str, Any],
    horizons: int | Iterable[int] = ...,
    first_origin: DateLike | Mapping[str, DateLike] | None = ...,
    **options: Unpack[_Options],
) -> Study: ...


def backtest(
    panel: YieldPanel | Mapping[str, YieldPanel],
    models: Mapping[str, Any],
    horizons: int | Iterable[int] = (1, 6, 12),
    first_origin: DateLike | Mapping[str, DateLike] | None = None,
    *,
    window: int | None = None,
    refit: int = 1,
    warm_start: bool | int = False,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Backtest | Study:
    """Estimate each model on the dates up to each origin, and forecast from there.

    Parameters
    ----------
    panel
        One panel, which gives a `Backtest`, or a dict of markets, which gives a `Study`.
    models
        Names and models. A model is anything with ``fit(panel)`` whose result has
        ``forecast(horizon)``. "random-walk" is always added. A pooled model, or one whose ``fit``
        has the argument ``peers``, also gets a list of the other markets, cut at the origin.
    horizons
        In periods of the panel.
    first_origin
        The last date of the first window; a month stands for its first date in the panel. By
        default the panel's middle, or the end of the first full rolling window. A dict gives
        each market its own.
    window
        None for an expanding window, or the number of periods in a rolling one.
    refit
        Periods between estimates. In between, new dates are filtered through ``fit.append``; a
        model without it is estimated at every origin, with a warning.
    warm_start
        Search in full only at the first refit and every so many after it (True means 12), and start
        the others from the estimate before. It is quicker, but may end at another maximum, so a
        forecast then also depends on `first_origin`. Only dtsm's own searches are affected.
    workers
        Processes to use. By default all cores, unless the work takes only seconds.
    executor
        A ``concurrent.futures`` executor or a Dask client, in place of `workers`.
    checkpoint
        A file that keeps finished refits, so that a rerun does only what is missing.
    progress
        Whether to show a bar in a terminal or notebook.

    Returns
    -------
    Backtest or Study
        Every forecast, with the methods that score and test them.

    Examples
    --------
    >>> models = {"dns": dtsm.DNS(method="two-step")}
    >>> dtsm.backtest(dtsm.sample_yields(), models, [1, 6], "1986-01", workers=1)
    <Backtest: random-walk, dns; 61 origins; 61 of 61 refits converged>

    References
    ----------
    Diebold and Li (2006).
    """
    check_models(models)
    check_workers(workers, executor)
    panels = _markets(panel)
    plans = {}
    if isinstance(first_origin, Mapping):
        known_keys(first_origin, panels, "first_origin, whose keys name markets")
    for market, each in panels.items():
        origin = first_origin.get(market) if isinstance(first_origin, Mapping) else first_origin
        horizons = list(horizons) if isinstance(horizons, Iterator) else horizons
        with within(f"Market {market!r}") if market else nullcontext():
            plans[market] = make_plan(each, horizons, origin, window, refit, warm_start)
        check_scale(each)
    jobs = []
    for market, plan in plans.items():
        question = _Forecasts(plan.horizons)
        segments = [Segment(origins, [question] * len(origins)) for origins in plan.segments()]
        jobs += [
            Job(market, name, model, plan, list(segments), _peers(model, market, panels))
            for name, model in models.items()
        ]
    done = complete(panels, jobs, workers, executor, checkpoint, progress)
    results = {}
    described = {RANDOM_WALK: "no change"} | {name: _described(models[name]) for name in models}
    for market, plan in plans.items():
        forecasts = {RANDOM_WALK: random_walk(panels[market], plan).packed()}
        outcomes = {}
        for job in jobs:
            if job.market == market:
                outcomes[job.name], answers = done.pop(job)
                forecasts[job.name] = stacked(answers, forecasts[RANDOM_WALK][:, 0].shape)
        record = BacktestRecord(panels[market], plan, described, forecasts, outcomes)
        results[market] = Backtest(record)
        for trouble in record.troubles():
            warn(RefitWarning(f"{market}: {trouble}" if market else trouble))
    return gathered(results)


@dataclass(frozen=True)
class _Forecasts(Question):
    """A packed `Mixture`, horizons by maturities."""

    horizons: tuple[int, ...]

    def answer(self, fit: BaseFit) -> Floats:
        return checked_marginals(fit, self.horizons[-1]).packed()[:, [h - 1 for h in self.horizons]]


def _peers(model: Any, market: str, panels: dict[str, YieldPanel]) -> tuple[str, ...]:
    """The markets that a model learns from, in an order that does not depend on the user's."""
    others = sorted(panels.keys() - {market}) if takes_peers(model) else []
    for name in others:
        with within(f"Market {name!r}, as a peer of {market!r}"):
            check_frequency(panels[name], panels[market])
    return tuple(others)


def _described(model: Any) -> str:
    """A model's repr, or the name of its class if that has no repr of its own."""
    kind: type[object] = type(model)
    return kind.__name__ if kind.__repr__ is object.__repr__ else repr(model)


def _markets(panel: Any) -> dict[str, YieldPanel]:
    """Panels by name. A lone panel has the empty name."""
    if not isinstance(panel, Mapping):
        return {"": as_panel(panel)}
    if not panel or not all(isinstance(name, str) and name.strip() for name in panel):
        raise InputError(f"Markets must be named, as in {{'us': panel}}; got {list(panel)}.")
    return {name: as_panel(each) for name, each in panel.items()}
