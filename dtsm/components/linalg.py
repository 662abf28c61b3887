"""Matrix equations of the dynamics, for kernels. A call to LAPACK would cost more than the work."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from dtsm.kalman.kernels.small import (
    MOST_SPECIALISED,
    Size,
    identity,
    leading,
    ones,
    outer,
    total,
    zero_matrix,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import bound, inner_kernel, uncompiled

_TERMS = 13
"""Of a Taylor series whose ratio is at most ½. The next one is below rounding error."""


def sized(compiled: Any, size: Size, *arguments: Any) -> Callable[[], Any]:
    """A kernel's call on these arguments: compiled for a small `size`, and in NumPy past that."""
    if len(size) > MOST_SPECIALISED:
        return partial(uncompiled(compiled), *arguments)
    return bound(compiled, *arguments)


@inner_kernel
def among_walks(walks: int, size: Size) -> Floats:
    """1 where both the row and the column are among the first `walks` states, and 0 elsewhere."""
    marks = leading(ones(size), walks)
    return outer(marks, marks)


@inner_kernel
def lyapunov(matrix: Floats, constant: Floats, walks: int, size: Size) -> Floats:
    """The X with X = M X M′ + C; NaN unless M is stable.

    X is the sum of Mⁿ C M′ⁿ, and each step doubles the number of terms. Among the first `walks`
    states, which are random walks, there is no solution, and X is 0.
    """
    elsewhere = 1.0 - among_walks(walks, size)
    solution = constant * elsewhere
    for _ in range(64):
        remaining = total(matrix * matrix * elsewhere)
        if remaining < 1e-32:
            return solution
        if not remaining < 1e60:
            break
        solution = solution + matrix @ solution @ matrix.T
        matrix = matrix @ matrix
    return math.nan * solution


@inner_kernel
def flow(
    exponent: Floats, source: Floats, direction: Floats, size: Size
) -> tuple[Floats, Floats, Floats]:
    """exp(X), the integral of exp(X s) S exp(X′s) from 0 to 1, and exp's derivative along D.

    All three are Taylor series over a short time, which is then doubled up to 1.
    """
    share, halvings, squared_norm = 1.0, 0, total(exponent * exponent)
    while share * share * squared_norm > 1 / 16 and halvings < 60:
        share, halvings = share / 2, halvings + 1
    exponent, source, direction = share * exponent, share * source, share * direction
    value, integral, slope = identity(size), source, zero_matrix(size, size)
    for n in range(_TERMS, 0, -1):  # Horner's rule
        slope = (1.0 / n) * (direction @ value + exponent @ slope)
        value = identity(size) + (1.0 / n) * (exponent @ value)
        half = (1.0 / (n + 1)) * (exponent @ integral)
        integral = source + half + half.T
    for _ in range(halvings):
        slope = slope @ value + value @ slope
        integral = integral + value @ integral @ value.T
        value = value @ value
    return value, integral, slope


@inner_kernel
def exponential(exponent: Floats, direction: Floats, size: Size) -> tuple[Floats, Floats]:
    """exp(X), and its derivative along a direction."""
    value, _, slope = flow(exponent, zero_matrix(size, size), direction, size)
    return value, slope
