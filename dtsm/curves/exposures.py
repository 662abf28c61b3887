"""How the factors of an arbitrage-free family move forward rates and bond prices.

Under the pricing measure dβ = −K β dt + Σ dW. The short rate is the level plus the slopes, and each
slope reverts, at its decay λ, to the curvature that shares it. So a factor moves the forward rate
at u by b(u), which is 1, e^−λu or λu e^−λu, and the log price of a bond by −B(u) = −∫₀^u b.
"""

from typing import NamedTuple

import numpy as np

from dtsm.curves.families import CONSTANT, HUMP, SLOPE, Family
from dtsm.support.arrays import Floats


class Exposure(NamedTuple):
    """Maturities by factors; and each entry's derivative in the log of its factor's decay."""

    value: Floats
    slope: Floats


def forward_exposure(family: Family, decays: Floats, years: Floats) -> Exposure:
    """b(u), how far each factor moves the forward rate at each of `years`."""
    x = years[:, None] * _rates(family, decays)
    humps = family.table[:, 0] == HUMP
    value = np.exp(-x) * np.where(humps, x, 1.0)
    return Exposure(value, value * (humps - x))


def price_exposure(family: Family, decays: Floats, years: Floats) -> Exposure:
    """B(u) = ∫₀^u b, which is u times the loadings of zero rates."""
    return Exposure(*(years[:, None] * family.loadings_and_slopes(decays, years)))


def _rates(family: Family, decays: Floats) -> Floats:
    """Each factor's λ. The level is a slope with no decay."""
    shapes, which = family.table.T
    rates: Floats = decays[which] * (shapes != CONSTANT)
    return rates


def variances(exposure: Exposure, volatility: Floats) -> Floats:
    """‖Σ′v‖² for each row v."""
    squares: Floats = np.square(exposure.value @ volatility).sum(axis=1)
    return squares


def pull_back_variances(
    exposure: Exposure, volatility: Floats, d_variances: Floats
) -> tuple[Floats, Floats]:
    """The gradient in each factor's log decay, and that in Σ."""
    moved = 2 * d_variances[:, None] * (exposure.value @ volatility)
    return (moved @ volatility.T * exposure.slope).sum(axis=0), exposure.value.T @ moved


def short_rate_loadings(family: Family, states: int) -> Floats:
    """b(0), with zeros for the states that follow the family's factors."""
    return np.pad(1.0 * (family.table[:, 0] != HUMP), (0, states - len(family.loadings)))


def pricing_reversion(family: Family, decays: Floats) -> Floats:
    """K, the matrix by which the factors revert under the pricing measure."""
    shapes, which = family.table.T
    rates = _rates(family, decays)
    pairs = (shapes == SLOPE)[:, None] & (shapes == HUMP) & (which[:, None] == which)
    reversion: Floats = np.diag(rates) - pairs * rates
    return reversion
