"""Dated series beside a panel, such as macro figures or surveys, and when each figure came out.

A figure belongs to the period of the panel that holds its date: the same month, quarter or year,
and in a daily or weekly panel the first date on or after it. It is known `lag` periods later.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtsm.data.frames import checked_numbers, days_of
from dtsm.data.spacing import CALENDAR_DAYS, WEEKLY, Spacing
from dtsm.support.arrays import Floats, Integers, frozen
from dtsm.support.checks import known_keys, whole_number
from dtsm.support.errors import InputError

_LONGEST_LAG = 1000

_PERIODS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}

_DAY = np.timedelta64(1, "D")

_GRACE = 7 * _DAY
"""A period's last trading day may be so long before its end."""


class DatedSeries(NamedTuple):
    """Figures by ascending days, none of them NaN."""

    days: Any
    figures: Floats
    lag: int

    def until(self, day: np.datetime64) -> "DatedSeries":
        """The figures dated up to a day."""
        stop = self.days.searchsorted(day, side="right")
        return DatedSeries(self.days[:stop], self.figures[:stop], self.lag)

    def beside(self, other: "DatedSeries") -> "DatedSeries":
        """These figures, and the `other`'s on further days."""
        days, first = np.unique(np.concatenate((self.days, other.days)), return_index=True)
        return DatedSeries(days, np.concatenate((self.figures, other.figures))[first], self.lag)

    def encoded(self) -> dict[str, Any]:
        """The series as plain values, for a stored file."""
        dates = np.datetime_as_string(self.days).tolist()
        return {"dates": dates, "figures": self.figures.tolist(), "lag": self.lag}

    @classmethod
    def decoded(cls, stored: dict[str, Any]) -> "DatedSeries":
        days = np.array(stored["dates"], dtype="datetime64[D]")
        return cls(days, frozen(stored["figures"]), stored["lag"])


class Periods:
    """The last day of each of a panel's periods."""

    def __init__(self, dates: pd.DatetimeIndex, spacing: Spacing) -> None:
        self._spacing, self._days = spacing, dates.to_numpy().astype("datetime64[D]")
        self._months = 0 if spacing.name in ("daily", "weekly") else round(12 * spacing.step)
        if self._months:  # counted by rows, since the last day of February may be 1 March
            periods = self._days.astype("datetime64[M]").astype(int) // self._months
            firsts, votes = np.unique(periods - np.arange(len(dates)), return_counts=True)
            self._first = firsts[votes.argmax()]

    def ends(self, rows: Any) -> Any:
        """A row below zero is a period before the panel."""
        if self._months:
            following = np.asarray((self._first + rows + 1) * self._months, "datetime64[M]")
            return following.astype("datetime64[D]") - _DAY
        earlier, first = np.minimum(rows, 0), self._days[0]
        if self._spacing in (WEEKLY, CALENDAR_DAYS):
            before = first + earlier * _DAY * (7 if self._spacing == WEEKLY else 1)
        else:
            before = np.busday_offset(first, earlier, roll="forward")
        return np.where(earlier < 0, before, self._days[np.maximum(rows, 0)])

    def known(self, series: DatedSeries, row: int) -> DatedSeries:
        """What has come out by a row."""
        return series.until(self.ends(row - series.lag))

    def placed(self, name: str, series: DatedSeries) -> Floats:
        """Each period's figure if it has come out by the last one, and otherwise NaN."""
        count = len(self._days)
        days, figures, _ = self.known(series, count - 1)
        rows = self.ends(np.arange(-1, count)).searchsorted(days) - 1
        for i in np.flatnonzero((np.diff(rows) == 0) & (rows[1:] >= 0)):
            raise InputError(
                f"{name!r} has figures for {days[i]} and {days[i + 1]}, which fall in one period "
                f"of a {self._spacing.name} panel. Give one a period, such as their mean or the "
                "last."
            )
        column = np.full(count, np.nan)
        column[rows[rows >= 0]] = figures[rows >= 0]
        return column

    def looks_ahead(self, name: str, series: DatedSeries) -> str:
        """A warning's words, if figures seem to count as known before they can be."""
        months = series.days.astype("datetime64[M]")
        gaps, step = np.diff(months).astype(int), 12 * self._spacing.step
        if len(gaps) > 1 and (months == series.days).all():
            usual = int(np.median(gaps))
            regular, needed = np.mean(gaps == usual) > 0.8, round(usual / step) - 1
            if regular and usual in _PERIODS and series.lag < needed:
                return (
                    f"{name!r} is dated by the first day of each {_PERIODS[usual]}. If a "
                    f"figure describes all that time, lag {series.lag} makes it known too early: "
                    f"the lag counts {self._spacing.name} periods, so it should be over {needed}."
                )
        rows = self.ends(np.arange(len(self._days))).searchsorted(series.days)
        days = series.days[inside := rows < len(self._days)]
        quoted = self._days[rows[inside]]
        if not series.lag and (late := np.flatnonzero(days > quoted + _GRACE)).size:
            return (
                f"With lag 0, the figure of {name!r} for {days[late[-1]]} counts as known on "
                f"{quoted[late[-1]]}, the panel's date in that period. That looks ahead, unless "
                "the quotes are really from the period's end. If they are not, give it lag 1."
            )
        return ""

    def merged(
        self, earlier: Mapping[str, DatedSeries], later: Mapping[str, DatedSeries]
    ) -> dict[str, DatedSeries]:
        """A figure that is out by the last date stays as it is. Otherwise the `later` counts."""
        merged = {**earlier, **later}
        for name in earlier.keys() & later.keys():
            own, new = earlier[name], later[name]
            if own.lag != new.lag:
                raise InputError(
                    f"The series {name!r} has lag {own.lag}, but the new dates give it {new.lag}."
                )
            merged[name] = self.known(own, len(self._days) - 1).beside(new).beside(own)
        return merged

    def in_force(self, series: DatedSeries) -> Floats:
        """On each row, the latest figure that has come out; NaN before the first."""
        ends = self.ends(np.arange(len(self._days)) - series.lag)
        published: Integers = series.days.searchsorted(ends, side="right")
        return np.append(np.nan, series.figures)[published]


