"""Dynamics with a mean, a drift matrix and a lower-triangular shock matrix.

The parameters stand in that order, each matrix by rows. Independent factors have the diagonals
only. A unit root is a restriction: a random walk's mean and its row and column of the drift are
held.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from dtsm.components.dynamics.base import Dynamics
from dtsm.components.parameters import Parameter, Scale
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel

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
        self._size = len(states)
        self.parameters = _parameters(
            tuple(states), correlated, walks, own_drift, walk_drift, shock
        )

    def joined(self, mean: Floats, drift: Floats, shock: Floats) -> Floats:
        """The values of the three arrays."""
        if self.correlated:
            return np.concatenate((mean, drift.ravel(), shock[np.tri(len(mean), dtype=bool)]))
        return np.concatenate((mean, drift.diagonal(), shock.diagonal()))

    def split(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the drift and the shock matrix."""
        return values[: self._size], *matrices(values, self._size)

    def rough_autoregressions(self, path: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The mean, a stable transition and the shock matrix of a path, as places to start.

        The later transitions fit worse, but stay stable beside more that a user may hold.
        """
        dates, k = path.shape
        mean = path.mean(axis=0)
        centred = path - mean
        earlier, later = centred[:-1], centred[1:]
        jitter = (10 * SMALLEST_SHOCK) ** 2 * np.eye(k)  # a factor may never move
        squares, crosses = earlier.T @ earlier + jitter, earlier.T @ later
        limit = 1 - 1 / dates
        own = np.diag(np.clip(crosses.diagonal() / squares.diagonal(), 0.05, limit))
        transitions = [own]
        if self.correlated:
            full = np.linalg.solve(squares, crosses).T
            full *= limit / max(np.abs(np.linalg.eigvals(full)).max(), limit)
            transitions = [full, own, own / 2, own / 20]
        for transition in transitions:
            shocks = later - earlier @ transition.T
            cov = shocks.T @ shocks / (dates - 1) + jitter
            shock = np.linalg.cholesky(cov) if self.correlated else np.diag(cov.diagonal() ** 0.5)
            yield mean, transition, shock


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


@kernel
def matrices(values: Floats, k: int) -> tuple[Floats, Floats]:
    """The drift and shock matrices."""
    drift, shock = np.zeros((k, k)), np.zeros((k, k))
    for i in range(k):
        if len(values) == 3 * k:
            drift[i, i], shock[i, i] = values[k + i], values[2 * k + i]
        else:
            for j in range(k):
                drift[i, j] = values[k + i * k + j]
            for j in range(i + 1):
                shock[i, j] = values[k + k * k + i * (i + 1) // 2 + j]
    return drift, shock


@inner_kernel
def add_to_gradient(gradient: Floats, d_drift: Floats, d_shock: Floats, scale: float) -> None:
    """The transpose of `matrices`, times `scale`."""
    k = len(d_drift)
    for i in range(k):
        if len(gradient) == 3 * k:
            gradient[k + i] += scale * d_drift[i, i]
            gradient[2 * k + i] += scale * d_shock[i, i]
        else:
            for j in range(k):
                gradient[k + i * k + j] += scale * d_drift[i, j]
            for j in range(i + 1):
                gradient[k + k * k + i * (i + 1) // 2 + j] += scale * d_shock[i, j]
