"""One test of each model against the random walk, over all markets.

Markets move together, so their forecast errors are not independent evidence. As in Driscoll and
Kraay's covariance, the markets' losses are summed within each period first, and the one series that
results is tested along time. With d̄_m the mean of market m's n_m loss differences d_mt, it is

    u_t = mean of the d̄_m + (n / M) Σ_m (d_mt − d̄_m) / n_m,

for M markets that have n periods between them. So each market counts equally, whatever its span.
"""

from collections.abc import Sequence

import numpy as np

from dtsm.forecasting.evaluation.comparison import beats_walk
from dtsm.forecasting.evaluation.scores import Sample
from dtsm.support.arrays import Floats, Integers, average, zeroed


def joint_differences(differences: Sequence[Floats], periods: Sequence[Integers]) -> Floats:
    """u, as periods by models; NaN where no market is scored.

    Each market's `differences` are origins by models, and its `periods` number those origins.
    """
    first = min(each.min() for each in periods)
    shape = max(each.max() for each in periods) + 1 - first, differences[0].shape[1]
    deviations, scored = np.zeros(shape), np.zeros(shape, dtype=bool)
    means = np.array([average(each) for each in differences])
    for own, mean, rows in zip(differences, means, periods, strict=True):
        known = ~np.isnan(own)
        np.add.at(deviations, rows - first, zeroed(own - mean) / known.sum(axis=0).clip(1))
        np.logical_or.at(scored, rows - first, known)
    markets = np.count_nonzero(~np.isnan(means), axis=0).clip(1)
    return np.where(scored, average(means) + deviations * scored.sum(axis=0) / markets, np.nan)


def compare_across(samples: Sequence[Sample], periods: Sequence[Integers]) -> dict[str, Floats]:
    """The columns of ``across_markets`` but the adjusted p-value, one entry a model."""
    losses = [sample.pooled_losses() for sample in samples]
    joint = joint_differences([each - each[:, :1] for each in losses], periods)
    counts = np.count_nonzero(~np.isnan(joint), axis=0)
    statistic, pvalue = beats_walk(joint, samples[0].horizon, counts.max())
    ratios = np.array([sample.rmse_ratios() for sample in samples])
    return {
        "markets": np.count_nonzero(~np.isnan(ratios), axis=0),
        "count": counts,
        "rmse_ratio": average(ratios),
        "dm_stat": statistic,
        "win_pvalue": pvalue,
    }
