"""Maximum likelihood, with the states from the Kalman filter and smoother."""

import math

import numpy as np

from dtsm.estimation.covariance import influence, inverse_information
from dtsm.estimation.estimator import Estimate, Estimator, Latest, Path
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.search import maximise
from dtsm.kalman.by_date import predictions
from dtsm.kalman.filters import States
from dtsm.kalman.kernels.blocks import unpack
from dtsm.support.arrays import Floats


class MaximumLikelihood(Estimator):
    """Every quote counts, however few its date has."""

    title = "maximum likelihood"
    searches = True

    def estimate(self, sample: Likelihood, start: Floats | None) -> Estimate:
        if not len(sample.structure.free):
            self.check(sample, sample.structure.lower)
            return Estimate(self, sample, sample.structure.lower, given=True)
        return Estimate(self, sample, *maximise(sample, start))

    def covariance(self, sample: Likelihood, values: Floats) -> Floats:
        return inverse_information(sample, values)

    def influence(self, sample: Likelihood, values: Floats) -> Floats:
        return influence(sample, values)

    def predicted(self, likelihood: Likelihood, values: Floats) -> tuple[Floats, Floats]:
        kalman = likelihood.filter_at(values)
        return predictions(unpack(*kalman.blocks), *kalman.filtered(slice(None)))

    def check(self, likelihood: Likelihood, values: Floats) -> None:
        if not math.isfinite(self.loglike(likelihood, values)):
            raise likelihood.structure.invalid(values)

    def states(self, likelihood: Likelihood, values: Floats) -> States:
        return likelihood.filter_at(values).states()

    def latest(self, likelihood: Likelihood, values: Floats) -> Latest:
        row = likelihood.data.last_with(1)
        return Latest(row, *likelihood.filter_at(values).filtered_on(row))

    def path(self, likelihood: Likelihood, values: Floats) -> Path:
        """The filtered states, from the first date that has enough quotes to determine them.

        A full date has that many quotes. It would also leave no doubt about a macro series.
        """
        states, structure = self.states(likelihood, values), likelihood.structure
        counts = np.count_nonzero(~np.isnan(likelihood.quotes), axis=1)
        loads = structure.noiseless_block(values)[:, :-2] != 0
        priced = loads[: len(likelihood.years)].any(axis=0)
        macro = loads.any(axis=0) & ~priced
        full = counts >= min((~macro if structure.nonlinear else priced).sum(), counts.max())
        known = (counts > 0) & np.logical_or.accumulate(full)
        row, covs = likelihood.data.last_with(1), states.filtered_cov
        usual = covs[np.flatnonzero(full)[-1]] * np.outer(~macro, ~macro)
        variances, axes = np.linalg.eigh(covs[row] - usual)
        return Path(
            states=np.where(known[:, None], states.filtered, np.nan),
            quotes=likelihood.quotes,
            breaks=np.zeros(likelihood.dates, dtype=bool),
            latest=Latest(row, states.filtered[row], covs[row]),
            excess_cov=(axes * variances.clip(0)) @ axes.T,
        )
