"""A panel with further rows: later dates, late quotes and corrections."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.plausibility import REACH, cautions_about, warn_of
from dtsm.data.provenance import Reading, conversions, file_options, followed_by
from dtsm.data.spacing import filled
from dtsm.support.arrays import Floats, zeroed
from dtsm.support.errors import InputError, LeftOutWarning, QuoteWarning, ReadingWarning, warn
from dtsm.support.maturities import SAME, label, labels
from dtsm.support.text import count, day

_SAME_QUOTE = 1e-6
"""Percent. Quotes that have been through a text file differ by less."""

_BOOTSTRAPPED_ANEW = 0.05
"""Percent. A late par yield moves the zero yields beside it by less."""


class Appended(NamedTuple):
    """The whole `panel`, and its rows that came after the last date or were `changed` before it."""

    panel: YieldPanel
    later: range
    changed: list[int]


def appended(panel: YieldPanel, rows: YieldPanel, replace: bool = False) -> Appended:
    """At the panel's own maturities and spacing. Dates before its first are passed over.

    A quote that the rows lack stays, and one that the panel lacks is filled in. One that differs
    is an error, unless it is to `replace` the panel's.
    """
    _check_conversions(panel, rows)
    dates = rows.date_index.as_unit(panel.date_index.unit)
    quotes = _at_maturities_of(panel, rows)
    whole_dates = panel.date_index
    values = panel.quotes
    changed: list[int] = []
    if dates[0] <= whole_dates[-1]:
        first = dates.searchsorted(whole_dates[0])
        stop = dates.searchsorted(whole_dates[-1], "right")
        if first == len(dates):
            raise InputError(
                f"The new dates end on {day(dates[-1])}, before the panel, which runs from "
                f"{panel.extent()}. Check them."
            )
        par = (file_options(rows.readings) or {}).get("quote") == "par"
        earlier = dates[first:stop], quotes[first:stop]
        whole_dates, values, changed = _revised(panel, *earlier, replace, par)
        dates, quotes = dates[stop:], quotes[stop:]
    held = len(whole_dates)
    if len(dates):
        later = filled(whole_dates[-1:].append(dates), panel.spacing)[1:]
        whole_dates = whole_dates.append(later)
        values = np.concatenate((values, _placed(quotes, dates, later)))
    whole = panel.with_quotes(whole_dates, values)
    whole = whole.replaced(readings=_readings(whole, rows, changed, held))
    if rows.dated_series:
        series = panel.periods().merged(panel.dated_series, rows.dated_series)
        whole = whole.replaced(dated_series=series)
        if replace and (kept := _unrevised(whole, rows)):
            message = f"replace corrects only yields. The published figures of {kept} stay as held."
            warn(QuoteWarning(message))
    if rows.date_index[-1] == whole.date_index[-1] or len(whole) > held:
        whole = whole.replaced(quoted_on=rows.quoted_on)
    return Appended(whole, range(held, len(whole)), changed)


def changed_sample(
    before: YieldPanel, dates: int, panel: YieldPanel, changed: list[int]
) -> YieldPanel | None:
    """What was the first `dates` of the panel `before`, if any of the rows `changed` is in it."""
    if not changed or panel.date_index[changed[0]] > (end := before.date_index[dates - 1]):
        return None
    return panel.known_on(int(panel.date_index.searchsorted(end, "right")) - 1)


def cut_back(panel: YieldPanel, row: int) -> YieldPanel:
    """The panel up to a row. It forgets how the later dates were read, and their cautions."""
    last = day(panel.date_index[row])
    kept = tuple(each for each in panel.readings if (each.since or last) <= last)
    readings = _cleared(kept, panel.date_index[row + 1 :])
    return panel.section(slice(row + 1)).replaced(readings=readings)


def _cleared(readings: tuple[Reading, ...], dates: pd.DatetimeIndex) -> tuple[Reading, ...]:
    days = [f" on {each}" for each in dates.strftime("%Y-%m-%d")]
    cleared = (each.without_warnings_about(days) for each in readings)
    return tuple(each for each in cleared if each.options or each.warnings or not each.typed)


def _unrevised(whole: YieldPanel, rows: YieldPanel) -> list[str]:
    """The series of which the rows bring other figures than are held."""
    return [
        name
        for name, new in rows.dated_series.items()
        if not np.array_equal(new.beside(held := whole.dated_series[name]).figures, held.figures)
    ]


def _check_conversions(panel: YieldPanel, rows: YieldPanel) -> None:
    earlier, now = file_options(panel.readings), file_options(rows.readings)
    if earlier is not None and now is not None and conversions(earlier) != conversions(now):
        message = (
            f"The new quotes were read with {conversions(now)}, but the earlier ones with "
            f"{conversions(earlier)}. If the new are wrong, go back to the fit before them, "
            "with rewind (--rewind) if it was overwritten, and append their file with no options. "
            "If the earlier are, estimate the model again."
        )
        warn(ReadingWarning(message))


def _at_maturities_of(panel: YieldPanel, rows: YieldPanel) -> Floats:
    if np.array_equal(rows.maturities, panel.maturities):
        return rows.quotes
    same = np.abs(rows.maturities[:, None] - panel.maturities) <= SAME
    if not (known := same.any(axis=1)).any():
        raise InputError(
            f"The new quotes are at {labels(rows.maturities)}, but the panel has no maturity among "
            f"those; it has {labels(panel.maturities)}."
        )
    if not known.all():
        message = (
            f"The new quotes at {labels(rows.maturities[~known])} were left out, since the fit "
            "has no such maturity. To use them, estimate the model again on a history that has "
            "them."
        )
        warn(LeftOutWarning(message))
    quotes = np.full((len(rows), len(panel.maturities)), np.nan)
    quotes[:, same[known].argmax(axis=1)] = rows.quotes[:, known]
    return quotes


def _placed(quotes: Floats, dates: pd.DatetimeIndex, among: pd.DatetimeIndex) -> Floats:
    """With empty rows for the further dates."""
    if len(dates) == len(among):
        return quotes
    values = np.full((len(among), quotes.shape[1]), np.nan)
    values[among.get_indexer(dates)] = quotes
    return values


def _revised(
    panel: YieldPanel, dates: pd.DatetimeIndex, quotes: Floats, replace: bool, par: bool
) -> tuple[pd.DatetimeIndex, Floats, list[int]]:
    """The panel's dates and quotes given rows within its span, and the rows that those change."""
    quoted = ~np.isnan(quotes).all(axis=1)
    dates, quotes, whole, held = dates[quoted], quotes[quoted], panel.date_index, panel.quotes
    if not dates.isin(whole).all():
        # A skipped week or month holds a place under a date of dtsm's choosing, which gives way.
        kept = np.asarray(~np.isnan(held).all(axis=1) | (panel.frequency == "daily"))
        kept[[0, -1]] = True
        whole = filled(whole[kept].union(dates), panel.spacing).rename(whole.name)
        held = _placed(held[kept], panel.date_index[kept], whole)
    given = _placed(quotes, dates, whole)
    late, changes = np.isnan(held) & ~np.isnan(given), zeroed(np.abs(given - held))
    allowed = np.where(par & late.any(axis=1), _BOOTSTRAPPED_ANEW, _SAME_QUOTE)
    if (conflicts := changes * (changes > allowed[:, None])).any() and not replace:
        row, column = np.unravel_index(conflicts.argmax(), held.shape)
        others = int(np.count_nonzero(conflicts)) - 1
        raise InputError(
            f"The {label(panel.maturities[column])} quote of {day(whole[row])} is held as "
            f"{held[row, column]:.7g}, but is now given as {given[row, column]:.7g}"
            + (f"; {count(others, 'other quote')} changed by less" if others else "")
            + ". If the new quotes are right, give replace=True (--replace)."
        )
    taken = late | (changes > _SAME_QUOTE)
    return whole, np.where(taken, given, held), np.flatnonzero(taken.any(axis=1)).tolist()


def _readings(
    whole: YieldPanel, rows: YieldPanel, changed: list[int], held: int
) -> tuple[Reading, ...]:
    """The panel's readings, less the cautions on quotes that have changed, then the new quotes'."""
    if (first := min([*changed, held])) == len(whole):
        return whole.readings
    earlier = _cleared(whole.readings, whole.date_index[changed]) if changed else whole.readings
    recent = slice(max(first - REACH, 0), None)
    quotes, dates = whole.quotes[recent], whole.date_index[recent]
    warn_of(cautions := cautions_about(quotes, whole.maturities, dates, since=first - recent.start))
    new = (*rows.readings, *([Reading.of({}, cautions, typed=True)] if cautions else []))
    return followed_by(earlier, new, day(whole.date_index[first])) if new else earlier
