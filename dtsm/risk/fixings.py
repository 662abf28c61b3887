"""The rates that floating periods were set at: from a dated table, and checked for staleness."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtsm.curves.instrument import column
from dtsm.data.panel import YieldPanel
from dtsm.data.series import DatedSeries, dated_series
from dtsm.risk.instruments import Floating
from dtsm.risk.ledger import Ledger, Positions
from dtsm.support.arrays import Booleans, Floats, Integers
from dtsm.support.checks import whole_number
from dtsm.support.errors import InputError, within
from dtsm.support.maturities import label, parse_label
from dtsm.support.text import count

_DAY = np.timedelta64(1, "D")

_HOLIDAYS = 7 * _DAY
"""A fixing may stand in for the days of so long after it."""

_NEAR, _FAR, _WILD = 0.5, 2.0, 3.0
"""Percent from the curve's own rate. Credit spreads often reach the first, and the last in 2008."""

_JUMP = 1.0
"""Percent from one day's fixing to the next."""

_CLOSE_YEARS = 0.3
"""A maturity so near to a tenor has about its rate."""


@dataclass(frozen=True, eq=False)
class Fixings:
    """Rates by their tenors in years; under None, for any. They are set `lag` weekdays ahead."""

    rates: dict[float | None, DatedSeries]
    lag: int

    @classmethod
    def of(cls, table: Any, lag: int) -> "Fixings":
        """From a DataFrame or a Series."""
        if not isinstance(table, pd.DataFrame | pd.Series):
            raise InputError(
                "Fixings are a DataFrame of dates by tenors, a Series or a file; "
                f"got a {type(table).__name__}."
            )
        named = dated_series(pd.DataFrame(table).rename(columns=str), 0)
        tenors = {heading: _tenor(heading) for heading in named}
        if len(set(tenors.values())) < len(named) or (len(named) > 1 and None in tenors.values()):
            raise InputError(
                "Each column of fixings needs a tenor of its own in its heading, as in "
                f"'Euribor 3M'; got {[*named]}. Pick some with columns=."
            )
        for heading, (_, figures, _) in named.items():
            if np.abs(figures).max(initial=0) > 100:
                raise InputError(f"Fixings are in percent, but {heading!r} exceeds 100.")
        rates = {tenors[heading]: each for heading, each in named.items()}
        return cls(rates, whole_number("lag", lag, 0))

    def applied(self, ledger: Ledger) -> tuple[Positions, list[str]]:
        """The positions with the table's fixings, and one caution of each kind that arose."""
        positions = ledger.positions
        today = np.datetime64(ledger.date)
        fixed = dict(positions)
        cautions: dict[str, list[str]] = {}
        for name, began, months, _ in zip(*Running.of(ledger), strict=True):
            instrument: Any = positions[name][0]
            with within(f"Position {name!r}"):
                rate, found = self._choice(instrument.fixing, began, months, began == today)
            if rate != instrument.fixing:
                fixed[name] = replace(instrument, fixing=rate), positions[name][1]
            for kind, caution in found.items():
                cautions.setdefault(kind, []).append(f"Position {name!r}: {caution}")
        return fixed, [each[0] + _others(len(each)) for each in cautions.values()]

    def _choice(
        self, own: float | None, began: Any, months: int, is_today: bool
    ) -> tuple[float | None, dict[str, str]]:
        """The rate to use, a position's `own` or the table's, and any cautions by kind."""
        due = np.busday_offset(began, -self.lag, roll="forward") if self.lag else began
        days, figures, _ = self.rates.get(months / 12) or self.rates.get(None) or _EMPTY
        last = days.searchsorted(due, "right") - 1
        wanted = f"{label(months / 12)} fixing for {due}"
        near = last >= 0 and due - days[last] <= _HOLIDAYS
        if near and (due <= days[-1] or not np.busday_count(days[-1] + _DAY, due + _DAY)):
            rate = float(figures[last])
            cautions = {}
            beside = [i for i in (last - 1, last + 1) if 0 <= i < len(days)]
            beside = [figures[i] for i in beside if abs(days[i] - days[last]) <= _HOLIDAYS]
            if beside and min(abs(rate - each) for each in beside) > _JUMP:
                cautions["jump"] = f"The {wanted}, {rate:g}, lies far from the days beside it."
            if own is not None and abs(own - rate) >= 1e-3:
                cautions["differs"] = (
                    f"Its own fixing, {own:g}, seems stale: the table's {wanted} is {rate:g}, "
                    "which was used. Clear or correct it."
                )
            return rate, cautions
        if is_today and not self.lag:
            return own, {}
        if own is not None:
            return own, {
                "own": f"The table has no {wanted}, so its own, {own:g}, was used unchecked."
            }
        if near:
            ends = f"No {wanted} is in the table, which ends on {days[-1]}. That day's was used."
            return float(figures[last]), {"ends": ends}
        raise InputError(f"The table has no {wanted}. Add it, or give the position its own.")


