"""Dynamics and measurements joined into one state space, with one vector of parameters."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtsm.components.component import Steps
from dtsm.components.dynamics.base import Dynamics
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.nonlinear import Nonlinear
from dtsm.components.noise import Noise
from dtsm.components.parameters import Parameter
from dtsm.curves.curve import Curve
from dtsm.data.panel import YieldPanel
from dtsm.kalman.filters import KalmanFilter
from dtsm.kalman.kernels.blocks import INITIAL_COV, Blocks
from dtsm.support.arrays import Booleans, Floats, Integers
from dtsm.support.compiled import bound, kernel
from dtsm.support.errors import InputError


class _Stacked(NamedTuple):
    """A measurement, where its values stand in the vector, and where its series stand in y."""

    measurement: Measurement
    slots: Any
    rows: slice


class Structure:
    """A model without data. `values` are the measurements', the dynamics', then the noise's.

    `lower` and `upper` bound them. A parameter whose bounds are equal is held.
    """

    def __init__(self, dynamics: Dynamics, measurements: Sequence[Measurement]) -> None:
        self.dynamics, self.measurements = dynamics, measurements
        self.nonlinear = measurements[0] if isinstance(measurements[0], Nonlinear) else None
        if any(isinstance(each, Nonlinear) for each in measurements[1:]):
            raise InputError("Only a model's first measurement, the yields, may be non-linear.")
        self.noise = Noise([each for measurement in measurements for each in measurement.noise])
        own = [each for measurement in measurements for each in measurement.parameters]
        self._bind([*own, *dynamics.parameters, *self.noise.parameters])
        self.names = [each.name for each in self.parameters]
        if len(set(self.names)) < len(self.names):
            raise InputError(f"Two of the model's parameters share a name: {self.names}.")
        self.measurement_part = slice(0, len(own))
        self.dynamics_part = slice(len(own), len(own) + len(dynamics.parameters))
        self.noise_part = slice(self.dynamics_part.stop, len(self.names))
        self._stack, row = [], 0
        for each in measurements:
            names = [*(parameter.name for parameter in each.parameters), *each.borrowed]
            slots = _slots([self.names.index(name) for name in names])
            self._stack.append(_Stacked(each, slots, slice(row, row := row + len(each.noise))))

    def _bind(self, parameters: list[Parameter]) -> None:
        self.parameters = parameters
        self.lower = np.array([each.lower for each in parameters], dtype=float)
        self.upper = np.array([each.upper for each in parameters], dtype=float)
        self.held = np.flatnonzero(self.lower == self.upper)
        self.free = np.flatnonzero(self.lower != self.upper)

    def bounded(self, bounds: Mapping[str, tuple[float, float]]) -> "Structure":
        """The same structure, with other bounds on some parameters."""
        if not bounds:
            return self
        other = copy.copy(self)
        other._bind(
            [
                Parameter(each.name, each.scale, *bounds[each.name])
                if each.name in bounds
                else each
                for each in self.parameters
            ]
        )
        return other

    def holding(self, values: Mapping[str, float]) -> "Structure":
        """The same structure, with some parameters held."""
        return self.bounded({name: (value, value) for name, value in values.items()})

    @property
    def held_values(self) -> dict[str, float]:
        """The held parameters by name, in their order."""
        return {self.names[i]: self.lower[i] for i in self.held}

    def hold(self, values: Floats) -> Floats:
        """`values`, once the held ones have been overwritten."""
        if len(self.held):
            values[self.held] = self.lower[self.held]
        return values

    @cached_property
    def index(self) -> pd.Index:
        return _index(tuple(self.names))

    def observed(self, panel: YieldPanel) -> Floats:
        """Every series on the panel's dates, the yields first."""
        tables = [each.observed(panel) for each in self.measurements]
        return tables[0] if len(tables) == 1 else np.hstack(tables)

    def noiseless_block(self, values: Floats) -> Floats:
        """The measurement block, with its variances left at zero."""
        width = len(self.dynamics.states) + 2
        blocks = [
            each.checked_block(values[slots], (len(each.noise), width))
            for each, slots, _ in self._stack
        ]
        return blocks[0] if len(blocks) == 1 else np.vstack(blocks)

    def state_block(self, values: Floats) -> Floats:
        k = len(self.dynamics.states)
        return self.dynamics.checked_block(values[self.dynamics_part], (5, k, k))

    def blocks(self, values: Floats) -> Blocks:
        """The state space, once. A search takes `steps`."""
        measurement = self.noiseless_block(values)
        measurement[:, -1] = self.noise.variances(values)
        return Blocks(measurement, self.state_block(values))

    def steps(self, values: Floats, gradient: Floats, passes: KalmanFilter) -> list[Steps]:
        """What fills all that the `passes` read, in order. The derivatives apply in reverse."""
        own, steps, blocks, gradients = self.dynamics_part, [], passes.blocks, passes.gradients
        for each, slots, rows in self._stack:
            if isinstance(slots, slice):
                part = values[slots], gradient[slots]
            else:
                part = np.zeros(len(slots)), np.zeros(len(slots))
                gather = bound(_gather, values, slots, *part)
                steps.append(Steps(gather, bound(_scatter, part[1], slots, gradient)))
            steps.append(each.steps(*part, blocks.measurement[rows], gradients.measurement[rows]))
            if isinstance(each, Nonlinear):
                steps.append(each.table_steps(*part, passes.tables))
        return [
            *steps,
            self.noise.steps(values, gradient, blocks.measurement, gradients.measurement),
            self.dynamics.steps(values[own], gradient[own], blocks.state, gradients.state),
        ]

    def obstacle(self, values: Floats, state: Floats | None = None) -> str:
        """Why a search cannot begin at `values`, if it cannot. `state` is their block, if known."""
        if objection := self.dynamics.objection(values[self.dynamics_part]):
            return objection
        stationary = _has_start(self.state_block(values) if state is None else state)
        return "" if stationary else "The factors are not stationary; for a unit root, use trend=."

    def invalid(self, values: Floats) -> InputError:
        """Why `values` have no likelihood."""
        for parameter, value in zip(self.parameters, values.tolist(), strict=True):
            parameter.check(value)
        if not _has_start(self.state_block(values)):
            return InputError(
                "These parameters make the factors non-stationary, so the first state has no "
                "distribution. Every eigenvalue of the transition must lie inside the unit circle."
            )
        return InputError("The likelihood overflows at these parameters. Check their units.")

    def on_bound(self, values: Floats) -> Booleans:
        """Which of `values` are held, or have met a limit."""
        edge = np.isin(self.names, self.dynamics.on_edge(values[self.dynamics_part]))
        return (values == self.lower) | (values == self.upper) | edge

    def of_yields(self, values: Floats) -> Floats:
        """The first measurement's `values`."""
        return values[self._stack[0].slots]

    def covariates(self, panel: YieldPanel) -> Floats:
        """See `Nonlinear`."""
        return self.nonlinear.covariates(panel) if self.nonlinear else np.zeros(len(panel))

    def curve(self, values: Floats, states: Floats, covariate: float = 0.0) -> Curve:
        """The yields at every maturity."""
        if self.nonlinear:
            return self.nonlinear.curve_on(self.of_yields(values), states, covariate)
        return self.measurements[0].curve(self.of_yields(values), states)


def _has_start(state: Floats) -> bool:
    return math.isfinite(state[INITIAL_COV].sum())


@kernel
def _gather(values: Floats, slots: Integers, own: Floats, own_gradient: Floats) -> None:
    for i in range(len(slots)):
        own[i], own_gradient[i] = values[slots[i]], 0.0


@kernel
def _scatter(own_gradient: Floats, slots: Integers, gradient: Floats) -> None:
    for i in range(len(slots)):
        gradient[slots[i]] += own_gradient[i]


@lru_cache
def _index(names: tuple[str, ...]) -> pd.Index:
    """One object for the same names, so that a fit's params are recognised at a glance."""
    return pd.Index(names)


def _slots(positions: list[int]) -> Any:
    """An index of the positions: a slice, which is quicker, if they are consecutive."""
    first = positions[0] if positions else 0
    whole = slice(first, first + len(positions))
    return whole if positions == list(range(first, whole.stop)) else np.array(positions)
