"""Seeded paths of a process."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats
from dtsm.support.checks import whole_number
from dtsm.support.memory import check_memory


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Paths in percent. The same fit, arguments and `seed` give the same paths.

    Attributes
    ----------
    yields, factors
        Paths by horizons by maturities, and by factors. A combination has no factors.
    discount_factors
        exp(−∫ r dt) along each path, paths by horizons; under the risk-neutral measure only.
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


def _root(cov: Floats) -> Floats:
    """The symmetric root, which is unique and allows a singular covariance."""
    variances, axes = np.linalg.eigh(cov)
    return (axes * np.sqrt(variances.clip(0))) @ axes.T


def states(
    process: Process, horizon: int, paths: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Today's states, then those of each horizon; paths by states.

    Each path scales its shocks' variance by a GARCH factor with mean 1, which its own shocks feed.
    """
    check_memory(5 * 8 * paths * len(process.mean), f"{paths:,} paths")
    state, scale = np.tile(process.mean, (paths, 1)), np.ones(paths)
    if process.cov.any():
        state += rng.standard_normal(state.shape) @ _root(process.cov)
    yield state
    main = process.design.mean(axis=0) @ process.impact
    for step in range(horizon):
        cov = process.shock_cov(step)
        shocks = rng.standard_normal((paths, len(cov))) @ _root(cov)
        if math.isfinite(process.degrees):
            shocks *= np.sqrt((process.degrees - 2) / rng.chisquare(process.degrees, (paths, 1)))
        if process.reaction:
            squares = (shocks @ main) ** 2 / max(main @ cov @ main, 1e-300)
            shocks *= np.sqrt(scale)[:, None]
            scale = 1 + process.persistence * (scale - 1) + process.reaction * scale * (squares - 1)
        state = process.drift + state @ process.transition.T + shocks @ process.impact.T
        yield state


def draw(process: Process, horizon: int, paths: int, seed: int, kept: int) -> tuple[Floats, Floats]:
    """Quotes, and the first `kept` states; each paths by horizons by those."""
    series, rng = len(process.design), np.random.default_rng(seed)
    check_memory(8 * paths * horizon * (series + kept), f"{paths:,} paths of {horizon:,} periods")
    yields, leading = np.empty((paths, horizon, series)), np.empty((paths, horizon, kept))
    future = states(process, horizon, paths, rng)
    next(future)
    for step, state in enumerate(future):
        quotes = process.intercept + state @ process.design.T
        if process.noise.any():
            quotes += np.sqrt(process.noise) * rng.standard_normal(quotes.shape)
        yields[:, step], leading[:, step] = quotes, state[:, :kept]
    return yields, leading
