"""Tables stacked under one another, each with a title of its own."""

from dataclasses import replace

import numpy as np

from dtsm.data.reader.findings import Log, Series, Table
from dtsm.data.reader.kinds import FORWARD, NO_RATES, ZERO, announced, is_real, kind_in
from dtsm.data.reader.labels import units_in
from dtsm.support.text import excerpt


def inner_titles(table: Table, header: int, undated: list[int]) -> dict[int, str]:
    """Rows amid the data that start another table, with what they say.

    Forwards, zero yields and units always do. Other kinds of rate are also mentioned in mere
    remarks, so they do only where the header or a date comes again.
    """
    grid, rows, titles = table.grid, table.rows, {}
    inner = [row for row in undated if rows[0] < row < rows[-1]]
    headings = set(filter(None, grid.row(header))) if inner else set()
    repeats = {rows.searchsorted(row) for row in inner if len(headings & set(grid.row(row))) > 1}
    for row in inner:
        text = " ".join(cell for cell in grid.row(row) if cell and cell not in headings)
        if text and (units_in([text]) or kind_in([text]) in (FORWARD, ZERO)):
            titles[row] = text
        elif text and _kind(text):
            after, dates = rows.searchsorted(row), table.dates[rows]
            if after in repeats or dates[after] in dates[:after]:
                titles[row] = text
    return titles


def by_section(series: list[Series], titles: dict[int, str], log: Log) -> list[Series]:
    """Each series, parted at the titles. What a title does not state stays as it was above."""
    if not titles:
        return series
    table = series[0].table
    kind, unit = (table.title if said(table.title) else "" for said in (_kind, _unit))
    sections = {0: (kind, unit)}
    for row, title in titles.items():
        other_kind = _kind(title) not in (None, _kind(kind))
        other_unit = _unit(title) not in (None, _unit(unit))
        if other_kind:
            log.cautions.append(
                f"{table.name}: the rows under {excerpt([title])} in {table.grid.row_name(row)} "
                "were taken for a table of their own. Only one kind of rate is read."
            )
        if other_kind or other_unit:
            kind, unit = title if other_kind else kind, title if other_unit else unit
            sections[table.rows[table.rows.searchsorted(row)]] = kind, unit
    parted = []
    for each in series:
        parts = np.split(each.rows, each.rows.searchsorted(list(sections)[1:]))
        for rows, said in zip(parts, sections.values(), strict=True):
            texts = [*each.texts, *filter(None, said)]
            if len(rows):
                parted.append(
                    replace(each, rows=rows, texts=texts, demanded=each.demanded and not said[0])
                )
    return parted


def _kind(title: str) -> str | None:
    """What a title says that the rows under it hold."""
    kind = kind_in([title])
    kind = announced(title) if kind in NO_RATES else kind
    return f"real {kind}" if is_real([title]) else kind


def _unit(title: str) -> str | None:
    return " and ".join(sorted(units_in([title]))) or None
