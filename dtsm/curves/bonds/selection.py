"""Which rows of a bond file belong on one curve."""

import re

import numpy as np

from dtsm.curves.bonds.columns import NAMES, unpriced
from dtsm.data.tables.grid import matching
from dtsm.data.tables.records import Records
from dtsm.support.arrays import Booleans
from dtsm.support.errors import InputError
from dtsm.support.text import count, excerpt
from dtsm.support.vocabulary import meaning, mentions, spaced

_INDEX_RATIO = re.compile(r"index(?:ation)? (?:ratio|lag|coeff)|(?:base|ref\w*) (?:cpi|rpi)")
_YES = r"(?i)^(?:y|yes|true|x|ja|oui|1)$"


def selected(records: Records) -> tuple[Records, list[str]]:
    """The fixed-coupon bonds with a price, and notes. Cautions name those that are left out."""
    indexed, notes = _indexed(records), []
    if indexed.all():
        notes.append("All the bonds are indexed to inflation, so their curve is a real one.")
    floating = [mentions(_words(records, row), "floating") for row in records.rows]
    reasons = {
        "indexed to inflation, as TIPS are, among nominal ones": indexed & ~indexed.all(),
        "with a floating rate": np.array(floating),
        "without a price": unpriced(records),
    }
    kept, labels = np.ones(len(records), dtype=bool), _labels(records)
    for why, rows in reasons.items():
        if own := [labels[i] for i in np.flatnonzero(rows & kept)]:
            records.cautions.append(
                f"Passed over {count(len(own), 'bond')} {why}: {excerpt(own, 30)}."
            )
        kept &= ~rows
    if not kept.any():
        raise InputError(f"No bond is left. {' '.join(records.cautions)}")
    return records.only(kept), notes


def require_coupons(records: Records) -> None:
    """Refuse a missing coupon, unless its row calls the bond a bill or a strip."""
    bills = [mentions(_words(records, row), "bill") for row in records.rows]
    records.only(~np.array(bills)).require("coupon")


def names(records: Records) -> list[str]:
    """From the preferred column of names; blank if there is none."""
    return next((records.names(field) for field in NAMES if field in records), [""] * len(records))


def _labels(records: Records) -> list[str]:
    return [
        name or records.grid.row_name(row)
        for name, row in zip(names(records), records.rows, strict=True)
    ]


def _words(records: Records, row: int) -> list[str]:
    """A row's cells in the columns of names and in those that are not read."""
    cells = records.grid.row(row)
    return [
        cells[i] for i in (*records.unread, *(records.columns[f] for f in NAMES if f in records))
    ]


def _indexed(records: Records) -> Booleans:
    """By a word in the row or in a heading above it, or by a column that only such bonds fill."""
    grid = records.grid
    found = np.array([mentions(_words(records, row), "indexed") for row in records.rows])
    if len(records.notes):  # each title stands over the rows up to the next one
        titles = np.array([*range(records.header), *records.notes])
        groups = records.rows.searchsorted(titles)
        for title, start in zip(titles, groups, strict=True):
            line, stop = grid.line(title), groups[groups > start].min(initial=len(records))
            if mentions([line], "indexed") and not mentions([line], "nominal"):
                found[start:stop] |= title > records.header or stop < len(records)
    for column in records.unread:
        heading, cells = grid.at(records.header, column), grid.cells(records.rows, column)
        if meaning(spaced(heading).rstrip("?"), ["indexed"]):
            found |= matching(cells, _YES)
        elif _INDEX_RATIO.search(spaced(heading)):
            found |= matching(cells, "[1-9]") & ~matching(cells, r"^1([.,]0*)?$")
    return found
