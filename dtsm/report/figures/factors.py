"""Figures of the factors, from a dynamic model or from static fits."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from dtsm.components.measurements.moving_decay import LOG_DECAY
from dtsm.curves.bonds.result import BondFit
from dtsm.curves.curve import Curve, FactorCurve
from dtsm.curves.static.history import StaticFits
from dtsm.curves.static.single import StaticFit
from dtsm.data.panel import YieldPanel
from dtsm.estimation.regression import regress
from dtsm.report import subjects
from dtsm.report.figures import style
from dtsm.report.figures.canvas import Ax, Canvas
from dtsm.report.figures.curves import HasCurve, curve_and_span
from dtsm.report.figures.yields import chosen
from dtsm.report.subjects import FactorHistory, PanelFit, PanelFits, histories
from dtsm.results.fit import has_factors
from dtsm.support.arrays import Floats
from dtsm.support.checks import one_of, probability, whole_number
from dtsm.support.errors import InputError
from dtsm.support.maturities import Maturities, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SeriesKind: TypeAlias = Literal["yields", "factors", "shocks", "residuals", "innovations"]


def loadings(fit: HasCurve | StaticFits, *, ax: Ax = None) -> "Figure":
    """How far each yield moves when a factor rises by one.

    Under a lower bound or a time-varying decay, it is the rate of change on the last date.

    Parameters
    ----------
    fit
        A dynamic fit, a static or bond fit of a family, or a curve from ``Curve.from_betas``. The
        result of `fit_curves` is shown at its median decay.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> dtsm.plot.loadings(dtsm.Curve.from_betas([5, -1, 1], 0.7308)).savefig("loadings.png")
    """
    continuous = isinstance(fit, Curve | StaticFit | BondFit)
    table = _of_curve(fit) if continuous else FactorHistory.of(fit).loadings
    canvas = Canvas(ax=ax)
    dots = {"marker": "" if continuous else "o", "markersize": 2.5}
    (own,) = canvas.axes
    entries = {
        name: own.plot(table[name], **style.line(i), **dots)[0] for i, name in enumerate(table)
    }
    own.axhline(0, color=style.GREY, linewidth=0.6)
    own.set_xlim(left=0)
    style.name(own, x=style.MATURITY, y="Loading (points of yield per point of factor)")
    return canvas.finished(entries)


def _of_curve(subject: Any) -> pd.DataFrame:
    curve, span = curve_and_span(subject)
    if not isinstance(curve, FactorCurve):
        raise InputError(f"Only a family's curve has loadings; got {subject!r}.")
    years = np.linspace(0, span[1] if span else 10, 200)
    return curve.loadings(years)


def factors(fit: PanelFits, level: float = 0.95, *, ax: Ax = None) -> "Figure":
    """The factors through time, with a plot for each. A dynamic model's are smoothed.

    Parameters
    ----------
    fit
        A fit, the result of `fit_curves`, or a dict of those to overlay.
    level
        The probability of the band around a single dynamic fit, which takes its parameters as
        known.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> panel = dtsm.sample_yields().between("1981-03")
    >>> fits = {"DNS": dtsm.DNS().fit(panel), "AFNS": dtsm.AFNS().fit(panel)}
    >>> len(dtsm.plot.factors(fits).axes)
    3
    """
    width = NormalDist().inv_cdf(0.5 + probability("level", level) / 2)
    fits = histories(fit)
    names = list(dict.fromkeys(name for each in fits.values() for name in each.factors))
    priced = {name for each in fits.values() for name in each.loadings}
    canvas = Canvas(len(names), height=1.55, ax=ax)
    entries = {}
    covs = _smoothed_cov(fit)
    for i, (own, factor) in enumerate(zip(canvas.axes, names, strict=True)):
        for n, (name, history) in enumerate(fits.items()):
            if factor in history.factors:
                path = history.factors[factor]
                entries[name] = style.trace(own, path, **style.line(n, 0.9))
        if covs is not None:
            half = width * np.sqrt(covs[:, i, i].clip(0))
            entries[f"{100 * level:g}% band"] = own.fill_between(
                path.index, path - half, path + half, color=style.BLUE, **style.BAND
            )
        style.dated(own)
        unit = "Log of per year" if factor == LOG_DECAY else "Percent" * (factor in priced)
        style.name(own, factor, y=unit)
    canvas.figure.align_ylabels(canvas.axes)
    return canvas.finished(entries)


def _smoothed_cov(fit: Any) -> Floats | None:
    """The factors' covariances by date, if this is a single dynamic fit."""
    return fit.factors.smoothed_cov if has_factors(fit) else None


