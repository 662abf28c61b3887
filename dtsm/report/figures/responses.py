"""The figure of a fit's impulse responses."""

from typing import TYPE_CHECKING

from dtsm.data.maturities import label
from dtsm.models.fit import Fit
from dtsm.report.figures import style
from dtsm.report.figures.fits import check_factors
from dtsm.support.arrays import spread_over

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def impulse_responses(
    fit: Fit, horizon: int = 60, of: str = "factors", level: float | None = 0.9
) -> "Figure":
    """``fit.impulse_response``: one column a shock, and one row a factor or one of four yields.

    The bands are those of ``fit.impulse_response_interval``. With ``level=None`` there are none.
    """
    check_factors(fit)
    responses = fit.impulse_response(horizon, of=of)
    band = None if level is None else fit.impulse_response_interval(horizon, of=of, level=level)
    shocks, shown = responses.index.unique("shock"), responses.columns
    if of == "yields":
        shown = spread_over(shown, 4)
    figure, axes = style.panels(len(shown) * len(shocks), len(shocks), 6 / max(len(shocks), 4))
    entries = {}
    for i, ax in enumerate(axes):
        row, column = divmod(i, len(shocks))
        own, shock = shown[row], shocks[column]
        path = responses.loc[shock, own]
        (entries["Response"],) = ax.plot(path, **style.line(0))
        if band is not None and level is not None:
            lower, upper = (each.loc[shock, own] for each in band)
            entries[f"{100 * level:g}% band"] = ax.fill_between(
                path.index, lower, upper, color=style.BLUE, alpha=0.25, linewidth=0
            )
        if column:
            ax.sharey(axes[i - column])
        ax.axhline(0, color=style.GREY, linewidth=0.6)
        ax.margins(x=0)
        ax.tick_params(labelleft=not column, labelbottom=row == len(shown) - 1)
        name = label(own) if of == "yields" else style.short(own, 14)
        style.name(ax, "" if row else style.short(shock, 14), y="" if column else name)
    figure.align_ylabels()
    style.name_all(figure, "Periods after a shock of one standard deviation, named at the top")
    style.legend(figure, entries)
    return figure
