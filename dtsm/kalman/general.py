"""The filter for any linear system: any size, any covariances, and matrices that vary in time.

With U H U′ diagonal, the series U y have the design U Z and uncorrelated noise, so the kernels can
take them one at a time. U is unit triangular, which leaves the likelihood as it is.

The letters are those of ``kernels/sequential.py``. With r and N as before a date's first series,
its predicted covariance P and smoothed mean b, and the filtered state N(m, C) of the date before,

    ∂ℓ/∂c = u,    ∂ℓ/∂H = (u u′ − Cov u) / 2,    ∂ℓ/∂Z = u b′ − Cov(u, r) P,
    ∂ℓ/∂d = r,    ∂ℓ/∂Q = (r r′ − N) / 2,        ∂ℓ/∂A = r b₋′ − N A C,

and the date before has the smoothed covariance C − C A′N A C.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dtsm.kalman.kernels import sequential
from dtsm.kalman.kernels.covariances import decorrelate, positive_diagonal
from dtsm.kalman.kernels.dated import read_only
from dtsm.kalman.matrices import DatedMatrices, symmetrised
from dtsm.support.arrays import Floats, zeroed

_CANCELLED = 1e-13
"""A sum that keeps less than this share of the size of its terms is zero but for rounding."""


class _Means(NamedTuple):
    """The smoothed means b, with u and r."""

    smoothed: Floats
    errors: Floats
    d_means: Floats


class GeneralPass:
    """One forward pass over y, dates by series, and all that follows from it.

    `loglike` is NaN if the pass fails, and `failed_on` is then the date, unless the means overflow.
    Without `keep`, the covariances are not stored, and nothing but those two may be read.
    """

    def __init__(self, system: DatedMatrices, y: Floats, keep: bool = True) -> None:
        dates, series = y.shape
        k = len(system.initial_mean)
        self._system = system
        self._decorrelate(y)
        kept = dates if keep else 1
        self._record = sequential.Gains(
            sources=np.empty(dates, dtype=np.int64),
            gains=np.empty((dates, series, k)),
            precisions=np.empty((dates, series)),
            predicted_covs=np.empty((kept, k, k)),
            filtered_covs=np.empty((kept, k, k)),
        )
        in_covs = system.design, system.obs_cov, system.transition, system.state_cov
        log_det, self.failed_on = sequential.filter_covs(
            self._centred,
            self._design,
            self._variances,
            system.transition,
            system.state_cov,
            system.initial_cov,
            all(len(each) == 1 for each in in_covs),
            self._record,
            np.empty((3, k, k)),
        )
        self.loglike = math.nan
        if self.failed_on < 0:
            squares, self._means, self._innovations = self._filter_means(
                self._centred, system.state_intercept, system.initial_mean
            )
            if math.isfinite(squares):
                self.loglike = -0.5 * (log_det + squares)

    def filtered(self, dates: slice = slice(None)) -> tuple[Floats, Floats]:
        """Give the means and covariances of the states given the data up to each date."""
        covs = self._record.filtered_covs[self._record.sources[dates]]
        return self._means[dates].copy(), symmetrised(covs)

    def smoothed_means(self) -> Floats:
        """Give the means of the states given all the data."""
        return self._smoothed_means.smoothed.copy()

    def smoothed(self) -> tuple[Floats, Floats]:
        """Give the means and covariances of the states given all the data."""
        _, covs = self.filtered()
        _, series, k = self._design.shape
        curvatures = self._curvatures(np.empty((0, series, series)), np.empty((1, series, k)))
        lagged = _later(self._system.transition) @ covs[:-1]
        covs[:-1] -= lagged.mT @ curvatures[1:] @ lagged
        return self.smoothed_means(), symmetrised(covs)

    def score(self) -> DatedMatrices:
        """Give the gradient in each matrix, with as many rows of dates as the matrix has."""
        system = self._system
        record = self._record
        dates, series, k = record.gains.shape
        means, errors, d_means = self._smoothed_means
        error_covs = np.zeros((len(self._variances), series, series))
        cross_covs = np.zeros((dates, series, k))
        curvatures = self._curvatures(error_covs, cross_covs)

        d_design = _outer(errors, means) - cross_covs @ record.predicted_covs[record.sources]
        squares = _outer(errors, errors) if len(error_covs) > 1 else errors.T @ errors
        d_obs_cov = 0.5 * (squares - error_covs)
        if (unmixing := self._unmixing) is not None:
            d_design = unmixing.mT @ d_design
            errors = np.matmul(errors[:, None], unmixing)[:, 0]
            d_obs_cov = unmixing.mT @ d_obs_cov @ unmixing

        d_covs = 0.5 * (_outer(d_means, d_means) - curvatures)
        lagged = _later(system.transition) @ record.filtered_covs[record.sources[:-1]]
        d_transition = _outer(d_means[1:], means[:-1]) - curvatures[1:] @ lagged
        return DatedMatrices(
            design=_gathered(d_design, system.design),
            obs_intercept=_gathered(errors, system.obs_intercept),
            obs_cov=symmetrised(_gathered(d_obs_cov, system.obs_cov)),
            transition=_gathered(d_transition, system.transition),
            state_intercept=_gathered(d_means[1:], system.state_intercept),
            state_cov=symmetrised(_gathered(d_covs[1:], system.state_cov)),
            initial_mean=d_means[0].copy(),
            initial_cov=symmetrised(d_covs[0]),
        )

    def sample(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draw paths of the states given all the data, draws by dates by states.

        A draw is the smoothed mean of a system whose c, d and initial mean are moved by a draw of
        the noise, the shocks and the first state's error. This is Durbin and Koopman's sampler with
        its two smoothings made one. No path is simulated, so explosive dynamics lose no digits.
        """
        system = self._system
        dates, k = self._means.shape
        noise_roots = np.sqrt(self._variances)
        shock_roots = _roots(_later(system.state_cov)) if dates > 1 else np.empty((0, k, k))
        initial_root = _roots(system.initial_cov)
        paths = np.empty((draws, dates, k))
        for path in paths:
            centred = self._centred + noise_roots * rng.standard_normal(self._centred.shape)
            shocks = rng.standard_normal((dates, k))
            initial_mean = system.initial_mean + initial_root @ shocks[0]
            shocks[1:] = np.einsum("...ij,...j->...i", shock_roots, shocks[1:])
            _, means, innovations = self._filter_means(
                centred, system.state_intercept + shocks, initial_mean
            )
            path[:] = self._smooth_means(means, innovations).smoothed
        return paths

    @cached_property
    def _smoothed_means(self) -> _Means:
        return self._smooth_means(self._means.copy(), self._innovations)

    def _decorrelate(self, y: Floats) -> None:
        """Set U (y − c), U Z and the diagonal of U H U′; and U, or None if it is not needed."""
        design, obs_intercept, obs_cov = self._system[:3]
        centred = y - obs_intercept
        self._unmixing: Floats | None = None
        if positive_diagonal(obs_cov):
            variances = obs_cov.diagonal(0, 1, 2)
        else:
            missing = np.isnan(y)
            alike = len(obs_cov) == 1 and (missing == missing[0]).all()
            variances = np.zeros((1 if alike else len(y), y.shape[1]))
            self._unmixing = unmixing = np.zeros((len(variances), *obs_cov.shape[1:]))
            decorrelate(y, obs_cov, unmixing, variances, np.empty(obs_cov.shape[1:]))
            centred = np.einsum("...ij,...j->...i", unmixing, zeroed(centred))
            centred[missing] = np.nan
            rounding = _CANCELLED * (np.abs(unmixing) @ np.abs(design))
            design = unmixing @ design
            design[np.abs(design) < rounding] = 0.0
        self._centred = read_only(centred)
        self._design = read_only(design)
        self._variances = read_only(variances)

    def _filter_means(
        self, centred: Floats, state_intercept: Floats, initial_mean: Floats
    ) -> tuple[float, Floats, Floats]:
        """Give the sum of v² / F, the filtered means and v."""
        means = np.empty((len(centred), len(initial_mean)))
        innovations = np.empty(centred.shape)
        squares = sequential.filter_means(
            read_only(centred),
            self._design,
            self._system.transition,
            read_only(state_intercept),
            read_only(initial_mean),
            self._record,
            means,
            innovations,
        )
        return squares, means, innovations

    def _smooth_means(self, filtered: Floats, innovations: Floats) -> _Means:
        """Smooth the `filtered` means in place."""
        means = _Means(filtered, np.zeros(innovations.shape), np.zeros(filtered.shape))
        transition = self._system.transition
        sequential.smooth_means(self._design, transition, self._record, innovations, *means)
        return means

    def _curvatures(self, error_covs: Floats, cross_covs: Floats) -> Floats:
        """Give N on each date, and fill the arguments as `sequential.smooth_covs` does."""
        dates, k = self._means.shape
        curvatures = np.zeros((dates, k, k))
        transition = self._system.transition
        work = np.empty((k, k))
        sequential.smooth_covs(
            self._design, transition, self._record, curvatures, error_covs, cross_covs, work
        )
        return curvatures


def _later(dated: Floats) -> Floats:
    """Give the rows that lead into the dates after the first."""
    return dated[1:] if len(dated) > 1 else dated


def _outer(left: Floats, right: Floats) -> Floats:
    return left[:, :, None] * right[:, None, :]


def _gathered(terms: Floats, dated: Floats) -> Floats:
    """Give the gradient in a matrix from its `terms` on the last so many dates."""
    gradient = np.zeros(dated.shape)
    if len(dated) == 1:
        gradient[0] = terms.sum(axis=0)
    else:
        gradient[-len(terms) :] = terms
    return gradient


def _roots(covs: Floats) -> Floats:
    """Give an R with R R′ for each covariance, which may be singular."""
    try:
        return np.linalg.cholesky(covs)
    except np.linalg.LinAlgError:
        variances, axes = np.linalg.eigh(covs)
        roots: Floats = axes * np.sqrt(variances.clip(0))[..., None, :]
        return roots
