"""Figures that only AFNS has."""

from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from dtsm.curves.convexity import weights
from dtsm.models.named import AFNS
from dtsm.report.figures import style
from dtsm.report.figures.canvas import Ax, Canvas
from dtsm.results.fit import Fit, has_factors
from dtsm.support.checks import probability
from dtsm.support.errors import InputError
from dtsm.support.maturities import label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def adjustment(fit: Fit, *, ax: Ax = None) -> "Figure":
    """What absence of arbitrage adds to an AFNS yield, −C(τ)/τ, by the factor whose risk it is.

    With correlated factors, the covariances make one more term. A lower bound's part is left out.

    Parameters
    ----------
    fit
        An AFNS fit.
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
    curve = fit._afns().adjustment
    years = np.linspace(0, fit.panel.maturities[-1], 200)
    cov = curve._volatility @ curve._volatility.T
    terms = -100 * weights(curve._family, curve._decays, years) * cov
    alone, total = terms.diagonal(axis1=1, axis2=2), terms.sum(axis=(1, 2))
    parts = dict(zip(curve._family.factor_names, alone.T, strict=True))
    if np.triu(cov, 1).any():
        parts["covariances"] = total - alone.sum(axis=1)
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
    rate, afns, shortest = fit.shadow_rate, fit._afns(), fit.panel.frame.iloc[:, 0]
    half = width * afns.shadow_rate_error(fit.factors.filtered_cov)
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
        "Lower bound": own.step(rate.index, afns.bounds, where="post", **style.line(1))[0],
    }
    style.dated(own)
    style.name(own, y="Percent")
    return canvas.finished(entries)
