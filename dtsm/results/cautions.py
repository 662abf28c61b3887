"""Signs, in the data, that a fit would mislead."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.linalg import norm

from dtsm.support.maturities import label, labels
from dtsm.estimation.estimator import Estimate
from dtsm.estimation.likelihood import Likelihood
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.support.arrays import Floats, average, zeroed
from dtsm.support.text import count

_TOO_WIDE = 2.5
"""The model's one-period deviation over the data's. Sound fits with full dynamics are near 1."""

_IMMATERIAL = 0.01
_FEWEST_CHANGES = 10

_FIGURES = (1e-3, 1e7)
"""Below, a macro series drowns in the noise that stands in for zero. Above, searches stall."""

_TRENDING = 4.0
"""The t-statistic of a series' mean change."""

_SAME = 1 - 1e-8
_DRAWS_TRIED, _REJECTED = 25, 4.0

_DEEP, _NEAR = 5.0, 0.25
"""Percent from the bound. Wu and Xia's and Krippner's US shadow rates stay within the first."""

_FAR_BELOW, _MISFIT = 0.15, 0.03
"""Percent. Bills trade a few basis points under a bound of zero, which does no harm."""

_WALK_YEARS, _SLOWEST_YEARS = 5.0, 30.0
"""How far ahead a random walk suits yields, and the half-life from which a factor counts as one."""

_LONG_RUN_YEARS = 10.0
"""The least history from which a long-run mean is taken without a caution."""


def suits(transition: Floats, step: float, horizon: int) -> bool:
    """Whether the horizon is near, or else every factor has a mean to return to."""
    if horizon * step <= _WALK_YEARS + 1e-9 or not np.isfinite(transition).all():
        return True
    return bool(np.abs(np.linalg.eigvals(transition)).max() < 0.5 ** (step / _SLOWEST_YEARS))


def too_far(forecast: Mixture, ahead: float, years: Floats) -> str:
    """For a horizon that the model does not suit, `ahead` years from now."""
    mean, std = forecast.mean[-1, -1], forecast.std[-1, -1]
    return (
        f"This model's yields have no mean to return to, or take decades to, so it suits horizons "
        f"of up to {_WALK_YEARS:g} years. After {ahead:.3g}, two standard deviations of its "
        f"{label(years[-1])} yield run from {mean - 2 * std:.1f}% to {mean + 2 * std:.1f}%. So far "
        "ahead, use dtsm.recommended_model() or a stationary model such as dtsm.AFNS(), on a "
        "history that has seen rates both rise and fall."
    )


def too_short(history: float, ahead: float) -> str:
    """A caution, if a `history` of so many years says little of the long run."""
    if history >= _LONG_RUN_YEARS - 1e-9:
        return ""
    return (
        f"After {ahead:.3g} years, yields spread around a mean curve and with a volatility that "
        f"come from a history of only {history:.2f} years. Give {_LONG_RUN_YEARS:g} years or more, "
        "over which rates have both risen and fallen."
    )


def overdispersion(design: Floats, shock_cov: Floats, quotes: Floats, years: Floats) -> list[str]:
    """Whether the factors' shocks move some yield far more than its quotes move."""
    changes = quotes[1:] - quotes[:-1]
    counts = (~np.isnan(changes)).sum(axis=0)
    observed = np.sqrt(np.square(zeroed(changes)).sum(axis=0) / np.maximum(counts, 1))
    implied = np.sqrt(np.abs((design @ shock_cov * design).sum(axis=1)))
    excess = (counts >= _FEWEST_CHANGES) * implied / (_TOO_WIDE * observed + _IMMATERIAL)
    if excess[worst := excess.argmax()] <= 1:
        return []
    return [
        f"Its factors move the {label(years[worst])} yield by {100 * implied[worst]:.0f} bp a "
        f"period, as a standard deviation, where the quotes move by {100 * observed[worst]:.0f}. "
        "Its intervals and value at risk are too wide there. volatility='ewma' takes the variance "
        "from the data. If the factors are independent, dynamics='correlated' may help too."
    ]


def doubtful_series(sample: Likelihood, names: list[str], macro: Sequence[str]) -> list[str]:
    """What is amiss with the series beside the yields. Those that are not `macro` are surveys."""
    figures = dict(zip(names, sample.data.values[len(sample.years) :], strict=False))
    cautions = []
    for name, own in figures.items():
        if len(known := own[~np.isnan(own)]) > 1:
            doubt = _macro_doubt(known) if name in macro else _survey_doubt(known, sample.quotes)
            cautions += [f"The series {name!r} {doubt}"] if doubt else []
    for first, second in combinations(macro, 2):
        if pd.Series(figures[first]).corr(pd.Series(figures[second]), min_periods=3) ** 2 > _SAME:
            cautions.append(f"The series {first!r} and {second!r} are the same. Leave one out.")
    return cautions


