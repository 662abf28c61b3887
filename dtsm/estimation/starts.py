"""Starting values, made from the data alone.

Local maxima differ mostly in the decay and in which maturities are fitted almost exactly, so the
starts vary both.
"""

import math
from functools import cache
from itertools import combinations

import numpy as np

from dtsm.estimation.likelihood import Likelihood
from dtsm.kalman.passes import Smoother, loglike
from dtsm.kalman.system import INITIAL_COV, INITIAL_MEAN, STATE_COV, TRANSITION, empty_state
from dtsm.support.arrays import Floats, Integers

_MOST_DECAYS = 8
_MOST_SUBSETS = 400
"""Sets of exactly fitted maturities to compare; a wide panel's maturities are thinned to suit."""


class Pilot:
    """Turns decays and a pattern of noise into a complete set of values.

    The factors are first smoothed as loose random walks, which copes with every pattern of
    missing quotes. Their path gives the dynamics, and their errors give the noise.
    """

    def __init__(self, likelihood: Likelihood, smoother: Smoother) -> None:
        self._likelihood, self._noise, self._smoother = likelihood, likelihood.noise, smoother
        quotes = likelihood.data.values
        changes = np.diff(quotes)
        changes = changes[~np.isnan(changes)]
        self.usual_change = max(math.sqrt(changes @ changes / max(len(changes), 1)), 1e-3)
        self._even_noise = likelihood.noise.fixed or self.usual_change / 3
        k = len(likelihood.loadings.family.loadings)
        self._state = empty_state(k)
        self._state[TRANSITION] = np.eye(k)
        self._state[STATE_COV] = 4 * self.usual_change**2 * np.eye(k)
        self._state[INITIAL_COV] = 100 * (self.usual_change**2 + 1) * np.eye(k)
        self._state[INITIAL_MEAN, 0, 0] = quotes[~np.isnan(quotes)].mean()

    def _measurement(self, decays: Floats, deviations: Floats | float) -> Floats:
        measurement = self._likelihood.loadings.measurement(decays)
        measurement[:, -1] = deviations**2
        return measurement

    def decays(self) -> list[Floats]:
        """Points of a grid from which to start, chosen by the pilot's likelihood.

        They are its peaks, and each end that lies less than 1 a date below the top. The next best
        make them up to four, unless both ends are low and a fixed noise exceeds the errors: that
        leaves the likelihood smooth and sharply peaked.
        """
        data, loadings, noise = self._likelihood.data, self._likelihood.loadings, self._noise
        grid = loadings.grid(loadings.years[noise.quoted])
        blocks = [self._measurement(decays, self._even_noise) for decays in grid]
        heights = np.array([loglike(data, block, self._state) for block in blocks])
        order, logs = np.argsort(-heights, kind="stable"), np.log(grid)
        distances = np.abs(logs[:, None] - logs).max(axis=2)
        near = distances < 1.5 * distances[distances > 1e-9].min(initial=np.inf)
        peaks = ~(near & (heights > heights[:, None])).any(axis=1)
        chosen = order[peaks[order]][:_MOST_DECAYS].tolist()
        flat = heights > heights[order[0]] - data.values.shape[1]
        best = blocks[order[0]]
        smooth = noise.fixed and self._smoother.gradient(best, self._state)[1][:, -1].sum() < 0
        ends = [end for end in (0, len(grid) - 1) if flat[end]]
        for i in ends + ([] if smooth and not ends else order.tolist()):
            if (i in ends or len(chosen) < 4) and distances[i, chosen].min() > math.log(2):
                chosen.append(i)
        return list(grid[chosen])

    def values(self, decays: Floats, deviations: Floats | float) -> Floats:
        """A start near the given noise, which is one standard deviation a maturity."""
        noise, variances = self._noise, deviations**2
        slopes = self._smoother.gradient(self._measurement(decays, deviations), self._state)[1]
        dynamics = self._likelihood.dynamics.start(self._smoother.smoothed.T)
        if not noise.parameters:
            return np.concatenate((decays, dynamics))
        # One step of the EM algorithm: the expected squared errors, read off the gradient.
        errors = variances + 2 * variances**2 * slopes[:, -1] / np.maximum(noise.counts, 1)
        return np.concatenate((decays, dynamics, noise.estimate(np.maximum(errors, 0))))

    def even(self, decays: Floats) -> Floats:
        """A start that fits all maturities equally well."""
        return self.values(decays, self._even_noise)

    def tilted(self, decays: Floats) -> list[Floats]:
        """Starts that favour the short end, the middle and the long end."""
        place = np.linspace(0, 1, len(self._likelihood.loadings.years))
        distances = (place, 2 * np.abs(place - 0.5), 1 - place)
        return [self.values(decays, self.usual_change * (0.06 + each**2)) for each in distances]

    def anchored(self, values: Floats, count: int) -> list[Floats]:
        """Starts that fit k maturities exactly: those that leave the least error in the others."""
        likelihood, counts = self._likelihood, self._likelihood.noise.counts
        measurement, state = likelihood.blocks(values)
        self._smoother.gradient(measurement, state)
        design, intercept = measurement[:, :-2], measurement[:, -2:-1]
        errors = likelihood.data.values - intercept - design @ self._smoother.smoothed
        errors = np.nan_to_num(errors) / np.sqrt(np.maximum(counts, 1))[:, None]
        moments = errors @ errors.T
        subsets = _subsets(likelihood.noise.quoted, design.shape[1])
        # Fitting a subset exactly leaves e − W e[subset], where W = Z Z[subset]⁻¹.
        subsets = subsets[np.abs(np.linalg.det(design[subsets])) > 1e-12]
        weights = np.linalg.inv(design[subsets]).mT.reshape(-1, design.shape[1]) @ design.T
        weights = weights.reshape(*subsets.shape, len(design))  # W′, as one product for all subsets
        among = moments[subsets[:, :, None], subsets[:, None, :]] @ weights
        left = moments.diagonal() + np.einsum("skn,skn->sn", among - 2 * moments[subsets], weights)
        variances = np.maximum(left, 0) + likelihood.noise.floor**2
        merit = np.log(variances) @ counts
        starts: list[Floats] = []
        while len(starts) < count and np.isfinite(merit).any():
            best = merit.argmin()
            starts.append(self.values(values[likelihood.decay_part], np.sqrt(variances[best])))
            merit[np.abs(subsets - subsets[best]).mean(axis=1) <= 1] = np.inf  # and its neighbours
        return starts


def _subsets(quoted: Integers, size: int) -> Integers:
    kept = len(quoted)
    while math.comb(kept, size) > _MOST_SUBSETS:
        kept -= 1
    spread = quoted[np.linspace(0, len(quoted) - 1, kept).round().astype(int)]
    return spread[_combinations(kept, size)]


@cache
def _combinations(items: int, size: int) -> Integers:
    return np.array(list(combinations(range(items), size)))
