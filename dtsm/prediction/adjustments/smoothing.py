"""Exponential weights along the first axis."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np

from dtsm.support.arrays import Floats, frozen, zeroed

MEMORY_YEARS = 12.0
"""The half-life of a date's weight in the estimation of a part."""

Keep: TypeAlias = float | tuple[float, ...]

_BLOCK, _SMALLEST_POWER = 512, 1e-130
"""Weights are summed in blocks of dates, short enough that dividing by one cannot overflow."""


def retention(half_life: float) -> float:
    """The share of its weight that a date keeps each period, for a half-life in periods."""
    return float(0.5 ** (1 / half_life))


def discounted(series: Floats, keep: Keep) -> Floats:
    """s_t = x_t + keep · s_{t−1}, which is keep^t times the running sum of x_t / keep^t.

    Several of `keep` run along the last axis.
    """
    length = len(powers := _powers(keep))
    decay = np.expand_dims(powers, tuple(range(1, 1 + series.ndim - powers.ndim)))
    blocks: list[Floats] = []
    for start in range(0, max(len(series), 1), length):
        part = series[start : start + length]
        terms = part / decay[: len(part)]
        if blocks:
            terms[0] += blocks[-1][-1]
        blocks.append(terms.cumsum(axis=0) * decay[: len(part)])
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


@lru_cache
def _powers(keep: Keep) -> Floats:
    """keep^t for the dates of a block; with a column for each, if there are several of `keep`."""
    rates, periods = np.maximum(keep, _SMALLEST_POWER), np.arange(1.0, _BLOCK + 1)
    periods = periods[rates.min() ** periods >= _SMALLEST_POWER]
    return frozen(np.power.outer(rates, periods).T)


def recent_mean(series: Floats, keep: Keep) -> Floats:
    """The weighted mean up to each date, passing over NaN; 0 until there is a value."""
    weights = discounted(~np.isnan(series), keep)
    return discounted(zeroed(series), keep) / np.maximum(weights, 1e-300)


def ages(dates: int, keep: float) -> Floats:
    """Each date's weight as seen from the last."""
    return keep ** np.arange(dates - 1.0, -1, -1)


def covariance(shocks: Floats, keep: float) -> Floats:
    """The weighted mean outer product. Each series is scaled for the dates that it misses.

    Ages count from the last date with a shock, so that a long gap leaves the weights something.
    """
    if len(shocks) and np.isnan(shocks[-1]).all():
        shocks = shocks[: len(shocks) - np.isnan(shocks[::-1]).all(axis=1).argmin()]
    weights = ages(len(shocks), keep)
    first = np.searchsorted(weights, 1e-12, side="right")
    shocks, weights = shocks[first:], weights[first:]
    missing, weighted = np.isnan(shocks), shocks * np.sqrt(weights)[:, None]
    weighted[missing] = 0.0
    holed = missing.any(axis=0)
    totals = np.full(shocks.shape[1], weights.sum())
    totals[holed] = weights @ ~missing[:, holed]
    scale = np.sqrt(np.maximum(totals, 1e-12))
    correlations: Floats = weighted.T @ weighted / np.outer(scale, scale)
    return correlations


def carried_forward(series: Floats, keep: float) -> Floats:
    """Each column's last value, times `keep` for each period since; 0 if it has none."""
    since = np.isnan(series[::-1]).argmin(axis=0)
    latest: Floats = zeroed(series[-1 - since, np.arange(series.shape[1])]) * keep**since
    return latest
