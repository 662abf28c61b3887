"""What the layers above call of the extended filter. It mirrors ``filters.py``."""

from typing import Any, NamedTuple

import numpy as np

from dtsm.kalman.filters import KalmanFilter, States
from dtsm.kalman.kernels.blocks import STATE_COV, TRANSITION, Blocks, Observations
from dtsm.kalman.kernels.extended import (
    FILTERED,
    FILTERED_COV,
    MOST_PASSES,
    POINT,
    PRECISION,
    PREDICTED,
    Local,
    Table,
    Work,
)
from dtsm.kalman.kernels.extended_score import Gradients
from dtsm.kalman.kernels.small import Size, identity, matrix_at, put, size_of, vector_at
from dtsm.support.arrays import Floats
from dtsm.support.compiled import bound, kernel


class Kernels(NamedTuple):
    """A model's calls of `filter_pass`, `score_pass` and `tabulate`, each without the functions.

    Unless `iterated`, the filter linearises once, at the prediction.
    """

    forward: Any
    backward: Any
    tabulate: Any
    iterated: bool


def tabulated(
    kernels: Kernels, tables: Any, series: int, points: Floats, covariates: Floats | float
) -> tuple[Floats, Floats]:
    """Give n at each row of `points`, and its Jacobian there."""
    count, k = points.shape
    points = np.array(points, dtype=float, order="C")
    results = np.empty((count, series)), np.empty((count, series, k))
    local = Local.zeros(series, k)
    kernels.tabulate(tables, Table(points, np.full(count, covariates), size_of(k), local, *results))
    return results


class ExtendedFilter(KalmanFilter):
    """The filter for non-linear series. Whoever fills the `blocks` fills the `tables` too."""

    def __init__(
        self, data: Observations, k: int, kernels: Kernels, tables: Any, covariates: Floats
    ) -> None:
        series, dates = data.values.shape
        self.blocks = Blocks.zeros(series, k)
        self.gradients = Blocks.zeros(series, k)
        self.tables = tables
        self._kernels = kernels
        self._work = work = Work(
            np.array(data.values.T, order="C"),
            np.array(covariates),
            *self.blocks,
            size=size_of(k),
            passes=MOST_PASSES if kernels.iterated else 1,
            local=Local.zeros(series, k),
            errors=np.empty(series),
            jacobian=np.empty((series, k)),
            weights=np.empty(series),
            vectors=np.empty((dates, 3, k)),
            matrices=np.empty((dates, 2, k, k)),
        )
        self.forward = bound(kernels.forward, tables, work)
        gradients = Gradients(*self.gradients, Local.zeros(series, k))
        self.backward = bound(kernels.backward, tables, work, gradients)

    @property
    def smoothed(self) -> Floats:  # type: ignore[override]
        return self._smoothed()[0].T

    def states(self) -> States:
        return States(*self.filtered(slice(None)), *self._smoothed())

    def filtered(self, dates: slice) -> tuple[Floats, Floats]:
        self._filter_all()
        work = self._work
        return work.vectors[dates, FILTERED].copy(), work.matrices[dates, FILTERED_COV].copy()

    def linearisation(self) -> tuple[Floats, Floats]:
        intercept, design = super().linearisation()
        points = self._work.vectors[:, POINT]
        covariates = self._work.covariates
        added, slopes = tabulated(self._kernels, self.tables, len(design), points, covariates)
        return intercept + added - (slopes @ points[..., None])[..., 0], design + slopes

    def _smoothed(self) -> tuple[Floats, Floats]:
        work = self._work
        means = work.vectors[:, FILTERED].copy()
        covs = work.matrices[:, FILTERED_COV].copy()
        _smooth(work.state, work.vectors, work.matrices, work.size, means, covs)
        return means, covs


@kernel
def _smooth(
    state: Floats, vectors: Floats, matrices: Floats, size: Size, means: Floats, covs: Floats
) -> None:
    """Turn filtered `means` and `covs` into smoothed ones, as Rauch, Tung and Striebel do.

    With G = C A′P⁻¹, the mean is m + G (b₊ − a₊) and the covariance is, as a sum of definite terms,
    (I − G A) C (I − G A)′ + G (Q + V₊) G′.
    """
    transition = matrix_at(state, TRANSITION, size)
    for t in range(len(means) - 2, -1, -1):
        cov = matrix_at(covs, t, size)
        gain = cov @ transition.T @ matrix_at(matrices, (t + 1, PRECISION), size)
        news = vector_at(means, t + 1, size) - vector_at(vectors, (t + 1, PREDICTED), size)
        later = matrix_at(state, STATE_COV, size) + matrix_at(covs, t + 1, size)
        kept = identity(size) - gain @ transition
        cov = kept @ cov @ kept.T + gain @ later @ gain.T
        put(means, t, vector_at(means, t, size) + news @ gain.T)
        put(covs, t, 0.5 * (cov + cov.T))
