"""Survey forecasts as the real-world expected short rate plus noise (Kim and Orphanides, 2012).

With d for the short rate's loadings, the rate expected h years ahead is d′θ + d′e^−Kh (β − θ). Let
M = [[K, 0], [−d′, 0]]. Then e^−Mh holds e^−Kh, and in its last row the integral of d′e^−Ks up to h.
So a horizon, and the mean over a range, are each a sum of terms w′e^−Mh.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.dynamics.first_order import FirstOrder, add_to_gradient, matrices
from dtsm.components.linalg import exponential
from dtsm.components.measurements.base import Measurement
from dtsm.components.noise import deviation
from dtsm.data.panel import YieldPanel
from dtsm.kalman.kernels.small import (
    Size,
    add_to,
    matrix_at,
    outer,
    put,
    size_of,
    vector_at,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import bound, kernel


class _Terms(NamedTuple):
    """Two terms a survey. A weight of zero fills the second of a single horizon."""

    years: Floats
    weights: Floats
    """w, surveys by 2 by k + 1."""
    drift: Floats
    """M. The kernels write K into it."""
    spare: Floats
    size: Size
    larger: Size


class Surveys(Measurement):
    """`spans` are each series' first and last horizon in years, which may be the same.

    It borrows all of the dynamics' parameters.
    """

    def __init__(
        self,
        spans: Mapping[str, tuple[float, float]],
        short_rate: Floats,
        dynamics: FirstOrder,
        noise_floor: float,
    ) -> None:
        self.names, self.short_rate, self.dynamics = list(spans), short_rate, dynamics
        self.noise = [deviation(f"survey_noise.{name}", noise_floor) for name in spans]
        self.borrowed = [each.name for each in dynamics.parameters]
        self.spans = np.array(list(spans.values()), dtype=float)
        self._weights = np.zeros((len(spans), 2, len(short_rate) + 1))
        for weights, (first, last) in zip(self._weights, self.spans, strict=True):
            if first == last:
                weights[0, :-1] = short_rate
            else:
                weights[:, -1] = np.array([-1, 1]) / (last - first)

    def observed(self, panel: YieldPanel) -> Floats:
        return panel.figures(self.names)

    def _terms(self) -> _Terms:
        k = len(self.short_rate)
        drift = np.zeros((k + 1, k + 1))
        drift[k, :k] = -self.short_rate
        return _Terms(self.spans, self._weights, drift, 0 * drift, size_of(k), size_of(k + 1))

    def block(self, values: Floats) -> Floats:
        block = np.zeros((len(self.names), len(self.short_rate) + 2))
        _fill(np.array(values), self._terms(), block)
        return block

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        inputs = values, self._terms(), block
        return Steps(bound(_fill, *inputs), bound(_pull_back, *inputs, d_block, gradient))


@kernel
def _fill(values: Floats, terms: _Terms, block: Floats) -> None:
    size, larger, k = terms.size, terms.larger, len(terms.size)
    put(terms.drift, 0, matrices(values, size)[0])
    drift = matrix_at(terms.drift, 0, larger)
    for i in range(len(block)):
        row = zero_vector(larger)
        for j in range(2):
            moved, _ = exponential(-terms.years[i, j] * drift, drift, larger)
            row += vector_at(terms.weights, (i, j), larger) @ moved
        put(block, i, row)  # its last entry stands where the intercept goes
        pulled = vector_at(block, i, size) + vector_at(terms.drift, k, size)
        block[i, k] = -(pulled @ vector_at(values, 0, size))


@kernel
def _pull_back(
    values: Floats, terms: _Terms, block: Floats, d_block: Floats, gradient: Floats
) -> None:
    size, larger, k = terms.size, terms.larger, len(terms.size)
    drift, d_drift = matrix_at(terms.drift, 0, larger), zero_matrix(larger, larger)
    for i in range(len(block)):
        d_intercept, d_block[i, k] = d_block[i, k], 0.0
        add_to(
            gradient,
            0,
            -d_intercept * (vector_at(block, i, size) + vector_at(terms.drift, k, size)),
        )
        add_to(d_block, i, -d_intercept * vector_at(values, 0, size))
        for j in range(2):
            d_moved = outer(vector_at(terms.weights, (i, j), larger), vector_at(d_block, i, larger))
            _, slope = exponential(-terms.years[i, j] * drift.T, d_moved, larger)
            d_drift = d_drift - terms.years[i, j] * slope
    put(terms.spare, 0, d_drift)
    add_to_gradient(gradient, matrix_at(terms.spare, 0, size), zero_matrix(size, size), size)
