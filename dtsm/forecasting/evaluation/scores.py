"""From forecasts and outcomes to tables of scores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dtsm.forecasting.evaluation.accuracy import clark_west, diebold_mariano
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.support.arrays import Floats, average, where_both


class Sample(NamedTuple):
    """One horizon's forecasts, by model, and outcomes; the first model is the walk.

    Those are origins by maturities, and `errors` are origins by models by maturities: forecasts
    less outcomes in percent, and NaN where a date is not scored. The others are measured against
    the model at the position `benchmark`.
    """

    horizon: int
    forecasts: list[Mixture]
    actual: Floats
    errors: Floats
    benchmark: int = 0

    def of_benchmark(self, measures: Floats) -> Floats:
        """From origins by models, in a shape to compare with all of those."""
        return measures[:, [self.benchmark]]

    def each(self, measure: Callable[[Mixture, Floats], Floats]) -> Floats:
        """A measure of every forecast against its outcome, in the shape of `errors`."""
        return np.stack([measure(each, self.actual) for each in self.forecasts], axis=1)

    def pit(self) -> Floats:
        """The forecast probability of an outcome at most the actual one."""
        return self.each(Mixture.cdf)

    def rmse_ratios(self) -> Floats:
        """Each model's RMSE over the benchmark's, averaged across maturities."""
        rmse = np.sqrt(average(self.errors**2))
        return average((rmse / np.where(rmse[self.benchmark] > 0, rmse[self.benchmark], np.nan)).T)

    def pooled_losses(self) -> Floats:
        """Origins by models: squared errors over the walk's mean, averaged across maturities.

        The walk sets the scale whatever the benchmark, so that two models' test is the same from
        either side.
        """
        squares = self.errors**2
        yardstick = average(squares[:, 0])
        return average((squares / np.where(yardstick > 0, yardstick, np.nan)).transpose(2, 0, 1))


def _coverage(pit: Floats, level: float) -> Floats:
    return average(np.where(np.isnan(pit), np.nan, np.abs(2 * pit - 1) <= level))


def score(sample: Sample) -> dict[str, Floats]:
    """The columns of ``scores``, each models by maturities."""
    horizon, errors = sample.horizon, sample.errors
    rmse, ranked = np.sqrt(average(errors**2)), sample.each(Mixture.crps)
    statistic, pvalue = diebold_mariano(errors**2 - sample.of_benchmark(errors) ** 2, horizon)
    # A ratio takes the dates on which both have a distribution.
    own, benchmarks = where_both(ranked, sample.of_benchmark(ranked))
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "count": np.count_nonzero(~np.isnan(errors), axis=0),
            "bias_bp": 100 * average(errors),
            "mae_bp": 100 * average(np.abs(errors)),
            "rmse_bp": 100 * rmse,
            "rmse_ratio": rmse / rmse[sample.benchmark],
            "crps_bp": 100 * average(ranked),
            "crps_ratio": average(own) / average(benchmarks),
            "coverage_90": _coverage(sample.pit(), 0.9),
            "dm_stat": statistic,
            "dm_pvalue": pvalue,
        }


def diagnose(sample: Sample) -> dict[str, Floats]:
    """The columns of ``diagnostics``, each models by maturities."""
    horizon, errors = sample.horizon, sample.errors
    statistic, pvalue = clark_west(sample.of_benchmark(errors), errors, horizon)
    logs, pit = sample.each(Mixture.log_density), sample.pit()
    return {
        "cw_stat": statistic,
        "cw_pvalue": pvalue,
        "log_score": average(logs),
        "log_score_gain": average(logs - sample.of_benchmark(logs)),
        **{f"coverage_{level}": _coverage(pit, level / 100) for level in (50, 80, 95, 99)},
        "pit_mean": average(pit),
        "pit_std": np.sqrt(average((pit - average(pit)) ** 2)),
    }
