"""Fixed points and weights for expectations over a normal or a Student vector."""

import math
from functools import lru_cache

import numpy as np
import scipy

from dtsm.support.arrays import Floats, frozen

_SPREAD = 1.3
"""The points are drawn this much too wide and weighted back, so that they reach into the tails."""


@lru_cache
def standard_points(size: int, degrees: float, power: int = 11) -> tuple[Floats, Floats]:
    """2^power Sobol points and their mirror images, with a mean of 0 and a covariance of I."""
    corners = scipy.stats.qmc.Sobol(size + 1, scramble=False).random_base2(power)
    uniform = corners + 0.5 / len(corners)
    points = _SPREAD * scipy.special.ndtri(uniform[:, :size])
    weights = np.exp(-0.5 * (1 - _SPREAD**-2) * (points**2).sum(axis=1))
    if math.isfinite(degrees):
        points /= np.sqrt(scipy.special.chdtri(degrees, uniform[:, size:]))
    points, weights = np.vstack((points, -points)), np.tile(weights / (2 * weights.sum()), 2)
    root = np.linalg.cholesky(points.T * weights @ points)
    return frozen(np.linalg.solve(root, points.T).T), frozen(weights)


def loadings_on_points(cov: Floats, size: int) -> Floats:
    """The L for which mean + L z is a state's expectation given its first `size` entries.

    z is standard, and its first entry moves those the most.
    """
    variances, axes = np.linalg.eigh(cov[:size, :size])
    scales = np.where(variances > 1e-14 * variances[-1], np.maximum(variances, 1e-300) ** -0.5, 0.0)
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(size)])  # the same on any machine
    root: Floats = (cov[:, :size] @ axes * scales)[:, ::-1]
    return root
