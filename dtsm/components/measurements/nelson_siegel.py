"""Yields as a family's loadings times the factors: y_t(τ) = Σ_j f_j(λτ) β_jt + ε_t(τ)."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, permutations
from typing import Literal, TypeAlias

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.components.measurements.yields import Yields
from dtsm.components.parameters import Parameter, held_at
from dtsm.curves.curve import Curve, FactorCurve
from dtsm.curves.families import (
    DIEBOLD_LI_DECAY,
    HUMP_PEAK,
    SECOND_DECAY,
    Family,
    FamilyName,
    evaluate_into,
    family_named,
)
from dtsm.support.arrays import Floats, Integers, UserFloats, frozen
from dtsm.support.checks import one_of
from dtsm.support.classes import declared, set_field
from dtsm.support.compiled import bound, kernel

DECAY_BOUNDS = (0.01, 30.0)
"""Per year: humps between three weeks and 180 years."""

Decay: TypeAlias = float | Sequence[float] | Literal["median"] | None


@dataclass(frozen=True, eq=False, repr=False)
class NelsonSiegelYields(Yields):
    """y_t(τ) = Σ_j f_j(λτ) β_jt + ε_t(τ), as in `DNS`. Its parameters are decay and any decay2.

    Parameters
    ----------
    family
        The loadings f and the factors' names, as in `fit_curve`.
    decay
        λ, per year; a pair if the family has two. None estimates it, or takes 0.7308 (and 0.18) in
        the two-step methods. "median" takes the median of static fits to the panel's dates.
    noise, noise_floor
        As in `Yields`.

    Examples
    --------
    >>> dtsm.components.NelsonSiegelYields("svensson").factors
    ['level', 'slope', 'curvature', 'curvature2']
    """

    family: FamilyName = "nelson-siegel"
    decay: Decay = None

    def __post_init__(self) -> None:
        family = self.loadings
        if isinstance(self.decay, str):
            one_of("decay, unless a number,", self.decay, ["median"])
        elif self.decay is not None:
            decays = family.checked_decays(self.decay)
            set_field(self, "decay", decays if len(decays) > 1 else decays[0])
        super().__post_init__()

    @declared
    def loadings(self) -> Family:
        """The family itself.

        :meta private:
        """
        return family_named(self.family)

    @declared
    def title(self) -> str:
        return self.loadings.title

    @declared
    def factors(self) -> Sequence[str]:
        return list(self.loadings.factor_names)

    @declared
    def parameters(self) -> Sequence[Parameter]:
        decays = [Parameter(name, "log", *DECAY_BOUNDS) for name in self.loadings.decay_names]
        if self.decay is None or isinstance(self.decay, str):
            return decays
        return list(map(held_at, decays, np.atleast_1d(self.decay).tolist()))

    def equation_at(self, values: UserFloats, maturities: UserFloats) -> MeasurementEquation:
        decays = values[: len(self.loadings.decay_names)]
        if all(0.0 < each < math.inf for each in decays.tolist()):
            return MeasurementEquation(self.loadings.zero_loadings(decays, maturities))
        return MeasurementEquation(np.full((len(maturities), len(self.factors)), math.nan))

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        table, years = self.loadings.table, np.array(self.panel.maturities)
        loadings = np.empty((2, len(years), len(table)))
        return Steps(
            bound(_fill, table, values, years, loadings, block),
            bound(_pull_back, table, values, loadings, d_block, gradient),
        )

    def starts(self) -> Floats:
        # The decays' humps span the quoted maturities, and a little more.
        return _decay_grid(self.quoted[0], self.quoted[-1], self.loadings)

    def curve(self, values: Floats, factors: Floats) -> Curve:
        return FactorCurve(self.loadings, values[: len(self.loadings.decay_names)], factors)

    @declared
    def suits_least_squares(self) -> bool:
        return True

    def settled(self, searches: bool) -> list[str]:
        chosen = self.decay == "median" or (self.decay is None and not searches)
        return self.loadings.decay_names if chosen else []

    def settled_values(self) -> Sequence[float]:
        if self.decay != "median":
            return (DIEBOLD_LI_DECAY, SECOND_DECAY)[: len(self.loadings.decay_names)]
        from dtsm.curves.static.history import fit_curves

        return list(np.atleast_1d(fit_curves(self.panel, self.family, workers=1).median_decay))

    def fewest_maturities(self, free: Collection[str], searches: bool) -> int:
        estimated = self.loadings.decay_names if searches or self.decay == "median" else ()
        return len(self.factors) + sum(name in free for name in estimated)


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
