"""What a portfolio file holds besides the fields that are read."""

import re

from dtsm.data.tables.grid import matching
from dtsm.data.tables.money import SCALES
from dtsm.data.tables.records import Records
from dtsm.risk.files.columns import LAYOUT
from dtsm.risk.files.sides import PAY, SHORT, direction
from dtsm.support.errors import InputError
from dtsm.support.text import excerpt
from dtsm.support.vocabulary import meaning, pattern, spaced

_SIZES = re.compile(
    r"(?:(?:pool|contract|lot|position|portfolio|notional|current|amorti\w+|paydown) )?"
    r"(?:multiplier|mult|fa[ck]tor|scale|scaling(?: factor)?|quantity|qty|units|lots|contracts"
    r"|weight|size|shares?|face|index ratio|stuck\w*|anzahl|menge|quantit\w+|cantidad"
    r"|(?:no|number) of \w+|количество|数量|수량)"
)
_SIGNS = re.compile(
    r"(?:is )?(?:sign|dr cr|debit credit|short|sold|sell|sales?)(?: flag)?"
    r"|.*\b(?:side|direction)|.*\b(?:buy sell|long short)\b.*"
)
_NEUTRAL = re.compile(r"\+?1(?:[.,]0*)?|100(?:[.,]0*)? ?%")


def check_unread(records: Records) -> None:
    """Refuse a column that is not read, but could change a position's sign or size."""
    grid = records.grid
    unused = [records.columns[each] for each in ("bought", "sold") if each in records]
    unused = unused if "notional" in records else []
    for column in (*records.unread, *unused):
        heading = grid.at(records.header, column)
        words = " ".join(re.findall(r"\w+", re.sub(r"[(\[].*", "", spaced(heading))))
        cells = [
            cell for cell in grid.cells(records.rows, column).unique()[:20].to_pylist() if cell
        ]
        if not cells:
            continue
        if column in unused or _SIGNS.fullmatch(words) or _are_sides(cells):
            field = "side"
        elif _are_sizes(words, cells):
            field = "notional"
        else:
            continue
        key = heading or f"column {column + 1}"
        raise InputError(
            f"{heading!r} in {grid.column_name(column)} is not read, but could change the side or "
            f"the size of a position. Say what it holds with {LAYOUT.option}, as in "
            f"{{{key!r}: 'ignore'}} or {{{key!r}: {field!r}}}."
        )


def _are_sides(cells: list[str]) -> bool:
    """Whether all are directions and some turn a position round. A lone letter proves nothing."""
    found = set(map(direction, cells))
    return None not in found and bool(found & {SHORT, PAY}) and len("".join(cells)) > 1


def _are_sizes(heading: str, cells: list[str]) -> bool:
    figures = [cell for cell in cells if re.search(r"\d", cell) and not _NEUTRAL.fullmatch(cell)]
    scales = all(meaning(cell, SCALES) for cell in cells) and len("".join(cells)) > 1
    return scales or bool(figures and _SIZES.fullmatch(heading))


def unread_cautions(records: Records, bonds: list[bool]) -> list[str]:
    """Sentences on the columns and rows that were passed over, and on what they say of `bonds`."""
    header = records.grid.row(records.header)
    cautions = _not_fixed(records, bonds)
    if others := [header[i] for i in records.unread if header[i]]:
        cautions.append(
            f"The columns {excerpt(others, 30)} were not read. In columns=, call each 'ignore' or "
            f"one of {', '.join(LAYOUT.headings)}."
        )
    if len(records.notes):
        rows = ", ".join(str(row + 1) for row in records.notes[:10])
        cautions.append(f"Rows that hold only words were not read as positions: {rows}.")
    return cautions


def _not_fixed(records: Records, bonds: list[bool]) -> list[str]:
    word = rf"(?i)(?:^|[^a-z]){pattern('indexed', 'floating')}(?:$|[^a-z])"
    named = [records.columns["name"]] if "name" in records else []
    for column in (*named, *records.unread):
        odd = records.rows[matching(records.grid.cells(records.rows, column), word) & bonds]
        if texts := [records.grid.at(row, column) for row in odd]:
            return [
                f"{excerpt(texts)} seem to be indexed or floating, but were read as bonds with a "
                "fixed nominal coupon."
            ]
    return []
