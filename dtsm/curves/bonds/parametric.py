"""A Nelson-Siegel family fitted to bond prices.

For given decays, prices are almost linear in the betas, and Gauss-Newton finds those in a few
steps. The local minima lie in the decays, so these are searched on a grid and then refined.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dtsm.curves.bonds.quotes import Market
from dtsm.curves.families import SEPARATION, Family
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.text import count

_GRID_POINTS = {1: 60, 2: 20}
"""On each axis, by the number of decays."""
_REFINED = 6
"""How many of a grid's local minima are refined."""


def fit_family(
    market: Market, scale: Floats, family: Family, decay: Any, bounds: tuple[float, float]
) -> tuple[Floats, Floats]:
    """The decays and betas with the least squared price errors, each times its scale."""
    fixed = None if decay is None else np.array(family.checked_decays(decay))
    unknowns = len(family.loadings) + (len(family.decay_names) if fixed is None else 0)
    if (distinct := len(np.unique(market.years))) < unknowns:
        raise InputError(
            f"The {family.title} fit has {unknowns} unknowns, but the bonds have only "
            f"{count(distinct, 'maturity', 'maturities')}. Add bonds, fix decay=, choose a smaller "
            "family, or use method='bootstrap'."
        )
    problem = _Prices(market, scale, family)
    if fixed is None:
        found = [each for region in _regions(family, bounds) for each in _minima(problem, region)]
        fixed = min(found, key=problem.cost)
    return fixed, problem.solve(fixed)[0]


class _Prices:
    """The least-squares problem in the betas."""

    def __init__(self, market: Market, scale: Floats, family: Family) -> None:
        from scipy.sparse import diags_array

        self.family, self.times = family, market.times
        self.flows, self.target = diags_array(scale) @ market.flows, scale * market.dirty
        self.start = np.zeros(len(family.loadings))
        self.start[0] = 100 * math.log1p(max(float(np.median(market.yields)), -50) / 100)

    def solve(self, decays: Floats) -> tuple[Floats, Floats]:
        """The best betas and their errors, by Gauss-Newton with halved steps from a flat curve."""
        exposure = self.family.zero_loadings(decays, self.times) * self.times[:, None] / 100

        def priced(betas: Floats) -> tuple[Floats, Floats]:
            factors = np.exp(np.minimum(-exposure @ betas, 50.0))
            return factors, self.flows @ factors - self.target

        betas = self.start
        factors, errors = priced(betas)
        for _ in range(50):
            slopes, cost = self.flows @ (factors[:, None] * exposure), errors @ errors
            step = np.linalg.lstsq(slopes, errors, rcond=1e-11)[0]
            if np.sum((slopes @ step) ** 2) <= 1e-14 * cost + 1e-24:
                break
            for _ in range(12):
                new_factors, new_errors = priced(betas + step)
                if new_errors @ new_errors < cost:
                    break
                step = step / 2
            else:
                break
            betas, factors, errors = betas + step, new_factors, new_errors
        return betas, errors

    def cost(self, decays: Floats) -> float:
        return float(np.sum(self.solve(decays)[1] ** 2))


def _regions(family: Family, bounds: tuple[float, float]) -> list[Callable[[Floats], Floats]]:
    """Maps from the unit interval or square that together cover the allowed decays."""
    low, high = np.log(bounds)
    if not family.twin_loadings:
        return [lambda unit: np.exp(low + unit * (high - low))]

    def ascending(unit: Floats) -> Floats:
        gap = math.log(SEPARATION)
        slower = low + unit[0] * (high - gap - low)
        return np.exp([slower, slower + gap + unit[1] * (high - gap - slower)])

    def descending(unit: Floats) -> Floats:
        return ascending(unit)[::-1]

    return [descending] if family.symmetric else [ascending, descending]


def _minima(problem: _Prices, region: Callable[[Floats], Floats]) -> list[Floats]:
    """The decays at the best local minima of a region."""
    from scipy.ndimage import minimum_filter
    from scipy.optimize import least_squares

    size = len(problem.family.decay_names)
    axis = np.linspace(0.001, 0.999, _GRID_POINTS[size])
    grid = np.stack(np.meshgrid(*[axis] * size), axis=-1)
    costs = np.apply_along_axis(lambda unit: problem.cost(region(unit)), -1, grid)
    lowest = costs <= minimum_filter(costs, size=3, mode="nearest")
    starts = grid[lowest][np.argsort(costs[lowest])[:_REFINED]]

    def errors(unit: Floats) -> Floats:
        return problem.solve(region(unit))[1]

    return [
        region(least_squares(errors, start, bounds=(0, 1), diff_step=1e-5, gtol=1e-14).x)
        for start in starts
    ]
