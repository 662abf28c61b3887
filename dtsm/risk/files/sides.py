"""Which way round each position is."""

import re
from functools import lru_cache

from dtsm.support.errors import InputError
from dtsm.support.vocabulary import meaning

LONG, SHORT, PAY, RECEIVE = "long", "short", "pay-fixed", "receive-fixed"

_SIGNS = {r"\+|\+?1(?:[.,]0*)?": LONG, r"-1(?:[.,]0*)?": SHORT}
_OF_FRA: dict[str | None, str] = {LONG: PAY, SHORT: RECEIVE}


@lru_cache(maxsize=1000)
def direction(cell: str) -> str | None:
    """The one that a cell names, if any."""
    signed = (each for signs, each in _SIGNS.items() if re.fullmatch(signs, cell))
    return next(signed, None) or meaning(cell.replace("_", " "), [LONG, SHORT, PAY, RECEIVE])


def signs_repeat_sides(sizes: list[float], words: list[tuple[str, ...]]) -> bool:
    """Whether purchases are positive and sales negative throughout, so that both say the same."""
    pairs = {(direction(w), size < 0) for size, own in zip(sizes, words, strict=True) for w in own}
    return pairs - {(PAY, False), (RECEIVE, False)} == {(LONG, False), (SHORT, True)}


def signing(kind: str, words: tuple[str, ...]) -> tuple[str, ...]:
    """Those that a negative notional would turn round. A swaption is bought or sold, and also has
    a side in its swap."""
    return tuple(w for w in words if kind != "swaption" or direction(w) not in (PAY, RECEIVE))


def sign_and_side(kind: str, words: tuple[str, ...]) -> tuple[int, dict[str, str]]:
    """The notional's sign, and the argument that gives a contract its side."""
    directions, got = set(map(direction, words)), " and ".join(map(repr, words)) or "none"
    if kind not in ("fra", "swap", "swaption"):
        if len(directions) > 1 or not directions <= {LONG, SHORT}:
            raise InputError(f"The side must be long, short or blank; got {got}.")
        return -1 if SHORT in directions else 1, {}
    if kind == "fra":
        directions = {_OF_FRA.get(each, each) for each in directions}
    sold = kind == "swaption" and directions & {LONG, SHORT} == {SHORT}
    side = directions - {SHORT if sold else LONG}
    if side not in ({PAY}, {RECEIVE}):
        raise InputError(f"The side must be pay-fixed or receive-fixed; got {got}.")
    return -1 if sold else 1, {"side": str(side.pop())}
