"""Diebold and Li's two steps: least squares on each date, then a regression of the factors."""

import numpy as np

from dtsm.components.parts import Parts
from dtsm.estimation.estimator import Estimate, Estimator, Latest, Path
from dtsm.estimation.factor_regression import FactorRegression
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.regression import CrossSections, bridged_factors
from dtsm.kalman.banded import banded_loglike
from dtsm.kalman.by_date import predictions
from dtsm.kalman.filters import States
from dtsm.kalman.kernels.blocks import lay_out, unpack
from dtsm.kalman.matrices import SystemMatrices
from dtsm.support.arrays import Floats, zeroed
from dtsm.support.errors import InputError

_MOST_ERROR_GROWTH = 5.0
"""The standard error of a fitted yield over that of a quote. It is at most 1 on a full curve."""


class TwoStep(Estimator):
    """The factors, filtered and smoothed alike, are each date's least squares.

    A date with fewer quotes than factors has none. The decays must be held.
    """

    title = "two-step least squares"
    searches = False

    def check_parts(self, parts: Parts, adjusted: bool) -> None:
        if not parts.yields.linear:
            raise InputError(
                "Least squares needs the loadings, and a time-varying decay or a lower bound "
                "leaves them unknown. Use method='kalman', or fit_curves for a decay on each date."
            )
        if parts.series:
            raise InputError(
                "Least squares cannot use a date whose figures are not yet out, as the last one's "
                "seldom are. With series, use method='kalman'."
            )
        if parts.further or not parts.yields.suits_least_squares:
            raise InputError("Least squares takes a family's yields alone. Use method='kalman'.")
        if parts.dynamics.layout is None or parts.dynamics.layout.continuous:
            raise InputError("Least squares takes a first-order VAR alone. Use method='kalman'.")

    def estimate(self, sample: Likelihood, start: Floats | None) -> Estimate:
        structure = sample.structure
        if start is not None:
            raise InputError("Least squares needs no start. Leave it out, or use method='kalman'.")
        values = structure.hold(np.ones(len(structure.names)))
        design = _design(sample, values)
        factors = CrossSections(sample.data, design).factors()
        values[structure.dynamics_part] = FactorRegression(structure, factors).estimate()
        errors = sample.data.values - design @ factors.T
        counts = np.count_nonzero(~np.isnan(errors), axis=1)
        variances = np.nansum(errors**2, axis=1) / np.maximum(counts, 1)
        values[structure.noise_part] = structure.noise.matching(variances, sample.counts)
        return Estimate(self, sample, structure.hold(values))

    def covariance(self, sample: Likelihood, values: Floats) -> Floats:
        """The textbook one, which takes the factors as known."""
        structure, cov = sample.structure, np.zeros((len(values), len(values)))
        dynamics, noise = structure.dynamics_part, structure.noise_part
        regression = FactorRegression(structure, self.states(sample, values).filtered)
        cov[dynamics, dynamics] = regression.covariance(values[dynamics])
        sizes = structure.noise.pooled(sample.counts)
        cov[noise, noise] = np.diag(values[noise] ** 2 / (2 * sizes))
        bound = structure.on_bound(values) | (cov.diagonal() == 0)  # the latter: not identified
        return np.where(bound | bound[:, None], np.nan, cov)

    def influence(self, sample: Likelihood, values: Floats) -> Floats:
        structure, factors = sample.structure, self.states(sample, values).filtered
        dynamics, noise = structure.dynamics_part, structure.noise_part
        influence = np.zeros((sample.dates, len(values)))
        influence[:, dynamics] = FactorRegression(structure, factors).influence(values[dynamics])
        errors = sample.quotes - factors @ _design(sample, values).T
        excess = zeroed(errors**2 - structure.noise.variances(values))
        sizes = np.maximum(structure.noise.pooled(sample.counts), 1)
        pooled = np.array([structure.noise.pooled(each) for each in excess])
        influence[:, noise] = pooled / (2 * values[noise] * sizes)
        return influence

    def predicted(self, likelihood: Likelihood, values: Floats) -> tuple[Floats, Floats]:
        """NaN after a date without factors. See `_known` for why those have no covariance."""
        factors, system = self.states(likelihood, values).filtered, _system(likelihood, values)
        means, covs = predictions(
            system, factors, np.zeros((len(factors), *system.state_cov.shape))
        )
        means[0] = np.nan
        return means, covs

    def check(self, likelihood: Likelihood, values: Floats) -> None:
        """Least squares needs no stationary start."""
        if likelihood.data.last_with(likelihood.states) < 0:
            raise InputError(
                f"No date has the {likelihood.states} quotes that least squares needs."
            )

    def loglike(self, likelihood: Likelihood, values: Floats) -> float:
        """Nothing else in least squares needs the filter, so this avoids compiling it."""
        walks = likelihood.structure.dynamics.walks
        loglike = banded_loglike(likelihood.data, _system(likelihood, values), walks)
        return super().loglike(likelihood, values) if loglike is None else loglike

    def states(self, likelihood: Likelihood, values: Floats) -> States:
        sections = CrossSections(likelihood.data, _design(likelihood, values))
        estimates = sections.factors(), sections.covs(likelihood.structure.noise.variances(values))
        return States(*estimates, *estimates)

    def latest(self, likelihood: Likelihood, values: Floats) -> Latest:
        row = likelihood.data.last_with(likelihood.states)
        last = lay_out(likelihood.quotes[row : row + 1])
        return _known(row, CrossSections(last, _design(likelihood, values)).factors()[0])

    def path(self, likelihood: Likelihood, values: Floats) -> Path:
        design = _design(likelihood, values)
        factors, quotes, breaks = bridged_factors(likelihood.data, likelihood.years, design)
        row = int(np.flatnonzero(~np.isnan(factors[:, 0]))[-1])
        latest = _known(row, factors[row])
        return Path(factors, quotes, breaks, latest, latest.cov)

    def thin_end(self, likelihood: Likelihood, values: Floats, on_path: bool) -> str:
        quoted = ~np.isnan(likelihood.data.values[:, likelihood.data.last_with(1)])
        if quoted.all():
            return ""
        design = _design(likelihood, values)
        enough = quoted.sum() >= likelihood.states
        weights = design[likelihood.counts > 0] @ np.linalg.pinv(design[quoted])
        growth = np.linalg.norm(weights, axis=1).max()
        if enough and growth < _MOST_ERROR_GROWTH:
            return ""
        if on_path:
            effect = (
                "the others are taken to move with their neighbours, and intervals are too narrow"
            )
        elif enough:
            effect = (
                f"their errors grow {growth:.0f}-fold at other maturities, which no interval shows"
            )
        else:
            effect = "forecasts start from an earlier date"
        return f"has too few quotes for least squares, so {effect}. Use method='kalman'."

    def path_shock_cov(self, sample: Likelihood, values: Floats) -> Floats:
        if len(sample.data.runs) > 2:
            structure, path = sample.structure, self.path(sample, values)
            factors = np.where(path.breaks[:, None], np.nan, path.states)
            values = values.copy()
            values[structure.dynamics_part] = FactorRegression(structure, factors).estimate()
            structure.hold(values)
        return super().path_shock_cov(sample, values)


