"""Heavy tails: shocks from Student's t, with the covariance that they had before."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.prediction import student
from dtsm.prediction.history import History
from dtsm.prediction.part import Part, Values
from dtsm.prediction.process import Process
from dtsm.prediction.smoothing import MEMORY_YEARS, ages, recent_mean, retention
from dtsm.support.arrays import Floats, zeroed

_NAME = "tails.degrees"
_DEGREES = (4.0, 5.0, 6.0, 8.0, 12.0, 20.0, 50.0)
_WARM_UP = 6
"""Shocks that a variance rests on before it is scored."""


@dataclass(frozen=True)
class StudentTails(Part):
    """The degrees of freedom are the grid point with the highest likelihood."""

    kind = "tails"

    def parameters(self, factors: list[str]) -> list[Parameter]:
        return [Parameter(_NAME, lower=3.0, upper=1e6)]

    def estimate(self, history: History, held: Values) -> Values:
        surprises = history.surprises()
        constant = recent_mean(surprises**2, 1.0)[-1]
        variances = history.variances(surprises) if history.variances else constant
        loglike = partial(discounted_loglike(surprises, history.step), variances)
        return {_NAME: max(_DEGREES, key=loglike)}

    def apply(self, process: Process, history: History, values: Values) -> Process:
        return replace(process, degrees=values[_NAME])


def discounted_loglike(surprises: Floats, step: float) -> Callable[[Floats, float], float]:
    """The log-likelihood of all but the first date's `surprises`, with old dates weighted down,
    as a function of their variances and of the degrees of freedom."""
    known = ~np.isnan(surprises)
    scored = known[1:] & (np.cumsum(known[:-1], axis=0) >= _WARM_UP)
    weights = ages(len(scored), retention(MEMORY_YEARS / step))[:, None] * scored
    outcomes = zeroed(surprises[1:])

    def loglike(variances: Floats, degrees: float) -> float:
        std = np.sqrt(variances + 1e-5 * step)
        return float(np.sum(weights * student.log_density(outcomes, std, degrees)))

    return loglike
