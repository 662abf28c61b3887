"""The descriptive tables of the term-structure literature."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dtsm.curves.static.history import StaticFits
from dtsm.data.maturities import label
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.models.fit import Fit
from dtsm.support.checks import whole_number


class Tables(dict[str, pd.DataFrame]):
    """Tables by name, which print one after another."""

    def __repr__(self) -> str:
        parts = (f"{name}\n{table.round(3).to_string()}" for name, table in self.items())
        return "\n\n".join(parts)


def describe(subject: YieldPanel | Fit | StaticFits, lags: Iterable[int] = (1, 12, 30)) -> Tables:
    """A dict of tables about a panel, or about a dynamic fit or `fit_curves`' result.

    "yields" and "empirical" (level, slope and curvature) have moments, autocorrelations at `lags`
    and an ADF test with a constant. A fit adds the same for "factors" and "residuals", the
    factors' "correlations" with the empirical ones, and the "responses" of each yield to a rise of
    1 in each factor.
    """
    lags = [whole_number("A lag", each) for each in lags]
    panel = subject.panel if isinstance(subject, Fit | StaticFits) else as_panel(subject)
    empirical = _empirical(panel)
    tables = Tables(
        yields=_statistics(panel.frame.rename(columns=label), lags),
        empirical=_statistics(empirical, lags),
    )
    if isinstance(subject, Fit):
        factors = subject.factors.smoothed
        responses = subject._yield_system.design
    elif isinstance(subject, StaticFits):
        factors, decays = subject.betas, np.atleast_1d(subject.median_decay)
        responses = subject._method.family.zero_loadings(decays, panel.maturities)
    else:
        return tables
    resid = subject.resid.rename(columns=label)
    sizes = {"mae": resid.abs().mean(), "rmse": (resid**2).mean() ** 0.5}
    correlations = pd.concat([factors, empirical], axis=1).corr()
    tables["factors"] = _statistics(factors, lags)
    tables["residuals"] = _statistics(resid, lags).assign(**sizes)
    tables["correlations"] = correlations.loc[factors.columns].rename_axis("factor")
    tables["responses"] = pd.DataFrame(np.array(responses), resid.columns, factors.columns)
    return tables


def _empirical(panel: YieldPanel) -> pd.DataFrame:
    """Diebold and Li's, from the maturities nearest to 3 months, 2 years and 10 years."""
    frame = panel.frame.dropna(axis=1, how="all")
    years = frame.columns.to_numpy()
    short, long = (years[np.abs(years - each).argmin()] for each in (0.25, 10))
    s, n = label(short), label(long)
    columns = {f"level ({n})": frame[long]}
    if short < long:
        columns[f"slope ({n} - {s})"] = frame[long] - frame[short]
    if len(between := years[(short < years) & (years < long)]):
        middle = between[np.abs(between - 2).argmin()]
        bend = 2 * frame[middle] - frame[short] - frame[long]
        columns[f"curvature (2 x {label(middle)} - {s} - {n})"] = bend
    return pd.DataFrame(columns)


def _statistics(frame: pd.DataFrame, lags: list[int]) -> pd.DataFrame:
    table = frame.agg(["count", "mean", "std", "min", "max", "skew", "kurt"]).T
    centred = frame - frame.mean()
    for lag in lags:
        products = (centred * centred.shift(lag)).sum(min_count=1)
        table[f"acf_{lag}"] = products / (centred**2).sum().replace(0, np.nan)
    table[["adf_stat", "adf_pvalue"]] = [_unit_root(frame[name].dropna()) for name in frame]
    table = table.rename(columns={"kurt": "excess_kurtosis"}).astype({"count": int})
    return table.rename_axis(frame.columns.name or "series")


def _unit_root(series: pd.Series) -> Any:
    """The augmented Dickey-Fuller statistic and p-value, with the lags chosen by AIC."""
    from statsmodels.tsa.stattools import adfuller

    if len(series) < 12 or series.std() < 1e-10:
        return np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # about the type of the result
        test = adfuller(series.to_numpy())
    return test[0], test[1]
