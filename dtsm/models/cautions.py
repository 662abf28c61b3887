"""Signs, in the data, that a fit would mislead."""

import numpy as np

from dtsm.data.maturities import label
from dtsm.estimation.estimator import Estimate
from dtsm.support.arrays import Floats, average, zeroed
from dtsm.support.text import count

_TOO_WIDE = 2.5
"""The model's one-period deviation over the data's. Sound fits with full dynamics are near 1."""

_IMMATERIAL = 0.01
_FEWEST_CHANGES = 10

_FAR_BELOW, _MISFIT = 0.15, 0.03
"""Percent. Bills trade a few basis points under a bound of zero, which does no harm."""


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


def nonlinear_misfit(estimate: Estimate, states: Floats) -> list[str]:
    """Whether quotes lie below the bound, or far from the curve at the filtered `states`."""
    sample, pricing = estimate.sample, estimate.pricing
    depths = zeroed(np.reshape(pricing.floor(sample.covariates), (-1, 1)) - sample.quotes)
    if depths.max() > _FAR_BELOW:
        return [
            f"{count(int((depths > 0).sum()), 'quote')} lie below the lower bound, by up to "
            f"{100 * depths.max():.0f} bp, and can only be taken for noise. Lower the bound, or "
            "use 'estimated', or a dated one that falls with time."
        ]
    errors = np.sqrt(
        zeroed(average((sample.quotes - pricing.yields(states, sample.covariates)) ** 2))
    )
    noise = np.sqrt(estimate.system.obs_cov.diagonal()[: len(errors)])
    if (excess := errors - 2 * noise)[worst := excess.argmax()] < _MISFIT:
        return []
    return [
        f"Its curves miss the {label(sample.years[worst])} quotes by {100 * errors[worst]:.0f} bp, "
        f"as a root mean square, where the estimated noise is {100 * noise[worst]:.0f}. The "
        "filter's linearisation fits them, and not the model, so the likelihood flatters it. A "
        "fixed or a common noise may help."
    ]