def proxies(fit: PanelFits, *, ax: Ax = None) -> "Figure":
    """The level, slope and curvature against the combinations of yields that stand for them.

    Those are the 10-year yield, the 10-year less the 3-month, and twice the 2-year less those two,
    from the nearest maturities that are quoted. Each factor is scaled by its loading in its
    combination, so the slope changes sign.

    Parameters
    ----------
    fit
        A fit, the result of `fit_curves`, or a dict of those on the same maturities.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
    >>> dtsm.plot.proxies(fit).savefig("proxies.png")

    References
    ----------
    Diebold and Li (2006).
    """
    fits = histories(fit, "Scaled factor")
    first = next(iter(fits.values()))
    if any(not first.loadings.index.equals(each.loadings.index) for each in fits.values()):
        raise InputError("The fits have different maturities, and so different proxies.")
    quotes = subjects.shared_panel(fits).frame
    found = {k: v for k, v in subjects.proxies(first.panel).items() if k in first.loadings}
    if not found:
        raise InputError(
            "Only factors named level, slope and curvature have proxies in the quotes; the fit has "
            f"{', '.join(first.loadings)}."
        )
    canvas, entries = Canvas(len(found), height=1.7, ax=ax), {}
    for own, (factor, proxy) in zip(canvas.axes, found.items(), strict=True):
        observed, figures = proxy.of(quotes), []
        entries["From the quotes"] = style.trace(own, observed, color=style.INK, linewidth=0.9)
        for n, (name, history) in enumerate(fits.items()):
            if factor in history.loadings:
                scale = proxy.of(history.loadings.T)[factor]
                path = scale * history.factors[factor]
                entries[name] = style.trace(own, path, **style.line(n, 0.9))
                figures.append(f"scale {scale:.2f}, correlation {path.corr(observed):.3f}")
        style.dated(own)
        style.name(own, f"{factor}: {proxy.formula}", y="Percent")
        style.aside(own, figures[0] if len(figures) == 1 else "")
    canvas.figure.align_ylabels(canvas.axes)
    return canvas.finished(entries)


def autocorrelations(
    subject: YieldPanel | PanelFit,
    of: SeriesKind | None = None,
    lags: int = 60,
    maturities: Maturities | None = None,
    *,
    ax: Ax = None,
) -> "Figure":
    """Sample autocorrelations, in the band of ±1.96/√n that holds 95% of white noise's.

    Parameters
    ----------
    subject
        A panel, a fit, or the result of `fit_curves`.
    of
        "yields", which is the default for a panel; "factors", which is that for a fit; "shocks",
        the residuals of an AR(1) of each factor; "residuals"; or a dynamic fit's "innovations".
    lags
        The longest, in periods. At most half the sample is used.
    maturities
        Of yields, residuals or innovations; by default four.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
    >>> dtsm.plot.autocorrelations(fit, "shocks", 24).savefig("acf.png")
    """
    if isinstance(subject, Mapping):
        raise InputError("Autocorrelations are drawn for one fit at a time; got a dict.")
    panel, table = _series(subject, of)
    if table.columns.name == "maturity":
        table = table[chosen(panel, maturities)].rename(columns=label)
    elif maturities is not None:
        raise InputError("Factors and their shocks have no maturities. Leave those out.")
    steps = range(1, min(whole_number("lags", lags), max(len(table) // 2, 1)) + 1)
    found = subjects.autocorrelations(table, steps)
    canvas = Canvas(table.shape[1], 3 if table.shape[1] == 3 else 2, 1.9, sharey=True, ax=ax)
    for own, name in zip(canvas.axes, table, strict=True):
        own.bar(steps, found[name], width=0.7, color=style.BLUE, linewidth=0)
        bound = 1.96 / np.sqrt(max(table[name].count(), 1))
        band = own.axhspan(-bound, bound, color=style.GREY, **style.BAND)
        own.locator_params(axis="x", integer=True)
        style.name(own, style.short(name))
    canvas.name(f"Lag ({panel.spacing.period}s)", "Autocorrelation")
    return canvas.finished({"95% band of white noise": band})


def _series(subject: Any, of: str | None) -> tuple[YieldPanel, pd.DataFrame]:
    panel, fits = subjects.panel_and_histories(subject)
    kinds = ["factors", "shocks", "residuals"] if fits else []
    if has_factors(subject):
        kinds.append("innovations")
    kinds.append("yields")
    if (of := one_of("of", of or kinds[0], kinds)) == "yields":
        return panel, panel.frame
    if of == "innovations":
        return panel, subject.innovations
    (history,) = fits.values()
    if of == "residuals":
        return panel, history.resid
    return panel, history.factors if of == "factors" else _shocks(history.factors)


def _shocks(paths: pd.DataFrame) -> pd.DataFrame:
    line = regress(paths.to_numpy(), 1, correlated=False)
    return paths - line.intercept - paths.shift() * line.transition.diagonal()
