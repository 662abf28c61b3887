"""The bend at a lower bound: a smooth, rising map from a shadow yield x to the yield.

    yield = x + lift(x − floor),    lift(d) = ½ (1 − a) (√(d² + w²) − d).

Far above the floor the two agree. Far below, the yield still falls by the share a of the shadow
yield's fall, so the floor gives way. A floor of −∞ leaves yields as they are.

Stored backtests hold shadow yields and floors, so a and w are part of their format.
"""

from typing import Any

import numpy as np

from dtsm.support.arrays import Floats

_LEAK, _WIDTH = 0.15, 0.5
"""a, and w in percent."""

_PRODUCT = (1 - _LEAK) / 2 * _WIDTH**2


def lift(shadow: Any, floor: Any) -> Floats:
    """The yield less the shadow yield."""
    height = shadow - floor
    lifts: Floats = _PRODUCT / (np.sqrt(height**2 + _WIDTH**2) + height).clip(1e-12)
    return lifts


def to_yield(shadow: Any, floor: Any) -> Floats:
    """The yield."""
    yields: Floats = shadow + lift(shadow, floor)
    return yields


def to_shadow(yields: Any, floor: Any) -> Floats:
    """The shadow yield."""
    height = yields - floor
    shadow: Floats = yields - _PRODUCT / (np.sqrt(height**2 + _LEAK * _WIDTH**2) + height).clip(
        1e-12
    )
    return shadow


def slope(shadow: Any, floor: Any) -> Floats:
    """Of the yield in the shadow yield: from a, far below the floor, to 1."""
    slopes: Floats = 1 - lift(shadow, floor) / np.hypot(shadow - floor, _WIDTH)
    return slopes
