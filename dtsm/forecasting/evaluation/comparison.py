"""Tests that allow for comparing many models at once. Losses are dates by models."""

import math
from typing import Any

import numpy as np
from scipy import special

from dtsm.forecasting.evaluation.accuracy import diebold_mariano, one_sided
from dtsm.forecasting.evaluation.scores import Sample
from dtsm.support.arrays import Booleans, Floats

REPLICATIONS, SEED = 2000, 0
_BOOTSTRAP: dict[str, Any] = {"bootstrap": "circular", "seed": SEED}
_FEWEST_BLOCKS = 5


def block_length(dates: int, horizon: int) -> int:
    """The bootstrap's block: errors overlap for a horizon, so a block must be longer."""
    return max(2 * horizon, round(dates ** (1 / 3)))


def _testable(losses: Floats, horizon: int) -> bool:
    return len(losses) >= _FEWEST_BLOCKS * block_length(len(losses), horizon)


def _corrected(losses: Floats, horizon: int) -> Floats:
    """Losses whose means are drawn together by a small-sample factor, as in Diebold-Mariano's test.

    A block bootstrap misses the overlap across its joins and the error in the sample mean, and it
    treats a variance from few blocks as known. Uncorrected, a 10% test at horizon 12 rejects a true
    null about twice as often as it should.
    """
    dates, block = len(losses), block_length(len(losses), horizon)
    captured = (1 - block / dates) * (1 - (horizon - 1) / (3 * block))
    factor = (
        math.sqrt(captured) * special.ndtri(0.975) / special.stdtrit(1.5 * dates / block, 0.975)
    )
    gaps = losses.mean(axis=0) - losses.mean()
    corrected: Floats = losses - (1 - factor) * gaps
    return corrected


def confidence_set(losses: Floats, horizon: int, replications: int = REPLICATIONS) -> Floats:
    """Each model's p-value in Hansen, Lunde and Nason's model confidence set."""
    from arch.bootstrap import MCS

    if not _testable(losses, horizon):
        return np.full(losses.shape[1], np.nan)
    distinct, copies = np.unique(losses.round(12), axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return np.ones(losses.shape[1])
    block = block_length(len(losses), horizon)
    test = MCS(_corrected(distinct, horizon), 0.1, replications, block, **_BOOTSTRAP)
    test.compute()
    pvalues: Floats = test.pvalues["Pvalue"].sort_index().to_numpy()
    return pvalues[copies.ravel()]


def superior_ability(losses: Floats, horizon: int, replications: int = REPLICATIONS) -> float:
    """Hansen's consistent p-value for the claim that no model beats the first."""
    from arch.bootstrap import SPA

    competing = losses[:, ~np.isclose(losses, losses[:, :1]).all(axis=0)]
    if not _testable(losses, horizon) or not competing.size:
        return math.nan
    both, block = (
        _corrected(np.column_stack((losses[:, 0], competing)), horizon),
        block_length(len(losses), horizon),
    )
    test = SPA(both[:, 0], both[:, 1:], block, replications, **_BOOTSTRAP)
    test.compute()
    return float(test.pvalues["consistent"])


def beats_benchmark(differences: Floats, horizon: int, dates: int) -> tuple[Floats, Floats]:
    """Diebold and Mariano's statistic for losses less a benchmark's, and its one-sided p-value.

    A poor model's losses persist beyond the overlap, so short horizons get more lags than theirs.
    """
    statistic, pvalue = diebold_mariano(differences, max(horizon, int(dates ** (1 / 3))))
    return statistic, one_sided(-statistic, pvalue)


def compare(sample: Sample) -> dict[str, Floats]:
    """The columns of ``comparison`` but the adjusted p-value, one entry a model."""
    losses = sample.pooled_losses()
    entered: Booleans = ~np.isnan(losses).all(axis=0)
    complete = losses[~np.isnan(losses[:, 0])][:, entered]
    benchmark_first = np.roll(complete, -entered[: sample.benchmark].sum(), axis=1)
    statistic, pvalue = beats_benchmark(
        losses - sample.of_benchmark(losses), sample.horizon, len(complete)
    )
    members = np.full(len(entered), np.nan)
    members[entered] = confidence_set(complete, sample.horizon)
    return {
        "count": np.count_nonzero(~np.isnan(losses), axis=0),
        "rmse_ratio": sample.rmse_ratios(),
        "dm_stat": statistic,
        "win_pvalue": pvalue,
        "mcs_pvalue": members,
        "spa_pvalue": np.full(len(entered), superior_ability(benchmark_first, sample.horizon)),
    }
