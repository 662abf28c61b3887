"""The distribution of single quotes: a mixture of Student's t, each of which may bend at a floor.

A normal is a case of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from dtsm.prediction.distributions.floored_student import FlooredStudent, cramer_distance
from dtsm.support.arrays import Floats, Integers, zeroed

_FLOOR_MARK = -1.0
"""In place of a weight, it marks four packed layers as the floor of the component before."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each array has one row a component, and then any shape, such as horizons by maturities.

    Where there are `floors`, the means and standard deviations are those of shadow yields.
    """

    weights: Floats
    means: Floats
    stds: Floats
    degrees: Floats
    floors: Floats | None = None

    @classmethod
    def single(
        cls, mean: Floats, std: Floats | float, degrees: Floats | float = math.inf
    ) -> "Mixture":
        """One component. A `std` of NaN stands for a point forecast."""
        arrays = np.empty((4, 1, *mean.shape))
        arrays[0], arrays[1], arrays[2], arrays[3] = 1.0, mean, std, degrees
        return cls(*arrays)

    @classmethod
    def of_normals(cls, layers: Floats) -> "Mixture":
        """From their weights, means and standard deviations."""
        weights, means, stds = layers
        return cls(weights, means, stds, np.broadcast_to(math.inf, stds.shape))

    @classmethod
    def blend(cls, shares: Floats, members: Sequence["Mixture"]) -> "Mixture":
        """The mixture of mixtures."""
        scaled = [
            (share * each.weights, *each.components)
            for share, each in zip(shares, members, strict=True)
        ]
        arrays = [*map(np.concatenate, zip(*scaled, strict=True))]
        return cls(*arrays if any(each.floors is not None for each in members) else arrays[:-1])

    def columns(self, positions: Integers) -> "Mixture":
        """Some positions along the last axis."""
        arrays = self.weights, self.means, self.stds, self.degrees, self.floors
        return Mixture(*(each[..., positions] for each in arrays if each is not None))

    def packed(self) -> Floats:
        """One array: each component's weight, mean, std and degrees, less the first's weight.

        A component's floor follows it in four layers of its own: a mark, the floor and two zeros.
        """
        layers = np.stack((self.weights, self.means, self.stds, self.degrees), axis=1)
        if self.floors is not None:
            marks = np.zeros_like(layers)
            marks[:, 0], marks[:, 1] = _FLOOR_MARK, self.floors
            needed = np.ones((len(layers), 2), dtype=bool)
            needed[:, 1] = (self.floors > -math.inf).reshape(len(layers), -1).any(axis=1)
            layers = np.stack((layers, marks), axis=1)[needed]
        return layers.reshape(-1, *self.means.shape[1:])[1:]

    @classmethod
    def unpacked(cls, layers: Floats) -> "Mixture":
        """The inverse of `packed`. A further component that is NaN has no weight."""
        if len(layers) == 3:
            return cls(np.broadcast_to(1.0, layers[:1].shape), *layers[:, None])
        marked, further = layers[3::4] == _FLOOR_MARK, zeroed(layers[3::4]).clip(0)
        weights = np.concatenate((1 - further.sum(axis=0, keepdims=True), further))
        arrays = [layers[i::4] for i in range(3)]
        if marked.any():
            floors = np.full(weights.shape, -math.inf)
            floors[:-1][marked] = layers[4::4][marked]
            kept = np.append(True, (further > 0).reshape(len(further), -1).any(axis=1))
            weights, *arrays = (each[kept] for each in (weights, *arrays, floors))
        return cls(weights, *(np.where(weights > 0, each, each[0]) for each in arrays))

    @property
    def components(self) -> FlooredStudent:
        floors = (
            np.broadcast_to(-math.inf, self.means.shape) if self.floors is None else self.floors
        )
        return FlooredStudent(self.means, self.stds, self.degrees, floors)

    @cached_property
    def _means(self) -> Floats:
        """The components' own."""
        return self.means if self.floors is None else self.components.mean()

    @property
    def mean(self) -> Floats:
        mean: Floats = (self.weights * self._means).sum(axis=0)
        return mean

    @cached_property
    def std(self) -> Floats:
        stds = self.stds if self.floors is None else self.components.std()
        if len(stds) == 1:
            only: Floats = stds[0]
            return only
        std: Floats = np.sqrt(
            (self.weights * (stds**2 + (self._means - self.mean) ** 2)).sum(axis=0)
        )
        return std

    def cdf(self, outcome: Floats) -> Floats:
        """The probability of at most `outcome`."""
        probability: Floats = (self.weights * self.components.cdf(outcome)).sum(axis=0)
        return probability

    def log_density(self, outcome: Floats) -> Floats:
        """Per percent."""
        from scipy.special import logsumexp

        logs = self.components.log_density(outcome)
        log_density: Floats = logs[0] if len(logs) == 1 else logsumexp(logs, axis=0, b=self.weights)
        return log_density

    def quantile(self, level: float) -> Floats:
        """By bisection between the components' own quantiles."""
        own = self.components.quantile(level)
        low: Floats = own.min(axis=0)
        high: Floats = own.max(axis=0)
        for _ in range(0 if len(own) == 1 else 52):
            middle = (low + high) / 2
            below = self.cdf(middle) < level
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return high

    def crps(self, outcome: Floats) -> Floats:
        """∫ (F(x) − 1[x ≥ outcome])² dx = Σ w_i CRPS_i − Σ_{i<j} w_i w_j ∫ (F_i − F_j)² dx."""
        score: Floats = (self.weights * self.components.crps(outcome)).sum(axis=0)
        scored = ~np.isnan(score)
        weights, *components = (each[:, scored] for each in (self.weights, *self.components))
        for i, j in combinations(range(len(weights)), 2):
            pair = FlooredStudent(*(each[[i, j]] for each in components))
            score[scored] -= weights[i] * weights[j] * cramer_distance(pair)
        return score
