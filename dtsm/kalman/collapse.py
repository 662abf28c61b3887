"""Reduce each date's N observations to k, with no loss of information.

This is Jungbacker and Koopman's collapse, by orthogonal factorisation. With H^(−1/2) Z = U R and
w = H^(−1/2) (y − c), the vector u = U′w equals R β plus standard normal noise, and w − U u does
not depend on β. R is never inverted, so the same steps serve dates with fewer observations than
states, dates with none, and nearly collinear designs: U and R merely have zeros.
"""

import math

import numpy as np

from dtsm.kalman.stack import GROUP, Size, fill, group
from dtsm.support.arrays import Floats, Index
from dtsm.support.compiled import inner_kernel

_DEPENDENT = 1e-28
"""A column that keeps less than this share of its squared length lies in the others' span."""


@inner_kernel
def factorise(
    measurement: Floats, weights: Floats, basis: Floats, root: Floats, size: Size
) -> None:
    """Fill `basis` with U′ (k by N) and `root` with R. `weights` is H^(−1/2), 0 where missing.

    Gram-Schmidt, twice over, which keeps U orthogonal to rounding error.
    """
    series = len(weights)
    fill(root, 0.0, size)
    for j in range(len(size)):
        before = 0.0
        for i in range(series):
            basis[j, i] = weights[i] * measurement[i, j]
            before += basis[j, i] ** 2
        for step in range(2 * j):
            earlier = step % j
            overlap = 0.0
            for i in range(series):
                overlap += basis[earlier, i] * basis[j, i]
            for i in range(series):
                basis[j, i] -= overlap * basis[earlier, i]
            root[earlier, j] += overlap
        after = 0.0
        for i in range(series):
            after += basis[j, i] ** 2
        scale = 0.0 if after <= _DEPENDENT * before else 1.0 / math.sqrt(after)
        root[j, j] = after * scale
        for i in range(series):
            basis[j, i] *= scale


@inner_kernel
def collapse(
    values: Floats,
    start: int,
    length: int,
    measurement: Floats,
    weights: Floats,
    basis: Floats,
    collapsed: Floats,
    size: Size,
) -> float:
    """Fill `collapsed` with u for `length` dates from `start`; return the sum of ‖w − U u‖²."""
    k = len(size)
    first = np.uint64(start)  # unsigned indices need no wrap-around test, so the loops vectorise
    rows = group(size)
    for j in range(k):
        for t in range(length):
            collapsed[j, t] = 0.0
    series: Index = np.int64(0)
    while series < len(weights):
        series, sources = _next_group(series, measurement, weights, basis, rows, size)
        if rows[0, k] == 0.0:
            break
        for t in range(length):
            for g in range(GROUP):
                white = rows[g, k] * values[sources[g], first + np.uint64(t)] - rows[g, k + 1]
                for j in range(k):
                    collapsed[j, t] += rows[g, j] * white
    squares, series = 0.0, np.int64(0)
    while series < len(weights):
        series, sources = _next_group(series, measurement, weights, basis, rows, size)
        if rows[0, k] == 0.0:
            break
        for t in range(length):
            total = 0.0
            for g in range(GROUP):
                residual = rows[g, k] * values[sources[g], first + np.uint64(t)] - rows[g, k + 1]
                for j in range(k):
                    residual -= rows[g, j] * collapsed[j, t]
                total += residual * residual
            squares += total
    return squares


@inner_kernel
def _next_group(
    series: int, measurement: Floats, weights: Floats, basis: Floats, rows: Floats, size: Size
) -> tuple[int, tuple[np.uint64, ...]]:
    """Load the next three observed series' rows of U, weights and weighted intercepts.

    Returns where to go on, and the three series. Zeros pad the last group.
    """
    k, one, two, three = len(size), 0, 0, 0
    for g in range(GROUP):
        while series < len(weights) and weights[series] == 0.0:
            series += 1
        found = series < len(weights)
        one, two, three = two, three, series if found else three
        for j in range(k):
            rows[g, j] = basis[j, series] if found else 0.0
        rows[g, k] = weights[series] if found else 0.0
        rows[g, k + 1] = weights[series] * measurement[series, k] if found else 0.0
        series += 1
    return series, (np.uint64(one), np.uint64(two), np.uint64(three))
