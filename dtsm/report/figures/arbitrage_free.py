"""Figures of yields that have a pricing measure."""

from dataclasses import replace
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from dtsm.report.figures import style
from dtsm.report.figures.canvas import Ax, Canvas
from dtsm.results.fit import Fit, forecaster_of, has_factors
from dtsm.results.term_premia import lower_bounds, pricing_measure, required_measure, shadow_rates
from dtsm.support.arrays import Floats
from dtsm.support.checks import probability
from dtsm.support.errors import InputError
from dtsm.support.maturities import label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def has_adjustment(fit: Any) -> bool:
    """Whether a fit is of an arbitrage-free model."""
    return has_factors(fit) and pricing_measure(forecaster_of(fit)) is not None


def check_factors(fit: Any) -> None:
    """Refuse anything but a factor model's fit."""
    if not has_factors(fit):
        raise InputError(
            "This figure needs the fit of a factor model, such as dtsm.DNS().fit(panel); "
            f"got {type(fit).__name__}."
        )


def adjustment(fit: Fit, *, ax: Ax = None) -> "Figure":
    """What absence of arbitrage adds to a yield, −C(τ)/τ, by the factor whose risk it is.

    With correlated factors, the covariances make one more term. A lower bound's part is left out.

    Parameters
    ----------
    fit
        A fit of AFNS, or of other yields that have a pricing measure.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> fit = dtsm.AFNS().fit(dtsm.sample_yields().between("1981-03"))
    >>> dtsm.plot.adjustment(fit).savefig("adjustment.png")

    References
    ----------
    Christensen, Diebold and Rudebusch (2011).
    """
    check_factors(fit)
    if not has_adjustment(fit):
        raise InputError(f"Only an AFNS fit has a yield adjustment; got a fit of {fit.model!r}.")
    measure = required_measure(forecaster_of(fit), fit.model)
    years = np.linspace(0, fit.panel.maturities[-1], 200)

    def convexity_bp(volatility: Floats) -> Floats:
        centred = replace(measure, mean=0 * measure.mean, volatility=volatility, intercept=0.0)
        intercepts: Floats = 100 * np.asarray(centred.yields(years).intercept)
        return intercepts

    cov, total = measure.volatility @ measure.volatility.T, convexity_bp(measure.volatility)
    alone = [convexity_bp(np.diag(each)) for each in np.diag(np.sqrt(cov.diagonal()))]
    parts = dict(zip(forecaster_of(fit).structure.yields.factors, alone, strict=True))
    if np.triu(cov, 1).any():
        parts["covariances"] = total - np.sum(alone, axis=0)
    canvas = Canvas(ax=ax)
    (own,) = canvas.axes
    entries = {
        key: own.plot(years, part, **style.line(i))[0]
        for i, (key, part) in enumerate(parts.items())
    }
    (entries["total"],) = own.plot(years, total, color=style.INK, linewidth=1.8)
    own.margins(x=0)
    style.name(own, x=style.MATURITY, y="Yield adjustment (basis points)")
    return canvas.finished(entries)


def shadow_rate(fit: Fit, level: float = 0.95, *, ax: Ax = None) -> "Figure":
    """The filtered shadow rate, with its lower bound and the shortest yield.

    Parameters
    ----------
    fit
        A fit of AFNS with a lower bound.
    level
        The probability that the band holds the shadow rate, if the model and its parameters are
        right.
    ax
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> fit = dtsm.AFNS(lower_bound=0.0).fit(dtsm.sample_yields().between("1986"))
    >>> dtsm.plot.shadow_rate(fit).savefig("shadow.png")
    """
    check_factors(fit)
    width = NormalDist().inv_cdf(0.5 + probability("level", level) / 2)
    rate, shortest = fit.shadow_rate, fit.panel.frame.iloc[:, 0]
    _, deviations = shadow_rates(
        forecaster_of(fit), required_measure(forecaster_of(fit), fit.model)
    )
    half, bounds = width * deviations, lower_bounds(forecaster_of(fit))
    canvas = Canvas(ax=ax)
    (own,) = canvas.axes
    entries = {
        "Shadow rate": own.plot(rate, **style.line(0))[0],
        f"{100 * level:g}% band": own.fill_between(
            rate.index, rate - half, rate + half, color=style.BLUE, **style.BAND
        ),
        f"{label(fit.panel.maturities[0])} yield": style.trace(
            own, shortest, color=style.INK, lw=0.7
        ),
        "Lower bound": own.step(rate.index, bounds, where="post", **style.line(1))[0],
    }
    style.dated(own)
    style.name(own, y="Percent")
    return canvas.finished(entries)
