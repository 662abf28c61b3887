"""Stationary factors in discrete time: β_t − μ = A (β_{t−1} − μ) + L e_t, with e_t ~ N(0, I)."""

from dtsm.components.dynamics.base import (
    Dynamics,
    add_to_gradient,
    joined,
    layout,
    matrices,
    pull_back_mean,
    rough_autoregression,
    start_stationary,
)
from dtsm.components.linalg import add, lyapunov, product, transposed
from dtsm.components.parameters import Parameter, Scale
from dtsm.kalman.system import INITIAL_COV, STATE_COV, TRANSITION, empty_state
from dtsm.support.arrays import Floats
from dtsm.support.compiled import kernel


class Autoregression(Dynamics):
    """AR(1) factors, or a VAR(1) if they are correlated."""

    def __init__(self, factors: list[str], correlated: bool) -> None:
        self._size, self._correlated = len(factors), correlated
        own = Parameter("transition", Scale.FISHER, -1 + 1e-9, 1 - 1e-9)
        self.parameters = layout(factors, correlated, own, "shock")

    def state(self, values: Floats) -> Floats:
        return _state(values, self._size)

    def pull_back(self, values: Floats, state: Floats, d_state: Floats, gradient: Floats) -> None:
        _pull_back(values, state, d_state, gradient)

    def start(self, factors: Floats) -> Floats:
        return joined(*rough_autoregression(factors, self._correlated), self._correlated)


@kernel
def _state(values: Floats, k: int) -> Floats:
    transition, shock = matrices(values, k)
    state = empty_state(k)
    add(state[TRANSITION], 1.0, transition)
    add(state[STATE_COV], 1.0, product(shock, transposed(shock)))
    start_stationary(state, values, lyapunov(transition, state[STATE_COV], False))
    return state


@kernel
def _pull_back(values: Floats, state: Floats, d_state: Floats, gradient: Floats) -> None:
    k = state.shape[1]
    transition, shock = matrices(values, k)
    pull_back_mean(state, d_state, gradient)
    # P = A P A′ + Q has the adjoint Λ = A′ Λ A + ∂ℓ/∂P, which adds Λ to Q and 2 Λ A P to A.
    adjoint = lyapunov(transposed(transition), d_state[INITIAL_COV], False)
    d_transition = product(adjoint, product(transition, state[INITIAL_COV]))
    add(d_transition, 0.5, d_state[TRANSITION])
    add(adjoint, 1.0, d_state[STATE_COV])
    add_to_gradient(gradient, d_transition, product(adjoint, shock), 2.0)
