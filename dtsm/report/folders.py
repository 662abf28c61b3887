"""The files that each command leaves in its output folder."""

from pathlib import Path

import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.report import plot
from dtsm.report.figures.arbitrage_free import has_adjustment
from dtsm.report.figures.files import save_figure
from dtsm.report.spreadsheet import write_csv
from dtsm.results.fit import Fit
from dtsm.results.forecast import Forecast
from dtsm.results.term_premia import is_bounded
from dtsm.support.errors import DtsmError, ModelWarning, warn
from dtsm.support.files import write_text
from dtsm.support.maturities import label

_FIGURES = "surface loadings factors fitted adjustment shadow_rate impulse_responses"
_DESCRIPTIONS = "yields empirical factors residuals correlations responses"


def of_earlier_fit(folder: Path) -> list[str]:
    """The files that a fit may have left, if one was written to the folder."""
    if not all((folder / each).exists() for each in ("fit.json", "summary.txt")):
        return []
    return [
        *("params.csv", "factors.csv", "fitted.csv", "shadow_rate.csv"),
        *(f"describe_{name}.csv" for name in _DESCRIPTIONS.split()),
        *(f"figures/{stem}.{kind}" for stem in _FIGURES.split() for kind in ("png", "pdf")),
    ]


def of_earlier_forecast(folder: Path) -> list[str]:
    """The same for a forecast."""
    return ["factor_forecast.csv"] if (folder / "forecast.csv").exists() else []


def write_fit(fit: Fit, folder: Path) -> None:
    """The fit, its summary and, of a factor model, the estimates, factors, yields and figures."""
    fit.save(folder / "fit.json")
    write_text(folder / "summary.txt", fit.summary() + "\n")
    if fit.panel.frame.notna().any().sum() > 1:
        save_figure(plot.surface(fit.panel), folder / "figures", "surface")
    if not isinstance(fit, Fit):
        return
    factors = fit.factors
    both = factors.filtered.add_suffix("_filtered").join(factors.smoothed.add_suffix("_smoothed"))
    write_csv(fit.estimates(), folder / "params.csv")
    write_csv(both, folder / "factors.csv")
    write_csv(fit.fittedvalues.rename(columns=label), folder / "fitted.csv")
    for draw in (plot.loadings, plot.factors, plot.fitted):
        save_figure(draw(fit), folder / "figures", draw.__name__)
    if has_adjustment(fit):
        save_figure(plot.adjustment(fit), folder / "figures", "adjustment")
    if is_bounded(fit.forecaster):
        write_csv(fit.shadow_rate.to_frame(), folder / "shadow_rate.csv")
        save_figure(plot.shadow_rate(fit), folder / "figures", "shadow_rate")
    if set(fit.forecaster.structure.parts.series) & set(fit.forecaster.state_names):
        try:
            responses = plot.impulse_responses(fit)
        except DtsmError as error:
            warn(ModelWarning(f"The figure of impulse responses has no bands. {error}"))
            responses = plot.impulse_responses(fit, level=None)
        save_figure(responses, folder / "figures", "impulse_responses")


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Descriptive tables, one a file."""
    for name, table in tables.items():
        write_csv(table, folder / f"describe_{name}.csv")


def write_forecast(forecast: Forecast, history: YieldPanel, level: float, folder: Path) -> None:
    """One row a horizon and maturity, the means of any factors and series, and the fan chart."""
    tables = {"mean": forecast.mean, "std": forecast.std, **forecast.interval(level)._asdict()}
    table = pd.DataFrame({name: each.stack() for name, each in tables.items()})
    table["date"] = forecast.dates[table.index.get_level_values("horizon") - 1]
    write_csv(table, folder / "forecast.csv")
    if (factors := forecast.factors) is not None:
        write_csv(factors, folder / "factor_forecast.csv")
    save_figure(plot.fan(forecast, history), folder / "figures", "fan")
