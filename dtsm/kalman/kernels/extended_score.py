"""The exact gradient of the extended filter's log-likelihood, by running its steps in reverse.

The letters are those of ``extended.py``, and a bar marks the gradient in a quantity. Given m̄ and C̄
from the later dates, one date gives, with u = C m̄, Π̄ = −C C̄ C − C/2 and d = P⁻¹(m − a),

    h̄ = H⁻¹(r − J u),        J̄ = H⁻¹ r u′ + h̄ (m − x)′ + 2 H⁻¹ J Π̄,        x̄ = Σ ∇²h_i J̄_i,
    ā = d + P⁻¹u,             P̄ = (ā ā′ − P⁻¹u u′P⁻¹ − P⁻¹) / 2 − P⁻¹ Π̄ P⁻¹.

In the plain filter x̄ adds to ā. In the iterated one it adds to m̄, on which it depends through u;
solving that gives u = (C⁻¹ − Σ (r_i/H_i) ∇²h_i)⁻¹ (m̄ + 2 Σ ∇²h_i Π̄ J_i′/H_i).

A model gives ``pull_back(tables, x, covariate, d_local, size)``, which takes h̄ and J̄ as the values
and gradients of a `Local`, and adds the gradient in its tables to arrays of its own.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from dtsm.kalman.kernels.algebra import inverted
from dtsm.kalman.kernels.blocks import INITIAL_COV, INITIAL_MEAN, INTERCEPT, STATE_COV, TRANSITION
from dtsm.kalman.kernels.extended import (
    FILTERED,
    FILTERED_COV,
    POINT,
    PRECISION,
    PREDICTED,
    Local,
    Work,
    linearise,
    weigh,
)
from dtsm.kalman.kernels.small import (
    add_to,
    matrix_at,
    outer,
    put,
    vector_at,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel


class Gradients(NamedTuple):
    """The gradients in the two blocks, and in n on the current date."""

    measurement: Floats
    state: Floats
    local: Local


@inner_kernel
def score_pass(
    expand: Callable[..., None],
    pull_back: Callable[..., None],
    tables: Any,
    work: Work,
    out: Gradients,
) -> None:
    """Fill in the gradients, after a pass of the filter."""
    size, zero = work.size, zero_matrix(work.size, work.size)
    for i in range(len(out.measurement)):
        for j in range(len(size) + 2):
            out.measurement[i, j] = 0.0
    transition = matrix_at(work.state, TRANSITION, size)
    d_mean = zero_vector(size)  # in the next date's prediction
    d_cov = zero
    d_intercept = zero_vector(size)
    d_shock_cov = zero
    d_transition = zero
    for t in range(len(work.observed) - 1, -1, -1):
        mean = vector_at(work.vectors, (t, FILTERED), size)
        cov = matrix_at(work.matrices, (t, FILTERED_COV), size)
        d_intercept = d_intercept + d_mean
        d_shock_cov = d_shock_cov + d_cov
        d_transition = d_transition + outer(d_mean, mean) + 2.0 * d_cov @ transition @ cov
        d_filtered = d_mean @ transition
        d_filtered_cov = transition.T @ d_cov @ transition
        d_mean, d_cov = _undo_update(expand, tables, work, t, d_filtered, d_filtered_cov, out)
        point = vector_at(work.vectors, (t, POINT), size)
        pull_back(tables, point, work.covariates[t], out.local, size)
    put(out.state, TRANSITION, d_transition)
    put(out.state, STATE_COV, d_shock_cov)
    put(out.state, INTERCEPT, d_intercept)
    put(out.state, INITIAL_MEAN, d_mean)
    put(out.state, INITIAL_COV, d_cov)


@inner_kernel
def _undo_update(
    expand: Callable[..., None],
    tables: Any,
    work: Work,
    t: int,
    d_filtered: Floats,
    d_filtered_cov: Floats,
    out: Gradients,
) -> tuple[Floats, Floats]:
    """Give ā and P̄. Also write h̄ and J̄, and add to the gradient in the measurement block."""
    size, k, hessians = work.size, len(work.size), work.local.hessians
    point = vector_at(work.vectors, (t, POINT), size)
    mean = vector_at(work.vectors, (t, FILTERED), size)
    precision = matrix_at(work.matrices, (t, PRECISION), size)
    cov = matrix_at(work.matrices, (t, FILTERED_COV), size)
    weigh(work, t)
    _, _, information, curvature = linearise(expand, tables, work, t, point)
    d_information = -0.5 * cov - cov @ d_filtered_cov @ cov
    response = cov
    if work.passes > 1:
        response, _ = inverted(precision + information - curvature, size)
        for i in range(len(work.errors)):
            spread = vector_at(work.jacobian, i, size) @ d_information
            d_filtered += 2.0 * work.weights[i] * spread @ matrix_at(hessians, i, size)
    shift = d_filtered @ response
    d_point = zero_vector(size)
    for i in range(len(work.errors)):
        row = vector_at(work.jacobian, i, size)
        weight = work.weights[i]
        left = work.errors[i] - row @ (mean - point)
        spread = row @ d_information
        d_value = weight * (left - row @ shift)
        d_row = weight * (left * shift + 2.0 * spread) + d_value * (mean - point)
        d_weight = left * (row @ shift - 0.5 * left) + row @ spread
        d_point += d_row @ matrix_at(hessians, i, size)
        out.local.values[i] = d_value
        put(out.local.gradients, i, d_row)
        add_to(out.measurement, i, d_row + d_value * point)
        out.measurement[i, k] += d_value
        out.measurement[i, k + 1] -= weight * (0.5 + weight * d_weight)
    pull = shift @ precision
    d_mean = (mean - vector_at(work.vectors, (t, PREDICTED), size)) @ precision + pull
    d_cov = 0.5 * (outer(d_mean, d_mean) - outer(pull, pull) - precision)
    d_cov = d_cov - precision @ d_information @ precision
    return d_mean if work.passes > 1 else d_mean + d_point, 0.5 * (d_cov + d_cov.T)
