"""What the filter and the smoother need of small covariance matrices."""

import math

from dtsm.kalman.kernels.small import (
    Size,
    all_at_most,
    diagonal,
    identity,
    outer,
    total,
    zero_matrix,
)
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel

SETTLED = 1e-12
"""The relative change at which a recursion of covariances has converged for every purpose."""


@inner_kernel
def whiten(cov: Floats, size: Size) -> tuple[Floats, float]:
    """Give L⁻¹ and the determinant of `cov` = L L′, by elimination beside an identity."""
    rest = identity(size)
    whitener = zero_matrix(size, size)
    determinant = 1.0
    for j in range(len(size)):
        pivot = cov[j][j]
        row = rest[j]
        ratios = cov[j] * (1.0 / pivot)
        whitener = whitener + outer(identity(size)[j], row * (1.0 / math.sqrt(pivot)))
        cov = cov - outer(ratios, cov[j])
        rest = rest - outer(ratios, row)
        determinant *= pivot
    return whitener, determinant


@inner_kernel
def inverted(cov: Floats, size: Size) -> tuple[Floats, float]:
    """Give the inverse and the determinant, which are NaN unless `cov` is definite."""
    whitener, determinant = whiten(cov, size)
    return whitener.T @ whitener, determinant


@inner_kernel
def settled(old: Floats, new: Floats) -> bool:
    """Tell whether a recursion of covariances has converged."""
    change = new - old
    scale = SETTLED * diagonal(new)
    return all_at_most(change * change, outer(scale, scale)) and total(scale * scale) < math.inf
