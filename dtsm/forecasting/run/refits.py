"""One estimate and the forecasts made from it: the unit of a backtest's work."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from dtsm.data.maturities import SAME, to_years_array
from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.models.fit import Fit
from dtsm.models.forecast import Forecast
from dtsm.support.arrays import Floats
from dtsm.support.errors import DtsmError, EstimationError, quietly

CONVERGED, UNCONVERGED, FAILED = "converged", "unconverged", "failed"
MEAN, STD, DEGREES = range(3)
"""The layers of an array of forecasts. The last is Student's degrees of freedom; inf is normal."""


class Refit(NamedTuple):
    """`forecasts` is 3 by the spell's origins by horizons by maturities, and NaN if it failed."""

    spell: range
    status: str
    message: str
    params: dict[str, float]
    forecasts: Floats


class Outcome(NamedTuple):
    """What a result keeps of a refit beside its forecasts; `origin` is a row of the panel."""

    model: str
    origin: int
    status: str
    message: str
    params: dict[str, float]


def blank_forecasts(origins: int, plan: Plan, panel: YieldPanel) -> Floats:
    """An array of forecasts with none made."""
    forecasts = np.full((3, origins, len(plan.horizons), len(panel.maturities)), np.nan)
    forecasts[DEGREES] = np.inf
    return forecasts


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """A context in which linear algebra gives the same sums on any worker, and crowds none."""
    return _thread_pools().limit(limits=1)


def run_block(panel: YieldPanel, model: Any, plan: Plan, spells: list[range]) -> list[Refit]:
    """Several refits of one model. Each is a function of its own dates alone."""
    with one_thread(), quietly():
        return [_refit(panel, model, plan, spell) for spell in spells]


def _refit(panel: YieldPanel, model: Any, plan: Plan, spell: range) -> Refit:
    forecasts = blank_forecasts(len(spell), plan, panel)
    try:
        fit = model.fit(panel._part(slice(plan.window_start(spell[0]), spell[0] + 1)))
        status = CONVERGED if getattr(fit, "converged", True) else UNCONVERGED
        params = _parameters(fit)
        for i, origin in enumerate(spell):
            if i:
                fit = appended(fit, panel._part(slice(origin, origin + 1)))
            forecasts[:, i] = layers_of(fit, plan.horizons, panel.maturities)
    except Exception as error:  # a user's model may raise anything
        own = isinstance(error, DtsmError)
        message = str(error) if own else f"{type(error).__name__}: {error}"
        return Refit(spell, FAILED, message, {}, blank_forecasts(len(spell), plan, panel))
    message = "The optimiser stopped short of a maximum." if status == UNCONVERGED else ""
    return Refit(spell, status, message, params, forecasts)


def appended(fit: Any, row: YieldPanel) -> Any:
    """Any model's fit, carried through later dates."""
    if not hasattr(fit, "append"):
        raise EstimationError(
            f"{type(fit).__name__} has no append(rows) to carry it between refits. Use refit=1."
        )
    return fit.append(row)


def _parameters(fit: Any) -> dict[str, float]:
    if isinstance(fit, Fit):
        return fit._estimates()
    params = getattr(fit, "params", None)
    if isinstance(params, pd.Series) and params.dtype.kind in "fiu":
        return dict(zip(map(str, params.index), params.tolist(), strict=True))
    return {}


def layers_of(fit: Any, horizons: Sequence[int], years: Floats) -> Floats:
    """Any fit's forecasts at ascending horizons: 3 by horizons by maturities.

    The fit may give a `Forecast`, anything with a mean and a std, or a bare table.
    """
    forecast, rows = fit.forecast(horizons[-1]), np.array(horizons) - 1
    out = np.full((3, len(rows), len(years)), np.nan)
    out[DEGREES] = np.inf
    if isinstance(forecast, pd.DataFrame | np.ndarray):
        layers: list[Any] = [forecast]
    elif isinstance(forecast, Forecast) and np.array_equal(forecast._years, years):
        layers = [
            forecast._mean,
            forecast._std,
            np.broadcast_to(forecast._degrees, forecast._mean.shape),
        ]
    else:
        layers = [forecast.mean, getattr(forecast, "std", None)]
    for layer, table in enumerate(layers):
        if table is not None:
            out[layer] = _aligned(table, horizons[-1], years)[rows]
    if np.isinf(out[:DEGREES]).any() or np.isnan(out[MEAN]).all():
        raise EstimationError("The forecast is not finite.")
    if (out[STD] < 0).any():
        raise EstimationError("The forecast's std is negative.")
    return out


def _aligned(table: Any, horizon: int, years: Floats) -> Floats:
    """A table's values, with its columns in the panel's order."""
    values = np.asarray(table, dtype=float)
    if values.shape != (horizon, len(years)):
        raise EstimationError(
            f"forecast({horizon}) must give {horizon} rows and {len(years)} columns, one for "
            f"each horizon and maturity; got shape {values.shape}."
        )
    if not isinstance(table, pd.DataFrame) or isinstance(table.columns, pd.RangeIndex):
        return values
    given = to_years_array(table.columns.to_numpy())
    if np.abs(np.sort(given) - years).max() > SAME:
        raise EstimationError(f"The forecast's columns are not the panel's: {list(table.columns)}.")
    return values[:, given.argsort()]
