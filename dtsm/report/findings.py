"""The statistics that a report rests on, each computed once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import DateLike, span
from dtsm.forecasting.result import Backtest
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.study import Study, chosen_maturities, jointly_testable
from dtsm.models.user_models import RANDOM_WALK
from dtsm.support.arrays import Floats
from dtsm.support.checks import known_keys
from dtsm.support.errors import InputError, within
from dtsm.support.maturities import Maturities
from dtsm.support.text import day

Periods: TypeAlias = Mapping[str, tuple[DateLike | None, DateLike | None]]

LEVEL, SET_LEVEL = 0.05, 0.1
"""Of the tests, and of the model confidence set."""

_MOST_SHOWN = 12


def checked_periods(periods: Any, designs: Iterable[tuple[YieldPanel, Plan]]) -> Periods:
    """Named pairs of dates, each of which holds a target of one of the backtests."""
    if periods is None:
        return {}
    if not isinstance(periods, Mapping):
        raise InputError(
            f"periods must be a table of names, each with a start and an end; got {periods!r}."
        )
    targets = [panel.dates[plan.origins[0] + plan.horizons[0] :] for panel, plan in designs]
    checked = {}
    for name, value in periods.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A period's name must be text; got {name!r}.")
        with within(f"Period {name!r}"):
            checked[name] = _period(value, targets)
    return checked


def _period(value: Any, targets: list[pd.DatetimeIndex]) -> tuple[Any, Any]:
    if isinstance(value, Mapping):
        known_keys(value, ("start", "end"), "the period")
        value = value.get("start"), value.get("end")
    if isinstance(value, str) or not isinstance(value, Sequence) or len(value) != 2:
        raise InputError(f"Give a start and an end, such as ['2008-01', '2009-12']; got {value!r}.")
    start, end = value
    first = None if start is None else span("start", start)[0]
    last = None if end is None else span("end", end)[1]
    if first is not None and last is not None and first > last:
        raise InputError(f"start {start!r} is after end {end!r}.")
    if targets and not any(len(each[each.slice_indexer(first, last)]) for each in targets):
        raise InputError(
            f"There are no targets between {start!r} and {end!r}; they run from "
            f"{day(min(each[0] for each in targets))} to {day(max(each[-1] for each in targets))}."
        )
    return start, end


@dataclass(frozen=True, eq=False)
class Findings:
    """A result and its tables. These start with the market, which is "" for a lone panel."""

    result: Backtest | Study
    markets: Study
    periods: Periods
    scores: pd.DataFrame
    comparison: pd.DataFrame
    by_period: dict[str, pd.DataFrame]
    """Each period's comparison."""
    across: pd.DataFrame | None
    """The test across markets, where there is one."""
    shown: dict[str, Floats]
    """Each market's maturities in the tables."""
    summary: str


def examine(
    result: Any, periods: Periods | None = None, maturities: Maturities | None = None
) -> Findings:
    """Score and compare the models, over all targets and in each period."""
    if not isinstance(result, Backtest | Study):
        raise InputError(
            f"A report takes the result of dtsm.backtest; got {type(result).__name__}."
        )
    markets = result if isinstance(result, Study) else Study({"": result})
    periods = checked_periods(
        periods, ((each.panel, each.record.plan) for each in markets.values())
    )
    chosen = chosen_maturities(markets, maturities)
    shown = {
        name: each.record.shown_maturities(chosen[name], _MOST_SHOWN)
        for name, each in markets.items()
    }
    by_period = {name: markets.comparison(*dates) for name, dates in periods.items()}
    across = markets.across_markets() if jointly_testable(markets) else None
    scores = markets.scores()
    comparison = markets.comparison()
    summary = result.summary(maturities=maturities)
    return Findings(result, markets, periods, scores, comparison, by_period, across, shown, summary)


def competing_models(comparison: pd.DataFrame) -> pd.DataFrame:
    """The scored rows of models other than the random walk, flat and with the best first."""
    rows = comparison.reset_index()
    rows = rows[(rows["model"] != RANDOM_WALK) & rows["rmse_ratio"].notna()]
    return rows.sort_values("rmse_ratio", kind="stable")
