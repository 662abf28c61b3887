"""Today's observed curve, and how a fit's factors move it."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.prediction.forecaster import Forecaster
from dtsm.results.fit import factor_loadings, forecaster_of, has_factors
from dtsm.support.arrays import Floats, Integers
from dtsm.support.checks import known_keys
from dtsm.support.errors import InputError


class Today(NamedTuple):
    """The quotes of one date, and their columns in the panel. Missing quotes are left out."""

    date: datetime.date
    columns: Integers
    years: Floats
    rates: Floats

    @classmethod
    def of(cls, panel: YieldPanel, row: int = -1) -> "Today":
        date, columns = panel.date_index[row].date(), np.flatnonzero(~np.isnan(panel.quotes[row]))
        if not len(columns):
            raise InputError(
                f"The last date, {date}, has no quotes to value from. "
                "End the panel on a date that has some, with panel.between."
            )
        return cls(date, columns, panel.maturities[columns], panel.quotes[row, columns])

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
    forecaster: Forecaster = forecaster_of(fit)
    if not forecaster.structure.yields.linear:
        return forecaster.shocked(
            np.array([sizes.get(name, 0.0) for name in forecaster.state_names])
        )
    return loadings @ [sizes.get(name, 0.0) for name in names]
