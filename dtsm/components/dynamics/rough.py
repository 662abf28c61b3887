"""Rough autoregressions of a path of the states, as places for a search to start."""

import math
from collections.abc import Iterator

import numpy as np

from dtsm.components.linalg import sized
from dtsm.kalman.kernels.algebra import whiten
from dtsm.kalman.kernels.small import (
    Size,
    column_at,
    diagonal,
    identity,
    matrix_at,
    outer,
    put,
    size_of,
    total,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel

_JITTER = 1e-8
"""A variance that is added throughout, since a factor may never move."""


def rough_autoregressions(
    path: Floats, correlated: bool
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The mean, a stable transition and the shock matrix of a path, T by k.

    The later transitions fit worse, but stay stable beside more that a user may hold.
    """
    by_state, k = np.ascontiguousarray(path.T), path.shape[1]
    mean, moments = np.empty(k), np.empty((3, k, k))
    size = size_of(k)
    sized(_moments, size, by_state, size, mean, moments)()
    attempts = ((True, 1.0), (False, 1.0), (False, 0.5), (False, 0.05))
    for full, share in attempts if correlated else attempts[1:2]:
        transition, shock = np.empty((2, k, k))
        inputs = moments, len(path), full, share, correlated, size
        sized(_regress, size, *inputs, transition, shock)()
        yield mean, transition, shock


@kernel
def _moments(path: Floats, size: Size, mean: Floats, moments: Floats) -> None:
    """The mean of a path, k by T, and around it the sums of x₋x₋′, x x₋′ and x x′."""
    dates, centre = path.shape[1], zero_vector(size)
    for t in range(dates):
        centre += (1.0 / dates) * column_at(path, (0, t), size)
    first = earlier = column_at(path, 0, size) - centre
    squares = crosses = zero_matrix(size, size)
    for t in range(1, dates):
        later = column_at(path, (0, t), size) - centre
        squares, crosses = squares + outer(later, later), crosses + outer(later, earlier)
        earlier = later
    put(mean, 0, centre)
    put(moments, 0, squares + outer(first, first) - outer(earlier, earlier))
    put(moments, 1, crosses)
    put(moments, 2, squares)


@kernel
def _regress(
    moments: Floats,
    dates: int,
    full: bool,
    share: float,
    correlated: bool,
    size: Size,
    transition: Floats,
    shock: Floats,
) -> None:
    """Take a `share` of each factor's own slope or, if `full`, regress on all factors."""
    unit, limit = identity(size), 1.0 - 1.0 / dates
    squares, crosses = matrix_at(moments, 0, size), matrix_at(moments, 1, size)
    if full:
        whitener, _ = whiten(squares + _JITTER * unit, size)
        slopes: Floats = crosses @ whitener.T @ whitener
        radius = _spectral_radius(slopes)
        put(transition, 0, slopes * (limit / radius if radius > limit else 1.0))
    else:
        for i in range(len(size)):
            own = diagonal(crosses)[i] / (diagonal(squares)[i] + _JITTER)
            own = 0.05 if own < 0.05 else limit if own > limit else own
            put(transition, i, share * own * unit[i])
    slopes = matrix_at(transition, 0, size)
    explained = slopes @ crosses.T
    errors = matrix_at(moments, 2, size) - explained - explained.T + slopes @ squares @ slopes.T
    cov = (1.0 / (dates - 1)) * (errors if correlated else errors * unit) + _JITTER * unit
    put(shock, 0, cov @ whiten(cov, size)[0].T)


@inner_kernel
def _spectral_radius(matrix: Floats) -> float:
    """By Gelfand's formula, as the 2ⁿ-th root of the norm of the 2ⁿ-th power."""
    log_radius, share = 0.0, 1.0
    for _ in range(32):
        norm = math.sqrt(total(matrix * matrix))
        log_radius, share = log_radius + share * math.log(norm), share / 2
        matrix = (1.0 / (norm * norm)) * (matrix @ matrix)
    return math.exp(log_radius)
