"""Least squares across maturities and along time."""

from typing import Any, NamedTuple

import numpy as np

from dtsm.kalman.system import Observations
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError


def cross_sections(data: Observations, design: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Each date's least-squares factors, and their covariance under the `noise` variances.

    Dates with fewer quotes than factors get NaN.
    """
    dates, k = data.values.shape[1], design.shape[1]
    factors, covs = np.full((dates, k), np.nan), np.full((dates, k, k), np.nan)
    inverses: dict[bytes, Floats] = {}
    for start, stop in zip(data.runs[:-1], data.runs[1:], strict=True):
        quoted = ~np.isnan(data.values[:, start])
        if quoted.sum() >= k:
            if (pattern := quoted.tobytes()) not in inverses:
                inverses[pattern] = np.linalg.pinv(design[quoted])
            inverse = inverses[pattern]
            factors[start:stop] = (inverse @ data.values[quoted, start:stop]).T
            covs[start:stop] = inverse * noise[quoted] @ inverse.T
    return factors, covs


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


class Regression(NamedTuple):
    """β_{t+h} = intercept + transition β_t + an error with covariance `cov`."""

    intercept: Floats
    transition: Floats
    cov: Floats


def pairs_apart(factors: Floats, lag: int) -> tuple[Floats, Floats]:
    """The earlier and the later of all dates `lag` periods apart that both have factors."""
    known = ~np.isnan(factors[:, 0])
    both = known[:-lag] & known[lag:]
    return factors[:-lag][both], factors[lag:][both]


def regress(factors: Floats, lag: int, correlated: bool, walks: int = 0) -> Regression:
    """Regress each factor on its own value `lag` periods before, or on all factors' values.

    The first `walks` factors are random walks, and play no part in the others' equations.
    """
    k, (earlier, later) = factors.shape[1], pairs_apart(factors, lag)
    pairs, terms = len(later), (walks < k) * (1 + (k - walks if correlated else 1))
    if pairs < (fewest := max(2 * terms, k)):
        raise InputError(
            f"Too few dates: the regression at horizon {lag} needs {fewest} pairs of dates "
            f"with at least {k} quotes each; got {pairs}."
        )
    earlier = np.column_stack((np.ones(pairs), earlier))
    squares, crosses = earlier.T @ earlier, earlier.T @ later
    used = np.ones((k, k + 1), dtype=bool)  # each equation's regressors
    used[:, 1:] = correlated | np.eye(k, dtype=bool)
    used[:walks] = used[:, 1 : 1 + walks] = False
    cells = used[:, :, None] & used[:, None, :]
    inverses = np.linalg.pinv(squares * cells, hermitian=True) * cells
    slopes = np.einsum("iab,bi->ia", inverses, crosses)
    slopes[:walks, 1:] = np.eye(k)[:walks]
    errors = later - earlier @ slopes.T
    cov = errors.T @ errors / (pairs - terms)
    cov = cov if correlated else np.diag(cov.diagonal())
    return Regression(slopes[:, 0], slopes[:, 1:], cov)
