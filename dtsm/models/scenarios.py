"""What a fit says of the future beyond its forecast: paths, conditions and responses."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dtsm.models import risk_neutral
from dtsm.models.forecast import Forecast, checked_horizon
from dtsm.prediction import paths as sampling
from dtsm.prediction.conditions import Given, condition
from dtsm.prediction.paths import Simulation, checked_seed
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number, one_of, whole_number
from dtsm.support.errors import InputError

if TYPE_CHECKING:
    from dtsm.models.fit import Fit


def _law(fit: "Fit") -> Process:
    if fit.model.method == "two-step-direct":
        raise InputError(
            "method='two-step-direct' forecasts each horizon apart, so it has no paths. "
            "Use 'two-step'."
        )
    return fit._process


def conditional_forecast(fit: "Fit", horizon: int, given: Given) -> Forecast:
    """See ``Fit.forecast``."""
    process, years = _law(fit), fit.panel.maturities
    means, covs = process.states(horizon)
    (mean, std), conditions = process.observed(means, covs), condition(process, covs, years, given)
    mean = mean + conditions.gain @ conditions.misses(mean)
    std = np.sqrt((std**2 - conditions.explained).clip(0))
    std[conditions.steps, conditions.columns] = 0
    return Forecast(fit.panel._dates[-1], years, mean, std, process.degrees)


def simulate(
    fit: "Fit", horizon: int, paths: int, seed: int | None, measure: str, given: Given | None
) -> Simulation:
    """See ``Fit.simulate``."""
    size = checked_horizon(horizon), whole_number("paths", paths), checked_seed(seed)
    years, k = fit.panel.maturities, len(fit.model._family.loadings)
    if one_of("measure", measure, ("real-world", "risk-neutral")) == "risk-neutral":
        if given is not None:
            raise InputError(
                "Risk-neutral paths cannot be given future yields: prices would change."
            )
        yields, states = sampling.draw(risk_neutral.process(fit), *size, k + 1)
        return Simulation(yields, states[..., :k], np.exp(-states[..., k] / 100), years, size[2])
    process = _law(fit)
    conditions = (
        None if given is None else condition(process, process.states(horizon)[1], years, given)
    )
    yields, factors = sampling.draw(process, *size, k)
    if conditions is not None:
        misses = conditions.misses(yields)
        for step in range(horizon):
            yields[:, step] += misses @ conditions.gain[step].T
            factors[:, step] += misses @ conditions.state_gain[step, :k].T
    return Simulation(yields, factors, None, years, size[2])


def curve_changes(fit: "Fit", horizon: int, paths: int, seed: int) -> Floats:
    """Simulated moves of the curve over a horizon, paths by maturities, to add to today's quotes.

    White pricing errors are left out, so that their vanishing is not taken for a move.
    """
    process = _law(fit)
    future = sampling.states(process, horizon, paths, np.random.default_rng(seed))
    today = last = next(future)
    for last in future:  # noqa: B007
        pass
    moving = (
        slice(None) if fit.model.errors == "persistent" else slice(len(fit.model._family.loadings))
    )
    return (last - today)[:, moving] @ process.design[:, moving].T


def impulse_response(fit: "Fit", horizon: int, size: float | None) -> pd.DataFrame:
    """See ``Fit.impulse_response``."""
    process, names = _law(fit), fit.model._family.factor_names
    if size is None:
        cov = process.shock_cov(0)[: len(names), : len(names)]
        impulses = np.linalg.cholesky(cov + 1e-14 * np.eye(len(names)))
    elif is_number(size):
        impulses = size * np.eye(len(names))
    else:
        raise InputError(f"size must be a number, in percent; got {size!r}.")
    state, responses = process.impact[:, : len(names)] @ impulses, []
    for _ in range(checked_horizon(horizon) + 1):
        responses.append(process.design @ state)
        state = process.transition @ state
    index = pd.MultiIndex.from_product([names, range(horizon + 1)], names=["shock", "horizon"])
    values = np.transpose(responses, (2, 0, 1)).reshape(len(index), -1)
    return pd.DataFrame(values, index, pd.Index(fit.panel.maturities, name="maturity"))
