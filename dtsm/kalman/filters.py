"""What the layers above call: the log-likelihood, its gradient, and the states."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dtsm.kalman.general import GeneralPass
from dtsm.kalman.kernels.backward import backward
from dtsm.kalman.kernels.blocks import Blocks, Observations, pack, unpack
from dtsm.kalman.kernels.collapse import Scratch
from dtsm.kalman.kernels.dated import read_only
from dtsm.kalman.kernels.digest import Digest
from dtsm.kalman.kernels.forward import FILTERED_COV, GAIN, Filtered, forward
from dtsm.kalman.kernels.small import MOST_SPECIALISED, size_of
from dtsm.kalman.matrices import dated, symmetrised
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
    """A filter of one data set, on memory of its own. One object serves one thread.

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
        """Give one date's mean and covariance, from a forward pass alone."""
        means, covs = self.filtered(slice(date, date + 1))
        return means[0], covs[0]

    @abstractmethod
    def states(self) -> States:
        """Give the filtered and smoothed states."""

    @abstractmethod
    def filtered(self, dates: slice) -> tuple[Floats, Floats]:
        """Give the filtered means and covariances of some dates."""

    def linearisation(self) -> tuple[Floats, Floats]:
        """Give the series' intercepts and slopes in the last pass, perhaps by date."""
        return self.blocks.measurement[:, -2], self.blocks.measurement[:, :-2]

    def _filter_all(self) -> None:
        """Make a forward pass. One that fails leaves its memory unwritten."""
        if math.isnan(self.forward()):
            raise EstimationError("The filter fails at these parameters: they have no likelihood.")


class LinearFilter(KalmanFilter):
    """The linear filter, compiled for k states. A `digest` speeds up many passes."""

    def __init__(self, data: Observations, k: int, digest: Digest | None = None) -> None:
        series, dates = data.values.shape
        self.blocks = Blocks.zeros(series, k)
        self.gradients = Blocks.zeros(series, k)
        self._filtered = Filtered(
            predictions=np.empty((dates, k)),
            surprises=np.empty((dates, k)),
            records=np.empty((dates, 4, k, k)),
            sources=np.zeros(dates, dtype=np.int64),
        )
        padded = np.zeros((k, data.padded.shape[1]))
        shared = (data, *self.blocks, size_of(k), self._filtered)
        self._inputs = (*shared, padded)
        self.smoothed = padded[:, :dates]
        self.forward = bound(forward, *shared, digest or Digest(*data), Scratch.of(data, k))
        self.backward = bound(backward, *self._inputs, np.empty((0, k, k)), *self.gradients)

    def states(self) -> States:
        return States(*self.filtered(slice(None)), *self.smooth())

    def filtered(self, dates: slice) -> tuple[Floats, Floats]:
        self._filter_all()
        predictions, surprises, records, sources = self._filtered
        revisions = np.einsum("tij,tj->ti", records[sources[dates], GAIN], surprises[dates])
        return predictions[dates] + revisions, symmetrised(records[sources[dates], FILTERED_COV])

    def smooth(self) -> tuple[Floats, Floats]:
        """Do what `backward` does, and give the smoothed means and covariances."""
        k, dates = self.smoothed.shape
        covs = np.empty((dates, k, k))
        backward(*self._inputs, covs, *self.gradients)
        return self.smoothed.T.copy(), symmetrised(covs)


class GeneralFilter(KalmanFilter):
    """The linear filter for any number of states, on kernels that are compiled once."""

    _pass: GeneralPass

    def __init__(self, data: Observations, k: int) -> None:
        series, dates = data.values.shape
        self.blocks = Blocks.zeros(series, k)
        self.gradients = Blocks.zeros(series, k)
        self.smoothed = np.zeros((k, dates))
        self._y = read_only(data.values.T)

    def forward(self) -> float:
        measurement, state = self.blocks
        finite = np.isfinite(measurement).all() and np.isfinite(state).all()
        if not (finite and measurement[:, -1].min() > 0):
            return math.nan
        self._pass = GeneralPass(dated(unpack(measurement, state)), self._y)
        return self._pass.loglike

    def backward(self) -> None:
        with np.errstate(all="ignore"):  # a search may try parameters that overflow
            pack(self._pass.score(), self.gradients)
        self.smoothed[:] = self._pass.smoothed_means().T

    def states(self) -> States:
        filtered = self.filtered(slice(None))
        self.backward()
        return States(*filtered, *self._pass.smoothed())

    def filtered(self, dates: slice) -> tuple[Floats, Floats]:
        self._filter_all()
        return self._pass.filtered(dates)


def linear_filter(data: Observations, k: int, digest: Digest | None = None) -> KalmanFilter:
    """Give the filter that suits k states. Only one for few states has use for a `digest`."""
    return LinearFilter(data, k, digest) if k <= MOST_SPECIALISED else GeneralFilter(data, k)
