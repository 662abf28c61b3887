"""The folder that ``dtsm backtest-var`` writes."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from dtsm.data.panel import YieldPanel
from dtsm.report.captioned import CaptionedTable
from dtsm.report.manifest import describe_panel, inputs_table, write_manifest
from dtsm.report.page import Picture, Section, Verdict, write_page
from dtsm.report.renewal import listed, renewing
from dtsm.report.risk import figures
from dtsm.report.spreadsheet import write_csv
from dtsm.report.words import ahead, joined, slugs
from dtsm.risk.backtest_result import VarBacktest
from dtsm.support.text import amount, pvalue

_LEVEL, _MOST_DRAWN, _FEWEST_EXPECTED = 0.05, 8, 5

_COLUMNS: dict[str, Any] = {
    "count": ("Dates", ",d"),
    "exceedances": ("Exceeded", ",d"),
    "rate": ("Rate", ".2%"),
    "quantile_loss": ("Quantile loss", amount),
    "kupiec_pvalue": ("Kupiec p", pvalue),
    "independence_pvalue": ("Independence p", pvalue),
    "christoffersen_pvalue": ("Christoffersen p", pvalue),
    "traffic_light": ("Light", ""),
}
_METHOD = (
    "Each value at risk uses only the dates up to its origin. The loss beside it is that of the "
    "curve's move from then on, on the portfolio as it stood: nothing ages or is paid. Kupiec's "
    "test is of the rate of exceedances, and Christoffersen's also of their independence. A lower "
    "quantile loss is better. The light is Basel's, for the last 250 dates tested."
)


def verdict(result: VarBacktest, panel: YieldPanel, cautions: list[str]) -> Verdict:
    """Of the first portfolio, and whether any other fails."""
    scores = result.scores()
    model, historical = (scores.xs(each, level="method") for each in ("model", "historical"))
    own, other = model.iloc[0], historical.iloc[0]
    headline = (
        f"The model's {100 * result.level:g}% value at risk over {ahead(panel, result.horizon)} "
        f"was exceeded on {own['rate']:.2%} of {own['count']:,} dates, where "
        f"{1 - result.level:.2%} is right."
    )
    points = [
        f"Historical simulation was exceeded on {other['rate']:.2%}. The quantile losses are "
        f"{amount(own['quantile_loss'])} for the model and {amount(other['quantile_loss'])} for "
        "that; lower is better."
    ]
    if rejected := [*model.index[model["christoffersen_pvalue"] < _LEVEL]]:
        points.append(f"Christoffersen's test rejects the model at 5% for {joined(rejected)}.")
    if (expected := own["count"] / result.horizon * (1 - result.level)) < _FEWEST_EXPECTED:
        points.append(
            f"The tests have little power: they expect only {expected:.1f} exceedances. Start "
            "earlier, or lower the level."
        )
    return Verdict("doubtful" if rejected or cautions else "plain", headline, points, cautions)


def write_var_backtest(
    result: VarBacktest,
    panel: YieldPanel,
    found: Verdict,
    settings: Mapping[str, Any],
    inputs: Mapping[str, str],
    folder: Path,
) -> None:
    """report.html, its data and manifest.json. `inputs` are files' paths and hashes."""
    scores, forecasts = result.scores(), result.forecasts
    names = list(scores.index.unique("portfolio"))[:_MOST_DRAWN]
    pictures = [
        Picture(
            f"exceedances_{stem}",
            f"Losses and values at risk of '{name}'.",
            partial(figures.exceedances, forecasts[forecasts["portfolio"] == name]),
        )
        for name, stem in slugs(names).items()
    ]
    table = CaptionedTable(
        "scores", "Exceedances and tests.", scores, " ".join(result.remarks), _COLUMNS
    )
    design = (
        f"The model is {settings['model']}, estimated every {ahead(panel, settings['refit'])} on "
        f"{panel.description()}. Historical simulation takes the last {settings['history']} "
        f"changes. Positions keep the time to run that they have on {settings['as_of']}."
    )
    sections = [
        Section("Scores", [table, *pictures]),
        Section("Method", [_METHOD, design, inputs_table(inputs)]),
    ]
    with renewing(folder, listed(folder), map(Path, inputs)) as scratch:
        for name, each in {
            "scores": scores,
            "forecasts": forecasts,
            "refits": result.refits,
        }.items():
            write_csv(each, scratch / f"{name}.csv")
        title = "Backtest of value at risk"
        write_page(scratch / "report.html", title, result.description(), found, sections)
        entries = {"inputs": dict(inputs), "panel": describe_panel(panel), "settings": settings}
        write_manifest(scratch, entries)
