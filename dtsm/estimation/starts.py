"""Starting values, made from the data alone.

Local maxima differ mostly in the decay and in which maturities are fitted almost exactly, so the
starts vary both. "Decays" stands here for all the measurements' own parameters.
"""

import math

import numpy as np

from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.nonlinear import Guess
from dtsm.components.pricing import Pricing
from dtsm.estimation.anchors import anchorings
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.workspace import Workspace
from dtsm.kalman.kernels.blocks import (
    INITIAL_COV,
    INITIAL_MEAN,
    INTERCEPT,
    STATE_COV,
    TRANSITION,
    empty_state,
    unpack,
)
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError

_MOST_DECAYS = 8

_ABSURD = 10.0
"""A loss of log-likelihood, for each quote, from which a restart is drawn back."""

_MOST_HALVINGS = 2
"""Drawn back further, a restart returns to the maximum that it came from."""


class Starts:
    """Turns decays and a pattern of noise into a complete set of values.

    The factors are first smoothed as loose random walks, which copes with every pattern of
    missing quotes. Their path gives the dynamics, and their errors give the noise.
    """

    def __init__(self, likelihood: Likelihood, workspace: Workspace) -> None:
        self._likelihood, self._workspace = likelihood, workspace
        self._filter = workspace.filter
        self._structure, self._noise = likelihood.structure, likelihood.structure.noise
        quotes, self._missing = likelihood.quotes.T, np.isnan(likelihood.quotes.T).nonzero()
        changes = np.diff(quotes)
        changes = changes[~np.isnan(changes)]
        self._rms_change = max(math.sqrt(changes @ changes / max(len(changes), 1)), 1e-3)
        self._yields = slice(len(quotes))
        guessed = np.full(len(likelihood.counts), 3 * self._rms_change)
        guessed[self._yields] = self._rms_change / 3
        self._even_noise = np.where(self._noise.owners, guessed, self._noise.known)
        nonlinear = self._structure.nonlinear
        self._guesses = nonlinear.guesses() if nonlinear else []
        identity = np.eye(likelihood.states)
        self._walks = empty_state(likelihood.states)
        self._walks[TRANSITION] = identity
        self._walks[STATE_COV] = 4 * self._rms_change**2 * identity
        self._walks[INITIAL_COV] = 100 * (self._rms_change**2 + 1) * identity
        self._walks[INITIAL_MEAN, 0, 0] = quotes[~np.isnan(quotes)].mean()

    def _with_yields(self, deviations: Floats) -> Floats:
        """Every series' standard deviation, given the yields'. The others are fitted loosely."""
        return np.concatenate((deviations, self._even_noise[self._yields.stop :]))

    def _walk(self, decays: Floats, deviations: Floats | float) -> float:
        """Filter the factors as random walks, and give the log-likelihood.

        To a measurement that borrows them, the dynamics' parameters are zero.
        """
        values = np.zeros(len(self._structure.names))
        values[: len(decays)] = decays
        measurement, state = self._workspace.filter_at(values).blocks
        measurement[:, -1], state[:] = deviations**2, self._walks
        return self._filter.forward()

    def _noise_slopes(self, decays: Floats, deviations: Floats | float) -> Floats:
        """Smooth the factors as random walks, and give the gradient in each series' variance."""
        self._walk(decays, deviations)
        self._filter.backward()
        return self._filter.gradients.measurement[:, -1]

    def _grid(self) -> Floats:
        """The yields' candidates, one a row, each beside the other measurements' first."""
        structure = self._structure
        grid, *others = map(_starts_of, structure.parts.measurements)
        grid = np.hstack([grid, *(np.tile(each[0], (len(grid), 1)) for each in others)])
        held = structure.held[structure.held < grid.shape[1]]
        grid[:, held] = structure.lower[held]
        return np.array(list(dict.fromkeys(map(tuple, grid.tolist()))))

    def decays(self) -> list[Floats]:
        """Points of a grid from which to start, chosen by the likelihood of the random walks.

        They are its peaks, and each end that lies less than 1 a date below the top. The next best
        make them up to four, unless both ends are low and a fixed noise exceeds the errors: that
        leaves the likelihood smooth and sharply peaked.
        """
        grid = self._grid()
        if len(grid) == 1:
            return list(grid)
        heights = np.array([self._walk(decays, self._even_noise) for decays in grid])
        positive = [each.scale == "log" for each in self._structure.parameters[: grid.shape[1]]]
        order = np.argsort(-heights, kind="stable")
        places = np.log(grid, grid.copy(), where=positive)
        distances = np.abs(places[:, None] - places).max(axis=2)
        near = distances < 1.5 * distances[distances > 1e-9].min(initial=np.inf)
        peaks = ~(near & (heights > heights[:, None])).any(axis=1)
        chosen = order[peaks[order]][:_MOST_DECAYS].tolist()
        flat = heights > heights[order[0]] - self._likelihood.dates
        smooth = (
            not self._noise.parameters
            and self._noise_slopes(grid[order[0]], self._even_noise).sum() < 0
        )
        ends = [end for end in (0, len(grid) - 1) if flat[end]]
        for i in ends + ([] if smooth and not ends else order.tolist()):
            if (i in ends or len(chosen) < 4) and distances[i, chosen].min() > math.log(2):
                chosen.append(i)
        return list(grid[chosen])

    def near(
        self, decays: Floats, deviations: Floats | float, given: Floats | None = None
    ) -> Floats:
        """A start near the given noise, which is one standard deviation a series.

        It has the `given` values, except where those are NaN. They, or the held ones, may leave it
        invalid, and then the search passes over it.
        """
        structure, counts, variances = self._structure, self._likelihood.counts, deviations**2
        slopes = self._noise_slopes(decays, deviations)
        # One step of the EM algorithm: the expected squared errors, read off the gradient.
        errors = variances + 2 * variances**2 * slopes / np.maximum(counts, 1)
        noise = self._noise.matching(np.maximum(errors, 0), counts)
        values = None
        for dynamics in structure.dynamics.starts(self._filter.smoothed.T):
            if np.shape(dynamics) != (size := len(structure.dynamics.parameters),):
                kind = type(structure.dynamics).__name__
                raise InputError(f"{kind}.starts must yield arrays of {size}; got {dynamics!r}.")
            values = np.concatenate((decays, dynamics, noise))
            if given is not None:
                values = np.where(np.isnan(given), values, given)
            state = self._workspace.filter_at(structure.hold(values)).blocks.state
            if not structure.obstacle(values, state):
                break
        if values is None:
            raise InputError(f"{type(structure.dynamics).__name__}.starts gave no values.")
        return values

    def even(self) -> list[Floats]:
        """Starts that fit all maturities equally well."""
        if not self._guesses:
            return [self.near(decays, self._even_noise) for decays in self.decays()]
        starts, decays = [], self._grid()[0]
        for guess in self._guesses:
            self._suppose(guess)
            starts.append(self.near(decays, self._even_noise))
        return starts

    def _suppose(self, guess: Guess) -> None:
        """Put its autoregression in place of a random walk's."""
        state, own = self._walks, (guess.state, guess.state)
        state[TRANSITION][own], state[STATE_COV][own] = guess.persistence, guess.shock**2
        state[INITIAL_COV][own] = guess.shock**2 / (1 - guess.persistence**2)
        state[INITIAL_MEAN, 0, guess.state] = guess.mean
        state[INTERCEPT, 0, guess.state] = (1 - guess.persistence) * guess.mean

    def _follow(self, values: Floats) -> Floats:
        """The decays of `values`. Where guesses stand in for those, their dynamics take over."""
        if self._guesses:
            self._walks = self._structure.state_block(values)
        return values[self._structure.measurement_part]

    def completed(self, given: Floats) -> Floats:
        """A user's start, with its NaN filled in."""
        decays = given[self._structure.measurement_part]
        if self._guesses:
            self._suppose(self._guesses[len(self._guesses) // 2])
        if np.isnan(decays).any():
            decays = np.where(np.isnan(decays), self.decays()[0], decays)
        return self.near(decays, self._even_noise, given)

    def tilted(self, values: Floats) -> list[Floats]:
        """Starts near `values` that favour the short end, the middle and the long end."""
        place, decays = np.linspace(0, 1, self._yields.stop), self._follow(values)
        distances = (place, 2 * np.abs(place - 0.5), 1 - place)
        patterns = (self._rms_change * (0.06 + each**2) for each in distances)
        return [self.near(decays, self._with_yields(each)) for each in patterns]

    def favouring_further_series(self, values: Floats) -> list[Floats]:
        """A start that fits the other series closely and the yields loosely, as another curve may.

        There is none unless those with an estimated noise outnumber the states.
        """
        estimated = self._noise.owners != 0
        if estimated[self._yields.stop :].sum() <= self._likelihood.states:
            return []
        deviations = np.where(estimated, self._rms_change / 20, self._noise.known)
        deviations[self._yields] = 3 * self._even_noise[self._yields]
        return [self.near(self._follow(values), deviations)]

    def anchored(self, values: Floats, count: int) -> list[Floats]:
        """Starts that fit k yields exactly: those that leave the least error in the others."""
        counts, floors = self._likelihood.counts[self._yields], self._noise.floors[self._yields]
        design, errors = self._fitted(values)
        errors -= self._likelihood.quotes.T  # in place, since it is large
        errors[self._missing] = 0.0
        roots = np.sqrt(np.maximum(counts, 1))
        moments, design = errors @ errors.T / roots / roots[:, None], design[:, design.any(axis=0)]
        patterns, decays = anchorings(design, moments, floors, counts, count), self._follow(values)
        return [self.near(decays, self._with_yields(each)) for each in patterns]

    def _fitted(self, values: Floats) -> tuple[Floats, Floats]:
        """The yields' loadings at the mean state, and the smoothed yields: maturities by dates."""
        blocks = self._workspace.filter_at(values).blocks
        self._filter.forward()
        self._filter.backward()
        states, covariates = self._filter.smoothed, self._likelihood.covariates
        if self._structure.nonlinear:
            pricing = Pricing(self._structure, values, unpack(*blocks))
            typical = pricing.system_at(states.mean(axis=1), covariates.mean())
            return typical.design[self._yields], pricing.yields(states.T, covariates).T
        design = blocks.measurement[self._yields, :-2]
        fitted = design @ states
        fitted += blocks.measurement[self._yields, -2:-1]
        return design, fitted

    def restarts(self, values: Floats) -> list[Floats]:
        """`values` with each of the dynamics' restarts in place.

        From one that fits absurdly badly a search only wanders, so it is drawn back by halves.
        """
        structure, starts = self._structure, []
        decays, noise = values[structure.measurement_part], values[structure.noise_part]
        lowest = self._loglike(values) - _ABSURD * self._likelihood.counts.sum()
        for dynamics in structure.dynamics.restarts(values[structure.dynamics_part]):
            start = structure.hold(np.concatenate((decays, dynamics, noise)))
            for _ in range(_MOST_HALVINGS):
                if self._loglike(start) < lowest:
                    start = (start + values) / 2
            starts.append(start)
        return starts

    def _loglike(self, values: Floats) -> float:
        self._workspace.values[:] = values
        return self._workspace.loglike()


def _starts_of(part: Measurement) -> Floats:
    starts, size = np.atleast_2d(np.asarray(part.starts(), dtype=float)), len(part.parameters)
    if starts.shape[1:] != (size,) or not len(starts):
        raise InputError(f"{type(part).__name__}.starts must give rows of {size}; got {starts!r}.")
    return starts
