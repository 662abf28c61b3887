"""The fast paths of a `StateSpace`, on kernels that are compiled for each number of states.

Each gives None for a system that it does not suit, and the general filter then takes over.
"""

import math

import numpy as np

from dtsm.kalman.filters import LinearFilter
from dtsm.kalman.kernels.blocks import lay_out, pack, unpack
from dtsm.kalman.kernels.covariances import positive_diagonal
from dtsm.kalman.kernels.normals import standard_normals
from dtsm.kalman.kernels.precision import eliminate, substitute
from dtsm.kalman.kernels.small import MOST_SPECIALISED, size_of
from dtsm.kalman.matrices import DatedMatrices, dated, symmetrised
from dtsm.support.arrays import Floats, zeroed


class SpecialisedPass:
    """One forward pass of a constant system with positive diagonal noise, like a `GeneralPass`."""

    def __init__(self, system: DatedMatrices, y: Floats) -> None:
        self._system = system
        self._data = lay_out(y)
        self._filter = LinearFilter(self._data, len(system.initial_mean))
        pack(system, self._filter.blocks)
        self.loglike = self._filter.forward()

    def filtered(self) -> tuple[Floats, Floats]:
        """Give the means and covariances of the states given the data up to each date."""
        return self._filter.filtered(slice(None))

    def smoothed(self) -> tuple[Floats, Floats]:
        """Give the means and covariances of the states given all the data."""
        return self._filter.smooth()

    def score(self) -> DatedMatrices:
        """Give the gradient in each matrix.

        The kernel has all but that in H off its diagonal. With the smoothed errors e and the
        smoothed covariances V, Fisher's identity makes that Σ H⁻¹ (e e′ + Z V Z′) H⁻¹ / 2.
        """
        means, covs = self._filter.smooth()
        design, intercept, noise_cov = (each[0] for each in self._system[:3])
        y = self._data.values.T
        starts = self._data.runs[:-1]
        errors = zeroed(y - intercept - means @ design.T) / noise_cov.diagonal()
        weighted = (~np.isnan(y[starts]) / noise_cov.diagonal())[:, :, None] * design
        spread = np.tensordot(weighted @ np.add.reduceat(covs, starts), weighted, ((0, 2), (0, 2)))
        gradient = dated(unpack(*self._filter.gradients))
        d_obs_cov = symmetrised(0.5 * (errors.T @ errors + spread))
        np.fill_diagonal(d_obs_cov, gradient.obs_cov[0].diagonal())
        gradient = gradient._replace(
            obs_cov=d_obs_cov[None],
            state_cov=symmetrised(gradient.state_cov),
            initial_cov=symmetrised(gradient.initial_cov),
        )
        return DatedMatrices(*map(np.array, gradient))


def specialised_pass(system: DatedMatrices, y: Floats) -> SpecialisedPass | None:
    """Filter a small constant system with positive diagonal noise."""
    # With a single date, a single row may be the one that is never read.
    constant = len(y) > 1 and all(len(each) == 1 for each in system[:6])
    if not (constant and _small_and_diagonal(system)):
        return None
    made = SpecialisedPass(system, y)
    return made if math.isfinite(made.loglike) else None


def nearly_exact(system: DatedMatrices) -> bool:
    """Tell whether some noise is so small that `SpecialisedPass.score` would lose its digits."""
    design = system.design[0]
    shocks = (design @ system.state_cov[-1] * design).sum(axis=1)
    return bool((system.obs_cov[0].diagonal() < 1e-5 * shocks).any())


def precision_sample(
    system: DatedMatrices, y: Floats, draws: int, rng: np.random.Generator
) -> Floats | None:
    """Draw the states of a small system with diagonal noise, if no covariance is near singular."""
    if not _small_and_diagonal(system):
        return None
    dates, series = y.shape
    k = len(system.initial_mean)
    size = size_of(k)
    conditionals = np.empty((dates, 2 * k + 1, k))
    if not eliminate(y, *system, size, np.empty((series, k)), conditionals):
        return None
    paths = standard_normals(rng, draws * dates * k).reshape(draws, dates, k)
    substitute(conditionals, size, paths)
    return paths


def _small_and_diagonal(system: DatedMatrices) -> bool:
    return len(system.initial_mean) <= MOST_SPECIALISED and positive_diagonal(system.obs_cov)
