"""The dynamics part of a model: from parameters to the state equation."""

import math
from abc import ABC, abstractmethod

import numpy as np

from dtsm.components.linalg import cholesky
from dtsm.components.parameters import Parameter, Scale
from dtsm.curves.curve import Curve, FactorCurve
from dtsm.curves.families import Family
from dtsm.kalman.system import INITIAL_COV, INITIAL_MEAN, INTERCEPT, TRANSITION
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel

SMALLEST_SHOCK = 1e-5
"""Percent. The lower bound of a factor's own shock."""


class Dynamics(ABC):
    """How the factors move. `values` and `gradient` are this part's slice of the vector."""

    parameters: list[Parameter]
    has_intercept = False
    diffuse = 0
    """How many leading factors start from no knowledge at all."""

    @abstractmethod
    def state(self, values: Floats) -> Floats:
        """The state block, with NaN in its initial covariance if there is no such start."""

    @abstractmethod
    def pull_back(self, values: Floats, state: Floats, d_state: Floats, gradient: Floats) -> None:
        """Turn the gradient in the state block, which may be overwritten, into `gradient`."""

    @abstractmethod
    def start(self, factors: Floats) -> Floats:
        """Valid values that roughly fit a path of factors, T by k."""

    def restarts(self, values: Floats) -> list[Floats]:
        """Points from which the search may reach a different optimum than `values`."""
        return []

    def spurious(self, values: Floats) -> bool:
        """Whether a maximum at `values` should give way to any other."""
        return False

    def curve(self, values: Floats, family: Family, decays: Floats, factors: Floats) -> Curve:
        """The curve that the factors give."""
        return FactorCurve(family, decays, factors)

    def fill_intercept(  # noqa: B027
        self, values: Floats, decays: Floats, years: Floats, measurement: Floats
    ) -> None:
        """Write the yields' intercept into a measurement block, if the dynamics imply one."""

    def pull_back_intercept(  # noqa: B027
        self,
        values: Floats,
        decays: Floats,
        years: Floats,
        d_measurement: Floats,
        gradient: Floats,
        d_decays: Floats,
    ) -> None:
        """Add the gradient that comes through `fill_intercept`."""


def layout(
    factors: list[str], correlated: bool, own_drift: Parameter, shock: str
) -> list[Parameter]:
    """The means, a drift matrix and a lower-triangular shock matrix, by rows.

    Independent factors have the diagonals only, and `own_drift` names and constrains the drift's.
    """
    means = [Parameter(f"mean.{name}") for name in factors]
    own_shock = Parameter(shock, Scale.LOG, SMALLEST_SHOCK)
    if not correlated:
        return means + [
            kind._replace(name=f"{kind.name}.{name}")
            for kind in (own_drift, own_shock)
            for name in factors
        ]
    drifts = [
        Parameter(f"{own_drift.name}.{row}.{column}") for row in factors for column in factors
    ]
    shocks = [
        (own_shock if row == column else Parameter(shock))._replace(name=f"{shock}.{row}.{column}")
        for i, row in enumerate(factors)
        for column in factors[: i + 1]
    ]
    return means + drifts + shocks


def joined(mean: Floats, drift: Floats, shock: Floats, correlated: bool) -> Floats:
    """Values in the order of `layout`."""
    if correlated:
        return np.concatenate((mean, drift.ravel(), shock[np.tri(len(mean), dtype=bool)]))
    return np.concatenate((mean, drift.diagonal(), shock.diagonal()))


@kernel
def matrices(values: Floats, k: int) -> tuple[Floats, Floats]:
    """The drift and shock matrices of values in the order of `layout`."""
    drift, shock = np.zeros((k, k)), np.zeros((k, k))
    for i in range(k):
        if len(values) == 3 * k:
            drift[i, i], shock[i, i] = values[k + i], values[2 * k + i]
        else:
            for j in range(k):
                drift[i, j] = values[k + i * k + j]
            for j in range(i + 1):
                shock[i, j] = values[k + k * k + i * (i + 1) // 2 + j]
    return drift, shock


@inner_kernel
def add_to_gradient(gradient: Floats, d_drift: Floats, d_shock: Floats, scale: float) -> None:
    """The transpose of `matrices`, times `scale`."""
    k = len(d_drift)
    for i in range(k):
        if len(gradient) == 3 * k:
            gradient[k + i] += scale * d_drift[i, i]
            gradient[2 * k + i] += scale * d_shock[i, i]
        else:
            for j in range(k):
                gradient[k + i * k + j] += scale * d_drift[i, j]
            for j in range(i + 1):
                gradient[k + k * k + i * (i + 1) // 2 + j] += scale * d_shock[i, j]


@inner_kernel
def start_stationary(state: Floats, mean: Floats, cov: Floats) -> None:
    """Complete a state block that has its transition. Overwrites `cov`.

    The solution `cov` of the Lyapunov equation is positive definite only if A is stable.
    """
    k = len(cov)
    for i in range(k):
        state[INITIAL_MEAN, 0, i] = state[INTERCEPT, 0, i] = mean[i]
        for j in range(k):
            state[INTERCEPT, 0, i] -= state[TRANSITION, i, j] * mean[j]
            state[INITIAL_COV, i, j] = cov[i, j]
    if not cholesky(cov, k):
        for i in range(k):
            for j in range(k):
                state[INITIAL_COV, i, j] = math.nan


@inner_kernel
def pull_back_mean(state: Floats, d_state: Floats, gradient: Floats) -> None:
    """Carry the gradients in d = (I − A) μ and in the initial mean over to μ and A."""
    k = state.shape[1]
    for i in range(k):
        gradient[i] += d_state[INITIAL_MEAN, 0, i] + d_state[INTERCEPT, 0, i]
        for j in range(k):
            gradient[j] -= state[TRANSITION, i, j] * d_state[INTERCEPT, 0, i]
            d_state[TRANSITION, i, j] -= d_state[INTERCEPT, 0, i] * state[INITIAL_MEAN, 0, j]


def rough_autoregression(factors: Floats, correlated: bool) -> tuple[Floats, Floats, Floats]:
    """Mean, stable transition and shock matrix of a path of factors, as a place to start."""
    dates, k = factors.shape
    mean = factors.mean(axis=0)
    centred = factors - mean
    earlier, later = centred[:-1], centred[1:]
    jitter = (10 * SMALLEST_SHOCK) ** 2 * np.eye(k)  # a factor may never move
    squares, crosses = earlier.T @ earlier + jitter, earlier.T @ later
    limit = 1 - 1 / dates
    if correlated:
        transition = np.linalg.solve(squares, crosses).T
        transition *= limit / max(np.abs(np.linalg.eigvals(transition)).max(), limit)
    else:
        transition = np.diag(np.clip(crosses.diagonal() / squares.diagonal(), 0.05, limit))
    shocks = later - earlier @ transition.T
    cov = shocks.T @ shocks / (dates - 1) + jitter
    shock = np.linalg.cholesky(cov) if correlated else np.diag(np.sqrt(cov.diagonal()))
    return mean, transition, shock
