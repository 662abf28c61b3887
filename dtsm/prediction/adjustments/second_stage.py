"""A forecast's adjustments together: their estimates, and the process that they give today.

They are estimated on the path of the factors and pricing errors, so they go with any model and
either estimator. Each changes one thing in a process that starts out as the model's own.
"""

from dataclasses import dataclass

import numpy as np

from dtsm.estimation.estimator import Latest
from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError

FEWEST_CHANGES = 10


@dataclass(frozen=True, eq=False)
class SecondStage:
    """Adjustments in the order in which they apply, and all their estimates."""

    adjustments: tuple[Adjustment, ...]
    values: Values

    @classmethod
    def estimated(
        cls, adjustments: tuple[Adjustment, ...], history: History, held: Values
    ) -> tuple["SecondStage", History]:
        """Each adjustment in turn, on what the ones before leave; and the `remainder`."""
        if (count := np.count_nonzero(~np.isnan(history.changes[:, 0]))) < FEWEST_CHANGES:
            raise InputError(
                f"Too few dates: a drift, persistent errors, volatility, tails and parameter risk "
                f"need {FEWEST_CHANGES} changes of the curve; got {count}."
            )
        values: dict[str, float] = {}
        for adjustment in adjustments:
            values |= adjustment.estimate(history, held)
            history = adjustment.remainder(history, {**values, **held})
        return cls(adjustments, {**values, **held}), history

    @property
    def moves_mean(self) -> bool:
        return any(adjustment.moves_mean for adjustment in self.adjustments)

    @property
    def sets_variance(self) -> bool:
        return any(adjustment.sets_variance for adjustment in self.adjustments)

    @property
    def gives_long_run_mean(self) -> bool:
        return any(adjustment.gives_long_run_mean for adjustment in self.adjustments)

    def without_risk_in_dynamics(self) -> "SecondStage":
        """For a draw of the parameters, which already has the error in a stationary drift."""
        kept = (each for each in self.adjustments if not each.covers_parameter_error)
        return SecondStage(tuple(kept), self.values)

    def remainder(self, history: History) -> History:
        """What all the adjustments leave."""
        for adjustment in self.adjustments:
            history = adjustment.remainder(history, self.values)
        return history

    def in_use(self, history: History) -> Values:
        """The `values`, after any revision by the latest dates."""
        revised = (
            each
            for adjustment in self.adjustments
            for each in adjustment.revised(history, self.values).items()
        )
        return {**self.values, **dict(revised)}

    def process(self, history: History, latest: Latest, factor_cov: Floats) -> Process:
        """The process of the future from the date of `latest`, where the model's Q is `factor_cov`.

        `history` is the `remainder`.
        """
        process = _neutral(history, latest, factor_cov)
        for adjustment in self.adjustments:
            process = adjustment.apply(process, history, self.values)
        return process


def _neutral(history: History, latest: Latest, factor_cov: Floats) -> Process:
    """The model's own process, on a state with room for every adjustment.

    The shocks are those of the factors and then of the pricing errors, which stand in for the
    noise. An error in the drift would stay as it is, but is zero so far.
    """
    system, at, (n, k) = history.system, history.blocks, history.system.design.shape
    size = at.errors.stop
    design, transition = np.zeros((n, size)), np.zeros((size, size))
    impact = np.zeros((size, k + n))
    drift, mean, shock_cov = np.zeros(size), np.zeros(size), np.zeros((k + n, k + n))
    design[:, at.factors], design[:, at.errors] = system.design, np.eye(n)
    transition[at.factors, at.factors] = system.transition
    transition[at.factors, at.drift_error] = transition[at.drift_error, at.drift_error] = np.eye(k)
    impact[at.factors, :k], impact[at.errors, k:] = np.eye(k), np.eye(n)
    drift[at.factors], mean[at.factors] = system.state_intercept, latest.mean
    shock_cov[:k, :k], shock_cov[k:, k:] = factor_cov, system.obs_cov
    return Process(
        design=design,
        intercept=system.obs_intercept,
        noise=np.zeros(n),
        transition=transition,
        drift=drift,
        impact=impact,
        mean=mean,
        cov=history.state_cov(latest.cov),
        shock_cov=shock_cov,
        factors=k,
        lasting=k,
    )
