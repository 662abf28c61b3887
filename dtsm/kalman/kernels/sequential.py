"""The filter and smoother for any number of states, which take one series at a time.

The noise must be uncorrelated between series. For a series with the row z of the design and the
noise variance h, and a state N(a, P) given all that came before it,

    F = z′P z + h,    K = P z / F,    v = y − c − z′a,    a ← a + K v,    P ← P − F K K′.

Backwards, let r and N be the gradient and the negative Hessian of the log-likelihood in a. Then

    u = v / F − K′r,    D = 1 / F + K′N K,    r ← r + z u,    N ← N − z K′N − N K z′ + D z z′,

and from one date to the one before, r ← A′r and N ← A′N A. These are Koopman and Durbin's
univariate recursions. Only F is inverted, so any covariance may be singular. Means and covariances
have separate passes, since draws of the states repeat those of the means alone.
"""

import math
from typing import NamedTuple

import numpy as np

from dtsm.kalman.kernels.algebra import SETTLED
from dtsm.kalman.kernels.dated import row_of, same_gaps
from dtsm.support.arrays import Floats, Integers
from dtsm.support.compiled import allocating_kernel, inner_kernel, kernel
from dtsm.support.vectors import dot

_NO_VARIANCE = 1e-12
"""Without noise, a variance that keeps less than this share of its prediction's is zero."""

_NO_DIGITS = 1e-15
"""With noise F is positive, but below this share of its prediction's it is lost in rounding."""


class Gains(NamedTuple):
    """What the pass of the covariances leaves. Dates on which it is frozen write no record."""

    sources: Integers
    """The date whose record each date shares."""
    gains: Floats
    """K, T by N by k."""
    precisions: Floats
    """1 / F, T by N, and 0 where missing."""
    predicted_covs: Floats
    """P before a date's first series, T by k by k; or one row, if they need not be kept."""
    filtered_covs: Floats
    """P after its last series, likewise."""


@allocating_kernel
def filter_covs(
    centred: Floats,
    design: Floats,
    variances: Floats,
    transition: Floats,
    state_cov: Floats,
    initial_cov: Floats,
    constant: bool,
    out: Gains,
    work: Floats,
) -> tuple[float, int]:
    """Give the sum of log 2πF, and the first date on which an F is not positive, or −1.

    If the matrices are `constant`, the pass is frozen once P has converged, until the gaps change.
    `work` is 3 by k by k.
    """
    cov = work[0]
    lagged = work[1]
    predicted = work[2]
    log_det = date_log_det = 0.0
    steady = False
    for t in range(len(centred)):
        alike = constant and t > 0 and same_gaps(centred, t)
        if alike and steady:
            out.sources[t] = out.sources[t - 1]
            log_det += date_log_det
            continue
        if t == 0:
            _copy(initial_cov, cov)
        else:
            ahead = transition[row_of(transition, t)]
            np.dot(ahead, cov, lagged)
            np.dot(lagged, ahead.T, cov)
            _add_and_symmetrise(state_cov[row_of(state_cov, t)], cov)
        steady = alike and _settled(predicted, cov)
        _copy(cov, predicted)
        rows = design[row_of(design, t)]
        noise = variances[row_of(variances, t)]
        date_log_det = _update(centred, rows, noise, t, predicted, cov, out)
        if not math.isfinite(date_log_det):
            return math.nan, t
        log_det += date_log_det
        out.sources[t] = t
        if len(out.filtered_covs) == len(centred):
            _copy(predicted, out.predicted_covs[t])
            _copy(cov, out.filtered_covs[t])
    return log_det, -1


@inner_kernel
def _update(
    centred: Floats,
    design: Floats,
    variances: Floats,
    t: int,
    predicted: Floats,
    cov: Floats,
    out: Gains,
) -> float:
    """Take date t's series into `cov`, and give their sum of log 2πF, which is NaN on failure."""
    log_det = 0.0
    noiseless = False
    for i in range(len(design)):
        out.precisions[t, i] = 0.0
        if math.isnan(centred[t, i]):
            continue
        row = design[i]
        gain = out.gains[t, i]
        _multiply(cov, row, gain)
        variance = dot(row, gain) + variances[i]
        scale = 0.0
        for j in range(len(row)):
            scale += row[j] * row[j] * predicted[j, j]
        if not variance > scale * (_NO_DIGITS if variances[i] > 0.0 else _NO_VARIANCE):
            return math.nan
        out.precisions[t, i] = precision = 1.0 / variance
        _add_outer(-precision, gain, gain, cov)
        for j in range(len(row)):
            gain[j] *= precision
        log_det += math.log(math.tau * variance)
        noiseless |= variances[i] <= 0.0
    # What rounding leaves of a state that is now known would pass for a variance on a later date.
    for j in range(len(cov) if noiseless else 0):
        if cov[j, j] <= 10.0 * _NO_DIGITS * predicted[j, j]:
            for i in range(len(cov)):
                cov[i, j] = cov[j, i] = 0.0
    return log_det


