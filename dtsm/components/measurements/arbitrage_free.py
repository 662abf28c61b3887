"""AFNS yields: those of Nelson and Siegel, with the intercept −C(τ)/τ that Σ implies."""

from collections.abc import Sequence

import numpy as np

from dtsm.components.dynamics.base import Dynamics
from dtsm.components.linalg import product, transposed
from dtsm.components.measurements.yields import Yields, loadings_block
from dtsm.components.parameters import Parameter
from dtsm.curves.convexity import AdjustedCurve, weights
from dtsm.curves.curve import Curve
from dtsm.curves.families import NELSON_SIEGEL
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import kernel
from dtsm.support.errors import InputError


class ArbitrageFreeYields(Yields):
    """`values` are the decay, then the entries of Σ, which the dynamics name "volatility"."""

    def __init__(
        self, years: Floats, dynamics: Dynamics, noise: Sequence[Parameter | float], longest: float
    ) -> None:
        super().__init__(NELSON_SIEGEL, years, len(dynamics.states), noise)
        names = [each.name for each in dynamics.parameters]
        self.borrowed = [name for name in names if name.startswith("volatility.")]
        if not self.borrowed:
            raise InputError(f"AFNS needs Σ, but {type(dynamics).__name__} has no 'volatility.*'.")
        places = [name.split(".")[1:] for name in self.borrowed]
        cells = [[dynamics.states.index(place[end]) for end in (0, -1)] for place in places]
        self._cells, self._longest = np.array(cells, dtype=np.int64), longest

    def block(self, values: Floats) -> Floats:
        return _block(self._table, values, self._cells, self.years, self.states)

    def pull_back(self, values: Floats, block: Floats, d_block: Floats, gradient: Floats) -> None:
        super().pull_back(values, block, d_block, gradient)
        _pull_back_intercept(values, self._cells, self.years, d_block, gradient)

    def curve(self, values: Floats, states: Floats) -> Curve:
        volatility = _volatility(values, self._cells)
        return AdjustedCurve(self.family, values[:1], states[:3], volatility, self._longest)


@kernel
def _volatility(values: Floats, cells: Integers) -> Floats:
    volatility = np.zeros((3, 3))
    for n in range(len(cells)):
        volatility[cells[n, 0], cells[n, 1]] = values[1 + n]
    return volatility


@kernel
def _block(table: Integers, values: Floats, cells: Integers, years: Floats, states: int) -> Floats:
    block = loadings_block(table, values, years, states)
    volatility = _volatility(values, cells)
    cov, terms = product(volatility, transposed(volatility)), weights(values[0], years)
    for n in range(len(years)):
        for i in range(3):
            for j in range(3):
                block[n, -2] -= cov[i, j] * terms[n, 0, i, j]
    return block


@kernel
def _pull_back_intercept(
    values: Floats, cells: Integers, years: Floats, d_block: Floats, gradient: Floats
) -> None:
    volatility = _volatility(values, cells)
    cov, terms = product(volatility, transposed(volatility)), weights(values[0], years)
    d_cov = np.zeros((3, 3))
    for n in range(len(years)):
        for i in range(3):
            for j in range(3):
                d_cov[i, j] -= d_block[n, -2] * terms[n, 0, i, j]
                gradient[0] -= d_block[n, -2] * terms[n, 1, i, j] * cov[i, j] / values[0]
    d_volatility = product(d_cov, volatility)
    for n in range(len(cells)):
        gradient[1 + n] += 2.0 * d_volatility[cells[n, 0], cells[n, 1]]
