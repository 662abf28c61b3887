"""Figures of curves, and of how they fit the quotes."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from dtsm.curves.bonds.result import BondFit
from dtsm.curves.curve import Curve
from dtsm.curves.static.single import StaticFit
from dtsm.data.spacing import DateLike
from dtsm.report.figures import style
from dtsm.report.figures.canvas import Ax, Canvas
from dtsm.report.figures.yields import chosen
from dtsm.report.subjects import FactorHistory, PanelFit, by_name, histories, shared_panel
from dtsm.results.fit import Fit, has_factors
from dtsm.support.arrays import spread_over
from dtsm.support.checks import one_of, one_or_many
from dtsm.support.errors import InputError
from dtsm.support.maturities import Maturities, Maturity, label, to_years
from dtsm.support.text import day

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CurveKind: TypeAlias = Literal["zero", "forward", "par", "discount"]
HasCurve: TypeAlias = Curve | StaticFit | BondFit | Fit
"""A curve, or a fit that gives one."""
AnyFit: TypeAlias = PanelFit | StaticFit | BondFit

_KINDS: dict[CurveKind, str] = {
    "zero": "Zero rate (%)",
    "forward": "Instantaneous forward rate (%)",
    "par": "Par yield (%)",
    "discount": "Discount factor",
}
_DOTS: dict[str, Any] = {"marker": "o", "markersize": 2.8, "linestyle": "none"}
_RESIDUAL = "Quote less fitted (bp)"


def curve_and_span(subject: Any) -> tuple[Curve, tuple[float, float] | None]:
    """The curve of any fit to one date, or a dynamic fit's last; and the maturities behind it."""
    if isinstance(subject, Curve):
        return subject, None
    if isinstance(subject, StaticFit | BondFit):
        years = _quotes(subject).index
        return subject.curve, (years.min(), years.max())
    if has_factors(subject):
        return subject.curve(), (subject.panel.maturities[0], subject.panel.maturities[-1])
    raise InputError(
        "This figure takes a Curve, a fit to one curve or to bonds, or a factor model's fit; got "
        f"{type(subject).__name__}. Of fit_curves' result, give one date: fits['2000-12']."
    )


def _quotes(fit: StaticFit | BondFit) -> pd.DataFrame:
    """By maturity, the observed and the fitted yields. Those of bonds are yields to maturity."""
    if isinstance(fit, BondFit):
        table = fit.errors.set_index("years")[["yield", "fitted_yield"]]
    else:
        table = pd.DataFrame(np.column_stack((fit.observed, fit.fittedvalues)), fit.observed.index)
    return table.set_axis(["observed", "fitted"], axis=1).dropna().sort_index()


def _single(fits: Mapping[str, Any]) -> bool:
    """Whether they are fits to one date."""
    return all(isinstance(each, StaticFit | BondFit) for each in fits.values())


def curves(
    subject: HasCurve | Mapping[str, HasCurve],
    kind: CurveKind = "zero",
    longest: Maturity | None = None,
    *,
    ax: Ax = None,
) -> "Figure":
    """Zero, forward, par or discount curves over maturity.

    Parameters
    ----------
    subject
        A `Curve`, a static or bond fit, a dynamic fit for its last curve, or a dict of those.
    kind
        "zero", "forward" (instantaneous), "par" or "discount".
    longest
        Where the curves end. By default that is a fit's longest maturity, or else 10 years.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> humps = {f"curvature {b}": dtsm.Curve.from_betas([5, -1, b], 0.7308) for b in (-2, 0, 2)}
    >>> dtsm.plot.curves(humps, "forward").savefig("forwards.png")
    """
    one_of("kind", kind, _KINDS)
    found = {name: curve_and_span(each) for name, each in by_name(subject, "").items()}
    ends = [span[1] for _, span in found.values() if span]
    if not (end := max(ends, default=10.0) if longest is None else to_years(longest)):
        raise InputError("longest must be a maturity above zero; got 0.")
    canvas, entries = Canvas(ax=ax), {}
    for n, (name, (curve, span)) in enumerate(found.items()):
        years = np.linspace(0, span[1] if span and longest is None else end, 300)
        (entries[name],) = canvas.axes[0].plot(years, getattr(curve, kind)(years), **style.line(n))
    canvas.axes[0].margins(x=0)
    style.name(canvas.axes[0], x=style.MATURITY, y=_KINDS[kind])
    return canvas.finished(entries if isinstance(subject, Mapping) else None)


