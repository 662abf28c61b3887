"""Every date of a panel: fit_curves and its result."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dtsm.curves.arguments import Decays
from dtsm.curves.families import FamilyName
from dtsm.curves.static.method import ErrorModel, Method, checked_weights
from dtsm.curves.static.single import StaticFit
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.data.spacing import DateLike
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import positive, whole_number
from dtsm.support.errors import InputError
from dtsm.support.text import count, day
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text, table

_BLOCK = 250
_USUAL_SMOOTHING = 3.0


def fit_curves(
    panel: YieldPanel | pd.DataFrame,
    family: FamilyName = "nelson-siegel",
    *,
    decay: Decays | None = None,
    weights: ArrayLike | None = None,
    errors: ErrorModel = "iid",
    bounds: tuple[float, float] | None = None,
    smooth: bool | float = False,
    workers: int | None = None,
) -> "StaticFits":
    """Fit a Nelson-Siegel family to each date of a panel, as `fit_curve` does to one.

    A date with too few quotes gets NaN, and is listed in the result's ``skipped``.

    Parameters
    ----------
    panel
        A `YieldPanel`, or a DataFrame of yields in percent from which to make one.
    family
        The name of a family, as in `fit_curve`.
    decay
        A decay per year to fix on every date, or a pair for a family that has two. By default each
        date has its own estimate.
    weights
        One weight for each of the panel's maturities in ascending order, inversely proportional to
        the variance of its error.
    errors
        "iid" or "brownian", as in `fit_curve`.
    bounds
        The least and the greatest decay to search, per year. The default is that of `fit_curve` for
        all of the panel's maturities, and so is the same on every date.
    smooth
        Keeps the parameters from jumping. Each date minimises its mean squared error in bp² plus
        smooth² times the squared change in the log decays since the date before. True stands for 3.
    workers
        The number of threads; by default one for each core. With `smooth` the dates are fitted in
        order, on one thread.

    Returns
    -------
    StaticFits
        The estimates and the errors by date.

    References
    ----------
    Nelson, C. R. and A. F. Siegel (1987). "Parsimonious modeling of yield curves." *Journal of
    Business* 60, 473-489.

    Diebold, F. X. and C. Li (2006). "Forecasting the term structure of government bond yields."
    *Journal of Econometrics* 130, 337-364.

    Examples
    --------
    >>> fits = dtsm.fit_curves(dtsm.sample_yields().between("1990"))
    >>> round(fits.median_decay, 2)
    0.74
    >>> fits.betas["level"].tail(3).round(1).tolist()
    [8.3, 8.7, 8.6]
    """
    from joblib import cpu_count

    panel = as_panel(panel)
    method = Method.checked(family, decay, bounds, errors, weights is not None, panel.maturities)
    weights = checked_weights(weights, len(panel.maturities))
    if not isinstance(smooth, bool) and smooth != 0:
        smooth = positive("smooth", smooth, "in basis points")
    threads = cpu_count() if workers is None else whole_number("workers", workers)
    stiffness = (_USUAL_SMOOTHING if smooth is True else smooth) / 100
    return StaticFits(
        panel, method, weights, *_estimates(panel, method, weights, stiffness, threads)
    )


def _estimates(
    panel: YieldPanel, method: Method, weights: Floats, stiffness: float, threads: int
) -> tuple[Floats, Floats]:
    quoted = ~np.isnan(panel.quotes) & (weights > 0)
    if (most := quoted.sum(axis=1).max()) < method.parameters:
        raise InputError(
            f"Too few maturities: {method.family.name} needs {method.parameters} quotes on a date; "
            f"no date has more than {most}."
        )
    decays = np.full((len(panel), len(method.family.decay_names)), np.nan)
    betas, anchor = np.full((len(panel), len(method.family.loadings)), np.nan), np.zeros(3)

    @lru_cache(maxsize=64)
    def solver(pattern: bytes) -> tuple[Any, float]:
        used = np.frombuffer(pattern, dtype=bool)
        mixing = method.mixing(panel.maturities[used], weights[used])
        return method.solver(panel.maturities[used], mixing), np.sum(mixing.sum(axis=1) ** 2)

    def fit(rows: Any) -> None:
        if (used := quoted[rows[0]]).sum() >= method.parameters:
            solve, size = solver(used.tobytes())
            quotes = panel.quotes[rows][:, used]
            decays[rows], betas[rows] = solve(quotes, anchor, float(size * stiffness**2))

    changes = np.flatnonzero((quoted[1:] != quoted[:-1]).any(axis=1)) + 1
    blocks = np.split(
        np.arange(len(panel)), np.union1d(changes, range(_BLOCK, len(panel), _BLOCK)).astype(int)
    )
    with ThreadPoolExecutor(1 if stiffness else threads) as pool:
        list(pool.map(fit, blocks))
    return decays, betas


@dataclass(frozen=True, eq=False, repr=False)
class StaticFits:
    """A family's fit to each date of a panel, as `fit_curves` returns it.

    ``fits[date]`` is that date's `StaticFit`, where a month stands for its last date.

    Attributes
    ----------
    panel
        The `YieldPanel` that was fitted.

    Examples
    --------
    >>> fits = dtsm.fit_curves(dtsm.sample_yields().between("1990"), decay=0.7308)
    >>> fits["1990-06"]
    <StaticFit: Nelson-Siegel, RMSE 6.48 bp>
    >>> fits.resid["10Y"].tail(3).round(3).tolist()
    [0.102, 0.021, 0.017]
    """

    panel: YieldPanel
    _method: Method
    _weights: Floats
    _decays: Floats
    _betas: Floats

    def _table(self, values: Any, names: list[str], note: str) -> pd.DataFrame:
        return labelled(pd.DataFrame(np.array(values), self.panel.dates, names), note)

    def _on(self, row: int) -> StaticFit:
        estimates = frozen(self._betas[row]), frozen(self._decays[row])
        data = self.panel.maturities, self.panel.quotes[row], self._weights
        return StaticFit(*estimates, self._method, *data)

    def __getitem__(self, date: DateLike) -> StaticFit:
        row = self.panel.row_of("date", date)
        if row not in self._fitted_rows:
            raise InputError(f"{day(self.panel.dates[row])} has too few quotes for a curve.")
        return self._on(row)

    @cached_property
    def _fitted_rows(self) -> Any:
        return np.flatnonzero(~np.isnan(self._betas[:, 0]))

    @property
    def skipped(self) -> pd.DatetimeIndex:
        """The dates that have too few quotes for a curve."""
        return self.panel.dates.delete(self._fitted_rows)

    @property
    def betas(self) -> pd.DataFrame:
        """The factors in percent, with one row for each date."""
        return self._table(self._betas, self._method.family.factor_names, "In percent.")

    @property
    def bse(self) -> pd.DataFrame:
        """The betas' standard errors in percent, with one row for each date."""
        errors = np.full(self._betas.shape, np.nan)
        errors[self._fitted_rows] = [self._on(row).bse for row in self._fitted_rows]
        return self._table(errors, self._method.family.factor_names, "Standard errors, in percent.")

    @property
    def decays(self) -> pd.DataFrame:
        """The decays per year, with one row for each date."""
        return self._table(self._decays, self._method.family.decay_names, "Per year.")

    @property
    def median_decay(self) -> float | tuple[float, ...]:
        """The median of the dates' decays, per year, to give a dynamic model as its `decay`.

        For a family with two decays it is the pair of one date, the nearest to both medians.
        """
        decays = self._decays[self._fitted_rows]
        if decays.shape[1] == 1:
            return float(np.median(decays))
        distances = np.abs(np.log(decays / np.median(decays, axis=0))).sum(axis=1)
        return tuple(decays[distances.argmin()].tolist())

    @property
    def median_loadings(self) -> pd.DataFrame:
        """The loadings at `median_decay`, with maturities as rows and factors as columns.

        :meta private:
        """
        family = self._method.family
        design = family.zero_loadings(np.atleast_1d(self.median_decay), self.panel.maturities)
        return pd.DataFrame(design, self.panel.maturities, family.factor_names)

    @cached_property
    def _fitted(self) -> Floats:
        family, years = self._method.family, self.panel.maturities
        pairs = zip(self._decays, self._betas, strict=True)
        return np.array([family.zero_loadings(decays, years) @ betas for decays, betas in pairs])

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted yields in percent, with dates as rows and maturities as columns."""
        return self.panel.table_of(self._fitted, "Fitted zero yields, in percent.")

    @property
    def resid(self) -> pd.DataFrame:
        """The quotes less `fittedvalues`, in percent."""
        return self.panel.table_of(
            self.panel.quotes - self._fitted, "Quote less fitted yield, in percent."
        )

    @property
    def rmse_bp(self) -> pd.Series:
        """Each date's root mean squared error, in basis points."""
        squares = self.resid.loc[:, self._weights > 0] ** 2
        rmse = (100 * squares.mean(axis=1) ** 0.5).rename("rmse_bp")
        return labelled(rmse, "In basis points.")

    def summary(self) -> Text:
        """Describe how the estimates and the quality of the fit vary across dates.

        Returns
        -------
        Text
            The extremes and quartiles of each, as a string that also shows as a table in a
            notebook, and has ``to_latex()``.
        """
        spread = pd.concat([self.betas, self.decays, self.rmse_bp], axis=1).quantile(
            [0, 0.25, 0.5, 0.75, 1]
        )
        rows = [(name, *(f"{each:.4f}" for each in spread[name])) for name in spread]
        heading = f"{self._method.family.title} curves on {self.panel.description()}"
        if len(self.skipped):
            heading += f"\nSkipped for too few quotes: {count(len(self.skipped), 'date')}"
        units = "Betas are in percent, decays per year, and the RMSE in basis points."
        return Text.of([heading, table(("", "Min", "25%", "Median", "75%", "Max"), rows), units])

    def __repr__(self) -> str:
        return f"<StaticFits: {self._method.family.title} on {self.panel.description()}>"
