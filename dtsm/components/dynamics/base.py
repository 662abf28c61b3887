"""The interface of dynamics: from parameters to the state equation β_t = d + A β_{t−1} + η_t."""

import math
from abc import abstractmethod
from collections.abc import Iterable

from dtsm.components.component import Component
from dtsm.components.linalg import lyapunov
from dtsm.kalman.kernels.blocks import (
    INITIAL_COV,
    INITIAL_MEAN,
    INTERCEPT,
    STATE_COV,
    TRANSITION,
    empty_state,
)
from dtsm.kalman.kernels.small import (
    Size,
    add_to,
    all_at_most,
    diagonal,
    identity,
    leading,
    matrix_at,
    ones,
    outer,
    put,
    size_of,
    vector_at,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel

DIFFUSE_VARIANCE = 1e6
"""The variance that the filter starts a random walk with; the likelihood takes it out again."""

_TINY = 1e-300
"""A state with less variance than this never moves, and counts as having no start."""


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


def state_block(mean: Floats, transition: Floats, cov: Floats, walks: int) -> Floats:
    """The block of β_t − μ = A (β_{t−1} − μ) + η_t with η ~ N(0, Q), given μ, A and Q.

    The first `walks` states are random walks, and the others start from their stationary law.
    """
    state = empty_state(len(mean))
    state[INITIAL_MEAN, 0], state[TRANSITION], state[STATE_COV] = mean, transition, cov
    _complete(state, walks, size_of(len(mean)))
    return state


@kernel
def _complete(state: Floats, walks: int, size: Size) -> None:
    transition, cov = matrix_at(state, TRANSITION, size), matrix_at(state, STATE_COV, size)
    fill_state(state, vector_at(state, INITIAL_MEAN, size), transition, cov, walks, size)


@inner_kernel
def fill_state(
    state: Floats, mean: Floats, transition: Floats, cov: Floats, walks: int, size: Size
) -> None:
    """`state_block`, for kernels."""
    walking = leading(ones(size), walks)
    stationary = lyapunov(transition, cov, walks, size) * outer(1.0 - walking, 1.0 - walking)
    put(state, TRANSITION, transition)
    put(state, STATE_COV, cov)
    put(state, INTERCEPT, mean - transition @ mean)
    put(state, INITIAL_MEAN, mean)
    start = stationary + DIFFUSE_VARIANCE * identity(size) * outer(walking, walking)
    moving = all_at_most(_TINY * ones(size), diagonal(start))
    put(state, INITIAL_COV, start if moving else math.nan * start)


@inner_kernel
def pull_back_start(
    state: Floats, d_state: Floats, walks: int, gradient: Floats, size: Size
) -> tuple[Floats, Floats]:
    """Add the gradient in μ, which leads; give those in A and in the stationary covariance."""
    mean, transition = vector_at(state, INITIAL_MEAN, size), matrix_at(state, TRANSITION, size)
    d_intercept, d_mean = (
        vector_at(d_state, INTERCEPT, size),
        vector_at(d_state, INITIAL_MEAN, size),
    )
    add_to(gradient, 0, d_mean + d_intercept - d_intercept @ transition)
    reverting = 1.0 - leading(ones(size), walks)
    d_transition = matrix_at(d_state, TRANSITION, size) - outer(d_intercept, mean)
    return d_transition, matrix_at(d_state, INITIAL_COV, size) * outer(reverting, reverting)
