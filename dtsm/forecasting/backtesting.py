"""Race models against the random walk, out of sample."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, nullcontext
from typing import Any

from dtsm.data.panel import YieldPanel, as_panel, check_scale
from dtsm.data.spacing import DateLike
from dtsm.forecasting.entrants import check_models
from dtsm.forecasting.result import assemble
from dtsm.forecasting.run.checkpoint import Checkpoint
from dtsm.forecasting.run.plan import make_plan
from dtsm.forecasting.run.progress import progress_bar
from dtsm.forecasting.run.refits import one_thread
from dtsm.forecasting.run.scheduling import Job, run_jobs
from dtsm.forecasting.study import gathered
from dtsm.support.checks import known_keys, whole_number
from dtsm.support.errors import InputError, RefitWarning, warn, within
from dtsm.support.files import PathLike


def backtest(
    panel: YieldPanel | Mapping[str, YieldPanel],
    models: Mapping[str, Any],
    horizons: int | Iterable[int] = (1, 6, 12),
    first_origin: DateLike | Mapping[str, DateLike] | None = None,
    *,
    window: int | None = None,
    refit: int = 1,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Any:
    """Estimate each model on the dates up to each origin, and forecast from there.

    Parameters
    ----------
    panel
        One panel, which gives a `Backtest`, or a dict of markets, which gives a `Study`.
    models
        Names and models. A model is anything with ``fit(panel)`` whose result has
        ``forecast(horizon)``. "random-walk" is always added.
    horizons
        In periods of the panel.
    first_origin
        The last date of the first window; a month stands for its first date in the panel. By
        default the panel's middle, or the end of the first full rolling window. A dict gives
        each market its own.
    window
        None for an expanding window, or the number of periods in a rolling one.
    refit
        Periods between estimates. In between, new dates are filtered through ``fit.append``.
    workers
        Processes to use. By default all cores, unless the work takes only seconds.
    executor
        A ``concurrent.futures`` executor or a Dask client, in place of `workers`.
    checkpoint
        A file that keeps finished refits, so that a rerun does only what is missing.
    progress
        Whether to show a bar in a terminal or notebook.
    """
    check_models(models)
    _check_workers(workers, executor)
    panels, plans = _markets(panel), {}
    if isinstance(first_origin, Mapping):
        known_keys(first_origin, panels, "first_origin, whose keys name markets")
    for market, each in panels.items():
        origin = first_origin.get(market) if isinstance(first_origin, Mapping) else first_origin
        horizons = list(horizons) if isinstance(horizons, Iterator) else horizons
        with within(f"Market {market!r}") if market else nullcontext():
            plans[market] = make_plan(each, horizons, origin, window, refit)
        check_scale(each, depth=1)
    jobs = [
        Job(market, name, model, plan, plan.spells())
        for market, plan in plans.items()
        for name, model in models.items()
    ]
    stored = None if checkpoint is None else Checkpoint(checkpoint, panels, jobs)
    done = {job: stored.restore(job) if stored else [] for job in jobs}
    with (
        one_thread(),
        progress_bar(sum(len(job.spells) for job in jobs), progress) as advance,
        closing(run_jobs(panels, jobs, workers, executor)) as finished,
    ):
        for job, refits in finished:
            if stored:
                stored.store(job, refits)
            done[job] += refits
            advance(len(refits))
    results = {}
    for market, plan in plans.items():
        own = {job.name: done[job] for job in jobs if job.market == market}
        results[market] = assemble(panels[market], plan, models, own)
        for trouble in results[market]._troubles():
            warn(RefitWarning(f"{market}: {trouble}" if market else trouble))
    return gathered(results)


def _markets(panel: Any) -> dict[str, YieldPanel]:
    """Panels by name. A lone panel has the empty name."""
    if not isinstance(panel, Mapping):
        return {"": as_panel(panel)}
    if not panel or not all(isinstance(name, str) and name.strip() for name in panel):
        raise InputError(f"Markets must be named, as in {{'us': panel}}; got {list(panel)}.")
    return {name: as_panel(each) for name, each in panel.items()}


def _check_workers(workers: Any, executor: Any) -> None:
    if workers is not None:
        whole_number("workers", workers)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must have a submit method, as executors do; got {executor!r}.")
    if executor is not None and workers is not None:
        raise InputError("Give workers or executor, not both: an executor has its own workers.")
