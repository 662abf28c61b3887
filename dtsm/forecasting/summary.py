"""A backtest in words and tables."""

import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.support.arrays import Floats
from dtsm.support.maturities import label
from dtsm.support.text import count, day
from dtsm.tables.cells import BETTER, WORSE, Cell
from dtsm.tables.table import Column
from dtsm.tables.text import Text, paragraph, table

SIGNIFICANCE = (
    f"{BETTER} is significantly better and {WORSE} significantly worse, by a two-sided "
    "Diebold-Mariano test at 5% that is not adjusted for the number of tests."
)


def marks(scores: pd.DataFrame) -> pd.Series:
    """What stands after each row's RMSE or ratio; see `SIGNIFICANCE`."""
    direction = (scores["dm_stat"] < 0).map({True: BETTER, False: WORSE})
    return direction.where(scores["dm_pvalue"] < 0.05, "")


def design(plan: Plan, panel: YieldPanel) -> str:
    """A sentence on the origins and windows."""
    dates, period = panel.dates, panel.spacing.period
    window = (
        "Expanding window" if plan.window is None else f"Rolling window of {plan.window} {period}s"
    )
    often = "at every origin" if plan.refit == 1 else f"every {plan.refit} {period}s"
    if plan.warm_start > 1:
        often += f" from warm starts, with a full search every {plan.warm_start} refits"
    return (
        f"{window}, re-estimated {often}; {count(len(plan.origins), 'origin')}, "
        f"{day(dates[plan.origins[0]])} to {day(dates[plan.origins[-1]])}."
    )


def summarise(
    panel: YieldPanel,
    plan: Plan,
    models: list[str],
    scores: pd.DataFrame,
    shown: Floats,
    notes: list[str],
) -> Text:
    """The text of ``Backtest.summary``. The first of the `models` is the benchmark."""
    benchmark = models[0]
    rows: list[list[str | Cell]] = []
    for horizon in plan.horizons:
        for name in models:
            cells = _cells(scores.loc[name, horizon], shown, name == benchmark)
            rows.append([str(horizon) if name == benchmark else "", name, *cells])
    by_maturity = [Column(label(each), numeric=True, marked=True) for each in shown]
    header: list[str | Column] = ["Horizon", "Model", *by_maturity, "Mean"]
    total = len(panel.maturities)
    key = (
        f"Horizons are in {panel.spacing.period}s. The RMSE of {benchmark!r} is in basis points, "
        f"and the others are ratios to it, so below 1 wins. {SIGNIFICANCE} The mean is over all "
        f"{count(total, 'maturity', 'maturities')}"
        + (f", of which the table shows {len(shown)}." if len(shown) < total else ".")
    )
    heading = [panel.description(), paragraph(design(plan, panel))]
    body = table(header, rows, left=2)
    return Text.of([Text.of(heading, gap="\n"), body, *map(paragraph, [key, *notes])])


def summarise_across(joint: pd.DataFrame, benchmark: str) -> str:
    """The text of ``Study.across_markets``."""
    competing = joint.drop(benchmark, level="model").swaplevel().sort_index().reset_index()
    formats = {
        "horizon": "",
        "model": "",
        "markets": "",
        "rmse_ratio": ".3f",
        "win_pvalue": ".3f",
        "holm_pvalue": ".3f",
    }
    rows = [
        [Cell.of(row[name], form) for name, form in formats.items()]
        for _, row in competing.iterrows()
    ]
    header = ("Horizon", "Model", "Markets", "RMSE ratio", "p unadjusted", "p Holm")
    note = (
        "Each period counts equally, shared among the markets that it has. The test is one-sided, "
        f"for beating {benchmark!r} on average, and allows for the markets' correlation. A market "
        "with too few forecasts for a test of its own is left out."
    )
    return Text.of(["Across the markets", table(header, rows, left=2), paragraph(note)])


def _cells(scores: pd.DataFrame, shown: Floats, is_benchmark: bool) -> list[Cell]:
    """One model's RMSE or ratio at each maturity that is shown, and its mean over all."""
    column, form = ("rmse_bp", ".1f") if is_benchmark else ("rmse_ratio", ".3f")
    marked = marks(scores)
    cells = [Cell.of(scores.at[each, column], form, mark=marked[each]) for each in shown]
    return [*cells, Cell.of(scores[column].mean(), form)]
