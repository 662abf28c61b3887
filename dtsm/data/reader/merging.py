"""One table of dates by maturities from many series."""

from itertools import pairwise

import numpy as np
import pandas as pd

from dtsm.data.frames import no_quotes
from dtsm.data.reader.findings import Log, Series, Table, by_table
from dtsm.data.spacing import regularise
from dtsm.data.tables.limits import check_size
from dtsm.data.tables.picks import OPTION
from dtsm.support.errors import InputError
from dtsm.support.maturities import SAME, label
from dtsm.support.text import count, day, excerpt


def merged(series: list[Series], log: Log) -> pd.DataFrame:
    """The quotes, by ascending dates and maturities."""
    _check_shared_dates(list(by_table(series)), log)
    frame = _without_empties(_joined(series), log)
    if frame.index[0].year > 2400:
        log.cautions.append(
            f"{series[0].table.name} starts in the year {frame.index[0].year}. If that is of the "
            "Buddhist era, take 543 from each year."
        )
    return frame


def _check_shared_dates(tables: list[Table], log: Log) -> None:
    """Files of one span that share no date, as when one dates months by their first day."""
    dates = [table.dates[table.rows] for table in tables] if len(tables) > 1 else []
    for table, (before, own) in zip(tables[1:], pairwise(dates), strict=True):
        overlap = max(before.min(), own.min()) < min(before.max(), own.max())
        if overlap and not np.isin(own, before).any():
            log.cautions.append(
                f"{table.name} shares no date with the file before it, though they overlap in "
                "time. Resample the panel to bring their quotes together."
            )


def _joined(series: list[Series]) -> pd.DataFrame:
    """One table of all the series. A quote may be repeated, but not contradicted."""
    tables = by_table(series)
    days = {table: table.dates.view(np.int64) for table in tables}
    sharing_rows = {id(each.rows): each for each in series}.values()
    quoted_days = np.concatenate([days[each.table][each.rows] for each in sharing_rows])
    first = quoted_days.min()
    used = np.bincount(quoted_days - first) > 0
    dates, rank = (first + np.flatnonzero(used)).astype("datetime64[D]"), used.cumsum() - 1
    years = np.unique([each.years for each in series])
    years = years[np.diff(years, prepend=-1) >= SAME]
    for amount, what in (
        (len(dates), "dates"),
        (len(years), "maturities"),
        (len(dates) * len(years), "cells"),
    ):
        check_size(amount, what)
    values = np.full((len(years), len(dates)), np.nan)
    positions = {table: rank.take(days[table].clip(first) - first, mode="clip") for table in tables}
    for each in series:
        line, quoted = (
            values[np.searchsorted(years, each.years, side="right") - 1],
            ~np.isnan(each.values),
        )
        at, new = positions[each.table][each.rows[quoted]], each.values[quoted]
        before = line[at]
        line[at] = new
        for other in (before, line[at]):
            if (clashes := np.abs(other - new) > 1e-9).any():
                raise _contradiction(series, dates[at[clashes.argmax()]], each.years)
    return pd.DataFrame(
        values.T, pd.DatetimeIndex(dates.astype("datetime64[us]")), years, copy=False
    )


def _contradiction(series: list[Series], date: np.datetime64, years: float) -> InputError:
    found: dict[float, tuple[Series, int]] = {}
    for each in series:
        if abs(each.years - years) < SAME:
            same_day = (each.table.dates[each.rows] == date) & ~np.isnan(each.values)
            for i in np.flatnonzero(same_day).tolist():
                found.setdefault(each.values[i], (each, i))
    (one, i), (other, j) = list(found.values())[:2]
    both = f"{one.values[i]:g} in {one.place(i)} and {other.values[j]:g} in {other.place(j)}"
    remedy = "Keep one."
    if one.table is other.table and (apart := _texts_apart(one, i, other, j)):
        remedy = f"They stand with {apart}. If these are two curves, pick one with {OPTION}."
    if not one.table.date_columns:
        return InputError(f"There are two different {label(years)} quotes: {both}. {remedy}")
    return InputError(
        f"Duplicate date {date} with two different {label(years)} quotes: {both}. {remedy}"
    )


def _texts_apart(one: Series, i: int, other: Series, j: int) -> str:
    """The headings, or the other cells of their rows, in which two quotes differ."""
    pairs = list(zip(one.texts, other.texts, strict=False))
    if one.column == other.column:
        cells = zip(*(one.table.grid.row(row) for row in (one.rows[i], other.rows[j])), strict=True)
        pairs += [pair for pair in cells if any(map(str.isalpha, "".join(pair)))]
    differing = [pair for pair in pairs if pair[0] != pair[1]]
    if not differing and one.column != other.column:
        grid = one.table.grid
        differing = [(grid.column_name(one.column), grid.column_name(other.column))]
    return " and ".join(excerpt([text]) for text in differing[0]) if differing else ""


def _without_empties(frame: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Less maturities without a quote, and days without one, which are holidays."""
    quoted = ~np.isnan(frame.to_numpy())
    if not quoted.any():
        raise no_quotes(frame.index)
    rows, columns = quoted.any(axis=1), quoted.any(axis=0)
    if not columns.all():
        names = ", ".join(map(label, frame.columns[~columns][:30]))
        log.passed_over.append(f"maturities without any quote: {names}")
    if rows.all() or regularise(frame.index)[0].name not in ("daily", "irregular"):
        return frame if columns.all() else frame.loc[:, columns]
    first = day(frame.index[~rows][0])
    log.passed_over.append(f"{count((~rows).sum(), 'day')} without any quote, the first {first}")
    return frame.loc[rows, columns]
