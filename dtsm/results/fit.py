"""A factor model's fit: its summary, its cautions, and how it takes new dates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from dtsm.components.dynamics.base import DIFFUSE_VARIANCE
from dtsm.components.measurements.shadow_rate import ShadowRateYields
from dtsm.data.appending import appended, changed_sample, cut_back
from dtsm.tables.labelled import labelled
from dtsm.data.panel import YieldPanel
from dtsm.data.provenance import warnings_of
from dtsm.data.spacing import DateLike
from dtsm.support.text import day
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.residual_tests import diagnose
from dtsm.kalman.kernels.blocks import leading_series
from dtsm.results import summary
from dtsm.results.cautions import (
    below_bound,
    deep_shadow,
    doubtful_series,
    nonlinear_misfit,
    overdispersion,
)
from dtsm.results.new_quotes import doubtful_dates, startling_quotes, suspects
from dtsm.results.predicting import Predicting
from dtsm.results.record import estimate_record, model_record, second_stage_record
from dtsm.prediction.adjustments.history import Market
from dtsm.prediction.process import Process
from dtsm.prediction.adjustments.second_stage import FEWEST_CHANGES, SecondStage
from dtsm.support.arrays import Floats
from dtsm.support.checks import whole_number
from dtsm.support.errors import InputError, ModelWarning, QuoteWarning, is_quiet, warn
from dtsm.support.text import count
from dtsm.tables.text import Text
from dtsm.support.threads import one_thread

_STANDARDISED = "Quotes less one-period forecasts, in standard deviations."


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Predicting):
    """A model's estimates on a panel, which ``model.fit`` and ``model.filter`` give.

    It never changes, and every table that it gives is a copy.

    Attributes
    ----------
    model, panel
        What was fitted.

    Examples
    --------
    >>> fit = dtsm.DNS().fit(dtsm.sample_yields().between("1981-03"))
    >>> fit.nobs, fit.converged
    (120, True)
    >>> list(fit.factors.smoothed)
    ['level', 'slope', 'curvature']
    """

    _new: int = 0
    """How many dates the last `append` brought."""

    def summary(self, cov_type: str = "observed", lags: int | None = None) -> Text:
        """The estimates, the fit by maturity, the convergence report and any cautions.

        Parameters
        ----------
        cov_type, lags
            The kind of standard errors, as in `cov_params`.

        Returns
        -------
        str
            It also shows as tables in a notebook, and has ``to_latex()``.
        """
        estimate, appended = self._estimate, len(self.panel) - self._estimate.sample.dates
        data = self.panel.description() + (f"; the last {appended} appended" if appended else "")
        thin = int(np.isnan(self._states.filtered[:, 0]).sum())
        cautions = self._cautions + warnings_of(self.panel.readings)
        data += summary.series(self.panel, self.model._named_series)
        data += summary.pooling(self._second_stage.values)
        sections = [
            summary.heading(self.model, estimate, data, [self.llf, self.aic, self.bic]),
            summary.estimates(estimate, self.estimates(cov_type, lags), self._in_use),
            *([] if cov_type == "observed" else [self._errors_are(cov_type, lags)]),
            *summary.errors(self.resid),
            *summary.notes(estimate, self.llf, count(thin, "date") if thin else "", cautions),
        ]
        return Text.of(sections)

    # One-period errors

    @property
    def innovations(self) -> pd.DataFrame:
        """Each quote less its forecast from the date before, over that forecast's deviation.

        The estimates are those of the whole sample, and any second stage is in the forecast. The
        first dates have NaN where there is nothing to forecast from.
        """
        return self.panel.table_of(self._innovations, _STANDARDISED)

    def diagnostics(self, lags: int = 12) -> pd.DataFrame:
        """Tests that each maturity's `innovations` are independent and normal.

        Parameters
        ----------
        lags
            The periods that the tests of autocorrelation and of ARCH span.

        Returns
        -------
        DataFrame
            For each maturity, the innovations' count, mean and standard deviation, and then the
            statistic and p-value of Ljung and Box's test of autocorrelation, Jarque and Bera's of
            normality, and Engle's of ARCH. A test that has too few dates is NaN.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> bool(fit.diagnostics().loc["10Y", "arch_pvalue"] < 0.01)
        True

        References
        ----------
        Ljung and Box (1978), Jarque and Bera (1980), and Engle (1982).
        """
        lags = whole_number("lags", lags)
        rows = [diagnose(series, lags) for series in self._innovations.T]
        note = f"{_STANDARDISED} The tests span {count(lags, self.panel.spacing.period)}."
        return labelled(pd.DataFrame(rows, pd.Index(self.panel.maturities, name="maturity")), note)

    @cached_property
    def _innovations(self) -> Floats:
        """A linear filter has them all at hand. Any other forecast is made anew from each date."""
        estimate, quotes = self._estimate, self.panel.quotes
        # The filter's own errors would use a series' figures before they are published.
        late = any(self.panel.series_named(name).lag for name in self.model._named_series)
        if self._second_stage.parts or late or not estimate.pricing.linear:
            full = np.count_nonzero(~np.isnan(quotes), axis=1) >= len(self.model._family.loadings)
            known = np.flatnonzero(full if full.any() else ~np.isnan(quotes).all(axis=1))
            warm_up = FEWEST_CHANGES if self._second_stage.parts else 0
            innovations, first = np.full(quotes.shape, np.nan), known[: warm_up + 1][-1] + 1
            with one_thread():
                innovations[first:] = self._scores(range(first, len(quotes)))
            return innovations
        means, covs = estimate.estimator.predicted(self._likelihood, estimate.values)
        process = Process.of(self._yield_system, means[-1], covs[-1])
        expected, deviations = process.observed(means, covs)
        walks = estimate.structure.dynamics.walks
        unknown = covs[:, :walks, :walks].trace(axis1=1, axis2=2) > 1e-3 * DIFFUSE_VARIANCE
        return np.where(unknown[:, None], np.nan, (quotes - expected) / deviations)

    # New dates

    def _append(self, rows: YieldPanel, correct: bool) -> Self:
        panel, later, changed = appended(self.panel, rows, correct)
        estimate = self._estimate
        if sample := changed_sample(self.panel, estimate.sample.dates, panel, changed):
            estimate = estimate.on(Likelihood.of(estimate.structure, sample))
            message = (
                f"Quotes that the model was estimated on have changed, the first on "
                f"{day(panel.date_index[changed[0]])}. The estimates still rest on the old ones; to "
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
        brought, named = rows.dated_series, self.model._named_series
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
        """The fit without the dates that were appended after `date`, such as a mistyped one.

        Parameters
        ----------
        date
            The last date to keep, which cannot be before the end of the estimation.

        Returns
        -------
        Fit
            A new one; this one does not change.
        """
        if (row := self.panel.row_of("date", date)) < (last := self._estimate.sample.dates - 1):
            raise InputError(
                f"The model was estimated on dates up to {day(self.panel.date_index[last])}, so it "
                f"cannot go back to {date!r}. Estimate it again on fit.panel.between(end=...)."
            )
        if row == len(self.panel) - 1:
            return self
        return replace(self, panel=cut_back(self.panel, row), _new=0)

    @property
    def surprises(self) -> pd.DataFrame:
        """The last `append`'s quotes, in standard deviations from the one-period forecast."""
        rows = range(len(self.panel) - self._new, len(self.panel))
        return self.panel.section(slice(rows.start, None)).table_of(self._scores(rows), _STANDARDISED)

    def _scores(self, rows: Sequence[int], before: "Fit | None" = None) -> Floats:
        """Some rows' surprises. The fit from `before` the first of them spares a filter."""
        panel, scores = self.panel, []
        for row in rows:
            if before is None or len(before.panel) != row:
                before = replace(self, panel=panel.known_on(row - 1))
            expected = before._marginals(1)
            scores.append((panel.quotes[row] - expected.mean[0]) / expected.std[0].clip(1e-12))
        return np.reshape(scores, (len(rows), len(panel.maturities)))

    def __repr__(self) -> str:
        return f"<Fit: {self.model!r} on {self.panel.description()}>"

    # What the above rests on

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
        return below_bound(floors, self.panel.quotes[since:])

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
                cautions += deep_shadow(rates, afns.bounds, self.panel.quotes)
            typical = estimate.pricing.system_at(states.mean(axis=0), sample.covariates.mean())
        if self._second_stage.sets_variance:
            return cautions
        design = typical.design[: len(sample.years)]
        return cautions + overdispersion(design, self._shock_cov, sample.quotes, sample.years)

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
