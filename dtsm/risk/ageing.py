"""A book that moves along paths of the curve: it is paid, its rates reset and its options expire.

What is left at the horizon is an ordinary `Book` with shorter times. For what happens on the way,
let W(t) be what 1 that is paid at t is worth at the horizon: before it, 1 with the interest earned
since, and after it a discount factor. Then

    a payment at t is worth  W(t),
    a reset from s to e adds  W(e) / P(s, e) − W(s),  with P the discount factor on the curve of s,

and an option that expires at s becomes those of its swap, if that is worth having on the curve of
s. Money earns the rate for the time until the next date of the path, as quoted on the one before.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from dtsm.curves.instrument import Flows, Resets
from dtsm.risk.book import Book
from dtsm.risk.ledger import Ledger
from dtsm.risk.market import Today
from dtsm.support.arrays import Floats

_CHUNK = 500_000
"""Numbers in the largest array made at once."""

_SAME = 1e-9
"""Years."""


class AgeingBook:
    """Its scenarios are paths by periods by maturities, of moves from today's quotes."""

    def __init__(self, ledger: Ledger, book: Book, market: Any, step: float, periods: int) -> None:
        self._curves = curves = _Curves(book.today, step, periods)
        (years, amounts), optionlets = ledger.cash, ledger.optionlets
        paid, expired = years <= curves.end + _SAME, optionlets.expiries <= curves.end + _SAME
        with ledger.naming():
            later = years[~paid] - curves.end, amounts[:, ~paid]
            left = optionlets.only(~expired).after(curves.end)
            self._left = Book.of(*later, left, book.today, market).condensed()
        self._rolled = self._left.values - book.values

        table, gone = amounts[:, paid].tocoo(), optionlets.only(expired)
        flows = Flows(table.row, years[paid][table.col], table.data)
        self._sure = _Claims(curves, len(ledger.names), flows, ledger.resets)
        flows, resets = gone.swaps()
        self._swaps = _Claims(curves, len(gone), flows, resets)
        self._log_prices = curves.log_discounts(gone.expiries[flows.owners], flows.years)
        self._at_expiry = _table(flows.amounts, flows.owners, len(gone))
        self._holdings = _table(gone.notionals, gone.owners, len(ledger.names))
        self._size = 1 + _CHUNK // max(
            self._sure.size, self._swaps.size, len(flows.years), curves.size
        )

    def _on_the_way(self, moves: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Some paths at a time: the sure claims' units, and the optionlets', by paths."""
        for first in range(0, len(moves), self._size):
            history = self._curves.along(moves[first : first + self._size])
            exercised = self._at_expiry @ np.exp(self._log_prices @ history) > 0
            swaps = self._swaps.amounts @ self._swaps.units(history)
            yield self._sure.units(history), np.where(exercised, swaps, 0.0)

    def profits(self, moves: Floats) -> Floats:
        """The whole book's profit at the end of each path of `moves`."""
        amounts = self._sure.amounts.sum(axis=0)
        notionals = self._holdings.sum(axis=0)
        chunks = [amounts @ sure + notionals @ swaps for sure, swaps in self._on_the_way(moves)]
        on_the_way: Floats = np.concatenate(chunks)
        rolled: float = self._rolled.sum()
        return rolled + self._left.profits(moves[:, -1]) + on_the_way

    def mean_profits(self, moves: Floats) -> Floats:
        total = sum(
            self._sure.amounts @ sure.sum(axis=1) + self._holdings @ swaps.sum(axis=1)
            for sure, swaps in self._on_the_way(moves)
        )
        return self._rolled + self._left.mean_profits(moves[:, -1]) + total / len(moves)


def _table(amounts: Floats, owners: Any, rows: int) -> Any:
    """Sparse, with one column for each amount."""
    return sparse.csr_array((amounts, (owners, np.arange(len(owners)))), (rows, len(owners)))


class _Claims:
    """Payments and resets, as a table of `amounts`, owners by units, of what each unit is worth.

    The units are W(t) for each distinct time, and W(e) / P(s, e) for each distinct reset.
    """

    def __init__(self, curves: "_Curves", owners: int, flows: Flows, resets: Resets) -> None:
        resets = resets.only(resets.begins < curves.end - _SAME)
        flows = Flows.joined(flows, Flows(resets.owners, resets.begins, -resets.amounts))
        times, columns = np.unique_inverse(flows.years.round(12))
        periods = np.round([resets.begins, resets.ends], 12)
        (begins, ends), others = np.unique(periods, axis=1, return_inverse=True)
        self.size, others = len(times) + len(begins), others.ravel()
        grown = curves.log_worth(ends) - curves.log_discounts(begins, ends)
        self._logs = sparse.vstack((curves.log_worth(times), grown), format="csr")
        places = np.append(flows.owners, resets.owners), np.append(columns, len(times) + others)
        amounts = np.append(flows.amounts, resets.amounts)
        self.amounts = sparse.csr_array((amounts, places), (owners, self.size))

    def units(self, history: Floats) -> Floats:
        """By paths."""
        values: Floats = np.exp(self._logs @ history)
        return values


class _Curves:
    """Log discount factors along paths, as sparse matrices to multiply their `along` by.

    Between two dates of a path, a share f of the way, the curve has made the share √f of that
    period's move. That gives it the right variance.
    """

    def __init__(self, today: Today, step: float, periods: int) -> None:
        self._today, self._step, self._periods = today, step, periods
        self._quotes, self.end = len(today.years), step * periods
        self.size = (periods + 1) * (self._quotes + 1)

    def along(self, moves: Floats) -> Floats:
        """By paths: the quotes of each date from today, then the log interest from each on."""
        today, dates = self._today, self._periods + 1
        history = np.zeros((self.size, len(moves)))
        quotes = history[:-dates].reshape(dates, self._quotes, -1)
        quotes[1:] = moves[:, :, today.columns].transpose(1, 2, 0)
        quotes += today.rates[:, None]
        interest = today.weights(np.array([self._step]))[:, 0] * self._step / 100 @ quotes[:-1]
        history[-dates:-1] = interest[::-1].cumsum(axis=0)[::-1]
        return history

    def _on_dates(self, dates: Any, spans: Floats) -> Any:
        """On the curves of some of the paths' own dates, for so many years."""
        weights = sparse.coo_array(self._today.weights(spans).T * (-spans[:, None] / 100))
        places = weights.row, dates[weights.row] * self._quotes + weights.col
        return sparse.csr_array((weights.data, places), (len(spans), self.size))

    def _period_of(self, times: Floats) -> Any:
        """The date on which each time's period begins; the last period includes its end."""
        return np.floor(times / self._step + _SAME).clip(0, self._periods - 1).astype(np.int64)

    def log_discounts(self, times: Floats, maturities: Floats) -> Any:
        """log P(s, e)."""
        before, spans = self._period_of(times), maturities - times
        shares = np.sqrt((times / self._step - before).round(9).clip(0, 1))[:, None]
        earlier, later = self._on_dates(before, spans), self._on_dates(before + 1, spans)
        return sparse.csr_array(earlier.multiply(1 - shares) + later.multiply(shares))

    def log_worth(self, times: Floats) -> Any:
        """log W(t)."""
        before = self._period_of(times)
        waits, ahead = ((before + 1) * self._step - times).clip(0), (times - self.end).clip(0)
        places = np.arange(len(times)), self.size - self._periods + before
        interest = sparse.csr_array((np.ones(len(times)), places), (len(times), self.size))
        last = np.full(len(times), self._periods)
        return interest - self._on_dates(before, waits) + self._on_dates(last, ahead)
