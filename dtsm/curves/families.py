"""The Nelson-Siegel families: y(τ) = Σ β_j f_j(λ_j τ).

With S(x) = (1 − e^−x)/x and C(x) = S(x) − e^−x, every loading f is one of the shapes below.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from dtsm.support.arrays import Floats, Integers, frozen
from dtsm.support.checks import is_number, one_of, positive
from dtsm.support.compiled import inner_kernel
from dtsm.support.errors import InputError, ScaleWarning, warn

FamilyName: TypeAlias = Literal[
    "two-factor",
    "nelson-siegel",
    "bliss",
    "svensson",
    "adjusted-svensson",
    "bjork-christensen",
    "bjork-christensen-5",
    "generalised",
]
"""The keys of `FAMILIES`."""

CONSTANT, LINEAR, SLOPE, HUMP, FAST_SLOPE, SHARP_HUMP = range(6)
"""1, x, S(x), C(x), S(2x) and S(x) − e^−2x."""

HUMP_PEAK = 1.79328
"""The x at which C(x) is greatest."""

DIEBOLD_LI_DECAY = 0.7308
"""Per year; 0.0609 a month."""

SECOND_DECAY = 0.18
"""Per year: a second hump at ten years, for methods that need a decay and are given none."""

_SLOWEST_USUAL = 0.125
"""Per year. Decays per month lie below this, and those per year seldom do."""

STATIC_BOUNDS = (0.05, 5.0)
"""Per year: the least range that a static fit searches, with humps from 4 months to 36 years."""

_GREATEST_X = 50.0
"""λτ at the longest maturity: as far as a decay of 5 takes a curve of ten years."""

_WIDEST_RATIO = 1e6

SEPARATION = 1.5
"""The least ratio between the decays of twin loadings, which would otherwise be collinear."""

_MOST_REMEMBERED = 100


class Loading(NamedTuple):
    """A factor's name, the shape of its loading, and which decay that shape uses."""

    name: str
    shape: int
    decay: int = 0


def check_per_year(decays: Sequence[float]) -> None:
    """Warn if given decays look as if they were per month."""
    if decays and max(decays) < _SLOWEST_USUAL:
        message = (
            f"The decay {decays[0]:g} is taken per year, which puts the curve's hump at "
            f"{1.79 / decays[0]:.0f} years. If it is per month, as Diebold and Li's 0.0609 is, "
            "multiply it by 12."
        )
        warn(ScaleWarning(message))


def default_bounds(years: Floats) -> tuple[float, float]:
    """The decays to search for a curve with these maturities.

    A curve that ends before ten years may bend as sharply, for its length, as one of ten years may.
    Its hump is not sought before the shortest maturity, though, where no quote could show it.
    """
    low, high = STATIC_BOUNDS
    if len(years := years[years > 0]):
        sharpest = min(_GREATEST_X / float(years.max()), HUMP_PEAK / float(years.min()))
        high = max(high, min(sharpest, _WIDEST_RATIO * low))
    return low, high


@dataclass(frozen=True)
class Family:
    """A named set of loadings."""

    name: FamilyName
    title: str
    loadings: tuple[Loading, ...]

    @cached_property
    def factor_names(self) -> list[str]:
        return [loading.name for loading in self.loadings]

    @cached_property
    def decay_names(self) -> list[str]:
        return ["decay", "decay2"][: 1 + max(loading.decay for loading in self.loadings)]

    @cached_property
    def table(self) -> Integers:
        """Each loading's shape and decay, for the kernels."""
        return np.array([loading[1:] for loading in self.loadings], dtype=np.int64)

    @cached_property
    def twin_loadings(self) -> bool:
        """Whether two loadings differ in their decay alone."""
        return len({loading.shape for loading in self.loadings}) < len(self.loadings)

    @cached_property
    def symmetric(self) -> bool:
        """Whether swapping the two decays only renames the factors. The first is then faster."""
        own = {each[1:] for each in self.loadings if each.shape != CONSTANT}
        return own == {(shape, 1 - decay) for shape, decay in own}

    def nests(self, other: "Family") -> bool:
        """Whether this family holds every curve of the other."""
        own, theirs = ({each[1:] for each in family.loadings} for family in (self, other))
        return theirs <= own or theirs <= {(shape, 0) for shape, _ in own}

    def checked_decays(self, decay: Any, distinct: bool = True) -> tuple[float, ...]:
        """A user's number, or pair of numbers, as this family's decays.

        Twin loadings need `distinct` decays if their betas are to be estimated.
        """
        given = list(decay) if np.ndim(decay) else [decay]
        decays = tuple(positive("decay", each, "per year, such as 0.7308") for each in given)
        if len(decays) != len(self.decay_names):
            needed = (
                "one decay" if len(self.decay_names) == 1 else "two decays, such as (0.73, 0.18)"
            )
            raise InputError(f"{self.name} takes {needed}; got {decay!r}.")
        if distinct and self.twin_loadings and decays[0] == decays[1]:
            raise InputError(f"{self.name}'s two decays must differ; got {decay!r}.")
        check_per_year(decays)
        return decays

    def checked_betas(self, betas: Any) -> Floats:
        """A user's sequence as this family's betas."""
        names, ordered = self.factor_names, isinstance(betas, Sequence) or np.ndim(betas) == 1
        if not ordered or isinstance(betas, str | bytes) or len(betas) != len(names):
            raise InputError(
                f"{self.name} takes {len(names)} betas, by name or in the order "
                f"{', '.join(names)}; got {betas!r:.200}. Check the betas and family=."
            )
        for name, beta in zip(names, betas, strict=True):
            if not is_number(beta):
                raise InputError(f"The {name} must be a finite number, in percent; got {beta!r}.")
        return frozen(list(betas))

    def checked_bounds(self, bounds: Any, years: Floats) -> tuple[float, float]:
        """The least and the greatest decay that a static fit to these maturities searches."""
        if bounds is None:
            return default_bounds(years)
        if np.shape(bounds) != (2,):
            raise InputError(f"bounds must be the least and the greatest decay; got {bounds!r}.")
        low, high = (positive("A bound", each, "per year") for each in bounds)
        least = SEPARATION if self.twin_loadings else 1
        if not least < high / low <= _WIDEST_RATIO:
            raise InputError(
                f"bounds must be over {least:g} and at most 1e6 times apart; got {bounds!r}."
            )
        return low, high

    def zero_loadings(self, decays: Floats, years: Floats) -> Floats:
        """Loadings of zero rates: the shape of `years`, by factors."""
        loadings: Floats = self.loadings_and_slopes(decays, years)[0]
        return loadings

    def forward_loadings(self, decays: Floats, years: Floats) -> Floats:
        """Loadings of instantaneous forward rates, d(τf)/dτ = f + x f′."""
        loadings: Floats = self.loadings_and_slopes(decays, years).sum(axis=0)
        return loadings

    def loadings_and_slopes(self, decays: Floats, years: Floats) -> Floats:
        """`zero_loadings` f, and x f′, which is their derivative in the log decay."""
        years = np.asarray(years, dtype=float)
        own = tuple(map(float, decays[: len(self.decay_names)]))
        if years.size > _MOST_REMEMBERED:
            return _evaluate(self.loadings, own, years)
        both = _remembered(self.loadings, own, years.tobytes())
        return both.reshape(2, *years.shape, len(self.loadings)).copy()


