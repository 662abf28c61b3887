"""A forecast of the curve."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dtsm.data.maturities import label
from dtsm.data.spacing import day
from dtsm.prediction.mixture import Mixture
from dtsm.support.arrays import Floats
from dtsm.support.checks import probability, whole_number
from dtsm.support.errors import InputError

LONGEST_HORIZON = 100_000


def checked_horizon(horizon: int) -> int:
    """`horizon`, if it is a number of periods that can be forecast."""
    if whole_number("horizon", horizon) > LONGEST_HORIZON:
        raise InputError(f"horizon must be at most {LONGEST_HORIZON} periods; got {horizon}.")
    return int(horizon)


class Interval(NamedTuple):
    """The bounds of a central interval."""

    lower: pd.DataFrame
    upper: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The distribution of future quotes, in percent: one row a horizon, one column a maturity.

    Horizon 1 is the first period after `origin`, the last date observed.
    """

    origin: pd.Timestamp
    _years: Floats
    _marginals: Mixture
    _factors: dict[str, Floats] | None = None

    @property
    def mean(self) -> pd.DataFrame:
        """The expected yields."""
        return self._table(self._marginals.mean)

    @property
    def std(self) -> pd.DataFrame:
        """The standard deviation of the forecast error, noise included."""
        return self._table(self._marginals.std)

    @property
    def factors(self) -> pd.DataFrame | None:
        """The expected factors, and any series among them; None for a model that has none."""
        if self._factors is None:
            return None
        return pd.DataFrame(self._factors, self.mean.index).rename_axis(columns="factor")

    def quantile(self, level: float) -> pd.DataFrame:
        """The yields that are not exceeded with probability `level`."""
        return self._table(self._marginals.quantile(probability("level", level)))

    def interval(self, level: float = 0.9) -> Interval:
        """The central interval that holds a quote with probability `level`."""
        tail = (1 - probability("level", level)) / 2
        return Interval(self.quantile(tail), self.quantile(1 - tail))

    def _table(self, values: Floats) -> pd.DataFrame:
        horizons = pd.RangeIndex(1, len(values) + 1, name="horizon")
        return pd.DataFrame(np.array(values), horizons, pd.Index(self._years, name="maturity"))

    def __repr__(self) -> str:
        table = self.mean.rename(columns=label).round(3)
        return f"Forecast from {day(self.origin)}, mean in percent\n{table}"
