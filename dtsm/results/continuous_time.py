"""A VAR's estimates as those of the Ornstein-Uhlenbeck process that has the same distribution."""

import numpy as np

from dtsm.components.dynamics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from dtsm.components.structure import Structure
from dtsm.support.arrays import Floats, zeroed
from dtsm.support.errors import InputError

UNITS = "Reversion is per year, and volatility in percent per root year."


def in_continuous_time(
    structure: Structure, values: Floats, cov: Floats
) -> tuple[list[str], Floats, Floats]:
    """The names, values and standard errors of the same model with AFNS's dynamics.

    The errors come by the delta method, with any parameter that has none held.
    """
    dynamics, own = structure.dynamics, structure.dynamics_part
    errors = np.sqrt(cov.diagonal())
    if (layout := dynamics.layout) is None:
        raise InputError(f"{type(dynamics).__name__} has no form in continuous time.")
    if layout.continuous:
        return structure.names, values, errors
    twin = OrnsteinUhlenbeck(layout.correlated, dynamics.walks)
    twin = twin.in_context(factors=dynamics.states, panel=dynamics.panel)

    def converted(discrete: Floats) -> Floats:
        return layout.joined(*dynamics.diffusion(discrete))

    names, result, discrete = list(structure.names), values.copy(), values[own]
    names[own] = [each.name for each in twin.parameters]
    result[own] = converted(discrete)
    lengths = 1e-4 * zeroed(errors[own])
    slopes = np.column_stack(
        [
            (converted(discrete + move) - converted(discrete - move)) / (2 * length or 1)
            for length, move in zip(lengths, np.diag(lengths), strict=True)
        ]
    )
    spread = np.sqrt((slopes @ zeroed(cov[own, own]) @ slopes.T).diagonal().clip(0))
    unknown = np.isnan(errors[own]) & (structure.lower < structure.upper)[own]
    errors[own] = np.where(unknown | (spread < 1e-7), np.nan, spread)
    return names, result, errors
