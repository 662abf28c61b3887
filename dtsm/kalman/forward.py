"""The filter.

For a collapsed observation u = R β + e, with e standard normal, and a predicted state N(a, P):

    F = R P R′ + I = L L′,    W = L⁻¹ R,    v = L⁻¹ (u − R a),    K = P W′,    J = I − K W.

The filtered state is N(a + K v, J P J′ + K L⁻¹ L⁻ᵀ K′), in Joseph's form. Once P has converged
these matrices are frozen, until the pattern of missing values changes.
"""

import math

import numpy as np

from dtsm.kalman.collapse import collapse, factorise
from dtsm.kalman.stack import (
    BLOCK,
    Size,
    add_product,
    add_sandwich,
    block,
    copy,
    fill,
    matrix,
    record_space,
    replace,
    vector,
)
from dtsm.kalman.system import INITIAL_COV, INITIAL_MEAN, INTERCEPT, STATE_COV, TRANSITION
from dtsm.support.arrays import Floats, Index, Integers
from dtsm.support.compiled import inner_kernel, kernel

WHITENER, WHITE_ROOT, GAIN, KEPT, FILTERED_COV = range(5)
"""Where L⁻¹, W, K, J and the filtered covariance stand in one date's record."""


@kernel
def forward(
    values: Floats,
    runs: Integers,
    measurement: Floats,
    state: Floats,
    size: Size,
    means: Floats,
    records: Floats,
    sources: Integers,
) -> float:
    """The log-likelihood; NaN, with nothing kept, if the initial covariance is NaN.

    Unless `sources` is empty, the pass is kept for the smoother: ``means[t]`` (2 by k) gets the
    filtered mean and v, and ``records[sources[t]]`` holds the matrices in force on date t.
    """
    k, series = len(size), len(values)
    keep = len(sources) > 0
    work, spare = np.empty((k + 2, series)), record_space(size)
    basis, weights, precisions = work[:k], work[k], work[k + 1]
    root, cov, collapsed, mean = matrix(size), matrix(size), block(size), vector(size)
    copy(state[INITIAL_COV], cov, size)
    for j in range(k):
        mean[j] = state[INITIAL_MEAN, 0, j]
    for i in range(series):
        precisions[i] = 1.0 / math.sqrt(measurement[i, k + 1])

    if math.isnan(cov[0, 0]):
        return math.nan
    deviance = 0.0
    for run in range(len(runs) - 1):
        start, stop = runs[run], runs[run + 1]
        deviance += (stop - start) * _weigh(values, start, precisions, weights)
        factorise(measurement, weights, basis, root, size)
        frozen, log_det, source = False, 0.0, 0
        for first in range(start, stop, BLOCK):
            length = min(BLOCK, stop - first)
            deviance += collapse(
                values, first, length, measurement, weights, basis, collapsed, size
            )
            done: Index = np.int64(0)
            while done < length:
                if not frozen:
                    source = first + done
                record = records[source] if keep else spare
                if not frozen:
                    log_det, frozen = _step_covariance(root, state, cov, record, size)
                until = length if frozen else done + 1
                deviance += (until - done) * log_det + _step_means(
                    collapsed, done, until, state, record, mean, means[first:], size
                )
                if keep:
                    for t in range(first + done, first + until):
                        sources[t] = source
                done = until
    return -0.5 * deviance


@inner_kernel
def _weigh(values: Floats, date: int, precisions: Floats, weights: Floats) -> float:
    """Fill `weights` with H^(−1/2), 0 where missing; return log det 2πH of what is observed."""
    log_det, product = 0.0, 1.0
    for i in range(len(weights)):
        weights[i] = 0.0
        if not math.isnan(values[i, date]):
            weights[i] = precisions[i]
            product *= precisions[i] / math.sqrt(2.0 * math.pi)
            if not 1e-100 < product < 1e100:
                log_det, product = log_det - 2.0 * math.log(product), 1.0
    return log_det - 2.0 * math.log(product)


