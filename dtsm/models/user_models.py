"""What may enter a race or a combination, and a user's fit adapted to dtsm's own interface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.appending import appended
from dtsm.data.panel import YieldPanel
from dtsm.models.peers import peers_argument
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.results.base import BaseFit, among_quoted, record_beside
from dtsm.results.forecast import Forecast
from dtsm.support.arrays import Floats
from dtsm.support.classes import overridden_after
from dtsm.support.errors import EstimationError, InputError, ModelWarning, warn
from dtsm.support.maturities import SAME, to_years_array

RANDOM_WALK = "random-walk"


def check_models(models: Any) -> None:
    """Refuse anything but names with models."""
    if not isinstance(models, Mapping):
        raise InputError(
            f"models must be a dict of names and models, such as {{'dns': dtsm.DNS()}}; "
            f"got {models!r}."
        )
    for name, model in models.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A model's name must be text; got {name!r}.")
        if name == RANDOM_WALK:
            raise InputError(f"The name {name!r} is taken: the random walk is always in the race.")
        if isinstance(model, type):
            raise InputError(f"Model {name!r} is a class. Give an instance: {model.__name__}().")
        if not callable(getattr(model, "fit", None)):
            raise InputError(f"Model {name!r} has no fit(panel) method; got {model!r}.")


def fitted(
    model: Any, panel: YieldPanel, before: BaseFit | None = None, peers: Sequence[YieldPanel] = ()
) -> BaseFit:
    """Any model's fit on a panel. One that can will start its search from the fit `before`, and
    one that takes `peers` gets them. They must end by the panel's last date."""
    given = peers_argument(model, peers)
    if before is not None and _starts_warm(type(model)):
        fit = model.fit_from_warm_start(before, panel, **given)
    else:
        fit = model.fit(panel, **given)
    if isinstance(fit, BaseFit) and np.array_equal(fit.panel.maturities, panel.maturities):
        return fit
    return UserFit(fit, panel)


def _starts_warm(kind: type) -> bool:
    """Whether it is one of dtsm's models, or a subclass that has no `fit` of its own."""
    method = "fit_from_warm_start"
    return hasattr(kind, method) and not overridden_after(kind, "fit", method)


@dataclass(frozen=True, eq=False)
class UserFit(BaseFit):
    """Anything with ``forecast(horizon)``. The rest is used if it is there."""

    _fit: Any
    panel: YieldPanel

    @property
    def original(self) -> Any:
        return self._fit

    @property
    def converged(self) -> bool:
        return bool(getattr(self._fit, "converged", True))

    @property
    def appendable(self) -> bool:
        return hasattr(self._fit, "append")

    def _append(self, rows: YieldPanel, correct: bool) -> "UserFit":
        if not self.appendable:
            raise EstimationError(f"{type(self._fit).__name__} has no append(rows). Fit it anew.")
        if correct and not {"replace", "kwargs"} & signature(self._fit.append).parameters.keys():
            raise InputError(f"{type(self._fit).__name__}.append takes no replace. Fit it anew.")
        longer = self._fit.append(rows, replace=True) if correct else self._fit.append(rows)
        return UserFit(longer, appended(self.panel, rows, correct).panel)

    def all_params(self) -> dict[str, float]:
        params = getattr(self._fit, "params", None)
        if isinstance(params, pd.Series) and params.dtype.kind in "fiu":
            return dict(zip(map(str, params.index), params.tolist(), strict=True))
        return {}

    def marginals(self, horizon: int, years: Floats | None = None) -> Mixture:
        return among_quoted(self._own_marginals(horizon), self.panel, years)

    def _own_marginals(self, horizon: int) -> Mixture:
        """From a `Forecast`, from anything with a mean and a std, or from a bare table."""
        forecast, years = self._fit.forecast(horizon), self.panel.maturities
        if isinstance(forecast, pd.DataFrame | np.ndarray):
            return Mixture.single(_aligned(forecast, horizon, years), np.nan)
        mean, std = _aligned(forecast.mean, horizon, years), getattr(forecast, "std", None)
        if isinstance(forecast, Forecast):
            return forecast.marginals
        return Mixture.single(mean, np.nan if std is None else _aligned(std, horizon, years))

    def record(self) -> dict[str, Any]:
        if not isinstance(behind := getattr(self._fit, "underlying_dtsm_fit", None), BaseFit):
            raise InputError("It cannot be saved, so neither can the whole.")
        if behind is not self._fit:
            warn(ModelWarning(f"Of a {type(self._fit).__name__}, only {behind!r} is saved."))
        return record_beside(behind, self.panel)


def _aligned(table: Any, horizon: int, years: Floats) -> Floats:
    """A table's values, in the order of the horizons and of the panel's maturities.

    Labels are read wherever there are any. Columns numbered from 0 have none, and nor have those
    numbered from 1, which can match the panel's maturities only in their own order.
    """
    values = np.asarray(table, dtype=float)
    if values.shape != (horizon, len(years)):
        raise EstimationError(
            f"forecast({horizon}) must give {horizon} rows and {len(years)} columns, one for "
            f"each horizon and maturity; got shape {values.shape}."
        )
    if not isinstance(table, pd.DataFrame):
        return values
    if set(table.index) == set(range(1, horizon + 1)):
        values = values[table.index.argsort()]
    columns, from_zero = table.columns, pd.RangeIndex(len(years))
    from_one = isinstance(columns, pd.RangeIndex) and columns.equals(from_zero + 1)
    if columns.equals(from_zero) or from_one:
        return values
    given = to_years_array(table.columns.to_numpy())
    if np.abs(np.sort(given) - years).max() > SAME:
        raise EstimationError(f"The forecast's columns are not the panel's: {list(table.columns)}.")
    return values[:, given.argsort()]


def checked_marginals(fit: BaseFit, horizon: int) -> Mixture:
    """A fit's forecast, unless it is no forecast at all."""
    marginals = fit.marginals(horizon)
    means, stds = marginals.means, marginals.stds
    if np.isinf(means).any() or np.isinf(stds).any() or np.isnan(means).all():
        raise EstimationError("The forecast is not finite.")
    if (stds < 0).any():
        raise EstimationError("The forecast's std is negative.")
    return marginals
