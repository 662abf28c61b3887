"""A backtest in words and tables."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dtsm.data.maturities import label
from dtsm.data.spacing import day
from dtsm.forecasting.evaluation.random_walk import RANDOM_WALK
from dtsm.support.arrays import Floats
from dtsm.support.text import Text, count, number, paragraph, table

if TYPE_CHECKING:
    from dtsm.forecasting.result import Backtest


def design(result: "Backtest") -> str:
    """A sentence on the origins and windows."""
    plan, dates = result._plan, result.panel.dates
    window = "Expanding window" if plan.window is None else f"Rolling window of {plan.window}"
    often = "at every origin" if plan.refit == 1 else f"every {plan.refit} periods"
    return (
        f"{window}, re-estimated {often}; {count(len(plan.origins), 'origin')}, "
        f"{day(dates[plan.origins[0]])} to {day(dates[plan.origins[-1]])}."
    )


def spread_over(years: Any, most: int) -> Any:
    """At most `most` maturities, from the shortest to the longest."""
    return years[np.unique(np.linspace(0, len(years) - 1, most).round().astype(int))]


def summarise(result: "Backtest") -> Text:
    """The text of ``Backtest.summary``."""
    scores, shown = result.scores(), spread_over(result.panel.maturities, 7)
    rows = []
    for horizon in result._plan.horizons:
        for name in result._models:
            cells = _cells(scores.loc[name, horizon], shown, name == RANDOM_WALK)
            rows.append((str(horizon) if name == RANDOM_WALK else "", name, *cells))
    header = ("Horizon", "Model", *(f"{label(each)} " for each in shown), "Mean")
    notes = [
        "The random walk's RMSE is in basis points. The others are ratios to it, so below 1 wins. "
        "* marks a Diebold-Mariano p-value under 0.05, either way. Means are over all maturities.",
        *(result._troubles() or [f"All {count(len(result._outcomes), 'refit')} converged."]),
    ]
    heading = f"{result.panel._description()}\n{paragraph(design(result))}"
    return Text("\n\n".join([heading, table(header, rows, left=2), *map(paragraph, notes)]))


def _cells(scores: pd.DataFrame, shown: Floats, is_yardstick: bool) -> list[str]:
    column, form = ("rmse_bp", ".1f") if is_yardstick else ("rmse_ratio", ".3f")
    marks = (scores["dm_pvalue"] < 0.05).map({True: "*", False: " "})
    cells = [number(scores.at[each, column], form) + marks[each] for each in shown]
    return [*cells, number(scores[column].mean(), form)]
