"""Conditions on yields that are not linear in the factors, by randomised maximum likelihood.

Each path moves to the nearest one that meets the conditions, in the metric of the paths' own
covariance. That gives the conditional distribution, exactly so if yields are linear.

Let ξ hold the factors at the given horizons and the errors of the given quotes, with covariance Ω.
The conditions are g(ξ) = v, with the Jacobian J. From a path ξ₀, Gauss-Newton's step leads to

    ξ₀ + Ω μ,    μ = J′ (J Ω J′)⁻¹ (v − g(ξ) + J (ξ − ξ₀)).
"""

import math

import numpy as np

from dtsm.components.pricing import Pricing
from dtsm.prediction.conditions import Cell, covariances, outcomes_at
from dtsm.prediction.process import Process
from dtsm.prediction.simulation import paths as sampling
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError

_MOST_STEPS, _MOST_ENTRIES = 200, 4_000_000

_MET = 1e-5
"""Percent. A path has arrived when its next step is shorter than this."""

_TOO_FAR = 4.0
"""Standard deviations of its error by which a given quote may lie below the floor."""


def move_to_meet(
    errors: Floats,
    factors: Floats,
    given: list[Cell],
    process: Process,
    covs: Floats,
    pricing: Pricing,
    covariate: float,
) -> None:
    """Shift paths in place. `process` has the `errors` for its quotes, and the states' `covs`."""
    problem = _Problem(given, process, covs, pricing, covariate)
    drawn = outcomes_at(errors, factors, problem.steps, problem.columns)
    batches = np.array_split(drawn, 1 + drawn.size * len(given) // _MOST_ENTRIES)
    multipliers = np.vstack([problem.solved(each) for each in batches if len(each)])
    sampling.shift(errors, factors, multipliers, problem.with_outcomes)


class _Problem:
    """`steps` and `columns` are the cells of ξ: each given horizon's factors, then the errors."""

    def __init__(
        self, given: list[Cell], process: Process, covs: Floats, pricing: Pricing, covariate: float
    ) -> None:
        self._given, self._pricing, self._covariate = given, pricing, covariate
        self._series, self._k = series, k = len(process.design), process.factors
        self._horizons = sorted({each.step for each in given})
        cells = [(step, series + j) for step in self._horizons for j in range(k)]
        cells += [(step, column) for step, column, _ in given if column < series]
        self.steps, self.columns = np.array(cells).T
        self._places = [cells.index(each[:2]) for each in given]
        self.with_outcomes = covariances(process, covs, self.steps, self.columns)
        self._cov = self.with_outcomes[self.steps, self.columns]
        self._values, floor = np.array([each.value for each in given]), pricing.floor(covariate)
        for (step, column, value), place in zip(given, self._places, strict=True):
            if column < series and value < floor - _TOO_FAR * math.sqrt(self._cov[place, place]):
                raise InputError(
                    f"The yield of {value:g} given at horizon {step + 1} lies below the lower "
                    f"bound of {floor:.3g} by more than noise can explain. Give a higher "
                    "yield, or lower the bound."
                )

    def solved(self, drawn: Floats) -> Floats:
        """μ for each path.

        Far below a bound yields are flat, and would show no way up; so the first step ignores it.
        A path whose step turns back takes shorter ones from then on.
        """
        multipliers = self._step(drawn, drawn, bounded=False)
        moving, shares, last = np.arange(len(drawn)), np.ones((len(drawn), 1)), np.zeros_like(drawn)
        for _ in range(_MOST_STEPS):
            current = multipliers[moving]
            change = self._step(drawn[moving], drawn[moving] + current @ self._cov) - current
            moves = change @ self._cov
            turned = (moves * last[moving]).sum(axis=1, keepdims=True) < 0
            shares[moving] = np.minimum(shares[moving] * np.where(turned, 0.5, 1.2), 1.0)
            multipliers[moving], last[moving] = current + shares[moving] * change, change
            if not len(moving := moving[np.abs(moves).max(axis=1) > _MET]):
                break
        return multipliers

    def _step(self, drawn: Floats, current: Floats, bounded: bool = True) -> Floats:
        """Gauss-Newton's μ."""
        outcomes, k = current[:, self._places], self._k
        jacobians = np.tile(np.eye(drawn.shape[1])[self._places], (len(drawn), 1, 1))
        for i, step in enumerate(self._horizons):
            own = slice(i * k, (i + 1) * k)
            yields, slopes = self._pricing.with_jacobians(current[:, own], self._covariate, bounded)
            for c, cell in enumerate(self._given):
                if cell.step == step and cell.column < self._series:
                    outcomes[:, c] += yields[:, cell.column]
                    jacobians[:, c, own] = slopes[:, cell.column]
        misses = (self._values - outcomes)[..., None] + jacobians @ (current - drawn)[..., None]
        weighted = np.linalg.solve(jacobians @ self._cov @ jacobians.mT, misses)
        return (jacobians.mT @ weighted)[..., 0]
