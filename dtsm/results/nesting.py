"""Whether two fits' likelihoods can be compared, and whether one model is a case of the other."""

import math

import numpy as np

from dtsm.results.estimated import Estimated
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError, ModelWarning, warn

_SAME_LIKELIHOOD = 1e-4


def unmaximised(fit: Estimated) -> str:
    """Why a fit's `llf` is not the highest that its model can have, if it is not."""
    estimate = fit._estimate
    if estimate.sample.dates < len(fit.panel):
        return "dates were appended after the estimation"
    if estimate.given:
        return "the parameters were given" if len(estimate.structure.free) else ""
    if estimate.corrected:
        return "quotes were corrected after the estimation"
    return "" if estimate.search else "least squares does not maximise the likelihood"


def other_density(one: Estimated, other: Estimated) -> str:
    """Why two likelihoods are not densities of the same thing, if they are not."""
    ours, theirs = one.panel, other.panel
    if not ours.date_index.equals(theirs.date_index):
        return "the dates differ"
    if not np.array_equal(ours.maturities, theirs.maturities):
        return "the maturities differ"
    if not np.array_equal(ours.quotes, theirs.quotes, equal_nan=True):
        return "the quotes differ"
    names = sorted(one.model._named_series)
    if names != sorted(other.model._named_series) or (
        names and not np.array_equal(ours.figures(names), theirs.figures(names), equal_nan=True)
    ):
        return "the series beside the yields differ"
    if _walks(one) != _walks(other):
        return "the random walks differ, and with them the constant of the likelihood"
    return ""


def _walks(fit: Estimated) -> list[str]:
    return fit._factor_names[: fit._estimate.structure.dynamics.walks]


def restrictions(larger: Estimated, restricted: Estimated) -> int:
    """How many turn the `larger` model into the other, if a χ² test of them is valid.

    The proof of nesting is that the larger model has the other's likelihood at its estimates.
    """
    for name, fit in (("the fit", larger), ("the restricted fit", restricted)):
        if reason := unmaximised(fit):
            raise InputError(
                f"A likelihood-ratio test needs two maxima, but in {name} {reason}. Estimate both "
                "with method='kalman' on the whole panel, or use wald_test."
            )
    if reason := other_density(larger, restricted):
        raise InputError(f"The two likelihoods cannot be compared: {reason}.")
    structure = larger._estimate.structure
    count = len(structure.free) - len(restricted._estimate.structure.free)
    if count < 1:
        raise InputError(
            f"The restricted fit must have fewer free parameters; it has "
            f"{len(structure.free) - count} and this one {len(structure.free)}. Swap the two."
        )
    values = _embedded(larger, restricted)
    if not (
        np.isfinite(values).all()
        and np.allclose(values[structure.held], structure.lower[structure.held], 1e-12, 0)
        and abs(larger._likelihood.workspace().at(values).loglike() - restricted.llf)
        < _SAME_LIKELIHOOD
    ):
        raise InputError(
            f"{restricted.model!r} is not {larger.model!r} with some parameters held, so the "
            "statistic would not be χ². Compare them with dtsm.compare, or in a backtest."
        )
    _warn_of_edge(larger, restricted, values)
    if restricted.llf > larger.llf + 1e-3:
        raise InputError(
            f"The restricted fit has the higher log-likelihood, {restricted.llf:.3f} against "
            f"{larger.llf:.3f}. So the larger fit is at a local maximum, or its bounds shut out "
            "the restricted values. Estimate it again with start= near those."
        )
    return count


def _embedded(larger: Estimated, restricted: Estimated) -> Floats:
    """The restricted estimates as the larger model's parameters; NaN where they say nothing."""
    named, structure = restricted._estimate.by_name(), larger._estimate.structure
    if not isinstance(bound := getattr(restricted.model, "lower_bound", None), str | None):
        named["lower_bound"] = bound
    values = np.array([named.get(name, math.nan) for name in structure.names])
    for i, name in enumerate(structure.names):
        diagonal, _, column = name.rpartition(".")
        if name not in named and "." in diagonal and diagonal in named:  # of independent factors
            values[i] = named[diagonal] if diagonal.endswith(f".{column}") else 0.0
    deviations = np.sqrt(restricted._estimate.system.obs_cov.diagonal())
    for owner, deviation in zip(structure.noise.owners, deviations, strict=True):
        if owner and math.isnan(values[owner]):
            values[owner] = deviation
    return values


def _warn_of_edge(larger: Estimated, restricted: Estimated, values: Floats) -> None:
    structure, own = larger._estimate.structure, restricted._estimate.structure
    estimated = {own.names[i] for i in own.free}
    for i in structure.free:
        inside = structure.lower[i] < values[i] < structure.upper[i]
        if not inside and (name := structure.names[i]) not in estimated:
            message = (
                f"The restriction puts {name} at {values[i]:g}, on or beyond the larger model's "
                "bound. The statistic is then not χ², and its p-value tends to be too high."
            )
            warn(ModelWarning(message))
            return
