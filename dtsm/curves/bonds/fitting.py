"""From bond prices to a curve, by any method."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from dtsm.curves.arguments import Date, Decays
from dtsm.curves.bonds.bond import Bond
from dtsm.curves.bonds.direct import bootstrap, carleton_cooper
from dtsm.curves.bonds.mcculloch import chosen_knots, mcculloch
from dtsm.curves.bonds.parametric import fit_family
from dtsm.curves.bonds.plausibility import cautions_about_bonds
from dtsm.curves.bonds.quotes import BondQuotes, Market, as_quotes
from dtsm.curves.bonds.result import BondFit, FamilyEstimate
from dtsm.curves.curve import FactorCurve
from dtsm.curves.families import FAMILIES, FamilyName
from dtsm.data.plausibility import warn_of
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import one_of, positive
from dtsm.support.errors import InputError
from dtsm.support.maturities import Maturities

BondMethod: TypeAlias = Literal[FamilyName, "bootstrap", "carleton-cooper", "mcculloch"]

Weighting: TypeAlias = Literal["duration", "equal"]

METHODS = {
    **dict.fromkeys(FAMILIES, ("weights", "decay", "bounds")),
    "bootstrap": ("money_market",),
    "carleton-cooper": ("weights",),
    "mcculloch": ("weights", "knots"),
}
"""Each method and the options that it takes."""


def fit_bonds(
    bonds: BondQuotes | Iterable[Bond],
    prices: Iterable[float] | None = None,
    settlement: Date | None = None,
    method: BondMethod = "svensson",
    *,
    dirty: bool = False,
    weights: Weighting | Iterable[float] | None = None,
    decay: Decays | None = None,
    knots: Maturities | None = None,
    money_market: Mapping[Any, float] | pd.Series | None = None,
    bounds: tuple[float, float] | None = None,
) -> BondFit:
    """Estimate a zero curve from one day's bond prices.

    The curve minimises ``Σ_j w_j (P_j − Σ_i c_ji D(t_ji))²``, where bond j has the dirty price
    ``P_j`` and pays ``c_ji`` at the times ``t_ji``, which are days from settlement over 365. An
    option that does not apply to the method is an error.

    Parameters
    ----------
    bonds
        What `read_bonds` gives, or a list of `Bond`.
    prices
        With a list of bonds, the price of each per 100. A bond whose price is NaN or masked is
        passed over, with a warning.
    settlement
        With a list of dated bonds, the settlement date.
    method
        The form of the curve.

        - A family's name, such as "nelson-siegel" or "svensson", fits that family, as listed in
          `fit_curve`.
        - "bootstrap" prices every bond exactly, with zero rates that are linear between maturities.
        - "carleton-cooper" estimates one discount factor for each payment date.
        - "mcculloch" fits a cubic spline of discount factors.
    dirty
        Whether `prices` include accrued interest.
    weights
        The ``w_j``. "duration" divides each price error by the bond's modified duration, and so
        comes close to fitting yields. The alternatives are "equal", and one positive number for
        each bond. The default is "duration" for a family, and "equal" for the two regressions.
    decay
        For a family, a decay per year to fix, or a pair if it has two. By default the decays are
        estimated.
    knots
        For "mcculloch", the spline's knots in years or as labels. By default they follow his rule.
    money_market
        For "bootstrap", simple rates in percent by short maturity, such as ``{"3M": 4.6}``.
    bounds
        For a family, the least and the greatest decay to search, per year. The default is that of
        `fit_curve` for the bonds' times to maturity: 0.05 to 5 if they reach ten years, and perhaps
        higher if they do not.

    Returns
    -------
    BondFit
        The curve, its parameters and each bond's pricing error.

    References
    ----------
    Nelson, C. R. and A. F. Siegel (1987). "Parsimonious modeling of yield curves." *Journal of
    Business* 60, 473-489.

    Svensson, L. E. O. (1994). "Estimating and interpreting forward interest rates: Sweden
    1992-1994." NBER Working Paper 4871.

    Carleton, W. and I. Cooper (1976). "Estimation and uses of the term structure of interest
    rates." *Journal of Finance*, September, 1067-1083.

    McCulloch, J. H. (1975). "The tax-adjusted yield curve." *Journal of Finance* 30, 811-830.

    Examples
    --------
    >>> bonds = [dtsm.Bond(4, years) for years in (1, 2, 3, 5, 7, 10)]
    >>> prices = [100.5, 100.4, 100.1, 99.1, 98.0, 96.3]
    >>> fit = dtsm.fit_bonds(bonds, prices, method="nelson-siegel")
    >>> fit.curve.zero(["2Y", "10Y"]).round(2).tolist()
    [3.75, 4.44]
    """
    options = {
        "weights": weights,
        "decay": decay,
        "knots": knots,
        "money_market": money_market,
        "bounds": bounds,
    }
    taken = METHODS[one_of("method", method, get_args(BondMethod))]
    for name, value in options.items():
        if value is not None and name not in taken:
            listed = " and ".join(f"{each}=" for each in taken)
            raise InputError(f"{name}= does not apply to method={method!r}, which takes {listed}.")
    quotes = as_quotes(bonds, prices, settlement, dirty)
    market = quotes.market
    warn_of(cautions_about_bonds(quotes, money_market))
    if method == "bootstrap":
        return BondFit(method, bootstrap(market, money_market), quotes)
    default = "duration" if method in FAMILIES else "equal"
    scale = _root_weights(market, default if weights is None else weights)
    if method == "carleton-cooper":
        return BondFit(method, carleton_cooper(market, scale), quotes)
    if method == "mcculloch":
        chosen = frozen(chosen_knots(market.years, knots))
        return BondFit(method, mcculloch(market, scale, chosen), quotes, chosen)
    family = FAMILIES[method]
    bounds = family.checked_bounds(bounds, market.years)
    decays, betas = fit_family(market, scale, family, decay, bounds)
    estimate = FamilyEstimate(
        family, frozen(decays), frozen(betas), bounds if decay is None else None
    )
    curve = FactorCurve(family, estimate.decays, estimate.betas)
    return BondFit(method, curve, quotes, _estimate=estimate)


def _root_weights(market: Market, weights: Any) -> Floats:
    """√w, with a mean of 1 so that the weights' unit does not matter."""
    if isinstance(weights, str):
        if one_of("weights", weights, get_args(Weighting)) == "equal":
            return np.ones(len(market.names))
        pairs = zip(market.payments, market.yields, strict=True)
        roots = np.array([1 / each.modified_duration(rate) for each, rate in pairs])
    else:
        given = list(weights) if isinstance(weights, Iterable) else [weights]
        if len(given) != len(market.names):
            raise InputError(
                f"weights must be 'duration', 'equal' or one number for each of the "
                f"{len(market.names)} bonds; got {len(given)}."
            )
        named = zip(market.names, given, strict=True)
        unit = "for its squared price error"
        roots = np.sqrt([positive(f"The weight of {name}", each, unit) for name, each in named])
    scaled: Floats = roots / roots.mean()
    return scaled
