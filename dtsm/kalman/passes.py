"""What the layers above call: the log-likelihood, its gradient, and the states."""

import math
from typing import NamedTuple

import numpy as np

from dtsm.kalman.backward import backward
from dtsm.kalman.forward import FILTERED_COV, forward
from dtsm.kalman.system import Observations
from dtsm.support.arrays import Floats
from dtsm.support.errors import EstimationError

_NOTHING = np.empty((0, 0, 0))
_NO_RECORDS = np.empty((0, 0, 0, 0))
_NO_SOURCES = np.empty(0, dtype=np.int64)


class States(NamedTuple):
    """Means (T by k) and covariances (T by k by k) given the past, and given all dates."""

    filtered: Floats
    filtered_cov: Floats
    smoothed: Floats
    smoothed_cov: Floats


def loglike(data: Observations, measurement: Floats, state: Floats) -> float:
    """The Gaussian log-likelihood of every observation, with its 2π constant."""
    values, runs = data
    size = (0,) * state.shape[1]
    return forward(values, runs, measurement, state, size, _NOTHING, _NO_RECORDS, _NO_SOURCES)


class Smoother:
    """Forward and backward passes over one data set, reusing their memory.

    One smoother serves one thread. ``smoothed`` (k by T) holds the means of the last pass.
    ``arguments`` are the data and memory, for a kernel that makes both passes itself.
    """

    def __init__(self, data: Observations, states: int) -> None:
        dates = data.values.shape[1]
        self._data = data
        self._means = np.empty((dates, 2, states))
        self._records = np.empty((dates, 5, states, states))
        self._sources = np.empty(dates, dtype=np.int64)
        self._kept = ((0,) * states, self._means, self._records, self._sources)
        self.smoothed = np.empty((states, dates))
        self.arguments = (*data, *self._kept, self.smoothed)

    def gradient(
        self, measurement: Floats, state: Floats, smoothed_cov: Floats = _NOTHING
    ) -> tuple[float, Floats, Floats]:
        """The log-likelihood, and its gradients in the two blocks unless it is NaN."""
        arguments = (*self._data, measurement, state, *self._kept)
        loglike = forward(*arguments)
        if math.isnan(loglike):
            return loglike, np.zeros_like(measurement), np.zeros_like(state)
        return loglike, *backward(*arguments, self.smoothed, smoothed_cov)

    def filtered_on(self, date: int, measurement: Floats, state: Floats) -> tuple[Floats, Floats]:
        """One date's mean and covariance, from the forward pass alone."""
        arguments = (*self._data, measurement, state, *self._kept)
        _completed(forward(*arguments))
        return self._means[date, 0].copy(), self._records[self._sources[date], FILTERED_COV].copy()

    def states(self, measurement: Floats, state: Floats) -> States:
        """Filtered and smoothed states."""
        smoothed_cov = np.empty((len(self._sources), *state.shape[1:]))
        _completed(self.gradient(measurement, state, smoothed_cov)[0])
        filtered_cov = self._records[self._sources, FILTERED_COV]
        return States(self._means[:, 0].copy(), filtered_cov, self.smoothed.T.copy(), smoothed_cov)


def _completed(loglike: float) -> None:
    """A pass that fails stops early, and leaves its memory unwritten."""
    if math.isnan(loglike):
        raise EstimationError("The filter fails at these parameters: they have no likelihood.")
