"""Student's t with a given standard deviation. Infinite degrees of freedom give the normal."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy  # which loads scipy.special on first use, and so spares a fit that time

from dtsm.support.arrays import Floats, frozen

_NODES = np.arange(-6.5, 6.6, 0.25)
"""Of the trapezoid rule in u, where z = sinh u. It is good to about one part in a million."""


def _scale(std: Any, degrees: Any) -> Any:
    return std * np.sqrt(1 - 2 / degrees)


def _by_tails(normal: Any, student: Any, z: Any, degrees: Any) -> Floats:
    """`normal(z)` where the degrees are infinite, and `student(z, degrees)` elsewhere."""
    if not np.ndim(degrees):
        values: Floats = student(z, degrees) if math.isfinite(degrees) else normal(z)
        return values
    z, degrees = np.broadcast_arrays(z, degrees)
    result, heavy = np.array(normal(z)), np.isfinite(degrees)
    result[heavy] = student(z[heavy], degrees[heavy])
    return result


def _standard_cdf(z: Any, degrees: Any) -> Floats:
    return _by_tails(scipy.special.ndtr, lambda z, n: scipy.special.stdtr(n, z), z, degrees)


def _standard_log_density(z: Any, degrees: Any) -> Floats:
    return _by_tails(
        lambda z: -(z**2 + math.log(2 * math.pi)) / 2,
        lambda z, n: (
            -scipy.special.betaln(0.5, n / 2) - np.log(n) / 2 - (n + 1) / 2 * np.log1p(z**2 / n)
        ),
        z,
        degrees,
    )


def quantile(level: float, std: Any, degrees: Any) -> Floats:
    """The deviation from the mean that is not exceeded with probability `level`."""
    standard = _by_tails(
        scipy.special.ndtri, lambda p, n: scipy.special.stdtrit(n, p), level, degrees
    )
    deviations: Floats = standard * _scale(std, degrees)
    return deviations


def cdf(deviation: Floats, std: Floats, degrees: Any) -> Floats:
    """The probability of an outcome at most `deviation` above the mean."""
    with np.errstate(invalid="ignore", divide="ignore"):
        z = np.where((deviation == 0) & (std == 0), 0, deviation / _scale(std, degrees))
    return _standard_cdf(z, degrees)


def log_density(deviation: Floats, std: Floats, degrees: Any) -> Floats:
    """The log of the density, per percent."""
    scale = _scale(std, degrees)
    with np.errstate(invalid="ignore", divide="ignore"):
        log_density: Floats = _standard_log_density(deviation / scale, degrees) - np.log(scale)
        return log_density


def mean_distance(deviation: Floats, std: Floats, degrees: Any) -> Floats:
    """E|X − y| for the y that lies `deviation` above the mean."""
    scale = _scale(std, degrees)
    with np.errstate(invalid="ignore", divide="ignore"):
        z = deviation / scale
        density = np.exp(_standard_log_density(z, degrees))
        tail = 2 * density * (1 + z**2 / degrees) / (1 - 1 / degrees)
        distance = scale * (z * (2 * _standard_cdf(z, degrees) - 1) + tail)
    return np.where(std == 0, np.abs(deviation), distance)


def half_spread(std: Floats, degrees: Any) -> Floats:
    """E|X − X′| / 2 for two independent draws."""

    def heavy(scale: Floats, n: Floats) -> Floats:
        betas = scipy.special.beta(0.5, n - 0.5) / scipy.special.beta(0.5, n / 2) ** 2
        spread: Floats = scale * 2 * n**0.5 / (n - 1) * betas
        return spread

    return _by_tails(lambda scale: scale / math.sqrt(math.pi), heavy, _scale(std, degrees), degrees)


def nodes(degrees: Floats) -> tuple[Floats, Floats, Floats]:
    """For expectations at a standard deviation of 1: points, their weights, and the probabilities
    of less. Each is `degrees` by nodes."""
    distinct, rows = np.unique(degrees, return_inverse=True)
    points, weights, ranks = np.stack([*map(_nodes, distinct.tolist())], axis=1)[:, rows]
    return points, weights, ranks


@lru_cache(1024)
def _nodes(degrees: float) -> Floats:
    z = np.sinh(_NODES)
    weights = np.cosh(_NODES) * np.exp(_standard_log_density(z, degrees))
    return frozen([_scale(z, degrees), weights / weights.sum(), _standard_cdf(z, degrees)])
