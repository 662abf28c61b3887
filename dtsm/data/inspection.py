"""An account of a panel: its gaps and its suspect values. Nothing here alters it."""

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.reader.findings import Log
from dtsm.support.arrays import Booleans
from dtsm.support.maturities import label
from dtsm.support.text import count, day, number
from dtsm.tables.text import table

_MOST = 15
_SPIKE = 8
"""How many times the usual move a jump and its reversal must both be."""


def account(panel: YieldPanel, log: Log) -> str:
    """The text of ``dtsm inspect``."""
    sections = {
        "Understood": list(dict.fromkeys(log.understood)),
        "Passed over": list(dict.fromkeys(log.passed_over)),
        "Warnings": log.cautions,
        "Gaps": gaps(panel),
        "Suspect values": suspects(panel),
    }
    parts = [panel.description(), _by_maturity(panel)]
    for title, lines in sections.items():
        shown = lines[:_MOST] + [f"and {len(lines) - _MOST:,} more"] * (len(lines) > _MOST)
        parts.append("\n  ".join([title, *(shown or ["none"])]))
    return "\n\n".join(parts)


def _by_maturity(panel: YieldPanel) -> str:
    rows = []
    for years, column in panel.frame.items():
        if len(quotes := column.dropna()):
            first, last = quotes.index[[0, -1]]
            counts = f"{len(quotes):,}", f"{column[first:last].isna().sum():,}"
            moments = (number(each, ".3f") for each in (quotes.min(), quotes.mean(), quotes.max()))
            rows.append((label(years), day(first), day(last), *counts, *moments))
    if len(rows) > 40:
        rows = [*rows[:20], ("...",) * 8, *rows[-10:]]
    return table(("Maturity", "First", "Last", "Quotes", "Missing", "Min", "Mean", "Max"), rows)


def gaps(panel: YieldPanel) -> list[str]:
    """Stretches without quotes, in the whole panel or at one maturity; the longest first."""
    quoted, dates = ~np.isnan(panel.quotes), panel.dates
    any_quote: Booleans = quoted.any(axis=1)
    found = []
    for name, column in [
        ("all maturities", any_quote),
        *zip(map(label, panel.maturities), quoted.T, strict=True),
    ]:
        rows = np.flatnonzero(column)
        for i in np.flatnonzero(np.diff(rows) > 1):
            start, stop = rows[i] + 1, rows[i + 1]
            if column is any_quote or any_quote[start:stop].any():
                found.append((stop - start, name, start))
    return [
        f"{name}: {count(length, 'date')} from {day(dates[start])}"
        for length, name, start in sorted(found, key=lambda each: -each[0])
    ]


def suspects(panel: YieldPanel) -> list[str]:
    """Quotes that jump and come straight back, the largest first; then long unchanged runs."""
    spikes, stale = [], []
    for years, column in panel.frame.items():
        quotes = column.dropna()
        into = quotes.diff()
        out_of = -into.shift(-1)
        usual = into.abs().rolling(41, center=True, min_periods=1).quantile(0.7).clip(lower=0.02)
        size = np.minimum(into.abs(), out_of.abs()).where(into * out_of > 0)
        for i in np.flatnonzero(size > _SPIKE * usual):
            before, value, after = quotes.iloc[i - 1 : i + 2]
            text = f"{value:g}, between {before:g} and {after:g}"
            spikes.append(
                (size.iloc[i], f"spike: {label(years)} on {day(quotes.index[i])} is {text}")
            )
        runs = (
            pd.Series(quotes.index).groupby((into != 0).cumsum().to_numpy()).agg(["first", "size"])
        )
        for start, length in runs[runs["size"] >= 20].itertuples(index=False):
            stale.append(
                f"stale: {label(years)} is {quotes[start]:g} on {length} dates from {day(start)}"
            )
    return [text for _, text in sorted(spikes, reverse=True)] + stale
