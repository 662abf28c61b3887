"""Dynamics with a mean, a drift matrix and a lower-triangular shock matrix.

The parameters stand in that order, each matrix by rows. Independent factors have the diagonals
only. A unit root is a restriction: a random walk's mean and its row and column of the drift are
held.
"""

from functools import lru_cache

import numpy as np

from dtsm.components.dynamics.base import Dynamics
from dtsm.components.parameters import Parameter, Scale
from dtsm.kalman.kernels.small import (
    Size,
    add_to,
    diagonal,
    identity,
    leading,
    outer,
    size_of,
    vector_at,
    zero_matrix,
)
from dtsm.support.arrays import Booleans, Floats
from dtsm.support.compiled import inner_kernel

SMALLEST_SHOCK = 1e-5
"""Percent. The lower bound of a factor's own shock."""


class FirstOrder(Dynamics):
    """`own_drift` names the drift and bounds an independent factor's, which is `walk_drift` for a
    random walk. `shock` names the shock matrix."""

    def __init__(
        self,
        states: list[str],
        correlated: bool,
        walks: int,
        own_drift: Parameter,
        walk_drift: float,
        shock: str,
    ) -> None:
        self.states, self.correlated, self.walks = states, correlated, walks
        self._size = size_of(len(states))
        self.parameters = _parameters(
            tuple(states), correlated, walks, own_drift, walk_drift, shock
        )

    def joined(self, mean: Floats, drift: Floats, shock: Floats) -> Floats:
        """The values of the three arrays."""
        if self.correlated:
            return np.concatenate((mean, drift.ravel(), shock[_triangle(len(mean))]))
        return np.concatenate((mean, drift.diagonal(), shock.diagonal()))

    def split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the drift and the shock matrix."""
        return values[: len(self._size)], *matrices(values, self._size)


@lru_cache
def _triangle(k: int) -> Booleans:
    return np.tri(k, dtype=bool)


@lru_cache
def _parameters(
    states: tuple[str, ...],
    correlated: bool,
    walks: int,
    own_drift: Parameter,
    walk_drift: float,
    shock: str,
) -> tuple[Parameter, ...]:
    def entry(kind: Parameter, row: int, column: int) -> Parameter:
        place = (states[row], states[column]) if correlated else (states[row],)
        return kind._replace(name=".".join((kind.name, *place)))

    k, own_shock = len(states), Parameter(shock, Scale.LOG, SMALLEST_SHOCK)
    means = [Parameter(f"mean.{name}") for name in states]
    means[:walks] = [each.held_at(0.0) for each in means[:walks]]
    cells, drifts = [(i, j) for i in range(k) for j in range(k) if correlated or i == j], []
    for i, j in cells:
        free = entry(Parameter(own_drift.name) if correlated else own_drift, i, j)
        drifts.append(free.held_at(walk_drift if i == j else 0.0) if min(i, j) < walks else free)
    shocks = [entry(own_shock if i == j else Parameter(shock), i, j) for i, j in cells if j <= i]
    return (*means, *drifts, *shocks)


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
