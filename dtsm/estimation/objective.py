"""The likelihood as the optimiser sees it: free parameters only, each on its own scale."""

import math

import numpy as np

from dtsm.components.parameters import Scale
from dtsm.estimation.likelihood import Likelihood
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import kernel

_LOG, _FISHER = int(Scale.LOG), int(Scale.FISHER)


class Objective:
    """The negative log-likelihood of a point, which lies between `lower` and `upper`.

    `reach` is the most that one step may change each coordinate.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.smoother = likelihood, likelihood.smoother()
        parameters = likelihood.parameters
        self.free = np.flatnonzero([not each.fixed for each in parameters])
        self._scales = np.array([each.scale for each in parameters], dtype=np.int64)[self.free]
        self._lowest = np.array([each.lower for each in parameters], dtype=float)
        self._highest = np.array([each.upper for each in parameters], dtype=float)
        self.lower, self.upper = self.point(self._lowest), self.point(self._highest)
        self.reach = np.where(self._scales == Scale.LINEAR, np.inf, 1.0)
        self.evaluations = 0
        noise = likelihood.noise  # n errors hold information 2n on their log deviation
        self.first_curvatures = 2 * noise.sizes if noise.parameters else np.empty(0)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and its gradient; the value is NaN where the factors are not stationary."""
        self.evaluations += 1
        values = _values(point, self._scales, self.free, self._lowest)
        loglike, score = self.likelihood.score(values, self.smoother)
        return -loglike, _chain(score, values, self._scales, self.free)

    def point(self, values: Floats) -> Floats:
        """The point nearest to parameter values."""
        point = np.clip(values, self._lowest, self._highest)[self.free]
        np.log(point, out=point, where=self._scales == _LOG)
        return np.arctanh(point, out=point, where=self._scales == _FISHER)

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
