"""Gaussian factors reduced to the one direction that decides whether an option is exercised.

Let x be the factors at expiry less their forward mean, with covariance V, and let Bᵢ be the
exposure of the bond that matures at Tᵢ. The fixed leg is then worth Σ cᵢ Fᵢ exp(−Bᵢ′x − Bᵢ′V Bᵢ/2),
where the F are forward prices on today's curve. It is worth par on a surface that is almost flat.
Exercising by a plane g′x instead gives the formula for one normal Z, with

    βᵢ = Bᵢ′V g / √(g′V g).

g is the surface's normal at its likeliest point, where the swap rate is the strike. That point
hardly moves with today's curve, so the same β serve every scenario. The price is exact for a caplet
and for a single factor, and otherwise a lower bound whose error is of second order in the bend.
"""

from typing import Any

import numpy as np

from dtsm.components.measurements.short_rate import ShortRate
from dtsm.prediction.simulation.short_rate import factor_covariances
from dtsm.results.fit import Fit
from dtsm.results.term_premia import is_bounded, pricing_measure
from dtsm.risk.options.optionlets import Optionlets
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError

_PASSES, _FARTHEST = 6, 8.0


def one_direction(market: Any, optionlets: Optionlets, forwards: Floats) -> tuple[Floats, Floats]:
    """Each accrual's β, and about where each fixed leg is worth par. `forwards` are the F."""
    measure = _pricing_measure(market)
    (owners, years, amounts), firsts = optionlets.fixed_legs, optionlets.edges[:-1]
    spans, places = np.unique_inverse(years - optionlets.expiries[owners])
    exposures = (spans[:, None] * measure.yields(spans).design / 100)[places]
    covs = factor_covariances(measure, optionlets.expiries)
    betas, z = np.zeros(len(years)), np.zeros(len(optionlets))

    def worth() -> Floats:
        return amounts * forwards * np.exp(-betas * (z[owners] + betas / 2))

    for _ in range(_PASSES):
        normals = np.add.reduceat(worth()[:, None] * exposures, firsts)
        moved = np.einsum("nij,nj->ni", covs, normals)
        lengths = np.sqrt((moved * normals).sum(axis=1).clip(1e-300))
        betas = (exposures * (moved / lengths[:, None])[owners]).sum(axis=1)
        excess, slope = (np.add.reduceat(each, firsts) for each in (worth(), betas * worth()))
        z = (z + ((excess - 1) / slope.clip(1e-30)).clip(-3, 3)).clip(-_FARTHEST, _FARTHEST)
    return betas, z


def _pricing_measure(market: Any) -> ShortRate:
    remedy = "Give it a volatility_bp, or value it on a fit of dtsm.AFNS()."
    if not isinstance(market, Fit) or (measure := pricing_measure(market.forecaster)) is None:
        got = repr(market.model) if isinstance(market, Fit) else f"a {type(market).__name__}"
        raise InputError(f"It has no quoted volatility, and {got} prices no options. {remedy}")
    if is_bounded(market.forecaster):
        raise InputError(
            f"It has no quoted volatility, and under a lower bound there is no formula. {remedy}"
        )
    return measure
