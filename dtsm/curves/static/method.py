"""A static fit's settings, and its estimates for curves that share their maturities."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from dtsm.curves.families import SEPARATION, Family, family_named
from dtsm.curves.static.search import fit_dates, prepare
from dtsm.support.arrays import Floats, as_floats
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError
from dtsm.support.maturities import label

ErrorModel: TypeAlias = Literal["iid", "brownian"]
"""Whether the yields' errors are independent, or those of the forward rates are."""

_GRID_STEP = math.log(SEPARATION) / 4


@dataclass(frozen=True)
class Method:
    """`decays` is None when they are searched for, within `bounds`."""

    family: Family
    decays: tuple[float, ...] | None
    bounds: tuple[float, float]
    errors: ErrorModel

    @classmethod
    def checked(
        cls, family: str, decay: Any, bounds: Any, errors: ErrorModel, weighted: bool, years: Floats
    ) -> "Method":
        """The method that a user's arguments describe, for the maturities given."""
        named = family_named(family)
        if one_of("errors", errors, get_args(ErrorModel)) == "brownian" and weighted:
            raise InputError("errors='brownian' sets the weights itself; leave out weights.")
        decays = None if decay is None else named.checked_decays(decay)
        return cls(named, decays, named.checked_bounds(bounds, years), errors)

    @property
    def parameters(self) -> int:
        """How many are estimated, which is also the fewest maturities that will do."""
        return len(self.family.loadings) + (0 if self.decays else len(self.family.decay_names))

    def mixing(self, years: Floats, weights: Floats) -> Floats:
        """Each quote's own coefficient and that of the one before, which whiten the errors."""
        if self.errors == "iid":
            return np.column_stack((np.sqrt(weights), np.zeros(len(years))))
        steps = np.diff(years, prepend=0.0)
        for i in np.flatnonzero(steps <= 0):
            raise InputError(
                "errors='brownian' needs distinct maturities above zero; "
                f"got {label(years[i])}{' twice' if i else ''}."
            )
        coefficients: Floats = np.column_stack((years, steps - years)) / np.sqrt(steps)[:, None]
        return coefficients

    @cached_property
    def _region(self) -> tuple[Floats, Floats, Floats]:
        """Grids of the two log decays, and the polygons that they may lie in."""
        low, high = np.log(self.bounds)
        if len(self.family.decay_names) == 1:
            ones = np.linspace(low, high, 2 + int(2 * (high - low) / _GRID_STEP))
            return ones, np.zeros(1), np.array([[[low, 0.0], [high, 0.0]]])
        ones = np.linspace(low, high, 2 + int((high - low) / _GRID_STEP))
        if not self.family.twin_loadings:
            return ones, ones, np.array([[[low, low], [high, low], [high, high], [low, high]]])
        gap = math.log(SEPARATION)
        below = np.array([[low + gap, low], [high, low], [high, high - gap]])
        return (
            ones,
            ones,
            np.array([below] if self.family.symmetric else [below, below[::-1, ::-1]]),
        )

    def solver(self, years: Floats, mixing: Floats) -> Callable[..., tuple[Floats, Floats]]:
        """A function from quotes (dates by ascending `years`) to decays and betas.

        It also takes the anchor and the weight of `fit_dates`.
        """
        if self.decays is not None:
            decays = np.array(self.decays)
            design = self.family.zero_loadings(decays, years)
            inverse = np.linalg.pinv(whitened(design.T, mixing).T)
            return lambda quotes, *_: (
                np.tile(decays, (len(quotes), 1)),
                whitened(quotes, mixing) @ inverse.T,
            )
        table, grid = self.family.table, (np.array(years), mixing, *self._region)
        by_decay = table[table[:, 1].argsort(kind="stable")]
        problem, prepared = (table, *grid), prepare(by_decay, max(table[:, 1].sum(), 1), *grid)

        def solve(quotes: Floats, anchor: Any = None, weight: float = 0.0) -> tuple[Floats, Floats]:
            anchor = np.zeros(3) if anchor is None else anchor
            logs, betas = fit_dates(*problem, prepared, whitened(quotes, mixing), anchor, weight)
            return np.exp(logs[:, : len(self.family.decay_names)]).clip(*self.bounds), betas

        return solve


def whitened(values: Floats, mixing: Floats) -> Floats:
    """Values along the last axis, with errors that are independent and alike."""
    result = np.multiply(values, mixing[:, 0], order="C")
    result[..., 1:] += values[..., :-1] * mixing[1:, 1]
    return result


def checked_weights(weights: Any, count: int) -> Floats:
    """One weight a maturity, scaled to a mean of 1; all equal if none are given."""
    if weights is None:
        return np.ones(count)
    values = numbers("weights", weights, count)
    if not (np.isfinite(values).all() and values.min() >= 0 < values.max()):
        raise InputError(
            f"weights must be finite, zero or more, and not all zero; got {weights!r}."
        )
    scaled: Floats = values / values.mean()
    return scaled


def numbers(name: str, values: Any, count: int) -> Floats:
    """One number a maturity."""
    try:
        array = as_floats(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers; got {values!r}.") from None
    if array.shape != (count,):
        raise InputError(
            f"{name} must be {count} numbers, one a maturity; got shape {array.shape}."
        )
    return array
