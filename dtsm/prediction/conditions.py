"""The future, given some of its yields: the best linear update, exact for normal shocks."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dtsm.data.maturities import Maturity, position
from dtsm.prediction.predictive import Cell
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats, Integers
from dtsm.support.checks import is_number, whole_number
from dtsm.support.errors import InputError

Given: TypeAlias = Mapping[int, Mapping[Maturity, float]]


class Conditions(NamedTuple):
    """The cells that are given, and how far a miss in each moves everything else.

    The gains are horizons by states or maturities by conditions.
    """

    steps: Integers
    columns: Integers
    values: Floats
    state_gain: Floats
    gain: Floats
    explained: Floats
    """The variance that the conditions take from each horizon and maturity."""

    def misses(self, yields: Floats) -> Floats:
        """Given less actual values, for yields whose last axes are horizons and maturities."""
        return self.values - yields[..., self.steps, self.columns]


def condition(process: Process, covs: Floats, cells: list[Cell]) -> Conditions:
    """`covs` are the states' covariances at each horizon."""
    steps, columns, values = (np.array(each) for each in zip(*cells, strict=True))
    with_states = np.empty((*covs.shape[:2], len(steps)))
    for c, (step, column) in enumerate(zip(steps, columns, strict=True)):
        pulled = process.design[column]
        for earlier in range(step, -1, -1):
            with_states[earlier, :, c], pulled = covs[earlier] @ pulled, pulled @ process.transition
        for later in range(step + 1, len(covs)):
            with_states[later, :, c] = process.transition @ with_states[later - 1, :, c]
    with_yields = process.design @ with_states
    with_yields[steps, columns, np.arange(len(steps))] += process.noise[columns]
    among = with_yields[steps, columns]
    if not np.linalg.cond(among) < 1e12:
        raise InputError("The given yields are more than the model can move apart. Give fewer.")
    inverse = np.linalg.inv(among)
    gain = with_yields @ inverse
    return Conditions(
        steps, columns, values, with_states @ inverse, gain, (gain * with_yields).sum(axis=2)
    )


def cells_of(given: Any, years: Floats, horizon: int) -> list[Cell]:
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
        for maturity, value in row.items():
            if not is_number(value):
                raise InputError(f"The given {maturity} yield must be a number; got {value!r}.")
            cells.append(Cell(step - 1, position(years, maturity), float(value)))
    return cells
