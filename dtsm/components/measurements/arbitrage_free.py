"""AFNS yields: a family's, with the intercept −C(τ)/τ that Σ implies."""

from collections.abc import Sequence

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.dynamics.base import Dynamics
from dtsm.components.measurements.yields import Yields
from dtsm.components.parameters import Parameter
from dtsm.curves.convexity import THREE, AdjustedCurve, adjustment, per_year, weights_at
from dtsm.curves.exposures import Exposure, price_exposure, pull_back_variances, variances
from dtsm.curves.families import NELSON_SIEGEL, Family
from dtsm.curves.quadrature import Running
from dtsm.kalman.kernels.small import identity, matrix_at, outer, put, total, zero_matrix
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import bound, inner_kernel, kernel
from dtsm.support.errors import InputError


class ArbitrageFreeYields(Yields):
    """`values` are the decays, then the factors' entries of Σ.

    The dynamics name those "volatility". `longest` is the last quoted maturity.
    """

    def __init__(
        self,
        family: Family,
        years: Floats,
        dynamics: Dynamics,
        noise: Sequence[Parameter | float],
        longest: float,
    ) -> None:
        super().__init__(family, years, len(dynamics.states), noise)
        factors, cells = list(enumerate(family.factor_names)), {}
        for i, row in factors:
            cells[f"volatility.{row}"] = i, i
            cells |= {f"volatility.{row}.{column}": (i, j) for j, column in factors}
        self.borrowed = [each.name for each in dynamics.parameters if each.name in cells]
        if not self.borrowed:
            raise InputError(f"AFNS needs Σ, but {type(dynamics).__name__} has no 'volatility.*'.")
        self._cells = np.array([cells[name] for name in self.borrowed], dtype=np.int64)
        self._longest = longest

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """The decays and Σ."""
        count, volatility = len(self.parameters), np.zeros((len(self.family.loadings),) * 2)
        volatility[tuple(self._cells.T)] = values[count:]
        return values[:count], volatility

    def add_to_gradient(
        self, values: Floats, d_log_decays: Floats, d_volatility: Floats, gradient: Floats
    ) -> None:
        """The transpose of `split`, from the gradient in each factor's log decay."""
        count = len(self.parameters)
        gradient[:count] += np.bincount(self.family.table[:, 1], d_log_decays) / values[:count]
        gradient[count:] += d_volatility[tuple(self._cells.T)]

    def block(self, values: Floats) -> Floats:
        block = super().block(values)
        block[:, -2] = -adjustment(self.family, *self.split(values), self.years)
        return block

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        intercept = self._in_closed_form if self.family == NELSON_SIEGEL else self._by_quadrature
        design = super().steps(values, gradient, block, d_block)
        return design.then(intercept(values, gradient, block, d_block))

    def _in_closed_form(
        self, values: Floats, gradient: Floats, block: Floats, d_block: Floats
    ) -> Steps:
        inputs = values, self._cells, np.empty((len(self.years), 2, 3, 3))
        return Steps(
            bound(_fill, *inputs, self.years, block), bound(_pull_back, *inputs, d_block, gradient)
        )

    def _by_quadrature(
        self, values: Floats, gradient: Floats, block: Floats, d_block: Floats
    ) -> Steps:
        rule, scale = Running(self.years), -per_year(self.years) / 200
        exposure: Exposure
        volatility: Floats

        def fill() -> None:
            nonlocal exposure, volatility
            decays, volatility = self.split(values)
            exposure = price_exposure(self.family, decays, rule.nodes)
            block[:, -2] = scale * rule.integrals(variances(exposure, volatility))

        def pull_back() -> None:
            d_variances = rule.pull_back(scale * d_block[:, -2])
            self.add_to_gradient(
                values, *pull_back_variances(exposure, volatility, d_variances), gradient
            )

        return Steps(fill, pull_back)

    def curve(self, values: Floats, states: Floats) -> AdjustedCurve:
        decays, volatility = self.split(values)
        factors = states[: len(volatility)]
        return AdjustedCurve(self.family, decays, factors, volatility, self._longest)


@inner_kernel
def _volatility(values: Floats, cells: Integers) -> Floats:
    volatility, unit = zero_matrix(THREE, THREE), identity(THREE)
    for n in range(len(cells)):
        volatility += values[1 + n] * outer(unit[cells[n, 0]], unit[cells[n, 1]])
    return volatility


@kernel
def _fill(values: Floats, cells: Integers, weights: Floats, years: Floats, block: Floats) -> None:
    """Write the intercept, and keep the `weights` of Σ Σ′ in it, with their slopes."""
    volatility = _volatility(values, cells)
    cov = volatility @ volatility.T
    for n in range(len(years)):
        weight, slope = weights_at(values[0], years[n])
        put(weights, (n, 0), weight)
        put(weights, (n, 1), slope)
        block[n, -2] = -total(cov * weight)


@kernel
def _pull_back(
    values: Floats, cells: Integers, weights: Floats, d_block: Floats, gradient: Floats
) -> None:
    d_cov = slopes = zero_matrix(THREE, THREE)
    for n in range(len(weights)):
        d_cov = d_cov - d_block[n, -2] * matrix_at(weights, (n, 0), THREE)
        slopes = slopes - d_block[n, -2] * matrix_at(weights, (n, 1), THREE)
    volatility = _volatility(values, cells)
    gradient[0] += total(slopes * (volatility @ volatility.T)) / values[0]
    d_volatility = 2.0 * d_cov @ volatility
    for n in range(len(cells)):
        gradient[1 + n] += d_volatility[cells[n, 0]][cells[n, 1]]
