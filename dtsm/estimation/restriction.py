"""From an unrestricted maximum to one at which a user holds some parameters.

Held values put straight into a start may leave the factors non-stationary, or the search
far from any good maximum. So they are approached in steps, and the other parameters follow.
"""

from dtsm.components.structure import Structure
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.objective import Objective
from dtsm.estimation.optimiser import Descent
from dtsm.support.arrays import Floats

_MOST_STEPS, _SHORTEST_STEP = 400, 1e-6


def released(likelihood: Likelihood) -> Likelihood | None:
    """Without what a user holds of the dynamics and the noise; None if that is nothing."""
    structure, held = likelihood.structure, likelihood.structure.held_values
    own = [*structure.dynamics.parameters, *structure.noise.parameters]
    bounds = {e.name: (e.lower, e.upper) for e in own if e.name in held and not e.fixed}
    return _under(likelihood, structure.bounded(bounds)) if bounds else None


def approached(likelihood: Likelihood, values: Floats, barrier_weight: float) -> Floats:
    """A start with the held values, reached from `values`. It is invalid if they cannot be."""
    structure, held = likelihood.structure, likelihood.structure.held
    names, share = list(structure.held_values), 1.0
    for _ in range(_MOST_STEPS):
        if share < _SHORTEST_STEP or not structure.obstacle(structure.hold(values.copy())):
            break
        between = values[held] + share * (structure.lower[held] - values[held])
        nearer = structure.holding(dict(zip(names, between.tolist(), strict=True)))
        if nearer.obstacle(nearer.hold(values.copy())):
            share /= 2
            continue
        objective = Objective(_under(likelihood, nearer), barrier_weight)
        descent = Descent(objective, objective.point(values))
        descent.advance(12, 1e-2)
        values, share = objective.values(descent.point), min(2 * share, 1.0)
    return structure.hold(values)


def _under(likelihood: Likelihood, structure: Structure) -> Likelihood:
    return Likelihood(structure, likelihood.data, likelihood.years, likelihood.covariates)
