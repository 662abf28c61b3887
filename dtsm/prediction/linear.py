"""The predictive law of a linear process, whose moments are exact."""

from dataclasses import dataclass

import numpy as np

from dtsm.prediction import paths as sampling
from dtsm.prediction.conditions import condition
from dtsm.prediction.mixture import Mixture
from dtsm.prediction.predictive import Cell, Predictive
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Linear(Predictive):
    """Every horizon has the tails of one period's shock."""

    process: Process

    def marginals(self, horizon: int, given: list[Cell]) -> Mixture:
        means, covs = self.process.states(horizon)
        mean, std = self.process.observed(means, covs)
        if given:
            conditions = condition(self.process, covs, given)
            mean = mean + conditions.gain @ conditions.misses(mean)
            std = np.sqrt((std**2 - conditions.explained).clip(0))
            std[conditions.steps, conditions.columns] = 0
        return Mixture.single(mean, std, self.process.degrees)

    def paths(
        self, horizon: int, count: int, seed: int, given: list[Cell]
    ) -> tuple[Floats, Floats]:
        process = self.process
        yields, factors = sampling.draw(process, horizon, count, seed)
        if given:
            conditions = condition(process, process.states(horizon)[1], given)
            misses = conditions.misses(yields)
            for step in range(horizon):
                yields[:, step] += misses @ conditions.gain[step].T
                factors[:, step] += misses @ conditions.state_gain[step, : process.factors].T
        return yields, factors

    def curve_changes(self, horizon: int, count: int, seed: int) -> Floats:
        future = sampling.states(self.process, horizon, count, np.random.default_rng(seed))
        today = last = next(future)
        for last in future:  # noqa: B007
            pass
        lasting = self.process.lasting
        return (last - today)[:, :lasting] @ self.process.design[:, :lasting].T

    def responses(self, horizon: int, size: float | None) -> Floats:
        process, k = self.process, self.process.factors
        if size is None:
            impulses = np.linalg.cholesky(process.shock_cov_at(0)[:k, :k] + 1e-14 * np.eye(k))
        else:
            impulses = size * np.eye(k)
        state, responses = process.impact[:, :k] @ impulses, []
        for _ in range(horizon + 1):
            responses.append(process.design @ state)
            state = process.transition @ state
        return np.transpose(responses, (2, 0, 1))
