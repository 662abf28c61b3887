"""Student's t with a given standard deviation. Infinite degrees of freedom give the normal."""

import math
from typing import Any

import numpy as np
from scipy import special

from dtsm.support.arrays import Floats


def _scale(std: Any, degrees: Any) -> Any:
    return std * np.sqrt(1 - 2 / degrees)


def _by_tails(normal: Any, student: Any, z: Any, degrees: Any) -> Floats:
    """`normal(z)` where the degrees are infinite, and `student(z, degrees)` elsewhere."""
    z, degrees = np.broadcast_arrays(z, degrees)
    result, heavy = np.array(normal(z)), np.isfinite(degrees)
    result[heavy] = student(z[heavy], degrees[heavy])
    return result


def _standard_cdf(z: Any, degrees: Any) -> Floats:
    return _by_tails(special.ndtr, lambda z, n: special.stdtr(n, z), z, degrees)


def _standard_log_density(z: Any, degrees: Any) -> Floats:
    return _by_tails(
        lambda z: -(z**2 + math.log(2 * math.pi)) / 2,
        lambda z, n: -special.betaln(0.5, n / 2) - np.log(n) / 2 - (n + 1) / 2 * np.log1p(z**2 / n),
        z,
        degrees,
    )


def quantile(level: float, std: Any, degrees: Any) -> Floats:
    """The deviation from the mean that is not exceeded with probability `level`."""
    standard = _by_tails(special.ndtri, lambda p, n: special.stdtrit(n, p), level, degrees)
    return standard * _scale(std, degrees)


def cdf(deviation: Floats, std: Floats, degrees: Any) -> Floats:
    """The probability of an outcome at most `deviation` above the mean."""
    with np.errstate(invalid="ignore", divide="ignore"):
        z = np.where((deviation == 0) & (std == 0), 0, deviation / _scale(std, degrees))
    return _standard_cdf(z, degrees)


def log_density(deviation: Floats, std: Floats, degrees: Any) -> Floats:
    """The log of the density, per percent."""
    scale = _scale(std, degrees)
    with np.errstate(invalid="ignore", divide="ignore"):
        return _standard_log_density(deviation / scale, degrees) - np.log(scale)


def crps(deviation: Floats, std: Floats, degrees: Any) -> Floats:
    """The continuous ranked probability score, E|X − y| − E|X − X′| / 2, in closed form."""
    scale = _scale(std, degrees)
    with np.errstate(invalid="ignore", divide="ignore"):
        z = deviation / scale
        tail = (
            2 * np.exp(_standard_log_density(z, degrees)) * (1 + z**2 / degrees) / (1 - 1 / degrees)
        )
        spread = _by_tails(
            lambda z: np.full(z.shape, 1 / math.sqrt(math.pi)),
            lambda _, n: (
                2 * n**0.5 / (n - 1) * special.beta(0.5, n - 0.5) / special.beta(0.5, n / 2) ** 2
            ),
            z,
            degrees,
        )
        value = scale * (z * (2 * _standard_cdf(z, degrees) - 1) + tail - spread)
    return np.where(std == 0, np.abs(deviation), value)
