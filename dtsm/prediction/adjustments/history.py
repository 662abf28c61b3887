"""What a forecast's adjustments learn from: the path of k factors and of N pricing errors."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from dtsm.estimation.estimator import Estimate, Path
from dtsm.estimation.likelihood import Likelihood
from dtsm.kalman.matrices import SystemMatrices, leading_series
from dtsm.prediction.adjustments.smoothing import discounted, retention
from dtsm.support.arrays import Booleans, Floats, spread_over, zeroed


class Blocks(NamedTuple):
    """Where things stand in the state of a process with adjustments: k of each, then the N errors.

    There are k gaps for each of the drift's half-lives.
    """

    factors: slice
    changes: slice
    gaps: slice
    drift_error: slice
    errors: slice


class Market(NamedTuple):
    """Maturities and quotes at the panel's spacing, which end `ended_years` before its own."""

    years: Floats
    quotes: Floats
    ended_years: float


def changes_of(factors: Floats, breaks: Booleans) -> Floats:
    """Into each date; NaN on the first, and where there is a break."""
    return np.where(breaks[:, None], np.nan, np.diff(factors, axis=0, prepend=np.nan))


def gaps_of(changes: Floats, keep: float) -> Floats:
    """Series less their exponentially weighted mean, from their changes: g′ = a (g + Δ′)."""
    return keep * discounted(zeroed(changes), keep)


@dataclass(frozen=True, eq=False)
class History:
    """Arrays run along the dates, and are NaN where unknown.

    Attributes
    ----------
    estimate, system, step
        The first stage, its system for the yields as linearised today, and the period in years.
    quotes
        As they were given. Those of `path` may have had their gaps bridged.
    changes, errors
        The factors' change into each date, and the quotes less the fitted curve.
    factor_shocks, error_shocks
        What earlier adjustments leave unexplained of the factors and errors, from the second date.
    variances
        From `surprises` to what was expected of their squares; None while that is constant.
    peers
        Other markets, while a pooled drift is estimated.
    gap_sets
        How many half-lives the drift takes gaps at.
    butterflies
        Whether the `surprises` include those.
    """

    estimate: Estimate
    system: SystemMatrices
    step: float
    path: Path
    quotes: Floats
    changes: Floats
    errors: Floats
    factor_shocks: Floats
    error_shocks: Floats
    variances: Callable[[Floats], Floats] | None = None
    peers: tuple[Market, ...] = ()
    gap_sets: int = 1
    butterflies: bool = False
    _gaps: dict[float, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, estimate: Estimate, likelihood: Likelihood, step: float) -> "History":
        """With no adjustment applied yet, on all the dates of `likelihood`."""
        path, pricing = estimate.estimator.path(likelihood, estimate.values), estimate.pricing
        today = pricing.system_at(path.latest.mean, likelihood.covariates[-1])
        system, factors = leading_series(today, len(likelihood.years)), path.states
        changes = changes_of(factors, path.breaks)
        errors = pricing.yields(factors, likelihood.covariates)
        np.subtract(path.quotes, errors, out=errors)  # in place, since a daily panel is large
        expected = system.state_intercept + factors[:-1] @ system.transition.T
        unknown = np.isnan(changes[1:, :1])
        factor_shocks = np.where(unknown, np.nan, factors[1:] - expected)
        error_shocks = np.where(unknown, np.nan, errors[1:])
        series = likelihood.quotes, changes, errors, factor_shocks, error_shocks
        return cls(estimate, system, step, path, *series)

    @property
    def names(self) -> list[str]:
        return list(self.estimate.structure.dynamics.states)

    @property
    def years(self) -> Floats:
        return self.estimate.sample.years

    @property
    def estimated(self) -> int:
        """How many of the dates the estimates rest on; the others were appended."""
        return self.estimate.sample.dates

    @property
    def blocks(self) -> Blocks:
        k = len(self.names)
        edges = [*accumulate((0, k, k, self.gap_sets * k, k, len(self.years)))]
        return Blocks(*map(slice, edges, edges[1:]))

    @property
    def quoted(self) -> Booleans:
        """Which maturities ever have a pricing error."""
        return ~np.isnan(self.errors).all(axis=0)

    def retention(self, half_life_years: float) -> float:
        """The share of its weight that a date keeps each period."""
        return retention(half_life_years / self.step)

    def gaps(self, half_life_years: float) -> Floats:
        """The factors less their exponentially weighted mean."""
        if half_life_years not in self._gaps:
            self._gaps[half_life_years] = gaps_of(self.changes, self.retention(half_life_years))
        return self._gaps[half_life_years]

    def short_slope(self) -> Floats:
        """How far each factor raises the three-month yield over the instantaneous one."""
        structure, ends = self.estimate.structure, np.array([1e-12, 0.25])
        design, _ = structure.yields.equation_at(structure.of_yields(self.estimate.values), ends)
        slopes = np.zeros(len(self.names))
        slopes[: len(structure.yields.factors)] = np.diff(design, axis=0)[0]
        return slopes.round(15)

    def surprises(self) -> Floats:
        """The shocks of up to four yields, from the shortest to the longest; and of any
        `butterflies` of three neighbours among them."""
        few = spread_over(np.flatnonzero(self.quoted), 4)
        shocks = self.factor_shocks @ self.system.design[few].T + self.error_shocks[:, few]
        return np.hstack((shocks, np.diff(shocks, 2))) if self.butterflies else shocks

    def state_cov(self, factor_cov: Floats) -> Floats:
        """The covariance of the whole state today, given that of the factors.

        Today's quotes are known, so their pricing errors offset any error in the factors.
        """
        blocks, seen = self.blocks, ~np.isnan(self.errors[self.path.latest.row])
        effect = np.eye(blocks.errors.stop, len(self.names))
        effect[blocks.errors] = -self.system.design * seen[:, None]
        return effect @ factor_cov @ effect.T
