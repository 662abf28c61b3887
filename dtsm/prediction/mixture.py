"""The distribution of single quotes: a mixture of Student's t, of which a normal is a case."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from dtsm.prediction import student
from dtsm.support.arrays import Floats, zeroed


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each array has one row a component, and then any shape, such as horizons by maturities."""

    weights: Floats
    means: Floats
    stds: Floats
    degrees: Floats

    @classmethod
    def single(cls, mean: Floats, std: Floats | float, degrees: float = math.inf) -> "Mixture":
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
            (share * each.weights, each.means, each.stds, each.degrees)
            for share, each in zip(shares, members, strict=True)
        ]
        return cls(*map(np.concatenate, zip(*scaled, strict=True)))

    def packed(self) -> Floats:
        """One array: each component's weight, mean, std and degrees, less the first's weight."""
        layers = np.stack((self.weights, self.means, self.stds, self.degrees), axis=1)
        return layers.reshape(-1, *self.means.shape[1:])[1:]

    @classmethod
    def unpacked(cls, layers: Floats) -> "Mixture":
        """The inverse of `packed`. A further component that is NaN has no weight."""
        if len(layers) == 3:
            return cls(np.broadcast_to(1.0, layers[:1].shape), *layers[:, None])
        further = zeroed(layers[3::4])
        weights = np.concatenate((1 - further.sum(axis=0, keepdims=True), further))
        return cls(weights, *(np.where(weights > 0, layers[i::4], layers[i]) for i in range(3)))

    @property
    def mean(self) -> Floats:
        return (self.weights * self.means).sum(axis=0)

    @property
    def std(self) -> Floats:
        if len(self.stds) == 1:
            return self.stds[0]
        return np.sqrt((self.weights * (self.stds**2 + (self.means - self.mean) ** 2)).sum(axis=0))

    def _each(self, function: Any, outcome: Floats) -> Floats:
        return function(outcome - self.means, self.stds, self.degrees)

    def cdf(self, outcome: Floats) -> Floats:
        """The probability of at most `outcome`."""
        return (self.weights * self._each(student.cdf, outcome)).sum(axis=0)

    def log_density(self, outcome: Floats) -> Floats:
        """Per percent."""
        from scipy.special import logsumexp

        logs = self._each(student.log_density, outcome)
        return logs[0] if len(logs) == 1 else logsumexp(logs, axis=0, b=self.weights)

    def quantile(self, level: float) -> Floats:
        """By bisection between the components' own quantiles."""
        own = self.means + student.quantile(level, self.stds, self.degrees)
        low, high = own.min(axis=0), own.max(axis=0)
        for _ in range(0 if len(own) == 1 else 52):
            middle = (low + high) / 2
            below = self.cdf(middle) < level
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return high

    def crps(self, outcome: Floats) -> Floats:
        """∫ (F(x) − 1[x ≥ outcome])² dx = Σ w_i CRPS_i − Σ_{i<j} w_i w_j ∫ (F_i − F_j)² dx."""
        score = (self.weights * self._each(student.crps, outcome)).sum(axis=0)
        scored = ~np.isnan(score)
        weights, means, stds, degrees = (
            each[:, scored] for each in (self.weights, self.means, self.stds, self.degrees)
        )
        for i, j in combinations(range(len(weights)), 2):
            apart = student.cramer_distance(means[i] - means[j], stds[[i, j]], degrees[[i, j]])
            score[scored] -= weights[i] * weights[j] * apart
        return score
