"""Checking and factorising stacks of covariance matrices of any size, which may be singular."""

import math

from dtsm.kalman.kernels.dated import row_of, same_gaps
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel

_OWN_SLACK = 1e-9
_SHARED_SLACK = 1e-14
"""Rounding may leave a variance short by these shares of itself and of the largest variance."""

_NO_PIVOT = 1e-13
"""A pivot that keeps less than this share of its diagonal entry is zero but for rounding."""


@kernel
def all_valid(
    design: Floats,
    obs_intercept: Floats,
    obs_cov: Floats,
    transition: Floats,
    state_intercept: Floats,
    state_cov: Floats,
    initial_mean: Floats,
    initial_cov: Floats,
    work: Floats,
) -> bool:
    """Tell in one call whether all is finite and the covariances valid, as a sampler's loop needs.

    The covariances are stacks, and `work` is as large as the largest of their matrices.
    """
    return (
        _finite(design)
        and _finite(obs_intercept)
        and _finite(obs_cov)
        and _finite(transition)
        and _finite(state_intercept)
        and _finite(state_cov)
        and _finite(initial_mean)
        and _finite(initial_cov)
        and first_invalid(obs_cov, work)[0] < 0
        and first_invalid(state_cov, work)[0] < 0
        and first_invalid(initial_cov, work)[0] < 0
    )


@inner_kernel
def _finite(array: Floats) -> bool:
    faults = 0
    for i in range(array.size):
        faults += not abs(array.flat[i]) < math.inf
    return faults == 0


@kernel
def any_infinite(values: Floats) -> bool:
    """Tell whether an array has an infinity."""
    faults = 0
    for i in range(values.size):
        faults += abs(values.flat[i]) == math.inf
    return faults > 0


@kernel
def positive_diagonal(covs: Floats) -> bool:
    """Tell whether every matrix is positive on its diagonal and zero elsewhere."""
    entries = 0
    for i in range(covs.size):
        entries += covs.flat[i] != 0.0
    for t in range(len(covs)):
        for i in range(covs.shape[1]):
            if not covs[t, i, i] > 0.0:
                return False
    return bool(entries == len(covs) * covs.shape[1])


@kernel
def first_invalid(covs: Floats, work: Floats) -> tuple[int, int, int]:
    """Find the first finite matrix that is no covariance, even allowing for rounding.

    The result is (t, i, j) if entry i, j of matrix t differs from its mirror image, (t, i, i) if
    the matrix is indefinite, and has −1 for t if all are valid. `work` holds at least one matrix.
    """
    size = covs.shape[1]
    for t in range(len(covs)):
        largest = 1e-140  # which leaves some slack to a matrix of zeros
        for i in range(size):
            largest = max(largest, covs[t, i, i])
        correlated = False
        for i in range(size):
            slack = _slack(covs[t, i, i], largest)
            work[i, i] = covs[t, i, i] + slack
            for j in range(i):
                work[i, j] = covs[t, i, j]
                correlated |= work[i, j] != 0.0
                skew = covs[t, i, j] - covs[t, j, i]
                if skew != 0.0 and skew * skew > slack * _slack(covs[t, j, j], largest):
                    return t, j, i
        for j in range(size):
            if not work[j, j] > 0.0:
                return t, j, j
            for i in range(j + 1, size if correlated else 0):
                ratio = work[i, j] / work[j, j]
                for column in range(j + 1, i + 1):
                    work[i, column] -= ratio * work[column, j]
    return -1, 0, 0


@inner_kernel
def _slack(variance: float, largest: float) -> float:
    return _OWN_SLACK * abs(variance) + _SHARED_SLACK * largest


@kernel
def decorrelate(y: Floats, covs: Floats, unmixing: Floats, variances: Floats, work: Floats) -> None:
    """Find on each date a unit lower triangular U that makes U H U′ diagonal, and that diagonal.

    This is elimination beside an identity, among the series that the date observes. `unmixing` and
    `variances` come filled with zeros, and `work` is as large as H.
    """
    series = len(work)
    for t in range(len(unmixing)):
        if t > 0 and len(covs) == 1 and same_gaps(y, t):
            for i in range(series):
                variances[t, i] = variances[t - 1, i]
                for j in range(i + 1):
                    unmixing[t, i, j] = unmixing[t - 1, i, j]
            continue
        cov = covs[row_of(covs, t)]
        for i in range(series):
            unmixing[t, i, i] = 1.0
            for j in range(i + 1):
                work[i, j] = 0.0 if math.isnan(y[t, i] + y[t, j]) else cov[i, j]
        for j in range(series):
            if work[j, j] <= _NO_PIVOT * abs(cov[j, j]):
                continue
            variances[t, j] = work[j, j]
            for i in range(j + 1, series):
                ratio = work[i, j] / work[j, j]
                for column in range(j + 1):
                    unmixing[t, i, column] -= ratio * unmixing[t, j, column]
                for column in range(j + 1, i + 1):
                    work[i, column] -= ratio * work[column, j]
