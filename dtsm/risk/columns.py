"""The columns of a portfolio file, and the values in their cells."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from dtsm.data.maturities import NUMBER, parse_label
from dtsm.data.tables.records import Layout, Records
from dtsm.support.errors import InputError

LAYOUT = Layout(
    "positions",
    {
        "name": ("(position)?name", "position", "(trade|deal|position)?id", "isin|cusip"),
        "type": ("(instrument|product)?type|kind", "instrument|product"),
        "notional": ("notional(amount)?|nominal|face(value|amount)?|principal", "amount"),
        "rate": ("(fixed|coupon)?rate|coupon",),
        "maturity": ("maturity(date)?|enddate", "end|tenor|term|pay(ment)?date"),
        "start": ("(start|effective|issue)(date)?",),
        "side": ("side|direction|payreceive|buysell|longshort",),
        "fixing": ("(current|last)?fixing",),
        "spread_bp": ("(spread|margin)(in)?(bps?|basispoints)?",),
        "frequency": ("(fixed|coupon)?freq(uency)?",),
        "day_count": ("(fixed)?daycount|basis",),
        "float_frequency": ("float(ing)?freq(uency)?",),
        "float_day_count": ("float(ing)?daycount",),
        "currency": ("currency|ccy",),
    },
    (("type",), ("notional",), ("maturity",)),
)

_FREQUENCIES = {"annual": 1, "annually": 1, "semiannual": 2, "semiannually": 2}
_FREQUENCIES |= {"quarterly": 4, "monthly": 12, "1y": 1, "12m": 1, "6m": 2, "3m": 4, "1m": 12}
_SCALE = r"000|thousand|illion|(?<![a-z])(k|m|mm|mn|mio|bn)(?![a-z])"


def word(cell: str) -> str:
    """A cell in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).lower())


def values(records: Records, dayfirst: bool | None, units: str | None) -> dict[str, list[Any]]:
    """The instruments' arguments and the notionals, by field; None where a cell is blank."""
    found = _times(records, dayfirst) | _rates(records, units)
    if re.search(_SCALE, (heading := records.heading("notional")).lower()):
        raise InputError(f"{heading!r} seems to be scaled. Give whole amounts, as 'notional'.")
    found["notional"] = _amounts(records, "notional")
    if "spread_bp" in records:
        if not re.search("bp|basis", (heading := records.heading("spread_bp")).lower()):
            raise InputError(f"{heading!r} has no unit. Give basis points, as 'spread_bp'.")
        found["spread_bp"] = _amounts(records, "spread_bp")
    for leg in ("", "float_"):
        if (field := f"{leg}day_count") in records:
            found[field] = [cell or None for cell in records.text(field)]
        if (field := f"{leg}frequency") in records:
            found[field] = [_frequency(cell) for cell in records.text(field)]
    return found


def _listed(numbers: Any) -> list[float | None]:
    return [None if np.isnan(each) else each for each in numbers.tolist()]


def _amounts(records: Records, field: str) -> list[float | None]:
    numbers = records.amounts(field)
    for record in np.flatnonzero(numbers.percent).tolist():
        raise records.refusal(field, record, "is a percentage. Give a plain number.")
    return _listed(numbers.values)


def _frequency(cell: str) -> Any:
    if whole := re.fullmatch(r"(\d+)([.,]0*)?", cell):
        return int(whole[1])
    return _FREQUENCIES.get(word(cell), cell or None)


def _rates(records: Records, units: str | None) -> dict[str, list[Any]]:
    rates = {}
    for field, (numbers, percent) in records.numbers(["rate", "fixing"]).items():
        bare, heading = np.abs(numbers[~percent]), records.heading(field)
        stated = units or re.search("%|percent|pct", heading.lower())
        if re.search(r"bps?\b|basis", heading.lower()):
            raise InputError(f"{heading!r} is in basis points. Give percent.")
        if not stated and 0 < np.nanmax(bare, initial=0) < 0.25:
            raise InputError(
                f"{heading!r} is at most {np.nanmax(bare):g}, which may be percent or a decimal. "
                "Put % in the heading, or give units='percent' or units='decimal'."
            )
        rates[field] = _listed(np.where(percent | (units != "decimal"), numbers, 100 * numbers))
    return rates


def _times(records: Records, dayfirst: bool | None) -> dict[str, list[Any]]:
    """Starts and maturities: in each row, either dates or terms."""
    fields = [field for field in ("maturity", "start") if field in records]
    times: dict[str, list[Any]] = {
        field: [_term(records, field, i, cell) for i, cell in enumerate(records.text(field))]
        for field in fields
    }
    dated = [i for i, term in enumerate(times["maturity"]) if term is None]
    for i, cell in enumerate(records.text("start") if "start" in records else []):
        if cell and (times["start"][i] is None) != (times["maturity"][i] is None):
            raise records.refusal("start", i, "and its maturity must both be dates or both terms.")
    if dated:
        days = replace(records, rows=records.rows[dated]).dates(fields, dayfirst)
        for field in fields:
            for i, day in zip(dated, days[field].astype("datetime64[D]").tolist(), strict=True):
                times[field][i] = day
    return times


def _term(records: Records, field: str, record: int, cell: str) -> float | None:
    if not re.fullmatch(NUMBER, cell) or (years := float(cell.replace(",", "."))) >= 10_000:
        return parse_label(cell) if cell else None
    if years and not re.search("year|yrs", records.heading(field).lower()):
        raise records.refusal(field, record, "has no unit. Write a term as 10Y or 6M, or a date.")
    return years
