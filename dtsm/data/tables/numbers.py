"""Numbers as people and publishers write them."""

from collections.abc import Callable
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dtsm.data.tables.grid import TEXT, kept_by, matching, raw
from dtsm.support.arrays import Booleans, Floats
from dtsm.support.errors import InputError
from dtsm.support.vocabulary import MISSING_MARKS

_CASES = (str, str.lower, str.upper, str.capitalize)
MISSING = pa.array({case(mark) for mark in MISSING_MARKS for case in _CASES}, TEXT)

_GAPS = r"\s\x{a0}\x{2009}\x{202f}'’"
NUMBER = rf"^[-+−–(]?[{_GAPS}]?(\d[\d.,{_GAPS}]*|[.,]\d+)([eE][-+]?\d+)?[{_GAPS}]?[%％]?\)?$"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUPED = r"^-?[1-9]\d{{0,2}}({group}\d{{3}})+({decimal}\d*)?$"


class Numbers(NamedTuple):
    """Values, with NaN where missing, and which of them carried a percent sign."""

    values: Floats
    percent: Booleans


def is_missing(cells: pa.Array) -> Booleans:
    """Which cells are blank or a mark for a missing value."""
    offsets, content = raw(cells)
    if not len(content):
        return np.ones(len(cells), dtype=bool)
    missing = offsets[1:] == offsets[:-1]
    odd = np.flatnonzero(content.take(offsets[1:] - 1) - ord("0") > 9)  # no digit at the end
    missing[odd] = pc.is_in(cells.take(odd), MISSING).to_numpy(zero_copy_only=False)
    return missing


def _plain_numbers(cells: pa.Array) -> tuple[Floats, set[bytes]] | None:
    """The usual case, in one pass: small, unadorned numbers. Also gives their decimal marks."""
    (offsets, stored), missing = raw(cells), is_missing(cells)
    content = stored.tobytes()
    marks = {mark for mark in (b".", b",") if mark in content}
    if b"." in marks and missing.any():
        in_missing = np.count_nonzero(raw(kept_by(cells, missing))[1] == ord("."))
        marks -= {b"."} if in_missing and in_missing == content.count(b".") else set()
    if b"," in marks:
        content = content.translate(bytes.maketrans(b",", b"."))
    buffers = (np.packbits(~missing, bitorder="little"), offsets, content)
    text = pa.Array.from_buffers(TEXT, len(cells), list(map(pa.py_buffer, buffers)))
    try:
        text[:50].cast(pa.float64())  # to fail early
        values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    return None if (np.abs(values) >= 100).any() else (values, marks)


def parse_columns(columns: list[pa.Array], place: Callable[[int, int], str]) -> list[Numbers]:
    """Read columns of rates that share one decimal mark; `place` takes a column and a position."""
    plain = list(takewhile(bool, map(_plain_numbers, columns)))
    quick = [each for each in plain if each]
    if len(quick) == len(columns) and len(set().union(*(marks for _, marks in quick))) < 2:
        return [Numbers(values, np.zeros(len(values), dtype=bool)) for values, _ in quick]
    starts = np.cumsum([0, *map(len, columns)])

    def where(position: int) -> str:
        column = int(np.searchsorted(starts, position, side="right")) - 1
        return place(column, position - starts[column])

    values, percent = parse_numbers(pa.concat_arrays(columns), where)
    return [Numbers(values[a:b], percent[a:b]) for a, b in pairwise(starts)]


def parse_numbers(cells: pa.Array, place: Callable[[int], str]) -> Numbers:
    """Read rates that share one decimal mark; `place` says where a bad one stands."""
    present = np.flatnonzero(~is_missing(cells))
    given = cells.take(present)
    values, percent = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)

    def refusal(bad: Booleans, why: str) -> InputError:
        first = int(bad.argmax())
        return InputError(f"{given[first].as_py()[:60]!r} in {place(present[first])} {why}")

    if _holds(given, "=") and (formulas := matching(given, "^=")).any():
        raise refusal(formulas, "is a formula without a stored result. Open it and save it again.")
    text = given
    if raw(text)[1].max(initial=0) > 127:
        text = pc.utf8_normalize(text, "NFKC")  # full-width forms and narrow spaces
    if _holds(text, "%"):
        percent[present] = pc.ends_with(text, "%")
        text = pc.ascii_rtrim(text, "% ")
    for dash in ("−", "–"):
        text = pc.replace_substring(text, dash, "-") if _holds(text, dash) else text
    if _holds(text, "("):
        text = pc.replace_substring_regex(text, r"^\(([\d.,]+)\)$", r"-\1")
    if any(_holds(text, gap) for gap in " '’"):
        text = pc.replace_substring_regex(text, rf"(\d)[{_GAPS}](\d\d\d)", r"\1\2")
    if _holds(text, ","):
        text = _without_commas(text, refusal)
    try:
        values[present] = text.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        why = "is not a number. Correct it, or leave the cell blank if the value is missing."
        raise refusal(~matching(text, _PLAIN), why) from None
    if np.isinf(values).any():
        raise refusal(np.isinf(values[present]), "is infinite. Leave it blank if it is missing.")
    return Numbers(values, percent)


def _holds(cells: pa.Array, mark: str) -> bool:
    """A quick look at the cells' bytes."""
    return mark.encode() in raw(cells)[1].tobytes()


def _without_commas(text: pa.Array, refusal: Callable[[Booleans, str], InputError]) -> pa.Array:
    """The same numbers with a decimal point and no thousands separators."""
    commas = pc.match_substring(text, ",").to_numpy(zero_copy_only=False)
    points = pc.match_substring(text, ".").to_numpy(zero_copy_only=False)
    with_commas = kept_by(text, commas)
    grouping = _GROUPED.format(group=",", decimal=r"\.")
    if matching(with_commas[:1000], grouping).all() and matching(with_commas, grouping).all():
        sure = (commas & points).any() or matching(with_commas, ",.*,").any()
        if sure:
            return pc.replace_substring(text, ",", "")
        if matching(text, r"^-?\d\d\d$").any():
            why = "may have a decimal comma or a thousands separator. Save it with neither."
            raise refusal(commas, why)
    if points.any():
        odd = points & ~matching(text, _GROUPED.format(group=r"\.", decimal=","))
        if odd.any() or not (commas & points).any():
            rarer = commas if commas.sum() < points.sum() else odd if odd.any() else points
            raise refusal(rarer, "is written unlike the others: use one decimal mark throughout.")
        text = pc.replace_substring(text, ".", "")
    return pc.replace_substring(text, ",", ".")
