"""A factor model's fit: the model, its data and an estimate, and the future that they imply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from dtsm.components.measurements.shadow_rate import ShadowRateYields
from dtsm.curves.curve import Curve
from dtsm.data.appending import appended, changed_sample, cut_back
from dtsm.data.panel import YieldPanel
from dtsm.data.provenance import warnings_of
from dtsm.data.spacing import DateLike, day
from dtsm.estimation.estimator import Estimate, Latest
from dtsm.estimation.likelihood import Likelihood
from dtsm.kalman.system import leading_series
from dtsm.models import summary
from dtsm.models.cautions import (
    below_bound,
    deep_shadow,
    doubtful_series,
    nonlinear_misfit,
    overdispersion,
    suits,
    too_far,
    too_short,
)
from dtsm.models.estimated import Estimated
from dtsm.models.forecast import Forecast, Interval, checked_horizon
from dtsm.models.new_quotes import doubtful_dates, startling_quotes, suspects
from dtsm.models.record import estimate_record, model_record, second_stage_record
from dtsm.models.responses import Responses
from dtsm.models.risk_neutral import RiskNeutral, is_risk_neutral
from dtsm.models.simulation import Simulation, checked_seed
from dtsm.prediction.averaged import Averaged
from dtsm.prediction.bent import Bent
from dtsm.prediction.conditions import Given, cells_of
from dtsm.prediction.direct import Direct
from dtsm.prediction.history import History, Market
from dtsm.prediction.linear import Linear
from dtsm.prediction.mixture import Mixture
from dtsm.prediction.predictive import Predictive
from dtsm.prediction.process import Process
from dtsm.prediction.sampled import Sampled
from dtsm.prediction.second_stage import SecondStage
from dtsm.support.arrays import Floats
from dtsm.support.checks import flag, probability, whole_number
from dtsm.support.errors import InputError, ModelWarning, QuoteWarning, is_quiet, warn
from dtsm.support.text import Text, count


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimated):
    """A model's estimates on a panel. It never changes, and every table that it gives is a copy."""

    _new: int = 0
    """How many dates the last `append` brought."""

    @property
    def forecast_params(self) -> pd.Series:
        """The second stage's estimates: of a trend, persistent errors, volatility and so on."""
        return pd.Series(self._in_use, name="estimate", dtype=float)

    def summary(self) -> Text:
        """The estimates, the fit by maturity, the convergence report and any cautions, as text."""
        estimate, appended = self._estimate, len(self.panel) - self._estimate.sample.dates
        data = self.panel._description() + (f"; the last {appended} appended" if appended else "")
        thin = int(np.isnan(self._states.filtered[:, 0]).sum())
        cautions = self._cautions + warnings_of(self.panel._readings)
        data += summary.series(self.panel, self.model._named_series)
        data += summary.pooling(self._second_stage.values)
        sections = [
            summary.heading(self.model, estimate, data, [self.llf, self.aic, self.bic]),
            summary.estimates(estimate, self._in_use),
            summary.errors_by_maturity(self.resid),
            *summary.notes(estimate, self.llf, count(thin, "date") if thin else "", cautions),
        ]
        return Text("\n\n".join(sections))

    # The future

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

    # New dates

    def _append(self, rows: YieldPanel, correct: bool) -> Self:
        panel, later, changed = appended(self.panel, rows, correct)
        estimate = self._estimate
        if sample := changed_sample(self.panel, estimate.sample.dates, panel, changed):
            estimate = estimate.on(Likelihood.of(estimate.structure, sample))
            message = (
                f"Quotes that the model was estimated on have changed, the first on "
                f"{day(panel._dates[changed[0]])}. The estimates still rest on the old ones; to "
                "be rid of those, estimate again with fit.model.fit(fit.panel), and any peers."
            )
            warn(ModelWarning(message))
        # A rerun brings nothing, and leaves as new what was so before.
        first = later.start if later else len(panel) - self._new
        recent = min(estimate.sample.dates, len(panel) - 1)
        revised = [row for row in changed if recent <= row < first]
        while revised and revised[-1] == first - 1:
            first = revised.pop()
        longer = replace(self, panel=panel, _estimate=estimate, _new=len(panel) - first)
        if not changed:
            vars(longer)["_likelihood"] = self._likelihood.through(panel)
        if not is_quiet():
            longer._warn_of_new(rows, None if changed else self, revised)
        return longer

    def _warn_of_new(self, rows: YieldPanel, before: "Fit | None", revised: list[int]) -> None:
        """`revised` are earlier rows that changed. Those between were judged when they came."""
        for doubt in self._surprising(revised) + self._quote_doubts(self._new, before):
            warn(QuoteWarning(doubt))
        if self._likelihood.data.last_with(1) >= (first := len(self.panel) - self._new):
            for caution in self._thin_end + self._below_bound(since=first):
                warn(ModelWarning(caution))
        brought, named = rows._series, self.model._named_series
        if brought and named and not brought.keys() & named:
            message = f"The new dates bring the series {[*brought]}, but the model reads {named}."
            warn(ModelWarning(message))

    def _quote_doubts(self, new: int, before: "Fit | None" = None) -> list[str]:
        """About the last `new` dates."""
        rows = range(len(self.panel) - new, len(self.panel))
        return doubtful_dates(self.panel, new) + self._surprising(rows, before)

    def _surprising(self, rows: Sequence[int], before: "Fit | None" = None) -> list[str]:
        if not rows:
            return []
        judged = suspects(self.panel, rows)
        return startling_quotes(self.panel, judged, self._scores(judged, before))

    def rewind(self, date: DateLike) -> Self:
        """The fit without the dates that were appended after `date`, such as a mistyped one."""
        if (row := self.panel._row("date", date)) < (last := self._estimate.sample.dates - 1):
            raise InputError(
                f"The model was estimated on dates up to {day(self.panel._dates[last])}, so it "
                f"cannot go back to {date!r}. Estimate it again on fit.panel.between(end=...)."
            )
        if row == len(self.panel) - 1:
            return self
        return replace(self, panel=cut_back(self.panel, row), _new=0)

    @property
    def surprises(self) -> pd.DataFrame:
        """The last `append`'s quotes, in standard deviations from the one-period forecast."""
        rows = range(len(self.panel) - self._new, len(self.panel))
        return self.panel._part(slice(rows.start, None))._table(self._scores(rows))

    def _scores(self, rows: Sequence[int], before: "Fit | None" = None) -> Floats:
        """Some rows' surprises. The fit from `before` the first of them spares a filter."""
        panel, scores = self.panel, []
        for row in rows:
            if before is None or len(before.panel) != row:
                before = replace(self, panel=panel._known_on(row - 1))
            expected = before._marginals(1)
            scores.append((panel._values[row] - expected.mean[0]) / expected.std[0].clip(1e-12))
        return np.reshape(scores, (len(rows), len(panel.maturities)))

    def __repr__(self) -> str:
        return f"<Fit: {self.model!r} on {self.panel._description()}>"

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

    def _with_second_stage(self, held: Mapping[str, float], peers: tuple[Market, ...]) -> Self:
        if not (parts := self.model._parts):
            return self
        stage, remainder = SecondStage.estimated(parts, replace(self._history, peers=peers), held)
        whole = replace(self, _second_stage=stage)
        vars(whole)["_history"] = replace(remainder, peers=())
        return whole

    @property
    def _thin_end(self) -> list[str]:
        """A caution, if the last quotes are too few for the estimator."""
        estimate, on_path = self._estimate, self._second_stage.moves_mean
        words = estimate.estimator.thin_end(self._likelihood, estimate.values, on_path)
        if not words:
            return []
        return [f"{day(self.panel.dates[self._likelihood.data.last_with(1)])} {words}"]

    def _below_bound(self, since: int = 0) -> list[str]:
        """A caution, if quotes from that row on lie below a lower bound."""
        if self._estimate.structure.nonlinear is None:
            return []
        floors = self._estimate.pricing.floor(self._likelihood.covariates[since:])
        return below_bound(floors, self.panel._values[since:])

    @cached_property
    def _cautions(self) -> list[str]:
        cautions, estimate = self._estimate.cautions + self._thin_end, self._estimate
        sample, typical = estimate.sample, estimate.system
        cautions += doubtful_series(sample, self.model._named_series, self.model.series)
        if not estimate.pricing.linear:
            states = self._states.filtered[: sample.dates]
            cautions += self._below_bound() or nonlinear_misfit(estimate, states)
            if isinstance(estimate.structure.nonlinear, ShadowRateYields):
                afns = self._afns()
                rates = afns.shadow_rate(self._states.filtered)
                cautions += deep_shadow(rates, afns.bounds, self.panel._values)
            typical = estimate.pricing.system_at(states.mean(axis=0), sample.covariates.mean())
        if self._second_stage.sets_variance:
            return cautions
        design = typical.design[: len(sample.years)]
        return cautions + overdispersion(design, self._shock_cov, sample.quotes, sample.years)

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

    def _estimates(self) -> dict[str, float]:
        return {**self._estimate.by_name(), **self._second_stage.values}

    def _record(self) -> dict[str, Any]:
        estimates = estimate_record(self._estimate) | second_stage_record(self._second_stage)
        return model_record(self.model) | estimates | {"new": self._new, "llf": self.llf}


def has_factors(fit: Any) -> bool:
    """Whether it is one factor model's fit, or a user's proxy for one."""
    return hasattr(fit, "state_space")


def factor_loadings(fit: Fit) -> tuple[list[str], Floats]:
    """The states that yields load on, and maturities by those. A proxy has all that this reads."""
    design = leading_series(fit.state_space, len(fit.panel.maturities)).design
    names, priced = fit.model._dynamics(fit.panel).states, np.flatnonzero(design.any(axis=0))
    return [names[i] for i in priced], design[:, priced]
