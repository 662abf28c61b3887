"""The AFNS yield adjustment.

With b(x) = (1, S(x), C(x)), Ω = Σ Σ′ and x = λτ,

    C(τ)/τ = (1/100) (1/2τ) ∫₀^τ ‖Σ′ u b(λu)‖² du = (τ²/200) Σ_ij Ω_ij g_ij(x),
    g_ij(x) = ∫₀¹ s² b_i(xs) b_j(xs) ds.

The 1/100 is there because Σ is in percent. The closed form of g cancels badly at small x, where
its Taylor series takes over.
"""

import math
from dataclasses import dataclass

import numpy as np

from dtsm.curves.curve import FactorCurve
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel
from dtsm.support.errors import ExtrapolationWarning, warn

_SERIES_BELOW = 0.5
_TERMS = 18

_MATERIAL_BP = 10


def _series() -> Floats:
    n = np.arange(_TERMS)
    exponential = (-1.0) ** n / np.array([math.factorial(each) for each in n])
    slope = exponential / (n + 1)
    loadings = [1.0 * (n == 0), slope, slope - exponential]
    return np.array([[np.convolve(a, b)[:_TERMS] / (n + 3) for b in loadings] for a in loadings])


_SERIES = _series()


@inner_kernel
def _integrals(x: float, out: Floats) -> None:
    """Fill the lower triangles of ``out[0]`` with g and of ``out[1]`` with x g′."""
    if x < _SERIES_BELOW:
        for i in range(3):
            for j in range(i + 1):
                value, slope = 0.0, 0.0
                for n in range(_TERMS - 1, -1, -1):
                    value = value * x + _SERIES[i, j, n]
                    slope = slope * x + n * _SERIES[i, j, n]
                out[0, i, j], out[1, i, j] = value, slope
        return
    # once_n and twice_n are the integrals of v^n e^−v and of v^n e^−2v from 0 to x.
    decayed = math.exp(-x)
    once_0, twice_0 = 1.0 - decayed, 0.5 * (1.0 - decayed**2)
    once_1, twice_1 = once_0 - x * decayed, 0.5 * (twice_0 - x * decayed**2)
    once_2, twice_2 = 2.0 * once_1 - x * x * decayed, twice_1 - 0.5 * (x * decayed) ** 2
    scale = 1.0 / x**3
    out[0, 0, 0] = 1.0 / 3.0
    out[0, 1, 0] = scale * (0.5 * x * x - once_1)
    out[0, 2, 0] = out[0, 1, 0] - scale * once_2
    out[0, 1, 1] = scale * (x - 2.0 * once_0 + twice_0)
    out[0, 2, 1] = out[0, 1, 1] - scale * (once_1 - twice_1)
    out[0, 2, 2] = out[0, 2, 1] - scale * (once_1 - twice_1 - twice_2)
    loadings = (1.0, once_0 / x, once_1 / x)
    for i in range(3):
        for j in range(i + 1):
            out[1, i, j] = loadings[i] * loadings[j] - 3.0 * out[0, i, j]


@kernel
def weights(decay: float, years: Floats) -> Floats:
    """τ² g / 200 and its derivative in log λ: maturities by 2 by 3 by 3."""
    out = np.empty((len(years), 2, 3, 3))
    for n in range(len(years)):
        _integrals(decay * years[n], out[n])
        scale = years[n] ** 2 / 200.0
        for part in range(2):
            for i in range(3):
                for j in range(i + 1):
                    out[n, part, i, j] = out[n, part, j, i] = scale * out[n, part, i, j]
    return out


def adjustment(decay: float, volatility: Floats, years: Floats) -> tuple[Floats, Floats]:
    """C(τ)/τ and dC/dτ in percent: what zero rates and forward rates are lowered by."""
    flat = np.array(years, dtype=float).ravel()
    terms = np.einsum("npij,ij->pn", weights(decay, flat), volatility @ volatility.T)
    return terms[0].reshape(np.shape(years)), (3 * terms[0] + terms[1]).reshape(np.shape(years))


@dataclass(frozen=True, eq=False, repr=False)
class AdjustedCurve(FactorCurve):
    """A Nelson-Siegel curve less the adjustment that a volatility matrix implies.

    `_longest` is the last quoted maturity, beyond which no data have tested the adjustment.
    """

    _volatility: Floats
    _longest: float

    def _zero(self, years: Floats) -> Floats:
        self._check_reach(years)
        return super()._zero(years) - adjustment(self._decays[0], self._volatility, years)[0]

    def _forward(self, years: Floats) -> Floats:
        self._check_reach(years)
        return super()._forward(years) - adjustment(self._decays[0], self._volatility, years)[1]

    def _check_reach(self, years: Floats | float) -> None:
        """Warn where the adjustment has grown materially since the last quoted maturity."""
        if (farthest := np.max(years, initial=0)) <= self._longest:
            return
        ends = np.array([self._longest, farthest])
        last, far = 100 * adjustment(self._decays[0], self._volatility, ends)[0]
        if far - last > _MATERIAL_BP:
            message = (
                f"AFNS is read at {farthest:.4g} years, but was fitted up to {self._longest:.4g}. "
                f"Its adjustment lowers the yield by {far:,.0f} bp there, against {last:,.0f} at "
                "the last quote, and grows with the square of maturity. Fit longer maturities, "
                "or extrapolate with DNS."
            )
            warn(ExtrapolationWarning(message))
