"""A structure joined to data: from parameters to likelihood and score."""

from functools import cached_property

import numpy as np

from dtsm.components.structure import Structure
from dtsm.data.panel import YieldPanel
from dtsm.estimation.workspace import Workspace
from dtsm.kalman.extended_filter import ExtendedFilter
from dtsm.kalman.filters import KalmanFilter, linear_filter
from dtsm.kalman.kernels.blocks import Observations, extended, lay_out
from dtsm.kalman.kernels.digest import Digest, digest
from dtsm.support.arrays import Floats


class Likelihood:
    """The first series of `data` are yields, at the maturities `years`.

    `covariates` are what non-linear yields depend on besides the states, one a date.
    """

    def __init__(
        self, structure: Structure, data: Observations, years: Floats, covariates: Floats
    ) -> None:
        self.structure = structure
        self.data = data
        self.years = years
        self.covariates = covariates
        self.dates: int = data.values.shape[1]
        self.states = len(structure.dynamics.states)

    @classmethod
    def of(cls, structure: Structure, panel: YieldPanel) -> "Likelihood":
        data = lay_out(structure.observed(panel))
        return cls(structure, data, panel.maturities, structure.covariates(panel))

    def through(self, panel: YieldPanel) -> "Likelihood":
        """The likelihood of a longer panel that starts with this one's dates."""
        if self.structure.parts.further or panel.dated_series:  # earlier figures may be out by now
            return Likelihood.of(self.structure, panel)
        data = extended(self.data, self.structure.observed(panel)[self.dates :])
        return Likelihood(self.structure, data, self.years, self.structure.covariates(panel))

    @property
    def observed(self) -> Floats:
        """Dates by series, with NaN where missing."""
        return self.data.values.T

    @property
    def quotes(self) -> Floats:
        """The yields, dates by maturities."""
        return self.data.values[: len(self.years)].T

    @cached_property
    def counts(self) -> Floats:
        """How often each series is observed."""
        counts: Floats = np.count_nonzero(~np.isnan(self.data.values), axis=1).astype(float)
        return counts

    @cached_property
    def _digest(self) -> Digest:
        return digest(self.data)

    def workspace(self) -> Workspace:
        """The means to evaluate it many times."""
        return Workspace(self.structure, self._filter(many=True))

    def filter_at(self, values: Floats) -> KalmanFilter:
        """The means to make one pass."""
        return Workspace(self.structure, self._filter(many=False)).filter_at(values)

    def _filter(self, many: bool) -> KalmanFilter:
        if yields := self.structure.nonlinear:
            tables = yields.empty_tables()
            return ExtendedFilter(self.data, self.states, yields.kernels, tables, self.covariates)
        return linear_filter(self.data, self.states, self._digest if many else None)
