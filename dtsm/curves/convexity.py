"""The AFNS yield adjustment.

With b(x) = (1, S(x), C(x)), Ω = Σ Σ′ and x = λτ,

    C(τ)/τ = (1/100) (1/2τ) ∫₀^τ ‖Σ′ u b(λu)‖² du = (τ²/200) Σ_ij Ω_ij g_ij(x),
    g_ij(x) = ∫₀¹ s² b_i(xs) b_j(xs) ds.

The 1/100 is there because Σ is in percent. The closed form of g cancels badly at small x, where
its Taylor series takes over. The generalised family has five loadings in b, and takes quadrature.
"""

import math
from dataclasses import dataclass

import numpy as np

from dtsm.curves.curve import FactorCurve
from dtsm.curves.exposures import forward_exposure, price_exposure, variances
from dtsm.curves.families import NELSON_SIEGEL, Family
from dtsm.curves.quadrature import Running
from dtsm.kalman.kernels.small import matrix_at, outer, put, size_of, stacked, zero_matrix
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel
from dtsm.support.errors import ExtrapolationWarning, warn

THREE = size_of(3)

_SERIES_BELOW = 0.5
_TERMS = 18

_MATERIAL_BP = 10


def _series() -> Floats:
    n = np.arange(_TERMS)
    exponential = (-1.0) ** n / np.array([math.factorial(each) for each in n])
    slope = exponential / (n + 1)
    loadings = [1.0 * (n == 0), slope, slope - exponential]
    products = [[np.convolve(a, b)[:_TERMS] / (n + 3) for b in loadings] for a in loadings]
    return np.transpose(products).copy()


_SERIES = _series()


@inner_kernel
def weights_at(decay: float, years: float) -> tuple[Floats, Floats]:
    """τ² g / 200 at one maturity, and its derivative in log λ."""
    x, scale = decay * years, years * years / 200.0
    integrals, slopes = _by_series(x) if x < _SERIES_BELOW else _in_closed_form(x)
    return scale * integrals, scale * slopes


@inner_kernel
def _by_series(x: float) -> tuple[Floats, Floats]:
    """g and x g′."""
    value = slope = zero_matrix(THREE, THREE)
    for n in range(_TERMS - 1, -1, -1):
        value, slope = x * value + matrix_at(_SERIES, n, THREE), x * slope + value
    return value, x * slope


@inner_kernel
def _in_closed_form(x: float) -> tuple[Floats, Floats]:
    """g and x g′."""
    # once_n and twice_n are the integrals of v^n e^−v and of v^n e^−2v from 0 to x.
    decayed = math.exp(-x)
    squared = decayed * decayed
    once_0, twice_0 = 1.0 - decayed, 0.5 * (1.0 - squared)
    once_1, twice_1 = once_0 - x * decayed, 0.5 * (twice_0 - x * squared)
    once_2, twice_2 = 2.0 * once_1 - x * x * decayed, twice_1 - 0.5 * x * x * squared
    scale = 1.0 / (x * x * x)
    level_slope = scale * (0.5 * x * x - once_1)
    level_hump = level_slope - scale * once_2
    slope_slope = scale * (x - 2.0 * once_0 + twice_0)
    slope_hump = slope_slope - scale * (once_1 - twice_1)
    hump_hump = slope_hump - scale * (once_1 - twice_1 - twice_2)
    level = stacked((1.0 / 3.0, level_slope, level_hump))
    slope = stacked((level_slope, slope_slope, slope_hump))
    hump = stacked((level_hump, slope_hump, hump_hump))
    value, loadings = stacked((level, slope, hump)), stacked((1.0, once_0 / x, once_1 / x))
    return value, outer(loadings, loadings) - 3.0 * value


def weights(family: Family, decays: Floats, years: Floats) -> Floats:
    """τ² g / 200: what each entry of Σ Σ′ adds to C(τ)/τ. Maturities by factors by factors."""
    if family == NELSON_SIEGEL:
        out = np.empty((len(years), 3, 3))
        _fill_weights(float(decays[0]), np.array(years, dtype=float), out)
        return out
    rule = Running(years)
    exposure = price_exposure(family, decays, rule.nodes).value
    products = exposure[:, :, None] * exposure[:, None]
    return per_year(years)[:, None, None] * rule.integrals(products) / 200


def adjustment(family: Family, decays: Floats, volatility: Floats, years: Floats) -> Floats:
    """C(τ)/τ in percent: what zero rates are lowered by."""
    terms = weights(family, decays, np.ravel(years))
    lowering: Floats = np.einsum("nij,ij->n", terms, volatility @ volatility.T)
    return lowering.reshape(np.shape(years))


def per_year(years: Floats) -> Floats:
    """1/τ, and 0 at 0, where what is averaged here vanishes."""
    return np.divide(1.0, years, np.zeros(np.shape(years)), where=years > 0)


@kernel
def _fill_weights(decay: float, years: Floats, out: Floats) -> None:
    for n in range(len(years)):
        put(out, n, weights_at(decay, years[n])[0])


@dataclass(frozen=True, eq=False, repr=False)
class AdjustedCurve(FactorCurve):
    """A family's curve less the adjustment that a volatility matrix implies.

    `_longest` is the last quoted maturity, beyond which no data have tested the adjustment.
    """

    _volatility: Floats
    _longest: float

    def _zero(self, years: Floats) -> Floats:
        self._check_reach(years)
        return super()._zero(years) - self._lowering(years)

    def _forward(self, years: Floats) -> Floats:
        self._check_reach(years)
        return self._unchecked_forward(years)

    def short_rate_moments(self, years: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the short rate at each horizon, under its forward measure.

        The mean is the forward rate. Unlike `forward`, this gives no warning beyond the quotes.

        :meta private:
        """
        rule = Running(years.ravel(), order=3)
        exposure = forward_exposure(self._family, self._decays, rule.nodes)
        variance = rule.integrals(variances(exposure, self._volatility)).reshape(years.shape)
        return self._unchecked_forward(years), variance

    def _unchecked_forward(self, years: Floats) -> Floats:
        exposure = price_exposure(self._family, self._decays, np.ravel(years))
        lowering = variances(exposure, self._volatility).reshape(np.shape(years)) / 200
        return super()._forward(years) - lowering

    def _lowering(self, years: Floats) -> Floats:
        return adjustment(self._family, self._decays, self._volatility, years)

    def _check_reach(self, years: Floats | float) -> None:
        """Warn where the adjustment has grown materially since the last quoted maturity."""
        if (farthest := np.max(years, initial=0)) <= self._longest:
            return
        ends = np.array([self._longest, farthest])
        last, far = 100 * self._lowering(ends)
        if far - last > _MATERIAL_BP:
            message = (
                f"AFNS is read at {farthest:.4g} years, but was fitted up to {self._longest:.4g}. "
                f"Its adjustment lowers the yield by {far:,.0f} bp there, against {last:,.0f} at "
                "the last quote, and grows with the square of maturity. Fit longer maturities, "
                "or extrapolate with DNS."
            )
            warn(ExtrapolationWarning(message))
