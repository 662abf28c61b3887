"""Tables with one column a maturity."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

from dtsm.data.reader.bare import bare_years
from dtsm.data.reader.findings import DATE, MATURITY, Log, Options, Series, Table
from dtsm.data.reader.kinds import FORWARD, NO_RATES, PAR, ZERO, curve_parameters, kind_in
from dtsm.data.reader.labels import bare_number, maturity_in, maturity_units_in, units_in
from dtsm.data.tables.grid import matching
from dtsm.data.tables.limits import check_size
from dtsm.data.tables.numbers import NUMBER, is_missing
from dtsm.data.tables.picks import IGNORE, OPTION
from dtsm.support.arrays import Integers
from dtsm.support.errors import InputError
from dtsm.support.maturities import PER_YEAR, could_be_months, unit_named
from dtsm.support.text import excerpt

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
    if MATURITY in options.picks.meanings.values():
        return None
    texts = {row: grid.row(row) for row in headers}
    keys = _keys(table, texts, columns, options)
    picked = [i for i in columns if options.role(keys[i]) != IGNORE]
    picked = [i for i in picked if keys[i] is not None or not options.narrows]
    named = {i: options.named[key] for i in picked if (key := keys[i]) in options.named}
    header, years = _maturities(table, texts, columns, picked, named, options, log)
    if not years:
        return None
    check_size(len(set(years.values())), "maturities")
    described = _descriptions(texts, header, sorted(years), grid.form.startswith("space"))
    if DATE not in options.picks.meanings.values():
        _check_one_date_column(table, header, sorted(years), picked != columns)
    tagged = _tagged_rows(table, [i for i in columns if i not in years])
    alone = {key for key, n in Counter(keys.values()).items() if key and n == 1 == len(tagged)}
    series = [
        Series(table, i, rows, years[i], [*described[i], *tags], keys[i] in alone)
        for tags, rows in tagged
        for i in sorted(years)
    ]
    _report_others(table, [i for i in picked if i not in years], header, min(years), log)
    if left_out := [texts[header][i] for i in sorted(set(columns) - set(picked))]:
        log.passed_over.append(f"{table.name}: as columns= asks: {excerpt(left_out)}")
    log.understood.append(f"{table.name}: maturities in {grid.row_name(header)}")
    return header, series


def _maturities(
    table: Table,
    texts: dict[int, list[str]],
    columns: list[int],
    picked: list[int],
    named: dict[int, float],
    options: Options,
    log: Log,
) -> tuple[int, dict[int, float]]:
    """The header row and the years of the `picked` columns; none if the table is not wide."""
    header, labelled, bare = _header(texts, picked or columns, options)
    years, bare = labelled | named, {i: each for i, each in bare.items() if i not in named}
    filled = table.grid.filled[table.rows[0] : table.rows[-1] + 1].any(axis=0)
    busy = int(filled[picked or columns].sum())
    enough = len(years) + len(bare) >= min(2, busy)
    if not enough:
        rates = [i for i in years if i in named or kind_in([texts[header][i]]) not in NO_RATES]
        enough = _one_is_enough(table, columns, rates, bare)
    if not enough or not (years or bare):
        lone = busy == 1 and picked and (picked == columns or _one_row_a_date(table))
        return max(texts), _from_title(table, picked, log) if lone else {}
    if not picked:
        options.picks.check_matched()
        raise InputError("columns= leaves none of its columns.")
    if bare:
        check_size(len(bare), "maturities")
        years |= _from_bare(table, texts, header, bare, options, log)
    return header, years


def _header(
    texts: dict[int, list[str]], columns: list[int], options: Options
) -> tuple[int, dict[int, float], dict[int, float]]:
    """The row of maturities, and by column the years of its labels and its bare numbers."""
    readings = {row: _read_row(cells, columns, options) for row, cells in texts.items()}

    def merit(row: int) -> tuple[int, bool, int, int]:
        """The row that names most; in the unit asked for; with labels; and then the lowest."""
        labelled, bare = readings[row]
        asked = options.maturity_unit in maturity_units_in(texts[row][: min(bare, default=0)])
        return len(labelled) + len(bare), asked, len(labelled), row

    header = max(texts, key=merit)
    return header, *readings[header]


def _keys(
    table: Table, texts: dict[int, list[str]], columns: list[int], options: Options
) -> dict[int, str | None]:
    """The key of ``columns=`` that each column matches."""
    if not options.picks or not columns:
        return dict.fromkeys(columns)
    header = _header(texts, columns, options)[0]
    above = [cells for row, cells in texts.items() if abs(row - header) <= 2 or all(cells[1:])]
    keys = {}
    for i in columns:
        # A heading over a group of columns stands above the first of them.
        own = [next(filter(None, cells[i:0:-1] or cells[:1]), "") for cells in above]
        keys[i] = options.picks.key_of([*own, table.grid.column_name(i)])
        if options.role(keys[i]) == DATE:
            raise InputError(f"columns= calls {keys[i]!r} the date, but it holds no dates.")
    return keys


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
    ambiguous = options.maturity_unit or could_be_months(years.values())
    if ambiguous and all(re.fullmatch(r"y_?\d+", cells[i], re.I) for i in years):
        years = {}  # y12 may be a yield at 12 months, not twelve years
    bare = {i: pair for i in columns if i not in years and (pair := bare_number(cells[i]))}
    bare = {
        i: each for i, each in bare.items() if not each[0] or kind_in([cells[i]]) not in NO_RATES
    }
    if bare and curve_parameters(cells[i] for i in columns[:50]):
        return years, {}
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
    table: Table, columns: list[int], labelled: list[int], bare: dict[int, float]
) -> bool:
    """Whether a lone maturity in the header heads a series, and the table is not a long one."""
    if not _numeric(table, [*labelled, *bare]):
        return False
    return bool(labelled and _one_row_a_date(table)) or len(_numeric(table, columns)) <= 2


def _one_row_a_date(table: Table) -> bool:
    return len(np.unique(table.dates[table.rows])) == len(table.rows)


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
        if unit := next(filter(None, (unit_named(cell) for cell in cells)), None):
            units[i] = unit
    if len(units) == len(bare) and len(set(units.values())) > 1:
        return {i: number / PER_YEAR[units[i]] for i, number in bare.items()}
    years = bare_years(list(bare.values()), texts[header][: min(bare)], table, options, log)
    return dict(zip(bare, years, strict=True))


def _check_one_date_column(table: Table, header: int, columns: list[int], picked: bool) -> None:
    """Series pasted side by side may each have dates of their own."""
    grid, dated = table.grid, np.sort(table.date_columns)
    nearest = np.searchsorted(dated, columns) - 1
    leading = dated[np.unique(nearest[nearest >= 0])].tolist()
    if len(leading) == 1 and leading != table.date_columns[:1] and picked:
        leading.append(table.date_columns[0])  # what was picked stands beside other dates
    for first, second in pairwise(leading):
        if not grid.cells(table.rows, first).equals(grid.cells(table.rows, second)):
            both = (f"{grid.at(header, i)!r} in {grid.column_name(i)}" for i in (first, second))
            raise InputError(
                f"{' and '.join(both)} hold different dates, each for the yields beside it. Pick "
                f"one table's yields and its dates with {OPTION}, as in {{'Day': 'date'}}, or save "
                "each table in a file of its own."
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
        shown = excerpt([names[i] or grid.column_name(i) for i in used])
        log.passed_over.append(f"{table.name}: columns without a maturity: {shown}")
    expected = [
        i
        for i in used
        if kind_in([names[i]]) in NO_RATES
        or (_BOOKKEEPING.fullmatch(names[i]) and (names[i] or i < first))
    ]
    if lost := _numeric(table, [i for i in used if i not in expected]):
        shown = excerpt([names[i] or grid.column_name(i) for i in lost])
        log.cautions.append(
            f"{table.name}: numbers were passed over, for want of a maturity, in {shown}. Name "
            f"the columns to read with {OPTION}."
        )
