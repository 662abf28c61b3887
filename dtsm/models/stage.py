"""The second stage as a whole: its estimates, and the process that they give today.

The state is the k factors, their last changes, their gaps, an error in their drift, and the N
pricing errors. The shocks are those of the factors and of the pricing errors.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dtsm.kalman.system import StateSpace
from dtsm.prediction import trends, volatility
from dtsm.prediction.process import Process
from dtsm.prediction.smoothing import ages, carried_forward, kept, recent_mean
from dtsm.prediction.trends import Trend
from dtsm.prediction.volatility import Volatility
from dtsm.support.arrays import Booleans, Floats
from dtsm.support.errors import InputError

if TYPE_CHECKING:
    from dtsm.models.specification import Model


class Stage(NamedTuple):
    """The estimates. `carry` is the share of a pricing error that is left a period later."""

    trend: Trend
    carry: float
    volatility: Volatility

    def named(self, model: "Model") -> dict[str, float]:
        """Those that the model's choices bring in."""
        names, named = model._family.factor_names, dict[str, float]()
        if model.trend in ("shifting-endpoint", "shrunk-changes"):
            for title, matrix in (
                ("on_change", self.trend.on_change),
                ("on_gap", self.trend.on_gap),
            ):
                cells = np.argwhere(matrix).tolist()
                named |= {f"{title}.{names[i]}.{names[j]}": float(matrix[i, j]) for i, j in cells}
        optional = {
            "shrinkage": (model.trend == "shrunk-changes", self.trend.shrinkage),
            "errors.carry": (model.errors == "persistent", self.carry),
            "ewma.keep": (model.volatility == "ewma", self.volatility.keep),
            "ewma.weight": (model.volatility == "ewma", self.volatility.weight),
            "tails.degrees": (model.tails == "student", self.volatility.degrees),
        }
        return named | {name: value for name, (used, value) in optional.items() if used}


@dataclass(frozen=True, eq=False)
class History:
    """The first stage's system, filtered factors (NaN where it has none) and quotes."""

    system: StateSpace
    factors: Floats
    quotes: Floats
    step: float
    breaks: Booleans = None
    """Dates whose change from the date before means nothing."""

    @cached_property
    def changes(self) -> Floats:
        changes = np.diff(self.factors, axis=0, prepend=np.nan)
        return changes if self.breaks is None else np.where(self.breaks[:, None], np.nan, changes)

    @cached_property
    def gaps(self) -> Floats:
        return trends.gaps(self.changes, self.step)

    @cached_property
    def errors(self) -> Floats:
        return self.quotes - self.system.obs_intercept - self.factors @ self.system.design.T

    @cached_property
    def last(self) -> int:
        """The last row that has factors."""
        return int(np.flatnonzero(~np.isnan(self.factors[:, 0]))[-1])

    def shocks(self, trend: Trend, carry: float) -> Floats:
        """Dates after the first, by k + N; NaN where unknown."""
        system, errors = self.system, self.errors
        expected = system.state_intercept + self.factors @ system.transition.T
        expected += np.nan_to_num(self.changes) @ trend.on_change.T + self.gaps @ trend.on_gap.T
        shocks = np.hstack((self.factors[1:] - expected[:-1], errors[1:] - carry * errors[:-1]))
        return shocks + 0 * self.changes[1:, :1]


def estimate(model: "Model", history: History, short_slope: Floats) -> Stage:
    """Each part in turn, on what the one before leaves."""
    if (pairs := np.count_nonzero(~np.isnan(history.changes[:, 0]))) < 10:
        raise InputError(f"Too few dates: {model!r} needs 10 changes of the curve; got {pairs}.")
    quoted, step = ~np.isnan(history.errors).all(axis=0), history.step
    design, k = history.system.design, history.factors.shape[1]
    trend = Trend(np.zeros((k, k)), np.zeros((k, k)))
    if model.trend == "shifting-endpoint":
        trend = trends.shifting_endpoint(history.changes, step, model.dynamics == "correlated")
    elif model.trend == "shrunk-changes":
        trend = trends.shrunk_changes(history.changes, step, design[quoted], short_slope)
    carry = _carry(history) if model.errors == "persistent" else 0.0
    shocks, columns = history.shocks(trend, carry), np.flatnonzero(quoted)
    few = columns[np.unique(np.linspace(0, len(columns) - 1, 4).round().astype(int))]
    surprises = shocks[:, :k] @ design[few].T + shocks[:, k + few]
    changing, heavy = model.volatility == "ewma", model.tails == "student"
    return Stage(trend, carry, volatility.estimate(surprises, step, changing, heavy))


