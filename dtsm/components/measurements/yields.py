"""Yields as a family's loadings times the factors: y_t(τ) = Σ_j f_j(λτ) β_jt + ε_t(τ)."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, permutations

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.measurements.base import Measurement
from dtsm.components.parameters import Parameter, Scale
from dtsm.curves.curve import Curve, FactorCurve
from dtsm.curves.families import HUMP_PEAK, Family, evaluate_into
from dtsm.support.arrays import Floats, Integers, frozen
from dtsm.support.compiled import bound, kernel

DECAY_BOUNDS = (0.01, 30.0)
"""Per year: humps between three weeks and 180 years."""


class Yields(Measurement):
    """Its parameters are the decays. Of the `states`, the leading ones are the family's factors."""

    def __init__(
        self, family: Family, years: Floats, states: int, noise: Sequence[Parameter | float]
    ) -> None:
        self.family, self.years, self.states, self.noise = (
            family,
            np.array(years, float),
            states,
            noise,
        )
        self.parameters = [Parameter(name, Scale.LOG, *DECAY_BOUNDS) for name in family.decay_names]

    def block(self, values: Floats) -> Floats:
        decays, block = values[: len(self.parameters)], np.zeros((len(self.years), self.states + 2))
        valid = all(0.0 < each < math.inf for each in decays.tolist())
        design = self.family.zero_loadings(decays, self.years) if valid else math.nan
        block[:, : len(self.family.loadings)] = design
        return block

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        table = self.family.table
        loadings = np.empty((2, len(self.years), len(table)))
        return Steps(
            bound(_fill, table, values, self.years, loadings, block),
            bound(_pull_back, table, values, loadings, d_block, gradient),
        )

    def starts(self, years: Floats) -> Floats:
        """Decays whose humps span the quoted maturities and a little more."""
        return _decay_grid(years[0], years[-1], self.family)

    def curve(self, values: Floats, states: Floats) -> Curve:
        decays, factors = (
            values[: len(self.family.decay_names)],
            states[: len(self.family.loadings)],
        )
        return FactorCurve(self.family, decays, factors)


@lru_cache
def _decay_grid(shortest: float, longest: float, family: Family) -> Floats:
    first, last = max(shortest, longest / 40), 2 * longest
    peaks = first * (last / first) ** np.linspace(0, 1, 12)
    decays, count = np.unique(np.clip(HUMP_PEAK / peaks, *DECAY_BOUNDS)), len(family.decay_names)
    sets = combinations(decays[::-1], count) if family.symmetric else permutations(decays, count)
    return frozen(list(sets))


@kernel
def _fill(table: Integers, decays: Floats, years: Floats, loadings: Floats, block: Floats) -> None:
    """Write the design, and keep f and x f′ in `loadings`. The rest of the block stays as it is."""
    evaluate_into(table, decays, years, loadings)
    for j in range(len(table)):
        valid = 0.0 < decays[table[j, 1]] < math.inf
        for i in range(len(years)):
            block[i, j] = loadings[0, i, j] if valid else math.nan


@kernel
def _pull_back(
    table: Integers, decays: Floats, loadings: Floats, d_block: Floats, gradient: Floats
) -> None:
    for j in range(len(table)):
        decay, slope = table[j, 1], 0.0
        for i in range(len(d_block)):
            slope += d_block[i, j] * loadings[1, i, j]
        gradient[decay] += slope / decays[decay]
