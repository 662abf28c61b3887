"""What descriptive tables and figures are about: a dynamic fit or static fits, seen alike."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dtsm.curves.curve import Curve
from dtsm.curves.static.history import StaticFits
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.data.spacing import DateLike
from dtsm.results.fit import Fit, factor_loadings, has_factors
from dtsm.support.errors import InputError
from dtsm.support.maturities import label

PanelFit: TypeAlias = Fit | StaticFits
"""A fit to a history of curves."""
PanelFits: TypeAlias = PanelFit | Mapping[str, PanelFit]
"""One such fit, or several by name to overlay."""


class FactorHistory(NamedTuple):
    """Factors by date, the yields that they give, and `loadings` of maturities by factors."""

    panel: YieldPanel
    factors: pd.DataFrame
    fitted: pd.DataFrame
    resid: pd.DataFrame
    loadings: pd.DataFrame
    curve: Callable[[DateLike], Curve]

    @classmethod
    def of(cls, fit: Any) -> "FactorHistory":
        """A dynamic fit's factors are smoothed. Static fits' loadings have the median decay."""
        if isinstance(fit, StaticFits):
            loadings = fit.median_loadings
            tables = fit.betas, fit.fittedvalues, fit.resid, loadings
            return cls(fit.panel, *tables, lambda day: fit[day].curve)
        if not has_factors(fit):
            raise InputError(
                "This figure needs the fit of a factor model, such as dtsm.DNS().fit(panel), or "
                f"dtsm.fit_curves(panel); got {type(fit).__name__}."
            )
        names, design = factor_loadings(fit)
        loadings = pd.DataFrame(design, fit.panel.maturities, names)
        return cls(
            fit.panel, fit.factors.smoothed, fit.fittedvalues, fit.resid, loadings, fit.curve
        )


def by_name(subject: Any, default: str) -> dict[str, Any]:
    """A dict of things to overlay; one thing gets the `default` name."""
    if not isinstance(subject, Mapping):
        return {default: subject}
    if not subject:
        raise InputError("The dict is empty. Give names and fits, as in {'dns': fit}.")
    return {str(name): each for name, each in subject.items()}


def histories(fits: Any, default: str = "Fitted") -> dict[str, FactorHistory]:
    """Of one fit, or of a dict of them."""
    return {name: FactorHistory.of(fit) for name, fit in by_name(fits, default).items()}


def panel_and_histories(subject: Any) -> tuple[YieldPanel, dict[str, FactorHistory]]:
    """Of a panel, which has none; or of fits, whose first gives the panel."""
    if isinstance(subject, YieldPanel | pd.DataFrame):
        return as_panel(subject), {}
    fits = histories(subject)
    return shared_panel(fits), fits


def shared_panel(fits: dict[str, FactorHistory]) -> YieldPanel:
    """The first fit's, against whose quotes all are drawn. Fits to other quotes are refused."""
    (first, panel), *others = ((name, each.panel) for name, each in fits.items())
    for name, other in others:
        gaps = (panel.frame - other.frame).abs()
        if not gaps.max().max() < 1e-9:
            raise InputError(
                f"{first!r} and {name!r} were fitted to different quotes, and this figure shows "
                "only one set. Draw each alone."
            )
    return panel


class Proxy(NamedTuple):
    """The combination of yields that stands for a factor: its formula, and weights by maturity."""

    formula: str
    weights: dict[float, float]

    def of(self, table: pd.DataFrame) -> pd.Series:
        """For each row of a table whose columns are maturities."""
        return sum(weight * table[years] for years, weight in self.weights.items())


def proxies(panel: YieldPanel) -> dict[str, Proxy]:
    """Diebold and Li's, from the quoted maturities nearest to 3 months, 2 years and 10 years."""
    years = panel.maturities[~np.isnan(panel.quotes).all(axis=0)]
    short, long = (years[np.abs(years - each).argmin()] for each in (0.25, 10))
    found = {"level": Proxy(label(long), {long: 1})}
    if short < long:
        found["slope"] = Proxy(f"{label(long)} - {label(short)}", {long: 1, short: -1})
    if len(between := years[(short < years) & (years < long)]):
        middle = between[np.abs(between - 2).argmin()]
        formula = f"2 x {label(middle)} - {label(short)} - {label(long)}"
        found["curvature"] = Proxy(formula, {middle: 2, short: -1, long: -1})
    return found


def autocorrelations(table: pd.DataFrame, lags: Iterable[int]) -> pd.DataFrame:
    """Lags by columns. A gap is not closed up."""
    centred, lags = table - table.mean(), list(lags)
    squares = (centred**2).sum().replace(0, np.nan)
    rows = [(centred * centred.shift(lag)).sum(min_count=1) / squares for lag in lags]
    return pd.DataFrame(rows, lags, table.columns)