@inner_kernel
def _step_covariance(
    root: Floats, state: Floats, cov: Floats, record: Floats, size: Size
) -> tuple[float, bool]:
    """Fill one date's record and advance P; return log det F and whether P has converged."""
    k = len(size)
    whitener, white_root, gain = record[WHITENER], record[WHITE_ROOT], record[GAIN]
    kept, filtered = record[KEPT], record[FILTERED_COV]
    lower, scratch, noise = matrix(size), matrix(size), matrix(size)
    fill(lower, 1.0, size)
    add_sandwich(lower, 1.0, root, cov, size)
    fill(whitener, 1.0, size)
    determinant = 1.0
    for j in range(k):  # Cholesky, with its inverse built alongside
        determinant *= lower[j, j]
        scale = 1.0 / math.sqrt(lower[j, j])
        for m in range(k):
            whitener[j, m] *= scale
            lower[m, j] *= scale
        for i in range(j + 1, k):
            for m in range(k):
                whitener[i, m] -= lower[i, j] * whitener[j, m]
                if m > j:
                    lower[i, m] -= lower[i, j] * lower[m, j]

    fill(white_root, 0.0, size)
    add_product(white_root, 1.0, whitener, root, size)
    copy(white_root.T, scratch, size)
    fill(gain, 0.0, size)
    add_product(gain, 1.0, cov, scratch, size)
    fill(kept, 1.0, size)
    add_product(kept, -1.0, gain, white_root, size)
    fill(noise, 0.0, size)
    add_product(noise, 1.0, gain, whitener, size)
    fill(scratch, 1.0, size)
    fill(filtered, 0.0, size)
    add_sandwich(filtered, 1.0, noise, scratch, size)
    add_sandwich(filtered, 1.0, kept, cov, size)

    copy(state[STATE_COV], scratch, size)
    add_sandwich(scratch, 1.0, state[TRANSITION], filtered, size)
    return math.log(determinant), replace(cov, scratch, size)


@inner_kernel
def _step_means(
    collapsed: Floats,
    start: int,
    stop: int,
    state: Floats,
    record: Floats,
    mean: Floats,
    means: Floats,
    size: Size,
) -> float:
    """Advance a through dates that share one record; return the sum of ‖v‖²."""
    k = len(size)
    keep = len(means) > 0
    whitener, white_root, gain = record[WHITENER], record[WHITE_ROOT], record[GAIN]
    # a′ = d + A K L⁻¹ u + A J a. Only the last term waits for the date before, so it has a loop of
    # its own, and the other two vectorise.
    closed_loop, drive, scratch = matrix(size), matrix(size), matrix(size)
    fill(closed_loop, 0.0, size)
    add_product(closed_loop, 1.0, state[TRANSITION], record[KEPT], size)
    fill(scratch, 0.0, size)
    add_product(scratch, 1.0, state[TRANSITION], gain, size)
    fill(drive, 0.0, size)
    add_product(drive, 1.0, scratch, whitener, size)
    path, current, following, white = block(size), vector(size), vector(size), matrix(size)
    copy(whitener, white, size)
    copy(white_root, scratch, size)
    first, last = np.uint64(start), np.uint64(stop)
    for i in range(k):
        current[i], following[i] = mean[i], state[INTERCEPT, 0, i]
    for t in range(first, last):
        for i in range(k):
            total = following[i]
            for j in range(k):
                total += drive[i, j] * collapsed[j, t]
            path[i, t] = total
    for t in range(first, last):
        for i in range(k):
            following[i], path[i, t] = path[i, t], current[i]
            for j in range(k):
                following[i] += closed_loop[i, j] * current[j]
        for i in range(k):
            current[i] = following[i]
    for i in range(k):
        mean[i] = current[i]
    squares = 0.0
    for t in range(first, last):  # v takes the place of u, last entry first
        for i in range(k - 1, -1, -1):
            surprise = 0.0
            for j in range(k):
                surprise += white[i, j] * collapsed[j, t] if j <= i else 0.0
                surprise -= scratch[i, j] * path[j, t]
            collapsed[i, t] = surprise
            squares += surprise * surprise
    for t in range(first, last if keep else first):
        for i in range(k):
            filtered = path[i, t]
            for j in range(k):
                filtered += gain[i, j] * collapsed[j, t]
            means[t, 0, i], means[t, 1, i] = filtered, collapsed[i, t]
    return squares
