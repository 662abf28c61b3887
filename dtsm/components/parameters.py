"""A parameter, with its constraint declared beside it."""

import math
from enum import IntEnum
from typing import NamedTuple

from dtsm.support.errors import InputError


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

    def held_at(self, value: float) -> "Parameter":
        return self._replace(lower=value, upper=value)

    def check(self, value: float) -> None:
        """Refuse a value that has no meaning, whatever the bounds of the estimate."""
        if not math.isfinite(value) or (self.scale == Scale.LOG and value <= 0 and not self.fixed):
            needed = "positive" if self.scale == Scale.LOG else "finite"
            raise InputError(f"Parameter {self.name!r} must be {needed}; got {value}.")