def _macro_doubt(figures: Floats) -> str:
    changes, largest = np.diff(figures), np.abs(figures).max()
    if not _FIGURES[0] < largest < _FIGURES[1]:
        return f"reaches {largest:.2g}, which is hard to estimate with. Rescale it to near 1."
    if len(changes) >= _FEWEST_CHANGES and abs(changes.sum()) > _TRENDING * norm(changes):
        return (
            f"{'rises' if changes.sum() > 0 else 'falls'} steadily, but the model takes it to "
            "revert, and will pass its trend on to expected yields. Use its changes or its growth."
        )
    return ""


def _survey_doubt(figures: Floats, quotes: Floats) -> str:
    largest, highest = np.abs(figures).max(), np.abs(zeroed(quotes)).max()
    if highest / 50 < largest < 10 * highest:
        return ""
    return f"reaches {largest:.3g}, and the yields {highest:.3g}. A survey must be in percent."


def unlikely_draws(estimate: Estimate, draws: Floats) -> list[str]:
    """Whether the data reject the draws. Under a normal law they lose about ½ a parameter."""
    if estimate.search is None:
        return []
    tried = (estimate.values, *draws[:_DRAWS_TRIED])
    best, *others = (estimate.estimator.loglike(estimate.sample, each) for each in tried)
    expected = np.count_nonzero(draws[0] != estimate.values) / 2
    if not (loss := best - np.median(others)) > _REJECTED * (expected + 2):
        return []
    return [
        f"A typical draw of the parameters has a log-likelihood {loss:.0f} below the estimate's, "
        f"where {expected:.0f} is expected. Their law is far from normal, so bands from these "
        "draws are too wide. Use a longer sample, or a smaller model."
    ]


def deep_shadow(shadow_rates: Floats, floors: Floats, quotes: Floats) -> list[str]:
    """Whether the shadow rate is far below the bound, or below it while no yield is near."""
    depths, room = floors - shadow_rates, np.fmin.reduce(quotes, axis=1) - floors
    if depths.max() > _DEEP:
        sign = f"falls {depths.max():.3g} points below the bound"
    elif (dates := int(((depths > _NEAR) & (room > 2 * _NEAR)).sum())) > len(depths) / 20:
        sign = f"lies well below the bound on {count(dates, 'date')} when no yield is near it"
    else:
        return []
    return [
        f"The shadow rate {sign}. It then serves to bend the short end of the curve, so do not "
        "rely on it, on lift-off or on premia. Try setting the bound lower, a fixed noise such as "
        "noise=0.1, or dynamics='correlated'."
    ]


def below_bound(floors: Floats | float, quotes: Floats) -> list[str]:
    """Whether quotes lie well below their dates' `floors`."""
    depths = zeroed(np.reshape(floors, (-1, 1)) - quotes)
    if depths.max() <= _FAR_BELOW:
        return []
    return [
        f"Quotes lie below the lower bound, by up to {100 * depths.max():.0f} bp, on "
        f"{count(int((depths > 0).any(axis=1).sum()), 'date')}. They can only be taken for noise, "
        "so forecasts and value at risk from there are wrong. Lower the bound, estimate it on "
        "these dates too, or give a dated one."
    ]


def nonlinear_misfit(estimate: Estimate, states: Floats) -> list[str]:
    """Whether quotes lie far from the curve at the filtered `states`."""
    sample, pricing = estimate.sample, estimate.pricing
    errors = np.sqrt(
        zeroed(average((sample.quotes - pricing.yields(states, sample.covariates)) ** 2))
    )
    noise = np.sqrt(estimate.system.obs_cov.diagonal()[: len(errors)])
    if (excess := errors - 2 * noise)[worst := excess.argmax()] < _MISFIT:
        return []
    return [
        f"Its curves miss the {label(sample.years[worst])} quotes by {100 * errors[worst]:.0f} bp, "
        f"as a root mean square, where the estimated noise is {100 * noise[worst]:.0f}. The "
        "filter's linearisation fits them, and not the model, so the likelihood flatters it and "
        "its forecasts may be far off. Give it a fixed noise, such as noise=0.1."
    ]


def extrapolated(years: Floats, quoted: Floats) -> str:
    """If some of the maturities `years` lie well outside those `quoted`."""
    far = years[(years > 1.5 * quoted[-1]) | (years < quoted[0] - 0.5)]
    if not len(far):
        return ""
    return (
        f"The quotes run from {label(quoted[0])} to {label(quoted[-1])}, so the forecast of "
        f"{labels(far)} rests on the shape of the loadings alone, and its intervals are too narrow."
    )
