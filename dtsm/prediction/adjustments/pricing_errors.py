"""Pricing errors that persist: e_{t+1} = ρ e_t + u_{t+1}, with one ρ for all maturities."""

from dataclasses import dataclass, replace

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.adjustments.smoothing import (
    MEMORY_YEARS,
    ages,
    carried_forward,
    covariance,
    recent_mean,
)
from dtsm.prediction.process import Process
from dtsm.support.arrays import where_both

_PERSISTENCE = "errors.carry"
_VARIANCE_YEARS = 0.5


@dataclass(frozen=True)
class PersistentErrors(Adjustment):
    """u has its covariance in the sample. The distribution of the factors stays the model's."""

    kind, moves_mean = "errors", True

    def parameters(self, factors: list[str]) -> list[Parameter]:
        return [Parameter(_PERSISTENCE, lower=0.0, upper=1.0)]

    def estimate(self, history: History, held: Values) -> Values:
        """Pooled least squares, with turbulent and old dates weighted down."""
        earlier, later = where_both(history.errors[:-1], history.errors[1:], 0.0)
        squared_moves = ((later - earlier) ** 2).mean(axis=1)
        variances = recent_mean(squared_moves, history.retention(_VARIANCE_YEARS))
        weights = ages(len(later), history.retention(MEMORY_YEARS))
        weights /= variances + 1e-4 * history.step
        squares, crosses = (weights @ (earlier * each).sum(axis=1) for each in (earlier, later))
        return {_PERSISTENCE: float(np.clip(crosses / max(squares, 1e-300), 0, 1))}

    def remainder(self, history: History, values: Values) -> History:
        shocks = -values[_PERSISTENCE] * history.errors[:-1]
        shocks += history.error_shocks
        return replace(history, error_shocks=shocks)

    def apply(self, process: Process, history: History, values: Values) -> Process:
        errors, k, persistence = history.blocks.errors, process.factors, values[_PERSISTENCE]
        transition, mean = process.transition.copy(), process.mean.copy()
        shock_cov = process.shock_cov.copy()
        transition[errors, errors] = persistence * np.eye(len(process.design))
        mean[errors] = carried_forward(history.errors[: history.path.latest.row + 1], persistence)
        if not history.variances:  # which would set the whole covariance
            shock_cov[k:, k:] = covariance(history.error_shocks[: history.estimated - 1], 1.0)
        return replace(
            process, transition=transition, mean=mean, shock_cov=shock_cov, lasting=len(mean)
        )
