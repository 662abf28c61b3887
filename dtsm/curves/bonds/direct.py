"""Zero rates at the payment dates themselves: the bootstrap and Carleton-Cooper."""

from typing import Any

import numpy as np

from dtsm.curves.bonds.payments import Payments
from dtsm.curves.bonds.quotes import Market
from dtsm.curves.interpolation import LinearCurve, check_distinct, sorted_points
from dtsm.data.compounding import to_continuous
from dtsm.support.arrays import Floats, frozen
from dtsm.support.errors import EstimationError, InputError, within
from dtsm.support.maturities import SAME, label
from dtsm.support.text import count

_RATES = (-100.0, 1000.0)
"""Percent: where a bootstrapped rate is looked for."""


def bootstrap(market: Market, money_market: Any) -> LinearCurve:
    """One zero rate for each bond in turn, so that each is priced exactly."""
    from scipy.optimize import brentq

    years, rates = short_end(money_market)
    before = f"the money-market rate for {label(years[-1])}" if years else ""
    for i in np.argsort(market.years, kind="stable"):
        if years and market.years[i] < years[-1] + SAME:
            raise InputError(
                f"The bond {market.names[i]} matures no later than {before}, and a bootstrap takes "
                "one quote for each maturity. Leave one out, or fit method='svensson'."
            )
        years.append(market.years[i])
        problem = (years, rates, market.payments[i], market.dirty[i])
        if not _excess(_RATES[0], *problem) > 0 > _excess(_RATES[1], *problem):
            raise EstimationError(
                f"No zero rate gives the bond {market.names[i]} its dirty price of "
                f"{market.dirty[i]:g}, given the shorter quotes. Check the prices."
            )
        rates.append(brentq(_excess, *_RATES, args=problem, xtol=1e-13))
        before = f"the bond {market.names[i]}"
    return LinearCurve(frozen(years), frozen(rates))


def _excess(
    rate: float, years: list[float], rates: list[float], left: Payments, dirty: float
) -> float:
    zeros = np.interp(left.years, years, [*rates, rate])
    return float(left.amounts @ np.exp(-left.years * zeros / 100)) - dirty


def short_end(money_market: Any) -> tuple[list[float], list[float]]:
    if money_market is None:
        return [], []
    if not hasattr(money_market, "items"):
        raise InputError(
            "money_market must map maturities to simple rates in percent, as in "
            f"{{'3M': 4.7, '6M': 4.9}}; got {money_market!r}."
        )
    pairs = list(money_market.items())
    with within("money_market"):
        years, rates = sorted_points([key for key, _ in pairs], [x for _, x in pairs], "rates")
        check_distinct(years)
        return years.tolist(), to_continuous(rates, years, "simple").tolist()


def carleton_cooper(market: Market, scale: Floats) -> LinearCurve:
    """One discount factor for each payment date, by regressing prices on cash flows."""
    bonds, dates = market.flows.shape
    rank = bonds
    if bonds >= dates:
        design = scale[:, None] * market.flows.toarray()
        factors, _, rank, _ = np.linalg.lstsq(design, scale * market.dirty, rcond=1e-10)
    if rank < dates:
        raise InputError(
            f"The {count(bonds, 'bond')} pay on {count(dates, 'date')} but determine at most "
            f"{count(int(rank), 'discount factor')}. Carleton-Cooper needs bonds that share their "
            "payment dates, with one maturing on each; otherwise use method='mcculloch'."
        )
    if factors.min() <= 0:
        raise EstimationError(
            f"The discount factor at {market.times[factors.argmin()]:.4g} years comes out as "
            f"{factors.min():.4g}. Check the prices, or fit method='svensson'."
        )
    return LinearCurve(frozen(market.times), frozen(-100 * np.log(factors) / market.times))
