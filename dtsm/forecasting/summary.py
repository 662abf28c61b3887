"""A backtest in words and tables."""

import pandas as pd

from dtsm.data.maturities import label
from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import day
from dtsm.forecasting.run.plan import Plan
from dtsm.models.entrants import RANDOM_WALK
from dtsm.support.arrays import Floats, spread_over
from dtsm.support.text import Text, count, number, paragraph, table


def design(plan: Plan, dates: pd.DatetimeIndex) -> str:
    """A sentence on the origins and windows."""
    window = "Expanding window" if plan.window is None else f"Rolling window of {plan.window}"
    often = "at every origin" if plan.refit == 1 else f"every {plan.refit} periods"
    if plan.warm_start > 1:
        often += f" from warm starts, with a full search every {plan.warm_start} refits"
    return (
        f"{window}, re-estimated {often}; {count(len(plan.origins), 'origin')}, "
        f"{day(dates[plan.origins[0]])} to {day(dates[plan.origins[-1]])}."
    )


def summarise(
    panel: YieldPanel, plan: Plan, models: list[str], scores: pd.DataFrame, notes: list[str]
) -> Text:
    """The text of ``Backtest.summary``."""
    rows, shown = [], spread_over(panel.maturities, 7)
    for horizon in plan.horizons:
        for name in models:
            cells = _cells(scores.loc[name, horizon], shown, name == RANDOM_WALK)
            rows.append((str(horizon) if name == RANDOM_WALK else "", name, *cells))
    header = ("Horizon", "Model", *(f"{label(each)} " for each in shown), "Mean")
    notes = [
        "The random walk's RMSE is in basis points. The others are ratios to it, so below 1 wins. "
        "* marks a Diebold-Mariano p-value under 0.05, either way. Means are over all maturities.",
        *notes,
    ]
    heading = f"{panel._description()}\n{paragraph(design(plan, panel.dates))}"
    return Text("\n\n".join([heading, table(header, rows, left=2), *map(paragraph, notes)]))


def summarise_across(joint: pd.DataFrame) -> str:
    """The text of ``Study.across_markets``."""
    rivals = joint.drop(RANDOM_WALK, level="model").swaplevel().sort_index().reset_index()
    figures = ["rmse_ratio", "win_pvalue", "holm_pvalue"]
    rows = [
        (
            str(row["horizon"]),
            row["model"],
            str(row["markets"]),
            *(number(row[k], ".3f") for k in figures),
        )
        for _, row in rivals.iterrows()
    ]
    header = ("Horizon", "Model", "Markets", "RMSE ratio", "p-value", "Holm's p-value")
    note = (
        "Each period counts equally, shared among the markets that it has. The test is one-sided, "
        "for beating the random walk on average, and allows for the markets' correlation. A market "
        "with too few forecasts for a test of its own is left out."
    )
    return "\n\n".join(["Across the markets", table(header, rows, left=2), paragraph(note)])


def _cells(scores: pd.DataFrame, shown: Floats, is_yardstick: bool) -> list[str]:
    column, form = ("rmse_bp", ".1f") if is_yardstick else ("rmse_ratio", ".3f")
    marks = (scores["dm_pvalue"] < 0.05).map({True: "*", False: " "})
    cells = [number(scores.at[each, column], form) + marks[each] for each in shown]
    return [*cells, number(scores[column].mean(), form)]
