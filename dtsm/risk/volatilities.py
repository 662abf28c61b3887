"""Options' flat normal volatilities, and their sensitivity to those."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dtsm.risk.book import Book
from dtsm.risk.ledger import Ledger, Positions
from dtsm.risk.options.contracts import Option
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number, known_keys
from dtsm.support.errors import InputError
from dtsm.support.text import amount
from dtsm.tables.labelled import labelled

_NORMAL = "Flat normal volatilities, in basis points a year."


def priced(positions: Positions, prices: Any) -> Positions:
    """The options that `prices` names, without any volatility."""
    if not isinstance(prices, Mapping | pd.Series) or not len(prices):
        raise InputError(f"Give prices by name, such as {{'cap': 12_500}}; got {prices!r:.200}.")
    options: Any = {name: each for name, each in positions.items() if isinstance(each[0], Option)}
    known_keys(prices.keys(), options, "prices, whose keys name options")
    for name, price in prices.items():
        if not is_number(price) or not options[name][1] or price < 0 < options[name][1]:
            raise InputError(f"{name!r} needs a premium and a notional above zero; got {price!r}.")
    return {n: (replace(options[n][0], volatility_bp=0), options[n][1]) for n in dict(prices)}


def _flat(ledger: Ledger, book: Book) -> Floats:
    """Each position's: as quoted, or as AFNS implies."""
    quoted = [getattr(each, "volatility_bp", None) for each, _ in ledger.positions.values()]
    volatilities = np.array(quoted, dtype=float)
    if book.options and np.isnan(book.options.terms.deviations).any():
        implied = book.options.implied(book.options.unit_values)
        return np.where(np.isnan(volatilities), implied, volatilities)
    return volatilities


def implied(ledger: Ledger, book: Book, prices: Mapping[str, float] | None) -> pd.Series:
    """See ``Portfolio.implied_volatility``. With `prices`, the book is that of `priced`."""
    options = [isinstance(each, Option) for each, _ in ledger.positions.values()]
    if prices is None:
        flat = pd.Series(_flat(ledger, book), ledger.names, name="volatility_bp")
        return labelled(flat[options], _NORMAL)
    sizes, found = np.abs(ledger.notionals), np.full(len(options), np.nan)
    time_values = np.abs([prices[name] for name in ledger.names]) - np.abs(book.values)
    for row in np.flatnonzero(time_values < -1e-10 * sizes):
        raise InputError(
            f"The price of {ledger.names[row]!r} is below its intrinsic value, "
            f"{amount(abs(book.values[row]))}. Give the premium of the whole position."
        )
    if book.options:
        found = book.options.implied(book.options.unit_values + time_values / sizes)
    for row in np.flatnonzero(np.isnan(found) & (time_values > 1e-10 * sizes)):
        raise InputError(
            f"No volatility gives {ledger.names[row]!r} so high a price. Check it and the notional."
        )
    return labelled(pd.Series(found, ledger.names, name="volatility_bp"), _NORMAL)


def vega(ledger: Ledger, book: Book) -> pd.Series:
    """See ``Portfolio.vega``."""
    unit = book.options.unit_vega(_flat(ledger, book)) if book.options else 0.0
    gains = pd.Series(ledger.notionals * unit + 0.0, ledger.names, name="vega")
    return labelled(gains, "The gain when the normal volatility rises by one basis point.")
