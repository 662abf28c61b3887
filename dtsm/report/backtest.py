"""The report on a backtest."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from dtsm.data.provenance import how_read
from dtsm.forecasting.evaluation.comparison import REPLICATIONS
from dtsm.forecasting.result import Backtest
from dtsm.forecasting.study import Study
from dtsm.forecasting.summary import SIGNIFICANCE, design
from dtsm.report import plot, tabulation
from dtsm.report.captioned import CaptionedTable
from dtsm.report.figures.backtests import default_horizons
from dtsm.report.figures.parameters import changing, estimates_by_refit
from dtsm.report.findings import Findings, Periods, examine
from dtsm.report.manifest import manifest, panel_hash, versions
from dtsm.report.page import Picture, Section, write_page
from dtsm.report.renewal import MANIFEST, listed, renewing
from dtsm.report.spreadsheet import write_csv
from dtsm.report.verdict import judge
from dtsm.report.words import ahead, joined, slugs
from dtsm.support.errors import InputError
from dtsm.support.files import PathLike, writable_folder, write_text
from dtsm.support.maturities import Maturities
from dtsm.support.text import count

TITLE = "Yield-curve forecasts against the random walk"

_METHOD = (
    "Every forecast is out of sample: it uses only the dates up to its origin. The random walk "
    "forecasts no change. All models are scored on the same dates.",
    "A whole curve's loss on a date is the mean over maturities of the squared error, each divided "
    "by the random walk's mean squared error at that maturity. DM is Diebold and Mariano's "
    "statistic for that loss, with Harvey, Leybourne and Newbold's correction; its one-sided "
    "p-value is “p unadjusted”. Holm's adjustment covers every model, horizon and market in this "
    "report, and no model that was tried and left out of it. A sub-period is adjusted by itself.",
    "Hansen's test of superior predictive ability (SPA) and Hansen, Lunde and Nason's model "
    f"confidence set (MCS) take one horizon and market at a time, with {REPLICATIONS:,} bootstrap "
    "samples whose blocks average at least twice the horizon. A test that finds no difference "
    "does not show that there is none.",
)


def write_report(
    result: Backtest | Study,
    folder: PathLike,
    periods: Periods | None = None,
    title: str | None = None,
    *,
    maturities: Maturities | None = None,
) -> Path:
    """Write report.html and its files to `folder`, and give the page's path.

    The page needs no other file. Beside it go the result itself, its data as CSV, each table as
    CSV and LaTeX in tables/, each figure as PNG and PDF in figures/, and manifest.json.

    Parameters
    ----------
    result
        From `backtest` or `load`.
    folder
        It is made if it does not exist.
    periods
        Names and (start, end) of the targets to score apart; None leaves an end open.
    title
        The page's heading.
    maturities
        Those that the tables show. By default there are at most twelve, and a note names the
        others. The verdict and the tests of whole curves always use all.

    Returns
    -------
    Path
        Of report.html.

    Examples
    --------
    >>> models = {"ar1": dtsm.Benchmark("ar1")}
    >>> result = dtsm.backtest(dtsm.sample_yields(), models, 1, refit=12, workers=1)
    >>> dtsm.write_report(result, "results", maturities=["3M", "10Y"]).name
    'report.html'
    """
    if title is not None and not isinstance(title, str):
        raise InputError(f"title must be text; got {title!r}.")
    return publish(examine(result, periods, maturities), folder, title)


def publish(
    found: Findings,
    folder: PathLike,
    title: str | None = None,
    save: bool = True,
    processes: int = 1,
) -> Path:
    """Write the report on findings; `save` is false if backtest.npz is already there."""
    folder = writable_folder(folder)
    if save:
        found.result.save(folder / "backtest.npz")
    with renewing(folder, listed(folder)) as scratch:
        _write(found, scratch, title or TITLE, processes)
    return folder / "report.html"


def _write(found: Findings, folder: Path, title: str, processes: int) -> None:
    result, verdict, diagnostics = found.result, judge(found), found.markets.diagnostics()
    write_text(folder / "summary.txt", f"{found.summary}\n\n{verdict.text()}\n")
    data = {"scores": found.scores, "comparison": found.comparison, "diagnostics": diagnostics}
    if isinstance(result, Backtest):
        data = {name: table.droplevel("market") for name, table in data.items()}
    data |= {name: getattr(result, name) for name in ("forecasts", "refits", "parameters")}
    if found.across is not None:
        data["across_markets"] = found.across
    for name, table in data.items():
        write_csv(table, folder / f"{name}.csv")
    scores, stems = found.scores.join(diagnostics), slugs(found.markets)
    sections = [
        section
        for market, stem in stems.items()
        for section in _sections(found, market, f"_{stem}" * bool(market), scores.loc[market])
    ]
    if found.across is not None:
        joint = tabulation.across_table(found.across, next(iter(found.markets.values())))
        sections.insert(0, Section("Across the markets", [joint]))
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    sections.append(Section("Method", [*_METHOD, f"This report was computed with {software}."]))
    page = folder / "report.html"
    files = write_page(page, title, _subtitle(found), verdict, sections, processes)
    files += [page.name, "backtest.npz", "summary.txt", *(f"{name}.csv" for name in data)]
    write_text(folder / MANIFEST, json.dumps(manifest(found, title, files), indent=2) + "\n")


def _subtitle(found: Findings) -> str:
    first = next(iter(found.markets.values()))
    models = count(len(first.record.models) - 1, "model")
    if isinstance(found.result, Study):
        return f"{models} in {count(len(found.markets), 'market')}: {joined(found.markets)}."
    *earlier, last = first.record.plan.horizons
    horizons = joined([*map(str, earlier), ahead(first.panel, last)], 12)
    return f"{models}, {horizons} ahead. {design(first.record.plan, first.panel)}"


def _sections(found: Findings, market: str, suffix: str, scores: pd.DataFrame) -> list[Section]:
    """One market's part of the page. `suffix` tells its files from another's."""
    result = found.markets[market]
    shown = found.shown[market]
    drawn = default_horizons(result)
    horizons = result.record.plan.horizons
    some = f" It shows {len(drawn)} of the {len(horizons)} horizons." * (len(drawn) < len(horizons))
    accuracy: list[CaptionedTable | Picture] = [
        tabulation.comparison_table(
            f"comparison{suffix}",
            "The whole curve against the random walk.",
            found.comparison.loc[market],
            result,
        ),
        Picture(
            f"rmse-ratios{suffix}",
            "RMSE over the random walk's, by maturity.",
            partial(plot.rmse_ratios, result),
            f"Blue beats the random walk and red loses to it. {SIGNIFICANCE} Chance alone would "
            f"mark about one cell in twenty.{some}",
        ),
        *tabulation.maturity_tables(suffix, "", scores, result, shown),
        Picture(
            f"cumulative-errors{suffix}",
            "When the gains and losses came.",
            partial(plot.cumulative_errors, result),
            "The running sum of the random walk's squared error less the model's. A line rises "
            f"while its model is winning; a single step is one episode, not steady skill.{some}",
        ),
    ]
    intervals: list[CaptionedTable | Picture] = [
        tabulation.density_table(f"intervals{suffix}", "Forecast distributions.", scores, result),
        Picture(
            f"pit{suffix}",
            "Where outcomes fell in the forecast distributions (PIT), over all maturities.",
            partial(plot.pit, result),
            "Calibrated forecasts lie along the dotted line. A U means that the intervals are too "
            "narrow, a hump that they are too wide, and a slope that the forecasts are biased."
            + some,
        ),
    ]
    sections: dict[str, Sequence[str | CaptionedTable | Picture]] = {
        "Accuracy": accuracy,
        "Sub-periods": tabulation.period_tables(found, market, slugs(found.periods), suffix),
        "Intervals": intervals,
        "Models": _models(result, suffix),
        "Data": _data(result, suffix),
    }
    return [
        Section(f"{market}: {title.lower()}" if market else title, blocks)
        for title, blocks in sections.items()
        if blocks
    ]


def _models(result: Backtest, suffix: str) -> list[str | CaptionedTable | Picture]:
    table = tabulation.models_table(f"models{suffix}", "The models and their refits.", result)
    paths = []
    for model, stem in slugs(result.record.models).items():
        estimates = estimates_by_refit(result, model)
        if not (moving := changing(estimates)).empty:
            constants = estimates.drop(columns=moving.columns).max().items()
            values = joined((f"{name} = {value:z.4g}" for name, value in constants), 4)
            note = f"Not drawn, since they are the same at every refit: {values}." * bool(values)
            draw = partial(plot.parameter_paths, result, model)
            caption = f"The estimates of '{model}' at each refit."
            paths.append(Picture(f"parameters{suffix}_{stem}", caption, draw, note))
    return [design(result.record.plan, result.panel), table, *paths]


def _data(result: Backtest, suffix: str) -> list[str | CaptionedTable | Picture]:
    panel = result.panel
    missing = panel.frame.isna()
    words = (
        f"{panel.description()}; {count(int(missing.sum().sum()), 'quote')} missing. Yields are "
        f"zero-coupon and continuously compounded. Their SHA-256 starts {panel_hash(panel)[:16]}. "
        f"{how_read('They were', panel.readings)}"
    ).strip()
    if (~missing.all()).sum() < 2:
        return [words]
    return [words, Picture(f"surface{suffix}", "The yields.", partial(plot.surface, panel))]
