"""What the layers above call: the log-likelihood, its gradient, and the states."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dtsm.kalman.kernels.backward import backward
from dtsm.kalman.kernels.blocks import Blocks, Observations
from dtsm.kalman.kernels.collapse import Scratch
from dtsm.kalman.kernels.digest import Digest
from dtsm.kalman.kernels.forward import FILTERED_COV, GAIN, Filtered, forward
from dtsm.kalman.kernels.small import size_of
from dtsm.support.arrays import Floats
from dtsm.support.compiled import bound
from dtsm.support.errors import EstimationError


class States(NamedTuple):
    """Means (T by k) and covariances (T by k by k) given the past, and given all dates."""

    filtered: Floats
    filtered_cov: Floats
    smoothed: Floats
    smoothed_cov: Floats


class KalmanFilter(ABC):
    """Passes over one data set, on memory of its own. One object serves one thread.

    Fill `blocks`. Then ``forward()`` gives the Gaussian log-likelihood, with its 2π constant.
    Unless that is NaN, ``backward()`` fills `gradients` and `smoothed`, which is k by T.
    """

    blocks: Blocks
    gradients: Blocks
    smoothed: Floats
    forward: Callable[[], float]
    backward: Callable[[], None]

    tables: Any = None
    """What else the passes read, if the measurement is not linear."""

    def filtered_on(self, date: int) -> tuple[Floats, Floats]:
        """One date's mean and covariance, from a forward pass alone."""
        means, covs = self.filtered(slice(date, date + 1))
        return means[0], covs[0]

    @abstractmethod
    def states(self) -> States:
        """Filtered and smoothed states."""

    @abstractmethod
    def filtered(self, dates: slice) -> tuple[Floats, Floats]:
        """Their means and covariances."""

    def linearisation(self) -> tuple[Floats, Floats]:
        """The series' intercepts and slopes in the last pass, perhaps by date."""
        return self.blocks.measurement[:, -2], self.blocks.measurement[:, :-2]

    def _filter_all(self) -> None:
        """A forward pass. One that fails leaves its memory unwritten."""
        if math.isnan(self.forward()):
            raise EstimationError("The filter fails at these parameters: they have no likelihood.")


class LinearFilter(KalmanFilter):
    """The linear filter's. A `digest` speeds up many passes."""

    def __init__(self, data: Observations, k: int, digest: Digest | None = None) -> None:
        series, dates = data.values.shape
        self.blocks, self.gradients = Blocks.zeros(series, k), Blocks.zeros(series, k)
        self._filtered = Filtered(
            predictions=np.empty((dates, k)),
            surprises=np.empty((dates, k)),
            records=np.empty((dates, 4, k, k)),
            sources=np.zeros(dates, dtype=np.int64),
        )
        scratch, padded = Scratch.of(data, k), np.zeros((k, data.padded.shape[1]))
        shared = (data, *self.blocks, size_of(k), self._filtered)
        self._inputs, self.smoothed = (*shared, padded), padded[:, :dates]
        self.forward = bound(forward, *shared, digest or Digest(*data), scratch)
        self.backward = bound(backward, *self._inputs, np.empty((0, k, k)), *self.gradients)

    def states(self) -> States:
        filtered, filtered_cov = self.filtered(slice(None))
        smoothed_cov = np.empty_like(filtered_cov)
        backward(*self._inputs, smoothed_cov, *self.gradients)
        return States(filtered, filtered_cov, self.smoothed.T.copy(), _symmetric(smoothed_cov))

    def filtered(self, dates: slice) -> tuple[Floats, Floats]:
        self._filter_all()
        predictions, surprises, records, sources = self._filtered
        revisions = np.einsum("tij,tj->ti", records[sources[dates], GAIN], surprises[dates])
        return predictions[dates] + revisions, _symmetric(records[sources[dates], FILTERED_COV])


def _symmetric(covs: Floats) -> Floats:
    """The passes keep them so only to rounding error."""
    return (covs + covs.mT) / 2
