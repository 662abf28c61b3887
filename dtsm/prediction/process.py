"""The distribution of future yields, in the one form that forecasts and simulations use."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dtsm.kalman.matrices import SystemMatrices
from dtsm.support.arrays import Floats


class Period(NamedTuple):
    """The distribution of one step, as in `Process`."""

    drift: Floats
    transition: Floats
    shock_cov: Floats
    reaction: float = 0.0


class Handover(NamedTuple):
    """From `start` to `end` periods ahead, each step moves evenly to the `long_run` one."""

    long_run: Period
    start: float
    end: float


class Floor(NamedTuple):
    """Its level for each yield, and the share of its scale's excess that a period keeps."""

    levels: Floats
    keep: float


@dataclass(frozen=True, eq=False)
class Process:
    """x′ = drift + transition x + impact s, and yields = intercept + design x + white noise.

    The first `factors` of the state x are the model's own states. Today x has the given `mean` and
    `cov`. The shock s has covariance `shock_cov` + `excess` · `persistence`^j at step j, counted
    from 0. `reaction` is the weight of one squared shock in the next variance, and `degrees` are
    Student's. A change in the first `lasting` states is a move of the curve; the rest is noise.
    A `floor` is for `FlooredPredictive` to heed; all that is here stays linear.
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
    bounded_reaction: bool = False
    handover: Handover | None = None
    floor: Floor | None = None

    @classmethod
    def of(cls, system: SystemMatrices, mean: Floats, cov: Floats) -> "Process":
        """A state space, started from today's factors."""
        measurement = system.design, system.obs_intercept, system.obs_cov.diagonal()
        dynamics = system.transition, system.state_intercept, np.eye(len(mean))
        return cls(*measurement, *dynamics, mean, cov, system.state_cov, len(mean), len(mean))

    @property
    def today(self) -> Floats:
        """The yields at today's mean."""
        return self.intercept + self.design @ self.mean

    def handed_over(self, steps: Any) -> Any:
        """The long-run step's share of a step, or of each of an array of them."""
        if self.handover is None:
            return 0.0 * steps
        _, start, end = self.handover
        return np.minimum(np.maximum((steps + 1 - start) / (end - start), 0.0), 1.0)

    def period(self, step: int) -> Period:
        shock_cov = self.shock_cov + self.excess * self.persistence**step
        own = Period(self.drift, self.transition, shock_cov, self.reaction)
        if self.handover is None or step + 1 <= self.handover.start:
            return own
        if step + 1 >= self.handover.end:
            return self.handover.long_run
        share = self.handed_over(step)
        pairs: Any = zip(own, self.handover.long_run, strict=True)
        return Period(*(near + share * (far - near) for near, far in pairs))

    def degrees_at(self, steps: Any) -> Any:
        """Student's, at a step or at each of an array of them. The long-run step is normal."""
        if self.handover is None:
            return self.degrees
        with np.errstate(divide="ignore"):
            return np.divide(self.degrees, 1 - self.handed_over(steps))

    def states(self, horizon: int) -> tuple[Floats, Floats]:
        """Means and covariances of the state, 1 to `horizon` periods ahead."""
        mean, cov, impact = self.mean, self.cov, self.impact
        means, covs = np.empty((horizon, *mean.shape)), np.empty((horizon, *cov.shape))
        covs[:] = impact @ self.shock_cov @ impact.T  # what each period's shock adds
        if np.ndim(self.excess):
            fading = self.persistence ** np.arange(horizon)
            covs += fading[:, None, None] * (impact @ self.excess @ impact.T)
        drift, transition = self.drift, self.transition
        for step in range(horizon):
            if self.handover and step + 1 > self.handover.start:
                drift, transition, shock_cov, _ = self.period(step)
                covs[step] = impact @ shock_cov @ impact.T
            means[step] = mean = drift + transition @ mean
            covs[step] = cov = transition @ cov @ transition.T + covs[step]
        return means, covs

    def after(self, periods: int) -> "Process":
        """The same distribution, once that many periods have passed with no news."""
        if not periods:
            return self
        means, covs = self.states(periods)
        return replace(self, mean=means[-1], cov=covs[-1])

    def responses(self, horizon: int, size: float | None) -> Floats:
        """Of the state to each factor's shock, as in ``Predictive.responses``."""
        k = self.factors
        states = [
            self._impulses(self.period(0).shock_cov) if size is None else size * self.impact[:, :k]
        ]
        for step in range(horizon):
            states.append(self.period(step).transition @ states[-1])
        return np.transpose(states, (2, 0, 1))

    def _impulses(self, shock_cov: Floats) -> Floats:
        """States by the factors' orthogonal shocks, each of one standard deviation."""
        k = self.factors
        return self.impact[:, :k] @ np.linalg.cholesky(shock_cov[:k, :k] + 1e-14 * np.eye(k))

    def variances_by_shock(self, horizon: int, loadings: Floats) -> Floats:
        """What each factor's shocks add to the variance of `loadings` times the state: shocks by
        horizons by those. They keep today's size, until a long-run step takes over."""
        covs, variances = np.zeros((self.factors, *self.cov.shape)), []
        steady = replace(self, persistence=1.0)
        for step in range(horizon):
            _, transition, shock_cov, _ = steady.period(step)
            impulses = self._impulses(shock_cov).T
            covs = transition @ covs @ transition.T + impulses[:, :, None] * impulses[:, None]
            variances.append((loadings @ covs * loadings).sum(axis=2))
        return np.stack(variances, axis=1)

    def lasting_moves(self, before: Floats, after: Floats) -> Floats:
        """Of the curve, between two sets of states."""
        return (after - before)[:, : self.lasting] @ self.design[:, : self.lasting].T

    def observed(self, means: Floats, covs: Floats) -> tuple[Floats, Floats]:
        """Means and standard deviations of the quotes, given those of a path of states."""
        variances = ((self.design @ covs) * self.design).sum(axis=-1) + self.noise
        return self.intercept + means @ self.design.T, np.sqrt(variances.clip(0))
