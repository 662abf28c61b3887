"""A row's cells under the names of its instrument's arguments, where one has several names."""

import datetime
import math
from typing import Any

from dtsm.data.tables.records import Records
from dtsm.risk.files.columns import LAYOUT, is_tenor
from dtsm.risk.legs import end_of
from dtsm.support.errors import InputError

_SPOT_LAG = datetime.timedelta(7)
"""A swap's dates may lie so much after those that its option's expiry gives."""


def holds_lengths(records: Records) -> bool:
    """Whether a column of tenors stands in for the maturities."""
    guessed = "maturity" in records and "maturity" not in records.named
    return guessed and is_tenor(records.heading("maturity"))


def arguments(records: Records, kind: str, given: dict[str, Any], lengths: bool) -> dict[str, Any]:
    """A tenor is a length, which counts from any start; a maturity counts from today.

    `lengths` is what `holds_lengths` says of the records.
    """
    if lengths and isinstance(given.get("maturity"), float):
        _check_length(records, kind, given)
        _either(given, "tenor", "maturity")
    if kind in ("cap", "floor", "swaption"):
        _either(given, "strike", "rate")
    if kind == "swaption":
        return _of_swaption(given)
    if (tenor := given.pop("tenor", None)) is not None:
        end = end_of(given["start"], tenor) if "start" in given else tenor
        if "maturity" not in given:
            given["maturity"] = end
        elif not _agree(end, given["maturity"]):
            records.cautions.append(_IGNORED)
    times = [given[each] for each in ("start", "maturity") if each in given]
    if len({isinstance(each, float) for each in times}) > 1:
        raise InputError("Its start and its maturity must both be dates or both terms.")
    return given


_IGNORED = (
    "Some tenors do not lead to their rows' maturities, and were not read. If they are the "
    "floating periods, put them under 'frequency', or for swaps 'float_frequency'."
)


def _check_length(records: Records, kind: str, given: dict[str, Any]) -> None:
    """A start of 3M and a term of 6M may mean an FRA of 3x9 or of 3x6."""
    start = given.get("start")
    if kind != "swaption" and isinstance(start, float) and 0 < start < given["maturity"]:
        heading = records.heading("maturity")
        records.cautions.append(
            f"{heading!r} was read as a length that counts from the start, not from today. Say "
            f"which it is with {LAYOUT.option}: {{{heading!r}: 'tenor'}} or 'maturity'."
        )


def _of_swaption(given: dict[str, Any]) -> dict[str, Any]:
    if "expiry" in given and _agree(given["expiry"], given.get("start")):
        del given["start"]
    _either(given, "expiry", "start")
    if isinstance(given.get("maturity"), float):
        raise InputError(
            "A swaption's maturity as a term could count from today or from its expiry. Give the "
            "swap's length in a column 'tenor', or its last date."
        )
    known = {"expiry", "tenor", "maturity"} <= given.keys()
    if known and _agree(end_of(given["expiry"], given["tenor"]), given["maturity"]):
        del given["tenor"]
    _either(given, "tenor", "maturity")
    return given


def _agree(one: Any, other: Any) -> bool:
    if isinstance(one, datetime.date) and isinstance(other, datetime.date):
        return abs(one - other) <= _SPOT_LAG
    return isinstance(one, float) and isinstance(other, float) and math.isclose(one, other)


def _either(given: dict[str, Any], field: str, stand_in: str) -> None:
    if stand_in in given and given.setdefault(field, given[stand_in]) != given.pop(stand_in):
        raise InputError(f"Its {field} and its {stand_in} disagree. Keep one.")
