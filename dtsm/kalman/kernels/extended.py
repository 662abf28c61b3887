"""The iterated extended filter, for y_t = h(β_t) + ε_t with h(β) = c + Z β + n(β).

For a predicted state N(a, P), h is linearised at a point x, where it has the Jacobian J. Then

    C = (P⁻¹ + J′H⁻¹J)⁻¹,    m = x + C [J′H⁻¹(y − h(x)) − P⁻¹(x − a)],    r = y − h(x) − J (m − x),
    −2ℓ = log det 2πH + log det P − log det C + r′H⁻¹r + (m − a)′P⁻¹(m − a),

and the filtered state is N(m, C). The plain filter takes x = a. The iterated one takes x = m, which
is the mode of the state given the quotes. Newton's method finds it, with halved steps where the fit
would worsen. Where h is flat, as far below a lower bound, the prediction may be a local mode that
ignores the quotes. So after a very bad fit the search is repeated from the mode without n.

A model gives n as an inner kernel, ``expand(tables, x, covariate, local, size)``, that writes the
leading rows of a `Local`. `tables` is whatever it needs, and `covariate` is a number known on the
date. Its own kernels call the functions here: Numba cannot cache one that is given a function.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dtsm.kalman.kernels.algebra import inverted, whiten
from dtsm.kalman.kernels.blocks import INITIAL_COV, INITIAL_MEAN, INTERCEPT, STATE_COV, TRANSITION
from dtsm.kalman.kernels.small import (
    Size,
    matrix_at,
    outer,
    put,
    total,
    vector_at,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel

PREDICTED, POINT, FILTERED = range(3)
"""Where a, x and m stand among one date's vectors."""

PRECISION, FILTERED_COV = range(2)
"""Where P⁻¹ and C stand among one date's matrices."""

MOST_PASSES = 60

_FOUND = 1e-17
"""The squared length of a step, in standard deviations, at which the mode is found."""

_LOST = 400.0
"""A misfit, in squared standard deviations, from which a better mode is looked for."""

_ROUNDING = 1e-9
"""A misfit that has grown by no more than this has not grown."""


class Local(NamedTuple):
    """n near a point: its values (N), gradients (N by k) and Hessians (N by k by k).

    The filter needs no Hessians, but takes more passes without them. Its gradient needs them.
    """

    values: Floats
    gradients: Floats
    hessians: Floats

    @classmethod
    def zeros(cls, series: int, k: int) -> "Local":
        return cls(np.zeros(series), np.zeros((series, k)), np.zeros((series, k, k)))


class Work(NamedTuple):
    """What a pass reads, and the memory that it writes. One of `passes` is the plain filter."""

    observed: Floats
    """T by N, with NaN where missing."""
    covariates: Floats
    measurement: Floats
    state: Floats
    size: Size
    passes: int
    local: Local
    errors: Floats
    """y − h(x) on the current date, and 0 where missing."""
    jacobian: Floats
    weights: Floats
    """1/H on the current date, and 0 where missing."""
    vectors: Floats
    """T by 3 by k."""
    matrices: Floats
    """T by 2 by k by k."""


@inner_kernel
def filter_pass(expand: Callable[..., None], tables: Any, work: Work) -> float:
    """Give the log-likelihood, or NaN if the blocks are not valid."""
    state = work.state
    size = work.size
    observed = work.observed
    transition = matrix_at(state, TRANSITION, size)
    intercept = vector_at(state, INTERCEPT, size)
    mean = vector_at(state, INITIAL_MEAN, size)
    cov = matrix_at(state, INITIAL_COV, size)
    deviance = 0.0
    for t in range(len(observed)):
        weigh(work, t)
        precision, prior_determinant = inverted(cov, size)
        point, descent, information = _best_mode(expand, tables, work, t, mean, precision)
        cov, determinant = inverted(precision + information, size)
        step = descent @ cov
        gap = point + step - mean
        deviance += math.log(prior_determinant * determinant) + total(gap @ precision * gap)
        for i in range(len(work.errors)):
            left = work.errors[i] - vector_at(work.jacobian, i, size) @ step
            deviance += work.weights[i] * left * left
        if not math.isfinite(deviance):
            return math.nan
        put(work.vectors, (t, PREDICTED), mean)
        put(work.vectors, (t, POINT), point)
        put(work.vectors, (t, FILTERED), point + step)
        put(work.matrices, (t, PRECISION), precision)
        put(work.matrices, (t, FILTERED_COV), cov)
        mean = intercept + (point + step) @ transition.T
        cov = transition @ cov @ transition.T + matrix_at(state, STATE_COV, size)
    for i in range(len(work.errors)):
        count = 0
        for t in range(len(observed)):
            count += not math.isnan(observed[t, i])
        deviance += count * math.log(math.tau * work.measurement[i, -1])
    return -0.5 * deviance


