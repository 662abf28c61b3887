"""Smith and Wilson's curve, with which EIOPA extends quotes to an ultimate forward rate.

With ω that rate as a decimal and u the quoted maturities, the discount factor is

    D(τ) = e^(−ωτ) (1 + Σ_j w_j H(τ, u_j)),
    H(τ, u) = α min(τ, u) − e^(−α max(τ, u)) sinh(α min(τ, u)),

and the weights w make it meet every quote.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dtsm.curves.curve import Curve
from dtsm.data.plausibility import could_be_decimal
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number
from dtsm.support.errors import InputError, ScaleWarning, warn

_LEAST_ALPHA, _MOST_ALPHA = 0.05, 5.0
_CLOSE = 0.01
"""Percent. By EIOPA's rule, forward rates come so close to the ultimate one by a set maturity."""


def smith_wilson(years: Floats, rates: Floats, ultimate_rate: Any, alpha: Any) -> Curve:
    """The curve through zero rates at ascending `years`. `interpolate` describes the options."""
    if not is_number(ultimate_rate) or not -5 <= ultimate_rate <= 30:
        raise InputError(
            "Smith and Wilson's method needs an ultimate_rate from -5 to 30 percent, continuously "
            f"compounded, such as 3.25; got {ultimate_rate!r}."
        )
    if could_be_decimal(ultimate_rate):
        warn(ScaleWarning(f"ultimate_rate is in percent; {ultimate_rate:g} looks like a decimal."))
    if years[0] <= 0:
        raise InputError("Smith and Wilson's method fits prices, so leave out the maturity 0.")
    if alpha is None:
        alpha = _converging_alpha(years, rates, ultimate_rate)
    elif not is_number(alpha) or not 0.001 <= alpha <= _MOST_ALPHA:
        raise InputError(
            f"alpha must be from 0.001 to {_MOST_ALPHA:g} a year, such as 0.13; got {alpha!r}."
        )
    ultimate_rate, alpha = float(ultimate_rate), float(alpha)
    weights = _weights_through(years, rates, ultimate_rate, alpha)
    if not _stays_positive(years, weights, alpha):
        raise InputError(
            f"With alpha={alpha:g}, discount factors turn negative: the last forward rates lie too "
            f"far above the ultimate rate, {ultimate_rate:g}. Raise alpha, or leave it out."
        )
    return SmithWilsonCurve(years, weights, ultimate_rate, alpha)


def _converging_alpha(years: Floats, rates: Floats, ultimate_rate: float) -> float:
    """EIOPA's α, found by bisection.

    It is the least at which the forward rate is within `_CLOSE` of the ultimate one 40 years after
    the last quote, or at 60 years if that is later.
    """
    point = np.array(max(years[-1] + 40, 60.0))

    def converges(alpha: float) -> bool:
        weights = _weights_through(years, rates, ultimate_rate, alpha)
        forward = ultimate_rate - _forward_shortfall(point, years, weights, alpha)
        gap = abs(float(forward) - ultimate_rate)
        return _stays_positive(years, weights, alpha) and gap <= _CLOSE

    if converges(low := _LEAST_ALPHA):
        return low
    high = _MOST_ALPHA
    while high - low > 1e-7:
        middle = (low + high) / 2
        low, high = (low, middle) if converges(middle) else (middle, high)
    return high


def _wilson(years: Floats, knots: Floats, alpha: float) -> tuple[Floats, Floats]:
    """H and ∂H/∂τ, with one more axis for the knots."""
    years = np.asarray(years)[..., None]
    near, far = np.exp(-alpha * np.abs(years - knots)) / 2, np.exp(-alpha * (years + knots)) / 2
    least = alpha * np.minimum(years, knots)
    damped_sinh = -near * np.expm1(-2 * least)
    return least - damped_sinh, alpha * np.where(years < knots, 1 - near - far, damped_sinh)


def _weights_through(years: Floats, rates: Floats, ultimate_rate: float, alpha: float) -> Floats:
    """The weights w with which the curve meets the zero rates at `years`."""
    excess = np.expm1(years * (ultimate_rate - rates) / 100)
    return np.linalg.solve(_wilson(years, years, alpha)[0], excess)


def _stays_positive(knots: Floats, weights: Floats, alpha: float) -> bool:
    """Whether every discount factor is positive.

    Beyond the last knot the bracket in D moves steadily toward its limit, so one far point will do.
    """
    years = np.append(np.linspace(0, knots[-1], 200), 1e6)
    return bool((_wilson(years, knots, alpha)[0] @ weights > -1).all())


def _forward_shortfall(years: Floats, knots: Floats, weights: Floats, alpha: float) -> Floats:
    """How far the instantaneous forward rates lie below the ultimate one, in percent."""
    value, slope = _wilson(years, knots, alpha)
    return 100 * (slope @ weights) / (1 + value @ weights)


@dataclass(frozen=True, eq=False, repr=False)
class SmithWilsonCurve(Curve):
    """Smith and Wilson's curve, whose knots are the quoted maturities."""

    _knots: Floats
    _weights: Floats
    _ultimate_rate: float
    _alpha: float

    def _zero(self, years: Floats) -> Floats:
        logs = np.log1p(_wilson(years, self._knots, self._alpha)[0] @ self._weights)
        zero = self._ultimate_rate - 100 * logs / np.where(years > 0, years, 1.0)
        return np.where(years > 0, zero, self._forward(np.zeros(())))

    def _forward(self, years: Floats) -> Floats:
        shortfall = _forward_shortfall(years, self._knots, self._weights, self._alpha)
        return self._ultimate_rate - shortfall

    def __repr__(self) -> str:
        return (
            f"<Curve: Smith-Wilson from {self._knots[-1]:.4g}Y to an ultimate rate of "
            f"{self._ultimate_rate:.4g}, alpha {self._alpha:.6g}>"
        )
