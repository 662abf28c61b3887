"""From the rows of a file to instruments and notionals."""

import os
import re
from contextlib import suppress
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, get_args

from dtsm.curves.arguments import RateUnits
from dtsm.curves.bonds.bond import Bond
from dtsm.curves.bonds.daycounts import day_count_named, year_fraction
from dtsm.curves.bonds.schedule import Schedule
from dtsm.curves.instrument import Instrument
from dtsm.data.provenance import Reading
from dtsm.data.tables.picks import Picks
from dtsm.data.tables.records import Records, read_records
from dtsm.risk.files import columns as cells
from dtsm.risk.files.notionals import notionals
from dtsm.risk.files.optional import check_options, for_options, with_group
from dtsm.risk.files.sides import sign_and_side, signing, signs_repeat_sides
from dtsm.risk.files.terms import arguments, holds_lengths
from dtsm.risk.files.unread import check_unread, unread_cautions
from dtsm.risk.instruments import FRA, CashFlows, Floater, Swap
from dtsm.risk.legs import checked_term
from dtsm.risk.options.contracts import Cap, Floor, Swaption
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError, within
from dtsm.support.files import PathLike
from dtsm.support.vocabulary import meaning

Position = tuple[Instrument, float]

_TYPES = {
    "floater|frn|floating(rate)?(note|bond)?": "floater",
    "fra|forwardrateagreement": "fra",
    "(interestrate)?swap|irs|zinsswap": "swap",
    "cash(flows?)?": "cash",
    "(interestrate|ir)?cap": "cap",
    "(interestrate|ir)?floor": "floor",
    "(european)?(payer|receiver)?swaption": "swaption",
}
_OPTIONS = {"cap": Cap, "floor": Floor, "swaption": Swaption}
_INSTRUMENTS: dict[str, Any] = {"bond": Bond, "floater": Floater, "fra": FRA, "swap": Swap}
_INSTRUMENTS |= _OPTIONS
_PAYMENTS = {
    "cash": {"maturity": True},
    "bill": {"maturity": True, "start": False, "rate": False, "day_count": False},
    "deposit": {"maturity": True, "start": False, "rate": True, "day_count": False},
}
"""Positions of one payment: the fields that each takes, and whether it needs them."""
_OF_BOND = {"rate": "coupon", "start": "issue"}


def read_positions(
    path: PathLike, options: dict[str, Any]
) -> tuple[dict[str, Position], dict[str, str], Reading]:
    """The positions, their groups and how they were read, given ``Portfolio.read``'s options."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file; got a {type(path).__name__}.")
    if options["units"] is not None:
        one_of("units", options["units"], get_args(RateUnits))
    with within(str(path)):
        records = _records(Path(path).expanduser(), options)
        kinds = _kinds(records)
        records = for_options(records, not _OPTIONS.keys().isdisjoint(kinds))
        records = with_group(records, options["group"])
        if "tenor" not in records:
            _require_maturity(records)
        check_unread(records)
        positions = _positions(records, kinds, options["dayfirst"], options["units"])
        groups = records.names("group") if "group" in records else []
    cautions = [f"{path}: {caution}" for caution in records.cautions]
    reading = Reading.of(options | {"columns": Picks(options["columns"]).plain() or None}, cautions)
    return positions, dict(zip(positions, groups, strict=False)), reading


def _records(path: Path, options: dict[str, Any]) -> Records:
    """Two headings that could both be an option's are no fault in a file without options."""
    opening = [options[name] for name in ("sheet", "columns", "encoding")]
    try:
        return read_records(path, cells.LAYOUT, *opening)
    except InputError:
        with suppress(InputError):
            records = read_records(path, cells.WITHOUT_OPTIONS, *opening)
            if "type" not in records or _OPTIONS.keys().isdisjoint(_kinds(records)):
                return records
        raise


def _require_maturity(records: Records) -> None:
    if "maturity" not in records:
        raise InputError(f"No column gives the maturity. Name it with {cells.LAYOUT.option}.")
    records.require("maturity")


