"""Seeded paths of a process."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice, repeat

import numpy as np

from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats, symmetric_root
from dtsm.support.memory import check_memory


def states(
    process: Process, horizon: int, paths: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Today's states, then those of each horizon; paths by states.

    Each path scales its shocks' variance by a GARCH factor with mean 1, which its own shocks feed.
    A `bounded_reaction` takes Harvey's (ν + 1) z² / (ν − 2 + z²) for a squared shock z². That has
    the same mean, and keeps one jump from setting off ever larger ones.
    """
    check_memory(5 * 8 * paths * len(process.mean), f"{paths:,} paths")
    state, scale = np.tile(process.mean, (paths, 1)), np.ones(paths)
    if process.cov.any():
        state += rng.standard_normal(state.shape) @ symmetric_root(process.cov)
    yield state
    for step in range(horizon):
        drift, transition, cov, reaction = process.period(step)
        shocks = rng.standard_normal((paths, len(cov))) @ symmetric_root(cov)
        if math.isfinite(degrees := process.degrees_at(step)):
            shocks *= np.sqrt((degrees - 2) / rng.chisquare(degrees, (paths, 1)))
        if reaction:
            main = process.design.mean(axis=0) @ process.impact
            squares = (shocks @ main) ** 2 / max(main @ cov @ main, 1e-300)
            if process.bounded_reaction:
                squares *= (1 + 1 / degrees) / (1 + (squares - 2) / degrees)
            shocks *= np.sqrt(scale)[:, None]
            scale = 1 + process.persistence * (scale - 1) + reaction * scale * (squares - 1)
        state = drift + state @ transition.T + shocks @ process.impact.T
        yield state


def steps(
    process: Process, horizon: int, paths: int, seed: int, quoted: Process | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """Each horizon's quotes and factors, paths by those.

    If another process is `quoted`, the quotes are its own at these states.
    """
    quoted, rng = quoted or process, np.random.default_rng(seed)
    for state in islice(states(process, horizon, paths, rng), 1, None):
        quotes = quoted.intercept + state @ quoted.design.T
        if quoted.noise.any():
            quotes += np.sqrt(quoted.noise) * rng.standard_normal(quotes.shape)
        yield quotes, state[:, : process.factors]


def draw(
    process: Process, horizon: int, paths: int, seed: int, quoted: Process | None = None
) -> tuple[Floats, Floats]:
    """All the `steps`: paths by horizons by quotes, and by factors."""
    series, kept = len(process.design), process.factors
    check_memory(8 * paths * horizon * (series + kept), f"{paths:,} paths of {horizon:,} periods")
    yields, factors = np.empty((paths, horizon, series)), np.empty((paths, horizon, kept))
    for step, drawn in enumerate(steps(process, horizon, paths, seed, quoted)):
        yields[:, step], factors[:, step] = drawn
    return yields, factors


def pairs(process: Process, horizon: int, paths: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
    """The states today, and at each horizon in turn."""
    future = states(process, horizon, paths, np.random.default_rng(seed))
    return zip(repeat(next(future)), future)


def ends(process: Process, horizon: int, paths: int, seed: int) -> tuple[Floats, Floats]:
    """The states today and at the horizon."""
    return deque(pairs(process, horizon, paths, seed), maxlen=1)[0]


def shift(yields: Floats, factors: Floats, sizes: Floats, directions: Floats) -> None:
    """Move paths in place. `directions` are horizons by quotes and factors by the `sizes`."""
    for step, own in enumerate(directions):
        yields[:, step] += sizes @ own[: yields.shape[2]].T
        factors[:, step] += sizes @ own[yields.shape[2] :].T
