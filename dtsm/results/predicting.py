"""What a fit's estimates say about the future."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from dtsm.components.pricing import Pricing
from dtsm.curves.curve import Curve
from dtsm.tables.labelled import labelled
from dtsm.support.maturities import Maturities
from dtsm.data.panel import YieldPanel
from dtsm.estimation.estimator import Estimate, Latest
from dtsm.kalman.kernels.blocks import leading_series, unpack
from dtsm.results.cautions import (
    extrapolated,
    suits,
    too_far,
    too_short,
)
from dtsm.results.forecast import Forecast, Interval, checked_horizon, checked_maturities
from dtsm.results.inference import Inference
from dtsm.results.responses import Responses
from dtsm.results.risk_neutral import RiskNeutral, is_risk_neutral
from dtsm.results.simulation import Simulation, checked_seed
from dtsm.prediction.predictive.averaged import AveragedPredictive
from dtsm.prediction.predictive.floored import FlooredPredictive
from dtsm.prediction.conditions import Given, cells_of
from dtsm.prediction.predictive.direct import DirectPredictive
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.predictive.linear import LinearPredictive
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.prediction.other_maturities import interpolation, widened
from dtsm.prediction.predictive.base import Predictive
from dtsm.prediction.process import Process
from dtsm.prediction.predictive.nonlinear import NonlinearPredictive
from dtsm.support.arrays import Booleans, Floats
from dtsm.support.checks import flag, probability, whole_number
from dtsm.support.errors import ExtrapolationWarning, InputError, warn


@dataclass(frozen=True, eq=False, repr=False)
class Predicting(Inference):
    """The part of `Fit` that looks ahead."""

    @property
    def forecast_params(self) -> pd.Series:
        """The second stage's estimates: of a trend, persistent errors, volatility and so on."""
        return labelled(pd.Series(self._in_use, name="estimate", dtype=float))

    def forecast(
        self,
        horizon: int,
        given: Given | None = None,
        *,
        maturities: Maturities | None = None,
        parameter_draws: int | None = None,
        seed: int = 0,
    ) -> Forecast:
        """The distribution of the quotes 1 to `horizon` periods after the last date.

        Parameters
        ----------
        horizon
            The last one, in periods of the panel.
        given
            Future values, by horizon and by maturity, factor or series: ``{12: {"10Y": 6.0}}``.
        maturities
            In years or as labels; by default the panel's. Any other has the model's loadings, and
            takes its noise and pricing error from the quoted maturities on either side.
        parameter_draws, seed
            Average over so many of `draw_params`, to include the uncertainty of the estimates.

        Returns
        -------
        Forecast
            Means, standard deviations and quantiles by horizon and maturity, with target dates.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> fit.forecast(12, maturities=["3M", "7Y"]).mean.shape
        (12, 2)
        >>> round(float(fit.forecast(12, given={12: {"10Y": 6.0}}).mean.loc[12, "10Y"]), 2)
        6.0
        """
        years = checked_maturities(maturities, self.panel)
        wider, names = self.panel if maturities is None else self._wider(years), self._factor_names
        cells = cells_of(given, wider.maturities, names, horizon := self._suitable(horizon))
        quotes, factors = self._law(parameter_draws, seed, wider).marginals(horizon, cells)
        if maturities is not None:
            quotes = quotes.columns(wider.maturities.searchsorted(years))
        return Forecast._after(self.panel, years, quotes, dict(zip(names, factors.T, strict=True)))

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
        horizon, paths
            How many periods each path runs, and how many paths there are.
        seed
            Of the random numbers. By default a fresh one is drawn, which the result keeps.
        given, parameter_draws
            As in `forecast`.
        noise
            Without it, the yields are the factors' own curve, bent at any soft floor.
        measure, match
            With ``measure="risk-neutral"``, AFNS gives paths of that curve, with discount factors.
            Their prices are those of the fitted curve, or of one to `match`: a `Curve`, or
            "observed" for the last quotes joined by straight lines.

        Returns
        -------
        Simulation
            Arrays of paths by horizons by maturities, and by factors.
        """
        horizon, paths = checked_horizon(horizon), whole_number("paths", paths)
        seed, years, noise = checked_seed(seed), self.panel.maturities, flag("noise", noise)
        if not is_risk_neutral(measure, match):
            cells = cells_of(given, years, self._factor_names, self._suitable(horizon))
            law = self._law(parameter_draws, seed, self.panel)
            return Simulation(*law.paths(horizon, paths, seed, cells, noise), None, years, seed)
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
        """How the expected yields or factors respond to a shock at horizon 0.

        Yields that are not linear in the factors respond from today's state.

        Parameters
        ----------
        horizon
            The last one, in periods of the panel.
        size
            How far a shock moves its own factor or series, and no other. By default a shock is one
            standard deviation, orthogonalised in the order of the factors.
        of
            "yields" or "factors".

        Returns
        -------
        DataFrame
            A row for each shock and horizon.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> float(fit.impulse_response(12, size=1).loc[("level", 0), "10Y"])
        1.0
        """
        responses = Responses(horizon, size, of, self._factor_names, self.panel)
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
        """The band around each of `impulse_response` that the error in the estimates makes.

        Parameters
        ----------
        horizon, size, of
            As in `impulse_response`.
        level
            The share of the draws that the band holds.
        parameter_draws, seed
            How many of `draw_params` to take, and their seed.

        Returns
        -------
        tuple
            The named fields lower and upper, each a table like `impulse_response`'s.
        """
        responses = Responses(horizon, size, of, self._factor_names, self.panel)
        tail = (1 - probability("level", level)) / 2
        drawn = [responses.under(fit._predictive) for fit in self._drawn(parameter_draws, seed)]
        return Interval(*map(responses.table, np.quantile(drawn, [tail, 1 - tail], axis=0)))

    def variance_decomposition(self, horizon: int, *, of: str = "yields") -> pd.DataFrame:
        """Each orthogonal shock's share of the forecast errors' variance, by shock and horizon.

        Noise, pricing errors and doubt about today's factors are left out, so the shares sum to 1.

        Parameters
        ----------
        horizon, of
            As in `impulse_response`.

        Returns
        -------
        DataFrame
            A row for each shock and horizon.
        """
        responses = Responses(horizon, None, of, self._factor_names, self.panel)
        return responses.table(responses.shares_under(self._predictive))

    # What the above rests on

    @cached_property
    def _history(self) -> History:
        """What the second stage leaves unexplained."""
        history = History.of(self._estimate, self._likelihood, self.panel.spacing.step)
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
    def _process(self) -> Process:
        """From the date of `_latest`."""
        latest, stage = self._latest, self._second_stage
        if stage.parts:
            return stage.process(self._history, latest, self._shock_cov)
        return Process.of(self._yield_system, latest.mean, latest.cov)

    @cached_property
    def _predictive(self) -> Predictive:
        return self._law_of(self._process, self._estimate.pricing)

    def _law_of(self, process: Process, pricing: Pricing) -> Predictive:
        stale = len(self.panel) - 1 - self._latest.row
        if self.model._method.direct:
            sample = self._states.filtered[: self._estimate.sample.dates]
            return DirectPredictive(process, stale, sample, self.model._correlated)
        if pricing.linear:
            linear = LinearPredictive(process.after(stale))
            return linear if process.floor is None else FlooredPredictive(linear, process.floor)
        return NonlinearPredictive(process.after(stale), pricing, self._likelihood.covariates[-1])

    def _wider(self, years: Floats) -> YieldPanel:
        """The panel with these maturities too, which have no quotes."""
        panel = self.panel
        if not len(others := np.setdiff1d(years, panel.maturities)):
            return panel
        if doubt := extrapolated(others, panel.maturities[self._quoted]):
            warn(ExtrapolationWarning(doubt))
        wider = YieldPanel.unchecked(panel.frame.reindex(columns=np.union1d(panel.maturities, others)))
        wider.dated_series, wider.spacing = panel.dated_series, panel.spacing
        return wider

    @property
    def _quoted(self) -> Booleans:
        """Which maturities have a quote among the dates that the estimates rest on."""
        return self._estimate.sample.counts[: len(self.panel.maturities)] > 0

    def _predictive_on(self, wider: YieldPanel) -> Predictive:
        """With the maturities of a panel from `_wider`."""
        if wider is self.panel:
            return self._predictive
        structure = self.model._structure(wider.known_on(self._estimate.sample.dates - 1))
        values, years = self._estimate.values, wider.maturities
        pricing = Pricing(structure, values, unpack(*structure.blocks(values)))
        today = pricing.system_at(self._latest.mean, self._likelihood.covariates[-1])
        weights = interpolation(self.panel.maturities, self._quoted, years)
        process = widened(self._process, leading_series(today, len(years)), weights)
        return self._law_of(process, pricing)

    def _law(self, draws: int | None, seed: int, wider: YieldPanel) -> Predictive | AveragedPredictive:
        """At the estimates, or averaged over draws of the parameters."""
        if draws is None:
            return self._predictive_on(wider)
        return AveragedPredictive([fit._predictive_on(wider) for fit in self._drawn(draws, seed)])

    def _drawn(self, count: int, seed: int) -> Iterator[Self]:
        """Fits at drawn parameters. Each filters the data anew, and keeps the second stage."""
        if self.model._method.direct:
            raise InputError(
                "method='two-step-direct' has other parameters for each horizon than those that "
                "can be drawn. Use 'two-step'."
            )
        stage = self._second_stage.without_risk_in_dynamics()
        for values in self.draw_params(whole_number("parameter_draws", count), seed).to_numpy():
            estimate = Estimate(self._estimate.estimator, self._estimate.sample, values)
            drawn = replace(self, _estimate=estimate, _second_stage=stage)
            vars(drawn)["_likelihood"] = self._likelihood
            yield drawn

    def _shocked(self, shock: Floats) -> Floats:
        """How today's yields move when today's states do."""
        states = self._states.filtered[-1] + np.array([0 * shock, shock])
        before, after = self._estimate.pricing.yields(states, self._likelihood.covariates[-1])
        return after - before

    def _beyond_reach(self, horizon: int) -> str:
        step = self.panel.spacing.step
        if suits(self._estimate.system.transition, step, horizon):
            return ""
        if self.model.long_run_mean:
            return too_short(self._estimate.sample.dates * step, horizon * step)
        return too_far(self._marginals(horizon), horizon * step, self.panel.maturities)

    def _marginals(self, horizon: int) -> Mixture:
        return self._predictive.marginals(horizon, []).quotes

    def _at(self, years: Floats, horizon: int) -> Mixture:
        wider = self._wider(years)
        quotes = self._predictive_on(wider).marginals(horizon, []).quotes
        return quotes.columns(wider.maturities.searchsorted(years))

    def _paths(self, horizon: int, paths: int, seed: int) -> Floats:
        horizon, paths = checked_horizon(horizon), whole_number("paths", paths)
        return self._predictive.paths(horizon, paths, seed, [])[0]
