"""The size of each position: its amount, its currency and its scale."""

import re

import numpy as np

from dtsm.data.tables.amounts import parse_amounts
from dtsm.data.tables.money import CURRENCY, currencies_of, scales_in
from dtsm.data.tables.records import Records
from dtsm.risk.files.columns import RATES
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.text import excerpt
from dtsm.support.vocabulary import spaced

_THOUSAND_OR_MILLION = re.compile(rf"(?:{CURRENCY}|\(|\bin) ?mil\b")
_UNCLEAR_SCALE = re.compile(r"(?<![a-z])m(?![a-z])|illion|00")
_NO_SCALE = re.compile(rf"\b(?:in|currency|local|[a-z]{{3}})\b|{CURRENCY}")


def notionals(records: Records) -> Floats:
    """Whole units of one currency; sales are negative where they have a column of their own."""
    fields = (
        ["notional"] if "notional" in records else [f for f in ("bought", "sold") if f in records]
    )
    if fields == ["notional"]:
        records.require("notional")
    amounts = {field: records.amounts(field, RATES) for field in fields}
    _check_one_currency(records, {sign for each in amounts.values() for sign in each.signs})
    for i in np.flatnonzero(
        np.isnan([each.values for each in amounts.values()]).all(axis=0)
    ).tolist():
        raise InputError(f"The amount is missing in {records.place(fields[0], i)}. Fill it in.")
    total = np.zeros(len(records))
    for field, (values, _, scaled) in amounts.items():
        for i in np.flatnonzero(values < 0).tolist() if field == "bought" else []:
            raise records.refusal(field, i, "is a negative purchase. Put it among the sales.")
        _check_totals(records, field, values)
        own = np.nan_to_num(values) * _scale(records, field, scaled)
        total += -np.abs(own) if field == "sold" else own
    return total


def _check_one_currency(records: Records, signs: set[str]) -> None:
    stated = set(records.text("currency")) - {""} if "currency" in records else set()
    named = sorted({each.upper() for each in stated | signs})
    if len(named) > 1 and not set.intersection(*map(currencies_of, named)):
        raise InputError(
            f"The positions are in {', '.join(named)}, but one curve values them all. Make one "
            "file for each currency."
        )


def _scale(records: Records, field: str, in_cells: bool) -> float:
    """What the heading, a cell under it or the currency says that amounts count; else a title."""
    grid, heading = records.grid, records.heading(field)
    under = [grid.at(row, records.columns[field]) for row in records.notes if row < records.rows[0]]
    currencies = set(records.text("currency")) if "currency" in records else set()
    scales = scales_in([heading, *under, *currencies])
    if not scales and not re.search(r"\bunits?\b", spaced(heading)):
        _check_unscaled(records, heading)
        scales = _scales_in_titles(records)
    if len(scales) + in_cells > 1:
        stated = " and of ".join(f"{each:,.0f}" for each in sorted(scales))
        raise InputError(
            f"{heading!r} is said to be in units of {stated}"
            f"{', but its cells have units of their own' * in_cells}. State one unit."
        )
    return scales.pop() if scales else 1.0


def _check_unscaled(records: Records, heading: str) -> None:
    """Refuse or warn of a heading whose unit is not understood."""
    text = spaced(heading)
    if _UNCLEAR_SCALE.search(text) or _THOUSAND_OR_MILLION.search(text):
        raise InputError(
            f"{heading!r} seems to be scaled, but not clearly: M and mil may mean thousands or "
            "millions. Write which."
        )
    aside = " ".join(re.findall(r"[(\[](.*?)[)\]]", text))
    if re.search(r"\w", _NO_SCALE.sub("", aside)):
        records.cautions.append(
            f"{heading!r} was read as whole units; ({aside}) was not understood."
        )


def _scales_in_titles(records: Records) -> set[float]:
    grid, scales = records.grid, set[float]()
    remedy = "Give the amounts' unit in their own heading, as (thousands), (millions) or (units)."
    for row in (*range(records.header), *(row for row in records.notes if grid.counts[row] <= 2)):
        title = grid.line(row)
        own, shown = scales_in([title], prose=True), excerpt([title])
        amid = own and records.rows[0] < row < records.rows[-1]
        if amid or _THOUSAND_OR_MILLION.search(spaced(title)):
            raise InputError(f"It is not clear how {shown} scales the amounts. {remedy}")
        if own:
            done = f"The amounts were multiplied by {min(own):,.0f}, as {shown} says."
            records.cautions.append(f"{done} {remedy}")
        scales |= own
    return scales


def _check_totals(records: Records, field: str, values: Floats) -> None:
    """A total should be that of the rows since the last one, or of all, with or without signs."""
    if "side" in records or "sign" in records:
        return  # it may be net of sales
    start, column = 0, records.columns[field]
    for row in records.totals:
        stop, cell = records.rows.searchsorted(row), records.grid.at(row, column)
        parts, start = (values[start:stop], values[:stop], values), stop
        sums = [np.nansum(form(part)) for part in parts for form in (np.asarray, np.abs)]
        readings = [_amount(cell, mark) for mark in ".,"]
        if not (np.isnan(readings).all() or np.isclose(np.c_[readings], sums, rtol=2e-3).any()):
            records.cautions.append(
                f"The total {cell!r} in {records.grid.place(row, column)} is not the sum of the "
                f"amounts that were read, {sums[2]:,.10g}."
            )


def _amount(cell: str, mark: str) -> float:
    try:
        amounts = parse_amounts([cell], lambda *_: mark, lambda _, why: InputError(why))
        return float(amounts.values[0])
    except InputError:
        return np.nan
