"""Tables with one row a date and maturity."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dtsm.data.maturities import unit_named
from dtsm.data.reader.bare import bare_years
from dtsm.data.reader.findings import Log, Options, Series, Table, excerpt
from dtsm.data.reader.labels import (
    MATURITY_WORD,
    OTHER,
    bare_number,
    kind_in,
    kinds_in,
    maturity_in,
)
from dtsm.data.tables.grid import matching
from dtsm.data.tables.limits import LIMITS, check_size
from dtsm.data.tables.numbers import NUMBER, is_missing
from dtsm.support.arrays import Integers
from dtsm.support.errors import InputError

_MATURITY = re.compile(rf"(?<![a-z])(?:{MATURITY_WORD}|mat)(?![a-z])|^(?:days|months|years)$", re.I)
_VALUE = re.compile(r"value|yield|rate|zero|spot|wert|rendite|zins|taux|^par$|^y$", re.I)
_MELTED = re.compile(r"variable|name|level_1", re.I)
_CENTRAL = re.compile(r"average|mean|mid|close|last", re.I)
_REMARK = re.compile(r"status|flag|conf|comment|obs_com|note", re.I)


def find(table: Table, headers: list[int], options: Options, log: Log) -> tuple[int, list[Series]]:
    """The header row, and a series for each combination of the descriptive columns."""
    grid = table.grid
    header = max(headers, key=lambda row: (grid.counts[row], row))
    names = grid.row(header)
    others = [i for i in range(grid.shape[1]) if i not in table.date_columns][:200]
    cells = {i: grid.cells(table.rows, i) for i in others}
    _join_units(names, cells)
    numeric = [i for i in others if _mostly_numbers(cells[i])]
    key, years = _maturities(table, names, cells, numeric, options, log)
    values = _value_columns(names, [i for i in numeric if i != key])
    describing = [
        i
        for i in others
        if i not in (*numeric, key)
        and not _REMARK.search(names[i])
        and pc.count_distinct(cells[i]).as_py() <= 4 * len(years)
    ]
    series = []
    for group in _groups([cells[i] for i in (key, *describing)]):
        row, rows = table.rows[group[0]], table.rows[group]
        label, texts = cells[key][group[0]].as_py(), [grid.at(row, i) for i in describing]
        for column in values:
            own = [label, names[column], *texts]
            kind = kind_in(own)
            if (maturity := years[label]) is not None:
                series.append(Series(table, column, rows, maturity, own, kind))
            elif kind == OTHER or is_missing(grid.cells(rows, column)).all():
                log.passed_over.append(f"{table.name}: the rows of {label!r}")
            else:
                raise InputError(f"{label!r} in {grid.place(row, key)} is not a maturity.")
    if not series:
        raise InputError("The table has no quotes: every yield is missing.")
    log.understood.append(
        f"{table.name}: long layout, with maturities in {names[key]!r} and yields in "
        f"{excerpt([names[i] for i in values])}"
    )
    if unused := [names[i] for i in others if i not in (key, *values) and names[i]]:
        log.passed_over.append(f"{table.name}: columns {excerpt(unused)}")
    return header, series


def _join_units(names: list[str], cells: dict[int, pa.Array]) -> None:
    """Turn bare maturities into labels, where a column gives each its unit."""
    key = next((i for i in cells if _MATURITY.search(names[i]) and _mostly_numbers(cells[i])), None)
    if key is None:
        return
    for i in cells:
        if "unit" in names[i].lower():
            words = cells[i].unique()[:20].to_pylist()
            if all(unit_named(word.lower()) for word in words):
                cells[key] = pc.binary_join_element_wise(cells[key], cells[i], " ")
                return


def _mostly_numbers(cells: pa.Array) -> bool:
    sample = cells[:: 1 + len(cells) // 1009]
    sample = sample.filter(~is_missing(sample)) or cells.filter(~is_missing(cells))[:200]
    return bool(len(sample)) and matching(sample, NUMBER).mean() > 0.5


def _maturities(
    table: Table,
    names: list[str],
    cells: dict[int, pa.Array],
    numeric: list[int],
    options: Options,
    log: Log,
) -> tuple[int, dict[str, float | None]]:
    """The column that tells most maturities apart, and the years of each of its texts."""
    best: tuple[int, bool, int] | None = None
    readings = {}
    for i in cells.keys() - numeric:
        if len(distinct := cells[i].unique()) <= 4 * LIMITS["maturities"]:
            readings[i] = {text: maturity_in(text) for text in distinct.to_pylist()}
            rank = (len(set(readings[i].values()) - {None}), bool(_MATURITY.search(names[i])), -i)
            best = max(best or rank, rank) if rank[0] else best
    named = [i for i in numeric if _MATURITY.search(names[i])]
    if best and not (named and best[0] == 1):
        check_size(best[0], "maturities")
        return -best[2], readings[-best[2]]
    named = named or [i for i in numeric if _MELTED.fullmatch(names[i])]
    if not named:
        raise InputError(
            f"No maturity was found in the header ({excerpt([n for n in names if n], 6)}) or in a "
            "column. Label maturities like 3M or 10Y."
        )
    key, texts = named[0], cells[named[0]].unique().to_pylist()
    check_size(len(texts), "maturities")
    numbers = {text: each[1] for text in texts if (each := bare_number(text)) and not each[0]}
    years = bare_years(list(numbers.values()) or [0.0], [names[key]], table, options, log)
    return key, {text: maturity_in(text) for text in texts} | dict(
        zip(numbers, years, strict=False)
    )


def _value_columns(names: list[str], numeric: list[int]) -> list[int]:
    named = (
        [i for i in numeric if _VALUE.search(names[i])]
        or [i for i in numeric if _CENTRAL.fullmatch(names[i])]
        or [i for i in numeric if names[i]]
    )
    if not named or (len(named) > 1 and not any(kinds_in([names[i]]) for i in named)):
        shown = excerpt([names[i] for i in named]) or "none has numbers"
        raise InputError(
            f"It is not clear which column holds the yields ({shown}). "
            "Name just one 'yield' or 'value'."
        )
    return named


def _groups(columns: list[pa.Array]) -> list[Integers]:
    """The positions that share each combination of texts."""
    codes = columns[0].dictionary_encode().indices.to_numpy()
    for column in columns[1:]:
        encoded = column.dictionary_encode()
        if len(encoded.dictionary) > 1:
            combined = codes.astype(np.int64) * len(encoded.dictionary) + encoded.indices.to_numpy()
            codes = pa.array(combined).dictionary_encode().indices.to_numpy()
    check_size(int(codes.max()) // 8, "maturities")
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes))[:-1])