def _positions(
    records: Records, kinds: list[str], dayfirst: bool | None, units: str | None
) -> dict[str, Position]:
    sizes, values = notionals(records).tolist(), cells.values(records, dayfirst, units)
    blank = [""] * len(records)
    names = records.names("name") if "name" in records else blank
    sides = [records.text(field) if field in records else blank for field in ("side", "sign")]
    if "swaption" in kinds:  # as in "payer swaption"
        sides.append(
            ["".join(re.findall("payer|receiver", t.lower())) for t in records.text("type")]
        )
    words = [tuple(filter(None, each)) for each in zip(*sides, strict=True)]
    signed = [signing(kind, own) for kind, own in zip(kinds, words, strict=True)]
    if signs_repeat_sides(sizes, signed):
        sizes = [abs(size) if own else size for size, own in zip(sizes, signed, strict=True)]
    positions: dict[str, Position] = {}
    lengths = holds_lengths(records)
    for i, name in enumerate(names):
        row = records.grid.row_name(records.rows[i])
        given = {field: each[i] for field, each in values.items() if each[i] is not None}
        with within(row):
            if signed[i] and sizes[i] < 0:
                raise InputError(
                    f"The side {signed[i][0]!r} and the negative notional {sizes[i]:,.0f} both "
                    "give a direction. Keep only one."
                )
            given = arguments(records, kinds[i], given, lengths)
            sign, side = sign_and_side(kinds[i], words[i])
            position = _instrument(kinds[i], given | side), sign * sizes[i]
        if positions.get(name) == position:
            records.cautions.append(f"{name!r} in {row} repeats an earlier row. Both are held.")
        positions[f"{name} ({row})" if name in positions else name or row] = position
    options = [i for i, kind in enumerate(kinds) if kind in _OPTIONS]
    check_options(records, options, values.get("volatility_bp"))
    records.cautions.extend(unread_cautions(records, [kind == "bond" for kind in kinds]))
    return positions


def _kinds(records: Records) -> list[str]:
    """Each position's type. A list of holdings without that column holds bonds."""
    if "type" not in records:
        records.cautions.append("No column gives the type, so all were read as fixed-coupon bonds.")
        return ["bond"] * len(records)
    records.require("type")
    types = records.text("type")
    kinds = {cell: kind for cell in set(types) if (kind := _kind(cell))}
    for i in (i for i, cell in enumerate(types) if cell not in kinds):
        why = f"is not a type. Give one of {', '.join(_INSTRUMENTS | _PAYMENTS)}."
        raise records.refusal("type", i, why)
    return [kinds[cell] for cell in types]


def _kind(cell: str) -> str | None:
    named = (kind for words, kind in _TYPES.items() if re.fullmatch(words, cells.word(cell)))
    return next(named, None) or meaning(cell.replace("_", " "), ["bill", "bond", "deposit"])


def _instrument(kind: str, given: dict[str, Any]) -> Instrument:
    renamed = _OF_BOND if kind == "bond" else {}
    taken = _PAYMENTS.get(kind) or {
        each.name: each.default is MISSING for each in fields(_INSTRUMENTS[kind])
    }
    for field in cells.LAYOUT.headings:
        name = renamed.get(field, field)
        if name not in taken and given.pop(field, 0):
            raise InputError(f"A {kind} has no {field}. Clear the cell, or correct the type.")
        if taken.get(name) and field not in given:
            raise InputError(f"A {kind} needs its {field}. Fill it in.")
    if kind in _PAYMENTS:  # a bill's rate is its price, and no payment
        return CashFlows(
            {given["maturity"]: 1.0 + (_interest(**given) if kind == "deposit" else 0)}
        )
    instrument: Instrument = _INSTRUMENTS[kind](
        **{renamed.get(field, field): each for field, each in given.items()}
    )
    return instrument


def _interest(rate: float, maturity: Any, start: Any = None, day_count: str = "ACT/360") -> float:
    """A deposit's simple interest on 1."""
    start, maturity = checked_term(start, maturity)
    if isinstance(maturity, float):
        return rate / 100 * (maturity - (start or 0.0))
    if start is None:
        raise InputError("A deposit needs its start, from which interest runs. Fill it in.")
    first, last = start.toordinal(), maturity.toordinal()
    years = year_fraction(day_count_named(day_count), first, last, Schedule.of(last, 1))
    return rate / 100 * float(years)
