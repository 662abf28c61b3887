"""Saving, for every kind of fit. ``dtsm.loading`` is the way back."""

from abc import ABC, abstractmethod
from typing import Any

from dtsm.data.panel import YieldPanel
from dtsm.support.files import PathLike
from dtsm.support.records import write_record


class Storable(ABC):
    """A fit on a panel, which can describe itself in plain values."""

    panel: YieldPanel

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """The model's name and arguments and the estimates, without the panel."""

    def save(self, path: PathLike) -> None:
        """Write the model, estimates and data to a JSON file, atomically; see ``dtsm.load``."""
        data = {"panel": self.panel._encoded(), "yields": self.panel._values}
        write_record(self._record() | data, path)
