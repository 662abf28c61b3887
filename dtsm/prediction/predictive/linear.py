"""The predictive distribution of a linear process, whose moments are exact."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap

import numpy as np

from dtsm.prediction.conditions import Cell, condition
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.prediction.predictive.base import Marginals, Predictive
from dtsm.prediction.process import Process
from dtsm.prediction.simulation import paths as sampling
from dtsm.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class LinearPredictive(Predictive):
    """Every horizon has the tails of its own period's shock."""

    process: Process

    def marginals(self, horizon: int, given: list[Cell]) -> Marginals:
        process, series = self.process, len(self.process.design)
        means, covs = process.states(horizon)
        (mean, std), factors = process.observed(means, covs), means[:, : process.factors]
        if given:
            conditions = condition(process, covs, given)
            shifts = conditions.gain @ conditions.misses(mean, factors)
            mean, factors = mean + shifts[:, :series], factors + shifts[:, series:]
            std = np.sqrt((std**2 - conditions.explained[:, :series]).clip(0))
            quotes = conditions.columns < series
            std[conditions.steps[quotes], conditions.columns[quotes]] = 0
        degrees = process.degrees_at(np.arange(horizon)[:, None])
        return Marginals(Mixture.single(mean, std, degrees), factors)

    def paths(
        self, horizon: int, count: int, seed: int, given: list[Cell], noise: bool = True
    ) -> tuple[Floats, Floats]:
        process = self.process
        yields, factors = sampling.draw(process, horizon, count, seed)
        if given:
            conditions = condition(process, process.states(horizon)[1], given)
            sampling.shift(yields, factors, conditions.misses(yields, factors), conditions.gain)
        if not noise:
            np.matmul(factors, process.design[:, : process.factors].T, out=yields)
            yields += process.intercept
        return yields, factors

    def steps(self, horizon: int, count: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
        return sampling.steps(self.process, horizon, count, seed)

    def curve_changes(self, horizon: int, count: int, seed: int) -> Floats:
        return self.process.lasting_moves(*sampling.ends(self.process, horizon, count, seed))

    def curve_paths(self, horizon: int, count: int, seed: int) -> Iterator[Floats]:
        pairs = sampling.pairs(self.process, horizon, count, seed)
        return starmap(self.process.lasting_moves, pairs)

    def responses(self, horizon: int, size: float | None, of_factors: bool) -> Floats:
        states = self.process.responses(horizon, size)
        return states[..., : self.process.factors] if of_factors else states @ self.process.design.T

    def variances_by_shock(self, horizon: int, of_factors: bool) -> Floats:
        if (process := self.process).handover is None:
            return super().variances_by_shock(horizon, of_factors)
        loadings = np.eye(process.factors, len(process.mean)) if of_factors else process.design
        return process.variances_by_shock(horizon, loadings)
