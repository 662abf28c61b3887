"""The first state's distribution: stationary, or all but unknown for a random walk."""

import math

from dtsm.components.linalg import lyapunov, sized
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


def state_block(mean: Floats, transition: Floats, cov: Floats, walks: int) -> Floats:
    """The block of β_t − μ = A (β_{t−1} − μ) + η_t with η ~ N(0, Q), given μ, A and Q.

    The first `walks` states are random walks, and the others start from their stationary
    distribution.
    """
    state = empty_state(len(mean))
    state[INITIAL_MEAN, 0] = mean
    state[TRANSITION] = transition
    state[STATE_COV] = cov
    size = size_of(len(mean))
    sized(_complete, size, state, walks, size)()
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
