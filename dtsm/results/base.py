"""What every kind of fit offers: to users, to a backtest and to a combination."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from dtsm.support.maturities import Maturities, labels
from dtsm.data.panel import YieldPanel
from dtsm.data.reader.further import further_rows
from dtsm.results.forecast import Forecast, checked_horizon, checked_maturities
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.support.arrays import Floats
from dtsm.support.checks import flag
from dtsm.support.errors import InputError, ModelWarning, warn
from dtsm.support.files import PathLike
from dtsm.support.records import write_record

Rows: TypeAlias = YieldPanel | pd.DataFrame | PathLike | Sequence[PathLike]


class BaseFit(ABC):
    """A model's estimates on a panel."""

    panel: YieldPanel

    @property
    def converged(self) -> bool:
        """Whether any search ended at a maximum."""
        return True

    def forecast(self, horizon: int, *, maturities: Maturities | None = None) -> Forecast:
        """The distribution of the quotes 1 to `horizon` periods after the last date.

        Parameters
        ----------
        horizon
            The last one, in periods of the panel.
        maturities
            In years or as labels; by default the panel's. Only factor models can forecast others.

        Returns
        -------
        Forecast
            Means, standard deviations and quantiles, by horizon and maturity.
        """
        horizon, years = self._suitable(horizon), checked_maturities(maturities, self.panel)
        marginals = self._marginals(horizon) if maturities is None else self._at(years, horizon)
        return Forecast._after(self.panel, years, marginals)

    def append(self, rows: Rows, *, replace: bool = False) -> Self:
        """The same estimates, carried through further dates.

        A `QuoteWarning` tells of a large surprise, a copied curve, a gap or a date far ahead.

        Parameters
        ----------
        rows
            A panel, a DataFrame, or files, which are read with the options of the fit's last file.
            They may overlap the fit's dates, and fill in quotes that it lacks.
        replace
            Whether a quote that differs from the one held corrects it. Otherwise it is an error.

        Returns
        -------
        Fit
            A new one; this one does not change.
        """
        replace, further = flag("replace", replace), further_rows(self.panel, rows)
        return self if further is None else self._append(further, replace)

    @abstractmethod
    def _append(self, rows: YieldPanel, correct: bool) -> Self:
        """If it is to `correct` them, the rows replace the quotes held."""

    def save(self, path: PathLike) -> None:
        """Write the model, estimates and data to a JSON file, atomically; see ``dtsm.load``.

        Parameters
        ----------
        path
            The file.
        """
        write_record(self._record_beside(None), path)

    def _record_beside(self, panel: YieldPanel | None) -> dict[str, Any]:
        """The record, with the fit's own data unless they are those of `panel`."""
        if panel is not None and self.panel.same_as(panel):
            return self._record()
        return self._record() | {"panel": self.panel.encoded(), "yields": self.panel.quotes}

    @abstractmethod
    def _marginals(self, horizon: int) -> Mixture:
        """Each future quote's distribution, horizons by maturities."""

    def _at(self, years: Floats, horizon: int) -> Mixture:
        """The `_marginals` at some maturities, which ascend."""
        own = self.panel.maturities
        if len(others := np.setdiff1d(years, own)):
            raise InputError(
                f"Only a factor model can forecast {labels(others)}; the panel has {labels(own)}."
            )
        return self._marginals(horizon).columns(own.searchsorted(years))

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """The model's name and arguments and the estimates, without the panel."""

    def _paths(self, horizon: int, paths: int, seed: int) -> Floats:
        """Simulated quotes: paths by horizons by maturities."""
        raise InputError("It cannot be simulated, so neither can the whole.")

    def _suitable(self, horizon: int) -> int:
        """A checked `horizon`, with a warning if the model does not reach so far."""
        if doubt := self._beyond_reach(horizon := checked_horizon(horizon)):
            warn(ModelWarning(doubt))
        return horizon

    def _beyond_reach(self, horizon: int) -> str:
        """A caution, if the model does not suit the horizon."""
        return ""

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
