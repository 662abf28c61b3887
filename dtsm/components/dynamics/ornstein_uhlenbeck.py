"""AFNS factors: dβ = K (θ − β) dt + Σ dW, discretised exactly over a step Δ.

A = exp(−KΔ). The stationary covariance solves K P + P K′ = Σ Σ′, and Q = P − A P A′. Yields carry
the intercept −C(τ)/τ.
"""

import itertools

import numpy as np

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
from dtsm.components.linalg import add, exponential, lyapunov, product, transposed
from dtsm.components.parameters import Parameter, Scale
from dtsm.curves.convexity import AdjustedCurve, weights
from dtsm.curves.curve import Curve
from dtsm.curves.families import Family
from dtsm.kalman.system import INITIAL_COV, STATE_COV, TRANSITION, empty_state
from dtsm.support.arrays import Floats
from dtsm.support.compiled import kernel

_FAST = 3.0
"""KΔ at which 95% of a deviation is gone within one period."""


class ArbitrageFree(Dynamics):
    """Level, slope and curvature as Ornstein-Uhlenbeck processes."""

    has_intercept = True

    def __init__(self, factors: list[str], correlated: bool, step: float) -> None:
        self._size, self._correlated, self._step = len(factors), correlated, step
        own = Parameter("reversion", Scale.LOG, 1e-6, 20 / step)
        self.parameters = layout(factors, correlated, own, "volatility")

    def state(self, values: Floats) -> Floats:
        return _state(values, self._size, self._step)

    def pull_back(self, values: Floats, state: Floats, d_state: Floats, gradient: Floats) -> None:
        _pull_back(values, self._step, state, d_state, gradient)

    def curve(self, values: Floats, family: Family, decays: Floats, factors: Floats) -> Curve:
        return AdjustedCurve(family, decays, factors, matrices(values, self._size)[1])

    def fill_intercept(
        self, values: Floats, decays: Floats, years: Floats, measurement: Floats
    ) -> None:
        _fill_intercept(values, decays, years, measurement)

    def pull_back_intercept(
        self,
        values: Floats,
        decays: Floats,
        years: Floats,
        d_measurement: Floats,
        gradient: Floats,
        d_decays: Floats,
    ) -> None:
        _pull_back_intercept(values, decays, years, d_measurement, gradient, d_decays)

    def start(self, factors: Floats) -> Floats:
        mean, transition, shock = rough_autoregression(factors, self._correlated)
        reversion = (np.eye(self._size) - transition) / self._step
        return joined(mean, reversion, shock / np.sqrt(self._step), self._correlated)

    def restarts(self, values: Floats) -> list[Floats]:
        """Other Σ, since it bends the mean curve as well as moving the factors."""
        mean, (reversion, volatility) = values[: self._size], matrices(values, self._size)
        if not self._correlated:
            return []
        # Adding u u′ to Σ Σ′ and u u′ P⁻¹ / 2 to K adds a fast mode, and leaves P as it is.
        precision = np.linalg.pinv(self.state(values)[INITIAL_COV])
        restarts = []
        for factor, speed in itertools.product(range(self._size), (_FAST, 2 * _FAST)):
            push = np.zeros_like(precision)
            push[factor, factor] = 2 * speed / self._step / precision[factor, factor]
            cov = volatility @ volatility.T + push
            root = np.linalg.cholesky(cov + 1e-12 * cov.trace() * np.eye(self._size))
            restarts.append(joined(mean, reversion + push @ precision / 2, root, True))
        return restarts

    def spurious(self, values: Floats) -> bool:
        """Whether an independent factor has become white noise.

        The data then fix only σ²/κ, so a huge σ is free to bend the mean curve. That can raise
        the likelihood, but leaves a model that forecasts the factor's mean whatever it is today.
        """
        fastest = matrices(values, self._size)[0].max()
        return not self._correlated and fastest * self._step > _FAST


@kernel
def _state(values: Floats, k: int, step: float) -> Floats:
    reversion, volatility = matrices(values, k)
    transition, _ = exponential(reversion, -step, np.empty((0, 0)))
    stationary = lyapunov(reversion, product(volatility, transposed(volatility)), True)
    state = empty_state(k)
    add(state[TRANSITION], 1.0, transition)
    add(state[STATE_COV], 1.0, stationary)
    add(state[STATE_COV], -1.0, product(product(transition, stationary), transposed(transition)))
    start_stationary(state, values, stationary)
    return state


@kernel
def _pull_back(
    values: Floats, step: float, state: Floats, d_state: Floats, gradient: Floats
) -> None:
    reversion, volatility = matrices(values, state.shape[1])
    transition, stationary = state[TRANSITION], state[INITIAL_COV]
    pull_back_mean(state, d_state, gradient)
    # Through Q = P − A P A′.
    pushed = product(d_state[STATE_COV], transition)
    add(d_state[TRANSITION], -2.0, product(pushed, stationary))
    add(d_state[INITIAL_COV], 1.0, d_state[STATE_COV])
    add(d_state[INITIAL_COV], -1.0, product(transposed(transition), pushed))
    # Through A = exp(−KΔ), whose adjoint is the derivative of exp at the transpose.
    _, d_exponent = exponential(transposed(reversion), -step, d_state[TRANSITION])
    # Through K P + P K′ = Σ Σ′, whose adjoint solves K′ Λ + Λ K = ∂ℓ/∂P.
    adjoint = lyapunov(transposed(reversion), d_state[INITIAL_COV], True)
    d_reversion = np.zeros(reversion.shape)
    add(d_reversion, -0.5 * step, d_exponent)
    add(d_reversion, -1.0, product(adjoint, stationary))
    add_to_gradient(gradient, d_reversion, product(adjoint, volatility), 2.0)


@kernel
def _fill_intercept(values: Floats, decays: Floats, years: Floats, measurement: Floats) -> None:
    _, volatility = matrices(values, measurement.shape[1] - 2)
    cov, terms = product(volatility, transposed(volatility)), weights(decays[0], years)
    for n in range(len(years)):
        for i in range(3):
            for j in range(3):
                measurement[n, 3] -= cov[i, j] * terms[n, 0, i, j]


@kernel
def _pull_back_intercept(
    values: Floats,
    decays: Floats,
    years: Floats,
    d_measurement: Floats,
    gradient: Floats,
    d_decays: Floats,
) -> None:
    _, volatility = matrices(values, d_measurement.shape[1] - 2)
    cov, terms = product(volatility, transposed(volatility)), weights(decays[0], years)
    d_cov = np.zeros((3, 3))
    for n in range(len(years)):
        for i in range(3):
            for j in range(3):
                d_cov[i, j] -= d_measurement[n, 3] * terms[n, 0, i, j]
                d_decays[0] -= d_measurement[n, 3] * terms[n, 1, i, j] * cov[i, j] / decays[0]
    add_to_gradient(gradient, np.zeros((3, 3)), product(d_cov, volatility), 2.0)
