"""Sums of money as people and systems write them."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dtsm.data.tables.money import CURRENCY, SCALES, scale_of
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.vocabulary import folded, pattern

_AMOUNT = re.compile(
    rf"""(?P<sign>[-+(])? \s? (?:(?P<before>{CURRENCY})\.?\s?)? (?P<late>[-(])? \s?
    (?P<digits>(?>\d(?:[\d.,'\s]*\d)?|[.,]\d+)) (?P<power>e[-+]?\d+)?
    (?:[.,]-{{1,2}}(?!\S)|\.)? \s?                           # 1.000,- is not negative
    (?:(?P<scale>m|{pattern(*SCALES)})\.?\s?)?
    (?P<early>[-)])? \s? (?P<after>{CURRENCY})?\.? (?P<last>[-)])?""",
    re.X,
)
_GROUPS = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"  # the second is Indian
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Amounts(NamedTuple):
    """Values, NaN where blank; the currency signs; and whether a cell has its own scale."""

    values: Floats
    signs: set[str]
    scaled: bool


def parse_amounts(
    cells: list[str],
    decimal: Callable[[str, str | None], str | None],
    refusal: Callable[[int, str], InputError],
) -> Amounts:
    """Read cells that share one decimal mark.

    A cell like 250.000 does not show the mark. `decimal` decides it, given that cell and any mark
    that the others show.
    """
    found = {}
    for i, cell in enumerate(cells):
        if cell and cell not in found:
            match = _AMOUNT.fullmatch(re.sub("[−–△▲]", "-", folded(cell)))
            if not match or _marks(match) not in ("", "+", "-", "()"):
                kind = "a percentage" if "%" in cell else "not an amount"
                raise refusal(i, f"is {kind}. Write a number, such as 1000000.")
            found[cell] = match
    digits = {cell: match["digits"] for cell, match in found.items()}
    mark = next(filter(None, map(_decimal_mark, digits.values())), None)
    either = next((cell for cell in digits if _EITHER.fullmatch(digits[cell])), None)
    if either and not (mark := decimal(digits[either], mark)):
        why = "may have a decimal mark or a thousands separator. Write it with neither, or both."
        raise refusal(cells.index(either), why)
    values = {cell: _value(match, mark or ".") for cell, match in found.items()}
    for cell in (cell for cell, value in values.items() if not np.isfinite(value)):
        why = "is written unlike the others, or has a misplaced separator. Use one way throughout."
        raise refusal(cells.index(cell), why)
    signs = {match["before"] or match["after"] for match in found.values()} - {None}
    return Amounts(
        np.array([values.get(cell, np.nan) for cell in cells]),
        signs,
        any(match["scale"] for match in found.values()),
    )


def _marks(match: re.Match[str]) -> str:
    return "".join(match[part] or "" for part in ("sign", "late", "early", "last"))


def _decimal_mark(digits: str) -> str | None:
    """The one that a number shows by itself."""
    marks = re.sub(r"[^.,]", "", digits)
    if not marks or _EITHER.fullmatch(digits):
        return None
    grouping = len(marks) > 1 and marks[-1] == marks[-2]
    return ".,".replace(marks[-1], "") if grouping else marks[-1]


def _value(match: re.Match[str], mark: str) -> float:
    """NaN if the digits are not grouped as they should be."""
    whole, _, fraction = match["digits"].partition(mark)
    grouped = whole.isdecimal() or not whole or re.fullmatch(_GROUPS.format(r"[.,' ]"), whole)
    if not grouped or (fraction and not fraction.isdecimal()):
        return np.nan
    value = float(f"{re.sub('[^0-9]', '', whole) or 0}.{fraction}{match['power'] or ''}")
    if match["scale"]:
        value *= scale_of(match["scale"])
    return -value if _marks(match) in ("-", "()") else value