_EMPTY = DatedSeries(np.zeros(0, "datetime64[D]"), np.zeros(0), 0)


def _tenor(heading: str) -> float | None:
    """The tenor in a heading such as "3M", "Euribor 6 months" or "USD3M"."""
    found = (parse_label(each) for each in re.findall(r"\d+[ -]?[^\W\d_]+", heading))
    years = parse_label(heading) or next(filter(None, found), None)
    return years and (round(12 * years) / 12 or years)  # 13 weeks are 3 months


def _others(positions: int) -> str:
    return f" The same goes for {count(positions - 1, 'other position')}." if positions > 1 else ""


class Running(NamedTuple):
    """The dated floating periods that have begun: whose, since when, their months and fixings."""

    names: pd.Index
    began: Any
    months: Integers
    fixings: Floats

    @classmethod
    def of(cls, ledger: Ledger) -> "Running":
        none = np.zeros(0, np.int64)
        parts = [(none, np.zeros(0, "datetime64[D]"), none, np.zeros(0))]
        for kind, batch, rows in ledger.batches:
            if issubclass(kind, Floating) and batch[0].is_dated:
                began, months = kind.current_periods(batch, ledger.date)
                parts.append((rows, began, months, column(batch, "fixing")))
        rows, began, months, fixings = map(np.concatenate, zip(*parts, strict=True))
        begun = began <= np.datetime64(ledger.date)
        return cls(ledger.names[rows[begun]], began[begun], months[begun], fixings[begun])

    def implausible(self, panel: YieldPanel, from_table: bool) -> list[str]:
        """A sentence on fixings that lie far from the curve's own rate when their periods began.

        A position's own fixing draws a caution at a smaller distance than a table's does, and at a
        smaller one again if it is nearer to the rate of a period earlier.
        """
        if not len(self.names):
            return []
        then, earlier = self._curve_rates(panel)
        if cautions := self._decimals(panel, then):
            return cautions
        gaps, older_gaps = np.abs(self.fixings - then), np.abs(self.fixings - earlier)
        if from_table:
            return self._sentence(gaps > _WILD, then, "may be wrong", "Check the table.")
        close = np.abs(self.months[:, None] / 12 - panel.maturities).min(axis=1) <= _CLOSE_YEARS
        suspect = (gaps > _FAR) | (close & (gaps > _NEAR) & (older_gaps < gaps / 2))
        return self._sentence(
            suspect, then, "may be stale", "Check it, or give a table of fixings."
        )

    def _decimals(self, panel: YieldPanel, then: Floats) -> list[str]:
        """Fixings near a hundredth of the curve's rate; of its first, for older periods."""
        first = panel.quotes[np.isfinite(panel.quotes).any(axis=1).argmax()]
        rates = np.where(np.isnan(then), first[np.isfinite(first)][0], then)
        ratios = 100 * self.fixings / np.where(np.abs(rates) > _NEAR, rates, np.nan)
        decimal = np.flatnonzero((ratios > 1 / 2) & (ratios < 2))
        return [
            f"Position {self.names[i]!r}: Its fixing, {self.fixings[i]:g}, looks like a decimal "
            f"beside the curve's {rates[i]:.2f}. Give it in percent.{_others(len(decimal))}"
            for i in decimal[:1]
        ]

    def _curve_rates(self, panel: YieldPanel) -> Floats:
        """When each period began, and a period before that."""
        rates = np.full((2, len(self.names)), np.nan)
        for months in np.unique(self.months).tolist():
            own, period = self.months == months, round(months * 365 / 12)
            days = self.began[own].astype(float) - [[0], [period]]
            rates[:, own] = _rates_on(panel, months / 12, days)
        return rates

    def _sentence(self, suspect: Booleans, then: Floats, fault: str, remedy: str) -> list[str]:
        return [
            f"Position {self.names[i]!r}: Its fixing, {self.fixings[i]:g}, {fault}. Its period "
            f"began on {self.began[i]}, when the curve's rate was about {then[i]:.2f}. {remedy}"
            + _others(int(suspect.sum()))
            for i in np.flatnonzero(suspect)[:1]
        ]


def _rates_on(panel: YieldPanel, years: float, days: Floats) -> Floats:
    """Simple rates at the nearest maturity, on days since 1970; NaN before the panel starts."""
    distances = np.where(np.isnan(panel.quotes[-1]), np.inf, np.abs(panel.maturities - years))
    quotes = panel.quotes[:, distances.argmin()]
    dates = panel.date_index.to_numpy().astype("datetime64[D]")[quoted := ~np.isnan(quotes)]
    rates = np.interp(days, dates.astype(float), quotes[quoted], left=np.nan)
    simple: Floats = 100 * np.expm1(rates * years / 100) / years
    return simple
