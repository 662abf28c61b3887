"""What every kind of fit offers: to users, to a backtest and to a combination."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.reader.further import further_rows
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.results.forecast import Forecast, checked_horizon, checked_maturities, forecast_after
from dtsm.support.arrays import Floats
from dtsm.support.checks import flag
from dtsm.support.errors import InputError, ModelWarning, warn
from dtsm.support.files import PathLike
from dtsm.support.maturities import Maturities, labels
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
        horizon, years = suitable_horizon(self, horizon), checked_maturities(maturities, self.panel)
        marginals = self.marginals(horizon, None if maturities is None else years)
        return forecast_after(self.panel, years, marginals)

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
        write_record(record_beside(self, None), path)

    @abstractmethod
    def marginals(self, horizon: int, years: Floats | None = None) -> Mixture:
        """Future quotes' distributions: horizons by the panel's maturities or ascending `years`.

        :meta private:
        """

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """The model's name and arguments and the estimates, without the panel.

        :meta private:
        """

    def horizon_caution(self, horizon: int) -> str:
        """Why the model does not suit a horizon, if it does not.

        :meta private:
        """
        return ""

    def all_params(self) -> dict[str, float]:
        """What a backtest records of each refit.

        :meta private:
        """
        return {}

    @property
    def cautions(self) -> list[ModelWarning]:
        """What a user must know before relying on it.

        :meta private:
        """
        return []

    @property
    def appendable(self) -> bool:
        """Whether `append` works, which for a user's fit it need not.

        :meta private:
        """
        return True

    @property
    def original(self) -> Any:
        """What the model's own ``fit`` returned.

        :meta private:
        """
        return self

    @property
    def underlying_dtsm_fit(self) -> Self:
        """Itself; and so, read through a user's proxy, the fit that the proxy stands for.

        :meta private:
        """
        return self


def suitable_horizon(fit: BaseFit, horizon: int) -> int:
    """A checked `horizon`, with a warning if the model does not reach so far."""
    horizon = checked_horizon(horizon)
    if caution := fit.horizon_caution(horizon):
        warn(ModelWarning(caution))
    return horizon


def among_quoted(marginals: Mixture, panel: YieldPanel, years: Floats | None) -> Mixture:
    """The `marginals` of a fit without factors, at some of its panel's maturities or at all."""
    if years is None:
        return marginals
    own = panel.maturities
    if len(others := np.setdiff1d(years, own)):
        raise InputError(
            f"Only a factor model can forecast {labels(others)}; the panel has {labels(own)}."
        )
    return marginals.columns(own.searchsorted(years))


def record_beside(fit: BaseFit, panel: YieldPanel | None) -> dict[str, Any]:
    """A fit's record, with its own data unless they are those of `panel`."""
    if panel is not None and fit.panel.same_as(panel):
        return fit.record()
    return fit.record() | {"panel": fit.panel.encoded(), "yields": fit.panel.quotes}
