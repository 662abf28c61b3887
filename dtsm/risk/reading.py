"""Files of positions, one a row."""

import os
import re
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from dtsm.curves.bonds.bond import Bond
from dtsm.curves.instrument import Instrument
from dtsm.data.tables.records import Records, read_records
from dtsm.risk import columns
from dtsm.risk.instruments import FRA, CashFlows, Floater, Swap
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError, ReadingWarning, warn, within
from dtsm.support.files import PathLike

_TYPES: dict[str, Any] = {
    "(fixed(rate)?)?bond": Bond,
    "floater|frn|floating(rate)?(note|bond)?": Floater,
    "fra": FRA,
    "(interestrate)?swap|irs": Swap,
    "cash(flows?)?": CashFlows,
}
_SIDES = {"pay(er|fixed)?": "pay-fixed", "rec(eiver?)?(fixed)?": "receive-fixed"}
_SIGNS = {"long|buy|asset": 1, "short|sell|liability": -1}
_OF_BOND = {"rate": "coupon", "start": "issue"}


def read_positions(
    path: PathLike, sheet: str | int | None, dayfirst: bool | None, units: str | None
) -> dict[str, tuple[Instrument, float]]:
    """See ``Portfolio.read``."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file; got a {type(path).__name__}.")
    if units is not None:
        one_of("units", units, ("percent", "decimal"))
    with within(str(path)):
        records = read_records(Path(path), sheet, columns.LAYOUT)
        for (field,) in columns.LAYOUT.required:
            records.require(field)
        if len(currencies := {each.upper() for each in _text(records, "currency")} - {""}) > 1:
            raise InputError(
                f"The positions are in {', '.join(sorted(currencies))}, but one curve values them "
                "all. Make one file for each currency."
            )
        values, positions = columns.values(records, dayfirst, units), {}
        words = zip(*(_text(records, field) for field in ("name", "type", "side")), strict=True)
        for i, (name, kind, side) in enumerate(words):
            row = f"row {records.rows[i] + 1}"
            if name in positions:
                raise records.refusal("name", i, "names an earlier position too. Rename one.")
            given = {field: each[i] for field, each in values.items() if each[i] is not None}
            with within(row):
                positions[name or row] = _position(kind, side, given)
    for doubt in _unread(records):
        warn(ReadingWarning(f"{path}: {doubt}"))
    return positions


def _text(records: Records, field: str) -> list[str]:
    return records.text(field) if field in records else [""] * len(records)


def _spelled(cell: str, meanings: dict[str, Any], wanted: str) -> Any:
    for pattern, meaning in meanings.items():
        if re.fullmatch(pattern, columns.word(cell)):
            return meaning
    raise InputError(f"{wanted}; got {cell!r}.")


def _position(cell: str, side: str, given: dict[str, Any]) -> tuple[Instrument, float]:
    kind = _spelled(cell, _TYPES, "The type must be bond, floater, fra, swap or cash")
    notional = given.pop("notional")
    if side and notional < 0:
        raise InputError(
            f"The side {side!r} and the negative notional {notional:,.0f} both give a direction. "
            "Keep only one."
        )
    if kind in (FRA, Swap):
        given["side"] = _spelled(side, _SIDES, "The side must be pay-fixed or receive-fixed")
    elif side:
        notional *= _spelled(side, _SIGNS, "The side must be long, short or blank")
    renamed = _OF_BOND if kind is Bond else {}
    taken = {each.name: each.default is MISSING for each in fields(kind)}
    taken = {"maturity": True} if kind is CashFlows else taken
    for field in columns.LAYOUT.headings:
        name = renamed.get(field, field)
        if name not in taken and given.pop(field, 0):
            raise InputError(f"A {cell} has no {field}. Clear the cell, or correct the type.")
        if taken.get(name) and field not in given:
            raise InputError(f"A {cell} needs its {field}. Fill it in.")
    if kind is CashFlows:
        return CashFlows({given["maturity"]: 1.0}), notional
    return kind(**{renamed.get(field, field): each for field, each in given.items()}), notional


def _unread(records: Records) -> list[str]:
    """Sentences on the columns and rows that were passed over."""
    header, used = records.grid.row(records.header), records.columns.values()
    doubts = []
    if others := [cell for i, cell in enumerate(header) if cell and i not in used]:
        known = ", ".join(columns.LAYOUT.headings)
        doubts.append(f"The columns {others} were not read. Those that dtsm knows are {known}.")
    if len(records.notes):
        rows = ", ".join(str(row + 1) for row in records.notes[:10])
        doubts.append(f"Rows that hold only words were not read as positions: {rows}.")
    return doubts
