"""AFNS yields: a family's, with the intercept −C(τ)/τ that Σ implies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.components.measurements.nelson_siegel import NelsonSiegelYields
from dtsm.components.measurements.short_rate import ShortRate
from dtsm.curves.convexity import THREE, AdjustedCurve, adjustment, per_year, weights_at
from dtsm.curves.exposures import (
    Exposure,
    price_exposure,
    pricing_reversion,
    pull_back_variances,
    short_rate_loadings,
    variances,
)
from dtsm.curves.families import GENERALISED, NELSON_SIEGEL
from dtsm.curves.quadrature import Running
from dtsm.kalman.kernels.small import identity, matrix_at, outer, put, total, zero_matrix
from dtsm.support.arrays import Floats, Integers, UserFloats
from dtsm.support.checks import one_of
from dtsm.support.classes import declared
from dtsm.support.compiled import bound, inner_kernel, kernel
from dtsm.support.errors import InputError

ArbitrageFreeFamily: TypeAlias = Literal["nelson-siegel", "generalised"]


@dataclass(frozen=True, eq=False, repr=False)
class ArbitrageFreeYields(NelsonSiegelYields):
    """Nelson-Siegel yields less the adjustment C(τ)/τ that rules out arbitrage, as in `AFNS`.

    It borrows Σ from the dynamics, which must name its entries as `OrnsteinUhlenbeck` does. Any
    entry that they lack is zero.

    Parameters
    ----------
    family
        "nelson-siegel", or "generalised", which has two slopes, two curvatures and two decays.
    decay, noise, noise_floor
        As in `NelsonSiegelYields`.

    Examples
    --------
    >>> from dtsm.components import ArbitrageFreeYields, OrnsteinUhlenbeck
    >>> model = dtsm.Model(OrnsteinUhlenbeck(), [ArbitrageFreeYields()])

    References
    ----------
    Christensen, Diebold and Rudebusch (2009, 2011).
    """

    family: ArbitrageFreeFamily = "nelson-siegel"

    def __post_init__(self) -> None:
        one_of("AFNS's family", self.family, (NELSON_SIEGEL.name, GENERALISED.name))
        if isinstance(self.decay, str) and self.decay.startswith("time-varying"):
            raise InputError(
                "AFNS's decay is the rate at which the slope reverts under the pricing measure, so "
                "a time-varying one would allow arbitrage. Use DNS."
            )
        super().__post_init__()

    @declared
    def _entries(self) -> dict[str, tuple[int, int]]:
        """The dynamics' parameters that are entries of the factors' Σ, with their places."""
        places = {}
        for i, row in enumerate(self.factors):
            places[f"volatility.{row}"] = i, i
            places |= {f"volatility.{row}.{name}": (i, j) for j, name in enumerate(self.factors)}
        names = [each.name for each in self.dynamics.parameters if each.name in places]
        if not names:
            kind = type(self.dynamics).__name__
            raise InputError(f"AFNS needs Σ, but {kind} has no 'volatility.*'.")
        return {name: places[name] for name in names}

    @declared
    def _cells(self) -> Integers:
        return np.array(list(self._entries.values()), dtype=np.int64)

    @declared
    def borrowed(self) -> Sequence[str]:
        return list(self._entries)

    @declared
    def short_rate_loadings(self) -> Floats:
        return short_rate_loadings(self.loadings, len(self.factors))

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """The decays and Σ.

        :meta private:
        """
        volatility = np.zeros((len(self.factors),) * 2)
        volatility[tuple(self._cells.T)] = values[len(self.parameters) :]
        return values[: len(self.loadings.decay_names)], volatility

    def add_to_gradient(
        self, values: Floats, d_log_decays: Floats, d_volatility: Floats, gradient: Floats
    ) -> None:
        """The transpose of `split`, from the gradient in each factor's log decay.

        :meta private:
        """
        count = len(self.parameters)
        gradient[:count] += np.bincount(self.loadings.table[:, 1], d_log_decays) / values[:count]
        gradient[count:] += d_volatility[tuple(self._cells.T)]

    def equation_at(self, values: UserFloats, maturities: UserFloats) -> MeasurementEquation:
        lowering = adjustment(self.loadings, *self.split(values), maturities)
        return MeasurementEquation(super().equation_at(values, maturities).design, -lowering)

    def pricing_measure(self, values: UserFloats) -> ShortRate:
        decays, volatility = self.split(values)
        loadings = short_rate_loadings(self.loadings, len(volatility))
        reversion = pricing_reversion(self.loadings, decays)
        return ShortRate(loadings, np.zeros(len(volatility)), reversion, volatility)

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        intercept = self._in_closed_form if self.loadings == NELSON_SIEGEL else self._by_quadrature
        design = super().steps(values, gradient, block, d_block)
        return design.then(intercept(values, gradient, block, d_block))

    def _in_closed_form(
        self, values: Floats, gradient: Floats, block: Floats, d_block: Floats
    ) -> Steps:
        years = np.array(self.panel.maturities)
        inputs = values, self._cells, np.empty((len(years), 2, 3, 3))
        return Steps(
            bound(_fill, *inputs, years, block), bound(_pull_back, *inputs, d_block, gradient)
        )

    def _by_quadrature(
        self, values: Floats, gradient: Floats, block: Floats, d_block: Floats
    ) -> Steps:
        rule = Running(self.panel.maturities)
        scale = -per_year(self.panel.maturities) / 200
        exposure: Exposure
        volatility: Floats

        def fill() -> None:
            nonlocal exposure, volatility
            decays, volatility = self.split(values)
            exposure = price_exposure(self.loadings, decays, rule.nodes)
            block[:, -2] = scale * rule.integrals(variances(exposure, volatility))

        def pull_back() -> None:
            d_variances = rule.pull_back(scale * d_block[:, -2])
            self.add_to_gradient(
                values, *pull_back_variances(exposure, volatility, d_variances), gradient
            )

        return Steps(fill, pull_back)

    def curve(self, values: Floats, factors: Floats) -> AdjustedCurve:
        decays, volatility = self.split(values)
        return AdjustedCurve(self.loadings, decays, factors, volatility, self.quoted[-1])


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