@inner_kernel
def _best_mode(
    expand: Callable[..., None], tables: Any, work: Work, t: int, mean: Floats, precision: Floats
) -> tuple[Floats, Floats, Floats]:
    """Give x, the term in square brackets, and J′H⁻¹J. `work` is left linearised at x."""
    start = mean
    first = mean
    first_misfit = _LOST
    attempt = 0
    while True:
        misfit, point, descent, information = _mode(expand, tables, work, t, mean, precision, start)
        if work.passes == 1 or attempt == 2 or misfit <= first_misfit + _ROUNDING:
            return point, descent, information
        if attempt == 0:
            start = _linear_mode(work, t, mean, precision)
            first = point
            first_misfit = misfit
        else:
            start = first
        attempt += 1


@inner_kernel
def _linear_mode(work: Work, t: int, mean: Floats, precision: Floats) -> Floats:
    """Give the mode of the state if n were zero."""
    size, pull = work.size, zero_vector(work.size)
    for i in range(len(work.weights)):
        if work.weights[i] > 0.0:
            row = vector_at(work.measurement, i, size)
            error = work.observed[t, i] - work.measurement[i, len(size)] - row @ mean
            pull = pull + work.weights[i] * error * row
            precision = precision + outer(work.weights[i] * row, row)
    return mean + pull @ inverted(precision, size)[0]


@inner_kernel
def _mode(
    expand: Callable[..., None],
    tables: Any,
    work: Work,
    t: int,
    mean: Floats,
    precision: Floats,
    point: Floats,
) -> tuple[float, Floats, Floats, Floats]:
    """Run Newton's method from a `point`. Give the misfit, then what `_best_mode` does."""
    size = work.size
    least = math.inf
    passes = 0
    step = zero_vector(size)
    whitener = zero_matrix(size, size)
    while True:
        misfit, pull, information, curvature = linearise(expand, tables, work, t, point)
        gap = point - mean
        passes = passes + 1
        misfit = misfit + total(gap @ precision * gap)
        descent = pull - gap @ precision
        left = descent @ whitener.T
        if passes == work.passes or (passes > 1 and total(left * left) < _FOUND):
            return misfit, point, descent, information
        if misfit > least + _ROUNDING:
            step = 0.5 * step
            point = point - step
            continue
        whitener, _ = whiten(precision + information - curvature, size)
        if math.isnan(total(whitener)):  # the misfit is not convex here: Gauss-Newton's step
            whitener, _ = whiten(precision + information, size)
        step = descent @ whitener.T @ whitener
        point = point + step
        least = misfit


@inner_kernel
def weigh(work: Work, t: int) -> None:
    """Fill in the weights of a date."""
    for i in range(len(work.weights)):
        work.weights[i] = 0.0 if math.isnan(work.observed[t, i]) else 1.0 / work.measurement[i, -1]


@inner_kernel
def linearise(
    expand: Callable[..., None], tables: Any, work: Work, t: int, point: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """Fill in the errors e and J at a point. Give e′H⁻¹e, J′H⁻¹e, J′H⁻¹J and Σ (e/H) ∇²h."""
    size = work.size
    local = work.local
    measurement = work.measurement
    expand(tables, point, work.covariates[t], local, size)
    misfit = 0.0
    pull = zero_vector(size)
    information = curvature = zero_matrix(size, size)
    for i in range(len(measurement)):
        linear = vector_at(measurement, i, size)
        weight = work.weights[i]
        row = linear + vector_at(local.gradients, i, size)
        error = work.observed[t, i] - measurement[i, len(size)] - linear @ point - local.values[i]
        work.errors[i] = error = 0.0 if weight == 0.0 else error
        put(work.jacobian, i, row)
        misfit = misfit + weight * error * error
        pull = pull + weight * error * row
        information = information + outer(weight * row, row)
        curvature = curvature + weight * error * matrix_at(local.hessians, i, size)
    return misfit, pull, information, curvature


class Table(NamedTuple):
    """Many `points` with their `covariates`, and room for n and its Jacobian at each."""

    points: Floats
    covariates: Floats
    size: Size
    local: Local
    values: Floats
    jacobians: Floats


@inner_kernel
def tabulate(expand: Callable[..., None], tables: Any, table: Table) -> None:
    """Fill in a table."""
    size = table.size
    local = table.local
    for p in range(len(table.points)):
        expand(tables, vector_at(table.points, p, size), table.covariates[p], local, size)
        for i in range(len(local.values)):
            table.values[p, i] = local.values[i]
            put(table.jacobians, (p, i), vector_at(local.gradients, i, size))
