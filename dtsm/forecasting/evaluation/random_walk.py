"""The yardstick: no change."""

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.run.refits import MEAN, STD, blank_forecasts
from dtsm.support.arrays import Floats

RANDOM_WALK = "random-walk"


def random_walk(panel: YieldPanel, plan: Plan) -> Floats:
    """Forecasts from every origin; none where the origin's quote is missing.

    The variance at horizon h is h times the mean squared one-period change in the window.
    """
    values, origins = panel._values, np.array(plan.origins)
    squares = np.diff(values, axis=0, prepend=np.nan) ** 2
    totals, counts = np.nancumsum(squares, axis=0), np.cumsum(~np.isnan(squares), axis=0)
    starts = [plan.window_start(origin) for origin in origins]
    with np.errstate(invalid="ignore"):
        variances = (totals[origins] - totals[starts]) / (counts[origins] - counts[starts])
    variances[np.isnan(values[origins])] = np.nan
    forecasts = blank_forecasts(len(origins), plan, panel)
    forecasts[MEAN] = values[origins, None]
    forecasts[STD] = np.sqrt(variances[:, None] * np.array(plan.horizons)[:, None])
    return forecasts