def dated_series(table: Any, lag: Any, names: list[str] | None = None) -> dict[str, DatedSeries]:
    """The columns of a user's DataFrame, all or by their `names`; or a named Series."""
    frame = table.to_frame(table.name) if isinstance(table, pd.Series) else table
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "with_series takes a DataFrame of dates by series, or a file; "
            f"got {type(table).__name__}."
        )
    if names is not None:
        known_keys(names, map(str, frame.columns), "columns")
        frame = frame.loc[:, frame.columns.isin(names)]
    for name in frame.columns:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"Every series needs a name in words, such as 'CPI'; got {name!r}.")
    if frame.columns.has_duplicates:
        raise InputError(f"Two series are named {frame.columns[frame.columns.duplicated()][0]!r}.")
    dates = days_of(frame.index)
    figures = checked_numbers(frame, dates, "figure", "in")[order := dates.argsort()]
    if np.isnan(figures).all():
        raise InputError("The table of series has no figures.")
    days, lags = dates.to_numpy().astype("datetime64[D]")[order], _lags(lag, list(frame.columns))
    found = {}
    for name, column, given in zip(frame.columns, figures.T, ~np.isnan(figures.T), strict=True):
        for twice in days[given][1:][np.diff(days[given]) < _DAY]:
            raise InputError(f"{name!r} has two figures for {twice}. Keep one of them.")
        found[name] = DatedSeries(days[given], frozen(column[given]), lags[name])
    return found


def _lags(lag: Any, names: list[str]) -> dict[str, int]:
    lags = dict(lag) if isinstance(lag, Mapping) else dict.fromkeys(names, lag)
    known_keys(lags, names, "lag, whose keys name series")
    for name in names:
        if name not in lags:
            raise InputError(f"lag has none for {name!r}. Give one for every series.")
        if whole_number("lag, the periods until a figure is out,", lags[name], 0) > _LONGEST_LAG:
            raise InputError(f"lag must be at most {_LONGEST_LAG} periods; got {lags[name]}.")
    return {name: int(lags[name]) for name in names}
