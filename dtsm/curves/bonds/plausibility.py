"""Whether bonds and their prices look as they should, judged by their yields."""

from typing import Any

import numpy as np

from dtsm.curves.bonds.direct import short_end
from dtsm.curves.bonds.quotes import BondQuotes
from dtsm.data.plausibility import could_be_decimal
from dtsm.support.text import count, excerpt

_ASTRAY = 1.0
"""Percentage points from its neighbours' yields, at which a bond is not on their curve."""


def cautions_about_bonds(quotes: BondQuotes, deposits: Any = None) -> list[str]:
    """Sentences on coupons that are decimals, and on yields unlike those beside them."""
    from scipy.ndimage import median_filter

    market = quotes.market
    coupons = np.array([bond.coupon for bond in quotes.bonds])
    order = np.argsort(market.years, kind="stable")
    usual = np.empty(len(coupons))
    usual[order] = median_filter(market.yields[order], size=5, mode="nearest")
    small = np.array(list(map(could_be_decimal, coupons.tolist())))
    # A coupon that lacks a factor of 100 takes about as much off the yield.
    typical = np.median(market.yields[~small]) if (coupons >= 0.25).any() else np.inf
    decimals = small & (market.yields + 99 * coupons / 2 < typical)
    steps = np.abs(np.diff(market.yields[order], prepend=market.yields[order[0]]))
    astray = (np.abs(market.yields - usual) > _ASTRAY + 3 * np.median(steps)) & (market.years > 1)
    reasons = {
        "the coupon looks like a decimal. Give percent: 4 for 4%": decimals,
        "the price looks as if it were per 1. Give it per 100": quotes.prices < 2,
        "the yield is far from those of similar maturity. Check the price and the coupon, and "
        "leave out indexed bonds and other issuers'": astray & ~decimals & (quotes.prices >= 2),
    }
    cautions = [
        f"For {count(len(names), 'bond')} ({excerpt(names, 8)}) {why}."
        for why, odd in reasons.items()
        if (names := [market.names[i] for i in np.flatnonzero(odd)])
    ]
    rates = short_end(deposits)[1]
    if rates and all(map(could_be_decimal, rates)) and market.yields[order[0]] > 20 * max(rates):
        cautions.append("The money_market rates look like decimals beside the bonds' yields.")
    return cautions
