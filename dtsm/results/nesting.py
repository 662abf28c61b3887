"""Whether two fits' likelihoods can be compared, and whether one model is a case of the other."""

from typing import Protocol

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.prediction.forecaster import Forecaster
from dtsm.results.embedding import embedded
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError, ModelWarning, warn


class Compared(Protocol):
    """What is read of a fit."""

    @property
    def model(self) -> object: ...
    @property
    def panel(self) -> YieldPanel: ...
    @property
    def forecaster(self) -> Forecaster: ...


def unmaximised(fit: Compared) -> str:
    """Why a fit's `llf` is not the highest that its model can have, if it is not."""
    estimate = fit.forecaster.estimate
    if estimate.sample.dates < len(fit.panel):
        return "dates were appended after the estimation"
    if estimate.given:
        return "the parameters were given" if len(estimate.structure.free) else ""
    if estimate.corrected:
        return "quotes were corrected after the estimation"
    return "" if estimate.search else "least squares does not maximise the likelihood"


def other_density(one: Compared, other: Compared) -> str:
    """Why two likelihoods are not densities of the same thing, if they are not."""
    ours, theirs = one.panel, other.panel
    if not ours.date_index.equals(theirs.date_index):
        return "the dates differ"
    if not np.array_equal(ours.maturities, theirs.maturities):
        return "the maturities differ"
    if not np.array_equal(ours.quotes, theirs.quotes, equal_nan=True):
        return "the quotes differ"
    if _further_series(one) != _further_series(other):
        return "the series beside the yields differ"
    if _walks(one) != _walks(other):
        return "the random walks differ, and with them the constant of the likelihood"
    return ""


def _further_series(fit: Compared) -> list[bytes]:
    """The figures that its likelihood includes beside the yields, in no particular order."""
    observed = fit.forecaster.likelihood.observed[:, len(fit.panel.maturities) :]
    return sorted((np.nan_to_num(each, nan=np.inf) + 0.0).tobytes() for each in observed.T)


def _walks(fit: Compared) -> list[str]:
    return fit.forecaster.state_names[: fit.forecaster.structure.dynamics.walks]


def count_restrictions(larger: Compared, restricted: Compared) -> int:
    """How many turn the `larger` model into the other, if a χ² test of them is valid."""
    for name, fit in (("the fit", larger), ("the restricted fit", restricted)):
        if reason := unmaximised(fit):
            raise InputError(
                f"A likelihood-ratio test needs two maxima, but in {name} {reason}. Estimate both "
                "with method='kalman' on the whole panel, or use wald_test."
            )
    if reason := other_density(larger, restricted):
        raise InputError(f"The two likelihoods cannot be compared: {reason}.")
    structure = larger.forecaster.structure
    count = len(structure.free) - len(restricted.forecaster.structure.free)
    if count < 1:
        raise InputError(
            f"The restricted fit must have fewer free parameters; it has "
            f"{len(structure.free) - count} and this one {len(structure.free)}. Swap the two."
        )
    if (values := embedded(larger.forecaster.estimate, restricted.forecaster.estimate)) is None:
        raise InputError(
            f"{restricted.model!r} is not {larger.model!r} with some parameters held and the "
            "others identified, so the statistic would not be χ². Compare them with "
            "dtsm.compare, or in a backtest."
        )
    _warn_of_edge(larger, restricted, values)
    ours, theirs = larger.forecaster.loglike, restricted.forecaster.loglike
    if theirs > ours + 1e-3:
        raise InputError(
            f"The restricted fit has the higher log-likelihood, {theirs:.3f} against {ours:.3f}. "
            "So the larger fit is at a local maximum, or its bounds shut out the restricted "
            "values. Estimate it again with start= near those."
        )
    return count


def _warn_of_edge(larger: Compared, restricted: Compared, values: Floats) -> None:
    structure, own = larger.forecaster.structure, restricted.forecaster.structure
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
