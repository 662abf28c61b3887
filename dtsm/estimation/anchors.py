"""Which k series to fit exactly, so that the least error is left in the others.

If a fit leaves errors e, then fitting a subset s exactly leaves e − W e_s, with W = Z Z_s⁻¹.
"""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from dtsm.components.linalg import sized
from dtsm.kalman.kernels.small import (
    LANES,
    WIDTH,
    Size,
    column_at,
    identity,
    ones,
    outer,
    put,
    size_of,
    strip_at,
    vector_at,
    whole_lanes,
    zero_matrix,
)
from dtsm.support.arrays import Floats, Integers, spread_over
from dtsm.support.compiled import inner_kernel, kernel

_MOST_SUBSETS = 400
"""A wide panel's maturities are thinned to suit."""


def anchorings(
    design: Floats, moments: Floats, floors: Floats, counts: Floats, most: int
) -> list[Floats]:
    """Each series' standard deviation under the best subsets, of which no two are neighbours.

    `moments` is the mean of e e′. A series is observed `counts` times, with at least `floors`.
    """
    series, k = design.shape
    subsets = _subsets(tuple(np.flatnonzero(counts).tolist()), k)
    inputs = (_in_lanes(each) for each in (design.T, moments, moments.diagonal()))
    left = np.empty((len(subsets), whole_lanes(series)))
    sized(_errors_left, size_of(k), subsets, *inputs, size_of(k), left)()
    variances = np.maximum(left[:, :series], 0.0) + floors**2
    merits, best = np.log(variances[:, counts > 0]) @ counts[counts > 0], list[Floats]()
    while len(best) < most and len(usable := np.flatnonzero(np.isfinite(merits))):
        chosen = usable[merits[usable].argmin()]
        best.append(np.sqrt(variances[chosen]))
        merits[np.abs(subsets - subsets[chosen]).sum(axis=1) <= k] = np.inf
    return best


def _in_lanes(rows: Floats) -> Floats:
    padded = np.zeros((*rows.shape[:-1], whole_lanes(rows.shape[-1])))
    padded[..., : rows.shape[-1]] = rows
    return padded


@lru_cache
def _subsets(quoted: tuple[int, ...], size: int) -> Integers:
    kept = len(quoted)
    while math.comb(kept, size) > _MOST_SUBSETS:
        kept -= 1
    chosen = combinations(spread_over(np.array(quoted), kept).tolist(), size)
    return np.array(list(chosen), dtype=np.int64).reshape(-1, size)


@kernel
def _errors_left(
    subsets: Integers, design_t: Floats, moments: Floats, squares: Floats, size: Size, left: Floats
) -> None:
    """The diagonal of M − 2 W M_s + W M_ss W′ for each subset; infinite if Z_s is singular."""
    unit = identity(size)
    for s in range(len(subsets)):
        own = among = zero_matrix(size, size)
        for i in range(len(size)):
            own = own + outer(column_at(design_t, (0, subsets[s, i]), size), unit[i])
            for j in range(len(size)):
                among = among + moments[subsets[s, i], subsets[s, j]] * outer(unit[i], unit[j])
        inverse, determinant = _inverted(own, size)
        for n in range(0, len(squares), WIDTH):
            weights = inverse @ strip_at(design_t, (0, n), size, LANES)
            spread, remaining = among @ weights, vector_at(squares, n, LANES)
            for i in range(len(size)):
                crosses = vector_at(moments, (subsets[s, i], n), LANES)
                remaining += weights[i] * (spread[i] - 2.0 * crosses)
            put(left, (s, n), remaining if abs(determinant) > 1e-12 else math.inf * ones(LANES))


@inner_kernel
def _inverted(matrix: Floats, size: Size) -> tuple[Floats, float]:
    """The inverse and the determinant. Loadings at distinct maturities need no pivoting."""
    inverse, determinant = identity(size), 1.0
    for j in range(len(size)):
        pivot = matrix[j][j]
        ratios = (matrix.T[j] - identity(size)[j]) * (1.0 / pivot)
        matrix, inverse = matrix - outer(ratios, matrix[j]), inverse - outer(ratios, inverse[j])
        determinant *= pivot
    return inverse, determinant
