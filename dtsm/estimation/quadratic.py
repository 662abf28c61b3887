"""The quadratic model behind a quasi-Newton step, with a Hessian B and its inverse G.

Keeping both makes every step cost n² and not n³. Rows end in zeros, to make up whole lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from dtsm.kalman.kernels.small import (
    LANES,
    WIDTH,
    add_to,
    put,
    total,
    vector_at,
    whole_lanes,
    zero_vector,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel


class Quadratic(NamedTuple):
    """The point that the model is taken around, and the derivatives there."""

    point: Floats
    gradient: Floats
    hessian: Floats
    inverse: Floats

    @classmethod
    def zeros(cls, size: int) -> "Quadratic":
        return cls(*np.zeros((2, whole_lanes(size))), *np.zeros((2, size, whole_lanes(size))))

    def set_hessian(self, hessian: Floats) -> None:
        """Take the curvatures of a symmetric matrix, each made positive."""
        size = len(hessian)
        self.hessian[:, :size] = self.inverse[:, :size] = hessian
        if _invert(self.inverse):
            return
        scale = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-6))[:, None]
        scaled = hessian / scale / scale.T
        curvatures, axes = np.linalg.eigh(np.where(np.isfinite(scaled), scaled, 0.0))
        roots = np.sqrt(np.maximum(np.abs(curvatures), 1e-8))
        half, inverse_half = scale * axes * roots, axes / roots / scale
        self.hessian[:, :size], self.inverse[:, :size] = (
            half @ half.T,
            inverse_half @ inverse_half.T,
        )


@kernel
def _invert(matrix: Floats) -> bool:
    """In place, by Gauss-Jordan elimination; False, with the matrix spoilt, if not definite."""
    for j in range(len(matrix)):
        if not 0.0 < matrix[j, j] < math.inf:
            return False
        scale, matrix[j, j] = 1.0 / matrix[j, j], 1.0
        for m in range(0, matrix.shape[1], WIDTH):
            put(matrix, (j, m), scale * vector_at(matrix, (j, m), LANES))
        for i in range(len(matrix)):
            if i != j:
                ratio, matrix[i, j] = -matrix[i, j], 0.0
                for m in range(0, matrix.shape[1], WIDTH):
                    add_to(matrix, (i, m), ratio * vector_at(matrix, (j, m), LANES))
    return True


@kernel
def propose(
    model: Quadratic,
    lower: Floats,
    upper: Floats,
    reach: Floats,
    trial: Floats,
    goal: Floats,
    free: Floats,
    taken: Floats,
) -> float:
    """Fill `trial` with the next point to try; give the objective's slope along the step to it.

    The step heads for the model's minimum, `goal`. A coordinate that meets a bound stays there, and
    the others go on toward the minimum given that one. As in conditioning a normal distribution,
    holding coordinate i moves the goal along column i of G, and takes that column's outer product
    out of G. The columns `taken` so far are kept, and not G itself.
    """
    point, gradient, _, inverse = model
    size, held = len(inverse), 0
    _multiply(inverse, gradient, goal)
    for i in range(len(point)):
        trial[i], goal[i], free[i] = point[i], point[i] - goal[i], 1.0
    while True:
        length, blocked, wall = 1.0, -1, 0.0
        for i in range(size):
            if free[i] == 0.0:
                continue
            if point[i] <= lower[i] if gradient[i] > 0.0 else point[i] >= upper[i]:
                length, blocked, wall = 0.0, i, point[i]
                break
            direction = goal[i] - trial[i]
            limit = point[i] + math.copysign(reach[i], direction)
            limit = lower[i] if limit < lower[i] else upper[i] if limit > upper[i] else limit
            if abs(limit - trial[i]) < length * abs(direction):
                length, blocked, wall = abs((limit - trial[i]) / direction), i, limit
        for m in range(0, len(point), WIDTH):
            add_to(trial, m, length * (vector_at(goal, m, LANES) - vector_at(trial, m, LANES)))
        if blocked < 0:
            break
        for m in range(0, len(point), WIDTH):
            column = vector_at(inverse, (blocked, m), LANES)
            for j in range(held):
                column -= taken[j, blocked] * vector_at(taken, (j, m), LANES)
            put(taken, (held, m), column * vector_at(free, m, LANES))
        scale = 1.0 / math.sqrt(taken[held, blocked])
        shift = scale * (wall - goal[blocked])
        for m in range(0, len(point), WIDTH):
            put(taken, (held, m), scale * vector_at(taken, (held, m), LANES))
            add_to(goal, m, shift * vector_at(taken, (held, m), LANES))
        trial[blocked], goal[blocked], free[blocked], held = wall, wall, 0.0, held + 1
    slope = 0.0
    for i in range(size):
        slope += gradient[i] * (trial[i] - point[i])
    return slope


@kernel
def accept(
    model: Quadratic,
    trial: Floats,
    trial_gradient: Floats,
    step: Floats,
    change: Floats,
    expected: Floats,
    implied: Floats,
) -> None:
    """Move the model to `trial`, with the BFGS update for a `step` s and a gradient's `change` y:

        B += y y′ / s′y − B s s′B / s′B s,
        G += (1 + y′G y / s′y) s s′ / s′y − (s y′G + G y s′) / s′y.

    Powell's damping first draws y toward the `expected` B s, so that both stay definite.
    """
    point, gradient, hessian, inverse = model
    for i in range(len(point)):
        step[i], change[i] = trial[i] - point[i], trial_gradient[i] - gradient[i]
        point[i], gradient[i] = trial[i], trial_gradient[i]
    _multiply(hessian, step, expected)
    predicted, observed = _dot(step, expected), _dot(step, change)
    if not predicted > 0.0:
        return
    if observed < 0.2 * predicted:
        trust, observed = 0.8 * predicted / (predicted - observed), 0.2 * predicted
        for i in range(len(point)):
            change[i] = trust * change[i] + (1.0 - trust) * expected[i]
    _multiply(inverse, change, implied)
    stretch = 1.0 + _dot(change, implied) / observed
    for m in range(0, len(point), WIDTH):
        gained = (1.0 / observed) * vector_at(change, m, LANES)
        lost = (1.0 / predicted) * vector_at(expected, m, LANES)
        along = (1.0 / observed) * vector_at(step, m, LANES)
        across = stretch * along - (1.0 / observed) * vector_at(implied, m, LANES)
        for i in range(len(hessian)):
            add_to(hessian, (i, m), change[i] * gained - expected[i] * lost)
            add_to(inverse, (i, m), step[i] * across - implied[i] * along)


@inner_kernel
def _multiply(symmetric: Floats, vector: Floats, out: Floats) -> None:
    for m in range(0, len(out), WIDTH):
        sums = zero_vector(LANES)
        for i in range(len(symmetric)):
            sums += vector[i] * vector_at(symmetric, (i, m), LANES)
        put(out, m, sums)


@inner_kernel
def _dot(left: Floats, right: Floats) -> float:
    sums = zero_vector(LANES)
    for m in range(0, len(left), WIDTH):
        sums += vector_at(left, m, LANES) * vector_at(right, m, LANES)
    return total(sums)
