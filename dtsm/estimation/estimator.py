"""The interface of an estimator, and the estimate that it gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dtsm.components.parts import Parts
from dtsm.components.pricing import Pricing
from dtsm.components.structure import Structure
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.search import Search
from dtsm.kalman.filters import States
from dtsm.kalman.kernels.blocks import STATE_COV, unpack
from dtsm.kalman.matrices import SystemMatrices
from dtsm.support.arrays import Booleans, Floats, frozen
from dtsm.support.errors import InputError


class Latest(NamedTuple):
    """The last row whose quotes say something of the states, and their distribution then."""

    row: int
    mean: Floats
    cov: Floats


class Path(NamedTuple):
    """The states through time, for a forecast's adjustments to be estimated on.

    `states` are NaN where there are none, and `quotes` are what they were read from. On a date in
    `breaks`, the change from the date before means nothing. `excess_cov` is how much less is
    known of the `latest` states than on a date with a full curve.
    """

    states: Floats
    quotes: Floats
    breaks: Booleans
    latest: Latest
    excess_cov: Floats


class Estimator(ABC):
    """A way to estimate the parameters, and to read the states off the data given those."""

    title: str

    searches: bool
    """Whether it finds the loadings' parameters itself, or needs them settled beforehand."""

    direct = False
    """Whether it forecasts each horizon by a regression of its own, with no one-period step."""

    def check_parts(self, parts: Parts, adjusted: bool) -> None:
        """Refuse parts that it cannot estimate. The model's forecasts may be `adjusted`."""
        return

    @abstractmethod
    def estimate(self, sample: Likelihood, start: Floats | None) -> "Estimate":
        """Estimate the parameters that are not held. A `start` is NaN where nothing is given."""

    @abstractmethod
    def covariance(self, sample: Likelihood, values: Floats) -> Floats:
        """Of the estimates; NaN for one that is held, on a bound or not identified."""

    @abstractmethod
    def influence(self, sample: Likelihood, values: Floats) -> Floats:
        """Dates by parameters: what each date adds to the estimates' error, to first order."""

    @abstractmethod
    def predicted(self, likelihood: Likelihood, values: Floats) -> tuple[Floats, Floats]:
        """The states' means and covariances on each date, as forecast from the date before."""

    @abstractmethod
    def check(self, likelihood: Likelihood, values: Floats) -> None:
        """Refuse values at which there are no states to read."""

    @abstractmethod
    def states(self, likelihood: Likelihood, values: Floats) -> States:
        """On every date."""

    @abstractmethod
    def latest(self, likelihood: Likelihood, values: Floats) -> Latest:
        """Where a forecast starts from."""

    @abstractmethod
    def path(self, likelihood: Likelihood, values: Floats) -> Path:
        """What a forecast's adjustments learn from."""

    def loglike(self, likelihood: Likelihood, values: Floats) -> float:
        """The Gaussian log-likelihood; NaN if `values` have none."""
        return likelihood.workspace().at(values).loglike()

    def thin_end(self, likelihood: Likelihood, values: Floats, on_path: bool) -> str:
        """If the last date's quotes are too few, a caution in words that follow that date.

        Forecasts start from the `path` if `on_path`, and otherwise from `latest`.
        """
        return ""

    def path_shock_cov(self, sample: Likelihood, values: Floats) -> Floats:
        """Q, as it would have been estimated on the `path`."""
        cov: Floats = sample.structure.state_block(values)[STATE_COV]
        return cov


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values for a structure's parameters, and the `sample` that they rest on.

    `given` values came from the user. `search` is None if there was none. If `corrected`,
    the sample has changed since the values were estimated.
    """

    estimator: Estimator
    sample: Likelihood
    values: Floats
    search: Search | None = None
    given: bool = False
    stored_covariance: Floats | None = None
    corrected: bool = False

    @property
    def structure(self) -> Structure:
        return self.sample.structure

    def on(self, sample: Likelihood) -> "Estimate":
        """The same values and covariance, beside a sample that has been corrected."""
        return replace(self, sample=sample, stored_covariance=self.covariance, corrected=True)

    def by_name(self) -> dict[str, float]:
        return dict(zip(self.structure.names, self.values.tolist(), strict=True))

    @cached_property
    def system(self) -> SystemMatrices:
        """Of non-linear yields it has only the linear part; see `pricing`."""
        return unpack(*self.structure.blocks(self.values))

    @cached_property
    def pricing(self) -> Pricing:
        return Pricing(self.structure, self.values, self.system)

    @cached_property
    def covariance(self) -> Floats:
        """Computed when first needed, since most refits of a backtest never need it."""
        if self.stored_covariance is not None:
            return frozen(self.stored_covariance)
        if self.given:
            return frozen(np.full((len(self.values), len(self.values)), np.nan))
        return frozen(self.estimator.covariance(self.sample, self.values))

    @cached_property
    def path_shock_cov(self) -> Floats:
        if self.given:
            return self.system.state_cov
        return self.estimator.path_shock_cov(self.sample, self.values)

    @cached_property
    def influence(self) -> Floats:
        """Dates by parameters: what each date adds to the estimates' error, to first order."""
        if self.given:
            return np.full((self.sample.dates, len(self.values)), np.nan)
        if self.corrected:
            raise InputError(
                "Robust standard errors need the quotes that the model was estimated on, and some "
                "have since been corrected. Estimate it again with fit.model.fit(fit.panel)."
            )
        return self.estimator.influence(self.sample, self.values)

    @property
    def of_dynamics(self) -> Floats:
        """The dynamics' own values."""
        return self.values[self.structure.dynamics_part]
