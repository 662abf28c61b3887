"""Telling header, data and notes apart, and making sure that no row of numbers is lost."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from dtsm.data.reader import long, wide
from dtsm.data.reader.findings import Log, Options, Series, Table
from dtsm.data.reader.labels import maturity_in
from dtsm.data.reader.sections import by_section, inner_titles
from dtsm.data.tables.grid import matching
from dtsm.data.tables.numbers import NUMBER
from dtsm.support.arrays import Booleans
from dtsm.support.errors import InputError
from dtsm.support.text import count, excerpt
from dtsm.support.vocabulary import mentions

_HEADER_ROWS = 60
"""How far above the data a header is looked for."""


def find_series(table: Table, options: Options, log: Log) -> list[Series]:
    """The table's series, whether it is wide or long. Fills in `table.notes`."""
    counts = table.grid.counts
    # A date alone above the header is a note. Below it, a date is data even without a number.
    first = table.rows[np.argmax(_has_numbers(table, table.rows[:_HEADER_ROWS]))]
    words = np.flatnonzero(np.isnat(table.dates[:first]) & (counts[:first] > 0))
    table.rows = table.rows[table.rows > words.max(initial=-1)]
    above = np.flatnonzero(counts[: table.rows[0]]).tolist()
    headers = [row for row in above if np.isnat(table.dates[row])][-_HEADER_ROWS:]
    if not headers:
        raise InputError(
            f"There is no header before the numbers in {table.grid.row_name(table.rows[0])}. "
            "Add one that names each column's maturity, such as 3M or 10Y."
        )
    _shift_short_header(table, headers)
    grid = table.grid
    undated = np.flatnonzero(np.isnat(table.dates) & (counts > 0)).tolist()
    titles = inner_titles(table, headers[-1], undated)
    asides = [row for row in undated if row > table.rows[0] or counts[row] <= 2]
    asides = [row for row in asides if row not in titles]
    table.notes = [grid.line(row) for row in (*headers, *asides[-_HEADER_ROWS:])]
    table.title = grid.line(above[0]) if counts[above[0]] == 1 else ""
    header, series = wide.find(table, headers, options, log) or long.find(
        table, headers, options, log
    )
    columns = sorted({each.column for each in series})
    _check_undated(table, header, [row for row in undated if row > header], columns)
    _check_lengths(table, header, columns, log)
    if notes := [row for row in undated if row != header]:
        texts = excerpt([grid.line(row) for row in notes[:3]]) + " ..." * (len(notes) > 3)
        log.passed_over.append(
            f"{table.name}: {count(len(notes), 'row')} of titles and notes: {texts}"
        )
    return by_section(series, titles, log)


def _has_numbers(table: Table, rows: np.ndarray) -> Booleans:
    others = np.delete(np.arange(table.grid.shape[1]), table.date_columns)
    return (
        matching(table.grid.cells(rows, others), NUMBER).reshape(len(others), len(rows)).any(axis=0)
    )


def _shift_short_header(table: Table, headers: list[int]) -> None:
    """R and pandas may write no cell over the dates; then the header starts one column late."""
    grid, width = table.grid, table.grid.lengths[table.rows].max()
    for row in headers:
        first = grid.at(row, 0)
        labelled = maturity_in(first) is not None or re.fullmatch(r"[\d.]+", first)
        starts_late = labelled or table.date_columns[:1] > [0]
        reaches_end = grid.filled[table.rows, width - 1].any()
        if grid.lengths[row] == width - 1 > 1 and starts_late and reaches_end:
            index, lengths = grid.index.copy(), grid.lengths.copy()
            index[row], lengths[row] = np.roll(index[row], 1), width
            table.grid = grid = replace(grid, index=index, lengths=lengths)


def _check_undated(table: Table, header: int, rows: list[int], columns: list[int]) -> None:
    """Rows below the header that have no date must not hold yields, nor rename the columns."""
    if not rows or not table.date_columns:
        return
    grid, date_column = table.grid, table.date_columns[0]
    block = grid.cells(rows, columns)
    numeric = matching(block, NUMBER).reshape(len(columns), -1).any(axis=0)
    filled = grid.filled[np.ix_(rows, columns)].any(axis=1)
    names = grid.cells([header], columns).to_pylist()
    for row, has_numbers in compress(zip(rows, numeric, strict=True), filled):
        cells, date = grid.cells([row], columns).to_pylist(), grid.at(row, date_column)
        inside = table.rows[0] < row < table.rows[-1]
        if cells == names:
            continue
        word = re.search(r"[^\W\d]{3}", date) or mentions([date], "total", "average")
        named = word and not re.search(r"\d", date)  # Mean, Unit
        prose = grid.form.startswith("space") and re.search(r"[^\W\d]{4}", grid.line(row))
        scale = row < table.rows[0] and not date and len(set(cells)) == 1
        if has_numbers and not (prose or scale or (named and not inside)):
            raise InputError(
                f"{date!r} in {grid.place(row, date_column)} is not a date, yet the row holds "
                "numbers. Correct the date or remove the row."
            )
        if (
            inside
            and len(columns) > 1
            and all(maturity_in(cell) for cell in cells if cell)
            and not prose
        ):
            raise InputError(
                f"A second table, with other maturities, starts in {grid.row_name(row)}. Save each "
                "table in a file of its own, and give both files."
            )


def _check_lengths(table: Table, header: int, columns: list[int], log: Log) -> None:
    grid = table.grid
    beyond = np.arange(grid.lengths[header], grid.shape[1])
    if len(beyond):
        extra = matching(grid.cells(table.rows, beyond), NUMBER).reshape(len(beyond), -1)
        for row in table.rows[extra.any(axis=0)][:1]:
            raise InputError(
                f"Row {row + 1} has {grid.lengths[row]} cells, but the header has "
                f"{grid.lengths[header]}. Look for a missing label or an unquoted decimal comma."
            )
    if len(short := table.rows[grid.lengths[table.rows] <= columns[-1]]):
        log.cautions.append(
            f"{table.name}: {count(len(short), 'row')} with fewer cells than the header, the first "
            f"being row {short[0] + 1}. The last columns were taken as missing there."
        )
