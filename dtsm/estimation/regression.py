"""Least squares across maturities and along time."""

from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dtsm.kalman.kernels.blocks import Observations, lay_out
from dtsm.support.arrays import Booleans, Floats, frozen
from dtsm.support.errors import InputError


class CrossSections:
    """Each date's least squares. Dates with fewer quotes than factors get NaN."""

    def __init__(self, data: Observations, design: Floats) -> None:
        self._values, self._k = data.values, design.shape[1]
        self._runs: list[tuple[slice, Booleans, Floats]] = []
        inverses: dict[bytes, Floats] = {}
        for start, stop in pairwise(data.runs.tolist()):
            quoted = ~np.isnan(self._values[:, start])
            if np.count_nonzero(quoted) >= self._k:
                if (pattern := quoted.tobytes()) not in inverses:
                    inverses[pattern] = pseudo_inverse(design[quoted])
                self._runs.append((slice(start, stop), quoted, inverses[pattern]))

    def factors(self) -> Floats:
        factors = np.full((self._values.shape[1], self._k), np.nan)
        for dates, quoted, inverse in self._runs:
            factors[dates] = (inverse @ self._values[quoted, dates]).T
        return factors

    def covs(self, noise: Floats) -> Floats:
        """Of the factors, under the `noise` variances."""
        covs = np.full((self._values.shape[1], self._k, self._k), np.nan)
        for dates, quoted, inverse in self._runs:
            covs[dates] = inverse * noise[quoted] @ inverse.T
        return covs


def pseudo_inverse(design: Floats) -> Floats:
    """Remembered, since the steps of a fit and the refits of a backtest share their designs."""
    return _pseudo_inverse(design.tobytes(), design.shape)


@lru_cache
def _pseudo_inverse(entries: bytes, shape: tuple[int, ...]) -> Floats:
    return frozen(np.linalg.pinv(np.frombuffer(entries).reshape(shape)))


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


def bridged_factors(
    data: Observations, years: Floats, design: Floats
) -> tuple[Floats, Floats, Booleans]:
    """Each date's least squares, the quotes behind them, and the dates that are breaks.

    Least squares jumps when a quote comes or goes, which a later stage would take for news. So gaps
    are bridged first, and the date on which a maturity enters counts as a break.
    """
    quotes = data.values.T
    breaks = np.zeros(len(quotes), dtype=bool)
    if len(data.runs) > 2:
        quotes = bridged(quotes, years)
        data, breaks = lay_out(quotes), np.diff(np.isnan(quotes).sum(axis=1), prepend=-1) != 0
    return CrossSections(data, design).factors(), quotes, breaks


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
    earlier, slopes = np.column_stack((np.ones(pairs), earlier)), np.eye(k, k + 1, 1)
    if walks < k:
        squares, crosses = earlier.T @ earlier, earlier.T @ later[:, walks:]
        used = np.ones((k - walks, k + 1), dtype=bool)  # each equation's regressors
        used[:, 1:] = correlated | np.eye(k, dtype=bool)[walks:]
        used[:, 1 : 1 + walks] = False
        cells = used[:, :, None] & used[:, None, :]
        inverses = np.linalg.pinv(squares * cells, hermitian=True) * cells
        slopes[walks:] = np.einsum("iab,bi->ia", inverses, crosses)
    errors = later - earlier @ slopes.T
    cov = errors.T @ errors / (pairs - terms)
    cov = cov if correlated else np.diag(cov.diagonal())
    return Regression(slopes[:, 0], slopes[:, 1:], cov)
