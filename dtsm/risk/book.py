"""Positions on today's curve, and their revaluation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from dtsm.risk.ledger import Ledger
from dtsm.risk.market import Today
from dtsm.risk.options.book import OptionBook
from dtsm.risk.options.optionlets import Optionlets
from dtsm.support.arrays import Floats

_CHUNK = 100_000
"""Discount factors computed at once; they stay in the processor's cache."""

_CROWDED = 1000
"""Distinct times from which it pays to condense."""

_POINTS = np.polynomial.chebyshev.chebpts1(10)

_SLACK = 0.1
"""Years past the last quote that are not worth a warning; leap days put a 30-year bond there."""


@dataclass(frozen=True, eq=False)
class Book:
    """Fixed flows' `present` values, a sparse table of positions by distinct times; and options."""

    today: Today
    years: Floats
    present: Any
    options: OptionBook | None = None

    @classmethod
    def of(
        cls, years: Floats, amounts: Any, optionlets: Optionlets, today: Today, market: Any
    ) -> "Book":
        """`amounts` are positions by `years`. `market` gives volatilities that are not quoted."""
        values = amounts.data * np.exp(-years * today.zero(years) / 100)[amounts.indices]
        present = sparse.csr_array((values, amounts.indices, amounts.indptr), amounts.shape)
        if not len(optionlets):
            return cls(today, years, present)
        options = OptionBook.of(optionlets, amounts.shape[0], today, market)
        return cls(today, years, present, options)

    @classmethod
    def of_ledger(cls, ledger: Ledger, today: Today, market: Any) -> "Book":
        cash, optionlets = ledger.cash, ledger.optionlets
        with ledger.naming():
            return cls.of(*cash, optionlets, today, market)

    @property
    def times(self) -> Floats:
        """The `years`, and then those of the options."""
        return np.append(self.years, self.options.years) if self.options else self.years

    @property
    def overreach(self) -> str:
        """A sentence on cash flows beyond the last quote, if there are any."""
        if (last := self.times.max()) <= self.today.years[-1] + _SLACK:
            return ""
        return (
            f"Cash flows run to {last:.3g} years, but the quotes of {self.today.date} end at "
            f"{self.today.years[-1]:.3g}, so the last zero rate is held flat."
        )

    @property
    def values(self) -> Floats:
        """Each position's present value."""
        fixed: Floats = self.present.sum(axis=1)
        return fixed + (self.options.values if self.options else 0.0)

    def _exponents(self) -> Floats:
        """The change in the log discount factors when a quote rises by 1: quotes by times."""
        return self.today.weights(self.years) * (-self.years / 100)

    @property
    def dv01(self) -> Floats:
        """The gain for each basis point that one quote falls: positions by quotes."""
        fixed: Floats = self.present @ self._exponents().T / -100
        return fixed + (self.options.dv01 if self.options else 0.0)

    def shifted(self, shifts: Floats) -> Floats:
        """Profits, scenarios by positions, of shifts in percent: scenarios by `times`."""
        own, others = np.split(shifts, [len(self.years)], axis=1)
        profits: Floats = (self.present @ np.expm1(own * (-self.years / 100)).T).T
        return profits + self.options.shifted(others) if self.options else profits

    def _returns(self, moves: Floats) -> Iterator[Floats]:
        """Relative changes in the discount factors, some scenarios at a time."""
        size, exponents = max(1, _CHUNK // max(len(self.years), 1)), self._exponents()
        for first in range(0, len(moves), size):
            logs = moves[first : first + size, self.today.columns] @ exponents
            yield np.expm1(logs, out=logs)

    def profits(self, moves: Floats) -> Floats:
        """The whole book's profit in each scenario; `moves` are at the panel's maturities."""
        net = self.present.sum(axis=0)
        profits = np.concatenate([chunk @ net for chunk in self._returns(moves)])
        return profits + self.options.profits(moves) if self.options else profits

    def mean_profits(self, moves: Floats) -> Floats:
        """Each position's mean profit over the scenarios."""
        total = sum(chunk.sum(axis=0) for chunk in self._returns(moves))
        means: Floats = self.present @ total / len(moves)
        return means + self.options.mean_profits(moves) if self.options else means

    def netted(self) -> "Book":
        """A small book of one position, with the same `profits`."""
        book = self.condensed() if len(self.years) > _CROWDED else self
        options = self.options and self.options.netted()
        return Book(self.today, book.years, book.present.sum(axis=0)[None], options)

    def condensed(self) -> "Book":
        """A book on fewer times, with the same profits under any move of the quotes.

        Between neighbouring quotes, a move multiplies the discount factor by the exponential of a
        quadratic in time. Over a year at most, a polynomial through ten Chebyshev points matches
        that to rounding error, so a crowded stretch hands its values to those points.
        """
        if not len(self.years):
            return self
        edges = np.union1d(self.today.years, np.arange(self.years[-1] + 1))
        stretches = np.split(self.years, np.searchsorted(self.years, edges))
        vander, degree = np.polynomial.chebyshev.chebvander, len(_POINTS) - 1
        inverse, years, blocks = np.linalg.inv(vander(_POINTS, degree)), [], []
        for times in filter(len, stretches):
            if len(times) <= len(_POINTS):
                years.append(times)
                blocks.append(np.eye(len(times)))
            else:
                middle, half = (times[-1] + times[0]) / 2, (times[-1] - times[0]) / 2
                years.append(middle + half * _POINTS)
                blocks.append(vander((times - middle) / half, degree) @ inverse)
        shares = sparse.block_diag([sparse.coo_array(each) for each in blocks], format="csr")
        return replace(self, years=np.concatenate(years), present=self.present @ shares)
