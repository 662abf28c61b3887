"""The future, given some yields or factors: the best linear update, exact for normal shocks."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats, Integers
from dtsm.support.checks import is_number, suggestion, whole_number
from dtsm.support.errors import InputError
from dtsm.support.maturities import parse_label, position

Given: TypeAlias = Mapping[int, Mapping[Any, float]]
"""By horizon and maturity. A mapping's type of key cannot vary, so that is left open."""


class Cell(NamedTuple):
    """A future value that is taken as given.

    `step` is its horizon less 1. The columns are the maturities, and then the factors.
    """

    step: int
    column: int
    value: float


class Conditions(NamedTuple):
    """The cells that are given, and how far a miss in each moves everything else.

    An outcome is a quote or a factor, in the order of a cell's columns.
    """

    steps: Integers
    columns: Integers
    values: Floats
    gain: Floats
    """Horizons by outcomes by conditions."""
    explained: Floats
    """The variance that the conditions take from each horizon and outcome."""

    def misses(self, yields: Floats, factors: Floats) -> Floats:
        """Given less actual values, for arrays whose last axis but one is the horizons."""
        return self.values - outcomes_at(yields, factors, self.steps, self.columns)


def outcomes_at(yields: Floats, factors: Floats, steps: Integers, columns: Integers) -> Floats:
    """Some cells, along a new last axis."""
    both = np.concatenate((yields[..., steps, :], factors[..., steps, :]), axis=-1)
    return both[..., np.arange(len(steps)), columns]


def covariances(process: Process, covs: Floats, steps: Integers, columns: Integers) -> Floats:
    """Of every outcome with some cells: horizons by outcomes by cells.

    `covs` are the states' covariances at each horizon.
    """
    design = np.vstack((process.design, np.eye(process.factors, len(process.mean))))
    with_states = np.empty((*covs.shape[:2], len(steps)))
    transitions = [process.period(step).transition for step in range(len(covs))]
    for c, (step, column) in enumerate(zip(steps, columns, strict=True)):
        pulled = design[column]
        for earlier in range(step, -1, -1):
            with_states[earlier, :, c] = covs[earlier] @ pulled
            pulled = pulled @ transitions[earlier]
        for later in range(step + 1, len(covs)):
            with_states[later, :, c] = transitions[later] @ with_states[later - 1, :, c]
    with_outcomes, noise = design @ with_states, np.pad(process.noise, (0, process.factors))
    with_outcomes[steps, columns, np.arange(len(steps))] += noise[columns]
    return with_outcomes


def condition(process: Process, covs: Floats, cells: list[Cell]) -> Conditions:
    """`covs` are the states' covariances at each horizon."""
    steps, columns, values = (np.array(each) for each in zip(*cells, strict=True))
    with_outcomes = covariances(process, covs, steps, columns)
    among = with_outcomes[steps, columns]
    scale = np.sqrt(np.maximum(among.diagonal(), 1e-300))  # series come in any units
    if not np.linalg.cond(among / scale / scale[:, None]) < 1e12:
        raise InputError("The given values are more than the model can move apart. Give fewer.")
    gain = with_outcomes @ np.linalg.inv(among)
    return Conditions(steps, columns, values, gain, (gain * with_outcomes).sum(axis=2))


def cells_of(given: Any, years: Floats, factors: list[str], horizon: int) -> list[Cell]:
    """What a user gives, as cells; none for None."""
    if given is None:
        return []
    shaped = isinstance(given, Mapping) and all(
        isinstance(row, Mapping) and row for row in given.values()
    )
    if not shaped or not given:
        raise InputError(f"given must look like {{12: {{'10Y': 6.0}}}}, by horizon; got {given!r}.")
    cells = []
    for step, row in given.items():
        if whole_number("A given horizon", step) > horizon:
            raise InputError(f"The given horizon {step} is beyond the last one, {horizon}.")
        for key, value in row.items():
            if not is_number(value):
                raise InputError(f"The value given for {key} must be a number; got {value!r}.")
            cells.append(Cell(step - 1, _column(key, years, factors), float(value)))
    return cells


def _column(key: Any, years: Floats, factors: list[str]) -> int:
    """A name comes first, since a series may be called M2."""
    if key in factors:
        return len(years) + factors.index(key)
    if isinstance(key, str) and key[:1].isalpha() and parse_label(key) is None:
        hint = suggestion(key, factors) or f" The model has {', '.join(factors)}."
        raise InputError(
            f"{key!r} is not a maturity, nor one of the factors or series among the states.{hint}"
        )
    return position(years, key)
