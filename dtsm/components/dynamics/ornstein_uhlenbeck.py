"""Factors in continuous time: dβ = K (θ − β) dt + Σ dW, discretised exactly over a step Δ.

A = exp(−KΔ), and the shocks' covariance Q is the integral of exp(−Ks) Σ Σ′ exp(−K′s) over the
step. With P from K P + P K′ = Σ Σ′, that is P − A P A′; among random walks it is Σ Σ′ Δ.

The eigenvalues of K are its modes. A does not change when a pair of them gains ±2πi/Δ, so only
modes with |Im|·Δ < π are identified. The others are aliases, which spin between observations.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.diffusion import Diffusion
from dtsm.components.dynamics.base import StateEquation, equation_in
from dtsm.components.dynamics.first_order import FirstOrder, Naming
from dtsm.components.dynamics.initial import fill_state, pull_back_start
from dtsm.components.dynamics.layout import Layout, add_to_gradient, matrices
from dtsm.components.dynamics.rough import rough_autoregressions
from dtsm.components.linalg import among_walks, flow, lyapunov, sized
from dtsm.components.parameters import Parameter
from dtsm.kalman.kernels.blocks import STATE_COV, TRANSITION, empty_state
from dtsm.kalman.kernels.small import Size, matrix_at, vector_at
from dtsm.support.arrays import Floats, UserFloats
from dtsm.support.checks import positive
from dtsm.support.classes import declared, set_field
from dtsm.support.compiled import kernel
from dtsm.support.errors import InputError

_FAST = 3.0
"""Re·Δ of a mode at which 95% of a deviation is gone within one period."""

_NEARLY_ALIASED = 0.95 * math.pi
"""|Im|·Δ from which a search has not found a maximum, but run into the aliases."""

_SLOWEST_BOUND = 0.01
"""Per year. The least that `max_reversion` may be."""


@dataclass(frozen=True, eq=False, repr=False)
class OrnsteinUhlenbeck(FirstOrder):
    """dβ = K (θ − β) dt + Σ dW, as in `AFNS`. Its parameters are mean, reversion and volatility.

    K is per year, and Σ in percent per root year. Correlated factors name an entry by its row and
    column, as in "volatility.slope.level", and independent ones by the factor alone.

    Parameters
    ----------
    correlated
        Whether K is full and Σ lower triangular. Otherwise both are diagonal.
    walks
        How many leading factors are random walks.
    max_reversion
        The fastest that any mode of K, the real part of an eigenvalue, may revert; per year.

    Examples
    --------
    >>> dtsm.components.OrnsteinUhlenbeck(correlated=True, max_reversion=12)
    OrnsteinUhlenbeck(correlated=True, max_reversion=12.0)
    """

    max_reversion: float | None = field(default=None, kw_only=True)

    _continuous = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_reversion is None:
            return
        if positive("max_reversion", self.max_reversion, "per year") < _SLOWEST_BOUND:
            raise InputError(
                f"max_reversion must be at least {_SLOWEST_BOUND} a year; got "
                f"{self.max_reversion}. For no reversion at all, use trend='integrated'."
            )
        set_field(self, "max_reversion", float(self.max_reversion))

    @declared
    def _step(self) -> float:
        """Δ, in years."""
        return self.panel.step

    @declared
    def _max_reversion(self) -> float:
        return self.max_reversion or math.inf

    @declared
    def _capped(self) -> bool:
        """An independent factor's bound is that of one parameter, which the optimiser keeps."""
        return self.correlated and self.max_reversion is not None

    def _naming(self) -> Naming:
        fastest = min(20 / self._step, self._max_reversion)
        return Naming(Parameter("reversion", "log", 1e-6, fastest), 0.0, "volatility")

    @declared
    def layout(self) -> Layout:
        return self._layout

    def equation(self, values: UserFloats) -> StateEquation:
        state, size = empty_state(len(self.states)), self._layout.size
        sized(_fill, size, np.array(values), self.walks, self._step, size, state)()
        return equation_in(state)

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        size = self._layout.size
        inputs = values, self.walks, self._step, size, block
        return Steps(
            sized(_fill, size, *inputs), sized(_pull_back, size, *inputs, d_block, gradient)
        )

    def diffusion(self, values: Floats) -> Diffusion:
        return Diffusion(*self._layout.split(values))

    def starts(self, path: UserFloats) -> Iterator[UserFloats]:
        for mean, transition, shock in rough_autoregressions(path, self.correlated):
            reversion = (np.eye(len(mean)) - transition) / self._step
            if self._capped:
                reversion /= max(
                    1, 2 * np.linalg.eigvals(reversion).real.max() / self._max_reversion
                )
            yield self._layout.joined(mean, reversion, shock / np.sqrt(self._step))

    def check(self) -> None:
        own, standard = self.parameters, self._standard_parameters
        if own is not standard and [each.name for each in own] != [each.name for each in standard]:
            raise InputError(
                f"{type(self).__name__} has other parameters than OrnsteinUhlenbeck, whose search "
                "for maxima and guard against aliases read them by position. Derive from Dynamics."
            )

    def restarts(self, values: Floats) -> list[Floats]:
        """Other Σ, since under no arbitrage it bends the mean curve as well as moving the factors.

        Adding u u′ to Σ Σ′ and u u′ P⁻¹ / 2 to K adds a fast mode, and leaves P as it is.
        """
        if not self.correlated:
            return []
        (mean, reversion, volatility), walks = self._layout.split(values), self.walks
        stationary = self.equation(values).initial_cov[walks:, walks:]
        precision = np.pad(np.linalg.pinv(stationary), (walks, 0))
        fast = min(_FAST / self._step, 0.4 * self._max_reversion)
        factors, restarts = np.flatnonzero(precision.diagonal() > 0), []
        for factor, speed in itertools.product(factors, (fast, 2 * fast)):
            push = np.zeros_like(precision)
            push[factor, factor] = 2 * speed / precision[factor, factor]
            cov = volatility @ volatility.T + push
            root = np.linalg.cholesky(cov + 1e-12 * cov.trace() * np.eye(len(mean)))
            restarts.append(self._layout.joined(mean, reversion + push @ precision / 2, root))
        return restarts

    def _reversion(self, values: Floats) -> Floats:
        k = len(self.states)
        return values[k : k + k * k].reshape(k, k) if self.correlated else values[k : 2 * k]

    def _extremes(self, values: Floats) -> tuple[float, float]:
        """The fastest reversion and the fastest rotation among the modes, per year."""
        reversion = self._reversion(values)
        if not self.correlated:
            return float(reversion.max()), 0.0
        if not math.isfinite(np.vdot(reversion, reversion)):
            return math.nan, math.nan
        real, imaginary, *_ = _eigenvalue_routine()(reversion, False, False)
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
        k, identity = len(self.states), np.eye(len(self.states))
        room = (identity - self._reversion(values) / self._max_reversion) / 2
        pairs = np.einsum("ij,ab->iajb", room, identity) + np.einsum("ij,ab->iajb", identity, room)
        pairs = pairs.reshape(k * k, k * k)
        slopes = np.einsum("iaja->ji", np.linalg.inv(pairs).reshape(k, k, k, k))
        gradient = self._layout.joined(np.zeros(k), slopes / self._max_reversion, np.zeros((k, k)))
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


