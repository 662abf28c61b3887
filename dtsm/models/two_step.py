"""Diebold and Li's two steps: least squares on each date, then a regression of the factors."""

from functools import cached_property

import numpy as np

from dtsm.components.dynamics.base import SMALLEST_SHOCK, joined
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.regression import Regression, cross_sections, regress
from dtsm.kalman.passes import States
from dtsm.kalman.system import lay_out
from dtsm.models.fit import Fit
from dtsm.models.stage import History
from dtsm.prediction.smoothing import bridged
from dtsm.support.arrays import Floats


def least_squares(likelihood: Likelihood, correlated: bool) -> Floats:
    """Both steps' estimates, in the order of the likelihood's parameters."""
    loadings, data, noise = likelihood.loadings, likelihood.data, likelihood.noise
    decays = np.array([each.lower for each in loadings.parameters])
    design = loadings.measurement(decays)[:, :-2]
    factors, _ = cross_sections(data, design, np.zeros(len(design)))
    regression = regress(factors, 1, correlated, likelihood.dynamics.diffuse)
    values = [decays, joined(*_dynamics(regression), correlated)]
    if noise.parameters:
        errors = data.values - design @ factors.T
        counts = np.count_nonzero(~np.isnan(errors), axis=1)
        values.append(noise.estimate(np.nansum(errors**2, axis=1) / np.maximum(counts, 1)))
    return np.concatenate(values)


def _dynamics(regression: Regression) -> tuple[Floats, Floats, Floats]:
    """The mean, the transition and the shock matrix."""
    identity = np.eye(len(regression.intercept))
    mean = np.linalg.pinv(identity - regression.transition) @ regression.intercept
    cov = regression.cov
    if np.linalg.eigvalsh(cov)[0] < SMALLEST_SHOCK**2:  # a factor never moves
        cov = cov + SMALLEST_SHOCK**2 * identity
    return mean, regression.transition, np.linalg.cholesky(cov)


class TwoStepFit(Fit):
    """A fit whose factors, filtered and smoothed alike, are each date's least squares."""

    @cached_property
    def _states(self) -> States:
        system = self.state_space
        estimates = cross_sections(self._likelihood.data, system.design, system.obs_cov.diagonal())
        return States(*estimates, *estimates)

    def _regression(self, lag: int) -> Regression:
        factors = self._states.filtered[: self._estimated]
        return regress(
            factors, lag, self.model.dynamics == "correlated", self._sample.dynamics.diffuse
        )

    @cached_property
    def _errors(self) -> Floats:
        """The regressions' textbook standard errors, by the delta method where need be."""
        regression, parts = self._regression(1), self._sample
        mean, transition, shock = _dynamics(regression)
        # μ = (I − A)⁻¹ c moves by (I − A)⁻¹ (dc + dA μ), and each equation's error scales alike.
        at_mean, variances = np.append(1.0, mean), np.diag(shock @ shock.T)
        leverage = np.sqrt(at_mean @ regression.spread @ at_mean / variances)
        pushed = np.linalg.pinv(np.eye(len(mean)) - transition) @ (leverage[:, None] * shock)
        # Bartlett's decomposition gives the variance of a Cholesky factor's entries.
        later = np.cumsum(shock[:, ::-1] ** 2, axis=1)[:, ::-1]
        dynamics = joined(
            np.linalg.norm(pushed, axis=1),
            np.sqrt(regression.spread.diagonal(axis1=1, axis2=2)[:, 1:]),
            np.sqrt((later - shock**2 / 2) / regression.pairs),
            self.model.dynamics == "correlated",
        )
        errors = np.full(len(self._values), np.nan)
        errors[parts.dynamics_part] = dynamics
        if parts.noise.parameters:
            noise = self._values[parts.noise_part]
            free = np.where(noise > parts.noise.floor, noise, np.nan)
            errors[parts.noise_part] = free / np.sqrt(2 * parts.noise.sizes)
        return np.where([each.fixed for each in parts.parameters], np.nan, errors)

    @cached_property
    def _history(self) -> History:
        """Least squares jumps when a quote comes or goes, which a second stage would take for news.

        So gaps are bridged first, and the date on which a maturity enters counts as a break.
        """
        panel, system = self.panel, self.state_space
        quotes, factors, breaks = panel._values, self._states.filtered, None
        if len(self._likelihood.data.runs) > 2:
            quotes = bridged(quotes, panel.maturities)
            factors, _ = cross_sections(lay_out(quotes), system.design, system.obs_cov.diagonal())
            breaks = np.diff(np.isnan(quotes).sum(axis=1), prepend=-1) != 0
        return History(system, factors, quotes, panel._spacing.step, breaks)

    @cached_property
    def _last(self) -> int:
        return int(np.flatnonzero(~np.isnan(self._states.filtered[:, 0]))[-1])

    def _start(self) -> tuple[Floats, Floats]:
        # The regression's shocks already include the error in measuring the factors.
        today = self._states.filtered[self._last]
        return today, np.zeros((len(today), len(today)))

    def _project(self, horizon: int) -> tuple[Floats, Floats]:
        if self.model.method != "two-step-direct":
            return super()._project(horizon)
        stale, today = len(self.panel) - 1 - self._last, self._states.filtered[self._last]
        fits = [self._regression(stale + step) for step in range(1, horizon + 1)]
        means = [each.intercept + each.transition @ today for each in fits]
        return np.array(means), np.array([each.cov for each in fits])
