"""What every kind of fit offers: to users, to a backtest and to a combination."""

from abc import ABC, abstractmethod
from typing import Any, Self

import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.models.forecast import Forecast, checked_horizon
from dtsm.prediction.mixture import Mixture
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.files import PathLike
from dtsm.support.records import write_record


class Fitted(ABC):
    """A model's estimates on a panel."""

    panel: YieldPanel

    @property
    def converged(self) -> bool:
        """Whether any search ended at a maximum."""
        return True

    def forecast(self, horizon: int) -> Forecast:
        """The distribution of the quotes 1 to `horizon` periods after the last date."""
        marginals = self._marginals(checked_horizon(horizon))
        return Forecast(self.panel._dates[-1], self.panel.maturities, marginals)

    @abstractmethod
    def append(self, rows: YieldPanel | pd.DataFrame) -> Self:
        """The same estimates, carried through later dates."""

    def save(self, path: PathLike) -> None:
        """Write the model, estimates and data to a JSON file, atomically; see ``dtsm.load``."""
        write_record(self._record_beside(None), path)

    def _record_beside(self, panel: YieldPanel | None) -> dict[str, Any]:
        """The record, with the fit's own data unless they are those of `panel`."""
        if panel is not None and self.panel._same_as(panel):
            return self._record()
        return self._record() | {"panel": self.panel._encoded(), "yields": self.panel._values}

    @abstractmethod
    def _marginals(self, horizon: int) -> Mixture:
        """Each future quote's distribution, horizons by maturities."""

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """The model's name and arguments and the estimates, without the panel."""

    def _paths(self, horizon: int, paths: int, seed: int) -> Floats:
        """Simulated quotes: paths by horizons by maturities."""
        raise InputError("It cannot be simulated, so neither can the whole.")

    def _estimates(self) -> dict[str, float]:
        """What a backtest records of each refit."""
        return {}

    @property
    def _cautions(self) -> list[str]:
        """What a user must know before relying on it."""
        return []

    @property
    def _appendable(self) -> bool:
        return True

    @property
    def _original(self) -> Any:
        """What the model's own ``fit`` returned. Through a user's proxy, the fit behind it."""
        return self
