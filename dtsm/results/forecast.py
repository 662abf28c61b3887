"""A forecast of the curve."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import Spacing, dates_after
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.support.arrays import Floats
from dtsm.support.checks import probability, whole_number
from dtsm.support.errors import InputError
from dtsm.support.maturities import SAME, Maturities, to_years_array
from dtsm.support.text import day
from dtsm.tables.labelled import labelled

LONGEST_HORIZON = 100_000


def checked_horizon(horizon: int) -> int:
    """`horizon`, if it is a number of periods that can be forecast."""
    if whole_number("horizon", horizon) > LONGEST_HORIZON:
        raise InputError(f"horizon must be at most {LONGEST_HORIZON} periods; got {horizon}.")
    return int(horizon)


def checked_maturities(maturities: Maturities | None, panel: YieldPanel) -> Floats:
    """Distinct years in ascending order. One that is all but the panel's own becomes that."""
    if maturities is None:
        return panel.maturities
    years = to_years_array(maturities).ravel()
    if not len(years):
        raise InputError("maturities must name at least one, such as ['7Y']; got none.")
    nearest = panel.maturities[np.abs(years[:, None] - panel.maturities).argmin(axis=1)]
    years = np.unique(np.where(np.abs(nearest - years) <= SAME, nearest, years))
    return years[np.diff(years, prepend=-1) > SAME]


class Interval(NamedTuple):
    """The bounds of a central interval, as two tables named lower and upper.

    Examples
    --------
    >>> lower, upper = dtsm.Benchmark("ar1").fit(dtsm.sample_yields()).forecast(12).interval(0.9)
    """

    lower: pd.DataFrame
    upper: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The distribution of future quotes, which ``fit.forecast`` gives.

    Its tables are in percent, with a row for each horizon and a column for each maturity. Horizon 1
    is the first period after the origin.

    Attributes
    ----------
    origin
        The last date observed.

    Examples
    --------
    >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
    >>> forecast = fit.forecast(12, maturities=["7Y"])
    >>> str(forecast.dates[-1].date())
    '1992-02-29'
    >>> bool(forecast.quantile(0.01).loc[12, "7Y"] < forecast.mean.loc[12, "7Y"])
    True
    """

    origin: pd.Timestamp
    _years: Floats
    marginals: Mixture
    _recent_dates: pd.DatetimeIndex
    spacing: Spacing
    _factors: dict[str, Floats] | None = None

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The target date of each horizon. Trading days skip weekends, but know no holidays."""
        return dates_after(self._recent_dates, self.spacing, self.marginals.means.shape[1])

    @property
    def mean(self) -> pd.DataFrame:
        """The expected yields."""
        return self._table(self.marginals.mean, "Expected yields")

    @property
    def std(self) -> pd.DataFrame:
        """The standard deviation of the forecast error, noise included."""
        return self._table(self.marginals.std, "Standard deviations")

    @property
    def factors(self) -> pd.DataFrame | None:
        """The expected factors, and any series among them; None for a model that has none."""
        if self._factors is None:
            return None
        table = pd.DataFrame(self._factors, self.mean.index).rename_axis(columns="factor")
        return labelled(table, f"Expected values; {self._when}")

    def quantile(self, level: float) -> pd.DataFrame:
        """The yields that are not exceeded with a given probability.

        Parameters
        ----------
        level
            That probability, such as 0.01.

        Returns
        -------
        DataFrame
            Horizons by maturities.
        """
        yields = self.marginals.quantile(probability("level", level))
        return self._table(yields, f"{100 * level:.6g}% quantiles")

    def interval(self, level: float = 0.9) -> Interval:
        """The central interval that holds a quote with a given probability.

        Parameters
        ----------
        level
            That probability.

        Returns
        -------
        Interval
            The named fields lower and upper, each a table of horizons by maturities.
        """
        tail = (1 - probability("level", level)) / 2
        return Interval(self.quantile(tail), self.quantile(1 - tail))

    @property
    def _when(self) -> str:
        return f"horizons are in {self.spacing.period}s from {day(self.origin)}."

    def _table(self, values: Floats, title: str, dated: bool = False) -> pd.DataFrame:
        horizons = pd.RangeIndex(1, len(values) + 1, name="horizon")
        table = pd.DataFrame(np.array(values), horizons, pd.Index(self._years, name="maturity"))
        if dated:
            table = table.set_index(self.dates, append=True)
        return labelled(table, f"{title}, in percent; {self._when}")

    def _shown(self) -> pd.DataFrame:
        return self._table(self.marginals.mean, "Expected yields", dated=True)

    def __repr__(self) -> str:
        return repr(self._shown())

    def _repr_html_(self) -> str | None:
        html: str | None = self._shown()._repr_html_()
        return html


def forecast_after(
    panel: YieldPanel, years: Floats, marginals: Mixture, factors: dict[str, Floats] | None = None
) -> Forecast:
    """The forecast from a panel's last date, with the means of any `factors` by name."""
    dates = panel.date_index
    return Forecast(dates[-1], years, marginals, dates[-12:], panel.spacing, factors)
