"""Today's observed curve, and the moves that are added to it."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.models.fit import Fit, factor_loadings, has_factors
from dtsm.support.arrays import Floats, Integers
from dtsm.support.checks import known_keys
from dtsm.support.errors import InputError
from dtsm.support.memory import check_memory


class Today(NamedTuple):
    """The quotes of one date, and their columns in the panel. Missing quotes are left out."""

    date: datetime.date
    columns: Integers
    years: Floats
    rates: Floats

    @classmethod
    def of(cls, panel: YieldPanel, row: int = -1) -> "Today":
        date, columns = panel._dates[row].date(), np.flatnonzero(~np.isnan(panel._values[row]))
        if not len(columns):
            raise InputError(
                f"The last date, {date}, has no quotes to value from. "
                "End the panel on a date that has some, with panel.between."
            )
        return cls(date, columns, panel.maturities[columns], panel._values[row, columns])

    def zero(self, years: Floats) -> Floats:
        """Zero rates: linear between the quotes, and flat outside them."""
        return np.interp(years, self.years, self.rates)

    def weights(self, years: Floats) -> Floats:
        """How much each quote counts in the zero rates: quotes by `years`."""
        return np.array([np.interp(years, self.years, each) for each in np.eye(len(self.years))])


def panel_of(market: Any) -> YieldPanel:
    """A panel itself, or a fit's."""
    panel = getattr(market, "panel", market)
    if not isinstance(panel, YieldPanel):
        raise InputError(
            f"A portfolio is valued on a fit or a YieldPanel; got a {type(market).__name__}."
        )
    return panel


def loadings_of(fit: Any) -> tuple[list[str], Floats]:
    """The factors' names, and their loadings: the panel's maturities by factors."""
    if not has_factors(fit):
        raise InputError(
            f"A {type(fit).__name__} has no factors. Give the fit of one factor model, such as "
            "dtsm.recommended_model().fit(panel)."
        )
    return factor_loadings(fit)


def factor_moves(fit: Any, sizes: Mapping[str, float]) -> Floats:
    """How the panel's maturities move when some factors do."""
    names, loadings = loadings_of(fit)
    known_keys(sizes, names, "a shock to factors")
    if isinstance(fit, Fit) and not fit._estimate.pricing.linear:
        return fit._shocked(np.array([sizes.get(name, 0.0) for name in fit._factor_names], float))
    return loadings @ [sizes.get(name, 0.0) for name in names]


def simulated_moves(fit: Any, horizon: int, paths: int, seed: int) -> Floats:
    """Moves of the curve over `horizon` periods in percent, paths by the panel's maturities."""
    if not hasattr(fit, "_predictive"):
        raise InputError(
            f"A {type(fit).__name__} gives no scenarios of the curve's moves. Give the fit of one "
            "factor model, such as dtsm.recommended_model().fit(panel)."
        )
    check_memory(6 * 8 * paths * (len(fit.panel.maturities) + 6), f"{paths:,} scenarios")
    return fit._predictive.curve_changes(horizon, paths, seed)


def observed_moves(before: Floats, after: Floats, years: Floats) -> Floats:
    """Changes from one table of quotes to another, dates by maturities.

    A maturity missing from either takes its neighbours' change; a row with none to take is NaN.
    """
    moves = after - before
    missing = np.isnan(moves)
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        moves[row] = np.interp(years, years[~missing[row]], moves[row, ~missing[row]])
    return moves
