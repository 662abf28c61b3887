"""Bonds with their prices on one day."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from dtsm.curves.bonds.bond import Bond, payments
from dtsm.curves.bonds.payments import Payments
from dtsm.curves.bonds.schedule import to_date
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import positive
from dtsm.support.errors import InputError, NotAvailable, ReadingWarning, warn, within
from dtsm.support.text import count, excerpt
from dtsm.tables.labelled import labelled

UNITS = "Prices are clean and per 100. Coupons and yields to maturity are in percent."


@dataclass(frozen=True, eq=False, repr=False)
class BondQuotes:
    """Bonds with their prices on one day, as `read_bonds` returns them.

    Attributes
    ----------
    bonds
        A tuple of `Bond`.
    prices
        An array of their clean prices per 100.
    settlement
        The settlement date, or None if the maturities are terms and not dates.
    notes
        Sentences that say which conventions were taken, and on what evidence.

    Examples
    --------
    >>> table = {"coupon": [4, 4.5], "maturity": ["2Y", "5Y"], "clean price": [100, 101]}
    >>> pd.DataFrame(table).to_csv("bonds.csv", index=False)
    >>> quotes = dtsm.read_bonds("bonds.csv", frequency=2)
    >>> quotes.frame["yield"].round(2).to_dict()
    {'4% 2Y': 4.0, '4.5% 5Y': 4.28}
    """

    bonds: tuple[Bond, ...]
    prices: Floats
    settlement: datetime.date | None
    _payments: tuple[Payments, ...]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.bonds)

    def __repr__(self) -> str:
        when = f", settled on {self.settlement}" if self.settlement else ""
        return f"<BondQuotes: {count(len(self), 'bond')}{when}>"

    @property
    def frame(self) -> pd.DataFrame:
        """A table with one row for each bond.

        Its columns are the ``coupon`` in percent, the ``maturity``, the ``years`` until it, the
        clean ``price`` and the ``accrued`` interest per 100, and the ``yield`` to maturity in
        percent.
        """
        columns = {
            "coupon": [bond.coupon for bond in self.bonds],
            "maturity": [bond.maturity for bond in self.bonds],
            "years": self.market.years,
            "price": self.prices,
            "accrued": self.market.accrued,
            "yield": self.market.yields,
        }
        names = pd.Index([str(bond) for bond in self.bonds], name="bond")
        return labelled(pd.DataFrame(columns, names), UNITS)

    @cached_property
    def market(self) -> "Market":
        """The quotes as the arrays that curves are fitted to.

        :meta private:
        """
        try:
            return Market([str(bond) for bond in self.bonds], self._payments, self.prices)
        except InputError as error:  # a price that no yield gives
            raise NotAvailable(str(error)) from None


class Market:
    """Bond quotes as arrays, such that a curve D prices them if `dirty` = `flows` @ D(`times`).

    `flows` is a sparse table of payments, bonds by times. `accrued`, `years` and `yields` hold each
    bond's accrued interest, time to maturity and yield to maturity.
    """

    def __init__(self, names: list[str], payments: tuple[Payments, ...], clean: Floats) -> None:
        from scipy.sparse import csr_array

        self.names = names
        self.payments = payments
        self.accrued = np.array([each.accrued for each in self.payments])
        self.dirty = clean + self.accrued
        self.years = np.array([each.years[-1] for each in self.payments])
        self.yields = self.yields_at(self.dirty)
        every = np.concatenate([each.years for each in self.payments])
        _, firsts, columns = np.unique(every.round(9), return_index=True, return_inverse=True)
        rows = np.repeat(np.arange(len(names)), [len(each.years) for each in self.payments])
        amounts = np.concatenate([each.amounts for each in self.payments])
        self.times = every[firsts]
        self.flows = csr_array((amounts, (rows, columns)))

    def yields_at(self, dirty: Floats) -> Floats:
        """Each bond's yield to maturity at a dirty price."""
        rates = []
        for name, each, price in zip(self.names, self.payments, dirty.tolist(), strict=True):
            with within(name):
                rates.append(each.rate(price))
        return np.array(rates)


def check_scale(prices: Floats) -> None:
    """Refuse prices that are plainly per 1, per 1,000, or yields."""
    if not 15 < prices.max() < 500:
        raise InputError(
            f"The highest price is {prices.max():g}, but prices must be per 100 of face value. "
            "Check that they are not yields, or rescale them."
        )


def as_quotes(bonds: Any, prices: Any, settlement: Any, dirty: bool) -> BondQuotes:
    """Quotes from what `fit_bonds` was given."""
    if isinstance(bonds, BondQuotes):
        if prices is not None or settlement is not None or dirty:
            raise InputError(
                "These quotes already hold their prices and settlement. Leave out prices=, "
                "settlement= and dirty=, or give quotes.bonds with your own."
            )
        return bonds
    listed = list(bonds) if isinstance(bonds, Iterable) else [bonds]
    if not listed or not all(isinstance(each, Bond) for each in listed):
        raise InputError(
            f"bonds must be a list of dtsm.Bond, or what read_bonds gives; got {bonds!r:.80}."
        )
    given = list(prices) if isinstance(prices, Iterable) else []
    if len(given) != len(listed):
        raise InputError(
            f"Give one price for each bond; got {count(len(listed), 'bond')} and "
            f"{count(len(given), 'price')}."
        )
    priced = [each is not np.ma.masked and not pd.isna(each) for each in given]
    notes: tuple[str, ...] = ()
    if any(priced) and not all(priced):
        names = [str(bond) for bond, kept in zip(listed, priced, strict=True) if not kept]
        notes = (f"Passed over {count(len(names), 'bond')} without a price: {excerpt(names, 30)}.",)
        warn(ReadingWarning(notes[0]))
        listed, given = list(compress(listed, priced)), list(compress(given, priced))
    pairs = zip(listed, given, strict=True)
    values = np.array([positive(f"The price of {bond}", each, "per 100") for bond, each in pairs])
    check_scale(values)
    date = None if settlement is None else to_date("settlement", settlement)
    left = tuple(payments(bond, date) for bond in listed)
    clean = values - [each.accrued for each in left] if dirty else values
    return BondQuotes(tuple(listed), frozen(clean), date, left, notes)
