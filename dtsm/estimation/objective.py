"""The likelihood as the optimiser sees it: free parameters only, each on its own scale."""

import math

import numpy as np

from dtsm.components.parameters import Scale
from dtsm.estimation.likelihood import Likelihood
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import kernel

_LOG, _FISHER = int(Scale.LOG), int(Scale.FISHER)

_RANGES = np.array([(-math.inf, math.inf), (1e-12, math.inf), (-1 + 1e-9, 1 - 1e-9)])
"""The values that each scale can reach."""


class Objective:
    """The negative log-likelihood of a point, which lies between `lower` and `upper`.

    `reach` is the most that one step may change each coordinate. With a `barrier_weight`, the
    point must also be one that the dynamics allow. Their barrier, if any, is added with that
    weight, which is about what it costs a maximum on the edge.
    """

    def __init__(self, likelihood: Likelihood, barrier_weight: float = 0.0) -> None:
        self.likelihood, self.smoother = likelihood, likelihood.smoother()
        self.barrier_weight, structure = barrier_weight, likelihood.structure
        self._dynamics, self._own = structure.dynamics, structure.dynamics_part
        self.free = structure.free
        scales = np.array([each.scale for each in structure.parameters], dtype=np.int64)
        self._scales = scales[self.free]
        self._lowest, self._highest = structure.lower.copy(), structure.upper.copy()
        least, most = _RANGES[self._scales].T
        self._lowest[self.free] = np.maximum(self._lowest[self.free], least)
        self._highest[self.free] = np.minimum(self._highest[self.free], most)
        self._logs, self._fishers = self._scales == _LOG, self._scales == _FISHER
        self.lower, self.upper = self.point(self._lowest), self.point(self._highest)
        self.reach = np.where(self._logs | self._fishers, 1.0, np.inf)
        self.evaluations = 0
        # n errors hold information 2n on their log deviation.
        first = structure.noise_part.start
        sizes = structure.noise.pooled(likelihood.counts)[self.free[self.free >= first] - first]
        self.noise_curvatures = 2 * np.maximum(sizes, 1)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and its gradient; the value is NaN where the search may not go."""
        self.evaluations += 1
        values = _values(point, self._scales, self.free, self._lowest)
        own = values[self._own]
        if self.barrier_weight and self._dynamics.objection(own):
            return math.nan, np.zeros(len(point))
        loglike, score = self.likelihood.score(values, self.smoother)
        if self.barrier_weight and (barrier := self._dynamics.barrier(own)):
            loglike -= self.barrier_weight * barrier[0]
            score[self._own] -= self.barrier_weight * barrier[1]
        return -loglike, _chain(score, values, self._scales, self.free)

    def point(self, values: Floats) -> Floats:
        """The point nearest to parameter values."""
        point = np.minimum(np.maximum(values, self._lowest), self._highest)[self.free]
        np.log(point, out=point, where=self._logs)
        return np.arctanh(point, out=point, where=self._fishers)

    def values(self, point: Floats) -> Floats:
        """Parameter values at a point, exactly on their bounds where it is."""
        values = _values(point, self._scales, self.free, self._lowest)
        for bound, exact in ((self.lower, self._lowest), (self.upper, self._highest)):
            reached = self.free[point == bound]
            values[reached] = exact[reached]
        return values

    def slopes(self, point: Floats) -> Floats:
        """The derivative of each free parameter in its coordinate."""
        values = self.values(point)
        return _chain(np.full(len(values), -1.0), values, self._scales, self.free)


@kernel
def _values(point: Floats, scales: Integers, free: Integers, fixed: Floats) -> Floats:
    values = fixed.copy()
    for i in range(len(point)):
        if scales[i] == _LOG:
            values[free[i]] = math.exp(point[i])
        else:
            values[free[i]] = math.tanh(point[i]) if scales[i] == _FISHER else point[i]
    return values


@kernel
def _chain(score: Floats, values: Floats, scales: Integers, free: Integers) -> Floats:
    gradient = np.empty(len(free))
    for i in range(len(free)):
        value = values[free[i]]
        slope = value if scales[i] == _LOG else 1.0 - value**2 if scales[i] == _FISHER else 1.0
        gradient[i] = -slope * score[free[i]]
    return gradient
