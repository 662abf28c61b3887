"""The option to hold cash at a lower bound, whose value a shadow-rate yield adds to AFNS's.

``dtsm.curves.shadow`` has the equations. At each node of its rule the option is worth ω p(z), with
z = (f − r_L)/ω and p(z) = φ(z) − z Φ(−z), so that p′ = −Φ(−z) and p″ = φ(z).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.dynamics.layout import Layout
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeYields
from dtsm.components.measurements.nonlinear import Nonlinear
from dtsm.components.measurements.normal_put import put_at
from dtsm.components.measurements.shadow_moments import (
    Normals,
    real_world_steps,
    risk_neutral_steps,
)
from dtsm.curves.shadow import ORDER, ShadowCurve, edges_for, mean_rule, root_panels
from dtsm.data.panel import YieldPanel
from dtsm.kalman.extended_filter import Kernels
from dtsm.kalman.kernels.extended import Local, Table, Work, filter_pass, tabulate
from dtsm.kalman.kernels.extended_score import Gradients, score_pass
from dtsm.kalman.kernels.small import (
    Size,
    add_to,
    ones,
    outer,
    put,
    size_of,
    stacked,
    strip_at,
    vector_at,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import inner_kernel, kernel
from dtsm.support.errors import InputError, within
from dtsm.support.text import day

_NODES = size_of(ORDER)


class _Tables(NamedTuple):
    """Panels by their four nodes. Series i is `shares[i]` of a sum over those before `stops[i]`.

    A yield's sum starts at the first panel, and a survey's where the series before it stops.
    """

    yields: int
    """How many of the series are yields."""
    shares: Floats
    stops: Integers
    weights: Floats
    exposures: Floats
    """b, with a last axis for the states."""
    offsets: Floats
    """f − b′β, less the bound if that is estimated."""
    deviations: Floats
    """ω."""
    reciprocals: Floats
    """1/ω."""
    d_exposures: Floats
    d_offsets: Floats
    d_deviations: Floats


@inner_kernel
def _panel(
    tables: _Tables, p: int, point: Floats, bound: float, size: Size
) -> tuple[Floats, Floats, Floats]:
    """At a panel's nodes: b and z; and p, p′ and p″ times the weights, as the rows of a matrix."""
    exposures = strip_at(tables.exposures, p, _NODES, size)
    z = point @ exposures.T + vector_at(tables.offsets, p, _NODES) - bound
    z, weights = z * vector_at(tables.reciprocals, p, _NODES), vector_at(tables.weights, p, _NODES)
    option = stacked((put_at(z[0]), put_at(z[1]), put_at(z[2]), put_at(z[3]))).T
    return exposures, z, stacked((weights * option[0], weights * option[1], weights * option[2]))


@inner_kernel
def _expand(tables: _Tables, point: Floats, bound: float, local: Local, size: Size) -> None:
    value, gradient, hessian, start = 0.0, zero_vector(size), zero_matrix(size, size), np.int64(0)
    for i in range(min(len(tables.stops), len(local.values))):
        if i >= tables.yields:
            value, gradient, hessian = 0.0, zero_vector(size), zero_matrix(size, size)
        for p in range(start, tables.stops[i]):
            exposures, _, option = _panel(tables, p, point, bound, size)
            bends = option[2] * vector_at(tables.reciprocals, p, _NODES)
            value += option[0] @ vector_at(tables.deviations, p, _NODES)
            gradient += option[1] @ exposures
            hessian += exposures.T @ (outer(bends, ones(size)) * exposures)
        start, share = tables.stops[i], tables.shares[i]
        local.values[i] = share * value
        put(local.gradients, i, share * gradient)
        put(local.hessians, i, share * hessian)


@inner_kernel
def _pull_back(tables: _Tables, point: Floats, bound: float, d_local: Local, size: Size) -> None:
    d_value, d_gradient = 0.0, zero_vector(size)
    for i in range(len(tables.stops) - 1, -1, -1):
        if i + 1 >= tables.yields:
            d_value, d_gradient = 0.0, zero_vector(size)
        d_value += tables.shares[i] * d_local.values[i]
        d_gradient += tables.shares[i] * vector_at(d_local.gradients, i, size)
        for p in range(tables.stops[i - 1] if i else 0, tables.stops[i]):
            exposures, z, option = _panel(tables, p, point, bound, size)
            along = d_gradient @ exposures.T * vector_at(tables.reciprocals, p, _NODES)
            d_offsets = d_value * option[1] + along * option[2]
            add_to(tables.d_offsets, p, d_offsets)
            add_to(tables.d_deviations, p, option[2] * (d_value - along * z))
            add_to(tables.d_exposures, p, outer(d_offsets, point) + outer(option[1], d_gradient))


