"""Parameters drawn from their estimates' normal distribution, cut off at the constraints."""

import numpy as np

from dtsm.estimation.estimator import Estimate
from dtsm.kalman.kernels.blocks import TRANSITION
from dtsm.support.arrays import Floats, Integers, symmetric_root
from dtsm.support.errors import EstimationError, InputError

_MOST_TRIES = 3000
"""For each draw that is kept."""


def draw_values(estimate: Estimate, count: int, seed: int) -> Floats:
    """One draw a row. A parameter without a standard error stays at its estimate.

    A draw is within the bounds and, if the estimate is, stationary and free of aliases.
    """
    structure, centre = estimate.structure, estimate.values
    varied = np.flatnonzero(estimate.covariance.diagonal() > 0)
    if not len(varied):
        raise InputError(
            "No parameter of this fit has a standard error, so there are none to draw. They "
            "must come from a fit that converged, and not from filter."
        )
    cov = estimate.covariance[np.ix_(varied, varied)]
    errors = np.sqrt(cov.diagonal())
    root = symmetric_root(cov / np.outer(errors, errors)) * errors
    positive = np.array([each.scale == "log" for each in structure.parameters])
    lower = np.where(positive, structure.lower.clip(1e-12), structure.lower)
    within_one = np.array([each.scale == "artanh" for each in structure.parameters])
    lower = np.where(within_one, lower.clip(-1), lower)
    upper = np.where(within_one, structure.upper.clip(max=1), structure.upper)
    sound = not structure.obstacle(centre)  # least squares need not be
    lower = np.where(lower <= centre, lower, -np.inf)
    upper = np.where(centre <= upper, upper, np.inf)
    rng, kept = np.random.default_rng([seed, 2]), list[Floats]()
    while len(kept) < count:
        for _ in range(_MOST_TRIES):
            values = centre.copy()
            values[varied] += rng.standard_normal(len(varied)) @ root
            inside = (lower <= values).all() and (values <= upper).all()
            if inside and not (sound and structure.obstacle(values)):
                kept.append(_with_linear_intercept(estimate, values, varied))
                break
        else:
            raise EstimationError(
                "Almost no draw of the parameters meets the constraints, so their estimates are "
                "far from normal. Use a longer sample, or a smaller model."
            )
    return np.array(kept)


def _with_linear_intercept(estimate: Estimate, values: Floats, varied: Integers) -> Floats:
    """Adjust the means, so that it is the intercept (I − A) μ whose error is normal.

    Near a unit root the data fix that well and μ hardly at all. A far μ beside a quick reversion
    would give a drift that they rule out.
    """
    structure, dynamics = estimate.structure, estimate.structure.dynamics
    reverting = np.arange(dynamics.walks, len(dynamics.states))
    means = structure.dynamics_part.start + reverting
    if dynamics.layout and len(means) and np.isin(means, varied).all():
        own, unit = np.ix_(reverting, reverting), np.eye(len(means))
        error = (unit - estimate.system.transition[own]) @ (values - estimate.values)[means]
        pull = unit - structure.state_block(values)[TRANSITION][own]
        values[means] = estimate.values[means] + np.linalg.solve(pull, error)
    return values
