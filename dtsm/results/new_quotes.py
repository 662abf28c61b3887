"""Signs that the latest quotes are not what the market did."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import TRADING_DAYS
from dtsm.prediction.forecaster import Forecaster
from dtsm.results.innovations import surprises
from dtsm.support.arrays import zeroed
from dtsm.support.maturities import labels
from dtsm.support.text import count, day

_JUDGED, _USUAL = 10, 60
"""Of many new dates, so many get a forecast: those that move most against so many before them."""

_STARTLING = 4.0
"""Standard deviations from the forecast at which a quote deserves a second look."""

_MISSED_DAYS = 3
"""Easter closes a market for two weekdays."""

_FAR_YEARS = 0.25


def quote_cautions(
    forecaster: Forecaster, panel: YieldPanel, new: int, before: Forecaster | None = None
) -> list[str]:
    """About the last `new` dates and their quotes. A forecaster from `before` spares a filter."""
    rows = range(len(panel) - new, len(panel))
    return _date_cautions(panel, new) + startling_quotes(forecaster, panel, rows, before)


def _date_cautions(panel: YieldPanel, new: int) -> list[str]:
    """Of the last `new` dates: a copy of the curve before, a gap, a weekend and a date far ahead.

    Each kind of caution is told once, of its latest date.
    """
    first = max(len(panel) - new, 1)
    before = next((i for i in range(first - 1, 0, -1) if not np.isnan(panel.quotes[i]).all()), 0)
    quoted = first + np.flatnonzero(~np.isnan(panel.quotes[first:]).all(axis=1))
    pairs = list(pairwise([before, *quoted.tolist()]))[::-1]
    found = ((check(panel, *pair) for pair in pairs) for check in (_copy, _gap, _weekend))
    return [caution for each in found if (caution := next(filter(None, each), ""))]


def _weekend(panel: YieldPanel, before: int, row: int) -> str:
    if panel.spacing != TRADING_DAYS or (date := panel.date_index[row]).day_of_week < 5:
        return ""
    if (panel.date_index[max(row - 250, 0) : row].day_of_week == date.day_of_week).any():
        return ""
    return f"{day(date)} is a {date.day_name()}, when this market is closed. Check the date."


def _copy(panel: YieldPanel, before: int, row: int) -> str:
    changes = panel.quotes[row] - panel.quotes[before]
    changes = changes[~np.isnan(changes)]
    if len(changes) < 3 or np.abs(changes).max() > 1e-9:
        return ""
    date, earlier = day(panel.date_index[row]), day(panel.date_index[before])
    return f"The curve of {date} is a copy of that of {earlier}. Check that the quotes are fresh."


def _gap(panel: YieldPanel, before: int, row: int) -> str:
    earlier, date, spacing = panel.date_index[before], panel.date_index[row], panel.spacing
    days, period = (date - earlier).days, pd.Timedelta(days=round(366 * spacing.step))
    # A week or a month may be dated by its end, and a day may have begun in another time zone.
    if earlier <= (now := pd.Timestamp.now()) < date - period:
        return f"The date {day(date)} lies ahead of today, {day(now)}. Check it."
    missed, least, unit = row - before - 1, 1, "period"
    if spacing == TRADING_DAYS:
        weekdays = int(np.busday_count(earlier.date() + timedelta(1), date.date()))
        missed, least, unit = weekdays, _MISSED_DAYS, "weekday"
    elif spacing.name == "daily":
        least, unit = _MISSED_DAYS, "day"
    if missed < least:
        return ""
    if days > 365 * _FAR_YEARS + period.days:
        return (
            f"The date {day(date)} lies far ahead of the one before, {day(earlier)}: {days:,} "
            "days. Check its year and the order of its day and month."
        )
    return (
        f"There is a gap of {count(missed, unit)} without quotes between {day(earlier)} and "
        f"{day(date)}. If the market was open, append those dates too."
    )


def _suspects(panel: YieldPanel, rows: Sequence[int]) -> list[int]:
    """Those of some ascending rows whose surprises are worth a forecast each."""
    if len(rows) <= _JUDGED:
        return list(rows)
    first = max(rows[0] - _USUAL, 0)
    moves = pd.DataFrame(panel.quotes[first:]).ffill().diff().abs()
    usual = moves.rolling(_USUAL, min_periods=1).mean().shift().clip(lower=1e-4)
    sizes = zeroed((moves / usual).to_numpy()[np.subtract(rows, first)]).max(axis=1)
    sizes[-1] = np.inf
    return sorted(rows[i] for i in sizes.argsort()[-_JUDGED:].tolist())


def startling_quotes(
    forecaster: Forecaster, panel: YieldPanel, rows: Sequence[int], before: Forecaster | None = None
) -> list[str]:
    """A sentence on the largest of some rows' surprises, if that is large."""
    rows = _suspects(panel, rows)
    sizes = np.abs(zeroed(surprises(forecaster, panel, rows, before)))
    if sizes.max(initial=0) <= _STARTLING:
        return []
    own = sizes[worst := sizes.max(axis=1).argmax()]
    years, date = panel.maturities[own > _STARTLING], panel.date_index[rows[worst]]
    return [
        f"New quotes at {labels(years)} on {day(date)} lie up to {own.max():.1f} standard "
        "deviations from their forecasts. Check them."
    ]
