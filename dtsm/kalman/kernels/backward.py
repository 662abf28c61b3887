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

from dtsm.kalman.kernels.algebra import settled
from dtsm.kalman.kernels.blocks import (
    INITIAL_COV,
    INITIAL_MEAN,
    INTERCEPT,
    STATE_COV,
    TRANSITION,
    Observations,
)
from dtsm.kalman.kernels.forward import CLOSED_LOOP, FILTERED_COV, GAIN, WHITE_ROOT, Filtered
from dtsm.kalman.kernels.small import (
    LANES,
    WIDTH,
    Size,
    add_to,
    leading,
    matrix_at,
    ones,
    outer,
    put,
    put_column,
    strip_at,
    total,
    vector_at,
    zero_matrix,
    zero_vector,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel


@kernel
def backward(
    data: Observations,
    measurement: Floats,
    state: Floats,
    size: Size,
    filtered: Filtered,
    smoothed: Floats,
    smoothed_covs: Floats,
    d_measurement: Floats,
    d_state: Floats,
) -> None:
    """Fill the gradients in the measurement and state blocks, from a forward pass.

    Also fills `smoothed`, which is padded like the data, and unless it is empty `smoothed_covs`.
    """
    values, runs = data
    predictions, surprises, records, sources = filtered
    for i in range(len(values)):
        put(d_measurement, i, zero_vector(size))
        d_measurement[i, len(size)] = d_measurement[i, len(size) + 1] = 0.0
    transition = matrix_at(state, TRANSITION, size)
    zero = zero_matrix(size, size)
    pull = zero_vector(size)
    curvature = zero
    d_intercept = zero_vector(size)
    d_cov = zero
    d_transition = zero
    for run in range(len(runs) - 2, -1, -1):
        start = runs[run]
        stop = runs[run + 1]
        cov_sum = zero
        end = stop
        while end > start:
            source = sources[end - 1]  # dates from `source` up to `end` share one record
            white_root = matrix_at(records, (source, WHITE_ROOT), size)
            closed_loop = matrix_at(records, (source, CLOSED_LOOP), size)
            filtered_cov = matrix_at(records, (source, FILTERED_COV), size)
            gain = matrix_at(records, (source, GAIN), size)
            lagged = transition @ filtered_cov
            information = white_root.T @ white_root
            for t in range(end - 1, source - 1, -1):
                surprise = vector_at(surprises, t, size)
                mean = vector_at(predictions, t, size) + surprise @ gain.T + pull @ lagged
                put_column(smoothed, (0, t), mean)
                d_intercept = d_intercept + pull
                d_cov = d_cov + outer(pull, pull)
                d_transition = d_transition + outer(pull, mean)
                pull = surprise @ white_root + pull @ closed_loop
            while end > source:  # one date at a time, and the rest at once when N has converged
                earlier = information + closed_loop.T @ curvature @ closed_loop
                dates = end - source if settled(curvature, earlier) else 1
                curved_lag = curvature @ lagged
                cov = filtered_cov - lagged.T @ curved_lag
                for t in range(end - dates, end if len(smoothed_covs) else 0):
                    put(smoothed_covs, t, cov)
                count = 1.0 * dates
                d_cov = d_cov - count * curvature
                d_transition = d_transition - count * curved_lag
                cov_sum = cov_sum + count * cov
                curvature = earlier
                end = end - dates
        _add_measurement(values, start, stop, measurement, smoothed, cov_sum, d_measurement, size)
    put(d_state, TRANSITION, d_transition)
    put(d_state, STATE_COV, 0.5 * d_cov)
    put(d_state, INTERCEPT, d_intercept)
    put(d_state, INITIAL_MEAN, pull)
    put(d_state, INITIAL_COV, 0.5 * (outer(pull, pull) - curvature))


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
    k = len(size)
    for i in range(len(values)):
        if math.isnan(values[i, start]):
            continue
        row = vector_at(measurement, i, size)
        intercept = measurement[i, k]
        sums = zero_vector(LANES)
        squares = zero_vector(LANES)
        crosses = zero_matrix(size, LANES)
        for t in range(start, stop, WIDTH):
            states = strip_at(smoothed, (0, t), size, LANES)
            errors = leading(vector_at(values, (i, t), LANES) - intercept - row @ states, stop - t)
            sums += errors
            squares += errors * errors
            crosses += states * outer(ones(size), errors)
        precision = 1.0 / measurement[i, k + 1]
        spread = row @ cov_sum
        expected_squares = total(squares) + row @ spread
        add_to(d_measurement, i, precision * (crosses @ ones(LANES) - spread))
        d_measurement[i, k] += precision * total(sums)
        d_measurement[i, k + 1] += 0.5 * precision * (precision * expected_squares - (stop - start))
