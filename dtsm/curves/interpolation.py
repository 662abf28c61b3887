"""Curves drawn through given zero rates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from dtsm.curves.curve import Curve
from dtsm.curves.smith_wilson import smith_wilson
from dtsm.data.plausibility import check_curve
from dtsm.support.arrays import Floats, as_floats, frozen
from dtsm.support.checks import one_of
from dtsm.support.errors import ExtrapolationWarning, InputError, warn
from dtsm.support.maturities import LONGEST, SAME, Maturities, label, to_years_array

Interpolation: TypeAlias = Literal["linear", "cubic", "spline", "smith-wilson"]

_LEAST_POINTS = {"linear": 2, "cubic": 4, "spline": 3, "smith-wilson": 1}


def interpolate(
    maturities: Maturities,
    yields: ArrayLike,
    method: Interpolation = "linear",
    *,
    ultimate_rate: float | None = None,
    alpha: float | None = None,
) -> Curve:
    """Draw a curve through given zero rates.

    Reading a linear, cubic or spline curve beyond the last maturity gives an
    `ExtrapolationWarning`, as does reading a cubic or a spline before the first.

    Parameters
    ----------
    maturities
        The maturities in years or as labels, in any order.
    yields
        The zero rate at each, in percent a year and continuously compounded.
    method
        How the points are joined.

        - "linear" draws straight lines between the points, and is flat outside them.
        - "cubic" is one polynomial, y(τ) = aτ³ + bτ² + cτ + d, through four points or by least
          squares through more.
        - "spline" is the natural cubic spline through every point.
        - "smith-wilson" goes through every point, after which forward rates tend to
          `ultimate_rate`.
    ultimate_rate
        For "smith-wilson", the ultimate forward rate in percent. It is continuously compounded too,
        so EIOPA's 3.3% is 3.2467.
    alpha
        For "smith-wilson", the speed per year at which forward rates tend to the ultimate one. By
        default it follows EIOPA's rule.

    Returns
    -------
    Curve
        The curve, which can be read at any maturity.

    References
    ----------
    Smith, A. and T. Wilson (2001). "Fitting yield curves with long term constraints." Research
    Notes, Bacon and Woodrow.

    Examples
    --------
    >>> curve = dtsm.interpolate([1, 2, 3, 4], [3, 5, 5.5, 6], method="cubic")
    >>> round(curve.zero(2.5), 3)
    5.344
    >>> points = ["1Y", "5Y", "20Y"], [2.0, 2.4, 2.7]
    >>> extended = dtsm.interpolate(*points, "smith-wilson", ultimate_rate=3.25)
    >>> round(extended.forward(100), 2)
    3.25
    """
    from scipy.interpolate import CubicSpline

    least = _LEAST_POINTS[one_of("method", method, get_args(Interpolation))]
    years, rates = sorted_points(maturities, yields, "yields")
    if method != "cubic":
        check_distinct(years)
    if (distinct := len(np.unique(years))) < least:
        raise InputError(
            f"method={method!r} needs at least {least} different maturities; got {distinct}."
        )
    check_curve(maturities, years, rates)
    if method == "smith-wilson":
        return smith_wilson(years, rates, ultimate_rate, alpha)
    if ultimate_rate is not None or alpha is not None:
        raise InputError(f"ultimate_rate and alpha apply to 'smith-wilson', not to {method!r}.")
    if method == "linear":
        return LinearCurve(frozen(years), frozen(rates))
    if method == "cubic":
        cubic = np.polynomial.Polynomial.fit(years, rates, 3)
        return SmoothCurve("cubic", cubic, cubic.deriv(), years[0], years[-1])
    spline = CubicSpline(years, rates, bc_type="natural")
    return SmoothCurve("spline", spline, spline.derivative(), years[0], years[-1])


def sorted_points(maturities: Any, values: Any, name: str) -> tuple[Floats, Floats]:
    """Years in ascending order, and one finite rate for each."""
    years = np.atleast_1d(to_years_array(maturities))
    try:
        rates = np.atleast_1d(as_floats(values))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, in percent: {error}.") from error
    if years.ndim != 1 or years.shape != rates.shape:
        raise InputError(
            f"Give one rate for each maturity; maturities have shape {years.shape} and "
            f"{name} {rates.shape}."
        )
    if isinstance(values, np.ma.MaskedArray):
        quoted = ~np.ma.getmaskarray(values).ravel()
        years, rates = years[quoted], rates[quoted]
    for each, rate in zip(years, rates, strict=True):
        if not np.isfinite(rate):
            raise InputError(f"The rate at {label(each)} is {rate}. Leave that maturity out.")
        if each > LONGEST:
            raise InputError(f"The maturity {each:g} is over {LONGEST:g} years. Give years.")
    order = np.argsort(years, kind="stable")
    return years[order], rates[order]


def check_distinct(years: Floats) -> None:
    """Refuse a maturity that stands twice among ascending `years`."""
    if (repeated := years[1:][np.diff(years) < SAME]).size:
        raise InputError(f"The maturity {label(repeated[0])} is given twice. Keep one rate for it.")


def warn_outside(years: Floats, first: float, last: float, consequence: str) -> None:
    """Warn of maturities outside a range. Zero is let pass, since it is never discounted."""
    outside = years[(years > last + SAME) | ((years > 0) & (years < first - SAME))]
    if not outside.size:
        return
    message = (
        f"The maturity {outside.max():.4g} is outside the {first:.4g} to {last:.4g} years that "
        f"this curve covers, {consequence}. To extrapolate, use Smith and Wilson's method or "
        "fit a Nelson-Siegel family."
    )
    warn(ExtrapolationWarning(message))


@dataclass(frozen=True, eq=False, repr=False)
class LinearCurve(Curve):
    """Zero rates joined by straight lines. At a point, the forward rate is the one just after."""

    _years: Floats
    _rates: Floats

    def _zero(self, years: Floats) -> Floats:
        warn_outside(years, 0.0, self._years[-1], "so the last zero rate is held flat")
        return np.asarray(np.interp(years, self._years, self._rates))

    def _forward(self, years: Floats) -> Floats:
        slopes = np.concatenate(([0.0], np.diff(self._rates) / np.diff(self._years), [0.0]))
        return self._zero(years) + years * slopes[np.searchsorted(self._years, years, "right")]

    def __repr__(self) -> str:
        return f"<Curve: linear through {len(self._years)} zero rates to {self._years[-1]:.4g}Y>"


@dataclass(frozen=True, eq=False, repr=False)
class SmoothCurve(Curve):
    """Zero rates given by a polynomial or a spline, with its derivative."""

    _kind: str
    _rate: Callable[[Floats], Floats]
    _slope: Callable[[Floats], Floats]
    _first: float
    _last: float

    def _zero(self, years: Floats) -> Floats:
        warn_outside(years, self._first, self._last, f"where a {self._kind} can take any value")
        return np.asarray(self._rate(years))

    def _forward(self, years: Floats) -> Floats:
        return self._zero(years) + years * self._slope(years)

    def __repr__(self) -> str:
        return f"<Curve: {self._kind} of zero rates from {self._first:.4g}Y to {self._last:.4g}Y>"
