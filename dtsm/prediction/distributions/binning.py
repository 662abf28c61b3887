"""A weighted sample as a mixture of normals, which a backtest can store and score exactly.

Each point is shared among three neighbouring bins by a quadratic B-spline, and each bin becomes a
normal with its own mean and variance. So the mixture has the sample's mean and variance, and a
smooth density. Bins are narrower where a floor makes the points crowd.
"""

import math

import numpy as np

from dtsm.support.arrays import Floats

COMPONENTS = 24


def binned(points: Floats, weights: Floats, noise: Floats, floor: float) -> Floats:
    """Weights, means and standard deviations, each components by series; the heaviest first.

    `points` are points by series, to which normal errors with the variances `noise` are added.
    """
    series, mean = points.shape[1], weights @ points
    centred = points - mean
    places = 3 * np.arcsinh(centred / (3 * np.sqrt(weights @ centred**2) + 1e-12))
    if math.isfinite(floor):
        heights = points - np.minimum(points.min(axis=0), floor)
        places += 0.8 * np.log(heights + 2 * np.sqrt(noise) + 1e-3)
    places -= places.min(axis=0)
    places *= (COMPONENTS - 2 - 1e-9) / (places.max(axis=0) + 1e-9)
    first = places.astype(int)
    within, cells = places - first, (first * series + np.arange(series)).ravel()
    sums = np.zeros((3, COMPONENTS * series))
    for offset, share in enumerate(
        ((1 - within) ** 2 / 2, 0.5 + within - within**2, within**2 / 2)
    ):
        terms = share * weights[:, None]
        for moment in sums:
            moment += np.bincount(cells + offset * series, terms.ravel(), len(moment))
            terms *= centred
    masses, firsts, seconds = sums.reshape(3, COMPONENTS, series)
    shifts, squares = firsts / np.maximum(masses, 1e-300), seconds / np.maximum(masses, 1e-300)
    mixture = np.array([masses, mean + shifts, np.sqrt((squares - shifts**2).clip(0) + noise)])
    return np.take_along_axis(mixture, np.argsort(-masses, axis=0, kind="stable")[None], axis=1)
