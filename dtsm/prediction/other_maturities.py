"""A process that also gives yields at maturities that the panel does not have."""

from dataclasses import replace

import numpy as np

from dtsm.prediction.process import Process
from dtsm.support.arrays import Booleans, Floats


def interpolation(years: Floats, quoted: Booleans, wider: Floats) -> Floats:
    """Weights, `wider` by `years`, on the quoted neighbours of each new maturity.

    They are linear in maturity and flat beyond the ends. A maturity among `years` stays itself.
    """
    weights = np.zeros((len(wider), len(years)))
    for column, unit in zip(np.flatnonzero(quoted), np.eye(quoted.sum()), strict=True):
        weights[:, column] = np.interp(wider, years[quoted], unit)
    weights[wider.searchsorted(years)] = np.eye(len(years))
    return weights


def widened(process: Process, loadings: Floats, intercept: Floats, weights: Floats) -> Process:
    """The yields at the wider maturities have these `loadings` on the factors.

    What the model does not explain comes from the neighbours: pricing errors, noise and a floor.
    """
    design, floor = weights @ process.design, process.floor
    design[:, : process.factors] = loadings
    return replace(
        process,
        design=design,
        intercept=intercept,
        noise=weights @ process.noise,
        floor=floor and floor._replace(levels=weights @ floor.levels),
    )
