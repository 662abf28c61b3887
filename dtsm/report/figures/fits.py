"""Figures of a fitted model."""

from collections.abc import Iterable
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from dtsm.components.measurements.moving_decay import LOG_DECAY
from dtsm.curves.convexity import weights
from dtsm.data.maturities import label
from dtsm.data.spacing import DateLike, day
from dtsm.models.fit import Fit, factor_loadings, has_factors
from dtsm.models.named import AFNS
from dtsm.report.figures import style
from dtsm.support.arrays import spread_over
from dtsm.support.checks import probability
from dtsm.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MATURITY = "Maturity (years)"


def has_adjustment(fit: Any) -> bool:
    """Whether a fit is of an arbitrage-free model."""
    return has_factors(fit) and isinstance(fit.model, AFNS)


def check_factors(fit: Any) -> None:
    """Refuse anything but a factor model's fit."""
    if not has_factors(fit):
        raise InputError(
            "This figure needs the fit of a factor model, such as dtsm.DNS().fit(panel); "
            f"got {type(fit).__name__}."
        )


def loadings(fit: Fit) -> "Figure":
    """How far each of the panel's yields moves when a factor rises by one.

    Under a lower bound or a time-varying decay, it is the rate of change on the last date.
    """
    check_factors(fit)
    figure, (ax,) = style.panels()
    entries = {}
    names, design = factor_loadings(fit)
    for i, (factor, loading) in enumerate(zip(names, design.T, strict=True)):
        (entries[factor],) = ax.plot(fit.panel.maturities, loading, "o", ms=2.5, **style.line(i))
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    ax.set_xlim(left=0)
    style.name(ax, x=_MATURITY, y="Loading (points of yield per point of factor)")
    style.legend(figure, entries)
    return figure


def factors(fit: Fit, level: float = 0.95) -> "Figure":
    """The smoothed factors, in bands that hold them with probability `level`.

    The bands take the parameters as known.
    """
    check_factors(fit)
    width, estimates = NormalDist().inv_cdf(0.5 + probability("level", level) / 2), fit.factors
    smoothed = estimates.smoothed
    figure, axes = style.panels(smoothed.shape[1], height=1.55)
    entries, units = {}, {LOG_DECAY: "Log of per year"} | dict.fromkeys(fit.model.series, "")
    for i, (ax, factor) in enumerate(zip(axes, smoothed.columns, strict=True)):
        path, half = smoothed[factor], width * np.sqrt(estimates.smoothed_cov[:, i, i].clip(0))
        (entries["Estimate"],) = ax.plot(path, color=style.BLUE, linewidth=0.9)
        entries[f"{100 * level:g}% band"] = ax.fill_between(
            path.index, path - half, path + half, color=style.BLUE, alpha=0.25, linewidth=0
        )
        style.dated(ax)
        style.name(ax, factor, y=units.get(factor, "Percent"))
    figure.align_ylabels()
    style.legend(figure, entries)
    return figure


def fitted(fit: Fit, dates: DateLike | Iterable[DateLike] | None = None) -> "Figure":
    """Fitted curves through the quotes: by default on five dates, and the worst fitted one."""
    check_factors(fit)
    panel, rmse = fit.panel, 100 * np.sqrt((fit.resid**2).mean(axis=1).to_numpy())
    worst = None
    if dates is None:
        worst = int(np.nanargmax(rmse))
        others: Any = np.setdiff1d(np.flatnonzero(~np.isnan(rmse)), [worst])
        rows = [*(spread_over(others, 5) if len(others) else []), worst]
    else:
        many: Any = dates if isinstance(dates, Iterable) and not isinstance(dates, str) else [dates]
        rows = [panel._row("date", each) for each in many]
    if not rows:
        raise InputError("dates is empty. Give at least one, such as ['2000-12'].")
    figure, axes = style.panels(len(rows), 3, 2.0 if len(rows) > 1 else 3.2)
    years, entries = panel.maturities, {}
    grid = np.linspace(years[0], years[-1], 200)
    for ax, row in zip(axes, rows, strict=True):
        date = panel.dates[row]
        (entries["Fitted"],) = ax.plot(grid, fit.curve(date).zero(grid), **style.line(0))
        (entries["Observed"],) = ax.plot(years, panel._values[row], "o", ms=2.8, color=style.INK)
        style.name(ax, day(date))
        if not np.isnan(rmse[row]):
            words = f"{'Worst' if row == worst else 'RMSE'} {rmse[row]:.1f} bp"
            ax.set_title(words, loc="right", y=1, pad=5, fontsize=style.SIZE - 1, color="#666666")
    style.name_all(figure, _MATURITY, "Yield (%)")
    style.legend(figure, entries)
    return figure


def adjustment(fit: Fit) -> "Figure":
    """What absence of arbitrage adds to an AFNS yield, −C(τ)/τ, by the factor whose risk it is.

    With correlated factors, the covariances make one more term. A lower bound's part is left out.
    """
    check_factors(fit)
    if not has_adjustment(fit):
        raise InputError(f"Only an AFNS fit has a yield adjustment; got a fit of {fit.model!r}.")
    curve = fit._afns().adjustment
    years = np.linspace(0, fit.panel.maturities[-1], 200)
    cov = curve._volatility @ curve._volatility.T
    terms = -100 * weights(curve._family, curve._decays, years) * cov
    own, total = terms.diagonal(axis1=1, axis2=2), terms.sum(axis=(1, 2))
    parts = dict(zip(curve._family.factor_names, own.T, strict=True))
    if np.triu(cov, 1).any():
        parts["covariances"] = total - own.sum(axis=1)
    figure, (ax,) = style.panels()
    entries = {
        key: ax.plot(years, part, **style.line(i))[0] for i, (key, part) in enumerate(parts.items())
    }
    (entries["total"],) = ax.plot(years, total, color=style.INK, linewidth=1.8)
    ax.margins(x=0)
    style.name(ax, x=_MATURITY, y="Yield adjustment (basis points)")
    style.legend(figure, entries)
    return figure


def shadow_rate(fit: Fit, level: float = 0.95) -> "Figure":
    """The filtered shadow rate, with its lower bound and the shortest yield.

    The band holds it with probability `level`, if the model and its parameters are right.
    """
    check_factors(fit)
    width = NormalDist().inv_cdf(0.5 + probability("level", level) / 2)
    rate, afns, shortest = fit.shadow_rate, fit._afns(), fit.panel.frame.iloc[:, 0]
    half = width * afns.shadow_rate_error(fit.factors.filtered_cov)
    figure, (ax,) = style.panels()
    entries = {
        "Shadow rate": ax.plot(rate, **style.line(0))[0],
        f"{100 * level:g}% band": ax.fill_between(
            rate.index, rate - half, rate + half, color=style.BLUE, alpha=0.25, linewidth=0
        ),
        f"{label(fit.panel.maturities[0])} yield": ax.plot(shortest, color=style.INK, lw=0.7)[0],
        "Lower bound": ax.step(rate.index, afns.bounds, where="post", **style.line(1))[0],
    }
    style.dated(ax)
    style.name(ax, y="Percent")
    style.legend(figure, entries)
    return figure
