"""Percent, decimals and basis points."""

from typing import Any, Literal, TypeAlias, get_args

from dtsm.support.arrays import Floats
from dtsm.support.checks import one_of

_Unit: TypeAlias = Literal["percent", "decimal", "basis-points"]
_OtherName: TypeAlias = Literal["%", "decimals", "bp", "bps", "basis points", "basis_points"]
Units: TypeAlias = Literal[_Unit, _OtherName]
"""The unit of some yields, in any spelling that is accepted."""

_UNITS = get_args(_Unit)
_OTHER_NAMES: dict[str, _Unit] = {
    "%": "percent",
    "decimals": "decimal",
    "bp": "basis-points",
    "bps": "basis-points",
    "basis points": "basis-points",
    "basis_points": "basis-points",
}


def checked_units(units: Any) -> str:
    """The unit that a user's argument names, in its one spelling."""
    return one_of("units", _OTHER_NAMES.get(str(units), units), _UNITS)


def in_percent(values: Floats, units: str) -> Floats:
    """Values that are in `units`."""
    if units == "basis-points":
        return values / 100  # exact where multiplying by 0.01 is not
    return 100 * values if units == "decimal" else values
