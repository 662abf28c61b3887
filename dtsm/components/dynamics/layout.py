"""How first-order dynamics order their values: a mean, a drift matrix, then a shock matrix.

Each matrix stands by rows, and the shock matrix is lower triangular. Independent factors have the
diagonals only.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dtsm.kalman.kernels.small import (
    Size,
    add_to,
    diagonal,
    identity,
    leading,
    outer,
    vector_at,
    zero_matrix,
)
from dtsm.support.arrays import Booleans, Floats
from dtsm.support.compiled import inner_kernel


class Layout(NamedTuple):
    """The three are θ, K and Σ if the time is `continuous`, and otherwise μ, A and L."""

    size: Size
    correlated: bool
    continuous: bool

    def joined(self, mean: Floats, drift: Floats, shock: Floats) -> Floats:
        """The values of the three arrays."""
        if self.correlated:
            return np.concatenate((mean, drift.ravel(), shock[_triangle(len(mean))]))
        return np.concatenate((mean, drift.diagonal(), shock.diagonal()))

    def split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the drift and the shock matrix."""
        return values[: len(self.size)], *matrices(values, self.size)


@lru_cache
def _triangle(k: int) -> Booleans:
    return np.tri(k, dtype=bool)


@inner_kernel
def matrices(values: Floats, size: Size) -> tuple[Floats, Floats]:
    """The drift and shock matrices."""
    k, unit = len(size), identity(size)
    if len(values) == 3 * k:
        drifts, shocks = vector_at(values, k, size), vector_at(values, 2 * k, size)
        return unit * outer(diagonal(unit), drifts), unit * outer(diagonal(unit), shocks)
    drift = shock = zero_matrix(size, size)
    for i in range(k):
        shock_row = leading(vector_at(values, k + k * k + i * (i + 1) // 2, size), i + 1)
        drift = drift + outer(unit[i], vector_at(values, k + i * k, size))
        shock = shock + outer(unit[i], shock_row)
    return drift, shock


@inner_kernel
def add_to_gradient(gradient: Floats, d_drift: Floats, d_shock: Floats, size: Size) -> None:
    """The transpose of `matrices`."""
    k = len(size)
    if len(gradient) == 3 * k:
        add_to(gradient, k, diagonal(d_drift))
        add_to(gradient, 2 * k, diagonal(d_shock))
        return
    for i in range(k):
        add_to(gradient, k + i * k, d_drift[i])
        add_to(gradient, k + k * k + i * (i + 1) // 2, leading(d_shock[i], i + 1))
