"""A portfolio's options on today's curve, and their revaluation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from dtsm.curves.instrument import Refusal
from dtsm.risk.market import Today
from dtsm.risk.options.formulas import Terms, fill_prices
from dtsm.risk.options.gaussian import one_direction
from dtsm.risk.options.optionlets import Optionlets
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError

_CHUNK = 200_000
"""Discount factors computed at once."""

_BUMP = 1e-3
"""Percent, each way, in the difference that gives a DV01."""

_HIGHEST_BP = 10_000.0


@dataclass(frozen=True, eq=False)
class OptionBook:
    """`holdings` are notionals, positions by optionlets. `years` are all the distinct times."""

    today: Today
    years: Floats
    terms: Terms
    expiries: Floats
    holdings: Any

    @classmethod
    def of(cls, optionlets: Optionlets, positions: int, today: Today, market: Any) -> "OptionBook":
        """`market` gives the volatilities that are not quoted."""
        own, count = optionlets, len(optionlets)
        times = np.concatenate((own.expiries, own.accruals.years))
        columns, years = pd.factorize(times.round(12) + 0.0, sort=True)
        deviations = own.volatilities_bp / 1e4 * np.sqrt(own.expiries)
        betas, roots = np.zeros(len(own.accruals.years)), np.zeros(count)
        if (modelled := np.isnan(deviations)).any():
            logs = -times * today.zero(times) / 100
            forwards = np.exp(logs[count:] - logs[own.accruals.owners])
            paid = modelled[own.accruals.owners]
            try:
                betas[paid], roots[modelled] = one_direction(
                    market, own.only(modelled), forwards[paid]
                )
            except InputError as error:
                raise Refusal.of(int(own.unquoted[0]), str(error)) from None
            deviations[modelled & (betas[own.edges[1:] - 1] < 1e-12)] = 0.0
        terms = Terms(
            expiry_columns=columns[:count],
            signs=own.signs,
            strikes=own.strikes / 100,
            deviations=deviations,
            roots=roots,
            edges=own.edges,
            columns=columns[count:],
            fractions=own.accruals.amounts,
            amounts=own.fixed_legs.amounts,
            betas=betas,
            at_roots=own.fixed_legs.amounts
            * np.exp(-betas * (roots[own.accruals.owners] + betas / 2)),
        )
        places = own.owners, np.arange(count)
        holdings = sparse.csr_array((own.notionals, places), shape=(positions, count))
        return cls(today, years, terms, own.expiries, holdings)

    @cached_property
    def _discounts(self) -> Floats:
        return np.exp(-self.years * self.today.zero(self.years) / 100)

    def _priced(self, discounts: Floats, deviations: Floats | None = None) -> Floats:
        """Curves by optionlets; at other σ √T if `deviations` are given."""
        terms = self.terms if deviations is None else self.terms._replace(deviations=deviations)
        fill_prices(terms, discounts, prices := np.empty((len(discounts), len(terms.signs))))
        return prices

    @cached_property
    def _prices(self) -> Floats:
        prices: Floats = self._priced(self._discounts[None])[0]
        return prices

    @property
    def values(self) -> Floats:
        """The present value of each position's options."""
        values: Floats = self.holdings @ self._prices
        return values

    @property
    def dv01(self) -> Floats:
        """The gain for each basis point that one quote falls: positions by quotes."""
        bumps = _BUMP * self.today.weights(self.years)
        return (self.shifted(-bumps) - self.shifted(bumps)).T / (200 * _BUMP)

    def shifted(self, shifts: Floats) -> Floats:
        """Profits, scenarios by positions, of shifts in percent: scenarios by `years`."""
        prices = self._priced(self._discounts * np.exp(shifts * (-self.years / 100)))
        profits: Floats = (self.holdings @ (prices - self._prices).T).T
        return profits

    def _gains(self, moves: Floats) -> Iterator[Floats]:
        """The change in each optionlet's price, some scenarios at a time."""
        exponents = self.today.weights(self.years) * (-self.years / 100)
        size = max(1, _CHUNK // max(len(self.years), len(self.expiries)))
        for first in range(0, len(moves), size):
            logs = (self.today.rates + moves[first : first + size, self.today.columns]) @ exponents
            yield self._priced(np.exp(logs, out=logs)) - self._prices

    def profits(self, moves: Floats) -> Floats:
        """All the options' profit in each scenario; `moves` are at the panel's maturities."""
        net = self.holdings.sum(axis=0)
        return np.concatenate([chunk @ net for chunk in self._gains(moves)])

    def mean_profits(self, moves: Floats) -> Floats:
        means: Floats = (
            self.holdings @ sum(chunk.sum(axis=0) for chunk in self._gains(moves)) / len(moves)
        )
        return means

    def netted(self) -> "OptionBook":
        return replace(self, holdings=self.holdings.sum(axis=0)[None])

    # Volatilities

    def _at(self, volatilities_bp: Floats) -> Floats:
        """Each position's value for a notional of 1, at its own flat normal volatility."""
        held = self._unit_holdings
        deviations = (volatilities_bp @ held) / 1e4 * np.sqrt(self.expiries)
        values: Floats = held @ self._priced(self._discounts[None], deviations)[0]
        return values

    @cached_property
    def _unit_holdings(self) -> Any:
        """A notional of zero is stored too, so its position has its optionlets here."""
        held = self.holdings.copy()
        held.data[:] = 1.0
        return held

    @property
    def unit_values(self) -> Floats:
        """`values` for a notional of 1."""
        values: Floats = self._unit_holdings @ self._prices
        return values

    def implied(self, unit_values: Floats) -> Floats:
        """The flat volatilities in basis points that give them; NaN if there is no time value."""
        low, high = np.zeros(len(unit_values)), np.full(len(unit_values), _HIGHEST_BP)
        within = (self._at(low) + 1e-12 < unit_values) & (unit_values < self._at(high))
        for _ in range(55):
            middle = (low + high) / 2
            above = self._at(middle) > unit_values
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return np.where(within, low, np.nan)

    def unit_vega(self, volatilities_bp: Floats) -> Floats:
        """∂value / ∂σ for a notional of 1 and a basis point."""
        middle = np.nan_to_num(volatilities_bp)
        low, high = (middle - 0.001).clip(0), middle + 0.001
        vega: Floats = (self._at(high) - self._at(low)) / (high - low)
        return vega
