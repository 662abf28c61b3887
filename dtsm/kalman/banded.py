"""The log-likelihood without a filter, and so without compilation.

Given the data, the whole path of the states is normal, with a block-tridiagonal precision Ω. With
b for its mean, and e and η for the errors and the shocks that b implies,

    −2ℓ = Σ (log 2πH + e²/H) + Σ (log det Q + η′Q⁻¹η) + log det Ω,

where the first state counts as a shock from the initial mean, with the initial covariance for Q.
Leaving a random walk out of that first term gives Durbin and Koopman's diffuse likelihood.
"""

import math

import numpy as np

from dtsm.kalman.kernels.blocks import Observations
from dtsm.kalman.matrices import SystemMatrices
from dtsm.support.arrays import Floats, zeroed

_LEAST_KEPT = 1e-8
"""A pivot that keeps less than this share of its diagonal entry has lost too many digits."""


def banded_loglike(data: Observations, system: SystemMatrices, walks: int) -> float | None:
    """Give the log-likelihood, with a diffuse start for the first `walks` states.

    It is None if Q or Ω is too nearly singular, or too large.
    """
    if not np.isfinite(system.initial_cov).all():
        return math.nan
    try:
        with np.errstate(all="ignore"):
            loglike = _loglike(data, system, walks)
    except ValueError:  # a matrix is not definite, or not finite
        return None
    return loglike if math.isfinite(loglike) else None


def _loglike(data: Observations, system: SystemMatrices, walks: int) -> float:
    from scipy.linalg import cho_solve_banded, cholesky_banded

    design = system.design
    transition = system.transition
    variances = system.obs_cov.diagonal()
    observed = ~np.isnan(data.values.T)
    weights = observed / variances
    centred = zeroed(data.values.T - system.obs_intercept)
    shock_precision, shock_log_det = _inverted(system.state_cov)
    start_precision, start_log_det = _inverted(system.initial_cov[walks:, walks:])
    start_precision = np.pad(start_precision, (walks, 0))

    # Ω b = information.
    own = np.tensordot(weights, design[:, :, None] * design[:, None], 1)
    own[0] += start_precision
    own[1:] += shock_precision
    own[:-1] += transition.T @ shock_precision @ transition
    information = (weights * centred) @ design
    information[0] += start_precision @ system.initial_mean
    information[1:] += shock_precision @ system.state_intercept
    information[:-1] -= transition.T @ shock_precision @ system.state_intercept
    bands = _bands(own, -shock_precision @ transition)
    root = cholesky_banded(bands, lower=True)
    if (root[0] ** 2 < _LEAST_KEPT * bands[0]).any():
        return math.nan
    path = cho_solve_banded((root, True), information.ravel()).reshape(information.shape)

    first = path[0] - system.initial_mean
    shocks = path[1:] - system.state_intercept - path[:-1] @ transition.T
    deviance = (
        observed.sum(axis=0) @ np.log(math.tau * variances)
        + (weights * (centred - path @ design.T) ** 2).sum()
        + (start_log_det + first @ start_precision @ first)
        + (len(shocks) * shock_log_det + (shocks @ shock_precision * shocks).sum())
        + 2 * np.log(root[0]).sum()
    )
    return -0.5 * float(deviance)


def _inverted(cov: Floats) -> tuple[Floats, float]:
    """Give the inverse and the log determinant."""
    root = np.linalg.cholesky(cov)
    whitener = np.linalg.inv(root)
    return whitener.T @ whitener, 2 * np.log(root.diagonal()).sum()


def _bands(own: Floats, below: Floats) -> Floats:
    """Give the diagonals of Ω from the main one down, from each date's block and the one below."""
    dates, k, _ = own.shape
    columns = np.zeros((dates, 3 * k, k))
    columns[:, :k] = own
    columns[:-1, k : 2 * k] = below
    return np.array([columns.diagonal(-i, 1, 2).ravel() for i in range(2 * k)])
