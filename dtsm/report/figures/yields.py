"""Figures of a history of yields, and of fits beside it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel, as_panel
from dtsm.report.figures import style
from dtsm.report.figures.canvas import Ax, Canvas, blank, is_narrow, users_axes
from dtsm.report.subjects import PanelFits, panel_and_histories
from dtsm.support.arrays import Floats, spread_over
from dtsm.support.errors import InputError
from dtsm.support.maturities import Maturities, label, usual

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def chosen(panel: YieldPanel, maturities: Maturities | None, most: int = 4) -> Floats:
    """A user's maturities, or else a few of those that are quoted."""
    if maturities is not None:
        return panel.select(maturities).maturities
    return usual(panel.maturities[~np.isnan(panel.quotes).all(axis=0)], most)


def surface(panel: YieldPanel, *, ax: Ax = None) -> "Figure":
    """Yields over dates and maturities, from at most 300 evenly spaced dates.

    A curve is joined across a missing maturity. A date without quotes leaves a gap.

    Parameters
    ----------
    panel
        The yields.
    ax
        Where to draw. Axes with ``projection="3d"`` get the surface, and others a colour map.

    Returns
    -------
    Figure

    Examples
    --------
    >>> dtsm.plot.surface(dtsm.sample_yields()).savefig("surface.png")
    """
    frame = as_panel(panel).frame.dropna(axis=1, how="all")
    if min(frame.shape) < 2:
        raise InputError(
            f"A surface needs two dates and two quoted maturities; got {len(frame)} and "
            f"{frame.shape[1]}."
        )
    frame = frame.iloc[spread_over(np.arange(len(frame)), 300)]
    frame = frame.interpolate("index", axis=1, limit_area="inside")
    if is_narrow() or (ax is not None and users_axes(ax)[0].name != "3d"):
        return _colour_map(frame, Canvas(ax=ax))
    if ax is None:
        figure = blank(4.1)
        figure.set_layout_engine("none")
        ax = figure.add_axes((0, -0.27, 0.91, 1.6), projection="3d", facecolor="none")
    canvas = Canvas(ax=ax)
    _in_perspective(frame, canvas.axes[0])
    return canvas.finished()


def _in_perspective(frame: pd.DataFrame, ax: Any) -> None:
    from matplotlib.dates import date2num

    years, days = np.meshgrid(frame.columns.to_numpy(), date2num(frame.index.to_numpy()))
    look = {"cmap": "viridis", "linewidth": 0, "antialiased": False, "rasterized": True}
    ax.plot_surface(days, years, frame.to_numpy(), rstride=1, cstride=1, **look)
    ax.view_init(elev=24, azim=-68)
    ax.set_box_aspect((2.3, 1.1, 0.8), zoom=0.92)
    style.dated(ax)
    ax.tick_params(labelsize=style.SIZE - 0.5, labelcolor=style.INK, pad=1)
    for axis, words in {ax.xaxis: "Date", ax.yaxis: style.MATURITY, ax.zaxis: style.YIELD}.items():
        axis.set_label_text(words, fontsize=style.SIZE, color=style.INK)
        axis.set_pane_color("white")
        # matplotlib has no public way to style the grid of one set of 3D axes.
        axis._axinfo["grid"].update(color=style.FAINT, linewidth=0.6)  # noqa: SLF001
        axis.line.set_color(style.GREY)
    ax.xaxis.labelpad = 12


def _colour_map(frame: pd.DataFrame, canvas: Canvas) -> "Figure":
    (ax,), years = canvas.axes, frame.columns.to_numpy()
    mesh = ax.pcolormesh(frame.index, years, frame.to_numpy().T, cmap="viridis", rasterized=True)
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_label(style.YIELD, size=style.SIZE)
    bar.ax.tick_params(labelsize=style.SIZE - 0.5)
    ax.set_ylim(years[0], years[-1])
    style.dated(ax, 5)
    style.name(ax, y=style.MATURITY)
    return canvas.finished()


def yields(
    subject: YieldPanel | PanelFits, maturities: Maturities | None = None, *, ax: Ax = None
) -> "Figure":
    """Some maturities' yields through time, alone or under their fitted values.

    Parameters
    ----------
    subject
        A panel, whose maturities share one plot. Or a fit, the result of `fit_curves` or a dict of
        those, with a plot for each maturity.
    maturities
        By default four, from the shortest to the longest.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> dtsm.plot.yields(dtsm.sample_yields(), ["3M", "10Y"]).savefig("yields.png")
    """
    panel, fits = panel_and_histories(subject)
    shown, frame, entries = chosen(panel, maturities), panel.frame, {}
    canvas = Canvas(len(shown), height=1.55, ax=ax) if fits else Canvas(ax=ax)
    for i, years in enumerate(shown):
        if not fits:
            entries[label(years)] = style.trace(canvas.axes[0], frame[years], **style.line(i, 0.9))
            continue
        entries["Observed"] = style.trace(
            canvas.axes[i], frame[years], color=style.INK, linewidth=0.9
        )
        for n, (name, fit) in enumerate(fits.items()):
            if years in fit.fitted:
                entries[name] = style.trace(canvas.axes[i], fit.fitted[years], **style.line(n, 0.9))
        style.name(canvas.axes[i], label(years))
    for each in canvas.axes:
        style.dated(each)
    canvas.name(y=style.YIELD)
    return canvas.finished(entries)


def mean_curve(subject: YieldPanel | PanelFits, *, ax: Ax = None) -> "Figure":
    """The mean, median and quartiles of each maturity's quotes, and any fit's mean curve.

    Parameters
    ----------
    subject
        A panel, a fit, the result of `fit_curves`, or a dict of fits. A fit's mean at a maturity is
        over the dates on which that maturity is quoted.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
    >>> dtsm.plot.mean_curve(fit).savefig("mean.png")

    References
    ----------
    Diebold and Li (2006).
    """
    panel, fits = panel_and_histories(subject)
    if any(not fit.panel.dates.equals(panel.dates) for fit in fits.values()):
        raise InputError("The fits have different dates, and so different means. Draw each alone.")
    canvas, frame = Canvas(ax=ax), panel.frame.dropna(axis=1, how="all")
    (own,), (lower, median, upper) = canvas.axes, frame.quantile([0.25, 0.5, 0.75]).to_numpy()
    entries = {
        "Mean": own.plot(frame.mean(), "o", ms=2.8, color=style.INK, zorder=3)[0],
        "Median": own.plot(frame.columns, median, color=style.GREY, linewidth=1, linestyle="--")[0],
        "Quartiles": own.fill_between(frame.columns, lower, upper, color=style.GREY, **style.BAND),
    }
    for n, (name, fit) in enumerate(fits.items()):
        means = fit.fitted.where(fit.resid.notna()).mean().dropna()
        (entries[f"{name}, mean"],) = own.plot(means, **style.line(n))
    style.name(own, x=style.MATURITY, y=style.YIELD)
    return canvas.finished(entries)
