"""Stand-ins for the dates of long runs, which make the collapse's residual cheap.

The sum of ‖w − U u‖² over a run depends on its dates only through their number, mean and
covariance. N + 1 made-up dates can have the same mean and covariance. They come from a QR
factorisation, which keeps the small directions that a covariance matrix would lose to rounding.
"""

from typing import NamedTuple

import numpy as np

from dtsm.kalman.kernels.blocks import STRIP, Observations
from dtsm.support.arrays import Floats, Integers, zeroed

_WORTHWHILE = 3
"""How many times as many dates as stand-ins a run must have."""


class Digest(NamedTuple):
    """Laid out like `Observations`: each run has its own dates, or stand-ins for them."""

    padded: Floats
    runs: Integers


def digest(data: Observations) -> Digest:
    """Replace long runs. That costs some twenty passes of the filter, and saves a third of each."""
    lengths = np.diff(data.runs)
    count = len(data.values) + 1
    long = np.flatnonzero(lengths >= _WORTHWHILE * count)
    if not len(long):
        return Digest(*data)
    pieces = []
    done = 0
    for start, stop in zip(data.runs[long], data.runs[long + 1], strict=True):
        pieces += [data.values[:, done:start], _stand_ins(zeroed(data.values[:, start:stop]))]
        done = stop
    lengths[long] = count
    padded = np.concatenate((*pieces, data.values[:, done:], data.padded[:, -STRIP:]), axis=1)
    return Digest(np.ascontiguousarray(padded), np.concatenate(([0], lengths.cumsum())))


def _stand_ins(values: Floats) -> Floats:
    """With R′R for the covariance, give R′ times a regular simplex with mean 0 and covariance I."""
    series, dates = values.shape
    mean = values.mean(axis=1, keepdims=True)
    root = np.linalg.qr((values - mean).T, mode="r") / np.sqrt(dates)
    far = np.sqrt(series + 1)
    simplex = np.column_stack((far * np.eye(series) - (far - 1) / series, -np.ones(series)))
    stand_ins: Floats = mean + root.T @ simplex
    return stand_ins
