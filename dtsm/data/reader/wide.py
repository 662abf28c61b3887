"""Tables with one column a maturity."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

from dtsm.data.maturities import PER_YEAR, unit_named
from dtsm.data.reader.bare import bare_years, could_be_months
from dtsm.data.reader.findings import Log, Options, Series, Table, excerpt
from dtsm.data.reader.labels import (
    FORWARD,
    OTHER,
    PAR,
    TREASURY_LABELS,
    ZERO,
    bare_number,
    kind_in,
    kinds_in,
    maturity_in,
    maturity_units_in,
    units_in,
)
from dtsm.data.tables.grid import matching
from dtsm.data.tables.limits import check_size
from dtsm.data.tables.numbers import NUMBER, is_missing
from dtsm.support.arrays import Integers
from dtsm.support.errors import InputError

_BOOKKEEPING = re.compile(
    r"|#|n|no\.?|id|obs|row|index|unnamed: \d+|__index\w+|year|month|day", re.I
)
_ABOUT_DIGITS = re.compile(r"decimals|dezimalstellen|(?:unit[ _])?mult(?:iplier)?:?", re.I)


def find(
    table: Table, headers: list[int], options: Options, log: Log
) -> tuple[int, list[Series]] | None:
    """The header row and the series, if a row above the data names maturities."""
    grid = table.grid
    columns = [i for i in range(grid.shape[1]) if i not in table.date_columns]
    if _numbers_its_rows(table, headers[0]):
        columns = columns[1:]
    texts = {row: grid.row(row) for row in headers}
    readings = {row: _read_row(texts[row], columns, options) for row in headers}

    def merit(row: int) -> tuple[int, bool, int, int]:
        """The row that names most; in the unit asked for; with labels; and then the lowest."""
        labelled, bare = readings[row]
        asked = options.maturity_unit in maturity_units_in(texts[row][: min(bare, default=0)])
        return len(labelled) + len(bare), asked, len(labelled), row

    header = max(headers, key=merit)
    years, bare = readings[header]
    busy = int(grid.filled[table.rows[0] : table.rows[-1] + 1].any(axis=0)[columns].sum())
    if len(years) + len(bare) < min(2, busy) and not _one_is_enough(table, columns, years, bare):
        years, bare = {}, {}
    if bare:
        check_size(len(bare), "maturities")
        years |= _from_bare(table, texts, header, bare, options, log)
    if not years and busy == 1:
        header, years = headers[-1], _from_title(table, columns, log)
    if not years:
        return None
    check_size(len(set(years.values())), "maturities")
    described = _descriptions(texts, header, sorted(years), grid.form.startswith("space"))
    _check_one_date_column(table, sorted(years))
    treasury = PAR if set(texts[header]) >= TREASURY_LABELS else None
    others = [i for i in columns if i not in years]
    series = []
    for tags, rows in _tagged_rows(table, others):
        for i in sorted(years):
            own = [*described[i], *tags]
            series.append(Series(table, i, rows, years[i], own, kind_in(own) or treasury))
    _report_others(table, others, header, min(years), log)
    where = f"{'column' if grid.flipped else 'row'} {header + 1}"
    log.understood.append(f"{table.name}: maturities in {where}")
    return header, series


def _numbers_its_rows(table: Table, top: int) -> bool:
    """Whether the first column counts the rows, as pandas and R do, header rows included."""
    if 0 in table.date_columns or not _BOOKKEEPING.fullmatch(table.grid.at(top, 0)):
        return False
    cells = table.grid.cells(table.rows[:20], 0)
    if len(cells) < 3 or not matching(cells, r"^\d{1,9}$").all():
        return False
    return bool((np.diff(cells.cast("int64").to_numpy()) == 1).all())


def _read_row(
    cells: list[str], columns: list[int], options: Options
) -> tuple[dict[int, float], dict[int, float]]:
    """By column, the years that labels give, and the bare numbers."""
    if _ABOUT_DIGITS.fullmatch(cells[0]):
        return {}, {}
    years = {i: each for i in columns if cells[i] and (each := maturity_in(cells[i])) is not None}
    in_doubt = options.maturity_unit or could_be_months(years.values())
    if in_doubt and all(re.fullmatch(r"y_?\d+", cells[i], re.I) for i in years):
        years = {}  # y12 may be a yield at 12 months, not twelve years
    bare = {i: pair for i in columns if i not in years and (pair := bare_number(cells[i]))}
    bare = {i: each for i, each in bare.items() if OTHER not in kinds_in([cells[i]])}
    prefixes = Counter(
        prefix for prefix, _ in bare.values() if not prefix.startswith(("unnamed", "-"))
    )
    prefix = max(prefixes, key=prefixes.__getitem__, default="")
    numbers = {i: number for i, (own, number) in bare.items() if own == prefix}
    if (prefix and (years or len(numbers) < 2)) or len(set(numbers.values())) < len(numbers) / 1.5:
        return years, {}  # codes, or a row of multipliers
    return years, numbers


def _numeric(table: Table, columns: list[int]) -> list[int]:
    """Those of the columns that hold a number."""
    if not columns:
        return []
    found = matching(table.grid.cells(table.rows, columns), NUMBER).reshape(len(columns), -1)
    return [column for column, any_ in zip(columns, found.any(axis=1), strict=True) if any_]


def _one_is_enough(
    table: Table, columns: list[int], years: dict[int, float], bare: dict[int, float]
) -> bool:
    """Whether a lone maturity in the header heads a series, and the table is not a long one."""
    if not _numeric(table, [*years, *bare]):
        return False
    one_row_a_date = len(np.unique(table.dates[table.rows])) == len(table.rows)
    return bool(years and one_row_a_date) or len(_numeric(table, columns)) <= 2


def _from_bare(
    table: Table,
    texts: dict[int, list[str]],
    header: int,
    bare: dict[int, float],
    options: Options,
    log: Log,
) -> dict[int, float]:
    """The years of bare numbers, in one unit or each in that written above or below it."""
    units = {}
    for i, cells in _descriptions(texts, header, sorted(bare), spaced=False).items():
        if unit := next(filter(None, (unit_named(cell.lower()) for cell in cells)), None):
            units[i] = unit
    if len(units) == len(bare) and len(set(units.values())) > 1:
        return {i: number / PER_YEAR[units[i]] for i, number in bare.items()}
    years = bare_years(list(bare.values()), texts[header][: min(bare)], table, options, log)
    return dict(zip(bare, years, strict=True))


def _check_one_date_column(table: Table, columns: list[int]) -> None:
    """Series pasted side by side may each have dates of their own."""
    dated = np.sort(table.date_columns)
    nearest = np.searchsorted(dated, columns) - 1
    leading = dated[np.unique(nearest[nearest >= 0])].tolist()
    for first, second in pairwise(leading):
        if not table.grid.cells(table.rows, first).equals(table.grid.cells(table.rows, second)):
            raise InputError(
                f"Columns {first + 1} and {second + 1} hold different dates, each for the yields "
                "beside it. Save each table in a file of its own, and give all the files."
            )


def _tagged_rows(table: Table, columns: list[int]) -> list[tuple[list[str], Integers]]:
    """The rows, parted by a column that gives each its kind of rate or its unit, if any does."""
    for column in columns[:20]:
        if not _is_tag(table.grid.at(table.rows[0], column)):
            continue
        encoded = table.grid.cells(table.rows, column).dictionary_encode()
        if len(encoded.dictionary) <= 8 and all(tags := encoded.dictionary.to_pylist()):
            codes = encoded.indices.to_numpy()
            return [([tag], table.rows[codes == i]) for i, tag in enumerate(tags)]
    return [([], table.rows)]


def _is_tag(text: str) -> bool:
    rate = kind_in([text]) in (ZERO, PAR, FORWARD)
    return rate or bool(units_in([text]))


def _from_title(table: Table, columns: list[int], log: Log) -> dict[int, float]:
    """A lone series' maturity, from a title or the file's name."""
    numeric = _numeric(table, columns)
    for texts in (table.notes, [Path(table.name).stem]):
        found = {years: text for text in texts if (years := maturity_in(text)) is not None}
        if len(found) == 1 and numeric:
            log.understood.append(f"{table.name}: maturity from {excerpt(list(found.values()))}")
            return {numeric[0]: next(iter(found))}
    return {}


def _descriptions(
    texts: dict[int, list[str]], header: int, columns: list[int], spaced: bool
) -> dict[int, list[str]]:
    """Each column's header cells. A heading over a group of columns goes to all of them."""
    described = {i: [texts[header][i]] for i in columns}
    for row, cells in texts.items():
        given = [i for i in columns if cells[i]]
        if row == header or (spaced and len(given) < len(columns)):
            continue
        if len(given) == len(columns):
            for i in columns:
                described[i].append(cells[i])
        elif given and abs(row - header) <= 2 and (len(given) > 1 or given[0] > columns[0]):
            for i in columns:
                if (group := np.searchsorted(given, i, side="right") - 1) >= 0:
                    described[i].append(cells[given[group]])
    return described


def _report_others(table: Table, columns: list[int], header: int, first: int, log: Log) -> None:
    grid = table.grid
    names = {i: grid.at(header, i) for i in columns}
    used = [i for i in columns if not is_missing(grid.cells(table.rows, i)).all()]
    if used:
        shown = excerpt([names[i] or f"column {i + 1}" for i in used])
        log.passed_over.append(f"{table.name}: columns without a maturity: {shown}")
    expected = [
        i
        for i in used
        if kind_in([names[i]]) == OTHER
        or (_BOOKKEEPING.fullmatch(names[i]) and (names[i] or i < first))
    ]
    if lost := _numeric(table, [i for i in used if i not in expected]):
        shown = excerpt([names[i] or f"column {i + 1}" for i in lost])
        log.doubts.append(
            f"{table.name}: numbers were passed over, for want of a maturity, in {shown}."
        )
