"""Dynamics whose first factors are random walks, with a diffuse start."""

import math
from typing import Any

import numpy as np

from dtsm.components.dynamics.base import Dynamics, joined
from dtsm.components.parameters import Parameter
from dtsm.curves.curve import Curve
from dtsm.kalman.system import INITIAL_COV, INITIAL_MEAN, INTERCEPT, STATE_COV, TRANSITION
from dtsm.support.arrays import Floats

_WIDE = 1e6
"""The variance that the filter starts a random walk with; `Likelihood` takes it out again."""


class UnitRoot(Dynamics):
    """`stationary` dynamics with the means and drifts of the first `walks` factors held fixed.

    `step` is the period in years for continuous time, and None for discrete time.
    """

    def __init__(
        self, stationary: Dynamics, size: int, walks: int, correlated: bool, step: float | None
    ) -> None:
        self._stationary, self.diffuse, self._size, self._step = stationary, walks, size, step
        self._correlated, walking = correlated, 1.0 * (np.arange(size) < walks)
        held = joined(walking, walking + walking[:, None], np.zeros((size, size)), correlated)
        drift = np.eye(size) * (step is None)
        self._held_at = joined(np.zeros(size), drift, drift, correlated)
        self._held = held.astype(bool)
        self.parameters = [
            Parameter(each.name, lower=value, upper=value) if is_held else each
            for each, is_held, value in zip(stationary.parameters, held, self._held_at, strict=True)
        ]

    # The curve and its intercept do not depend on the drift.

    def curve(self, *arguments: Any) -> Curve:
        return self._stationary.curve(*arguments)

    def fill_intercept(self, *arguments: Any) -> None:
        self._stationary.fill_intercept(*arguments)

    def pull_back_intercept(self, *arguments: Any) -> None:
        self._stationary.pull_back_intercept(*arguments)

    def start(self, factors: Floats) -> Floats:
        values = np.where(self._held, self._held_at, self._stationary.start(factors))
        if math.isnan(self.state(values)[INITIAL_COV, 0, 0]):  # the rest is unstable on its own
            k = self._size
            own = np.eye(k) * (0.95 if self._step is None else 0.05 / self._step)
            values[k : k + k * k] = np.where(
                self._held[k : k + k * k], values[k : k + k * k], own.ravel()
            )
        return values

    def state(self, values: Floats) -> Floats:
        state = self._blocks(values[None])[0]
        rest = state[INITIAL_COV, self.diffuse :, self.diffuse :]
        if not np.isfinite(state).all() or (rest.size and np.linalg.eigvalsh(rest)[0] <= 0):
            state[INITIAL_COV] = math.nan
        return state

    def pull_back(self, values: Floats, state: Floats, d_state: Floats, gradient: Floats) -> None:
        """By complex steps, which are exact to rounding."""
        steps = 1e-30j * np.eye(len(values))[~self._held]
        gradient[~self._held] += 1e30 * np.tensordot(self._blocks(values + steps).imag, d_state, 3)

    def _blocks(self, values: Any) -> Any:
        """A state block for each row of values."""
        k, walks, rows = self._size, self.diffuse, len(values)
        drift, shock = np.zeros((2, rows, k, k), values.dtype)
        if self._correlated:
            drift[:] = values[:, k : k + k * k].reshape(rows, k, k)
            shock[:, np.tri(k, dtype=bool)] = values[:, k + k * k :]
        else:
            own = np.eye(k, dtype=bool)
            drift[:, own], shock[:, own] = values[:, k : 2 * k], values[:, 2 * k :]
        transition, cov = drift, shock @ shock.mT
        if self._step is not None:
            transition, cov = discretised(drift, cov, self._step)
        state, mean = np.zeros((rows, 5, k, k), values.dtype), values[:, :k]
        state[:, TRANSITION], state[:, STATE_COV], state[:, INITIAL_MEAN, 0] = transition, cov, mean
        state[:, INTERCEPT, 0] = mean - (transition @ mean[..., None])[..., 0]
        state[:, INITIAL_COV, :walks, :walks] = _WIDE * np.eye(walks)
        if rest := k - walks:
            inner = transition[:, walks:, walks:]
            system = np.eye(rest**2) - np.einsum("nij,nkl->nikjl", inner, inner).reshape(
                rows, rest**2, -1
            )
            solved = np.linalg.solve(
                system + 1e-300 * np.eye(rest**2), cov[:, walks:, walks:].reshape(rows, -1, 1)
            )
            state[:, INITIAL_COV, walks:, walks:] = solved.reshape(rows, rest, rest)
        return state


def discretised(reversion: Any, cov: Any, step: float) -> tuple[Any, Any]:
    """exp(−KΔ) and ∫ exp(−Ks) Ω exp(−K′s) ds: Taylor series over a short step, then doubling."""
    doublings = min(40, max(0, math.frexp(16 * step * np.abs(reversion).sum(axis=2).max())[1]))
    short = -reversion * step / 2**doublings
    power = transition = np.broadcast_to(np.eye(cov.shape[1]), cov.shape)
    term = total = cov * step / 2**doublings
    for order in range(1, 10):
        power, term = short @ power / order, short @ term / (order + 1)
        term = term + term.mT
        transition, total = transition + power, total + term
    for _ in range(doublings):
        transition, total = transition @ transition, total + transition @ total @ transition.mT
    return transition, total
