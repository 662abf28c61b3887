"""Exponential weights along the first axis."""

import numpy as np

from dtsm.support.arrays import Floats, zeroed

MEMORY_YEARS = 12.0
"""The half-life of a date's weight in the estimation of a part."""


def retention(half_life: float) -> float:
    """The share of its weight that a date keeps each period, for a half-life in periods."""
    return 0.5 ** (1 / half_life)


def discounted(series: Floats, keep: float) -> Floats:
    """s_t = x_t + keep · s_{t−1}."""
    from scipy.signal import lfilter

    return lfilter([1.0], [1.0, -keep], series, axis=0)


def recent_mean(series: Floats, keep: float) -> Floats:
    """The weighted mean up to each date, passing over NaN; 0 until there is a value."""
    known = ~np.isnan(series)
    weights = discounted(known.astype(float), keep)
    return discounted(zeroed(series), keep) / np.maximum(weights, 1e-300)


def ages(dates: int, keep: float) -> Floats:
    """Each date's weight as seen from the last."""
    return keep ** np.arange(dates - 1.0, -1, -1)


def covariance(shocks: Floats, keep: float) -> Floats:
    """The weighted mean outer product. Each series is scaled for the dates that it misses."""
    weights = ages(len(shocks), keep)
    first = np.searchsorted(weights, 1e-12, side="right")
    shocks, weights = shocks[first:], weights[first:]
    missing, weighted = np.isnan(shocks), shocks * np.sqrt(weights)[:, None]
    weighted[missing] = 0.0
    holed = missing.any(axis=0)
    totals = np.full(shocks.shape[1], weights.sum())
    totals[holed] = weights @ ~missing[:, holed]
    scale = np.sqrt(np.maximum(totals, 1e-12))
    return weighted.T @ weighted / np.outer(scale, scale)


def carried_forward(series: Floats, keep: float) -> Floats:
    """Each column's last value, times `keep` for each period since; 0 if it has none."""
    since = np.isnan(series[::-1]).argmin(axis=0)
    return zeroed(series[-1 - since, np.arange(series.shape[1])]) * keep**since
