"""Drifts for integrated factors: Δβ_{t+1} = on_change Δβ_t + on_gap g_t + η_{t+1}.

The gap g is the factors' distance from a shifting endpoint, their exponentially weighted mean.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.components.parts import Parts
from dtsm.estimation.regression import pseudo_inverse
from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.adjustments.smoothing import MEMORY_YEARS, ages, recent_mean, retention
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats, zeroed
from dtsm.support.errors import InputError

ENDPOINT_YEARS = 2.0
"""The half-life of the mean that serves as the endpoint."""

_VARIANCE_YEARS = 0.55
_SHRINKAGES = (10.0, 30.0, 100.0, 300.0)
"""Months of data that the random walk counts for."""


def _entries(name: str, factors: list[str]) -> list[str]:
    """The parameters of a matrix of factors by factors."""
    return [f"{name}.{row}.{column}" for row in factors for column in factors]


def named(name: str, factors: list[str], matrix: Floats) -> dict[str, float]:
    """Those that are not zero, with their values."""
    pairs = zip(_entries(name, factors), matrix.ravel().tolist(), strict=True)
    return {entry: value for entry, value in pairs if value}


@dataclass(frozen=True)
class Drift(Adjustment):
    """What the drifts share. They differ in how they estimate the matrices."""

    endpoint_years: float = ENDPOINT_YEARS

    kind, moves_mean = "trend", True

    trend: ClassVar[str]
    """The argument that asks for it."""

    def check(self, parts: Parts) -> None:
        if len(parts.yields.betas) < len(parts.yields.factors):
            raise InputError(
                f"trend={self.trend!r} is a drift in factors whose loadings stay the same, which "
                "a time-varying decay changes. Use 'integrated'."
            )
        if others := parts.dynamics.states[len(parts.yields.factors) :]:
            raise InputError(
                f"trend={self.trend!r} is a drift in random walks alone, and the model also has "
                f"the state {others[0]!r}. Use 'integrated'."
            )

    @property
    def against_premia(self) -> str:
        return (
            f"trend={self.trend!r} has no drift in continuous time to average. For premia and "
            "lift-off, use 'stationary', 'random-walk-level' or 'integrated'."
        )

    def _half_lives(self) -> dict[str, float]:
        """Of each kind of gap, by the name of the matrix that multiplies it."""
        return {"on_gap": self.endpoint_years}

    def parameters(self, factors: list[str]) -> list[Parameter]:
        matrices = "on_change", *self._half_lives()
        return [Parameter(each) for name in matrices for each in _entries(name, factors)]

    def _matrices(self, factors: list[str], values: Values) -> dict[str, Floats]:
        return {
            name: np.reshape(
                [values.get(each, 0.0) for each in _entries(name, factors)], (len(factors), -1)
            )
            for name in ("on_change", *self._half_lives())
        }

    def _regression(self, history: History, values: Values) -> tuple[Floats, Floats]:
        """The changes and gaps side by side, by date; and their matrices side by side."""
        gaps = map(history.gaps, self._half_lives().values())
        matrices = self._matrices(history.names, values).values()
        return np.hstack((zeroed(history.changes), *gaps)), np.hstack([*matrices])

    def remainder(self, history: History, values: Values) -> History:
        predictors, slopes = self._regression(history, values)
        shocks = history.factor_shocks - predictors[:-1] @ slopes.T
        return replace(history, factor_shocks=shocks, gap_sets=len(self._half_lives()))

    def apply(self, process: Process, history: History, values: Values) -> Process:
        at, (predictors, slopes) = history.blocks, self._regression(history, values)
        own = slice(at.changes.start, at.gaps.stop)
        transition, mean = process.transition.copy(), process.mean.copy()
        drift, impact, identity = process.drift.copy(), process.impact.copy(), np.eye(len(mean))
        transition[at.factors, own], mean[own] = slopes, predictors[history.path.latest.row]
        # Δβ′ = β′ − β, and g′ = a (g + Δβ′).
        transition[at.changes] = transition[at.factors] - identity[at.factors]
        drift[at.changes], impact[at.changes] = drift[at.factors], impact[at.factors]
        sets = np.arange(len(mean))[at.gaps].reshape(history.gap_sets, -1)
        for gaps, keep in zip(
            sets, map(history.retention, self._half_lives().values()), strict=True
        ):
            transition[gaps] = keep * (identity[gaps] + transition[at.changes])
            drift[gaps], impact[gaps] = keep * drift[at.factors], keep * impact[at.factors]
        return replace(process, transition=transition, drift=drift, impact=impact, mean=mean)


@dataclass(frozen=True)
class ShiftingEndpoint(Drift):
    """Reversion to the endpoint, by least squares: of each factor alone, or of all together."""

    correlated: bool = False

    trend = "shifting-endpoint"

    def estimate(self, history: History, held: Values) -> Values:
        known = ~np.isnan(history.changes[1:, 0])
        gap, following = history.gaps(self.endpoint_years)[:-1][known], history.changes[1:][known]
        if self.correlated:
            return named("on_gap", history.names, np.linalg.lstsq(gap, following)[0].T)
        pull = (gap * following).sum(axis=0) / np.maximum((gap**2).sum(axis=0), 1e-300)
        own = _entries("on_gap", history.names)[:: len(pull) + 1]
        return dict(zip(own, pull.clip(-1, 0).tolist(), strict=True))


@dataclass(frozen=True)
class ShrunkChanges(Drift):
    """A VAR in changes, shrunk toward the random walk.

    Each fitted yield's change is regressed on its own last change, and on the gap in the curve's
    slope at maturity zero: how much steeper than lately the short forward rates are. Dates are
    weighted by inverse recent variance and by age. The slopes are projected back on the factors.
    """

    trend = "shrunk-changes"

    def check(self, parts: Parts) -> None:
        super().check(parts)
        if not parts.yields.linear:
            raise InputError(
                "trend='shrunk-changes' regresses the changes of yields that are linear in the "
                "factors, which those near a lower bound are not. Use 'shifting-endpoint'."
            )

    def parameters(self, factors: list[str]) -> list[Parameter]:
        return [*super().parameters(factors), Parameter("shrinkage", "log", 0.0)]

    def estimate(self, history: History, held: Values) -> Values:
        design, short_slope = history.system.design[history.quoted], history.short_slope()
        steepness = history.gaps(self.endpoint_years) @ short_slope
        moments, dates = _weighted_moments(history, history.changes @ design.T, steepness)
        shrinkages = np.atleast_1d(held.get("shrinkage", _SHRINKAGES))
        slopes, shares = _ridge(moments, dates, shrinkages, history.step)
        on_own_change, on_steepness = np.tensordot(shares, slopes, 1).T
        to_factors = pseudo_inverse(design)
        on_change = to_factors @ (on_own_change.clip(-0.9, 0.9)[:, None] * design)
        on_gap = np.outer(to_factors @ on_steepness, short_slope)
        fading = 1 - history.retention(self.endpoint_years)  # a gap may not feed itself faster
        on_gap *= fading / max(on_gap.trace(), fading)
        return {
            **named("on_change", history.names, on_change),
            **named("on_gap", history.names, on_gap),
            "shrinkage": float(shares @ shrinkages),
        }


def precision_weights(moves: Floats, step: float, variance_years: float) -> tuple[Floats, float]:
    """For all but the first date's `moves`: by age, and by the inverse of the recent variance.

    The second result counts the dates by their age.
    """
    variances = recent_mean(moves**2, retention(variance_years / step))
    first_year = min(round(1 / step), len(moves) - 1)
    variances[:first_year] = variances[first_year]
    by_age = ages(len(moves) - 1, retention(MEMORY_YEARS / step)) * ~np.isnan(moves[1:, 0])
    return by_age[:, None] / (variances[:-1] + 1e-3 * step), by_age.sum()


def _weighted_moments(history: History, moves: Floats, steepness: Floats) -> tuple[Floats, float]:
    """Each yield's Σ w z z′ for z = (last move, steepness, next move); and the dates, by age."""
    weights, dates = precision_weights(moves, history.step, _VARIANCE_YEARS)
    last, following = zeroed(moves[:-1]).T, zeroed(moves[1:]).T
    columns = np.stack((last, np.broadcast_to(steepness[:-1], last.shape), following), axis=1)
    return (columns * weights.T[:, None]) @ columns.mT + 1e-12 * np.eye(3), dates


def _ridge(moments: Floats, dates: float, shrinkages: Floats, step: float) -> tuple[Floats, Floats]:
    """The slopes (X′X + D)⁻¹ X′y, by shrinkage and yield; and each shrinkage's share.

    The shares follow the marginal likelihood, averaged over the yields:
    −½ (log det(X′X + D) − log det D + n log(y′y − slopes′ X′y)).
    """
    squares, crosses, total = moments[:, :2, :2], moments[:, :2, 2:], moments[:, 2, 2]
    # A slow predictor explains less of a shorter period, so it needs more periods as evidence.
    per_month = squares.diagonal(axis1=1, axis2=2) / dates * [1, 1 / (12 * step)]
    penalties = shrinkages[:, None, None] * per_month
    precision = squares + penalties[..., None] * np.eye(2)
    slopes = np.linalg.solve(precision, crosses)
    left = total - (slopes * crosses).sum(axis=(2, 3))
    complexity = np.linalg.slogdet(precision)[1] - np.log(penalties).sum(axis=2)
    evidence = -0.5 * (complexity + dates * np.log(left)).mean(axis=1)
    shares = np.exp(evidence - evidence.max())
    return slopes[..., 0], shares / shares.sum()
