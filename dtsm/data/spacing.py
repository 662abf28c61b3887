"""How far apart a panel's dates are.

A period has a nominal length, so neither a holiday nor the length of a month changes the time
step. Periods that the dates skip become dates without quotes.
"""

import datetime
import math
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dtsm.support.arrays import Floats, Integers
from dtsm.support.errors import InputError
from dtsm.support.text import day

DateLike = str | datetime.date | np.datetime64 | pd.Period

LowerFrequency: TypeAlias = Literal["weekly", "monthly", "quarterly", "annual"]
"""A frequency to which a panel can be resampled."""
Frequency: TypeAlias = Literal["daily", LowerFrequency, "irregular"]


class Spacing(NamedTuple):
    """A frequency's name, and the years from one date to the next."""

    name: Frequency
    step: float

    @property
    def period(self) -> str:
        """What one step is called: "month"."""
        if self.name == "daily":
            return "day" if self == CALENDAR_DAYS else "trading day"
        names = {"weekly": "week", "monthly": "month", "quarterly": "quarter", "annual": "year"}
        return names.get(self.name, "period")


TRADING_DAYS = Spacing("daily", 1 / 252)
CALENDAR_DAYS = Spacing("daily", 1 / 365)
WEEKLY = Spacing("weekly", 1 / 52)
MONTHLY = Spacing("monthly", 1 / 12)
QUARTERLY = Spacing("quarterly", 1 / 4)
ANNUAL = Spacing("annual", 1.0)
IRREGULAR = Spacing("irregular", float("nan"))

LONGEST_CLOSURE = 14
"""Days. Daily quotes further apart than this have data missing between them, not holidays."""

_USUAL_GAPS = {WEEKLY: (6, 8), MONTHLY: (27, 34), QUARTERLY: (88, 95), ANNUAL: (360, 370)}


def regularise(dates: pd.DatetimeIndex) -> tuple[Spacing, pd.DatetimeIndex]:
    """The spacing of ascending, distinct dates, and those dates with skipped periods added."""
    gaps = _gaps(dates)
    if len(gaps) == 0:
        return IRREGULAR, dates
    usual = np.quantile(gaps, 0.4, method="lower")
    if usual <= 4:
        weekends = np.mean(dates.day_of_week >= 5)
        spacing = CALENDAR_DAYS if weekends > 0.25 and len(dates) >= 14 else TRADING_DAYS
        return spacing, filled(dates, spacing)
    for spacing, (shortest, longest) in _USUAL_GAPS.items():
        if shortest <= usual <= longest and _steps(dates, gaps, spacing).min() > 0:
            return spacing, filled(dates, spacing)
    return IRREGULAR, dates


def filled(dates: pd.DatetimeIndex, spacing: Spacing) -> pd.DatetimeIndex:
    """Two or more ascending dates, with the periods that they skip added."""
    gaps = _gaps(dates)
    if spacing.name == "daily":
        unit, longest = ("D", 1) if spacing == CALENDAR_DAYS else ("B", LONGEST_CLOSURE)
        skipped = [
            pd.date_range(dates[i], dates[i + 1], freq=unit, inclusive="neither")
            for i in np.flatnonzero(gaps > longest)
        ]
        return _merged(dates, skipped)
    steps = _steps(dates, gaps, spacing)
    for i in np.flatnonzero(steps == 0):
        raise InputError(
            f"{day(dates[i])} and {day(dates[i + 1])} fall in one period of a {spacing.name} "
            "panel. Give one curve a period; see YieldPanel.resample."
        )
    skipped = [_following(dates[i], steps[i], spacing) for i in np.flatnonzero(steps > 1)]
    return _merged(dates, skipped)


def check_regular(spacing: Spacing, dates: pd.DatetimeIndex) -> None:
    """Refuse dates between which a model has no one time step."""
    if spacing.name != IRREGULAR.name:
        return
    if len(dates) < 2:
        raise InputError("Too few dates: one date does not show how long a period is.")
    gaps = _gaps(dates)
    closest = gaps.argmin()
    raise InputError(
        f"The dates are not daily, weekly, monthly, quarterly or annual: they are {gaps.min()} "
        f"(after {day(dates[closest])}) to {gaps.max()} days apart. Resample the panel first."
    )


