"""Factors in continuous time: dβ = K (θ − β) dt + Σ dW, discretised exactly over a step Δ.

A = exp(−KΔ). With P from K P + P K′ = Σ Σ′, the shocks' covariance is Q = P − A P A′. Among
random walks, where K is zero, it is Σ Σ′ Δ instead.

The eigenvalues of K are its modes. A does not change when a pair of them gains ±2πi/Δ, so only
modes with |Im|·Δ < π are identified. The others are aliases, which spin between observations.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from dtsm.components.dynamics.base import pull_back_start, set_start
from dtsm.components.dynamics.first_order import FirstOrder, add_to_gradient, matrices
from dtsm.components.linalg import add, exponential, lyapunov, product, transposed
from dtsm.components.parameters import Parameter, Scale
from dtsm.kalman.system import INITIAL_COV, STATE_COV, TRANSITION, empty_state
from dtsm.support.arrays import Floats
from dtsm.support.compiled import kernel

_FAST = 3.0
"""Re·Δ of a mode at which 95% of a deviation is gone within one period."""

_NEARLY_ALIASED = 0.95 * math.pi
"""|Im|·Δ from which a search has not found a maximum, but run into the aliases."""


class OrnsteinUhlenbeck(FirstOrder):
    """`step` is Δ in years. No mode may revert faster than `max_reversion`, per year."""

    def __init__(
        self,
        states: list[str],
        correlated: bool,
        walks: int,
        step: float,
        max_reversion: float = math.inf,
    ) -> None:
        self._step, self._max_reversion = step, max_reversion
        own = Parameter("reversion", Scale.LOG, 1e-6, min(20 / step, max_reversion))
        super().__init__(states, correlated, walks, own, 0.0, "volatility")
        # An independent factor's bound is that of one parameter, which the optimiser keeps itself.
        self._capped = correlated and max_reversion < math.inf

    def block(self, values: Floats) -> Floats:
        return _block(values, self._size, self.walks, self._step)

    def pull_back(self, values: Floats, block: Floats, d_block: Floats, gradient: Floats) -> None:
        _pull_back(values, self.walks, self._step, block, d_block, gradient)

    def starts(self, path: Floats) -> Iterator[Floats]:
        for mean, transition, shock in self.rough_autoregressions(path):
            reversion = (np.eye(self._size) - transition) / self._step
            if self._capped:
                reversion /= max(
                    1, 2 * np.linalg.eigvals(reversion).real.max() / self._max_reversion
                )
            yield self.joined(mean, reversion, shock / np.sqrt(self._step))

    def restarts(self, values: Floats) -> list[Floats]:
        """Other Σ, since under no arbitrage it bends the mean curve as well as moving the factors.

        Adding u u′ to Σ Σ′ and u u′ P⁻¹ / 2 to K adds a fast mode, and leaves P as it is.
        """
        if not self.correlated:
            return []
        (mean, reversion, volatility), walks = self.split(values), self.walks
        stationary = self.block(values)[INITIAL_COV, walks:, walks:]
        precision = np.pad(np.linalg.pinv(stationary), (walks, 0))
        fast = min(_FAST / self._step, 0.4 * self._max_reversion)
        factors, restarts = np.flatnonzero(precision.diagonal() > 0), []
        for factor, speed in itertools.product(factors, (fast, 2 * fast)):
            push = np.zeros_like(precision)
            push[factor, factor] = 2 * speed / precision[factor, factor]
            cov = volatility @ volatility.T + push
            root = np.linalg.cholesky(cov + 1e-12 * cov.trace() * np.eye(self._size))
            restarts.append(self.joined(mean, reversion + push @ precision / 2, root))
        return restarts

    def _extremes(self, values: Floats) -> tuple[float, float]:
        """The fastest reversion and the fastest rotation among the modes, per year."""
        reversion = matrices(values, self._size)[0]
        if not self.correlated:
            return reversion.max(), 0.0
        if not math.isfinite(reversion.sum()):
            return math.nan, math.nan
        from scipy.linalg.lapack import dgeev  # a fifth of the time of numpy.linalg.eigvals

        real, imaginary, *_ = dgeev(reversion, compute_vl=False, compute_vr=False)
        return max(real.tolist()), max(imaginary.tolist())

    def objection(self, values: Floats) -> str:
        if not self.correlated:
            return ""
        speed, rotation = self._extremes(values)
        if rotation * self._step >= math.pi:
            return (
                f"K is an alias: it has eigenvalues with imaginary parts ±{rotation:.4g}, so the "
                f"factors turn {rotation * self._step / math.tau:.2g} times between two "
                f"observations. Only those below {math.pi / self._step:.4g} are identified."
            )
        if speed >= self._max_reversion:
            return f"A mode of K reverts at {speed:.4g} a year, which is not below max_reversion."
        return ""

    def barrier(self, values: Floats) -> tuple[float, Floats] | None:
        """−Σ_ij log(1 − (κ_i + κ_j) / 2m) for the modes κ and the bound m.

        As the log determinant of a Kronecker sum, it is smooth in K even where two modes meet.
        """
        if not self._capped:
            return None
        k, identity = self._size, np.eye(self._size)
        room = (identity - matrices(values, k)[0] / self._max_reversion) / 2
        pairs = np.einsum("ij,ab->iajb", room, identity) + np.einsum("ij,ab->iajb", identity, room)
        pairs = pairs.reshape(k * k, k * k)
        slopes = np.einsum("iaja->ji", np.linalg.inv(pairs).reshape(k, k, k, k))
        gradient = self.joined(np.zeros(k), slopes / self._max_reversion, np.zeros((k, k)))
        return -np.linalg.slogdet(pairs)[1], gradient

    def on_edge(self, values: Floats) -> list[str]:
        if self._capped and self._extremes(values)[0] > 0.99 * self._max_reversion:
            return [each.name for each in self.parameters if each.name.startswith("reversion")]
        return []

    def spurious(self, values: Floats) -> bool:
        """Whether correlated factors are all but aliased, or an independent one is white noise.

        The data then fix only σ²/κ, so a huge σ is free to bend the mean curve. That can raise
        the likelihood, but leaves a model that forecasts the factor's mean whatever it is today.
        """
        speed, rotation = self._extremes(values)
        if self.correlated:
            return rotation * self._step > _NEARLY_ALIASED
        return speed * self._step > _FAST

    def cautions(self, values: Floats) -> list[str]:
        speed, rotation = self._extremes(values)
        if objection := self.objection(values):
            return [f"{objection} Do not rely on K, Σ, term premia or risk-neutral paths: refit."]
        if rotation * self._step > _NEARLY_ALIASED:
            return [
                "The factors make half a turn between two observations, which is where K stops "
                "being identified. Try dynamics='independent', or a longer sample."
            ]
        if speed * self._step > _FAST:
            return [
                f"A mode of K reverts at {speed:.3g} a year, so it dies within one period. Its "
                "volatility then bends the mean curve more than it moves the factors, and such "
                "fits tend to forecast badly. To rule it out, give AFNS a bound such as "
                f"max_reversion={1 / self._step:.0f}."
            ]
        return []


@kernel
def _block(values: Floats, k: int, walks: int, step: float) -> Floats:
    reversion, volatility = matrices(values, k)
    transition, _ = exponential(reversion, -step, np.empty((0, 0)))
    cov = product(volatility, transposed(volatility))
    stationary = lyapunov(reversion, cov, True, walks)
    state = empty_state(k)
    add(state[TRANSITION], 1.0, transition)
    add(state[STATE_COV], 1.0, stationary)
    add(state[STATE_COV], -1.0, product(product(transition, stationary), transposed(transition)))
    for i in range(walks):
        for j in range(walks):
            state[STATE_COV, i, j] = step * cov[i, j]
    set_start(state, values, stationary, walks)
    return state


@kernel
def _pull_back(
    values: Floats, walks: int, step: float, state: Floats, d_state: Floats, gradient: Floats
) -> None:
    reversion, volatility = matrices(values, state.shape[1])
    transition = state[TRANSITION]
    stationary = lyapunov(reversion, product(volatility, transposed(volatility)), True, walks)
    pull_back_start(state, d_state, walks, gradient)
    # Through Q = P − A P A′.
    pushed = product(d_state[STATE_COV], transition)
    add(d_state[TRANSITION], -2.0, product(pushed, stationary))
    add(d_state[INITIAL_COV], 1.0, d_state[STATE_COV])
    add(d_state[INITIAL_COV], -1.0, product(transposed(transition), pushed))
    # Through A = exp(−KΔ), whose adjoint is the derivative of exp at the transpose.
    _, d_exponent = exponential(transposed(reversion), -step, d_state[TRANSITION])
    # Through K P + P K′ = Σ Σ′, whose adjoint solves K′ Λ + Λ K = ∂ℓ/∂P.
    adjoint = lyapunov(transposed(reversion), d_state[INITIAL_COV], True, walks)
    for i in range(walks):
        for j in range(walks):
            adjoint[i, j] = step * d_state[STATE_COV, i, j]
    d_reversion = np.zeros(reversion.shape)
    add(d_reversion, -0.5 * step, d_exponent)
    add(d_reversion, -1.0, product(adjoint, stationary))
    add_to_gradient(gradient, d_reversion, product(adjoint, volatility), 2.0)
