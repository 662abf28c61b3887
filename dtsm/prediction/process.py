"""The law of future yields, in the one form that forecasts and simulations use."""

import math
from dataclasses import dataclass

import numpy as np

from dtsm.kalman.system import StateSpace
from dtsm.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Process:
    """x′ = drift + transition x + impact s, and yields = intercept + design x + white noise.

    The factors lead the state x, which today has the given `mean` and `cov`. The shock s has
    covariance `usual` + `excess` · `persistence`^j at step j, counted from 0. `reaction` is the
    weight of one squared shock in the next variance, and `degrees` are Student's.
    """

    design: Floats
    intercept: Floats
    noise: Floats
    transition: Floats
    drift: Floats
    impact: Floats
    mean: Floats
    cov: Floats
    usual: Floats
    excess: Floats | float = 0.0
    persistence: float = 0.0
    reaction: float = 0.0
    degrees: float = math.inf

    @classmethod
    def of(cls, system: StateSpace, mean: Floats, cov: Floats) -> "Process":
        """A state space, started from today's factors."""
        measurement = system.design, system.obs_intercept, system.obs_cov.diagonal()
        dynamics = system.transition, system.state_intercept, np.eye(len(mean))
        return cls(*measurement, *dynamics, mean, cov, system.state_cov)

    def shock_cov(self, step: int) -> Floats:
        return self.usual + self.excess * self.persistence**step

    def states(self, horizon: int) -> tuple[Floats, Floats]:
        """Means and covariances of the state, 1 to `horizon` periods ahead."""
        mean, cov, transition, impact = self.mean, self.cov, self.transition, self.impact
        means, covs = np.empty((horizon, *mean.shape)), np.empty((horizon, *cov.shape))
        added = impact @ self.shock_cov(0) @ impact.T
        for step in range(horizon):
            if step and self.reaction:
                added = impact @ self.shock_cov(step) @ impact.T
            means[step] = mean = self.drift + transition @ mean
            covs[step] = cov = transition @ cov @ transition.T + added
        return means, covs

    def observed(self, means: Floats, covs: Floats) -> tuple[Floats, Floats]:
        """Means and standard deviations of the quotes, given those of a path of states."""
        variances = ((self.design @ covs) * self.design).sum(axis=-1) + self.noise
        return self.intercept + means @ self.design.T, np.sqrt(variances.clip(0))