def fitted(
    fit: AnyFit | Mapping[str, AnyFit],
    dates: DateLike | Iterable[DateLike] | None = None,
    *,
    ax: Ax = None,
) -> "Figure":
    """Fitted curves through the quotes.

    Parameters
    ----------
    fit
        A dynamic fit, the result of `fit_curves`, a static fit, a bond fit, or a dict of fits to
        overlay. Bonds are shown by their yields to maturity.
    dates
        Of a history, with a plot for each; by default five dates and the worst fitted one.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> panel = dtsm.sample_yields()
    >>> fits = {"DNS": dtsm.DNS(method="two-step").fit(panel), "static": dtsm.fit_curves(panel)}
    >>> dtsm.plot.fitted(fits, ["1981-09", "1990-12"]).savefig("fitted.png")
    """
    if _single(fits := by_name(fit, "Fitted")):
        if dates is not None:
            raise InputError("A fit to one curve or to bonds has no dates to choose among.")
        return _fitted_once(fits, Canvas(ax=ax))
    found = histories(fits)
    first = next(iter(found.values()))
    panel, rmse = shared_panel(found), 100 * np.sqrt((first.resid**2).mean(axis=1).to_numpy())
    rows = _rows(first, rmse, dates)
    canvas, entries = Canvas(len(rows), 3, 2.0 if len(rows) > 2 else 3.0, ax=ax), {}
    years = panel.maturities
    grid = np.linspace(years[0], years[-1], 200)
    for own, row in zip(canvas.axes, rows, strict=True):
        date = panel.dates[row]
        for n, (name, history) in enumerate(found.items()):
            (entries[name],) = own.plot(grid, history.curve(date).zero(grid), **style.line(n))
        (entries["Observed"],) = own.plot(years, panel.quotes[row], color=style.INK, **_DOTS)
        style.name(own, day(date))
        if len(found) == 1 and not np.isnan(rmse[row]):
            worst = dates is None and own is canvas.axes[-1]
            style.aside(own, f"{'Worst' if worst else 'RMSE'} {rmse[row]:.1f} bp")
    canvas.name(style.MATURITY, style.YIELD)
    return canvas.finished(entries)


def _rows(history: FactorHistory, rmse: Any, dates: Any) -> list[int]:
    if dates is None:
        worst = int(np.nanargmax(rmse))
        others = np.setdiff1d(np.flatnonzero(~np.isnan(rmse)), [worst])
        return [*(spread_over(others, 5) if len(others) else []), worst]
    many = one_or_many(dates)
    if not many:
        raise InputError("dates is empty. Give at least one, such as ['2000-12'].")
    return [history.panel.row_of("date", each) for each in many]


def _fitted_once(fits: Mapping[str, Any], canvas: Canvas) -> "Figure":
    (ax,), entries = canvas.axes, {}
    for n, (name, fit) in enumerate(fits.items()):
        table = _quotes(fit)
        if bonds := isinstance(fit, BondFit):  # a yield to maturity depends on the coupon too
            look = style.line(n) | _DOTS | {"marker": "+", "markersize": 5}
            (entries[name],) = ax.plot(table["fitted"], **look)
        else:
            grid = np.linspace(table.index[0], table.index[-1], 200)
            (entries[name],) = ax.plot(grid, fit.curve.zero(grid), **style.line(n))
        (observed,) = ax.plot(table["observed"], color=style.INK, **_DOTS)
    style.name(ax, x=style.MATURITY, y="Yield to maturity (%)" if bonds else style.YIELD)
    return canvas.finished(entries | {"Observed": observed})


def residuals(
    fit: AnyFit | Mapping[str, AnyFit], maturities: Maturities | None = None, *, ax: Ax = None
) -> "Figure":
    """Quotes less fitted yields, in basis points.

    Parameters
    ----------
    fit
        A dynamic fit or the result of `fit_curves`, whose residuals run through time; a static or
        bond fit, whose residuals run over maturity; or a dict of either kind.
    maturities
        Of a history, with a plot for each; by default four.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
    >>> dtsm.plot.residuals(fit, ["3M", "10Y"]).savefig("residuals.png")
    """
    entries = {}
    if _single(fits := by_name(fit, "")):
        if maturities is not None:
            raise InputError("A fit to one curve or to bonds shows all its maturities.")
        canvas = Canvas(ax=ax)
        for n, (name, table) in enumerate(zip(fits, map(_quotes, fits.values()), strict=True)):
            errors = 100 * (table["observed"] - table["fitted"])
            (entries[name],) = canvas.axes[0].plot(errors, **style.line(n) | _DOTS)
        canvas.name(style.MATURITY, _RESIDUAL)
    else:
        found = histories(fits)
        shown = chosen(next(iter(found.values())).panel, maturities)
        canvas = Canvas(len(shown), 2, 1.9 if len(shown) > 1 else 3.0, sharey=True, ax=ax)
        for own, years in zip(canvas.axes, shown, strict=True):
            for n, (name, history) in enumerate(found.items()):
                if years in history.fitted:
                    entries[name] = style.trace(
                        own, 100 * history.resid[years], **style.line(n, 0.8)
                    )
            style.dated(own, 6)
            style.name(own, label(years))
        canvas.name(y=_RESIDUAL)
    for own in canvas.axes:
        own.axhline(0, color=style.GREY, linewidth=0.6)
    return canvas.finished(entries if isinstance(fit, Mapping) else None)
