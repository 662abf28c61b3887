"""Maturities: years inside dtsm, labels such as "3M" at its edges."""

import re
from collections.abc import Collection, Iterable
from typing import Any, Literal, TypeAlias

import numpy as np

from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number, one_of
from dtsm.support.errors import InputError
from dtsm.support.vocabulary import folded, meaning, pattern

Maturity: TypeAlias = float | str
Maturities: TypeAlias = Maturity | Iterable[Maturity]
MaturityUnit: TypeAlias = Literal[
    "years", "year", "y", "months", "month", "m", "weeks", "week", "w", "days", "day", "d"
]
"""The unit of maturities that are numbers. The other words that the readers know work too."""

INSTANT = 1e-6
"""Years that stand in for a maturity of zero, where a formula would divide by it."""

LONGEST = 100.0
"""Years. A greater number is far more likely to be months or days."""

SAME = 1e-4
"""Years within which two maturities are one, so that 0.0833 finds 1M."""

MANY = 40
"""More maturities than these are not listed one by one."""

_MOST_QUOTED = (10, 2, 5, 1, 0.25, 3, 0.5, 7, 30, 20)
"""Years, the most common first."""

PER_YEAR = {"days": 365.0, "weeks": 365 / 7, "months": 12.0, "years": 1.0}

NUMBER = r"\d+(?:[.,]\d+)?|\.\d+"
UNIT = pattern(*PER_YEAR)
_LABEL = rf"(?P<n>{NUMBER})[\s_-]*(?P<u>{UNIT})[.物期물]?|(?P<u2>[dwmy])_?(?P<n2>{NUMBER})"
_LETTERS = {unit[0]: unit for unit in PER_YEAR}
_YEARS_AND_MONTHS = re.compile(r"(\d+)\s*y[\s_]*(\d+)\s*m")


def unit_named(word: str) -> str | None:
    """The key of `PER_YEAR` that a word spells, if any."""
    return _LETTERS.get(word) or meaning(word, PER_YEAR)


def in_years(number: str, word: str) -> float:
    """Years from a number as written and a word that `unit_named` knows."""
    return counted_years(float(number.replace(",", ".")), unit_named(word) or word)


def counted_years(number: float, unit: str) -> float:
    """Years from a number in a file. Days are whole, so the mark in 1.825 days groups thousands."""
    grouped = unit == "days" and number > 1 and number % 1 and round(number, 3) == number
    return (round(1000 * number) if grouped and number < 37 else number) / PER_YEAR[unit]


def parse_label(text: str) -> float | None:
    """Years, if all of `text` is a label such as 3M, M3, "1.5 Month", 1Y6M, O/N or 10年."""
    text = folded(text)
    if match := re.fullmatch(r"(\d+)([dwmy])", text):  # the usual kind needs no vocabulary
        return in_years(*match.groups())
    if match := re.fullmatch(_LABEL, text):
        return in_years(match["n"] or match["n2"], match["u"] or match["u2"])
    if match := _YEARS_AND_MONTHS.fullmatch(text):
        return (12 * int(match[1]) + int(match[2])) / 12
    return 1 / 365 if text == "on" or meaning(text, ["overnight"]) else None


def to_years(maturity: Any) -> float:
    """One maturity, given in years or as a label."""
    years = maturity
    if isinstance(maturity, str):
        years = float(maturity) if re.fullmatch(r"\s*\d*\.?\d+\s*", maturity) else None
        years = parse_label(maturity) if years is None else years
    if not is_number(years) or years < 0:
        raise InputError(
            f"{maturity!r} is not a maturity. Give a number of years, zero or more, "
            "or a label such as '3M' or '10Y'."
        )
    return float(years)


def to_years_array(maturities: Any) -> Floats:
    """Any number of maturities, in the shape given."""
    if isinstance(maturities, Iterable) and not isinstance(maturities, str | np.ndarray):
        maturities = list(maturities)
    given = np.asarray(maturities, dtype=None if isinstance(maturities, np.ndarray) else object)
    if given.dtype.kind in "fiu" and np.isfinite(given).all() and (given >= 0).all():
        return given.astype(float)
    return np.array([to_years(each) for each in given.ravel().tolist()]).reshape(given.shape)


def could_be_months(numbers: Collection[float]) -> bool:
    """Whether the numbers run as months usually do: 1, 3, 6, 12, 24, 60."""
    whole_years = any(each in (12, 24, 36, 60) for each in numbers)
    quarters = all(each % 3 == 0 for each in numbers if each > 4)
    return max(numbers, default=0) > LONGEST or (whole_years and quarters)


def checked_unit(maturity_unit: Any) -> str:
    """The key of `PER_YEAR` that a user's argument names."""
    return one_of("maturity_unit", unit_named(str(maturity_unit)) or maturity_unit, PER_YEAR)


def label(years: float) -> str:
    """The usual label: 0.25 is "3M" and 10 is "10Y"."""
    for letter, unit in (("Y", "years"), ("M", "months"), ("W", "weeks"), ("D", "days")):
        count = years * PER_YEAR[unit]
        if abs(count - round(count)) < 1e-6:
            return f"{round(count)}{letter}"
    months = years * 12
    return f"{months:g}M" if years < 1 and (2 * months).is_integer() else f"{years:.6g}Y"


def labels(years: Iterable[float]) -> str:
    """Labels for a message, shortened if there are many."""
    names = [label(each) for each in years]
    return ", ".join(names if len(names) <= 20 else [*names[:10], "…", *names[-3:]])


def usual(years: Floats, most: int) -> Floats:
    """At most so many of ascending maturities, to stand for them all."""
    return years[usual_among(years, most)]


def in_summary(years: Floats) -> list[int]:
    """The positions of those that a summary lists: all, unless they are `MANY`."""
    return usual_among(years, 12 if len(years) > MANY else MANY)


def usual_among(years: Floats, most: int) -> list[int]:
    """Their positions: both ends, those nearest the commonly quoted, and any more in the gaps."""
    if len(years) <= most:
        return list(range(len(years)))
    nearest = np.abs(years - np.array(_MOST_QUOTED)[:, None]).argmin(axis=1).tolist()
    chosen = sorted([*dict.fromkeys([0, len(years) - 1, *nearest])][:most])
    while len(chosen) < most:
        i = int(np.diff(chosen).argmax())
        chosen.insert(i + 1, (chosen[i] + chosen[i + 1]) // 2)
    return chosen


def position(years: Floats, maturity: Maturity) -> int:
    """Where `maturity` stands among `years`."""
    distances = np.abs(years - to_years(maturity))
    if distances.min() > SAME:
        raise InputError(f"There is no maturity {maturity!r}; the panel has {labels(years)}.")
    return int(distances.argmin())
