"""Standard errors from the observed information."""

import math

import numpy as np

from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.objective import Objective
from dtsm.support.arrays import Floats

_FLAT = 1e-9
"""A curvature below this, with each coordinate's own scaled to 1, is within differencing error."""


def standard_errors(likelihood: Likelihood, values: Floats) -> Floats:
    """Roots of the diagonal of the inverse Hessian, with parameters on a bound held there.

    Those parameters get NaN, as do any that move along a direction without curvature.
    """
    objective = Objective(likelihood)
    point = objective.point(values)
    inside = np.flatnonzero((objective.lower < point) & (point < objective.upper))
    hessian = np.array([_row(objective, point, i)[inside] for i in inside.tolist()])
    curved = hessian.diagonal() > 0
    inside, hessian = inside[curved], (hessian + hessian.T)[np.ix_(curved, curved)] / 2
    scale = np.sqrt(hessian.diagonal())
    curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
    flat = curvatures < _FLAT
    spread = np.sqrt(axes[:, ~flat] ** 2 @ (1 / curvatures[~flat])) / scale
    spread[(axes[:, flat] ** 2).sum(axis=1) > 1e-4] = math.nan
    errors = np.full(len(values), math.nan)
    errors[objective.free[inside]] = spread * objective.slopes(point)[inside]
    return errors


def _row(objective: Objective, point: Floats, coordinate: int) -> Floats:
    """Central differences of the exact gradient, in steps that keep the factors stationary."""
    step = np.zeros(len(point))
    for length in (1e-6, 1e-8, 1e-10):
        step[coordinate] = length
        (above, rising), (below, falling) = objective(point + step), objective(point - step)
        if math.isfinite(above + below):
            return (rising - falling) / (2 * length)
    return np.zeros(len(point))
