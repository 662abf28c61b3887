"""Moves of the curve in percent, simulated or observed, to add to today's quotes.

A scenario is one move at each of the panel's maturities. For a book that ages it is a path: such a
move from today to each period in turn.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.prediction.predictive.base import Predictive
from dtsm.results.fit import forecaster_of, has_factors
from dtsm.results.simulation import derived_seed
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.memory import check_memory

_BATCH = 15_000_000
"""Numbers in one batch of paths."""


def predictive_of(fit: Any) -> Predictive:
    """The one that the scenarios come from."""
    if not has_factors(fit):
        raise InputError(
            f"A {type(fit).__name__} gives no scenarios of the curve's moves. Give the fit of one "
            "factor model, such as dtsm.recommended_model().fit(panel)."
        )
    predictive: Predictive = forecaster_of(fit).predictive
    return predictive


def simulated_moves(fit: Any, horizon: int, count: int, seed: int) -> Floats:
    """Over `horizon` periods."""
    predictive = predictive_of(fit)
    check_memory(6 * 8 * count * (len(fit.panel.maturities) + 6), f"{count:,} scenarios")
    return predictive.curve_changes(horizon, count, seed)


def simulated_paths(fit: Any, horizon: int, count: int, seed: int) -> Iterator[Floats]:
    """In batches, which do not depend on the book. If one holds them all, they end in the
    `simulated_moves` of that seed."""
    predictive, width = predictive_of(fit), len(fit.panel.maturities)
    size = 1 + _BATCH // ((horizon + 2) * width)
    for batch, first in enumerate(range(0, count, size)):
        own_seed = derived_seed(seed, batch) if batch else seed
        paths = np.empty((min(size, count - first), horizon, width))
        for period, moves in enumerate(predictive.curve_paths(horizon, len(paths), own_seed)):
            paths[:, period] = moves
        yield paths


def observed_moves(before: Floats, after: Floats, years: Floats) -> Floats:
    """Changes from one table of quotes to another, dates by maturities.

    A maturity missing from either takes its neighbours' change; a row with none to take is NaN.
    """
    moves = after - before
    missing = np.isnan(moves)
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        moves[row] = np.interp(years, years[~missing[row]], moves[row, ~missing[row]])
    return moves


def latest_moves(panel: YieldPanel, horizon: int, count: int, paths: bool) -> Floats:
    """Up to `count` that the panel has seen, oldest first. Those of several periods overlap.

    On a path, a date without quotes has those of the date before.
    """
    quotes, years = panel.quotes, panel.maturities
    quoted: Any = ~np.isnan(quotes).all(axis=1)
    starts = np.flatnonzero(quoted[:-horizon] & quoted[horizon:])[-count:]
    standing = np.maximum.accumulate(np.where(quoted, np.arange(len(quotes)), 0))
    periods = range(1 if paths else horizon, horizon + 1)
    each = [observed_moves(quotes[starts], quotes[standing[starts + n]], years) for n in periods]
    moves = np.stack(each, axis=1)
    moves = moves[~np.isnan(moves).any(axis=(1, 2))]
    return moves if paths else moves[:, 0]
