"""An estimate carried through the data: its states, and what they say of the future."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from dtsm.components.pricing import Pricing
from dtsm.components.structure import Structure
from dtsm.data.panel import YieldPanel
from dtsm.estimation.estimator import Estimate, Latest
from dtsm.estimation.likelihood import Likelihood
from dtsm.kalman.filters import States
from dtsm.kalman.kernels.blocks import unpack
from dtsm.kalman.matrices import SystemMatrices, leading_series
from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History, Market
from dtsm.prediction.adjustments.second_stage import SecondStage
from dtsm.prediction.other_maturities import interpolation, widened
from dtsm.prediction.predictive.base import Predictive
from dtsm.prediction.predictive.direct import DirectPredictive
from dtsm.prediction.predictive.floored import FlooredPredictive
from dtsm.prediction.predictive.linear import LinearPredictive
from dtsm.prediction.predictive.nonlinear import NonlinearPredictive
from dtsm.prediction.process import Process
from dtsm.support.arrays import Booleans, Floats


class Forecaster:
    """The `likelihood` has the estimate's sample and any later dates, `step` years apart.

    It never changes, and computes each thing when that is first needed. `remainder` is the
    `history`, for a caller that has it already.
    """

    def __init__(
        self,
        estimate: Estimate,
        second_stage: SecondStage,
        likelihood: Likelihood,
        step: float,
        remainder: History | None = None,
    ) -> None:
        self.estimate = estimate
        self.second_stage = second_stage
        self.likelihood = likelihood
        self.step = step
        self._remainder = remainder

    @classmethod
    def estimated(
        cls,
        estimate: Estimate,
        step: float,
        adjustments: tuple[Adjustment, ...],
        held: Values,
        peers: tuple[Market, ...],
    ) -> "Forecaster":
        """On the estimate's own sample, from which the `adjustments` are estimated too."""
        if not adjustments:
            return cls(estimate, SecondStage((), {}), estimate.sample, step)
        history = replace(History.of(estimate, estimate.sample, step), peers=peers)
        second_stage, remainder = SecondStage.estimated(adjustments, history, held)
        return cls(estimate, second_stage, estimate.sample, step, replace(remainder, peers=()))

    def on(self, panel: YieldPanel) -> "Forecaster":
        """The same estimates, on a panel that starts on the same date."""
        sample = self.estimate.sample
        same = sample.dates == len(panel)
        likelihood = sample if same else Likelihood.of(sample.structure, panel)
        return Forecaster(self.estimate, self.second_stage, likelihood, self.step)

    def through(self, panel: YieldPanel) -> "Forecaster":
        """The same as `on`, but quicker, for a panel that starts with all of this one's quotes."""
        likelihood = self.likelihood.through(panel)
        return Forecaster(self.estimate, self.second_stage, likelihood, self.step)

    def at(self, values: Floats) -> "Forecaster":
        """At a draw of the parameters. It filters the data anew, and keeps the second stage."""
        drawn = Estimate(self.estimate.estimator, self.estimate.sample, values)
        second_stage = self.second_stage.without_risk_in_dynamics()
        return Forecaster(drawn, second_stage, self.likelihood, self.step)

    # The past

    @property
    def structure(self) -> Structure:
        return self.estimate.structure

    @property
    def state_names(self) -> list[str]:
        return list(self.structure.dynamics.states)

    @cached_property
    def loglike(self) -> float:
        return self.estimate.estimator.loglike(self.likelihood, self.estimate.values)

    @cached_property
    def states(self) -> States:
        return self.estimate.estimator.states(self.likelihood, self.estimate.values)

    @property
    def covariate(self) -> float:
        """What non-linear yields depend on today, besides the states."""
        return float(self.likelihood.covariates[-1])

    @property
    def system(self) -> SystemMatrices:
        """The state space. Yields that are not linear are linearised at the last state."""
        if (pricing := self.estimate.pricing).linear:
            return self.estimate.system
        return pricing.system_at(self.states.filtered[-1], self.covariate)

    @property
    def yield_system(self) -> SystemMatrices:
        """`system` without any series but the yields."""
        return leading_series(self.system, len(self.likelihood.years))

    @property
    def quoted(self) -> Booleans:
        """Which maturities have a quote among the dates that the estimates rest on."""
        return self.estimate.sample.counts[: len(self.likelihood.years)] > 0

    @cached_property
    def history(self) -> History:
        """What the second stage leaves unexplained."""
        if self._remainder is not None:
            return self._remainder
        return self.second_stage.remainder(History.of(self.estimate, self.likelihood, self.step))

    @property
    def adjustment_values(self) -> Mapping[str, float]:
        """The second stage's values, after any revision by the latest dates."""
        return self.second_stage.in_use(self.history) if self.second_stage.adjustments else {}

    def shocked(self, shock: Floats) -> Floats:
        """How today's yields move when today's states do."""
        states = self.states.filtered[-1] + np.array([0 * shock, shock])
        yields = self.estimate.pricing.yields(states, self.covariate)
        change: Floats = yields[1] - yields[0]
        return change

    # The future

    @cached_property
    def latest(self) -> Latest:
        """Where a forecast starts. Adjustments of the mean start from the path they learned on."""
        if self.second_stage.moves_mean:
            return self.history.path.latest
        return self.estimate.estimator.latest(self.likelihood, self.estimate.values)

    @property
    def shock_cov(self) -> Floats:
        """Q for the factors that `latest` starts from, unless an adjustment replaces it anyway."""
        on_path = self.second_stage.moves_mean and not self.second_stage.sets_variance
        return self.estimate.path_shock_cov if on_path else self.estimate.system.state_cov

    @cached_property
    def process(self) -> Process:
        """The process of the future, from the date of `latest`."""
        if self.second_stage.adjustments:
            return self.second_stage.process(self.history, self.latest, self.shock_cov)
        return Process.of(self.yield_system, self.latest.mean, self.latest.cov)

    @cached_property
    def predictive(self) -> Predictive:
        """The joint distribution of the quotes after the last date."""
        return self._predictive_of(self.process, self.estimate.pricing)

    def predictive_at(self, years: Floats) -> Predictive:
        """The same for linear yields at `years`, among which are some that were never quoted."""
        own = self.structure.of_yields(self.estimate.values)
        design, intercept = self.structure.yields.shaped_equation(own, years)
        design = np.pad(design, ((0, 0), (0, self.likelihood.states - design.shape[1])))
        return self._widened(years, design, intercept, self.estimate.pricing)

    def predictive_under(self, wider: Structure) -> Predictive:
        """`predictive_at` for yields that are not linear, whose kernels need a `wider` panel."""
        values, years = self.estimate.values, wider.yields.panel.maturities
        pricing = Pricing(wider, values, unpack(*wider.blocks(values)))
        today = leading_series(pricing.system_at(self.latest.mean, self.covariate), len(years))
        return self._widened(years, today.design, today.obs_intercept, pricing)

    def _widened(
        self, years: Floats, design: Floats, intercept: Floats, pricing: Pricing
    ) -> Predictive:
        weights = interpolation(self.likelihood.years, self.quoted, years)
        return self._predictive_of(widened(self.process, design, intercept, weights), pricing)

    def _predictive_of(self, process: Process, pricing: Pricing) -> Predictive:
        stale = self.likelihood.dates - 1 - self.latest.row
        if self.estimate.estimator.direct:
            sample = self.states.filtered[: self.estimate.sample.dates]
            return DirectPredictive(process, stale, sample, self.structure.dynamics.correlated)
        if not pricing.linear:
            return NonlinearPredictive(process.after(stale), pricing, self.covariate)
        linear = LinearPredictive(process.after(stale))
        return linear if process.floor is None else FlooredPredictive(linear, process.floor)