class DirectTwoStep(TwoStep):
    """The same estimates. Its forecasts regress the factors anew for each horizon."""

    title = "two-step-direct least squares"
    direct = True

    def check_parts(self, parts: Parts, adjusted: bool) -> None:
        if adjusted or parts.dynamics.walks:
            raise InputError(
                "method='two-step-direct' has no one-period step for a trend, persistent errors, "
                "volatility or any other part to build on. Use 'two-step'."
            )
        super().check_parts(parts, adjusted)

    def estimate(self, sample: Likelihood, start: Floats | None) -> Estimate:
        structure = sample.structure
        if any(each.fixed for each in structure.parameters[structure.dynamics_part]):
            raise InputError(
                "method='two-step-direct' has other dynamics for each horizon, so they cannot be "
                "fixed. Use 'two-step'."
            )
        return super().estimate(sample, start)


def _system(likelihood: Likelihood, values: Floats) -> SystemMatrices:
    return unpack(*likelihood.structure.blocks(values))


def _design(likelihood: Likelihood, values: Floats) -> Floats:
    return likelihood.structure.noiseless_block(values)[:, :-2]


def _known(row: int, factors: Floats) -> Latest:
    """The regression's shocks already include the error in measuring the factors."""
    return Latest(row, factors, np.zeros((len(factors), len(factors))))