def _evaluate(loadings: tuple[Loading, ...], decays: tuple[float, ...], years: Floats) -> Floats:
    """f and x f′, as `evaluate_into` gives them to kernels, but with no compilation."""
    both, terms = np.empty((2, *years.shape, len(loadings))), []
    for decay in decays:
        x = decay * years
        fallen = -np.expm1(-x)
        terms.append((x, 1.0 - fallen, np.divide(fallen, x, np.ones_like(x), where=x != 0)))
    for j, loading in enumerate(loadings):
        both[0, ..., j], both[1, ..., j] = _shape_at(loading.shape, *terms[loading.decay])
    return both


@lru_cache
def _remembered(loadings: tuple[Loading, ...], decays: tuple[float, ...], years: bytes) -> Floats:
    """For a few maturities NumPy's calls cost more than its work, and the same ones recur."""
    return _evaluate(loadings, decays, np.frombuffer(years))


_LEVEL, _SLOPE = Loading("level", CONSTANT), Loading("slope", SLOPE)
_CURVATURE, _SLOPE2 = Loading("curvature", HUMP), Loading("slope2", FAST_SLOPE)
_CURVATURE2 = Loading("curvature2", HUMP, 1)

NELSON_SIEGEL = Family("nelson-siegel", "Nelson-Siegel", (_LEVEL, _SLOPE, _CURVATURE))
BJORK_CHRISTENSEN = Family(
    "bjork-christensen", "Björk-Christensen", (_LEVEL, _SLOPE, _CURVATURE, _SLOPE2)
)
GENERALISED = Family(
    "generalised",
    "generalised Nelson-Siegel",
    (_LEVEL, _SLOPE, Loading("slope2", SLOPE, 1), _CURVATURE, _CURVATURE2),
)
FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Family("two-factor", "two-factor Nelson-Siegel", (_LEVEL, _SLOPE)),
        NELSON_SIEGEL,
        Family("bliss", "Bliss", (_LEVEL, _SLOPE, Loading("curvature", HUMP, 1))),
        Family("svensson", "Svensson", (*NELSON_SIEGEL.loadings, _CURVATURE2)),
        Family(
            "adjusted-svensson",
            "adjusted Svensson",
            (*NELSON_SIEGEL.loadings, Loading("curvature2", SHARP_HUMP, 1)),
        ),
        BJORK_CHRISTENSEN,
        Family(
            "bjork-christensen-5",
            "five-factor Björk-Christensen",
            (_LEVEL, Loading("trend", LINEAR), _SLOPE, _CURVATURE, _SLOPE2),
        ),
        GENERALISED,
    )
}


def family_named(name: str) -> Family:
    """Look a family up."""
    return FAMILIES[one_of("family", name, FAMILIES)]


@inner_kernel
def _shape_at(shape: int, x: Any, remaining: Any, slope: Any) -> tuple[Any, Any]:
    """f(x) and x f′(x), which is ∂f/∂ log λ, given `remaining` = e^−x and `slope` = S(x)."""
    if shape == CONSTANT:
        return 1.0, 0.0
    if shape == LINEAR:
        return x, x
    hump = slope - remaining
    if shape == SLOPE:
        return slope, -hump
    if shape == HUMP:
        return hump, x * remaining - hump
    if shape == FAST_SLOPE:
        fast = 0.5 * slope * (1.0 + remaining)
        return fast, remaining * remaining - fast
    return slope - remaining * remaining, 2.0 * x * remaining * remaining - hump


@inner_kernel
def evaluate_into(table: Integers, decays: Floats, years: Floats, out: Floats) -> None:
    """Fill `out` (2 by maturities by factors) with f and x f′."""
    for i in range(len(years)):
        current, x, fallen, slope = -1, 0.0, 0.0, 1.0
        for j in range(len(table)):
            if table[j, 1] != current:
                current = table[j, 1]
                x = decays[current] * years[i]
                fallen = -math.expm1(-x)
                slope = fallen / x if x != 0.0 else 1.0
            out[0, i, j], out[1, i, j] = _shape_at(table[j, 0], x, 1.0 - fallen, slope)
