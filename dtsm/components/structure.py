"""Dynamics and measurements joined into one state space, with one vector of parameters."""

import copy
import math
from collections.abc import Mapping
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtsm.components.component import Component, Steps
from dtsm.components.conformity import listed
from dtsm.components.measurements.base import Measurement
from dtsm.components.noise import Noise
from dtsm.components.parameters import Parameter, check_declared, check_value
from dtsm.components.parts import Parts
from dtsm.curves.curve import Curve
from dtsm.data.panel import YieldPanel
from dtsm.kalman.filters import KalmanFilter
from dtsm.kalman.kernels.blocks import INITIAL_COV, Blocks
from dtsm.support.arrays import Booleans, Floats, Integers
from dtsm.support.checks import suggestion
from dtsm.support.classes import is_built_in
from dtsm.support.compiled import bound, kernel
from dtsm.support.errors import InputError


class _Stacked(NamedTuple):
    """A measurement, where its values stand in the vector, and where its series stand in y."""

    measurement: Measurement
    slots: Any
    rows: slice


class Structure:
    """A model's parts on a panel. `values` are the measurements', the dynamics', then the noise's.

    `lower` and `upper` bound them. A parameter whose bounds are equal is held.
    """

    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.dynamics = dynamics = parts.dynamics
        self.yields = parts.yields
        self.nonlinear = parts.yields.nonlinear
        measurements = parts.measurements
        every: list[Component[Any]] = [*measurements, dynamics]
        for owner in every:
            for each in listed(owner, "parameters"):
                check_declared(each, type(owner).__name__)
        dynamics.check()
        self.noise = Noise([each for part in measurements for each in listed(part, "deviations")])
        own = [each for part in measurements for each in part.parameters]
        self._bind([*own, *dynamics.parameters, *self.noise.parameters])
        self.names = [each.name for each in self.parameters]
        if len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise InputError(
                f"Two of the model's parameters share the name {twice!r}. Rename one, or let one "
                "part borrow it from the other."
            )
        self.measurement_part = slice(0, len(own))
        self.dynamics_part = slice(len(own), len(own) + len(dynamics.parameters))
        self.noise_part = slice(self.dynamics_part.stop, len(self.names))
        self._stack: list[_Stacked] = []
        for part in measurements:
            first = self._stack[-1].rows.stop if self._stack else 0
            rows = slice(first, first + len(part.deviations))
            self._stack.append(_Stacked(part, self._slots_of(part), rows))

    def _slots_of(self, part: Measurement) -> Any:
        """Where a measurement's values stand; as a slice, which is quicker, if they adjoin."""
        if not part.deviations:
            raise InputError(f"{part!r} observes nothing. Name its series, as in series = ['x'].")
        for name in listed(part, "borrowed"):
            if name not in self.names:
                hint = suggestion(name, self.names) or f" It has {', '.join(self.names)}."
                raise InputError(f"{part!r} borrows {name!r}, which the model lacks.{hint}")
        names = [*(each.name for each in part.parameters), *part.borrowed]
        positions = [self.names.index(name) for name in names]
        first = positions[0] if positions else 0
        whole = slice(first, first + len(positions))
        return whole if positions == list(range(first, whole.stop)) else np.array(positions)

    def _bind(self, parameters: list[Parameter]) -> "Structure":
        self.parameters = parameters
        self.lower = np.array([each.lower for each in parameters], dtype=float)
        self.upper = np.array([each.upper for each in parameters], dtype=float)
        self.held = np.flatnonzero(self.lower == self.upper)
        self.free = np.flatnonzero(self.lower != self.upper)
        return self

    def bounded(self, bounds: Mapping[str, tuple[float, float]]) -> "Structure":
        """The same structure, with other bounds on some parameters."""
        if not bounds:
            return self
        parameters = list(self.parameters)
        for i, (name, scale, *_) in enumerate(parameters):
            if name in bounds:
                parameters[i] = Parameter(name, scale, *bounds[name])
        return Structure._bind(copy.copy(self), parameters)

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
        if not self.parts.further:
            return self.yields.observed(panel)
        return np.hstack([_observed(each, panel) for each in self.parts.measurements])

    def noiseless_block(self, values: Floats) -> Floats:
        """The measurement block, with its variances left at zero."""
        blocks = [each.block(values[slots]) for each, slots, _ in self._stack]
        return blocks[0] if len(blocks) == 1 else np.vstack(blocks)

    def state_block(self, values: Floats) -> Floats:
        return self.dynamics.block(values[self.dynamics_part])

    def blocks(self, values: Floats) -> Blocks:
        """The state space, once. A search takes `steps`."""
        measurement = self.noiseless_block(values)
        measurement[:, -1] = self.noise.variances(values)
        return Blocks(measurement, self.state_block(values))

    def same_as(self, other: "Structure", values: Floats) -> bool:
        """Whether the two have the same parameters and data, and at `values` the same matrices."""
        if self.names != other.names:
            return False
        ours, theirs = (
            [*each.blocks(values), each.observed(each.yields.panel)] for each in (self, other)
        )
        return all(map(partial(np.array_equal, equal_nan=True), ours, theirs))

    def steps(self, values: Floats, gradient: Floats, kalman: KalmanFilter) -> list[Steps]:
        """What fills all that the filter reads, in order. The derivatives apply in reverse."""
        blocks, gradients = kalman.blocks, kalman.gradients
        own = self.dynamics_part
        steps = []
        for each, slots, rows in self._stack:
            if isinstance(slots, slice):
                part = values[slots], gradient[slots]
            else:
                part = np.zeros(len(slots)), np.zeros(len(slots))
                gather = bound(_gather, values, slots, *part)
                steps.append(Steps(gather, bound(_scatter, part[1], slots, gradient)))
            steps.append(each.steps(*part, blocks.measurement[rows], gradients.measurement[rows]))
            if self.nonlinear and each is self.yields:
                steps.append(self.nonlinear.table_steps(*part, kalman.tables))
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
            check_value(parameter, value)
        if flaw := self.flaw(values):
            return InputError(flaw)
        if not _has_start(self.state_block(values)):
            return InputError(
                "These parameters make the factors non-stationary, so the first state has no "
                "distribution. Every eigenvalue of the transition must lie inside the unit circle."
            )
        return InputError("The likelihood overflows at these parameters. Check their units.")

    def flaw(self, values: Floats) -> str:
        """What is wrong with the matrices of a user's part at `values`, if anything is."""
        own: list[tuple[Component[Any], Floats]] = [
            *((each, values[slots]) for each, slots, _ in self._stack),
            (self.dynamics, values[self.dynamics_part]),
        ]
        for part, given in own:
            if not is_built_in(part) and (flaw := part.flaw(given)):
                shown = ", ".join(f"{each:.4g}" for each in given)
                return f"At the values [{shown}], {type(part).__name__} has {flaw}"
        return ""

    def on_bound(self, values: Floats) -> Booleans:
        """Which of `values` are held, or have met a limit."""
        edge = np.isin(self.names, self.dynamics.on_edge(values[self.dynamics_part]))
        return (values == self.lower) | (values == self.upper) | edge

    def of_yields(self, values: Floats) -> Floats:
        """The first measurement's `values`."""
        own: Floats = values[self._stack[0].slots]
        return own

    def covariates(self, panel: YieldPanel) -> Floats:
        """See `Nonlinear`."""
        return self.nonlinear.covariates(panel) if self.nonlinear else np.zeros(len(panel))

    def curve(self, values: Floats, states: Floats, covariate: float = 0.0) -> Curve:
        """The yields at every maturity."""
        if self.nonlinear:
            return self.nonlinear.curve_on(self.of_yields(values), states, covariate)
        return self.yields.curve(self.of_yields(values), states[: len(self.yields.factors)])

    def cautions(self, values: Floats, observed: Floats) -> list[str]:
        """What the parts have to say of the estimates, and of the series by date."""
        cautions = self.dynamics.cautions(values[self.dynamics_part])
        quotes = observed[:, self._stack[0].rows]
        for each, _, rows in self._stack:
            cautions = cautions + each.cautions(observed[:, rows], quotes)
        return cautions


def _observed(part: Measurement, panel: YieldPanel) -> Floats:
    table = np.asarray(part.observed(panel), dtype=float)
    shape = len(panel), len(part.deviations)
    if table.shape != shape or np.isinf(table).any():
        raise InputError(
            f"{part!r} must observe {shape[0]} dates by {shape[1]} series, one for each of its "
            f"deviations, and nothing infinite; got an array of shape {table.shape}."
        )
    return table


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
