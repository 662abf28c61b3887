"""Volatility that changes with time.

The shocks' covariance is weight · recent + (1 − weight) · long run: a quick and a slow
exponentially weighted mean of their outer products. That is a GARCH(1, 1) around a moving level.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.estimation.regression import pseudo_inverse
from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.adjustments.smoothing import covariance, recent_mean, retention
from dtsm.prediction.adjustments.tails import discounted_loglike
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats

_KEEP, _WEIGHT = "ewma.keep", "ewma.weight"
_KEEPS = [retention(periods) for periods in (2, 3, 5, 8, 12, 20, 32)]
_WEIGHTS, _EVEN_WEIGHTS = [0.5, 0.7, 0.85, 0.95], [0.6, 0.75, 0.9]

_DEGREES = 8.0
"""Of the t whose likelihood makes the choice, so that neither one jump nor `tails` decides it."""


@dataclass(frozen=True)
class Ewma(Adjustment):
    """`long_run_years` is the half-life of the slow mean. The quick one retains `keep` a period."""

    long_run_years: float = 4.0

    kind, sets_variance = "volatility", True

    def parameters(self, factors: list[str]) -> list[Parameter]:
        return [Parameter(name, lower=0.0, upper=1.0) for name in (_KEEP, _WEIGHT)]

    def estimate(self, history: History, held: Values) -> Values:
        """The grid point with the highest likelihood."""
        grid, heights = self._likelihoods(history.surprises(), history, held, _WEIGHTS)
        keep, weight = grid[heights.argmax()]
        return {_KEEP: keep, _WEIGHT: weight}

    def _likelihoods(
        self, surprises: Floats, history: History, held: Values, weights: list[float]
    ) -> tuple[list[tuple[float, float]], Floats]:
        """Pairs of keep and weight, and each one's log-likelihood."""
        slow = history.retention(self.long_run_years)
        keeps = [held[_KEEP]] if _KEEP in held else _KEEPS
        weights = [held[_WEIGHT]] if _WEIGHT in held else weights
        expected = _expected_squares(surprises, [slow, *keeps])
        long_run, recent = expected[0], expected[1:, None]
        blends = long_run + np.reshape(weights, (-1, 1, 1)) * (recent - long_run)
        variances = blends.reshape(-1, *long_run.shape)
        heights = discounted_loglike(surprises, history.step, variances, np.array([_DEGREES]))
        return list(product(keeps, weights)), heights

    def remainder(self, history: History, values: Values) -> History:
        slow = history.retention(self.long_run_years)
        return replace(history, variances=partial(_blended, values[_KEEP], values[_WEIGHT], slow))

    def apply(self, process: Process, history: History, values: Values) -> Process:
        """The shocks are revisions of the estimated factors, so they already hold the doubt about
        today's that a full curve leaves."""
        keep, weight = values[_KEEP], values[_WEIGHT]
        shocks = np.hstack((history.factor_shocks, history.error_shocks))
        long_run = covariance(shocks, history.retention(self.long_run_years))
        reaction = weight * (1 - keep)
        return replace(
            process,
            cov=history.state_cov(history.path.excess_cov),
            shock_cov=long_run,
            excess=weight * (covariance(shocks, keep) - long_run),
            reaction=reaction,
            persistence=keep + reaction,
        )


@dataclass(frozen=True)
class LevelScaled(Adjustment):
    """The factors' past shocks, rescaled to today's yields for the adjustments that follow.

    A yield y's variance is taken to go with max(y, 0) + `offset`. The pricing errors' shocks stay.
    """

    offset: float = 1.5

    kind, needs_linear_yields = "level", True

    def remainder(self, history: History, values: Values) -> History:
        quoted, system = history.quoted, history.system
        design, shocks = system.design[quoted], history.factor_shocks
        yields = system.obs_intercept[quoted] + history.path.states @ design.T
        levels = yields.clip(0) + self.offset
        added = (np.sqrt(levels[history.path.latest.row] / levels[:-1]) - 1) * (shocks @ design.T)
        return replace(history, factor_shocks=shocks + added @ pseudo_inverse(design).T)

    def apply(self, process: Process, history: History, values: Values) -> Process:
        return process


@dataclass(frozen=True)
class LevelEwma(Ewma):
    """For shocks that are `LevelScaled`.

    Their slow mean can be slower, and so remember rare jumps without bringing back the volatility
    of higher rates. A calm or a turbulent spell fades with a half-life of `fading_years` at most:
    one period's likelihood would have it last for years, and then miss the next jump.

    Butterflies count in the likelihood, here and for the tails. The long end's own shocks come in
    quicker bursts than the yields', and have heavier tails, but are too small to show in those.
    """

    long_run_years: float = 8.0
    fading_years: float = 0.5

    def estimate(self, history: History, held: Values) -> Values:
        """The grid's mean, weighted by likelihood. The series move together, and count once."""
        surprises = replace(history, butterflies=True).surprises()
        grid, heights = self._likelihoods(surprises, history, held, _EVEN_WEIGHTS)
        shares = np.exp((heights - heights.max()) / surprises.shape[1])
        keep, weight = (shares @ grid / shares.sum()).tolist()
        return {_KEEP: keep, _WEIGHT: weight}

    def remainder(self, history: History, values: Values) -> History:
        return replace(super().remainder(history, values), butterflies=True)

    def apply(self, process: Process, history: History, values: Values) -> Process:
        process = super().apply(process, history, values)
        persistence = min(process.persistence, history.retention(self.fading_years))
        reaction = min(process.reaction, persistence)  # or a path's variance could turn negative
        return replace(process, persistence=persistence, reaction=reaction, bounded_reaction=True)


def _expected_squares(surprises: Floats, keeps: list[float]) -> Floats:
    """For each of `keeps` and each date but the first, from the dates before it."""
    means = recent_mean(np.square(surprises[:-1, :, None]), tuple(keeps))
    return np.ascontiguousarray(means.transpose(2, 0, 1))


def _blended(keep: float, weight: float, slow: float, surprises: Floats) -> Floats:
    recent, long_run = _expected_squares(surprises, [keep, slow])
    blended: Floats = weight * recent + (1 - weight) * long_run
    return blended
