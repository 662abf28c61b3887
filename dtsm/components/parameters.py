"""A parameter, with its constraint declared beside it."""

import math
from enum import IntEnum
from typing import NamedTuple


class Scale(IntEnum):
    """The coordinate in which the optimiser moves a parameter."""

    LINEAR = 0
    LOG = 1
    """For positive parameters."""
    FISHER = 2
    """artanh, for parameters between −1 and 1."""


class Parameter(NamedTuple):
    """An estimate stays within `lower` and `upper`, and is not estimated if they are equal."""

    name: str
    scale: Scale = Scale.LINEAR
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def fixed(self) -> bool:
        return self.lower == self.upper
