"""The eight matrices of a linear Gaussian state space, by name."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from dtsm.support.arrays import Floats, UserFloats


@dataclass(frozen=True, eq=False)
class SystemMatrices:
    """y_t = c + Z β_t + ε_t and β_t = d + A β_{t−1} + η_t, for N series and k states.

    Attributes
    ----------
    design, obs_intercept, obs_cov
        Z (N by k), c (N) and the covariance H of ε (N by N).
    transition, state_intercept, state_cov
        A (k by k), d (k) and the covariance Q of η (k by k).
    initial_mean, initial_cov
        Distribution of the first state, before the first observation is seen.
    """

    design: UserFloats
    obs_intercept: UserFloats
    obs_cov: UserFloats
    transition: UserFloats
    state_intercept: UserFloats
    state_cov: UserFloats
    initial_mean: UserFloats
    initial_cov: UserFloats


def leading_series(system: SystemMatrices, count: int) -> SystemMatrices:
    """Give the system of the first `count` series alone. Its matrices must be constant."""
    if count == len(system.design):
        return system
    return replace(
        system,
        design=system.design[:count],
        obs_intercept=system.obs_intercept[:count],
        obs_cov=system.obs_cov[:count, :count],
    )


class DatedMatrices(NamedTuple):
    """The same matrices as the kernels take them: read-only, and in C order.

    Each of the first six has a leading axis of dates, with a single row if it is constant.
    """

    design: Floats
    obs_intercept: Floats
    obs_cov: Floats
    transition: Floats
    state_intercept: Floats
    state_cov: Floats
    initial_mean: Floats
    initial_cov: Floats


def dated(system: SystemMatrices) -> DatedMatrices:
    """Give views of the matrices, with an axis of dates for those that may have one."""
    return DatedMatrices(
        _with_dates(system.design, 2),
        _with_dates(system.obs_intercept, 1),
        _with_dates(system.obs_cov, 2),
        _with_dates(system.transition, 2),
        _with_dates(system.state_intercept, 1),
        _with_dates(system.state_cov, 2),
        system.initial_mean,
        system.initial_cov,
    )


def _with_dates(matrix: Floats, axes: int) -> Floats:
    return matrix[None] if matrix.ndim == axes else matrix


def symmetrised(covs: Floats) -> Floats:
    """Make exactly symmetric the matrices that a pass keeps so only to rounding error."""
    return (covs + covs.mT) / 2
