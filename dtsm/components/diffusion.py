"""The Ornstein-Uhlenbeck process dβ = K (θ − β) dt + Σ dW, and its exact form in discrete time.

Over a step of Δ years, A = exp(−KΔ) and Q = ∫ exp(−Ks) Σ Σ′ exp(−K′s) ds. The integral is linear in
Σ Σ′, so a VAR can also be solved for its K and Σ.
"""

from typing import NamedTuple

import numpy as np

from dtsm.components.linalg import flow, sized
from dtsm.kalman.kernels.small import Size, matrix_at, put, size_of
from dtsm.support.arrays import Floats
from dtsm.support.compiled import kernel
from dtsm.support.errors import EstimationError


class Diffusion(NamedTuple):
    """θ, K per year, and the lower-triangular Σ per root year."""

    mean: Floats
    reversion: Floats
    volatility: Floats


def discretised(reversion: Floats, cov: Floats, steps: Floats | float) -> tuple[Floats, Floats]:
    """A and Q over one step, or over each of an array of steps, given K and Σ Σ′."""
    years = np.array(steps, dtype=float).ravel()
    size = size_of(len(cov))
    transitions, covs = np.empty((2, len(years), *cov.shape))
    inputs = np.array((reversion, cov), dtype=float, order="C")
    sized(_discretise, size, inputs, years, size, transitions, covs)()
    shape = (*np.shape(steps), *cov.shape)
    return transitions.reshape(shape), covs.reshape(shape)


@kernel
def _discretise(
    inputs: Floats, steps: Floats, size: Size, transitions: Floats, covs: Floats
) -> None:
    reversion, cov = matrix_at(inputs, 0, size), matrix_at(inputs, 1, size)
    for n in range(len(steps)):
        transition, shock_cov, _ = flow(-steps[n] * reversion, steps[n] * cov, reversion, size)
        put(transitions, n, transition)
        put(covs, n, shock_cov)


def embedded(mean: Floats, transition: Floats, shock_cov: Floats, step: float) -> Diffusion:
    """The process that has this A and Q over a step."""
    from scipy.linalg import logm

    roots = np.linalg.eigvals(transition)
    if (negative := roots.real[(roots.imag == 0) & (roots.real <= 0)]).size:
        raise EstimationError(
            f"The transition has the eigenvalue {negative[0]:.3g}, and no process in continuous "
            "time has one that is zero or negative."
        )
    reversion = -logm(transition).real / step + 0.0
    # Σ Σ′ is a sum of these symmetric matrices, and Q is the same sum of their integrals.
    rows, columns = np.tril_indices(len(mean))
    basis = np.zeros((len(rows), *transition.shape))
    basis[np.arange(len(rows)), rows, columns] = basis[np.arange(len(rows)), columns, rows] = 1.0
    integrals = np.array([discretised(reversion, each, step)[1][rows, columns] for each in basis])
    cov = np.tensordot(np.linalg.solve(integrals.T, shock_cov[rows, columns]), basis, 1)
    if np.linalg.eigvalsh(cov)[0] <= 0:
        raise EstimationError(
            "The factors' shocks are too closely correlated to come from any process in "
            "continuous time. Try dynamics='independent', or fewer factors."
        )
    return Diffusion(mean, reversion, np.linalg.cholesky(cov))
