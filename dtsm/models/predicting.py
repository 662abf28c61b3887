"""What a fit's estimates say about the future."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dtsm.curves.curve import Curve
from dtsm.estimation.estimator import Estimate, Latest
from dtsm.models.cautions import (
    suits,
    too_far,
    too_short,
)
from dtsm.models.estimated import Estimated
from dtsm.models.forecast import Forecast, Interval, checked_horizon
from dtsm.models.responses import Responses
from dtsm.models.risk_neutral import RiskNeutral, is_risk_neutral
from dtsm.models.simulation import Simulation, checked_seed
from dtsm.prediction.averaged import Averaged
from dtsm.prediction.bent import Bent
from dtsm.prediction.conditions import Given, cells_of
from dtsm.prediction.direct import Direct
from dtsm.prediction.history import History
from dtsm.prediction.linear import Linear
from dtsm.prediction.mixture import Mixture
from dtsm.prediction.predictive import Predictive
from dtsm.prediction.process import Process
from dtsm.prediction.sampled import Sampled
from dtsm.support.arrays import Floats
from dtsm.support.checks import flag, probability, whole_number
from dtsm.support.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Predicting(Estimated):
    """The part of `Fit` that looks ahead."""

    @property
    def forecast_params(self) -> pd.Series:
        """The second stage's estimates: of a trend, persistent errors, volatility and so on."""
        return pd.Series(self._in_use, name="estimate", dtype=float)

    def forecast(
        self,
        horizon: int,
        given: Given | None = None,
        *,
        parameter_draws: int | None = None,
        seed: int = 0,
    ) -> Forecast:
        """The distribution of the quotes 1 to `horizon` periods after the last date.

        Parameters
        ----------
        given
            Future values, by horizon and by maturity, factor or series: ``{12: {"10Y": 6.0}}``.
        parameter_draws, seed
            Average over so many of `draw_params`, to include the uncertainty of the estimates.
        """
        names, years = self._factor_names, self.panel.maturities
        cells = cells_of(given, years, names, horizon := self._suitable(horizon))
        quotes, factors = self._law(parameter_draws, seed).marginals(horizon, cells)
        return Forecast(
            self.panel._dates[-1], years, quotes, dict(zip(names, factors.T, strict=True))
        )

    def simulate(
        self,
        horizon: int = 12,
        paths: int = 10_000,
        seed: int | None = None,
        *,
        given: Given | None = None,
        measure: str = "real-world",
        parameter_draws: int | None = None,
        noise: bool = True,
        match: Curve | str | None = None,
    ) -> Simulation:
        """Paths of the quotes, with the means and variances of `forecast`.

        They include the uncertainty of today's factors, and any changing volatility and heavy
        tails.

        Parameters
        ----------
        given, parameter_draws
            As in `forecast`.
        noise
            Without it, the yields are the factors' own curve, bent at any soft floor.
        measure, match
            With ``measure="risk-neutral"``, AFNS gives paths of that curve, with discount factors.
            Their prices are those of the fitted curve, or of one to `match`: a `Curve`, or
            "observed" for the last quotes joined by straight lines.
        """
        horizon, paths = checked_horizon(horizon), whole_number("paths", paths)
        seed, years, noise = checked_seed(seed), self.panel.maturities, flag("noise", noise)
        if not is_risk_neutral(measure, match):
            cells = cells_of(given, years, self._factor_names, self._suitable(horizon))
            drawn = self._law(parameter_draws, seed).paths(horizon, paths, seed, cells, noise)
            return Simulation(*drawn, None, years, seed)
        if given is not None or parameter_draws is not None:
            raise InputError(
                "Risk-neutral paths cannot be given future yields or drawn parameters: prices "
                "would change."
            )
        return Simulation(*self._risk_neutral(match).paths(horizon, paths, seed), years, seed)

    def _risk_neutral(self, match: Curve | str | None) -> RiskNeutral:
        afns, today = self._afns(), self._states.filtered[-1]
        return RiskNeutral(afns, today, self.panel, self.curve(), match)

    def impulse_response(
        self, horizon: int, size: float | None = None, *, of: str = "yields"
    ) -> pd.DataFrame:
        """How the expected "yields" or "factors" respond to a shock at 0, by shock and horizon.

        A shock moves one factor or series by `size`. Without a size it is one standard deviation,
        orthogonalised in their order. Yields that are not linear respond from today's state.
        """
        responses = Responses(horizon, size, of, self._factor_names, self.panel.maturities)
        return responses.table(responses.under(self._predictive))

    def impulse_response_interval(
        self,
        horizon: int,
        size: float | None = None,
        *,
        of: str = "yields",
        level: float = 0.9,
        parameter_draws: int = 500,
        seed: int = 0,
    ) -> Interval:
        """The band that holds each of `impulse_response` in a share `level` of `draw_params`."""
        responses = Responses(horizon, size, of, self._factor_names, self.panel.maturities)
        tail = (1 - probability("level", level)) / 2
        drawn = [responses.under(law) for law in self._drawn_laws(parameter_draws, seed)]
        return Interval(*map(responses.table, np.quantile(drawn, [tail, 1 - tail], axis=0)))

    def variance_decomposition(self, horizon: int, *, of: str = "yields") -> pd.DataFrame:
        """Each orthogonal shock's share of the forecast errors' variance, by shock and horizon.

        Noise, pricing errors and doubt about today's factors are left out, so the shares sum to 1.
        """
        responses = Responses(horizon, None, of, self._factor_names, self.panel.maturities)
        return responses.table(responses.shares_under(self._predictive))

    # What the above rests on

    @cached_property
    def _history(self) -> History:
        """What the second stage leaves unexplained."""
        history = History.of(self._estimate, self._likelihood, self.panel._spacing.step)
        return self._second_stage.remainder(history)

    @property
    def _in_use(self) -> Mapping[str, float]:
        """The second stage's values."""
        return self._second_stage.in_use(self._history) if self._second_stage.parts else {}

    @cached_property
    def _latest(self) -> Latest:
        """Parts that move the mean start from the path that they learned on."""
        if self._second_stage.moves_mean:
            return self._history.path.latest
        return self._estimate.estimator.latest(self._likelihood, self._estimate.values)

    @property
    def _shock_cov(self) -> Floats:
        """Q for the factors that `_latest` starts from, unless a part replaces it anyway."""
        on_path = self._second_stage.moves_mean and not self._second_stage.sets_variance
        return self._estimate.path_shock_cov if on_path else self.state_space.state_cov

    @cached_property
    def _predictive(self) -> Predictive:
        latest, stage = self._latest, self._second_stage
        if stage.parts:
            process = stage.process(self._history, latest, self._shock_cov)
        else:
            process = Process.of(self._yield_system, latest.mean, latest.cov)
        stale = len(self.panel) - 1 - latest.row
        if self.model._method.direct:
            sample = self._states.filtered[: self._estimate.sample.dates]
            return Direct(process, stale, sample, self.model._correlated)
        if (pricing := self._estimate.pricing).linear:
            linear = Linear(process.after(stale))
            return linear if process.floor is None else Bent(linear, process.floor)
        return Sampled(process.after(stale), pricing, self._likelihood.covariates[-1])

    def _law(self, parameter_draws: int | None, seed: int) -> Predictive | Averaged:
        """At the estimates, or averaged over draws of the parameters."""
        if parameter_draws is None:
            return self._predictive
        return Averaged(self._drawn_laws(parameter_draws, seed))

    def _drawn_laws(self, count: int, seed: int) -> list[Predictive]:
        """Each draw filters the data anew. The second stage keeps its estimates."""
        if self.model._method.direct:
            raise InputError(
                "method='two-step-direct' has other parameters for each horizon than those that "
                "can be drawn. Use 'two-step'."
            )
        stage, laws = self._second_stage.without_risk_in_dynamics(), []
        for values in self.draw_params(whole_number("parameter_draws", count), seed).to_numpy():
            estimate = Estimate(self._estimate.estimator, self._estimate.sample, values)
            drawn = replace(self, _estimate=estimate, _second_stage=stage)
            vars(drawn)["_likelihood"] = self._likelihood
            laws.append(drawn._predictive)
        return laws

    def _shocked(self, shock: Floats) -> Floats:
        """How today's yields move when today's states do."""
        states = self._states.filtered[-1] + np.array([0 * shock, shock])
        before, after = self._estimate.pricing.yields(states, self._likelihood.covariates[-1])
        return after - before

    def _beyond_reach(self, horizon: int) -> str:
        step = self.panel._spacing.step
        if suits(self._estimate.system.transition, step, horizon):
            return ""
        if self.model.long_run_mean:
            return too_short(self._estimate.sample.dates * step, horizon * step)
        return too_far(self._marginals(horizon), horizon * step, self.panel.maturities)

    def _marginals(self, horizon: int) -> Mixture:
        return self._predictive.marginals(horizon, []).quotes

    def _paths(self, horizon: int, paths: int, seed: int) -> Floats:
        horizon, paths = checked_horizon(horizon), whole_number("paths", paths)
        return self._predictive.paths(horizon, paths, seed, [])[0]
