"""Heavy tails: shocks from Student's t, with the covariance that they had before."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.adjustments.smoothing import MEMORY_YEARS, ages, retention
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats, average, zeroed

_NAME = "tails.degrees"
_DEGREES = (4.0, 5.0, 6.0, 8.0, 12.0, 20.0, 50.0)
_WARM_UP = 6
"""Shocks that a variance rests on before it is scored."""


@dataclass(frozen=True)
class StudentTails(Adjustment):
    """The degrees of freedom are the grid point with the highest likelihood."""

    kind = "tails"

    def parameters(self, factors: list[str]) -> list[Parameter]:
        return [Parameter(_NAME, lower=3.0, upper=1e6)]

    def estimate(self, history: History, held: Values) -> Values:
        surprises = history.surprises()
        variances = history.variances(surprises) if history.variances else _constant(surprises)
        heights = discounted_loglike(surprises, history.step, variances, np.array(_DEGREES))
        return {_NAME: _DEGREES[heights.argmax()]}

    def apply(self, process: Process, history: History, values: Values) -> Process:
        return replace(process, degrees=values[_NAME])


def _constant(surprises: Floats) -> Floats:
    """The mean square, for each date but the first."""
    return np.tile(zeroed(average(np.square(surprises))), (len(surprises) - 1, 1))


def discounted_loglike(
    surprises: Floats, step: float, variances: Floats, degrees: Floats
) -> Floats:
    """Student's log-likelihood of all but the first date's `surprises`, old dates weighted down.

    It has an entry for each of several `degrees`, or for each of a stack of `variances`. With
    s = (n − 2) v, the log density of e is (n/2) log s − (n + 1)/2 log(s + e²) − log B(½, n/2).
    """
    known = ~np.isnan(surprises)
    scored = known[1:] & (np.cumsum(known[:-1], axis=0) >= _WARM_UP)
    weights = (ages(len(scored), retention(MEMORY_YEARS / step))[:, None] * scored).ravel()
    spreads = (degrees[:, None, None] - 2) * (variances + 1e-5 * step)
    narrow = np.log(spreads).reshape(len(spreads), -1) @ weights
    spreads += np.square(zeroed(surprises[1:]))
    wide = np.log(spreads, out=spreads).reshape(len(spreads), -1) @ weights
    log_betas = [math.lgamma(0.5) + math.lgamma(n / 2) - math.lgamma((n + 1) / 2) for n in degrees]
    loglike: Floats = (
        degrees / 2 * narrow - (degrees + 1) / 2 * wide - np.multiply(log_betas, weights.sum())
    )
    return loglike
