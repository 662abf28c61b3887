"""The loadings part of a model: from decays to the design matrix."""

import math
from itertools import permutations

import numpy as np

from dtsm.components.parameters import Parameter, Scale
from dtsm.curves.families import HUMP_PEAK, Family, evaluate
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import kernel

DECAY_BOUNDS = (0.01, 30.0)
"""Per year: humps between three weeks and 180 years."""


class Loadings:
    """A family at a panel's maturities. Its decays lead the parameter vector."""

    def __init__(self, family: Family, years: Floats, decays: tuple[float, ...] | None) -> None:
        self.family, self.years, self._fixed = family, np.array(years), decays
        self._table = family.table
        self.parameters = [
            Parameter(name, Scale.LOG, *(DECAY_BOUNDS if decays is None else [decays[i]] * 2))
            for i, name in enumerate(family.decay_names)
        ]

    def measurement(self, values: Floats) -> Floats:
        """A measurement block with the design filled in."""
        return measurement_block(self._table, values, self.years)

    def pull_back(self, values: Floats, d_measurement: Floats, gradient: Floats) -> None:
        """Add the gradient in the decays."""
        _pull_back(self._table, values, self.years, d_measurement, gradient)

    def grid(self, quoted: Floats) -> Floats:
        """Decays, one set a row, whose humps span the `quoted` maturities and a little more."""
        if self._fixed is not None:
            return np.array([self._fixed])
        first, last = max(quoted[0], quoted[-1] / 40), 2 * quoted[-1]
        peaks = first * (last / first) ** np.linspace(0, 1, 12)
        decays = np.unique(np.clip(HUMP_PEAK / peaks, *DECAY_BOUNDS))
        return np.array(list(permutations(decays, len(self.parameters))))


@kernel
def measurement_block(table: Integers, decays: Floats, years: Floats) -> Floats:
    loadings = evaluate(table, decays, years)
    measurement = np.zeros((len(years), len(table) + 2))
    for j in range(len(table)):
        valid = 0.0 < decays[table[j, 1]] < math.inf
        for i in range(len(years)):
            measurement[i, j] = loadings[0, i, j] if valid else math.nan
    return measurement


@kernel
def _pull_back(
    table: Integers, decays: Floats, years: Floats, d_measurement: Floats, gradient: Floats
) -> None:
    loadings = evaluate(table, decays, years)
    for j in range(len(table)):
        decay = table[j, 1]
        for i in range(len(years)):
            gradient[decay] += d_measurement[i, j] * loadings[1, i, j] / decays[decay]
