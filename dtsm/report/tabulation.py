"""The tables of a backtest's report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dtsm.forecasting.result import Backtest
from dtsm.forecasting.run.outcomes import CONVERGED, FAILED, UNCONVERGED
from dtsm.forecasting.summary import SIGNIFICANCE, marks
from dtsm.models.user_models import RANDOM_WALK
from dtsm.report.captioned import CaptionedTable
from dtsm.report.findings import LEVEL, SET_LEVEL, Findings
from dtsm.support.arrays import Floats
from dtsm.support.maturities import label, labels
from dtsm.support.text import day, pvalue
from dtsm.tables.cells import BETTER

_COMPARISON: dict[str, Any] = {
    "count": ("Forecasts", ",.0f"),
    "rmse_ratio": ("RMSE ratio", ".3f"),
    "dm_stat": ("DM", ".2f"),
    "win_pvalue": ("p unadjusted", pvalue),
    "holm_pvalue": ("p Holm", pvalue),
    "mcs_pvalue": ("p MCS", pvalue),
    "spa_pvalue": ("p SPA", pvalue),
}
_WINS = f"{BETTER} is significantly better, after Holm's adjustment at {LEVEL:.0%}"
_DENSITY = {
    "crps_bp": ("CRPS (bp)", ".1f"),
    "crps_ratio": ("CRPS ratio", ".3f"),
    "log_score_gain": ("Log score gain", ".3f"),
    **{f"coverage_{level}": (f"In {level}%", ".1%") for level in (50, 90, 99)},
}


def _ordered(table: pd.DataFrame, result: Backtest) -> pd.DataFrame:
    """A table by model and horizon, turned to horizon and then the models as they were given."""
    order = {name: i for i, name in enumerate(result.record.models)}
    return table.swaplevel().sort_index(
        key=lambda level: level.map(order) if level.name == "model" else level
    )


def _wins(table: pd.DataFrame) -> pd.DataFrame:
    """The marks of a comparison of whole curves."""
    return (table["holm_pvalue"] < LEVEL).map({True: BETTER, False: ""}).to_frame("rmse_ratio")


def comparison_table(
    stem: str, caption: str, table: pd.DataFrame, result: Backtest
) -> CaptionedTable:
    """Whole curves against the random walk, from one market's comparison."""
    table = _ordered(table, result)
    walk = table.index.get_level_values("model") == RANDOM_WALK
    return CaptionedTable(
        stem,
        caption,
        table.assign(spa_pvalue=table["spa_pvalue"].where(walk)),
        f"{result.record.horizon_note} The ratio is the mean over maturities, and below 1 wins. "
        f"{_WINS}. A model is in the {1 - SET_LEVEL:.0%} model confidence set if its p MCS is at "
        f"least {SET_LEVEL}. SPA tests all models at once against the random walk. A dash is a "
        "test that does not apply, or that the sample is too short for.",
        _COMPARISON,
        marks=_wins(table),
    )


def across_table(table: pd.DataFrame, result: Backtest) -> CaptionedTable:
    """The test across markets. `result` is any one market's."""
    table = _ordered(table, result)
    return CaptionedTable(
        "across-markets",
        "The whole curve against the random walk, over all markets.",
        table,
        f"{result.record.horizon_note} The markets' losses are averaged within each period "
        "before the test, which so allows for their correlation, and the ratio weights them "
        "likewise. A market with too few forecasts for a test of its own is left out. "
        f"{_WINS} for the rows of this table.",
        {"markets": ("Markets", ",.0f")}
        | {key: each for key, each in _COMPARISON.items() if key in table}
        | {"count": ("Periods", ",.0f")},
        marks=_wins(table),
    )


def left_out(result: Backtest, shown: Floats) -> str:
    """A sentence on the maturities that are not `shown`, after a space; or nothing."""
    years = result.panel.maturities
    if not len(others := np.setdiff1d(years, shown)):
        return ""
    return (
        f" This shows {len(shown)} of the {len(years)} maturities, and leaves out "
        f"{labels(others)}. They are in scores.csv, and in every mean and whole-curve test."
    )


def maturity_tables(
    end: str, when: str, scores: pd.DataFrame, result: Backtest, shown: Floats
) -> list[CaptionedTable]:
    """RMSE ratios and RMSE by maturity. The stems have this `end`, and the captions `when`."""
    ratios, rmse, marked = (
        _ordered(each.unstack()[shown].rename(columns=label), result)
        for each in (scores["rmse_ratio"], scores["rmse_bp"], marks(scores))
    )
    note = (
        f"{result.record.horizon_note} Bold is the lowest RMSE. Against the random walk, "
        f"{SIGNIFICANCE}{left_out(result, shown)}"
    )
    look = {"strong": rmse == rmse.groupby("horizon").transform("min"), "marks": marked}
    return [
        CaptionedTable(f"ratios{end}", f"RMSE over the random walk's{when}.", ratios, note, **look),
        CaptionedTable(
            f"rmse{end}", f"RMSE in basis points{when}.", rmse, note, form=".1f", **look
        ),
    ]


def density_table(
    stem: str, caption: str, scores: pd.DataFrame, result: Backtest
) -> CaptionedTable:
    """The quality of the intervals, from one market's scores joined with its diagnostics."""
    means = scores[list(_DENSITY)].groupby(["model", "horizon"]).mean()
    note = (
        f"{result.record.horizon_note} Means over maturities. A CRPS ratio below 1 and a log score "
        "gain above 0 beat the random walk. The last columns are the shares of outcomes inside the "
        "central intervals. These differences are not tested."
    )
    return CaptionedTable(stem, caption, _ordered(means, result), note, _DENSITY)


def models_table(stem: str, caption: str, result: Backtest) -> CaptionedTable:
    """Each model's specification, and how its refits ended."""
    refits = result.refits
    table = pd.DataFrame({"specification": result.record.models}).rename_axis("model")
    for status in (CONVERGED, UNCONVERGED, FAILED):
        counts = refits.loc[refits["status"] == status, "model"].value_counts()
        table[status] = counts.reindex(table.index, fill_value=0)
    columns = {key: (key.capitalize(), ",d") for key in table.columns}
    note = " ".join(result.record.troubles() + result.record.cautions())
    return CaptionedTable(stem, caption, table, note, columns)


def period_tables(
    found: Findings, market: str, stems: Mapping[str, str], suffix: str
) -> list[CaptionedTable]:
    """For each period with targets in the market, the comparison and the tables by maturity."""
    result = found.markets[market]
    plan = result.record.plan
    tables = []
    for name, comparison in found.by_period.items():
        if market in comparison.index.unique("market"):
            dates = found.periods[name]
            days = result.panel.between(*dates).dates
            first = result.panel.dates[plan.origins[0] + plan.horizons[0]]
            when = f"{name}, targets from {day(max(first, days[0]))} to {day(days[-1])}"
            end = f"{suffix}_in_{stems[name]}"
            scores = result.scores(*dates)
            own = comparison.loc[market]
            tables += [
                comparison_table(f"comparison{end}", f"The whole curve: {when}.", own, result),
                *maturity_tables(end, f": {when}", scores, result, found.shown[market]),
            ]
    return tables
