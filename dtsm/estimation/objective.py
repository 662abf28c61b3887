"""The likelihood as the optimiser sees it: free parameters only, each on its own scale."""

import math

import numpy as np

from dtsm.components.parameters import SCALES
from dtsm.estimation.likelihood import Likelihood
from dtsm.kalman.kernels.small import whole_lanes
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import bound, kernel

_LOG, _ARTANH = SCALES.index("log"), SCALES.index("artanh")

_RANGES = np.array([(-math.inf, math.inf), (1e-12, math.inf), (-1 + 1e-9, 1 - 1e-9)])
"""The values that each scale can reach."""


class Objective:
    """The negative log-likelihood of a point, which lies between `lower` and `upper`.

    `reach` is the most that one step may change each coordinate. With a `barrier_weight`, the
    point must also be one that the dynamics allow. Their barrier, if any, is added with that
    weight, which is about what it costs a maximum on the edge.

    `evaluate` reads `trial` and writes `gradient`. Both have `size` entries and then zeros, to
    make up whole lanes.
    """

    def __init__(self, likelihood: Likelihood, barrier_weight: float = 0.0) -> None:
        self.likelihood, self.workspace = likelihood, likelihood.workspace()
        self.barrier_weight, structure = barrier_weight, likelihood.structure
        self.free, self.size = structure.free, len(structure.free)
        codes = [SCALES.index(each.scale) for each in structure.parameters]
        scales = np.array(codes, dtype=np.int64)[self.free]
        self._lowest, self._highest = structure.lower.copy(), structure.upper.copy()
        least, most = _RANGES[scales].T
        self._lowest[self.free] = np.maximum(self._lowest[self.free], least)
        self._highest[self.free] = np.minimum(self._highest[self.free], most)
        self._logs, self._artanhs = scales == _LOG, scales == _ARTANH
        self.lower, self.upper = self.point(self._lowest), self.point(self._highest)
        self.reach = np.where(self._logs | self._artanhs, 1.0, np.inf)
        self.evaluations = 0
        # n errors hold information 2n on their log deviation.
        first = structure.noise_part.start
        sizes = structure.noise.pooled(likelihood.counts)[self.free[self.free >= first] - first]
        self.noise_curvatures = 2 * np.maximum(sizes, 1)

        values, score = self.workspace.values, self.workspace.gradient
        self.trial, self.gradient = np.zeros((2, whole_lanes(self.size)))
        self._slopes = np.empty(self.size)
        self._place = bound(
            _place, self.trial, scales, self.free, self._lowest, values, self._slopes
        )
        self._chain = bound(_chain, score, self.free, self._slopes, self.gradient)
        self._dynamics = structure.dynamics
        self._own, self._own_score = values[structure.dynamics_part], score[structure.dynamics_part]

    def evaluate(self, ceiling: float = math.inf) -> float:
        """The value at `trial`. It is NaN, and there is no gradient, where a search may not go.

        The caller will not move to a value above `ceiling`, so the dynamics need not be asked.
        """
        self.evaluations += 1
        self._place()
        value = -self.workspace.score()
        if self.barrier_weight:
            barrier = self._dynamics.barrier(self._own)
            if (barrier or value <= ceiling) and self._dynamics.objection(self._own):
                return math.nan
            if barrier:
                value += self.barrier_weight * barrier[0]
                self._own_score -= self.barrier_weight * barrier[1]
        self._chain()
        return value

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and its gradient."""
        self.trial[: self.size] = point
        return self.evaluate(), self.gradient[: self.size].copy()

    def point(self, values: Floats) -> Floats:
        """The point nearest to parameter values."""
        point: Floats = np.minimum(np.maximum(values, self._lowest), self._highest)[self.free]
        np.log(point, out=point, where=self._logs)
        np.arctanh(point, out=point, where=self._artanhs)
        return point

    def values(self, point: Floats) -> Floats:
        """Parameter values at a point, exactly on their bounds where it is."""
        self.trial[: self.size] = point
        self._place()
        values = self.workspace.values.copy()
        for edge, exact in ((self.lower, self._lowest), (self.upper, self._highest)):
            reached = self.free[point == edge]
            values[reached] = exact[reached]
        return values

    def slopes(self, point: Floats) -> Floats:
        """The derivative of each free parameter in its coordinate."""
        self.values(point)
        return self._slopes.copy()


@kernel
def _place(
    point: Floats, scales: Integers, free: Integers, held: Floats, values: Floats, slopes: Floats
) -> None:
    """Fill in the parameters at a point, and their derivatives in its coordinates."""
    for i in range(len(values)):
        values[i] = held[i]
    for i in range(len(free)):
        value, slope = point[i], 1.0
        if scales[i] == _LOG:
            value = slope = math.exp(value)
        elif scales[i] == _ARTANH:
            value = math.tanh(value)
            slope = 1.0 - value * value
        values[free[i]], slopes[i] = value, slope


@kernel
def _chain(score: Floats, free: Integers, slopes: Floats, gradient: Floats) -> None:
    for i in range(len(free)):
        gradient[i] = -slopes[i] * score[free[i]]
