"""The fan chart."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel, as_panel
from dtsm.report.figures import style
from dtsm.report.figures.canvas import Ax, Canvas
from dtsm.results.forecast import Forecast
from dtsm.support.errors import InputError
from dtsm.support.maturities import SAME, Maturities, label, position, usual
from dtsm.support.text import day

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BANDS = {0.95: "#d6e7f2", 0.8: "#a8cce3", 0.5: "#6fadd2"}
_CENTRE: dict[str, Any] = {"color": "#003a5d", "linewidth": 1.3}


def fan(
    forecast: Forecast,
    history: YieldPanel | None = None,
    maturities: Maturities | None = None,
    *,
    ax: Ax = None,
) -> "Figure":
    """A forecast's mean and its 50%, 80% and 95% intervals by date, with a plot for each maturity.

    A skewed forecast, as near a lower bound, also shows its median.

    Parameters
    ----------
    forecast
        From ``fit.forecast``.
    history
        Adds the quotes that led up to the origin, and any that followed it.
    maturities
        By default four, from the shortest to the longest.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> panel = dtsm.sample_yields()
    >>> forecast = dtsm.recommended_model().fit(panel).forecast(12)
    >>> dtsm.plot.fan(forecast, panel, ["3M", "10Y"]).savefig("fan.png")
    """
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"fan takes a forecast, such as fit.forecast(12); got {type(forecast).__name__}."
        )
    mean, bands = forecast.mean, {level: forecast.interval(level) for level in _BANDS}
    years, dates, rows = mean.columns.to_numpy(), forecast.dates, mean.index
    if maturities is None:
        made = years[mean.notna().any().to_numpy()]
        shown = usual(made if len(made) else years, 4).tolist()
    else:
        shown = [years[position(years, each)] for each in np.array(maturities, object).ravel()]
    if not shown:
        raise InputError("maturities is empty. Give at least one, such as ['10Y'].")
    median = forecast.quantile(0.5)
    skewed = ((mean - median).abs() > 0.1 * forecast.std)[shown].any(axis=None)
    if len(dates) == 1:  # a lone horizon has no width, so it is drawn as a bar
        half = 0.3 * (dates[0] - forecast.origin)
        dates, rows = pd.DatetimeIndex([dates[0] - half, dates[0] + half]), [1, 1]
    history = None if history is None else _around(as_panel(history), forecast.origin, len(mean))
    canvas, entries = Canvas(len(shown), 2, 2.1 if len(shown) > 2 else 2.7, sharey=True, ax=ax), {}
    for own, maturity in zip(canvas.axes, shown, strict=True):
        if history is not None and np.abs(history.maturities - maturity).min() <= SAME:
            past = history.select(maturity).frame.iloc[:, 0]
            entries["Observed"] = style.trace(own, past, color=style.INK, linewidth=1.1)
        (entries["Mean"],) = own.plot(dates, mean.loc[rows, maturity], **_CENTRE)
        if skewed:
            (entries["Median"],) = own.plot(dates, median.loc[rows, maturity], "--", **_CENTRE)
        for level, (lower, upper) in bands.items():
            edges = lower.loc[rows, maturity], upper.loc[rows, maturity]
            entries[f"{level:.0%}"] = own.fill_between(dates, *edges, color=_BANDS[level], lw=0)
        own.axvline(forecast.origin, color=style.GREY, linewidth=0.6, linestyle=":")
        if own is not canvas.axes[0] and not own.get_shared_x_axes().get_siblings(own)[1:]:
            own.sharex(canvas.axes[0])
        style.dated(own, 6)
        style.name(own, label(maturity))
    canvas.name(f"Forecast from {day(forecast.origin)}", style.YIELD)
    return canvas.finished(entries)


def _around(panel: YieldPanel, origin: pd.Timestamp, horizon: int) -> YieldPanel:
    row = panel.row_of("The forecast's origin", origin)
    return panel.section(slice(max(row - max(12, 2 * horizon), 0), row + horizon + 1))
