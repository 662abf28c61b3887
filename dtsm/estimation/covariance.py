"""The covariance of maximum-likelihood estimates, from the observed information."""

import math

import numpy as np

from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.objective import Objective
from dtsm.kalman.by_date import loglike_by_date
from dtsm.support.arrays import Booleans, Floats

_FLAT = 1e-9
"""A curvature below this, with each coordinate's own scaled to 1, is within differencing error."""

_SHARES, _MOST_STEPS = (1e-8, 1e-2), 8
"""Of a standard error. A shorter step is lost in rounding, and a longer one in the curvature."""


def inverse_information(likelihood: Likelihood, values: Floats) -> Floats:
    """The inverse Hessian in the parameters' own units, with those on a bound held there.

    Their rows and columns are NaN, as are those of any that move along a flat direction.
    """
    root, _, identified = _inverse_root(likelihood, values)
    return np.where(identified & identified[:, None], root @ root.T, math.nan)


def influence(likelihood: Likelihood, values: Floats) -> Floats:
    """Each date's score, from central differences, times the inverse Hessian."""
    root, scales, identified = _inverse_root(likelihood, values)
    scores, workspace = np.zeros((likelihood.dates, len(values))), likelihood.workspace()
    for i in np.flatnonzero(scales):
        step = 1e-3 * scales[i] * np.eye(len(values))[i]
        for _ in range(_MOST_STEPS):
            if all(math.isfinite(workspace.at(values + each).loglike()) for each in (step, -step)):
                break
            step /= 10
        above, below = (
            loglike_by_date(likelihood.filter_at(values + each), likelihood.data)
            for each in (step, -step)
        )
        scores[:, i] = (above - below) / (2 * step[i])
    return np.where(identified, scores @ root @ root.T, math.nan)


def _inverse_root(likelihood: Likelihood, values: Floats) -> tuple[Floats, Floats, Booleans]:
    """A root of the Hessian's pseudo-inverse; each parameter's standard error if the others were
    known, or 0 where it is held; and which parameters are identified."""
    objective, bound = Objective(likelihood), likelihood.structure.on_bound(values)
    point, inside = objective.point(values), np.flatnonzero(~bound[objective.free])
    hessian = np.array([_row(objective, point, i)[inside] for i in inside.tolist()])
    hessian = hessian.reshape(len(inside), len(inside))
    curved = hessian.diagonal() > 0
    inside, hessian = inside[curved], (hessian + hessian.T)[np.ix_(curved, curved)] / 2
    scale = np.sqrt(hessian.diagonal())
    curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
    flat, moving = curvatures < _FLAT, objective.free[inside]
    root, units = np.zeros((len(values), np.count_nonzero(~flat))), np.zeros(len(values))
    units[moving] = objective.slopes(point)[inside] / scale
    root[moving] = units[moving, None] * axes[:, ~flat] / np.sqrt(curvatures[~flat])
    identified = np.zeros(len(values), dtype=bool)
    identified[moving] = (axes[:, flat] ** 2).sum(axis=1) <= 1e-4
    return root, units, identified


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
