"""Simulated paths, as users get them."""

from dataclasses import dataclass

import numpy as np

from dtsm.support.arrays import Floats
from dtsm.support.checks import whole_number


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Paths in percent. The same fit, arguments and `seed` give the same paths.

    Attributes
    ----------
    yields, factors
        Paths by horizons by maturities, and by factors. A combination has no factors.
    discount_factors
        exp(−∫ r dt) along each path, paths by horizons; under the risk-neutral measure only.
    maturities, seed
        The years along the last axis of the yields, and the seed that was used.

    Examples
    --------
    >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
    >>> fit.simulate(12, 1000, seed=1).yields.shape
    (1000, 12, 10)
    """

    yields: Floats
    factors: Floats | None
    discount_factors: Floats | None
    maturities: Floats
    seed: int

    def __repr__(self) -> str:
        return "<Simulation: {:,} paths by {} horizons by {} maturities; seed {}>".format(
            *self.yields.shape, self.seed
        )


def checked_seed(seed: int | None) -> int:
    """`seed`, or a fresh one that can be recorded."""
    return (
        int(np.random.default_rng().integers(2**63))
        if seed is None
        else whole_number("seed", seed, 0)
    )


def derived_seed(seed: int, key: int) -> int:
    """One for a part of the work, such as a date or a batch, that depends on nothing else."""
    return int(np.random.default_rng([seed, key]).integers(2**63))
