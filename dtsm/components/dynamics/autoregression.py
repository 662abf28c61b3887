"""Factors in discrete time: β_t − μ = A (β_{t−1} − μ) + L e_t, with e_t ~ N(0, I)."""

from collections.abc import Iterator

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.dynamics.base import fill_state, pull_back_start
from dtsm.components.dynamics.first_order import FirstOrder, add_to_gradient, matrices
from dtsm.components.dynamics.rough import rough_autoregressions
from dtsm.components.linalg import lyapunov
from dtsm.components.parameters import Parameter, Scale
from dtsm.kalman.kernels.blocks import INITIAL_COV, STATE_COV, empty_state
from dtsm.kalman.kernels.small import Size, matrix_at, vector_at
from dtsm.support.arrays import Floats
from dtsm.support.compiled import bound, kernel, uncompiled


class Autoregression(FirstOrder):
    """AR(1) factors, or a VAR(1) if they are correlated."""

    def __init__(self, states: list[str], correlated: bool, walks: int = 0) -> None:
        own = Parameter("transition", Scale.FISHER, -1 + 1e-9, 1 - 1e-9)
        super().__init__(states, correlated, walks, own, 1.0, "shock")

    def block(self, values: Floats) -> Floats:
        """Uncompiled, since least squares wants it only once."""
        state = empty_state(len(self.states))
        with np.errstate(invalid="ignore", over="ignore"):
            uncompiled(_fill)(values, self.walks, self._size, state)
        return state

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        inputs = values, self.walks, self._size, block
        return Steps(bound(_fill, *inputs), bound(_pull_back, *inputs, d_block, gradient))

    def starts(self, path: Floats) -> Iterator[Floats]:
        return (self.joined(*each) for each in rough_autoregressions(path, self.correlated))


@kernel
def _fill(values: Floats, walks: int, size: Size, state: Floats) -> None:
    transition, shock = matrices(values, size)
    fill_state(state, vector_at(values, 0, size), transition, shock @ shock.T, walks, size)


@kernel
def _pull_back(
    values: Floats, walks: int, size: Size, state: Floats, d_state: Floats, gradient: Floats
) -> None:
    transition, shock = matrices(values, size)
    d_transition, d_stationary = pull_back_start(state, d_state, walks, gradient, size)
    # P = A P A′ + Q has the adjoint Λ = A′ Λ A + ∂ℓ/∂P, which adds Λ to Q and 2 Λ A P to A.
    adjoint = lyapunov(transition.T, d_stationary, walks, size)
    d_transition += 2.0 * adjoint @ transition @ matrix_at(state, INITIAL_COV, size)
    d_cov = matrix_at(d_state, STATE_COV, size) + adjoint
    add_to_gradient(gradient, d_transition, 2.0 * d_cov @ shock, size)
