"""Value at risk out of sample, against historical simulation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel, as_panel
from dtsm.data.spacing import DateLike, day, span
from dtsm.forecasting.run.progress import progress_bar
from dtsm.prediction.paths import checked_seed
from dtsm.risk import coverage
from dtsm.risk.book import Book
from dtsm.risk.market import Today, observed_moves, simulated_moves
from dtsm.risk.portfolio import Portfolio, overreach
from dtsm.risk.value_at_risk import checked_level, checked_size, rank
from dtsm.support.arrays import Floats
from dtsm.support.checks import whole_number
from dtsm.support.errors import (
    ExtrapolationWarning,
    InputError,
    RefitWarning,
    quietly,
    warn,
    within,
)
from dtsm.support.text import Text, count, table

METHODS = ("model", "historical")


@dataclass(frozen=True, eq=False, repr=False)
class VarBacktest:
    """Predicted and realised losses over one period.

    `skipped` holds the origins that share no quoted maturity with the next date.
    """

    level: float
    seed: int
    skipped: pd.DatetimeIndex
    _forecasts: pd.DataFrame

    @property
    def forecasts(self) -> pd.DataFrame:
        """Columns portfolio, origin, target, loss, and the values at risk model and historical."""
        return self._forecasts.copy()

    def scores(self) -> pd.DataFrame:
        """By portfolio and method: exceedances, quantile loss, tests and Basel's traffic light.

        The quantile loss is the mean of (loss − var) (exceeded − (1 − level)). Christoffersen's
        test joins Kupiec's to that of independence. The light is that of the last 250 dates.
        """
        rows = {
            (name, method): coverage.scores(own["loss"].values, own[method].values, self.level)
            for name, own in self._forecasts.groupby("portfolio", sort=False)
            for method in METHODS
        }
        index = pd.MultiIndex.from_tuples(rows, names=["portfolio", "method"])
        return pd.DataFrame(list(rows.values()), index)

    def summary(self) -> Text:
        """The scores, as text."""
        header = "Portfolio", "Method", "Exceeded", "Loss", "Kupiec", "Christoffersen", "Light"
        rows = [
            (
                *map(str, row.Index),
                *(f"{row.rate:.2%}", f"{row.quantile_loss:,.6g}", f"{row.kupiec_pvalue:.3f}"),
                *(f"{row.christoffersen_pvalue:.3f}", row.traffic_light),
            )
            for row in self.scores().itertuples()
        ]
        return Text(
            f"{self._description()}\n\n{table(header, rows, 2)}\n\n"
            "Loss is the mean quantile loss; the tests' figures are p-values."
        )

    def _description(self) -> str:
        targets = self._forecasts["target"]
        skipped = f"; {len(self.skipped):,} without quotes skipped" if len(self.skipped) else ""
        return (
            f"{100 * self.level:g}% value at risk on {count(targets.nunique(), 'date')}, "
            f"{day(targets.min())} to {day(targets.max())}{skipped}"
        )

    def __repr__(self) -> str:
        return f"<VarBacktest: {self._description()}>"


def backtest_var(
    panel: YieldPanel,
    model: Any,
    portfolios: Mapping[str, Portfolio | Callable[[YieldPanel], Portfolio]],
    first_origin: DateLike,
    *,
    level: float = 0.99,
    refit: int = 21,
    window: int | None = None,
    history: int = 250,
    paths: int = 10_000,
    seed: int | None = None,
    progress: bool = True,
) -> VarBacktest:
    """Predict each period's value at risk from the dates before it, and compare it with the loss.

    Parameters
    ----------
    portfolios
        By name. Their maturities are terms, which stay constant. One that is rebalanced is a
        function that takes the panel up to an origin and gives that date's portfolio.
    refit, window
        The model is estimated every `refit` periods, on the last `window` or on all; the dates in
        between are appended. One set of `paths` scenarios a date serves every portfolio.
    history
        How many of the latest changes of the curve make the historical simulation.
    """
    panel, level, seed = as_panel(panel), checked_level(level), checked_seed(seed)
    refit, paths = whole_number("refit", refit), checked_size("paths", paths, level)
    reach = len(panel) if window is None else whole_number("window", window)
    if not hasattr(model, "fit"):
        raise InputError(f"model must be one such as dtsm.recommended_model(); got {model!r}.")
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise InputError(f"Give portfolios by name, as {{'book': portfolio}}; got {portfolios!r}.")
    moves = observed_moves(panel._values[:-1], panel._values[1:], panel.maturities)
    usable = np.flatnonzero(~np.isnan(moves[:, 0]))
    first = _first_row(panel, first_origin, usable, checked_size("history", history, level, 1))
    starts, rows, unconverged, doubt = range(first, len(moves), refit), [], 0, ""
    with progress_bar(len(starts), progress) as advance, quietly():
        for start in starts:
            fit = model.fit(panel._part(slice(max(0, start + 1 - reach), start + 1)))
            unconverged, seen = unconverged + (not getattr(fit, "converged", True)), start
            for i in range(*np.searchsorted(usable, [start, start + refit])):
                if (row := int(usable[i])) > seen:
                    fit, seen = fit.append(panel._part(slice(seen + 1, row + 1))), row
                today = Today.of(panel, row)
                own_seed = np.random.default_rng([seed, today.date.toordinal()]).integers(2**63)
                simulated = simulated_moves(fit, 1, paths, int(own_seed))
                observed = moves[usable[i - history : i + 1]]
                for name, each in portfolios.items():
                    with within(f"Portfolio {name!r}"):
                        book = Book.of(_held(each, panel, row)._flows(today.date), today)
                    doubt = doubt or overreach(book)
                    rows.append((name, row, *_losses(book, simulated, observed, level)))
            advance(1)
    if doubt:
        warn(ExtrapolationWarning(doubt))
    if unconverged:
        warn(
            RefitWarning(f"{unconverged} of {len(starts)} refits did not converge; all were used.")
        )
    frame = pd.DataFrame(rows, columns=["portfolio", "origin", "loss", *METHODS])
    origins = frame["origin"].to_numpy()
    frame["origin"] = panel.dates[origins]
    frame.insert(2, "target", panel.dates[origins + 1])
    skipped = panel.dates[np.setdiff1d(np.arange(first, len(moves)), usable)]
    return VarBacktest(level, seed, skipped, frame)


def _first_row(panel: YieldPanel, origin: DateLike, usable: Any, history: int) -> int:
    first = int(panel.dates.searchsorted(span("first_origin", origin)[0]))
    if (before := int(np.searchsorted(usable, first))) == len(usable):
        raise InputError(
            f"first_origin {origin!r} leaves nothing to predict; the panel runs from "
            f"{panel._extent()}."
        )
    if before < history:
        raise InputError(
            f"Historical simulation needs {history} changes of the curve before first_origin "
            f"{origin!r}; there are {before}. Start later, or shorten history."
        )
    return first


def _held(entry: Any, panel: YieldPanel, row: int) -> Portfolio:
    """The portfolio at an origin."""
    portfolio = entry(panel._part(slice(row + 1))) if callable(entry) else entry
    if not isinstance(portfolio, Portfolio):
        raise InputError(f"A Portfolio is needed; got a {type(portfolio).__name__}.")
    if portfolio._dated and not callable(entry):
        raise InputError(
            f"Position {portfolio._dated[0]!r} has a date, but maturities must stay constant. "
            "Give a term such as '10Y'."
        )
    return portfolio


def _losses(book: Book, simulated: Floats, observed: Floats, level: float) -> list[float]:
    """The loss of the last observed move, and the values at risk of the two methods."""
    past = -book.profits(observed)
    samples = -book.profits(simulated), past[:-1]
    return [past[-1], *(np.sort(each)[rank(len(each), level)] for each in samples)]