@cache
def _eigenvalue_routine() -> Any:
    """LAPACK's own, which takes a fifth of the time of ``numpy.linalg.eigvals``."""
    from scipy.linalg.lapack import dgeev

    return dgeev


@kernel
def _fill(values: Floats, walks: int, step: float, size: Size, state: Floats) -> None:
    reversion, volatility = matrices(values, size)
    transition, cov, _ = flow(-step * reversion, step * volatility @ volatility.T, reversion, size)
    fill_state(state, vector_at(values, 0, size), transition, cov, walks, size)


@kernel
def _pull_back(
    values: Floats,
    walks: int,
    step: float,
    size: Size,
    state: Floats,
    d_state: Floats,
    gradient: Floats,
) -> None:
    reversion, volatility = matrices(values, size)
    transition, d_cov = matrix_at(state, TRANSITION, size), matrix_at(d_state, STATE_COV, size)
    stationary = lyapunov(transition, matrix_at(state, STATE_COV, size), walks, size)
    d_transition, d_stationary = pull_back_start(state, d_state, walks, gradient, size)
    # Through Q = P − A P A′.
    d_transition -= 2.0 * d_cov @ transition @ stationary
    d_stationary += d_cov - transition.T @ d_cov @ transition
    # Through A = exp(−KΔ), whose adjoint is the derivative of exp at the transpose; and through
    # K P + P K′ = Σ Σ′, whose adjoint solves K′ Λ + Λ K = ∂ℓ/∂P.
    _, one_step, d_exponent = flow(-step * reversion.T, step * d_stationary, d_transition, size)
    adjoint = lyapunov(transition.T, one_step, walks, size)
    adjoint += step * d_cov * among_walks(walks, size)
    d_reversion = -step * d_exponent - 2.0 * adjoint @ stationary
    add_to_gradient(gradient, d_reversion, 2.0 * adjoint @ volatility, size)
