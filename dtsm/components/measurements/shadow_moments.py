"""The normal distribution of the shadow rate u years ahead, on which a bound's option is valued.

Its mean loads on the states by b(u), and its variance is ∫₀^u ‖Σ′b‖². For yields the mean is AFNS's
forward rate. For surveys it is the real-world one, d′θ + b′(β − θ) with b′ = d′e^−Ku, as in Kim and
Priebsch.
"""

from typing import NamedTuple

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.dynamics.layout import Layout
from dtsm.components.linalg import exponential
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeYields
from dtsm.curves.exposures import (
    Exposure,
    forward_exposure,
    price_exposure,
    pull_back_variances,
    variances,
)
from dtsm.curves.quadrature import Running
from dtsm.curves.shadow import LEAST_VARIANCE
from dtsm.kalman.kernels.small import Size, matrix_at, outer, put, size_of, vector_at, zero_matrix
from dtsm.support.arrays import Floats
from dtsm.support.compiled import kernel


class Normals(NamedTuple):
    """The shadow rate at some nodes: its mean is `exposures` @ β + `offsets`."""

    exposures: Floats
    offsets: Floats
    deviations: Floats

    def flat(self, panels: slice) -> "Normals":
        """Views of some panels, with one row a node."""
        return Normals(*(each[panels].reshape(-1, *each.shape[2:]) for each in self))


def risk_neutral_steps(
    yields: ArbitrageFreeYields,
    nodes: Floats,
    values: Floats,
    gradient: Floats,
    normals: Normals,
    d_normals: Normals,
) -> Steps:
    """From the yields' `values` to the `normals` at the `nodes`, and back."""
    family, rule, k = yields.loadings, Running(nodes, order=3), len(yields.factors)
    forward: Exposure
    price: Exposure
    history: Exposure
    volatility: Floats

    def fill() -> None:
        nonlocal forward, price, history, volatility
        decays, volatility = yields.split(values)
        forward, price = (f(family, decays, nodes) for f in (forward_exposure, price_exposure))
        history = forward_exposure(family, decays, rule.nodes)
        normals.exposures[:, :k], normals.offsets[:] = (
            forward.value,
            -variances(price, volatility) / 200,
        )
        normals.deviations[:] = np.sqrt(
            rule.integrals(variances(history, volatility)) + LEAST_VARIANCE
        )

    def pull_back() -> None:
        d_squares = rule.pull_back(d_normals.deviations / (2 * normals.deviations))
        by_spread = pull_back_variances(history, volatility, d_squares)
        by_convexity = pull_back_variances(price, volatility, -d_normals.offsets / 200)
        by_exposure = (d_normals.exposures[:, :k] * forward.slope).sum(axis=0)
        d_log_decays = by_spread[0] + by_convexity[0] + by_exposure
        yields.add_to_gradient(values, d_log_decays, by_spread[1] + by_convexity[1], gradient)

    return Steps(fill, pull_back)


def real_world_steps(
    layout: Layout,
    short_rate: Floats,
    nodes: Floats,
    values: Floats,
    gradient: Floats,
    normals: Normals,
    d_normals: Normals,
) -> Steps:
    """From the dynamics' `values` to the `normals` at the `nodes`, and back."""
    rule = Running(nodes, order=3)
    years, size = np.concatenate((nodes, rule.nodes)), size_of(len(short_rate))
    loadings = np.empty((len(years), len(short_rate)))
    exposures, history = loadings[: len(nodes)], loadings[len(nodes) :]
    mean: Floats
    reversion: Floats
    volatility: Floats

    def fill() -> None:
        nonlocal mean, reversion, volatility
        mean, reversion, volatility = map(np.array, layout.split(values))
        _fill(reversion, short_rate, years, size, loadings)
        normals.exposures[:], normals.offsets[:] = exposures, (short_rate - exposures) @ mean
        squares = rule.integrals(((history @ volatility) ** 2).sum(axis=1))
        normals.deviations[:] = np.sqrt(squares + LEAST_VARIANCE)

    def pull_back() -> None:
        d_shocks = (
            rule.pull_back(d_normals.deviations / normals.deviations)[:, None]
            * history
            @ volatility
        )
        d_exposures = d_normals.exposures - np.outer(d_normals.offsets, mean)
        d_loadings = np.vstack((d_exposures, d_shocks @ volatility.T))
        d_reversion = np.empty_like(reversion)
        _pull_back(reversion, short_rate, years, size, d_loadings, d_reversion)
        d_mean = d_normals.offsets @ (short_rate - exposures)
        gradient[:] += layout.joined(d_mean, d_reversion, history.T @ d_shocks)

    return Steps(fill, pull_back)


@kernel
def _fill(
    reversion: Floats, short_rate: Floats, years: Floats, size: Size, loadings: Floats
) -> None:
    drift = matrix_at(reversion, 0, size)
    for n in range(len(years)):
        moved, _ = exponential(-years[n] * drift, drift, size)
        put(loadings, n, vector_at(short_rate, 0, size) @ moved)


@kernel
def _pull_back(
    reversion: Floats,
    short_rate: Floats,
    years: Floats,
    size: Size,
    d_loadings: Floats,
    d_reversion: Floats,
) -> None:
    drift, d_drift = matrix_at(reversion, 0, size), zero_matrix(size, size)
    for n in range(len(years)):
        d_moved = outer(vector_at(short_rate, 0, size), vector_at(d_loadings, n, size))
        d_drift = d_drift - years[n] * exponential(-years[n] * drift.T, d_moved, size)[1]
    put(d_reversion, 0, d_drift)
