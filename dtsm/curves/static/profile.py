"""The residual sum of squares as a function of the log decays, with the betas profiled out.

Errors are whitened by a bidiagonal matrix: row i of `mixing` holds the weights of maturity i and
of the one before it. That covers weighted least squares and Brownian errors alike.
"""

import math

import numpy as np

from dtsm.curves.families import evaluate_into
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import allocating_kernel, inner_kernel
from dtsm.support.vectors import dot

_DEPENDENT = 1e-22
"""A loading that keeps less than this share of its squared length adds nothing to the others."""


@inner_kernel
def remove(vector: Floats, unit: Floats) -> float:
    """Take out of `vector` its part along `unit`, and return the length of that part."""
    overlap = dot(vector, unit)
    for i in range(len(vector)):
        vector[i] -= overlap * unit[i]
    return overlap


@allocating_kernel
def factorise(
    table: Integers, years: Floats, mixing: Floats, one: float, two: float
) -> tuple[Floats, Floats]:
    """The whitened loadings at two log decays, as Q′ (k by N) and R.

    Under the k rows of Q′ stand the k whitened derivatives of the loadings in their log decays.
    """
    n, k = len(years), len(table)
    raw, rows, root, decays = (
        np.empty((2, n, k)),
        np.empty((2 * k, n)),
        np.zeros((k, k)),
        np.empty(2),
    )
    decays[0], decays[1] = math.exp(one), math.exp(two)
    evaluate_into(table, decays, years, raw)
    for part in range(2):
        for j in range(k):
            earlier = 0.0
            for i in range(n):
                rows[part * k + j, i] = mixing[i, 0] * raw[part, i, j] + mixing[i, 1] * earlier
                earlier = raw[part, i, j]
    for j in range(k):
        before = dot(rows[j], rows[j])
        for step in range(2 * j):  # twice over, which keeps Q orthogonal
            root[step % j, j] += remove(rows[j], rows[step % j])
        after = dot(rows[j], rows[j])
        scale = 1.0 / math.sqrt(after) if after > _DEPENDENT * before else 0.0
        root[j, j] = after * scale
        for i in range(n):
            rows[j, i] *= scale
    return rows, root


@allocating_kernel
def profile(
    table: Integers,
    years: Floats,
    mixing: Floats,
    quotes: Floats,
    one: float,
    two: float,
    betas: Floats,
) -> tuple[float, float, float, float, float, float]:
    """Half the sum of squares, its gradient (2) and its Gauss-Newton Hessian (3). Fills `betas`."""
    rows, root = factorise(table, years, mixing, one, two)
    n, k = len(years), len(table)
    work = np.zeros((3, n))
    residual, first, second = work[0], work[1], work[2]
    for i in range(n):
        residual[i] = quotes[i]
    for j in range(k):
        betas[j] = remove(residual, rows[j])
    for j in range(k - 1, -1, -1):
        for m in range(j + 1, k):
            betas[j] -= root[j, m] * betas[m]
        betas[j] = betas[j] / root[j, j] if root[j, j] > 0.0 else 0.0
        for i in range(n):
            work[1 + table[j, 1], i] += betas[j] * rows[k + j, i]
    for j in range(k):
        remove(first, rows[j])
        remove(second, rows[j])
    return (
        0.5 * dot(residual, residual),
        -dot(first, residual),
        -dot(second, residual),
        dot(first, first),
        dot(first, second),
        dot(second, second),
    )