@kernel
def _forward(tables: _Tables, work: Work) -> float:
    return filter_pass(_expand, tables, work)


@kernel
def _backward(tables: _Tables, work: Work, out: Gradients) -> None:
    score_pass(_expand, _pull_back, tables, work, out)


@kernel
def _tabulate(tables: _Tables, table: Table) -> None:
    tabulate(_expand, tables, table)


class Forecasts(NamedTuple):
    """Surveys that follow the yields: their horizons, and what their expectation is made from."""

    spans: Floats
    layout: Layout
    short_rate: Floats


class ShadowOption(Nonlinear):
    """The `values` are the bound if it is estimated, then those of the `shadow` yields.

    With `forecasts`, the option is added to those too, and all the dynamics' values come last.
    """

    kernels = Kernels(_forward, _backward, _tabulate, iterated=True)

    def __init__(
        self,
        shadow: ArbitrageFreeYields,
        lower_bound: float | str,
        shadow_part: slice,
        forecasts: Forecasts | None,
    ) -> None:
        self._years = shadow.panel.maturities
        if not self._years[0]:
            raise InputError(
                "At maturity zero a shadow-rate yield has a kink, which no filter can linearise. "
                "Leave that maturity out, with panel.select."
            )
        self._shadow = shadow
        self._lower_bound = lower_bound
        self._shadow_part = shadow_part
        self._estimated = slice(shadow_part.start)
        self._forecasts = forecasts
        self._edges = edges_for(self._years)
        rules = [root_panels(self._edges[:-1], self._edges[1:])]
        rules += [mean_rule(*each) for each in forecasts.spans] if forecasts else []
        self._nodes, self._weights = map(np.vstack, zip(*rules, strict=True))
        ends = np.cumsum([len(nodes) for nodes, _ in rules])
        self._stops = np.append(self._edges.searchsorted(self._years), ends[1:]).astype(np.int64)

    def covariates(self, panel: YieldPanel) -> Floats:
        """The bound, unless it is estimated."""
        if self._estimated.stop:
            return np.zeros(len(panel))
        if not isinstance(name := self._lower_bound, str):
            return np.full(len(panel), self._lower_bound)
        with within("lower_bound is neither a number nor 'estimated'"):
            series = panel.series_named(name)
        bounds = panel.periods().in_force(series)
        if math.isnan(bounds[0]):
            raise InputError(
                f"The lower bound {name!r} has no figure that is out by {day(panel.dates[0])}, the "
                "first date. Give it an earlier one: each holds until the next."
            )
        return bounds

    def floor(self, values: Floats, covariate: Any) -> Any:
        return covariate + values[self._estimated].sum()

    def curve_on(self, values: Floats, states: Floats, covariate: float) -> ShadowCurve:
        shadow = self._shadow.curve(values[self._shadow_part], states[: len(self._shadow.factors)])
        return ShadowCurve(shadow, self.floor(values, covariate), self._edges)

    def empty_tables(self) -> _Tables:
        years, nodes = self._years, self._nodes.shape
        shares = np.append(1 / years, np.ones(len(self._stops) - len(years)))
        by_state = (*nodes, len(self._shadow.dynamics.states))
        shapes = by_state, nodes, nodes, nodes, by_state, nodes, nodes
        return _Tables(len(years), shares, self._stops, self._weights, *map(np.zeros, shapes))

    def table_steps(self, values: Floats, gradient: Floats, tables: _Tables) -> Steps:
        normals = Normals(tables.exposures, tables.offsets, tables.deviations)
        d_normals = Normals(tables.d_exposures, tables.d_offsets, tables.d_deviations)

        def on(panels: slice, own: slice) -> tuple[Floats, Floats, Floats, Normals, Normals]:
            nodes = self._nodes[panels].ravel()
            return nodes, values[own], gradient[own], normals.flat(panels), d_normals.flat(panels)

        def fill() -> None:
            tables.offsets[:] -= self.floor(values, 0.0)
            np.reciprocal(tables.deviations, tables.reciprocals)
            tables.d_exposures[:] = tables.d_offsets[:] = tables.d_deviations[:] = 0.0

        def pull_back() -> None:
            gradient[self._estimated] -= tables.d_offsets.sum()

        priced = len(self._edges) - 1
        steps = risk_neutral_steps(self._shadow, *on(slice(priced), self._shadow_part))
        if forecasts := self._forecasts:
            rest = on(slice(priced, None), slice(self._shadow_part.stop, None))
            steps = steps.then(real_world_steps(forecasts.layout, forecasts.short_rate, *rest))
        return steps.then(Steps(fill, pull_back))
