"""The smoother, and with it the exact gradient of the log-likelihood ℓ.

Let r and N be the gradient and the negative Hessian of ℓ in the next predicted mean. With the
filtered state N(m, C), and W, v and J as in the filter, one date gives

    smoothed mean  b = m + C A′ r,             smoothed covariance  V = C − C A′ N A C,
    ∂ℓ/∂d += r,    ∂ℓ/∂Q += (r r′ − N) / 2,    ∂ℓ/∂A += r b′ − N A C,
    r ← W′v + J′A′ r,                          N ← W′W + J′A′ N A J.

No covariance is inverted, so a singular Q does no harm. The gradient in Z, c and H follows from
b and V by Fisher's identity.
"""

import math

import numpy as np

from dtsm.kalman.forward import FILTERED_COV, KEPT, WHITE_ROOT
from dtsm.kalman.stack import Size, add_product, add_sandwich, copy, fill, matrix, replace, vector
from dtsm.kalman.system import (
    INITIAL_COV,
    INITIAL_MEAN,
    INTERCEPT,
    STATE_COV,
    TRANSITION,
    empty_state,
)
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import inner_kernel, kernel


@kernel
def backward(
    values: Floats,
    runs: Integers,
    measurement: Floats,
    state: Floats,
    size: Size,
    means: Floats,
    records: Floats,
    sources: Integers,
    smoothed: Floats,
    smoothed_covs: Floats,
) -> tuple[Floats, Floats]:
    """Gradients in the measurement and state blocks, from a kept forward pass.

    Fills `smoothed` (k by T) and, unless it is empty, `smoothed_covs` (T by k by k).
    """
    k = len(size)
    d_measurement, d_state = np.zeros(measurement.shape), empty_state(k)
    pull, curvature, cov, cov_sum = vector(size), matrix(size), matrix(size), matrix(size)
    fill(curvature, 0.0, size)
    for i in range(k):
        pull[i] = 0.0
    for run in range(len(runs) - 2, -1, -1):
        start, stop = runs[run], runs[run + 1]
        fill(cov_sum, 0.0, size)
        end = stop
        while end > start:
            source = sources[end - 1]  # dates from `source` up to `end` share one record
            record, last = records[source], end
            _step_means(source, end, state, record, means, pull, smoothed, d_state, size)
            while last > source:
                dates = _step_covariance(
                    last - source, state, record, curvature, cov, cov_sum, d_state, size
                )
                if len(smoothed_covs):
                    for t in range(last - dates, last):
                        copy(cov, smoothed_covs[t], size)
                last -= dates
            end = source
        _add_measurement(values, start, stop, measurement, smoothed, cov_sum, d_measurement, size)
    for i in range(k):
        d_state[INITIAL_MEAN, 0, i] = pull[i]
        for j in range(k):
            d_state[INITIAL_COV, i, j] = 0.5 * (pull[i] * pull[j] - curvature[i, j])
    return d_measurement, d_state


@inner_kernel
def _step_means(
    start: int,
    stop: int,
    state: Floats,
    record: Floats,
    means: Floats,
    pull: Floats,
    smoothed: Floats,
    d_state: Floats,
    size: Size,
) -> None:
    """Carry r (`pull`) back through dates that share one record."""
    k = len(size)
    closed_loop, lagged = matrix(size), matrix(size)
    fill(closed_loop, 0.0, size)
    add_product(closed_loop, 1.0, state[TRANSITION], record[KEPT], size)
    fill(lagged, 0.0, size)
    add_product(lagged, 1.0, state[TRANSITION], record[FILTERED_COV], size)
    current, earlier, mean, total = vector(size), vector(size), vector(size), vector(size)
    squares, crosses = matrix(size), matrix(size)
    fill(squares, 0.0, size)
    fill(crosses, 0.0, size)
    for i in range(k):
        current[i], total[i] = pull[i], 0.0
    for back in range(stop - start):
        t = np.uint64(stop - 1 - back)
        for i in range(k):
            mean[i], earlier[i] = means[t, 0, i], 0.0
            for j in range(k):
                mean[i] += lagged[j, i] * current[j]
                earlier[i] += record[WHITE_ROOT, j, i] * means[t, 1, j]
                earlier[i] += closed_loop[j, i] * current[j]
        for i in range(k):
            smoothed[i, t] = mean[i]
            total[i] += current[i]
            for j in range(k):
                squares[i, j] += current[i] * current[j]
                crosses[i, j] += current[i] * mean[j]
        for i in range(k):
            current[i] = earlier[i]
    for i in range(k):
        pull[i] = current[i]
        d_state[INTERCEPT, 0, i] += total[i]
        for j in range(k):
            d_state[STATE_COV, i, j] += 0.5 * squares[i, j]
            d_state[TRANSITION, i, j] += crosses[i, j]


@inner_kernel
def _step_covariance(
    remaining: int,
    state: Floats,
    record: Floats,
    curvature: Floats,
    cov: Floats,
    cov_sum: Floats,
    d_state: Floats,
    size: Size,
) -> int:
    """Carry N (`curvature`) back one date, or all `remaining` if it has converged.

    Fills `cov` with V and returns the number of dates covered.
    """
    k = len(size)
    lagged, product, outer, earlier = matrix(size), matrix(size), matrix(size), matrix(size)
    fill(lagged, 0.0, size)
    add_product(lagged, 1.0, state[TRANSITION], record[FILTERED_COV], size)
    copy(lagged.T, outer, size)
    copy(record[FILTERED_COV], cov, size)
    add_sandwich(cov, -1.0, outer, curvature, size)

    copy(record[WHITE_ROOT].T, outer, size)
    fill(earlier, 0.0, size)
    add_product(earlier, 1.0, outer, record[WHITE_ROOT], size)
    fill(product, 0.0, size)
    add_product(product, 1.0, state[TRANSITION], record[KEPT], size)
    copy(product.T, outer, size)
    add_sandwich(earlier, 1.0, outer, curvature, size)

    copy(curvature, product, size)
    dates = remaining if replace(curvature, earlier, size) else 1
    add_product(d_state[TRANSITION], -1.0 * dates, product, lagged, size)
    for i in range(k):
        for j in range(k):
            d_state[STATE_COV, i, j] -= 0.5 * dates * product[i, j]
            cov_sum[i, j] += dates * cov[i, j]
    return dates


@inner_kernel
def _add_measurement(
    values: Floats,
    start: int,
    stop: int,
    measurement: Floats,
    smoothed: Floats,
    cov_sum: Floats,
    d_measurement: Floats,
    size: Size,
) -> None:
    """Add the gradient in Z, c and H from one run of dates."""
    k, first = len(size), np.uint64(start)
    row, crosses = vector(size), vector(size)
    for i in range(len(values)):
        if math.isnan(values[i, start]):
            continue
        intercept, precision = measurement[i, k], 1.0 / measurement[i, k + 1]
        total, squares = 0.0, 0.0
        for j in range(k):
            row[j], crosses[j] = measurement[i, j], 0.0
        for offset in range(stop - start):
            t = first + np.uint64(offset)
            residual = values[i, t] - intercept
            for j in range(k):
                residual -= row[j] * smoothed[j, t]
            total += residual
            squares += residual * residual
            for j in range(k):
                crosses[j] += residual * smoothed[j, t]
        for j in range(k):
            spread = 0.0
            for m in range(k):
                spread += cov_sum[j, m] * row[m]
            squares += row[j] * spread
            d_measurement[i, j] += precision * (crosses[j] - spread)
        d_measurement[i, k] += precision * total
        d_measurement[i, k + 1] += 0.5 * precision * (precision * squares - (stop - start))
