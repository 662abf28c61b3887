"""The interface of dynamics: from parameters to the state equation β_t = d + A β_{t−1} + η_t."""

import math
from abc import abstractmethod
from collections.abc import Iterable

from dtsm.components.component import Component
from dtsm.components.linalg import add, cholesky, lyapunov
from dtsm.kalman.system import (
    INITIAL_COV,
    INITIAL_MEAN,
    INTERCEPT,
    STATE_COV,
    TRANSITION,
    empty_state,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel

_WIDE = 1e6
"""The variance that the filter starts a random walk with; the likelihood takes it out again."""


class Dynamics(Component):
    """How the states move. Their block has NaN in its initial covariance if they have no start.

    New dynamics need `states`, `parameters`, `block` and `starts`. The other methods guard the
    search, where the likelihood has maxima that are no estimates.
    """

    states: list[str]
    """Names. The curve's factors come first."""

    walks = 0
    """How many leading states are random walks, which start from no knowledge at all."""

    @abstractmethod
    def starts(self, path: Floats) -> Iterable[Floats]:
        """Values that roughly fit a path of the states, T by k. The first valid one is used.

        A state on which no measurement loads is zero throughout the path.
        """

    def restarts(self, values: Floats) -> list[Floats]:
        """Points from which the search may reach a different maximum than `values`."""
        return []

    def objection(self, values: Floats) -> str:
        """Why the search must keep away from `values`, although they have a likelihood."""
        return ""

    def barrier(self, values: Floats) -> tuple[float, Floats] | None:
        """Where a maximum may lie on the edge of what is allowed: a function that is smooth
        inside and infinite on that edge, and its gradient."""
        return None

    def on_edge(self, values: Floats) -> list[str]:
        """The parameters that the barrier holds back."""
        return []

    def spurious(self, values: Floats) -> bool:
        """Whether a maximum at `values` should give way to any other."""
        return False

    def cautions(self, values: Floats) -> list[str]:
        """What a user must know before relying on `values`."""
        return []


@kernel
def state_block(mean: Floats, transition: Floats, cov: Floats, walks: int) -> Floats:
    """The block of β_t − μ = A (β_{t−1} − μ) + η_t with η ~ N(0, Q), given μ, A and Q.

    The first `walks` states are random walks, and the others start from their stationary law.
    """
    state = empty_state(len(transition))
    add(state[TRANSITION], 1.0, transition)
    add(state[STATE_COV], 1.0, cov)
    set_start(state, mean, lyapunov(transition, cov, False, walks), walks)
    return state


@inner_kernel
def set_start(state: Floats, mean: Floats, stationary: Floats, walks: int) -> None:
    """Complete a state block that has its transition. Overwrites `stationary`.

    That solution of the Lyapunov equation is positive definite only if A is stable.
    """
    k = len(stationary)
    for i in range(k):
        state[INITIAL_MEAN, 0, i] = state[INTERCEPT, 0, i] = mean[i]
        for j in range(k):
            state[INTERCEPT, 0, i] -= state[TRANSITION, i, j] * mean[j]
            if min(i, j) < walks:
                stationary[i, j] = _WIDE if i == j else 0.0
            state[INITIAL_COV, i, j] = stationary[i, j]
    if not cholesky(stationary, k):
        for i in range(k):
            for j in range(k):
                state[INITIAL_COV, i, j] = math.nan


@inner_kernel
def pull_back_start(state: Floats, d_state: Floats, walks: int, d_mean: Floats) -> None:
    """The adjoint of `set_start`: on to μ, to A, and to the stationary covariance in place."""
    k = state.shape[1]
    for i in range(k):
        d_mean[i] += d_state[INITIAL_MEAN, 0, i] + d_state[INTERCEPT, 0, i]
        for j in range(k):
            d_mean[j] -= state[TRANSITION, i, j] * d_state[INTERCEPT, 0, i]
            d_state[TRANSITION, i, j] -= d_state[INTERCEPT, 0, i] * state[INITIAL_MEAN, 0, j]
            if min(i, j) < walks:
                d_state[INITIAL_COV, i, j] = 0.0
