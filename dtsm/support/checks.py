"""Checks of scalar arguments, with messages in one form."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from dtsm.support.errors import InputError


def suggestion(received: object, valid: Iterable[str]) -> str:
    """A sentence naming the valid word nearest to a mistyped one, or nothing."""
    spellings = {each.lower(): each for each in valid}
    nearest = get_close_matches(str(received).lower(), spellings, n=1)
    return f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """`value`, if it is among `choices`."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InputError(
            f"{name} must be one of {listed}; got {value!r}.{suggestion(value, choices)}"
        )
    return value


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not whole or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """`value`, if it is True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False; got {value!r}.")
    return value


def is_number(value: Any) -> bool:
    """Whether `value` is a finite real number; True and False are not."""
    plain = type(value) in (float, int)  # asking Real takes ten times as long
    real = plain or (isinstance(value, Real) and not isinstance(value, bool))
    return real and math.isfinite(value)


def positive(name: str, value: Any, unit: str) -> float:
    """`value` as a float, if it is finite and above zero."""
    if not is_number(value) or value <= 0:
        raise InputError(f"{name} must be a positive number, {unit}; got {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    """`value` as a float, if it lies strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.9; got {value!r}.")
    return float(value)


def one_or_many(value: Any) -> list[Any]:
    """The items of an argument that may also be a single one. A string is a single one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def known_keys(table: Iterable[str], valid: Iterable[str], where: str) -> None:
    """Refuse a key that is not `valid`, naming the nearest one that is."""
    valid = list(valid)
    for key in table:
        if key not in valid:
            hint = suggestion(key, valid) or f" Valid keys: {', '.join(valid) or 'none'}."
            raise InputError(f"Unknown key {key!r} in {where}.{hint}")