def _gaps(dates: pd.DatetimeIndex) -> Integers:
    """The days from each date to the next."""
    gaps: Integers = np.diff(dates.to_numpy().astype("datetime64[D]")).astype(int)
    return gaps


def _steps(dates: pd.DatetimeIndex, gaps: Integers, spacing: Spacing) -> Integers:
    """Periods from each date to the next: by distance, or else by the calendar."""
    by_distance: Integers = np.rint(gaps / (365.25 * spacing.step)).astype(int)
    periods = dates.to_period(PERIODS[spacing.name] if spacing != WEEKLY else "W")
    by_calendar: Integers = np.diff(periods.asi8)
    if by_calendar.min() > 0 and (by_distance.min() == 0 or by_calendar.sum() <= by_distance.sum()):
        return by_calendar
    return by_distance


PERIODS = {"weekly": "W-FRI", "monthly": "M", "quarterly": "Q", "annual": "Y"}
"""pandas' name for the periods of each frequency."""


def _following(date: pd.Timestamp, steps: int, spacing: Spacing) -> pd.DatetimeIndex:
    """The dates of the `steps` − 1 periods after `date`."""
    if spacing == WEEKLY:
        return pd.DatetimeIndex([date + pd.Timedelta(weeks=n) for n in range(1, steps)])
    months = round(12 * spacing.step)
    later = pd.DatetimeIndex([date + pd.DateOffset(months=months * n) for n in range(1, steps)])
    return later + pd.offsets.MonthEnd(0) if date.day > 25 else later


def dates_after(dates: pd.DatetimeIndex, spacing: Spacing, periods: int) -> pd.DatetimeIndex:
    """The dates of so many periods after the last, on the day of the period that `dates` keep.

    Trading days are Monday to Friday, since holidays are not known.
    """
    days, steps = dates[-12:].to_numpy().astype("datetime64[D]"), np.arange(1, periods + 1)
    one_day, one_month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
    if spacing == TRADING_DAYS:
        later = np.busday_offset(days[-1], steps, roll="backward")
    elif spacing == CALENDAR_DAYS:
        later = days[-1] + steps * one_day
    elif spacing == WEEKLY:
        slips = ((days - days[-1]).astype(int) + 3) % 7 - 3  # the last may have met a holiday
        later = days[-1] + (round(np.median(slips)) + 7 * steps) * one_day
    else:
        months = days[-1].astype("datetime64[M]") + round(12 * spacing.step) * steps * one_month
        day_of_month = dates[-12:].day.to_numpy()
        ends = (months + one_month).astype("datetime64[D]") - one_day
        at_end = np.median(day_of_month) > 25
        later = ends if at_end else months + (int(np.median(day_of_month)) - 1) * one_day
    fits = later[-1] < np.datetime64("2262-01-01")  # where nanoseconds end
    return pd.DatetimeIndex(later.astype(f"datetime64[{dates.unit if fits else 's'}]"), name="date")


def _merged(dates: pd.DatetimeIndex, skipped: list[pd.DatetimeIndex]) -> pd.DatetimeIndex:
    if not skipped:
        return dates
    return dates.append(skipped).unique().sort_values().as_unit(dates.unit).rename(dates.name)


def payment_times(start: float, end: float, frequency: int) -> Floats:
    """Times after `start`, counted back from `end`, `frequency` a year; ascending."""
    count = max(1, math.ceil((end - start) * frequency - 1e-9))
    return end - np.arange(count - 1, -1, -1) / frequency


def span(name: str, date: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day that a date covers: "2003-03" covers all of March."""
    try:
        if isinstance(date, str) and date.strip()[:4].isdigit():
            date = pd.Period(date.strip())
        if isinstance(date, pd.Period):
            return date.start_time.normalize(), date.end_time.normalize()
        if isinstance(date, datetime.date | np.datetime64) and not pd.isna(date):
            day = pd.Timestamp(date).tz_localize(None).normalize()
            return day, day
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a date such as '2003-03' or '2003-03-31'; got {date!r}.")