def _carry(history: History) -> float:
    """One autocorrelation for all maturities, with turbulent and old dates weighted down."""
    errors, step = history.errors, history.step
    earlier, later = (
        np.nan_to_num(errors[:-1] + 0 * errors[1:]),
        np.nan_to_num(errors[1:] + 0 * errors[:-1]),
    )
    variances = recent_mean(((later - earlier) ** 2).mean(axis=1), kept(0.5 / step))
    weights = ages(len(later), kept(trends.MEMORY_YEARS / step)) / (variances + 1e-4 * step)
    squares, crosses = (weights @ (earlier * each).sum(axis=1) for each in (earlier, later))
    return float(np.clip(crosses / max(squares, 1e-300), 0, 1))


def process(model: "Model", stage: Stage, history: History, estimated: int) -> Process:
    """The law of the future, given all of `history`; the estimates rest on `estimated` dates."""
    system, step, (n, k) = history.system, history.step, history.system.design.shape
    eye, zero, keep = np.eye(k), np.zeros((k, k)), kept(trends.ENDPOINT_YEARS / step)
    change = np.hstack((system.transition - eye, *stage.trend[:2], eye, np.zeros((k, n))))
    spread = np.vstack((eye, eye, keep * eye, zero, np.zeros((n, k))))  # where a change goes
    own = np.concatenate((np.repeat([1, 0, keep, 1], k), np.full(n, stage.carry)))
    to_errors = np.eye(4 * k + n)[:, 4 * k :]
    last = history.last
    today = (history.factors[last], np.nan_to_num(history.changes[last]), history.gaps[last])
    errors = carried_forward(history.errors[: last + 1], stage.carry)[-1]
    variances = _variances(stage.volatility, history.shocks(*stage[:2]), step, estimated)
    cov = np.zeros((len(own), len(own)))
    if model.parameter_risk:
        cov[3 * k : 4 * k, 3 * k : 4 * k] = variances["usual"][:k, :k] * _leverage(
            model, history, last, estimated
        )
    return Process(
        design=np.hstack((system.design, np.zeros((n, 3 * k)), np.eye(n))),
        intercept=system.obs_intercept,
        noise=np.zeros(n),
        transition=np.diag(own) + spread @ change,
        drift=spread @ system.state_intercept,
        impact=np.hstack((spread, to_errors)),
        mean=np.concatenate((*today, np.zeros(k), errors)),
        cov=cov,
        degrees=stage.volatility.degrees,
        **variances,
    )


def _variances(chosen: Volatility, shocks: Floats, step: float, estimated: int) -> dict[str, Any]:
    if not chosen.weight:
        return {"usual": volatility.covariance(shocks[: estimated - 1], 1.0)}
    usual = volatility.covariance(shocks, kept(volatility.USUAL_YEARS / step))
    reaction = chosen.weight * (1 - chosen.keep)
    excess = chosen.weight * (volatility.covariance(shocks, chosen.keep) - usual)
    return {
        "usual": usual,
        "excess": excess,
        "reaction": reaction,
        "persistence": chosen.keep + reaction,
    }


def _leverage(model: "Model", history: History, row: int, estimated: int) -> float:
    """The variance of an estimated drift over that of a shock, as in a regression.

    It is greater when the window is short, and when today's factors are far from their centre.
    """
    if model.trend in ("stationary", "random-walk-level"):
        distances = history.factors - np.nanmean(history.factors[:estimated], axis=0)
    else:
        distances = history.gaps
    usual = np.maximum(np.nanmean(distances[:estimated] ** 2, axis=0), 1e-12)
    dates = ages(estimated, kept(trends.MEMORY_YEARS / history.step)).sum()
    return float((1 + np.mean(distances[row] ** 2 / usual)) / dates)
