"""One-period forecast errors, each over the standard deviation of its forecast."""

from collections.abc import Sequence

import numpy as np

from dtsm.components.dynamics.initial import DIFFUSE_VARIANCE
from dtsm.data.panel import YieldPanel
from dtsm.prediction.adjustments.second_stage import FEWEST_CHANGES
from dtsm.prediction.forecaster import Forecaster
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats
from dtsm.support.threads import one_thread

NOTE = "Quotes less one-period forecasts, in standard deviations."


def innovations(forecaster: Forecaster, panel: YieldPanel) -> Floats:
    """Every date's, by maturity; NaN where there is nothing to forecast from."""
    structure = forecaster.structure
    # The filter's own errors would use a series' figures before they are published.
    late = any(panel.series_named(name).lag for name in structure.parts.series)
    if forecaster.second_stage.adjustments or late or not structure.yields.linear:
        return _by_forecasts(forecaster, panel)
    return _by_filter(forecaster)


def _by_filter(forecaster: Forecaster) -> Floats:
    """A linear filter has them all after one pass."""
    estimate, likelihood = forecaster.estimate, forecaster.likelihood
    means, covs = estimate.estimator.predicted(likelihood, estimate.values)
    process = Process.of(forecaster.yield_system, means[-1], covs[-1])
    expected, deviations = process.observed(means, covs)
    walks = forecaster.structure.dynamics.walks
    unknown = covs[:, :walks, :walks].trace(axis1=1, axis2=2) > 1e-3 * DIFFUSE_VARIANCE
    return np.where(unknown[:, None], np.nan, (likelihood.quotes - expected) / deviations)


def _by_forecasts(forecaster: Forecaster, panel: YieldPanel) -> Floats:
    """A forecast is made anew from each date, once there is enough to make one from."""
    counts = np.count_nonzero(~np.isnan(panel.quotes), axis=1)
    full = counts >= len(forecaster.structure.yields.betas)
    known = np.flatnonzero(full if full.any() else counts)
    warm_up = FEWEST_CHANGES if forecaster.second_stage.adjustments else 0
    first = known[: warm_up + 1][-1] + 1
    table = np.full(panel.quotes.shape, np.nan)
    with one_thread():
        table[first:] = surprises(forecaster, panel, range(first, len(panel)))
    return table


def surprises(
    forecaster: Forecaster, panel: YieldPanel, rows: Sequence[int], before: Forecaster | None = None
) -> Floats:
    """The innovations of some rows. A forecaster from `before` the first spares a filter."""
    table = np.empty((len(rows), len(panel.maturities)))
    for i, row in enumerate(rows):
        if before is None or before.likelihood.dates != row:
            before = forecaster.on(panel.known_on(row - 1))
        expected = before.predictive.marginals(1, []).quotes
        table[i] = (panel.quotes[row] - expected.mean[0]) / expected.std[0].clip(1e-12)
    return table
