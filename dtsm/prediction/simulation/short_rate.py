"""The short rate of factors in continuous time: its integral, its expectation and its lift-off.

The factors follow dβ = K (θ − β) dt + Σ dW. The short rate is max(r_L, s), with the shadow rate
s = d′β; without a lower bound r_L it is s itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dtsm.curves.shadow import mean_rule, option_value
from dtsm.prediction.process import Process
from dtsm.prediction.simulation import paths as sampling
from dtsm.support.arrays import Floats

_FINEST = 1 / 52
"""Years. What a bound adds to the short rate is integrated in steps no longer than this."""

LIFT_OFF_YEARS = 30


@dataclass(frozen=True, eq=False)
class ShortRate:
    """d, θ, K and Σ, under either measure."""

    loadings: Floats
    mean: Floats
    reversion: Floats
    volatility: Floats

    def _with_integral(self) -> tuple[Floats, Floats]:
        """K and Σ Σ′ with one more state, ∫ s dt."""
        reversion = np.pad(np.vstack((self.reversion, -self.loadings)), ((0, 0), (0, 1)))
        return reversion, np.pad(self.volatility @ self.volatility.T, (0, 1))

    def _process(self, start: Floats, step: float, reversion: Floats, cov: Floats) -> Process:
        """The exact discretisation, around a mean of zero and with no quotes."""
        k, (transition, shock_cov) = len(start), _discretised(reversion, cov, step)
        none, unit = np.zeros(0), np.eye(k)
        law = transition, np.zeros(k), unit, start, 0 * unit, shock_cov
        return Process(unit[:0], none, none, *law, factors=k, lasting=k)

    def priced_paths(
        self, today: Floats, bound: float, step: float, horizon: int, count: int, seed: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """Each horizon's factors and discount factors. θ must be zero, as it is in pricing.

        The shadow rate's integral is exact. What the bound adds takes the trapezoid rule.
        """
        parts = math.ceil(step / _FINEST - 1e-9) if math.isfinite(bound) else 1
        process = self._process(np.append(today, 0), step / parts, *self._with_integral())
        future = sampling.states(process, horizon * parts, count, np.random.default_rng(seed))
        for i, states in enumerate(future):
            shortfall = np.maximum(bound - states[:, :-1] @ self.loadings, 0)
            if i == 0:
                added = shortfall / 2
                continue
            if i % parts == 0:
                integral = states[:, -1] + (added + shortfall / 2) * step / parts
                yield states[:, :-1], np.exp(-integral / 100)
            added += shortfall

    def covariances(self, years: Floats) -> Floats:
        """Of the factors after each of `years`, given today's."""
        cov, (distinct, places) = self.volatility @ self.volatility.T, np.unique_inverse(years)
        return np.array([_discretised(self.reversion, cov, each)[1] for each in distinct])[places]

    def expected(self, factors: Floats, bounds: Floats, years: float) -> Floats:
        """The short rate's mean over the next `years`, from each row of `factors` and its bound."""
        from scipy.linalg import expm

        centre, gaps = self.mean @ self.loadings, factors - self.mean
        expected = centre + gaps @ expm(-self._with_integral()[0] * years)[-1, :-1] / years
        if not np.isfinite(bounds).any():
            return expected
        nodes, weights = mean_rule(0.0, years)
        for node, weight in zip(nodes.ravel().tolist(), weights.flat, strict=True):
            transition, cov = _discretised(
                self.reversion, self.volatility @ self.volatility.T, node
            )
            above = centre + gaps @ (self.loadings @ transition) - bounds
            expected += weight * option_value(above, self.loadings @ cov @ self.loadings)
        return expected

    def lift_off(self, factors: Floats, levels: Floats, count: int, seed: int) -> Iterator[Floats]:
        """For each row of `factors`, the years until each path's shadow rate exceeds its level.

        It is looked at monthly, up to `LIFT_OFF_YEARS`. All rows share one set of shocks.
        """
        months, cov = 12 * LIFT_OFF_YEARS, self.volatility @ self.volatility.T
        process = self._process(np.zeros(len(cov)), 1 / 12, self.reversion, cov)
        future = sampling.states(process, months, count, np.random.default_rng(seed))
        shocks, pulls = np.column_stack([each @ self.loadings for each in future]), [self.loadings]
        for _ in range(months):
            pulls.append(pulls[-1] @ process.transition)
        shocks[:, -1] = math.inf
        expected = self.mean @ self.loadings + (factors - self.mean) @ np.transpose(pulls)
        for needed in levels[:, None] - expected:
            yield (shocks > needed).argmax(axis=1) / 12 if needed[0] >= 0 else np.zeros(1)


def _discretised(reversion: Floats, cov: Floats, step: float) -> tuple[Floats, Floats]:
    """A and Q. Q solves dQ/dt = Σ Σ′ − K Q − Q K′ from 0, which one exponential gives."""
    from scipy.linalg import expm

    k, identity = len(cov), np.eye(len(cov))
    generator = np.zeros((k * k + 1, k * k + 1))
    generator[:-1, :-1] = -np.kron(reversion, identity) - np.kron(identity, reversion)
    generator[:-1, -1] = cov.ravel()
    return expm(-reversion * step), expm(generator * step)[:-1, -1].reshape(k, k)
