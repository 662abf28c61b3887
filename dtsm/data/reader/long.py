"""Tables with one row a date and maturity."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dtsm.data.reader.bare import bare_years
from dtsm.data.reader.findings import MATURITY, YIELD, Log, Options, Series, Table
from dtsm.data.reader.kinds import NO_RATES, curve_parameters, kind_in
from dtsm.data.reader.labels import bare_number, is_range, maturity_in
from dtsm.data.tables.grid import kept_by, matching
from dtsm.data.tables.limits import LIMITS, check_size
from dtsm.data.tables.numbers import NUMBER, is_missing
from dtsm.data.tables.picks import IGNORE, OPTION
from dtsm.support.arrays import Integers
from dtsm.support.errors import InputError, NoQuotes
from dtsm.support.maturities import unit_named
from dtsm.support.text import excerpt
from dtsm.support.vocabulary import mentions

_MELTED = re.compile(r"variable|name|level_1", re.I)
_CENTRAL = re.compile(r"average|mean|mid|close|last", re.I)
_REMARK = re.compile(r"status|flag|conf|comment|obs_com|note", re.I)


def find(table: Table, headers: list[int], options: Options, log: Log) -> tuple[int, list[Series]]:
    """The header row, and a series for each combination of the descriptive columns."""
    grid = table.grid
    header = max(headers, key=lambda row: (grid.counts[row], row))
    names = grid.row(header)
    others = [i for i in range(grid.shape[1]) if i not in table.date_columns][:200]
    keys = {i: options.picks.key_of([names[i], grid.column_name(i)]) for i in others}
    others = [i for i in others if options.role(keys[i]) != IGNORE]
    named = _pick_rows(table, names, [i for i in others if keys[i] is None], options)
    cells = {i: grid.cells(table.rows, i) for i in others}
    _join_units(names, cells)
    numeric = [i for i in others if _mostly_numbers(cells[i])]
    keyed = {i: cells[i] for i in others if options.role(keys[i]) == MATURITY or i in named}
    key, years = _maturities(table, names, keyed, cells, numeric, named, options, log)
    asked = [i for i in numeric if i != key and keys[i] and options.role(keys[i]) in (None, YIELD)]
    # Where the yields are all blank, as on a holiday, no other column of numbers may stand in.
    headed = [i for i in others if _is_yield(names[i]) and not _REMARK.search(names[i])]
    blank = [i for i in headed if is_missing(cells[i]).all()]
    blank = [] if any(i in numeric and i != key for i in headed) else blank[:1]
    values = asked or blank or _value_columns(names, [i for i in numeric if i != key])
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
            if (maturity := years[label]) is not None:
                demanded = len(asked) == 1 and not kind_in(texts)
                series.append(Series(table, column, rows, maturity, own, demanded))
            elif kind_in(own) in NO_RATES or is_missing(grid.cells(rows, column)).all():
                log.passed_over.append(f"{table.name}: the rows of {label!r}")
            else:
                raise InputError(
                    f"{label!r} in {grid.place(row, key)} is not a maturity. Say what it is, or "
                    f"leave its rows out, with {OPTION}, as in {{{label!r}: 'ignore'}}."
                )
    if not series:
        raise NoQuotes("The table has no quotes: every yield is missing.")
    log.understood.append(
        f"{table.name}: long layout, with maturities in {names[key]!r} and yields in "
        f"{excerpt([names[i] for i in values])}"
    )
    if unused := [names[i] for i in others if i not in (key, *values) and names[i]]:
        log.passed_over.append(f"{table.name}: columns {excerpt(unused)}")
    return header, series


def _pick_rows(
    table: Table, names: list[str], columns: list[int], options: Options
) -> dict[int, dict[str, float]]:
    """Keep the rows whose texts ``columns=`` picks. Gives, by column, the years that it names."""
    named = {}
    for i in columns if options.picks else []:
        cells = table.grid.cells(table.rows, i)
        figures = _mostly_numbers(cells) and not _is_maturity(names[i])
        if figures or len(distinct := cells.unique()) > 4 * LIMITS["maturities"]:
            continue
        keys = {text: options.picks.key_of([text]) for text in distinct.to_pylist()}
        allowed = [text for text, key in keys.items() if options.role(key) != IGNORE]
        kept = [text for text in allowed if keys[text]] or allowed
        table.rows = table.rows[np.asarray(pc.is_in(cells, pa.array(kept, cells.type)))]
        if own := {text: options.named[key] for text, key in keys.items() if key in options.named}:
            named[i] = own
    if not len(table.rows):
        raise InputError("columns= leaves none of its rows.")
    return named


def _is_maturity(heading: str) -> bool:
    short = re.search(r"(?<![a-z])mat(?![a-z])|^(?:days|months|years)$", heading.lower())
    return bool(short) or (
        mentions([heading], "maturity") and not mentions([heading], "coupon-bearing")
    )


def _join_units(names: list[str], cells: dict[int, pa.Array]) -> None:
    """Turn bare maturities into labels, where a column gives each its unit."""
    key = next((i for i in cells if _is_maturity(names[i]) and _mostly_numbers(cells[i])), None)
    if key is None:
        return
    for i in cells:
        if "unit" in names[i].lower():
            words = cells[i].unique()[:20].to_pylist()
            if all(unit_named(word) for word in words):
                cells[key] = pc.binary_join_element_wise(cells[key], cells[i], " ")
                return


def _mostly_numbers(cells: pa.Array) -> bool:
    sample = cells[:: 1 + len(cells) // 1009]
    sample = kept_by(sample, ~is_missing(sample)) or kept_by(cells, ~is_missing(cells))[:200]
    return bool(len(sample)) and matching(sample, NUMBER).mean() > 0.5


def _maturities(
    table: Table,
    names: list[str],
    asked: dict[int, pa.Array],
    cells: dict[int, pa.Array],
    numeric: list[int],
    named: dict[int, dict[str, float]],
    options: Options,
    log: Log,
) -> tuple[int, dict[str, float | None]]:
    """The column that tells most maturities apart, and the years of each of its texts."""
    best: tuple[int, bool, int] | None = None
    readings, columns = {}, asked or cells
    for i in columns.keys() - (set(numeric) - named.keys()):
        if len(distinct := cells[i].unique()) <= 4 * LIMITS["maturities"]:
            readings[i] = {text: maturity_in(text) for text in distinct.to_pylist()}
            readings[i] |= named.get(i, {})
            rank = (len(set(readings[i].values()) - {None}), _is_maturity(names[i]), -i)
            best = max(best or rank, rank) if rank[0] else best
    bare = [
        i for i in numeric if i in asked.keys() - named or (not asked and _is_maturity(names[i]))
    ]
    if best and not (bare and best[0] == 1):
        check_size(best[0], "maturities")
        return -best[2], readings[-best[2]]
    bare = bare or [i for i in numeric if _MELTED.fullmatch(names[i])]
    labels = [text for each in readings.values() for text in list(each)[:50]]
    parameters = curve_parameters([*names[:50], *labels, *table.notes[:-1]])
    if not bare or len(parameters) > 1:
        options.picks.check_matched()
        raise _no_maturity(table, names, labels, parameters)
    key, texts = bare[0], cells[bare[0]].unique().to_pylist()
    check_size(len(texts), "maturities")
    numbers = {text: each[1] for text in texts if (each := bare_number(text)) and not each[0]}
    years = bare_years(list(numbers.values()) or [0.0], [names[key]], table, options, log)
    return key, {text: maturity_in(text) for text in texts} | dict(
        zip(numbers, years, strict=False)
    )


def _no_maturity(
    table: Table, names: list[str], labels: list[str], parameters: list[str]
) -> InputError:
    if parameters:
        return InputError(
            f"{excerpt(parameters)} are the parameters of a Nelson-Siegel or Svensson curve, not "
            "yields. Take the publisher's yields, or compute them from the parameters."
        )
    ranges = [text for text in (*names, *labels) if is_range(text)]
    also = f" {excerpt(ranges[:1])} is a range, not one maturity." if ranges else ""
    if len(table.date_columns) > 1:
        also += " A maturity that is a date is not read."
    if table.grid.encoding and not table.grid.encoding.likely:
        also += " If those headings are garbled, give encoding= (--encoding)."
    return InputError(
        f"No maturity was found in the header ({excerpt([n for n in names if n], 8)}) or in a "
        f"column.{also} Label maturities like 3M or 10Y, or name them with {OPTION}, as in "
        "{'Heading': '10Y'}."
    )


def _is_yield(heading: str) -> bool:
    return mentions([heading], "yield") or heading.lower() in ("par", "y")


def _value_columns(names: list[str], numeric: list[int]) -> list[int]:
    numeric = [i for i in numeric if not _is_maturity(names[i])]
    named = (
        [i for i in numeric if _is_yield(names[i])]
        or [i for i in numeric if _CENTRAL.fullmatch(names[i])]
        or [i for i in numeric if names[i]]
    )
    if not named or (len(named) > 1 and not any(kind_in([names[i]]) for i in named)):
        shown = excerpt([names[i] for i in named], 8) or "none has numbers"
        raise InputError(
            f"It is not clear which column holds the yields ({shown}). Pick it with {OPTION}."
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
