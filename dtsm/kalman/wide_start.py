"""Smoothed covariances on the dates where the usual recursion cancels.

That recursion takes what later dates teach from the filtered covariance C, and so loses digits as
the square of C. After a wide start, Rauch, Tung and Striebel's step in Joseph's form only adds:

    G = C A′P⁻¹,    V = (I − G A) C (I − G A)′ + G (Q + V₊) G′,    where P = A C A′ + Q.
"""

import numpy as np

from dtsm.kalman.kernels.dated import row_of
from dtsm.kalman.matrices import DatedMatrices, symmetrised
from dtsm.support.arrays import Floats

_CANCELLED = 1e-3
"""A smoothed variance below this share of the filtered one has lost too many digits."""

_WIDE = 1e3
"""A variance is wide from so many times the largest shock's. With a smaller one, the series are
exact or nearly so, and this step would magnify rounding."""

_SINGULAR = 1e-14
"""The least eigenvalue of P's correlations at which it is still inverted."""


def refined(system: DatedMatrices, filtered: Floats, smoothed: Floats) -> Floats:
    """Compute the `smoothed` covariances anew where wide ones cancel, unless P is singular."""
    before = filtered.diagonal(axis1=1, axis2=2)
    after = smoothed.diagonal(axis1=1, axis2=2)
    cancelled = (after < _CANCELLED * before) | (after > (1 + _CANCELLED) * before)
    cancelled &= before > _WIDE * _largest_shock(system)
    identity = np.eye(filtered.shape[1])
    for t in np.flatnonzero(cancelled[:-1].any(axis=1))[::-1].tolist():
        transition = system.transition[row_of(system.transition, t + 1)]
        shock_cov = system.state_cov[row_of(system.state_cov, t + 1)]
        predicted = transition @ filtered[t] @ transition.T + shock_cov
        if _is_regular(predicted):
            gain = np.linalg.solve(predicted, transition @ filtered[t]).T
            kept = identity - gain @ transition
            later = shock_cov + smoothed[t + 1]
            smoothed[t] = symmetrised(kept @ filtered[t] @ kept.T + gain @ later @ gain.T)
    return smoothed


def _largest_shock(system: DatedMatrices) -> float:
    read = system.state_cov[1:] if len(system.state_cov) > 1 else system.state_cov
    return float(read.diagonal(axis1=1, axis2=2).max())


def _is_regular(cov: Floats) -> bool:
    if not (cov.diagonal() > 0).all():
        return False
    deviations = np.sqrt(cov.diagonal())
    return bool(np.linalg.eigvalsh(cov / np.outer(deviations, deviations))[0] > _SINGULAR)
