"""Factors in discrete time: β_t − μ = A (β_{t−1} − μ) + L e_t, with e_t ~ N(0, I)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.dynamics.base import StateEquation, equation_in
from dtsm.components.dynamics.first_order import FirstOrder, Naming
from dtsm.components.dynamics.initial import fill_state, pull_back_start
from dtsm.components.dynamics.layout import Layout, add_to_gradient, matrices
from dtsm.components.dynamics.rough import rough_autoregressions
from dtsm.components.linalg import lyapunov, sized
from dtsm.components.parameters import Parameter
from dtsm.kalman.kernels.blocks import INITIAL_COV, STATE_COV, empty_state
from dtsm.kalman.kernels.small import Size, matrix_at, vector_at
from dtsm.support.arrays import Floats, UserFloats
from dtsm.support.classes import declared
from dtsm.support.compiled import kernel, uncompiled


@dataclass(frozen=True, eq=False, repr=False)
class Autoregression(FirstOrder):
    """β_t − μ = A (β_{t−1} − μ) + L e_t, as in `DNS`. It estimates mean, transition and shock.

    Parameters
    ----------
    correlated
        Whether A is full and L lower triangular. Otherwise each factor is an AR(1).
    walks
        How many leading factors are random walks.

    Examples
    --------
    >>> dtsm.components.Autoregression(correlated=True, walks=1)
    Autoregression(correlated=True, walks=1)
    """

    _continuous = False

    def _naming(self) -> Naming:
        return Naming(Parameter("transition", "artanh", -1 + 1e-9, 1 - 1e-9), 1.0, "shock")

    @declared
    def layout(self) -> Layout:
        return self._layout

    def equation(self, values: UserFloats) -> StateEquation:
        state = empty_state(len(self.states))
        with np.errstate(invalid="ignore", over="ignore"):
            # Uncompiled, since least squares wants it only once.
            uncompiled(_fill)(values, self.walks, self._layout.size, state)
        return equation_in(state)

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        size = self._layout.size
        inputs = values, self.walks, size, block
        return Steps(
            sized(_fill, size, *inputs), sized(_pull_back, size, *inputs, d_block, gradient)
        )

    def starts(self, path: UserFloats) -> Iterator[UserFloats]:
        return (self._layout.joined(*each) for each in rough_autoregressions(path, self.correlated))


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
