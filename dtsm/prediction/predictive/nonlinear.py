"""The predictive distribution of yields that are not linear in a linear process of states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap

import numpy as np

from dtsm.components.pricing import Pricing
from dtsm.prediction.conditions import Cell, condition
from dtsm.prediction.distributions.binning import binned
from dtsm.prediction.distributions.cubature import loadings_on_points, standard_points
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.prediction.predictive.base import Marginals, Predictive
from dtsm.prediction.process import Process
from dtsm.prediction.simulation import paths as sampling
from dtsm.prediction.simulation.nearest_paths import move_to_meet
from dtsm.support.arrays import Floats

_CONDITIONAL_PATHS = 8000

_RESPONSE_POWER = 6
"""A response is a difference of two means over the same points, so few points serve."""


@dataclass(frozen=True, eq=False)
class NonlinearPredictive(Predictive):
    """The yields of `process` are linearised; those of `pricing` take their place."""

    process: Process
    pricing: Pricing
    covariate: float

    @cached_property
    def _errors(self) -> Process:
        """The process whose quotes are the pricing errors and the noise alone."""
        design = self.process.design.copy()
        design[:, : self.process.factors] = 0.0
        return replace(self.process, design=design, intercept=np.zeros(len(design)))

    def _priced(self, states: Floats) -> Floats:
        return self.pricing.yields(states[:, : self.process.factors], self.covariate)

    def marginals(self, horizon: int, given: list[Cell]) -> Marginals:
        if given:
            return self._conditional(horizon, given)
        errors, k, floor = self._errors, self.process.factors, self.pricing.floor(self.covariate)
        points, weights = standard_points(k, errors.degrees)
        means, covs = errors.states(horizon)
        variances, marginals = errors.observed(means, covs)[1] ** 2, []
        for mean, cov, variance in zip(means, covs, variances, strict=True):
            loadings = loadings_on_points(cov, k)
            shared = errors.design @ loadings  # of the errors, what goes with the factors
            quotes = self._priced(mean[:k] + points @ loadings[:k].T)
            quotes += errors.design @ mean + points @ shared.T
            marginals.append(
                binned(quotes, weights, (variance - (shared**2).sum(axis=1)).clip(0), floor)
            )
        return Marginals(Mixture.of_normals(np.stack(marginals, axis=2)), means[:, :k])

    def _conditional(self, horizon: int, given: list[Cell]) -> Marginals:
        """From paths with a fixed seed."""
        yields, factors = self.paths(horizon, _CONDITIONAL_PATHS, 0, given)
        weights, noise = np.full(len(yields), 1 / len(yields)), np.zeros(yields.shape[2])
        floor = self.pricing.floor(self.covariate)
        marginals = [binned(yields[:, step], weights, noise, floor) for step in range(horizon)]
        return Marginals(Mixture.of_normals(np.stack(marginals, axis=2)), factors.mean(axis=0))

    def paths(
        self, horizon: int, count: int, seed: int, given: list[Cell], noise: bool = True
    ) -> tuple[Floats, Floats]:
        yields, factors = sampling.draw(self.process, horizon, count, seed, quoted=self._errors)
        if given:
            covs = self.process.states(horizon)[1]
            condition(self.process, covs, given)  # which refuses what cannot be met
            move_to_meet(yields, factors, given, self._errors, covs, self.pricing, self.covariate)
        if not noise:
            yields[:] = 0.0
        for step in range(horizon):
            yields[:, step] += self._priced(factors[:, step])
        for step, column, value in given:
            if noise and column < yields.shape[2]:
                yields[:, step, column] = value
        return yields, factors

    def steps(self, horizon: int, count: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
        for errors, factors in sampling.steps(self.process, horizon, count, seed, self._errors):
            yield errors + self._priced(factors), factors

    def curve_changes(self, horizon: int, count: int, seed: int) -> Floats:
        return self._moves(*sampling.ends(self.process, horizon, count, seed))

    def curve_paths(self, horizon: int, count: int, seed: int) -> Iterator[Floats]:
        return starmap(self._moves, sampling.pairs(self.process, horizon, count, seed))

    def _moves(self, today: Floats, later: Floats) -> Floats:
        return self._priced(later) - self._priced(today) + self._errors.lasting_moves(today, later)

    def responses(self, horizon: int, size: float | None, of_factors: bool) -> Floats:
        """The expected yields with the shock less those without it, from today's state."""
        process, k = self.process, self.process.factors
        states = process.responses(horizon, size)
        if of_factors:
            return states[..., :k]
        points, weights = standard_points(k, np.inf, _RESPONSE_POWER)
        means, covs = process.states(horizon)
        responses = states @ self._errors.design.T
        for step, (mean, cov) in enumerate(
            zip([process.mean, *means], [process.cov, *covs], strict=True)
        ):
            around = mean[:k] + points @ loadings_on_points(cov, k)[:k].T
            moved = np.vstack([around, *(around + each[:k] for each in states[:, step])])
            expected = weights @ self._priced(moved).reshape(k + 1, len(weights), -1)
            responses[:, step] += expected[1:] - expected[0]
        return responses
