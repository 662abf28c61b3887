"""What a fit reads of its model. Models make fits, so they stand above this layer."""

from typing import Any, Protocol

from dtsm.components.structure import Structure
from dtsm.data.panel import YieldPanel
from dtsm.support.arrays import Floats


class Specification(Protocol):
    """What a model's arguments stand for."""

    def structure(self, panel: YieldPanel) -> Structure:
        """The parts on a panel."""

    def record(self, estimated: Structure, values: Floats) -> dict[str, Any]:
        """The model's name and arguments, for a file."""


class Specified(Protocol):
    """A model."""

    @property
    def resolved_specification(self) -> Specification: ...
