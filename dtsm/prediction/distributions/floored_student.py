"""The distribution of a yield Y = X + lift(X), whose shadow yield X is Student's t.

Probabilities, quantiles and densities are exact. An expectation is the t's own, in closed form,
plus the lift's part, by quadrature. That is good to about a thousandth of a standard deviation.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dtsm.prediction.distributions import student
from dtsm.prediction.distributions.floor_map import lift, slope, to_shadow, to_yield
from dtsm.support.arrays import Floats

_CHUNK = 2000
"""Distributions whose nodes are held at once."""


class _Nodes(NamedTuple):
    """Each is distributions by nodes. `ranks` are the probabilities of less."""

    weights: Floats
    ranks: Floats
    deviations: Floats
    lifts: Floats


class FlooredStudent(NamedTuple):
    """The means, standard deviations and degrees of X, and the floors; all of one shape."""

    means: Floats
    stds: Floats
    degrees: Floats
    floors: Floats

    def cdf(self, outcome: Floats) -> Floats:
        return student.cdf(to_shadow(outcome, self.floors) - self.means, self.stds, self.degrees)

    def log_density(self, outcome: Floats) -> Floats:
        shadow = to_shadow(outcome, self.floors)
        own = student.log_density(shadow - self.means, self.stds, self.degrees)
        return own - np.log(slope(shadow, self.floors))

    def quantile(self, level: float) -> Floats:
        return to_yield(self.means + student.quantile(level, self.stds, self.degrees), self.floors)

    def mean(self) -> Floats:
        return self.means + self._expected(lambda at: at.lifts)

    def std(self) -> Floats:
        def added(at: _Nodes) -> Floats:
            centred = at.lifts - (at.weights * at.lifts).sum(axis=1, keepdims=True)
            excess: Floats = centred * (centred + 2 * at.deviations)
            return excess

        std: Floats = np.sqrt((self.stds**2 + self._expected(added)).clip(0))
        return std

    def mean_distance(self, outcome: Floats) -> Floats:
        """E|Y − y|. The bend's tangent at y gives a closed form, and leaves a smooth rest."""

        def beyond_tangent(at: _Nodes, deviation: Floats, lifted: Floats, tilt: Floats) -> Floats:
            apart = at.deviations - deviation
            return np.sign(apart) * (at.lifts - lifted - (tilt - 1) * apart)

        shadow = to_shadow(outcome, self.floors)
        deviation, tilt = shadow - self.means, slope(shadow, self.floors)
        rest = self._expected(beyond_tangent, deviation, outcome - shadow, tilt)
        return tilt * student.mean_distance(deviation, self.stds, self.degrees) + rest

    def half_spread(self) -> Floats:
        """E|Y − Y′| / 2 for two independent draws, which is E[Y (2 F(Y) − 1)]."""
        rest = self._expected(lambda at: at.lifts * (2 * at.ranks - 1))
        return student.half_spread(self.stds, self.degrees) + rest

    def crps(self, outcome: Floats) -> Floats:
        return self.mean_distance(outcome) - self.half_spread()

    def _expected(self, term: Callable[..., Floats], *arguments: Floats) -> Floats:
        """Of a `term` of the nodes and of `arguments`, which have the distributions' shape."""
        if not len(floored := np.flatnonzero((self.floors > -np.inf) & ~np.isnan(self.means))):
            return np.zeros(self.means.shape)
        means, stds, degrees, floors, *given = (np.ravel(each) for each in (*self, *arguments))
        result = np.zeros(len(means))
        for start in range(0, len(floored), _CHUNK):
            some = floored[start : start + _CHUNK]
            points, weights, ranks = student.nodes(degrees[some])
            deviations = stds[some, None] * points
            lifts = lift(means[some, None] + deviations, floors[some, None])
            at = _Nodes(weights, ranks, deviations, lifts)
            result[some] = (weights * term(at, *(each[some, None] for each in given))).sum(axis=1)
        return result.reshape(self.means.shape)


def cramer_distance(pair: FlooredStudent) -> Floats:
    """∫ (F − G)² dx = E|X − Y| − (E|X − X′| + E|Y − Y′|) / 2, for arrays with a row for each.

    The difference of two plain normals is normal. Any other pair takes quadrature.
    """
    between = student.mean_distance(pair.means[0] - pair.means[1], np.hypot(*pair.stds), math.inf)
    others = (np.isfinite(pair.degrees) | np.isfinite(pair.floors)).any(axis=0)
    if not others.any():
        within: Floats = pair.stds.sum(axis=0) / math.sqrt(math.pi)
        return between - within
    between[others] = _mean_distance_between(FlooredStudent(*(each[:, others] for each in pair)))
    distances: Floats = between - pair.half_spread().sum(axis=0)
    return distances


def _mean_distance_between(pair: FlooredStudent) -> Floats:
    """The wider one's E|X − y|, which is smooth, integrated over the narrower one's y."""
    order = pair.std().argsort(axis=0)
    narrow, wide = (
        FlooredStudent(*(np.take_along_axis(each, order[[row]], 0)[0] for each in pair))
        for row in (0, 1)
    )
    points, weights, _ = student.nodes(narrow.degrees)
    between = np.zeros(len(points))
    for point, weight in zip(points.T, weights.T, strict=True):
        outcome = to_yield(narrow.means + narrow.stds * point, narrow.floors)
        between += weight * wide.mean_distance(outcome)
    return between
