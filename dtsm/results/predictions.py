"""The predictive distribution that a call asks for: at any maturities, or over drawn parameters."""

from collections.abc import Callable, Iterator

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.estimation.draws import draw_values
from dtsm.prediction.forecaster import Forecaster
from dtsm.prediction.predictive.averaged import AveragedPredictive
from dtsm.prediction.predictive.base import Predictive
from dtsm.results.cautions import extrapolated, unlikely_draws
from dtsm.results.specification import Specified
from dtsm.support.arrays import Floats
from dtsm.support.checks import whole_number
from dtsm.support.errors import ExtrapolationWarning, InputError, ModelWarning, warn


def predictive_at(
    forecaster: Forecaster,
    model: Specified,
    panel: YieldPanel,
    years: Floats,
    draws: int | None = None,
    seed: int = 0,
) -> Predictive | AveragedPredictive:
    """At `years`, which include the panel's maturities; averaged over any `draws`."""
    predictive = _widening(forecaster, model, panel, years)
    if draws is None:
        return predictive(forecaster)
    drawn = drawn_forecasters(forecaster, model, draws, seed)
    return AveragedPredictive([predictive(each) for each in drawn])


def _widening(
    forecaster: Forecaster, model: Specified, panel: YieldPanel, years: Floats
) -> Callable[[Forecaster], Predictive]:
    """What gives the predictive distribution at `years`, of these estimates or of a draw."""
    if len(years) == len(panel.maturities):
        return lambda each: each.predictive
    others = np.setdiff1d(years, panel.maturities)
    if caution := extrapolated(others, panel.maturities[forecaster.quoted]):
        warn(ExtrapolationWarning(caution))
    longer = panel.with_maturities(others)  # which refuses any that a panel cannot have
    if forecaster.structure.yields.linear:
        return lambda each: each.predictive_at(years)
    sample = longer.known_on(forecaster.estimate.sample.dates - 1)
    wider = model.resolved_specification.structure(sample)
    return lambda each: each.predictive_under(wider)


def drawn_values(forecaster: Forecaster, model: Specified, count: int, seed: int) -> Floats:
    """Draws by parameters, with a warning if the data reject them."""
    values = draw_values(forecaster.estimate, count, whole_number("seed", seed, 0))
    for caution in unlikely_draws(forecaster.estimate, values):
        warn(ModelWarning(f"{model!r}: {caution}"))
    return values


def drawn_forecasters(
    forecaster: Forecaster, model: Specified, count: int, seed: int
) -> Iterator[Forecaster]:
    """One at each of `count` draws of the parameters."""
    if forecaster.estimate.estimator.direct:
        raise InputError(
            "method='two-step-direct' has other parameters for each horizon than those that can "
            "be drawn. Use 'two-step'."
        )
    count = whole_number("parameter_draws", count)
    return map(forecaster.at, drawn_values(forecaster, model, count, seed))
