"""The descriptive tables of the term-structure literature."""

import warnings
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from dtsm.curves.static.history import StaticFits
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.report.subjects import FactorHistory, autocorrelations, proxies
from dtsm.results.fit import Fit
from dtsm.support.checks import whole_number
from dtsm.support.files import PathLike, write_text
from dtsm.support.maturities import label
from dtsm.tables import latex
from dtsm.tables.labelled import labelled


class DescriptiveTables(dict[str, pd.DataFrame]):
    """The tables of `describe` by name: a dict whose tables show one after another.

    Examples
    --------
    >>> isinstance(dtsm.describe(dtsm.sample_yields()), dict)
    True
    """

    def to_latex(self, path: PathLike | None = None) -> str:
        """All the tables as LaTeX, each under its name.

        Parameters
        ----------
        path
            A file to write it to as well.

        Returns
        -------
        str
            Paragraphs and tabulars, for ``\\input``. They need the package booktabs.
        """
        parts = (latex.paragraph(name) + table.to_latex() for name, table in self.items())
        source = "\\par\\bigskip\n".join(parts)
        if path is not None:
            write_text(path, source)
        return source

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<h4>{escape(name)}</h4>\n{table._repr_html_()}" for name, table in self.items()
        )

    def __repr__(self) -> str:
        parts = (f"{name}\n{table.round(3).to_string()}" for name, table in self.items())
        return "\n\n".join(parts)


def describe(
    subject: YieldPanel | Fit | StaticFits, lags: Iterable[int] = (1, 12, 30)
) -> DescriptiveTables:
    """The descriptive tables that open a paper on the term structure.

    Parameters
    ----------
    subject
        A panel, a dynamic fit, or the result of `fit_curves`.
    lags
        Of the autocorrelations, in periods.

    Returns
    -------
    DescriptiveTables
        "yields" and "empirical" (level, slope and curvature) have moments, quartiles,
        autocorrelations and an ADF test with a constant. A fit adds the same for its "factors" and
        "residuals", the factors' "correlations" with the empirical ones, and the "responses" of
        each yield to a rise of 1 in each factor. The dict has ``to_latex()``, as each table does.

    Examples
    --------
    >>> tables = dtsm.describe(dtsm.sample_yields())
    >>> int(tables["yields"].loc["10Y", "count"])
    531

    References
    ----------
    Diebold and Li (2006).
    """
    lags = [whole_number("A lag", each) for each in lags]
    panel = subject.panel if isinstance(subject, Fit | StaticFits) else as_panel(subject)
    frame = panel.frame
    note = f"In percent; lags are in {panel.spacing.period}s."
    empirical = pd.DataFrame(
        {f"{name} ({proxy.formula})": proxy.of(frame) for name, proxy in proxies(panel).items()}
    )
    tables = DescriptiveTables(
        yields=labelled(_statistics(frame.rename(columns=label), lags), note),
        empirical=labelled(_statistics(empirical, lags), note),
    )
    if not isinstance(subject, Fit | StaticFits):
        return tables
    history = FactorHistory.of(subject)
    factors = history.factors
    resid = history.resid.rename(columns=label)
    sizes = {"mae": resid.abs().mean(), "rmse": (resid**2).mean() ** 0.5}
    correlations = pd.concat([factors, empirical], axis=1).corr()
    responses = history.loadings.reindex(columns=factors.columns, fill_value=0.0)
    tables["factors"] = labelled(_statistics(factors, lags), note)
    tables["residuals"] = labelled(
        _statistics(resid, lags).assign(**sizes), f"Quotes less fitted yields. {note}"
    )
    tables["correlations"] = labelled(correlations.loc[factors.columns].rename_axis("factor"))
    tables["responses"] = labelled(responses.set_axis(resid.columns))
    return tables


def _statistics(frame: pd.DataFrame, lags: list[int]) -> pd.DataFrame:
    table = frame.agg(["count", "mean", "std", "min", "max", "skew", "kurt"]).T
    table[["q25", "median", "q75"]] = frame.quantile([0.25, 0.5, 0.75]).T.to_numpy()
    for lag, correlations in autocorrelations(frame, lags).iterrows():
        table[f"acf_{lag}"] = correlations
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
