"""What yields with a pricing measure give: term premia and, under a lower bound, a lift-off."""

import math

import numpy as np

from dtsm.components.measurements.short_rate import ShortRate
from dtsm.prediction.forecaster import Forecaster
from dtsm.prediction.simulation import short_rate
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError, NotAvailable, quietly
from dtsm.support.memory import check_memory

_CONSISTENT = 1e-4
"""Percent. The most by which quadrature may set yields apart from those of their measure."""


def pricing_measure(forecaster: Forecaster) -> ShortRate | None:
    """The short rate that the yields declare, which must be the one that gives them."""
    yields, values = forecaster.structure.yields, forecaster.estimate.values
    if (measure := yields.pricing_measure(forecaster.structure.of_yields(values))) is None:
        return None
    system, k = forecaster.estimate.system, len(yields.factors)
    design, intercept = measure.yields(years := forecaster.likelihood.years)
    if design.shape[1] != k or not (
        np.allclose(design, system.design[: len(years), :k], 0, _CONSISTENT)
        and np.allclose(intercept, system.obs_intercept[: len(years)], 0, _CONSISTENT)
    ):
        raise InputError(
            f"The yields of {type(yields).__name__}.equation_at are not those of its "
            "pricing_measure. Mend one, or leave out equation_at."
        )
    return measure


def required_measure(forecaster: Forecaster, model: object) -> ShortRate:
    """The `pricing_measure`, or an error that names the `model`."""
    if (measure := pricing_measure(forecaster)) is None:
        raise InputError(
            "Only AFNS, and yields that give a pricing_measure, have a risk-neutral measure and "
            f"term premia; got {model!r}."
        )
    return measure


def lower_bounds(forecaster: Forecaster) -> Floats:
    """The short rate's bound on each date, which is −∞ if there is none."""
    covariates = forecaster.likelihood.covariates
    return np.broadcast_to(forecaster.estimate.pricing.floor(covariates), len(covariates))


def is_bounded(forecaster: Forecaster) -> bool:
    return bool(forecaster.estimate.pricing.floor(0.0) > -math.inf)


def yield_at_origin(forecaster: Forecaster, years: float) -> float:
    """The yield without a bound where all factors are zero. It may warn of extrapolation."""
    structure = forecaster.structure
    values, origin = (
        structure.of_yields(forecaster.estimate.values),
        np.zeros(len(structure.yields.factors)),
    )
    return float(structure.yields.curve(values, origin).zero(years))


def _check_adjustments(forecaster: Forecaster) -> None:
    for each in forecaster.second_stage.adjustments:
        if each.against_premia:
            raise InputError(each.against_premia)


def _expected_short_rate(forecaster: Forecaster, neutral: ShortRate, years: float) -> Floats:
    """Its real-world mean over the next `years`, from each date's smoothed states."""
    states, layout = forecaster.states.smoothed, forecaster.structure.dynamics.layout
    if is_bounded(forecaster) or (layout and layout.continuous):
        real = _real_world(forecaster, neutral)
        return short_rate.expected_mean(real, states, lower_bounds(forecaster), years)
    # Dynamics in discrete time need have no counterpart in continuous time, so their expected rates
    # on the panel's dates are joined by straight lines.
    _check_adjustments(forecaster)
    system, periods = forecaster.estimate.system, years / forecaster.step
    loadings = np.pad(neutral.loadings, (0, states.shape[1] - len(neutral.loadings)))
    rule = np.append(loadings, neutral.intercept)  # on the states and a constant
    step = np.eye(len(rule))
    step[:-1] = np.column_stack((system.transition, system.state_intercept))
    total = np.zeros(len(rule))
    for period in range(math.ceil(periods)):
        share, following = min(periods - period, 1.0), rule @ step
        total += share * (rule + share / 2 * (following - rule))
        rule = following
    expected: Floats = (states @ total[:-1] + total[-1]) / periods
    return expected


def _real_world(forecaster: Forecaster, neutral: ShortRate) -> ShortRate:
    """The same short rate, with all the states moving as the dynamics say."""
    _check_adjustments(forecaster)
    diffusion = forecaster.structure.dynamics.diffusion(forecaster.estimate.of_dynamics)
    loadings = np.pad(neutral.loadings, (0, len(diffusion.mean) - len(neutral.loadings)))
    return ShortRate(loadings, *diffusion, neutral.intercept)


def decomposition(forecaster: Forecaster, neutral: ShortRate, years: float) -> dict[str, Floats]:
    """The columns of ``Fit.decompose``."""
    bounds = lower_bounds(forecaster)
    if not years:
        raise InputError("A term premium needs a maturity above zero.")
    states, estimate = forecaster.states.smoothed, forecaster.estimate
    factors = states[:, : len(neutral.loadings)]
    expected = _expected_short_rate(forecaster, neutral, years)
    priced = short_rate.expected_mean(neutral, factors, bounds, years)
    fitted = yield_at_origin(forecaster, years) + factors @ neutral.yields([years]).design[0]
    if not estimate.pricing.linear:
        dates = zip(states, forecaster.likelihood.covariates, strict=True)
        with quietly():
            curves = (estimate.structure.curve(estimate.values, *each) for each in dates)
            fitted = np.array([curve.zero(years) for curve in curves])
    return {
        "yield": fitted,
        "expected_short_rate": expected,
        "term_premium": priced - expected,
        "convexity": fitted - priced,
    }


def shadow_measure(forecaster: Forecaster, model: object) -> ShortRate:
    """The pricing measure of a `model` that must have a lower bound."""
    if not is_bounded(forecaster):
        raise NotAvailable(
            "A shadow rate and a lift-off need a lower bound, as in AFNS(lower_bound=0.0); "
            f"got {model!r}."
        )
    return required_measure(forecaster, model)


def shadow_rates(forecaster: Forecaster, neutral: ShortRate) -> tuple[Floats, Floats]:
    """The filtered shadow rate on each date, and its standard deviation."""
    states, loadings = forecaster.states, neutral.loadings
    k = len(loadings)
    variances = states.filtered_cov[:, :k, :k] @ loadings @ loadings
    return neutral.intercept + states.filtered[:, :k] @ loadings, np.sqrt(variances.clip(0))


def lift_off(
    forecaster: Forecaster, neutral: ShortRate, margin: float, count: int, seed: int
) -> Floats:
    """Dates by the mean, the median and the 10% and 90% quantiles of the years until lift-off."""
    real, levels = _real_world(forecaster, neutral), lower_bounds(forecaster) + margin
    check_memory(8 * 800 * count, f"{count:,} paths")
    waits = short_rate.lift_off(real, forecaster.states.filtered, levels, count, seed)
    return np.array([[each.mean(), *np.quantile(each, [0.5, 0.1, 0.9])] for each in waits])
