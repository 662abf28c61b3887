"""McCulloch's cubic spline of the discount function.

D(t) = 1 + a t + b t² + c t³ + Σ d_h max(t − knot_h, 0)³. The same functions are spanned here by
B-splines, whose regression stays well conditioned with many knots.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from dtsm.curves.bonds.quotes import Market
from dtsm.curves.curve import Curve
from dtsm.curves.interpolation import warn_outside
from dtsm.support.arrays import Floats
from dtsm.support.errors import EstimationError, InputError
from dtsm.support.maturities import to_years_array
from dtsm.support.text import count


@dataclass(frozen=True, eq=False, repr=False)
class DiscountSpline(Curve):
    """A curve given by a spline of its discount factors."""

    _spline: Any
    _last: float

    def _discount(self, years: Floats) -> Floats:
        warn_outside(years, 0.0, self._last, "where a spline can take any value")
        factors: Floats = self._spline(years)
        if np.any(factors <= 0):
            raise EstimationError(
                f"The spline's discount factor at {years[factors <= 0].min():.4g} years is not "
                "positive, so there is no rate. Fit a Nelson-Siegel family instead."
            )
        return factors

    def _slope(self, years: Floats) -> Floats:
        """The derivative of the discount factor in the maturity."""
        slope: Floats = self._spline(years, 1)
        return slope

    def _zero(self, years: Floats) -> Floats:
        rates = -100 * np.log(self._discount(years)) / np.maximum(years, 1e-8)
        return np.where(years > 1e-8, rates, -100 * self._slope(np.zeros(())))

    def _forward(self, years: Floats) -> Floats:
        return -100 * self._slope(years) / self._discount(years)

    def __repr__(self) -> str:
        return f"<Curve: McCulloch's spline to {self._last:.4g}Y>"


def chosen_knots(years: Floats, knots: Any) -> Floats:
    """The knots given, or those that part n maturities into √n groups of equal size."""
    if knots is None:
        groups = np.array_split(np.sort(years), round(math.sqrt(len(years))))
        between = np.unique([(below[-1] + above[0]) / 2 for below, above in pairwise(groups)])
        inside: Floats = between[between < years.max()]
        return inside
    given = np.sort(to_years_array(knots).ravel())
    if np.any(np.diff([0.0, *given, years.max()]) <= 0):
        raise InputError(
            f"knots must differ, and lie between 0 and the longest bond's {years.max():.4g} years; "
            f"got {knots!r}."
        )
    return given


def mcculloch(market: Market, scale: Floats, knots: Floats) -> DiscountSpline:
    """The spline with D(0) = 1 that has the least squared price errors, each times its scale."""
    from scipy.interpolate import BSpline

    last = float(market.times[-1])
    padded = np.concatenate((np.zeros(4), knots, np.full(4, last)))
    basis = BSpline.design_matrix(market.times, padded, 3).toarray()
    design = scale[:, None] * (market.flows @ basis)
    target = scale * market.dirty - design[:, 0]
    coefficients, _, rank, _ = np.linalg.lstsq(design[:, 1:], target, rcond=1e-10)
    if rank < len(coefficients):
        raise InputError(
            f"A spline with {count(len(knots), 'knot')} has {len(coefficients)} coefficients, but "
            f"these bonds determine only {rank}. Give fewer knots=, with bonds between them."
        )
    return DiscountSpline(BSpline(padded, [1.0, *coefficients], 3), last)
