"""Factors in discrete time: β_t − μ = A (β_{t−1} − μ) + L e_t, with e_t ~ N(0, I)."""

from collections.abc import Iterator

from dtsm.components.dynamics.base import pull_back_start, state_block
from dtsm.components.dynamics.first_order import FirstOrder, add_to_gradient, matrices
from dtsm.components.linalg import add, lyapunov, product, transposed
from dtsm.components.parameters import Parameter, Scale
from dtsm.kalman.system import INITIAL_COV, STATE_COV, TRANSITION
from dtsm.support.arrays import Floats
from dtsm.support.compiled import kernel


class Autoregression(FirstOrder):
    """AR(1) factors, or a VAR(1) if they are correlated."""

    def __init__(self, states: list[str], correlated: bool, walks: int = 0) -> None:
        own = Parameter("transition", Scale.FISHER, -1 + 1e-9, 1 - 1e-9)
        super().__init__(states, correlated, walks, own, 1.0, "shock")

    def block(self, values: Floats) -> Floats:
        return _block(values, self._size, self.walks)

    def pull_back(self, values: Floats, block: Floats, d_block: Floats, gradient: Floats) -> None:
        _pull_back(values, self.walks, block, d_block, gradient)

    def starts(self, path: Floats) -> Iterator[Floats]:
        return (self.joined(*each) for each in self.rough_autoregressions(path))


@kernel
def _block(values: Floats, k: int, walks: int) -> Floats:
    transition, shock = matrices(values, k)
    return state_block(values, transition, product(shock, transposed(shock)), walks)


@kernel
def _pull_back(
    values: Floats, walks: int, state: Floats, d_state: Floats, gradient: Floats
) -> None:
    transition, shock = matrices(values, state.shape[1])
    pull_back_start(state, d_state, walks, gradient)
    # P = A P A′ + Q has the adjoint Λ = A′ Λ A + ∂ℓ/∂P, which adds Λ to Q and 2 Λ A P to A.
    adjoint = lyapunov(transposed(transition), d_state[INITIAL_COV], False, walks)
    d_transition = product(adjoint, product(transition, state[INITIAL_COV]))
    add(d_transition, 0.5, d_state[TRANSITION])
    add(adjoint, 1.0, d_state[STATE_COV])
    add_to_gradient(gradient, d_transition, product(adjoint, shock), 2.0)
