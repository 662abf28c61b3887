"""Further quotes for a panel, from files that are read as the earlier ones were."""

import os
from collections.abc import Mapping
from itertools import product
from typing import Any

import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.provenance import Reading, file_options
from dtsm.support.errors import InputError, NoQuotes, QuoteWarning, ReadingWarning, warn
from dtsm.support.text import day

_OF_LAYOUT = ("sheet", "columns")


def further_rows(panel: YieldPanel, rows: Any) -> YieldPanel | None:
    """What ``append`` was given; None if it has no quotes.

    A table's values are judged later, beside the dates before them.
    """
    if isinstance(rows, YieldPanel):
        return rows
    if isinstance(rows, pd.DataFrame):
        try:
            return YieldPanel.unchecked(rows)
        except NoQuotes as error:
            _warn_of_none(panel, error)
            return None
    if isinstance(rows, str | os.PathLike | list | tuple):
        return read_further(panel, rows, {})
    raise InputError(
        "append takes a YieldPanel, a DataFrame of dates by maturities, or the path of a file; "
        f"got a {type(rows).__name__}."
    )


def read_further(panel: YieldPanel, paths: Any, given: Mapping[str, Any]) -> YieldPanel | None:
    """Read with the options of the panel's last file, as far as none are `given`.

    A history and a day's quotes often come in different layouts, so each earlier one is tried.
    """
    from dtsm.data.reader.findings import Options
    from dtsm.data.reader.reading import read

    stored, known = file_options(panel.readings) or {}, _layouts(panel)
    layouts = [*filter(None, known), {}]
    common = {name: each for name, each in stored.items() if name not in _OF_LAYOUT}
    orders = dict.fromkeys([stored.get("dayfirst"), None])  # a file may show another itself
    errors = []
    for layout, order in product(layouts, orders):
        options = common | layout | {"dayfirst": order} | dict(given)
        try:
            rows, log = read(paths, Options(**options))
        except NoQuotes as error:
            _warn_of_none(panel, error)
            return None
        except InputError as error:
            errors.append((error, Reading.of(options, [])))
            continue
        (reading,) = rows.readings
        if layout != layouts[0] and given.keys().isdisjoint(_OF_LAYOUT):
            rows = rows.replaced(readings=(reading._replace(chosen=False),))
        moot = {*given, *(["sheet"] if _are_text(paths) else [])}
        wanted = {name: each for name, each in layouts[0].items() if name not in moot}
        log.cautions += _other_layout(wanted, layout, layout in known)
        if "dayfirst" not in given:
            log.cautions += _other_order(stored.get("dayfirst"), reading.options.get("dayfirst"))
        for caution in log.cautions:
            warn(ReadingWarning(caution))
        return rows
    first, tried = errors[0]
    if tried.options.keys() <= given.keys():
        raise first
    raise InputError(f"{first} (Like the fit's earlier files, it was read with {tried.spelt()}.)")


def _layouts(panel: YieldPanel) -> list[dict[str, Any]]:
    """The sheets and columns of its files: those that the user chose, the latest first."""
    files = [each for each in reversed(panel.readings) if not each.typed]
    layouts: list[dict[str, Any]] = []
    for reading in sorted(files, key=lambda each: not each.chosen):
        layout = {name: reading.options[name] for name in _OF_LAYOUT if name in reading.options}
        if layout not in layouts:
            layouts.append(layout)
    return layouts


def _other_layout(wanted: dict[str, Any], used: dict[str, Any], is_known: bool) -> list[str]:
    """A caution whenever another sheet or other columns are picked; the first time, if none are."""
    instead = {name: used[name] for name in wanted if used.get(name, wanted[name]) != wanted[name]}
    if not instead and (is_known or not wanted):
        return []
    how = f"with {Reading(instead, []).spelt()}" if instead else "without"
    return [
        f"The new quotes could not be read with {Reading(wanted, []).spelt()}, as the earlier ones "
        f"were, and were read {how}. Check that they are of the same curve."
    ]


def _other_order(earlier: bool | None, now: bool | None) -> list[str]:
    if earlier is None or now is None or earlier == now:
        return []
    return [
        f"The new dates have the {'day' if now else 'month'} first, unlike the earlier ones. The "
        f"next file will be read so too, unless you give dayfirst={earlier}."
    ]


def _are_text(paths: Any) -> bool:
    """Whether the files' names show that they have no sheets."""
    names = paths if isinstance(paths, list | tuple) else [paths]
    return all(str(each).lower().endswith((".csv", ".tsv", ".txt")) for each in names)


def _warn_of_none(panel: YieldPanel, error: NoQuotes) -> None:
    last = day(panel.date_index[-1])
    warn(QuoteWarning(f"{error} Nothing was appended, so the last date is still {last}."))
