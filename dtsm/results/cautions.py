"""Signs, in the data, that a fit would mislead."""

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.estimation.estimator import Estimate
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.prediction.forecaster import Forecaster
from dtsm.results.term_premia import is_bounded, lower_bounds, pricing_measure, shadow_rates
from dtsm.support.arrays import Floats, average, zeroed
from dtsm.support.maturities import label, labels
from dtsm.support.text import count, day

_TOO_WIDE = 2.5
"""The model's one-period deviation over the data's. Sound fits with full dynamics are near 1."""

_IMMATERIAL = 0.01
_FEWEST_CHANGES = 10

_DRAWS_TRIED, _REJECTED = 25, 4.0

_DEEP, _NEAR = 5.0, 0.25
"""Percent from the bound. Wu and Xia's and Krippner's US shadow rates stay within the first."""

_FAR_BELOW, _MISFIT = 0.15, 0.03
"""Percent. Bills trade a few basis points under a bound of zero, which does no harm."""

_WALK_YEARS, _SLOWEST_YEARS = 5.0, 30.0
"""How far ahead a random walk suits yields, and the half-life from which a factor counts as one."""

_LONG_RUN_YEARS = 10.0
"""The least history from which a long-run mean is taken without a caution."""


def fit_cautions(forecaster: Forecaster, panel: YieldPanel) -> list[str]:
    """All that a user must know before relying on a factor model's fit."""
    estimate, sample = forecaster.estimate, forecaster.estimate.sample
    cautions = estimate.structure.cautions(estimate.values, sample.observed)
    cautions += thin_end(forecaster, panel)
    typical = estimate.system
    if not estimate.pricing.linear:
        states = forecaster.states.filtered[: sample.dates]
        cautions += below_bound(forecaster) or _nonlinear_misfit(estimate, states)
        if is_bounded(forecaster) and (neutral := pricing_measure(forecaster)):
            rates, _ = shadow_rates(forecaster, neutral)
            cautions += _deep_shadow(rates, lower_bounds(forecaster), panel.quotes)
        typical = estimate.pricing.system_at(states.mean(axis=0), sample.covariates.mean())
    if forecaster.second_stage.sets_variance:
        return cautions
    design = typical.design[: len(sample.years)]
    return cautions + _overdispersion(design, forecaster.shock_cov, sample.quotes, sample.years)


def thin_end(forecaster: Forecaster, panel: YieldPanel) -> list[str]:
    """Whether the last quotes are too few for the estimator."""
    estimate, likelihood = forecaster.estimate, forecaster.likelihood
    on_path = forecaster.second_stage.moves_mean
    if words := estimate.estimator.thin_end(likelihood, estimate.values, on_path):
        return [f"{day(panel.dates[likelihood.data.last_with(1)])} {words}"]
    return []


def beyond_reach(forecaster: Forecaster, horizon: int) -> str:
    """Why the model does not suit a horizon, if it does not."""
    estimate, step = forecaster.estimate, forecaster.step
    if _suits(estimate.system.transition, step, horizon):
        return ""
    if forecaster.second_stage.gives_long_run_mean:
        return _too_short(estimate.sample.dates * step, horizon * step)
    forecast = forecaster.predictive.marginals(horizon, []).quotes
    return _too_far(forecast, horizon * step, forecaster.likelihood.years)


def _suits(transition: Floats, step: float, horizon: int) -> bool:
    """Whether the horizon is near, or else every factor has a mean to return to."""
    if horizon * step <= _WALK_YEARS + 1e-9 or not np.isfinite(transition).all():
        return True
    return bool(np.abs(np.linalg.eigvals(transition)).max() < 0.5 ** (step / _SLOWEST_YEARS))


def _too_far(forecast: Mixture, ahead: float, years: Floats) -> str:
    """For a horizon that the model does not suit, `ahead` years from now."""
    mean, std = forecast.mean[-1, -1], forecast.std[-1, -1]
    return (
        f"This model's yields have no mean to return to, or take decades to, so it suits horizons "
        f"of up to {_WALK_YEARS:g} years. After {ahead:.3g}, two standard deviations of its "
        f"{label(years[-1])} yield run from {mean - 2 * std:.1f}% to {mean + 2 * std:.1f}%. So far "
        "ahead, use dtsm.recommended_model() or a stationary model such as dtsm.AFNS(), on a "
        "history that has seen rates both rise and fall."
    )


def _too_short(history: float, ahead: float) -> str:
    """A caution, if a `history` of so many years says little of the long run."""
    if history >= _LONG_RUN_YEARS - 1e-9:
        return ""
    return (
        f"After {ahead:.3g} years, yields spread around a mean curve and with a volatility that "
        f"come from a history of only {history:.2f} years. Give {_LONG_RUN_YEARS:g} years or more, "
        "over which rates have both risen and fallen."
    )


def _overdispersion(design: Floats, shock_cov: Floats, quotes: Floats, years: Floats) -> list[str]:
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


def unlikely_draws(estimate: Estimate, draws: Floats) -> list[str]:
    """Whether the data reject the draws. If normal, they lose about ½ a parameter."""
    if estimate.search is None:
        return []
    tried = (estimate.values, *draws[:_DRAWS_TRIED])
    best, *others = (estimate.estimator.loglike(estimate.sample, each) for each in tried)
    expected = np.count_nonzero(draws[0] != estimate.values) / 2
    if not (loss := best - np.median(others)) > _REJECTED * (expected + 2):
        return []
    return [
        f"A typical draw of the parameters has a log-likelihood {loss:.0f} below the estimate's, "
        f"where {expected:.0f} is expected. They are far from normal, so bands from these "
        "draws are too wide. Use a longer sample, or a smaller model."
    ]


def _deep_shadow(rates: Floats, floors: Floats, quotes: Floats) -> list[str]:
    """Whether the shadow rate is far below the bound, or below it while no yield is near."""
    depths, room = floors - rates, np.fmin.reduce(quotes, axis=1) - floors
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


def below_bound(forecaster: Forecaster, since: int = 0) -> list[str]:
    """Whether quotes from some row on lie well below their dates' lower bounds."""
    if not is_bounded(forecaster):
        return []
    depths = zeroed(lower_bounds(forecaster)[since:, None] - forecaster.likelihood.quotes[since:])
    if depths.max() <= _FAR_BELOW:
        return []
    return [
        f"Quotes lie below the lower bound, by up to {100 * depths.max():.0f} bp, on "
        f"{count(int((depths > 0).any(axis=1).sum()), 'date')}. They can only be taken for noise, "
        "so forecasts and value at risk from there are wrong. Lower the bound, estimate it on "
        "these dates too, or give a dated one."
    ]


def _nonlinear_misfit(estimate: Estimate, states: Floats) -> list[str]:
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
