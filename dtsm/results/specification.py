"""What a fit reads of its model. Models make fits, so they stand above this layer."""

from typing import Any, Protocol

from dtsm.components.structure import Structure
from dtsm.data.panel import YieldPanel
from dtsm.support.arrays import Floats


class Specification(Protocol):
    """The part of `Model` that a fit needs."""

    def structure(self, panel: YieldPanel) -> Structure:
        """Its parts on a panel."""

    def record(self, sample: YieldPanel, values: Floats) -> dict[str, Any]:
        """Its name and arguments, for a file."""
