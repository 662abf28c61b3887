"""The figure of a fit's impulse responses."""

from typing import TYPE_CHECKING, Literal

from dtsm.report.figures import style
from dtsm.report.figures.arbitrage_free import check_factors
from dtsm.report.figures.canvas import Ax, Canvas, share_y
from dtsm.results.fit import Fit
from dtsm.support.arrays import spread_over
from dtsm.support.maturities import label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def impulse_responses(
    fit: Fit,
    horizon: int = 60,
    of: Literal["factors", "yields"] = "factors",
    level: float | None = 0.9,
    *,
    ax: Ax = None,
) -> "Figure":
    """``fit.impulse_response``, with a column for each shock.

    Parameters
    ----------
    fit
        A dynamic fit.
    horizon
        The last one, in periods.
    of
        "factors" gives a row for each factor and series, and "yields" for each of four yields.
    level
        Of the bands from ``fit.impulse_response_interval``; None leaves them out.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> fit = dtsm.DNS("correlated", "two-step").fit(dtsm.sample_yields())
    >>> dtsm.plot.impulse_responses(fit, 24, level=None).savefig("responses.png")
    """
    check_factors(fit)
    responses = fit.impulse_response(horizon, of=of)
    band = None if level is None else fit.impulse_response_interval(horizon, of=of, level=level)
    shocks, shown = responses.index.unique("shock"), responses.columns
    if of == "yields":
        shown = spread_over(shown, 4)
    canvas = Canvas(len(shown) * len(shocks), len(shocks), 6 / max(len(shocks), 4), ax=ax)
    entries = {}
    for i, cell in enumerate(canvas.axes):
        row, column = divmod(i, len(shocks))
        own, shock = shown[row], shocks[column]
        path = responses[own].loc[shock]
        (entries["Response"],) = cell.plot(path, **style.line(0))
        if band is not None and level is not None:
            lower, upper = (each[own].loc[shock] for each in band)
            entries[f"{100 * level:g}% band"] = cell.fill_between(
                path.index, lower, upper, color=style.BLUE, **style.BAND
            )
        if column:
            share_y(cell, canvas.axes[i - column])
        cell.axhline(0, color=style.GREY, linewidth=0.6)
        cell.margins(x=0)
        cell.tick_params(labelleft=not column, labelbottom=row == len(shown) - 1)
        name = label(own) if of == "yields" else style.short(own, 14)
        style.name(cell, "" if row else style.short(shock, 14), y="" if column else name)
    canvas.figure.align_ylabels(canvas.axes)
    periods = f"{fit.panel.spacing.period.capitalize()}s"
    unit = "Percentage points" if of == "yields" else "Response, in the state's own unit"
    canvas.name(f"{periods} after a shock of one standard deviation, named at the top", unit)
    return canvas.finished(entries)
