"""Draws of a few states from their precision, for diagonal H and definite H, Q and initial P.

Given the data the path is normal, with a block-tridiagonal precision. Eliminating one date after
another leaves each state normal given the next one. Let the dates before give the state a precision
Π and an information vector π, and let A, d and Q lead into the next date. Then

    M = Π + Z′H⁻¹Z + A′Q⁻¹A = L L′,    g = M⁻¹ (π + Z′H⁻¹(y − c) − A′Q⁻¹d),    G = M⁻¹A′Q⁻¹,
    Π ← Q⁻¹ − Q⁻¹A M⁻¹ A′Q⁻¹,          π ← Q⁻¹ (d + A g),

and from the last date backwards β = g + G β₊ + L⁻ᵀ z, with z standard normal. Any matrix may vary
in time. If none does, they are frozen once Π has converged, until the gaps change.
"""

import math

from dtsm.kalman.kernels.algebra import inverted, settled, whiten
from dtsm.kalman.kernels.dated import row_of, same_gaps
from dtsm.kalman.kernels.small import (
    Size,
    all_at_most,
    diagonal,
    matrix_at,
    ones,
    outer,
    put,
    total,
    vector_at,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel

_MOST_INFLATION = 1e8
"""An inverse whose diagonal is this many times the reciprocal one has lost too many digits."""

_TOGETHER = 4
"""So many draws take each date in turn, so that none has to wait for its own last result."""


@kernel
def eliminate(
    y: Floats,
    design: Floats,
    obs_intercept: Floats,
    obs_cov: Floats,
    transition: Floats,
    state_intercept: Floats,
    state_cov: Floats,
    initial_mean: Floats,
    initial_cov: Floats,
    size: Size,
    weighted: Floats,
    conditionals: Floats,
) -> bool:
    """Fill `conditionals`, T by 2k + 1 by k, with the rows of L⁻¹, G′ and g on each date.

    The result is False if a covariance is too nearly singular. `weighted` is room for H⁻¹Z.
    """
    k = len(size)
    last = len(y) - 1
    zero = zero_matrix(size, size)
    prior, _ = inverted(matrix_at(initial_cov, 0, size), size)
    if not _accurate(prior, matrix_at(initial_cov, 0, size), size):
        return False
    prior_information = vector_at(initial_mean, 0, size) @ prior
    information = coupling = whitener = cov = slope = zero
    shock_precision = prior  # Π is what cancellation leaves of this
    steady = complete = False
    for t in range(len(y)):
        reweighed = t == 0 or len(design) > 1 or len(obs_cov) > 1
        if reweighed:
            _weigh(design, obs_cov, t, weighted, size)
        was_complete = complete
        news, complete = _news(y, obs_intercept, t, weighted, size)
        if reweighed or not ((complete and was_complete) or same_gaps(y, t)):
            information = _information(y, design, t, weighted, size)
            steady = False
        intercept = zero_vector(size)
        if t < last:
            intercept = vector_at(state_intercept, row_of(state_intercept, t + 1), size)
        if not steady or t == last:
            uncancelled = shock_precision
            shock_precision = ahead = zero
            if t < last:
                ahead = matrix_at(transition, row_of(transition, t + 1), size)
                shock_cov = matrix_at(state_cov, row_of(state_cov, t + 1), size)
                shock_precision, _ = inverted(shock_cov, size)
                if not _accurate(shock_precision, shock_cov, size):
                    return False
            coupling = shock_precision @ ahead
            own = information + ahead.T @ coupling
            whitener, _ = whiten(prior + own, size)
            cov = whitener.T @ whitener
            if not _accurate(cov, uncancelled + own, size):
                return False
            white_coupling = coupling @ whitener.T
            slope = white_coupling @ whitener
            before = prior
            prior = shock_precision - white_coupling @ white_coupling.T
            steady = len(transition) == 1 and len(state_cov) == 1 and settled(before, prior)
        offset = (prior_information + (news - intercept @ coupling)) @ cov
        prior_information = intercept @ shock_precision + offset @ coupling.T
        put(conditionals, (t, 0), whitener)
        put(conditionals, (t, k), slope)
        put(conditionals, (t, 2 * k), offset)
    return math.isfinite(total(prior_information))


@inner_kernel
def _accurate(inverse: Floats, matrix: Floats, size: Size) -> bool:
    return all_at_most(diagonal(inverse) * diagonal(matrix), _MOST_INFLATION * ones(size))


@inner_kernel
def _weigh(design: Floats, obs_cov: Floats, t: int, weighted: Floats, size: Size) -> None:
    """Fill in H⁻¹Z on date t."""
    for i in range(len(weighted)):
        weight = 1.0 / obs_cov[row_of(obs_cov, t), i, i]
        put(weighted, i, weight * vector_at(design, (row_of(design, t), i), size))


@inner_kernel
def _information(y: Floats, design: Floats, t: int, weighted: Floats, size: Size) -> Floats:
    """Give Z′H⁻¹Z for the series that date t observes."""
    information = zero_matrix(size, size)
    for i in range(len(weighted)):
        if not math.isnan(y[t, i]):
            row = vector_at(design, (row_of(design, t), i), size)
            information += outer(vector_at(weighted, i, size), row)
    return information


@inner_kernel
def _news(
    y: Floats, obs_intercept: Floats, t: int, weighted: Floats, size: Size
) -> tuple[Floats, bool]:
    """Give Z′H⁻¹(y − c) on date t, and whether it observes every series."""
    observed = y[t]
    intercept = obs_intercept[row_of(obs_intercept, t)]
    news = zero_vector(size)
    for i in range(len(weighted)):
        news += (observed[i] - intercept[i]) * vector_at(weighted, i, size)
    if not math.isnan(news[0]):
        return news, True
    news = zero_vector(size)
    for i in range(len(weighted)):
        if not math.isnan(observed[i]):
            news += (observed[i] - intercept[i]) * vector_at(weighted, i, size)
    return news, False


@kernel
def substitute(conditionals: Floats, size: Size, paths: Floats) -> None:
    """Turn `paths`, draws by T by k, from standard normal numbers into draws of the states."""
    k = len(size)
    last = len(conditionals) - 1
    for first in range(0, len(paths), _TOGETHER):
        for t in range(last, -1, -1):
            whitener = matrix_at(conditionals, (t, 0), size)
            slope = matrix_at(conditionals, (t, k), size)
            offset = vector_at(conditionals, (t, 2 * k), size)
            for draw in range(first, min(first + _TOGETHER, len(paths))):
                state = offset + vector_at(paths, (draw, t), size) @ whitener
                if t < last:
                    state += vector_at(paths, (draw, t + 1), size) @ slope
                put(paths, (draw, t), state)
