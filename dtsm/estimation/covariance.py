"""The covariance of maximum-likelihood estimates, from the observed information."""

import math

import numpy as np

from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.objective import Objective
from dtsm.support.arrays import Floats

_FLAT = 1e-9
"""A curvature below this, with each coordinate's own scaled to 1, is within differencing error."""

_SHARES, _MOST_STEPS = (1e-8, 1e-2), 8
"""Of a standard error. A shorter step is lost in rounding, and a longer one in the curvature."""


def inverse_information(likelihood: Likelihood, values: Floats) -> Floats:
    """The inverse Hessian in the parameters' own units, with those on a bound held there.

    Their rows and columns are NaN, as are those of any that move along a flat direction.
    """
    objective, bound = Objective(likelihood), likelihood.structure.on_bound(values)
    point, inside = objective.point(values), np.flatnonzero(~bound[objective.free])
    hessian = np.array([_row(objective, point, i)[inside] for i in inside.tolist()])
    hessian = hessian.reshape(len(inside), len(inside))
    curved = hessian.diagonal() > 0
    inside, hessian = inside[curved], (hessian + hessian.T)[np.ix_(curved, curved)] / 2
    scale = np.sqrt(hessian.diagonal())
    curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
    flat = curvatures < _FLAT
    root = np.full((len(values), np.count_nonzero(~flat)), math.nan)
    units = objective.slopes(point)[inside] / scale
    units[(axes[:, flat] ** 2).sum(axis=1) > 1e-4] = math.nan
    root[objective.free[inside]] = units[:, None] * axes[:, ~flat] / np.sqrt(curvatures[~flat])
    return root @ root.T if root.size else np.full((len(values), len(values)), math.nan)


def _row(objective: Objective, point: Floats, coordinate: int) -> Floats:
    """Central differences of the exact gradient, in steps that keep the factors stationary.

    A coordinate may have any unit, as a series' does. So a step that is far from a suitable share
    of its standard error is taken again. One on a log scale is never lengthened.
    """
    step, row, length = np.zeros(len(point)), np.zeros(len(point)), 1e-6
    shortest = _SHARES[0] if objective.reach[coordinate] == math.inf else 0.0
    for _ in range(_MOST_STEPS):
        step[coordinate] = length
        (above, rising), (below, falling) = objective(point + step), objective(point - step)
        if not math.isfinite(above + below):
            length, shortest = length / 100, 0.0
            continue
        row = (rising - falling) / (2 * length)
        share = length * math.sqrt(abs(row[coordinate]))
        if not share or shortest < share < _SHARES[1]:
            break
        length *= math.sqrt(math.prod(_SHARES)) / share
    return row
