"""Shadow-rate yields: AFNS's, plus the value of the option to hold cash at a lower bound.

``dtsm.curves.shadow`` has the equations. At each node of its rule the option is worth ω p(z), with
z = (f − r_L)/ω and p(z) = φ(z) − z Φ(−z), so that p′ = −Φ(−z) and p″ = φ(z).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeYields
from dtsm.components.measurements.nonlinear import Nonlinear
from dtsm.components.parameters import Parameter
from dtsm.curves.exposures import (
    Exposure,
    forward_exposure,
    price_exposure,
    pull_back_variances,
    variances,
)
from dtsm.curves.quadrature import Running
from dtsm.curves.shadow import LEAST_VARIANCE, ShadowCurve, edges_for, root_panels
from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import day
from dtsm.kalman.extended import Local, Table, Work, filter_pass, tabulate
from dtsm.kalman.extended_passes import Kernels
from dtsm.kalman.extended_score import Gradients, score_pass
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import inner_kernel, kernel
from dtsm.support.errors import InputError
from dtsm.support.normal import put_at
from dtsm.support.small import Size, add_to, outer, put, vector_at, zero_matrix, zero_vector


class _Tables(NamedTuple):
    """Arrays along the nodes. Those before `stops[i]` make up the maturity `years[i]`."""

    years: Floats
    stops: Integers
    weights: Floats
    exposures: Floats
    """b, nodes by states."""
    offsets: Floats
    """f − b′β, less the bound if that is estimated."""
    deviations: Floats
    """ω."""
    d_exposures: Floats
    d_offsets: Floats
    d_deviations: Floats


@inner_kernel
def _expand(tables: _Tables, point: Floats, bound: float, local: Local, size: Size) -> None:
    value, gradient, hessian, start = 0.0, zero_vector(size), zero_matrix(size, size), np.int64(0)
    for i in range(len(tables.stops)):
        for n in range(start, tables.stops[i]):
            exposure, deviation = vector_at(tables.exposures, n, size), tables.deviations[n]
            per_deviation = 1.0 / deviation
            z = (exposure @ point + tables.offsets[n] - bound) * per_deviation
            option = tables.weights[n] * put_at(z)
            value += deviation * option[0]
            gradient += option[1] * exposure
            hessian += outer(option[2] * per_deviation * exposure, exposure)
        start, share = tables.stops[i], 1.0 / tables.years[i]
        local.values[i] = share * value
        put(local.gradients, i, share * gradient)
        put(local.hessians, i, share * hessian)


@inner_kernel
def _pull_back(tables: _Tables, point: Floats, bound: float, d_local: Local, size: Size) -> None:
    d_value, d_gradient = 0.0, zero_vector(size)
    for i in range(len(tables.stops) - 1, -1, -1):
        d_value += d_local.values[i] / tables.years[i]
        d_gradient += (1.0 / tables.years[i]) * vector_at(d_local.gradients, i, size)
        for n in range(tables.stops[i - 1] if i else 0, tables.stops[i]):
            exposure, per_deviation = vector_at(tables.exposures, n, size), 1 / tables.deviations[n]
            z = (exposure @ point + tables.offsets[n] - bound) * per_deviation
            option, along = tables.weights[n] * put_at(z), d_gradient @ exposure * per_deviation
            d_offset = d_value * option[1] + along * option[2]
            tables.d_offsets[n] += d_offset
            tables.d_deviations[n] += option[2] * (d_value - along * z)
            add_to(tables.d_exposures, n, d_offset * point + option[1] * d_gradient)


@kernel
def _forward(tables: _Tables, work: Work) -> float:
    return filter_pass(_expand, tables, work)


@kernel
def _backward(tables: _Tables, work: Work, out: Gradients) -> None:
    score_pass(_expand, _pull_back, tables, work, out)


@kernel
def _tabulate(tables: _Tables, table: Table) -> None:
    tabulate(_expand, tables, table)


class ShadowRateYields(Nonlinear):
    """`lower_bound` is a number, a series' name, or a parameter, which then leads the `values`."""

    kernels = Kernels(_forward, _backward, _tabulate, iterated=True)

    def __init__(
        self, shadow: ArbitrageFreeYields, lower_bound: float | str | Parameter, guess: float
    ) -> None:
        if not shadow.years[0]:
            raise InputError(
                "At maturity zero a shadow-rate yield has a kink, which no filter can linearise. "
                "Leave that maturity out, with panel.select."
            )
        self.shadow, self._lower_bound, self._guess = shadow, lower_bound, guess
        own = [lower_bound] if isinstance(lower_bound, Parameter) else []
        self.parameters, self._rest = [*own, *shadow.parameters], slice(len(own), None)
        self.noise, self.borrowed = shadow.noise, shadow.borrowed
        self._edges = edges_for(shadow.years)
        self._nodes, self._weights = root_panels(self._edges[:-1], self._edges[1:])

    def shadow_values(self, values: Floats) -> Floats:
        """Those of the yields without the bound."""
        return values[self._rest]

    def block(self, values: Floats) -> Floats:
        return self.shadow.block(values[self._rest])

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        return self.shadow.steps(values[self._rest], gradient[self._rest], block, d_block)

    def starts(self, years: Floats) -> Floats:
        decays = self.shadow.starts(years)
        return np.hstack((np.full((len(decays), self._rest.start), self._guess), decays))

    def covariates(self, panel: YieldPanel) -> Floats:
        """The bound, unless it is estimated."""
        if not isinstance(name := self._lower_bound, str):
            return np.full(len(panel), 0.0 if self._rest.start else name)
        bounds = panel._periods().in_force(panel._named_series(name))
        if math.isnan(bounds[0]):
            raise InputError(
                f"The lower bound {name!r} has no figure that is out by {day(panel.dates[0])}, the "
                "first date. Give it an earlier one: each holds until the next."
            )
        return bounds

    def floor(self, values: Floats, covariate: Any) -> Any:
        return covariate + values[: self._rest.start].sum()

    def curve_on(self, values: Floats, states: Floats, covariate: float) -> ShadowCurve:
        shadow = self.shadow.curve(values[self._rest], states)
        return ShadowCurve(shadow, self.floor(values, covariate), self._edges)

    def empty_tables(self) -> _Tables:
        years, count = self.shadow.years, self._nodes.size
        stops = self._edges.searchsorted(years).astype(np.int64) * self._nodes.shape[1]
        shapes = 2 * [(count, self.shadow.states), (count,), (count,)]
        return _Tables(years, stops, self._weights.ravel(), *map(np.zeros, shapes))

    def table_steps(self, values: Floats, gradient: Floats, tables: _Tables) -> Steps:
        shadow, family, nodes = self.shadow, self.shadow.family, self._nodes.ravel()
        own, rule, k = values[self._rest], Running(nodes, order=3), len(family.loadings)
        forward: Exposure
        price: Exposure
        history: Exposure
        volatility: Floats

        def fill() -> None:
            nonlocal forward, price, history, volatility
            decays, volatility = shadow.split(own)
            forward, price = (f(family, decays, nodes) for f in (forward_exposure, price_exposure))
            history = forward_exposure(family, decays, rule.nodes)
            tables.exposures[:, :k] = forward.value
            tables.offsets[:] = -variances(price, volatility) / 200 - self.floor(values, 0.0)
            squares = rule.integrals(variances(history, volatility))
            tables.deviations[:] = np.sqrt(squares + LEAST_VARIANCE)
            tables.d_exposures[:] = tables.d_offsets[:] = tables.d_deviations[:] = 0.0

        def pull_back() -> None:
            d_squares = rule.pull_back(tables.d_deviations / (2 * tables.deviations))
            by_spread = pull_back_variances(history, volatility, d_squares)
            by_convexity = pull_back_variances(price, volatility, -tables.d_offsets / 200)
            by_exposure = (tables.d_exposures[:, :k] * forward.slope).sum(axis=0)
            d_log_decays = by_spread[0] + by_convexity[0] + by_exposure
            d_volatility = by_spread[1] + by_convexity[1]
            shadow.add_to_gradient(own, d_log_decays, d_volatility, gradient[self._rest])
            gradient[: self._rest.start] -= tables.d_offsets.sum()

        return Steps(fill, pull_back)
