"""The yardstick: no change."""

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.prediction.distributions.mixture import Mixture


def random_walk(panel: YieldPanel, plan: Plan) -> Mixture:
    """Origins by horizons by maturities; none where the origin's quote is missing.

    The variance at horizon h is h times the mean squared one-period change in the window.
    """
    values, origins = panel.quotes, np.array(plan.origins)
    squares = np.diff(values, axis=0, prepend=np.nan) ** 2
    totals, counts = np.nancumsum(squares, axis=0), np.cumsum(~np.isnan(squares), axis=0)
    starts = [plan.window_start(origin) for origin in origins]
    with np.errstate(invalid="ignore"):
        variances = (totals[origins] - totals[starts]) / (counts[origins] - counts[starts])
    variances[np.isnan(values[origins])] = np.nan
    std = np.sqrt(variances[:, None] * np.array(plan.horizons)[:, None])
    return Mixture.single(np.broadcast_to(values[origins, None], std.shape), std)