@kernel
def filter_means(
    centred: Floats,
    design: Floats,
    transition: Floats,
    state_intercept: Floats,
    initial_mean: Floats,
    record: Gains,
    means: Floats,
    innovations: Floats,
) -> float:
    """Fill in the filtered `means` and the `innovations` v, and give the sum of v² / F."""
    squares = 0.0
    for t in range(len(centred)):
        mean = means[t]
        rows = design[row_of(design, t)]
        ahead = transition[row_of(transition, t)]
        intercept = state_intercept[row_of(state_intercept, t)]
        source = record.sources[t]
        for j in range(len(mean)):
            mean[j] = intercept[j] + dot(ahead[j], means[t - 1]) if t else initial_mean[j]
        for i in range(len(rows)):
            if record.precisions[source, i] > 0.0:
                innovations[t, i] = innovation = centred[t, i] - dot(rows[i], mean)
                _add(innovation, record.gains[source, i], mean)
                squares += innovation * innovation * record.precisions[source, i]
    return squares


@kernel
def smooth_means(
    design: Floats,
    transition: Floats,
    record: Gains,
    innovations: Floats,
    means: Floats,
    errors: Floats,
    d_means: Floats,
) -> None:
    """Turn filtered `means` into smoothed ones, m + C r with r as after the date's last series.

    It also fills `errors` with u, and `d_means` with r as before the date's first series. Both come
    filled with zeros.
    """
    for t in range(len(means) - 1, -1, -1):
        d_mean = d_means[t]
        rows = design[row_of(design, t)]
        source = record.sources[t]
        for j in range(len(d_mean) if t + 1 < len(means) else 0):
            _add(d_means[t + 1, j], transition[row_of(transition, t + 1), j], d_mean)
        for j in range(len(d_mean)):
            means[t, j] += dot(record.filtered_covs[source, j], d_mean)
        for i in range(len(rows) - 1, -1, -1):
            if record.precisions[source, i] > 0.0:
                weighted = innovations[t, i] * record.precisions[source, i]
                errors[t, i] = weighted - dot(record.gains[source, i], d_mean)
                _add(errors[t, i], rows[i], d_mean)


@allocating_kernel
def smooth_covs(
    design: Floats,
    transition: Floats,
    record: Gains,
    curvatures: Floats,
    error_covs: Floats,
    cross_covs: Floats,
    work: Floats,
) -> None:
    """Fill `curvatures` with N as before each date's first series. `work` is k by k.

    Over repeated samples N is the covariance of r, and D the variance of u. Unless `error_covs` is
    empty, the covariance of a date's u is added to its row, and `cross_covs`, T by N by k, gets the
    covariance of each u with r. That starts as x = D z − N K; an earlier series then has the
    covariance −K′x with this u, and adds that multiple of its z to x. All come filled with zeros.
    """
    for t in range(len(curvatures) - 1, -1, -1):
        curvature = curvatures[t]
        rows = design[row_of(design, t)]
        crosses = cross_covs[row_of(cross_covs, t)]
        source = record.sources[t]
        if t + 1 < len(curvatures):
            ahead = transition[row_of(transition, t + 1)]
            np.dot(curvatures[t + 1], ahead, work)
            np.dot(ahead.T, work, curvature)
            _symmetrise(curvature)
        for i in range(len(rows) - 1, -1, -1):
            if record.precisions[source, i] == 0.0:
                continue
            row = rows[i]
            gain = record.gains[source, i]
            cross = crosses[i]
            curved_gain = work[0]
            _multiply(curvature, gain, curved_gain)
            variance = record.precisions[source, i] + dot(gain, curved_gain)
            for j in range(len(row)):
                cross[j] = variance * row[j] - curved_gain[j]
            _add_outer(1.0, row, cross, curvature)
            _add_outer(-1.0, curved_gain, row, curvature)
            if len(error_covs):
                error_cov = error_covs[row_of(error_covs, t)]
                error_cov[i, i] += variance
                for later in range(i + 1, len(rows)):
                    covariance = -dot(gain, crosses[later])
                    error_cov[i, later] += covariance
                    error_cov[later, i] += covariance
                    _add(covariance, row, crosses[later])


@inner_kernel
def _add(multiple: float, vector: Floats, to: Floats) -> None:
    for j in range(len(to)):
        to[j] += multiple * vector[j]


@inner_kernel
def _multiply(matrix: Floats, vector: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = dot(matrix[i], vector)


@inner_kernel
def _add_outer(multiple: float, left: Floats, right: Floats, to: Floats) -> None:
    for i in range(len(to)):
        _add(multiple * left[i], right, to[i])


@inner_kernel
def _copy(matrix: Floats, to: Floats) -> None:
    for i in range(len(to)):
        for j in range(len(to)):
            to[i, j] = matrix[i, j]


@inner_kernel
def _symmetrise(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(i):
            matrix[j, i] = matrix[i, j] = 0.5 * (matrix[i, j] + matrix[j, i])


@inner_kernel
def _add_and_symmetrise(matrix: Floats, to: Floats) -> None:
    for i in range(len(to)):
        _add(1.0, matrix[i], to[i])
    _symmetrise(to)


@inner_kernel
def _settled(old: Floats, new: Floats) -> bool:
    for i in range(len(new)):
        for j in range(i + 1):
            change = new[i, j] - old[i, j]
            if not change * change <= (SETTLED * new[i, i]) * (SETTLED * new[j, j]) < math.inf:
                return False
    return True
