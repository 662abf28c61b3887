"""Drifts for integrated factors: Δβ_{t+1} = on_change Δβ_t + on_gap g_t + η.

The gap g is the factors' distance from a shifting endpoint, their exponentially weighted mean.
"""

from typing import NamedTuple

import numpy as np

from dtsm.prediction.smoothing import ages, discounted, kept, recent_mean
from dtsm.support.arrays import Floats

ENDPOINT_YEARS = 2.0
"""The half-life of the mean that serves as the endpoint."""

MEMORY_YEARS = 12.0
"""The half-life of a date's weight in estimation."""

_VARIANCE_YEARS = 0.55
_SHRINKAGES = np.array([10.0, 30.0, 100.0, 300.0])
"""Months of data that the random walk counts for."""


class Trend(NamedTuple):
    """Two k by k matrices, and the shrinkage that the window chose."""

    on_change: Floats
    on_gap: Floats
    shrinkage: float = 0.0


def gaps(changes: Floats, step: float) -> Floats:
    """g_t = a (g_{t−1} + Δβ_t), from the changes into each date."""
    keep = kept(ENDPOINT_YEARS / step)
    return keep * discounted(np.nan_to_num(changes), keep)


def shifting_endpoint(changes: Floats, step: float, correlated: bool) -> Trend:
    """Reversion to the endpoint, by least squares: of each factor alone, or of all together."""
    known = ~np.isnan(changes[1:, 0])
    gap, following, k = gaps(changes, step)[:-1][known], changes[1:][known], changes.shape[1]
    if correlated:
        return Trend(np.zeros((k, k)), np.linalg.lstsq(gap, following)[0].T)
    pull = (gap * following).sum(axis=0) / np.maximum((gap**2).sum(axis=0), 1e-300)
    return Trend(np.zeros((k, k)), np.diag(pull.clip(-1, 0)))


def shrunk_changes(changes: Floats, step: float, design: Floats, short_slope: Floats) -> Trend:
    """A VAR in changes, shrunk toward the random walk.

    Each fitted yield's change is regressed on its own last change, and on the gap in the curve's
    slope at maturity zero, `short_slope`′g: how much more than usual forward rates promise. Dates
    are weighted by inverse recent variance and by age. The ridge penalties are averaged by their
    marginal likelihood, and the results are projected back on the factors.
    """
    moves = changes @ design.T
    variances = recent_mean(moves**2, kept(_VARIANCE_YEARS / step))
    first_year = min(round(1 / step), len(moves) - 1)
    variances[:first_year] = variances[first_year]
    memory = ages(len(moves) - 1, kept(MEMORY_YEARS / step))[:, None] * ~np.isnan(moves[1:])
    weights, moves = memory / (variances[:-1] + 1e-3 * step), np.nan_to_num(moves)
    promise = np.broadcast_to((gaps(changes, step) @ short_slope)[:, None], moves.shape)
    columns = np.stack((moves[:-1], promise[:-1], moves[1:])).transpose(2, 0, 1)
    moments = (columns * weights.T[:, None]) @ columns.mT + 1e-12 * np.eye(3)
    squares, crosses, dates = moments[:, :2, :2], moments[:, :2, 2:], memory[:, 0].sum()
    # A slow predictor explains less of a shorter period, so it needs more periods as evidence.
    unit = squares.diagonal(axis1=1, axis2=2) / dates * [1, 1 / (12 * step)]
    penalties = _SHRINKAGES[:, None, None] * unit
    precision = squares + penalties[..., None] * np.eye(2)
    slopes = np.linalg.solve(precision, crosses)
    left = moments[:, 2, 2] - (slopes * crosses).sum(axis=(2, 3))
    complexity = np.linalg.slogdet(precision)[1] - np.log(penalties).sum(axis=2)
    evidence = -0.5 * (complexity + dates * np.log(left)).mean(axis=1)
    shares = np.exp(evidence - evidence.max())
    shares /= shares.sum()
    own, promised = np.tensordot(shares, slopes[..., 0], 1).T
    to_factors = np.linalg.pinv(design)
    on_change = to_factors @ (own.clip(-0.9, 0.9)[:, None] * design)
    on_gap = np.outer(to_factors @ promised, short_slope)
    fading = 1 - kept(ENDPOINT_YEARS / step)  # a gap must not feed itself faster than this
    on_gap *= fading / max(on_gap.trace(), fading)
    return Trend(on_change, on_gap, float(shares @ _SHRINKAGES))
