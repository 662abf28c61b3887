"""The law of future yields, in the one form that forecasts and simulations use."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dtsm.kalman.system import StateSpace
from dtsm.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Process:
    """x′ = drift + transition x + impact s, and yields = intercept + design x + white noise.

    The first `factors` of the state x are the model's own states. Today x has the given `mean` and
    `cov`. The shock s has covariance `shock_cov` + `excess` · `persistence`^j at step j, counted
    from 0. `reaction` is the weight of one squared shock in the next variance, and `degrees` are
    Student's. A change in the first `lasting` states is a move of the curve; the rest is noise.
    """

    design: Floats
    intercept: Floats
    noise: Floats
    transition: Floats
    drift: Floats
    impact: Floats
    mean: Floats
    cov: Floats
    shock_cov: Floats
    factors: int
    lasting: int
    excess: Floats | float = 0.0
    persistence: float = 0.0
    reaction: float = 0.0
    degrees: float = math.inf

    @classmethod
    def of(cls, system: StateSpace, mean: Floats, cov: Floats) -> "Process":
        """A state space, started from today's factors."""
        measurement = system.design, system.obs_intercept, system.obs_cov.diagonal()
        dynamics = system.transition, system.state_intercept, np.eye(len(mean))
        return cls(*measurement, *dynamics, mean, cov, system.state_cov, len(mean), len(mean))

    def shock_cov_at(self, step: int) -> Floats:
        return self.shock_cov + self.excess * self.persistence**step

    def states(self, horizon: int) -> tuple[Floats, Floats]:
        """Means and covariances of the state, 1 to `horizon` periods ahead."""
        mean, cov, transition, impact = self.mean, self.cov, self.transition, self.impact
        means, covs = np.empty((horizon, *mean.shape)), np.empty((horizon, *cov.shape))
        covs[:] = impact @ self.shock_cov @ impact.T  # what each period's shock adds
        if np.ndim(self.excess):
            fading = self.persistence ** np.arange(horizon)
            covs += fading[:, None, None] * (impact @ self.excess @ impact.T)
        for step in range(horizon):
            means[step] = mean = self.drift + transition @ mean
            covs[step] = cov = transition @ cov @ transition.T + covs[step]
        return means, covs

    def after(self, periods: int) -> "Process":
        """The same law, once that many periods have passed with no news."""
        if not periods:
            return self
        means, covs = self.states(periods)
        return replace(self, mean=means[-1], cov=covs[-1])

    def responses(self, horizon: int, size: float | None) -> Floats:
        """Of the state to each factor's shock, as in ``Predictive.responses``."""
        k = self.factors
        if size is None:
            impulses = np.linalg.cholesky(self.shock_cov_at(0)[:k, :k] + 1e-14 * np.eye(k))
        else:
            impulses = size * np.eye(k)
        states = [self.impact[:, :k] @ impulses]
        for _ in range(horizon):
            states.append(self.transition @ states[-1])
        return np.transpose(states, (2, 0, 1))

    def lasting_moves(self, before: Floats, after: Floats) -> Floats:
        """Of the curve, between two sets of states."""
        return (after - before)[:, : self.lasting] @ self.design[:, : self.lasting].T

    def observed(self, means: Floats, covs: Floats) -> tuple[Floats, Floats]:
        """Means and standard deviations of the quotes, given those of a path of states."""
        variances = ((self.design @ covs) * self.design).sum(axis=-1) + self.noise
        return self.intercept + means @ self.design.T, np.sqrt(variances.clip(0))
