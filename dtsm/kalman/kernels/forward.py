"""The filter for a constant system with a few states.

For a collapsed observation u = R β + e, with e standard normal, and a predicted state N(a, P):

    F = R P R′ + I = L L′,    W = L⁻¹ R,    v = L⁻¹ (u − R a),    K = P W′,    J = I − K W.

The filtered state is N(m, C), with m = a + K v and, in Joseph's form, C = J P J′ + K L⁻¹ L⁻ᵀ K′.
Once P has converged the matrices are frozen, until the pattern of missing values changes.
"""

import math
from typing import NamedTuple

from dtsm.kalman.kernels.algebra import settled, whiten
from dtsm.kalman.kernels.blocks import (
    INITIAL_COV,
    INITIAL_MEAN,
    INTERCEPT,
    STATE_COV,
    TRANSITION,
    Observations,
)
from dtsm.kalman.kernels.collapse import Scratch, collapse, forget, weigh
from dtsm.kalman.kernels.digest import Digest
from dtsm.kalman.kernels.small import (
    Size,
    column_at,
    identity,
    matrix_at,
    put,
    total,
    vector_at,
    zero_vector,
)
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import inner_kernel, kernel

WHITE_ROOT, GAIN, CLOSED_LOOP, FILTERED_COV = range(4)
"""Where W, K, A J and C stand in one date's record."""

_HUGE = 1e60
"""A logarithm is slow, so determinants are multiplied up until they pass this."""


class Filtered(NamedTuple):
    """What a pass leaves for the smoother."""

    predictions: Floats
    """a, T by k."""
    surprises: Floats
    """v, T by k."""
    records: Floats
    """T by 4 by k by k. Dates on which the matrices are frozen write none."""
    sources: Integers
    """Each date's record."""


@kernel
def forward(
    data: Observations,
    measurement: Floats,
    state: Floats,
    size: Size,
    filtered: Filtered,
    digest: Digest,
    scratch: Scratch,
) -> float:
    """Give the log-likelihood; or NaN, with nothing kept, if the initial covariance is NaN."""
    predictions, surprises, records, sources = filtered
    transition = matrix_at(state, TRANSITION, size)
    intercept = vector_at(state, INTERCEPT, size)
    mean = vector_at(state, INITIAL_MEAN, size)
    cov = matrix_at(state, INITIAL_COV, size)
    if math.isnan(total(cov)):
        return math.nan
    weigh(measurement, scratch)
    deviance = 0.0
    determinants = 1.0
    collapsed = scratch.collapsed
    for run in range(len(data.runs) - 1):
        root, unexplained = collapse(data, digest, run, measurement, scratch, size)
        deviance = deviance + unexplained
        stop = data.runs[run + 1]
        for t in range(data.runs[run], stop):
            whitener, determinant = whiten(root @ cov @ root.T + identity(size), size)
            white_root = whitener @ root
            gain = cov @ white_root.T
            kept = identity(size) - gain @ white_root
            noise = gain @ whitener
            filtered_cov = kept @ cov @ kept.T + noise @ noise.T
            put(records, (t, WHITE_ROOT), white_root)
            put(records, (t, GAIN), gain)
            put(records, (t, CLOSED_LOOP), transition @ kept)
            put(records, (t, FILTERED_COV), filtered_cov)
            before = cov
            cov = transition @ filtered_cov @ transition.T + matrix_at(state, STATE_COV, size)
            if t + 1 < stop and settled(before, cov):
                mean, squares = _frozen(mean, t, stop, collapsed, whitener, state, filtered, size)
                deviance += squares + (stop - t) * math.log(determinant)
                break
            surprise = column_at(collapsed, (0, t), size) @ whitener.T - mean @ white_root.T
            put(predictions, t, mean)
            put(surprises, t, surprise)
            mean = intercept + (mean + surprise @ gain.T) @ transition.T
            sources[t] = t
            deviance += total(surprise * surprise)
            determinants *= determinant
            if determinants > _HUGE:
                deviance = deviance + math.log(determinants)
                determinants = 1.0
    if not math.isfinite(deviance):
        forget(scratch)
    return -0.5 * (deviance + math.log(determinants))


@inner_kernel
def _frozen(
    mean: Floats,
    start: int,
    stop: int,
    collapsed: Floats,
    whitener: Floats,
    state: Floats,
    filtered: Filtered,
    size: Size,
) -> tuple[Floats, float]:
    """Advance a through the dates that share the record of `start`; give it and the sum of ‖v‖².

    The next prediction is d + A m = p + M a, with the push p = d + A K L⁻¹ u and M = A J. Taken as
    p + M p₋ + M² a₋ from the date before, it need not wait for a, so two dates run at once.
    Vectors multiply from the left, which is the quicker way.
    """
    predictions, surprises, records, sources = filtered
    white_root = matrix_at(records, (start, WHITE_ROOT), size)
    closed_loop = matrix_at(records, (start, CLOSED_LOOP), size)
    drive = matrix_at(state, TRANSITION, size) @ matrix_at(records, (start, GAIN), size) @ whitener
    intercept = vector_at(state, INTERCEPT, size)
    twice = closed_loop @ closed_loop
    last_push = mean
    last_mean = zero_vector(size)
    squares = zero_vector(size)
    for t in range(start, stop):
        observed = column_at(collapsed, (0, t), size)
        surprise = observed @ whitener.T - mean @ white_root.T
        push = intercept + observed @ drive.T
        put(predictions, t, mean)
        put(surprises, t, surprise)
        squares += surprise * surprise
        mean, last_mean = push + last_push @ closed_loop.T + last_mean @ twice.T, mean
        last_push = push
        sources[t] = start
    return mean, total(squares)
