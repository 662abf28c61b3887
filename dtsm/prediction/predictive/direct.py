"""Diebold and Li's direct forecasts: β_{t+h} regressed on β_t, for each horizon h apart."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from dtsm.estimation.regression import regress
from dtsm.prediction.conditions import Cell
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.prediction.predictive.base import Marginals, Predictive
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError


@dataclass(frozen=True, eq=False)
class DirectPredictive(Predictive):
    """The regressions run on `factors`, and start from the mean of `process`.

    That is `stale` periods old, if the last dates had too few quotes for factors.
    """

    process: Process
    stale: int
    factors: Floats
    correlated: bool

    def marginals(self, horizon: int, given: list[Cell]) -> Marginals:
        if given:
            self._refuse()
        lags = range(self.stale + 1, self.stale + horizon + 1)
        lines = [regress(self.factors, lag, self.correlated) for lag in lags]
        means = np.array([each.intercept + each.transition @ self.process.mean for each in lines])
        quotes = self.process.observed(means, np.array([each.cov for each in lines]))
        return Marginals(Mixture.single(*quotes), means)

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise InputError(
            "method='two-step-direct' forecasts each horizon apart, so it has no paths. "
            "Use 'two-step'."
        )

    paths = steps = curve_changes = curve_paths = responses = _refuse  # type: ignore[assignment]
