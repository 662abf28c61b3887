"""Tests of equal accuracy. Series run down the first axis, and NaN marks a date left out."""

import numpy as np
from scipy import special

from dtsm.support.arrays import Floats, average


def diebold_mariano(differences: Floats, horizon: int) -> tuple[Floats, Floats]:
    """The statistic for a mean loss difference of zero, and its two-sided p-value.

    The variance sums the autocovariances up to lag h − 1, with Bartlett's weights where the plain
    sum is not positive. The statistic has Harvey, Leybourne and Newbold's correction, and is
    referred to Student's t with n − 1 degrees of freedom. With n ≤ 2h there is no test.
    """
    n = np.count_nonzero(~np.isnan(differences), axis=0)
    mean = average(differences)
    centred = np.nan_to_num(differences - mean)
    plain = bartlett = (centred**2).sum(axis=0)
    for lag in range(1, min(horizon, len(centred))):
        both_ways = 2 * (centred[lag:] * centred[:-lag]).sum(axis=0)
        plain, bartlett = plain + both_ways, bartlett + (1 - lag / horizon) * both_ways
    total = np.where(plain > 0, plain, bartlett)
    with np.errstate(invalid="ignore", divide="ignore"):
        statistic = mean * np.sqrt((n - horizon) * (n - horizon + 1.0) / total)
    statistic = np.where((n > 2 * horizon) & (total > 0), statistic, np.nan)
    return statistic, 2 * special.stdtr(n - 1, -np.abs(statistic))


def clark_west(nested: Floats, larger: Floats, horizon: int) -> tuple[Floats, Floats]:
    """Whether a larger model improves on one nested in it, from their errors; one-sided.

    The loss difference e₁² − e₂² + (f₁ − f₂)² = 2 e₁ (e₁ − e₂) gives back the noise of estimating
    the larger model. A positive statistic favours that model.
    """
    statistic, pvalue = diebold_mariano(2 * nested * (nested - larger), horizon)
    return statistic, one_sided(statistic, pvalue)


def one_sided(statistic: Floats, two_sided: Floats) -> Floats:
    """The p-value against a positive mean."""
    return np.where(statistic > 0, two_sided / 2, 1 - two_sided / 2)


def holm(pvalues: Floats) -> Floats:
    """P-values adjusted so that the chance of any false rejection is at most the level."""
    order = np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)
