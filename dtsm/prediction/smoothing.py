"""Exponential weights along the first axis."""

from typing import Any

import numpy as np

from dtsm.support.arrays import Floats


def kept(half_life: float) -> float:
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
    return discounted(np.where(known, series, 0), keep) / np.maximum(weights, 1e-300)


def ages(dates: int, keep: float) -> Floats:
    """Each date's weight as seen from the last."""
    return keep ** np.arange(dates - 1.0, -1, -1)


def carried_forward(series: Floats, keep: float = 1.0) -> Floats:
    """Gaps filled with the last value, times `keep` for each period since; 0 before the first."""
    missing = np.isnan(series)
    if not missing.any():
        return series
    rows = np.arange(len(series))[:, None]
    last = np.maximum.accumulate(np.where(missing, 0, rows), axis=0)
    return np.nan_to_num(np.take_along_axis(series, last, axis=0)) * keep ** (rows - last)


def bridged(quotes: Floats, years: Floats) -> Floats:
    """Missing quotes moved on from the date before as their quoted neighbours moved.

    A maturity stays NaN until its first quote, and so does a date without any.
    """
    filled, missing = np.array(quotes), np.isnan(quotes)
    rows = np.flatnonzero(~missing.all(axis=1))
    holes: Any = (missing & np.logical_or.accumulate(~missing))[rows].any(axis=1)
    for before, row in zip(rows[:-1][holes[1:]], rows[holes], strict=True):
        moves = quotes[row] - filled[before]
        known = ~np.isnan(moves)
        guess = np.interp(years, years[known], moves[known]) if known.any() else 0.0
        filled[row] = np.where(missing[row], filled[before] + guess, quotes[row])
    return filled
