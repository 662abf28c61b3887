"""Volatility that changes with time, and heavy tails.

The shocks' covariance is weight · recent + (1 − weight) · usual: two exponentially weighted means
of their outer products, one quick and one slow. That is a GARCH(1, 1) around a slowly moving level.
"""

import math
from typing import NamedTuple

import numpy as np

from dtsm.prediction import student
from dtsm.prediction.smoothing import ages, kept, recent_mean
from dtsm.prediction.trends import MEMORY_YEARS
from dtsm.support.arrays import Floats

USUAL_YEARS = 4.0
"""The half-life of the slow mean."""

_HALF_LIVES = (2, 3, 5, 8, 12, 20, 32)
"""Of the quick mean, in periods."""

_WEIGHTS = np.array([0.5, 0.7, 0.85, 0.95])
_DEGREES = np.array([4.0, 5, 6, 8, 12, 20, 50])


class Volatility(NamedTuple):
    """A `weight` of 0 stands for constant volatility, and infinite `degrees` for normal tails."""

    keep: float = 1.0
    weight: float = 0.0
    degrees: float = math.inf


def estimate(shocks: Floats, step: float, changing: bool, heavy: bool) -> Volatility:
    """The grid point with the highest likelihood for some yields' shocks, old ones discounted."""
    squares, degrees = shocks**2, _DEGREES if heavy else np.array([math.inf])
    memory = ages(len(shocks) - 1, kept(MEMORY_YEARS / step))[:, None]
    memory = memory * ~np.isnan(shocks[1:]) * (np.cumsum(~np.isnan(shocks[:-1]), axis=0) > 5)

    def loglike(variances: Floats, degrees: float) -> float:
        std = np.sqrt(variances + 1e-5 * step)
        return float(np.sum(memory * student.log_density(np.nan_to_num(shocks[1:]), std, degrees)))

    best, variances = Volatility(), recent_mean(squares, 1.0)[-1]
    if changing:
        usual = recent_mean(squares, kept(USUAL_YEARS / step))[:-1]
        options: dict[Volatility, Floats] = {}
        for keep in map(kept, _HALF_LIVES):
            recent = recent_mean(squares, keep)[:-1]
            options |= {
                Volatility(keep, w): w * recent + (1 - w) * usual for w in _WEIGHTS.tolist()
            }
        middling = degrees[len(degrees) // 2]
        best, variances = max(options.items(), key=lambda option: loglike(option[1], middling))
    return best._replace(degrees=max(degrees.tolist(), key=lambda each: loglike(variances, each)))


def covariance(shocks: Floats, keep: float) -> Floats:
    """The weighted mean outer product. Each series is scaled for the dates that it misses."""
    weights = ages(len(shocks), keep)
    shocks, weights = shocks[weights > 1e-12], weights[weights > 1e-12]
    scaled = np.nan_to_num(shocks) / np.sqrt(np.maximum(weights @ ~np.isnan(shocks), 1e-12))
    return (scaled.T * weights) @ scaled
