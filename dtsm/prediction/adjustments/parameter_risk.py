"""An error in the estimated drift, which stays the same along a path."""

from dataclasses import dataclass, replace

import numpy as np

from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.adjustments.smoothing import MEMORY_YEARS, ages
from dtsm.prediction.adjustments.trends import ENDPOINT_YEARS
from dtsm.prediction.process import Process
from dtsm.support.arrays import average


@dataclass(frozen=True)
class ParameterRisk(Adjustment):
    """As in a regression, its covariance is that of a shock times (1 + d²) / n.

    n counts the dates, weighted by age. d² is the mean squared standardised distance of today's
    factors from their centre: the sample mean or, if they are `integrated`, the shifting endpoint.
    """

    integrated: bool
    endpoint_years: float = ENDPOINT_YEARS
    memory_years: float = MEMORY_YEARS

    kind = "parameter_risk"

    @property
    def covers_parameter_error(self) -> bool:
        """Random walks have no drift among their parameters, so draws would leave its error out."""
        return not self.integrated

    def apply(self, process: Process, history: History, values: Values) -> Process:
        factors, estimated, k = history.path.states, history.estimated, process.factors
        if self.integrated:
            distances = history.gaps(self.endpoint_years)
        else:
            distances = factors - average(factors[:estimated])
        variances = np.maximum(average(distances[:estimated] ** 2), 1e-12)
        dates = ages(estimated, history.retention(self.memory_years)).sum()
        leverage = (1 + np.mean(distances[history.path.latest.row] ** 2 / variances)) / dates
        cov, own = process.cov.copy(), history.blocks.drift_error
        cov[own, own] = leverage * process.shock_cov[:k, :k]
        return replace(process, cov=cov)
