"""Compiled algebra on small square matrices, where a call to LAPACK would cost more than the work.

Explicit loops, unlike array expressions, also compile quickly.
"""

import math

import numpy as np

from dtsm.support.arrays import Floats, Index
from dtsm.support.compiled import inner_kernel, kernel


@kernel
def product(left: Floats, right: Floats) -> Floats:
    """left right."""
    k = len(left)
    out = np.empty((k, k))
    for i in range(k):
        for j in range(k):
            total = 0.0
            for m in range(k):
                total += left[i, m] * right[m, j]
            out[i, j] = total
    return out


@kernel
def transposed(matrix: Floats) -> Floats:
    """A contiguous transpose."""
    out = np.empty(matrix.shape)
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            out[i, j] = matrix[j, i]
    return out


@inner_kernel
def add(out: Floats, scale: float, matrix: Floats) -> None:
    """out += scale · matrix."""
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] += scale * matrix[i, j]


@inner_kernel
def cholesky(matrix: Floats, order: Index) -> bool:
    """Factorise the leading block in place, into its lower triangle; False if not definite."""
    for i in range(np.uint64(order)):
        for j in range(i + np.uint64(1)):
            total = matrix[i, j]
            for m in range(j):
                total -= matrix[i, m] * matrix[j, m]
            if j < i:
                matrix[i, j] = total / matrix[j, j]
            elif total > 0.0:
                matrix[i, i] = math.sqrt(total)
            else:
                return False
    return True


@kernel
def lyapunov(matrix: Floats, constant: Floats, continuous: bool, walks: int) -> Floats:
    """The symmetric X with X = M X M′ + C or, if `continuous`, with M X + X M′ = C.

    Among the first `walks` states, which are random walks, there is no solution; X is C there.
    """
    k = len(matrix)
    unknowns = k * (k + 1) // 2
    system = np.zeros((unknowns, unknowns + 1))
    for i in range(k):
        for j in range(i + 1):
            row = _packed(i, j)
            system[row, unknowns] = constant[i, j]
            if i < walks:
                system[row, row] = 1.0
            elif continuous:
                for m in range(k):
                    system[row, _packed(m, j)] += matrix[i, m]
                    system[row, _packed(i, m)] += matrix[j, m]
            else:
                system[row, row] = 1.0
                for m in range(k):
                    for n in range(k):
                        system[row, _packed(m, n)] -= matrix[i, m] * matrix[j, n]
    _eliminate(system)
    out = np.empty((k, k))
    for i in range(k):
        for j in range(k):
            out[i, j] = system[_packed(i, j), unknowns]
    return out


@inner_kernel
def _packed(i: int, j: int) -> int:
    return i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i


@kernel
def _eliminate(system: Floats) -> None:
    """Solve an augmented system by Gaussian elimination; the last column becomes the solution."""
    n = len(system)
    for j in range(n):
        pivot = j
        for i in range(j + 1, n):
            if abs(system[i, j]) > abs(system[pivot, j]):
                pivot = i
        for m in range(j, n + 1):
            system[j, m], system[pivot, m] = system[pivot, m], system[j, m]
        for i in range(j + 1, n):
            if system[i, j] != 0.0:
                ratio = system[i, j] / system[j, j]
                for m in range(j + 1, n + 1):
                    system[i, m] -= ratio * system[j, m]
    for j in range(n - 1, -1, -1):
        for m in range(j + 1, n):
            system[j, n] -= system[j, m] * system[m, n]
        system[j, n] /= system[j, j]


@kernel
def exponential(matrix: Floats, scale: float, direction: Floats) -> tuple[Floats, Floats]:
    """exp(X) for X = scale · matrix, and its derivative along `direction` unless that is empty.

    Scaling and squaring around a Taylor series.
    """
    k, norm = len(matrix), 0.0
    for i in range(k):
        for j in range(k):
            norm += (scale * matrix[i, j]) ** 2
    halvings = min(60, max(0, math.frexp(4.0 * math.sqrt(norm))[1]))
    shrink = 0.5**halvings
    value, slope = np.zeros((k, k)), np.zeros((k, k))
    old_value, old_slope = np.empty((k, k)), np.empty((k, k))
    for i in range(k):
        value[i, i] = 1.0
    for step in range(12, -halvings, -1):  # Horner's rule, then the squarings
        value, old_value, slope, old_slope = old_value, value, old_slope, slope
        if step > 0:
            left, left_slope = matrix, direction
            weight, slope_weight = scale * shrink / step, shrink / step
        else:
            left, left_slope, weight, slope_weight = old_value, old_slope, 1.0, 1.0
        for i in range(k):
            for j in range(k):
                total, change = 0.0, 0.0
                for m in range(k):
                    total += left[i, m] * old_value[m, j]
                value[i, j] = weight * total + (1.0 if i == j and step > 0 else 0.0)
                if len(direction):
                    for m in range(k):
                        change += slope_weight * left_slope[i, m] * old_value[m, j]
                        change += weight * left[i, m] * old_slope[m, j]
                    slope[i, j] = change
    return value, slope
