"""What needs paths or quadrature of a short rate in continuous time, with or without a bound.

The short rate is max(r_L, s), where the shadow rate s is a `ShortRate`. Without a lower bound r_L
it is s itself.
"""

import math
from collections.abc import Iterator

import numpy as np

from dtsm.components.diffusion import discretised
from dtsm.components.measurements.short_rate import ShortRate, with_integral
from dtsm.curves.shadow import mean_rule, option_value
from dtsm.prediction.process import Process
from dtsm.prediction.simulation import paths as sampling
from dtsm.support.arrays import Floats

_FINEST = 1 / 52
"""Years. What a bound adds to the short rate is integrated in steps no longer than this."""

LIFT_OFF_YEARS = 30


def _centre(rate: ShortRate) -> float:
    """The shadow rate where the factors are at their mean."""
    return float(rate.intercept + rate.mean @ rate.loadings)


def _process(start: Floats, step: float, reversion: Floats, cov: Floats) -> Process:
    """The exact discretisation, around a mean of zero and with no quotes."""
    k = len(start)
    transition, shock_cov = discretised(reversion, cov, step)
    return Process(
        design=np.zeros((0, k)),
        intercept=np.zeros(0),
        noise=np.zeros(0),
        transition=transition,
        drift=np.zeros(k),
        impact=np.eye(k),
        mean=start,
        cov=np.zeros((k, k)),
        shock_cov=shock_cov,
        factors=k,
        lasting=k,
    )


def priced_paths(
    rate: ShortRate, today: Floats, bound: float, step: float, horizon: int, count: int, seed: int
) -> Iterator[tuple[Floats, Floats]]:
    """Each horizon's factors and discount factors.

    The shadow rate's integral is exact. What the bound adds takes the trapezoid rule.
    """
    substeps = math.ceil(step / _FINEST - 1e-9) if math.isfinite(bound) else 1
    substep, centre = step / substeps, _centre(rate)
    process = _process(np.append(today - rate.mean, 0), substep, *with_integral(rate))
    future = sampling.states(process, horizon * substeps, count, np.random.default_rng(seed))
    for i, states in enumerate(future):
        gaps, integrals = states[:, :-1], states[:, -1]
        shortfall = np.maximum(bound - centre - gaps @ rate.loadings, 0)
        if i == 0:
            added = shortfall / 2
            continue
        if i % substeps == 0:
            integrals = integrals + (i * centre + added + shortfall / 2) * substep
            yield rate.mean + gaps, np.exp(-integrals / 100)
        added += shortfall


def factor_covariances(rate: ShortRate, years: Floats) -> Floats:
    """Of the factors after each of `years`, given today's."""
    distinct, places = np.unique_inverse(years)
    return discretised(rate.reversion, rate.volatility @ rate.volatility.T, distinct)[1][places]


def expected_mean(rate: ShortRate, factors: Floats, bounds: Floats, years: float) -> Floats:
    """The short rate's mean over the next `years`, from each row of `factors` and its bound."""
    centre, gaps = _centre(rate), factors - rate.mean
    expected: Floats = centre + gaps @ rate.yields([years]).design[0]
    if not np.isfinite(bounds).any():
        return expected
    nodes, weights = mean_rule(0.0, years)
    moments = discretised(rate.reversion, rate.volatility @ rate.volatility.T, nodes.ravel())
    for weight, transition, cov in zip(weights.flat, *moments, strict=True):
        above = centre + gaps @ (rate.loadings @ transition) - bounds
        expected += weight * option_value(above, rate.loadings @ cov @ rate.loadings)
    return expected


def lift_off(
    rate: ShortRate, factors: Floats, levels: Floats, count: int, seed: int
) -> Iterator[Floats]:
    """For each row of `factors`, the years until each path's shadow rate exceeds its level.

    It is looked at monthly, up to `LIFT_OFF_YEARS`. All rows share one set of shocks.
    """
    months, cov = 12 * LIFT_OFF_YEARS, rate.volatility @ rate.volatility.T
    process = _process(np.zeros(len(cov)), 1 / 12, rate.reversion, cov)
    future = sampling.states(process, months, count, np.random.default_rng(seed))
    shocks = np.column_stack([each @ rate.loadings for each in future])
    shocks[:, -1] = math.inf
    pulls = [rate.loadings]
    for _ in range(months):
        pulls.append(pulls[-1] @ process.transition)
    expected = _centre(rate) + (factors - rate.mean) @ np.transpose(pulls)
    for needed in levels[:, None] - expected:
        yield (shocks > needed).argmax(axis=1) / 12 if needed[0] >= 0 else np.zeros(1)
