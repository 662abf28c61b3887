"""A factor model's fit. It checks arguments and labels tables; the other modules here compute."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Literal, Self

import numpy as np
import pandas as pd
from typing_extensions import TypeVar

from dtsm.curves.curve import Curve
from dtsm.data.appending import cut_back
from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import DateLike
from dtsm.estimation.residual_tests import diagnose
from dtsm.kalman.state_space import StateSpace, of_model
from dtsm.prediction.conditions import Given, cells_of
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.prediction.forecaster import Forecaster
from dtsm.results import continuous_time, inference, innovations, term_premia
from dtsm.results.base import BaseFit, suitable_horizon
from dtsm.results.cautions import beyond_reach, fit_cautions
from dtsm.results.forecast import (
    Forecast,
    Interval,
    checked_horizon,
    checked_maturities,
    forecast_after,
)
from dtsm.results.hypotheses import Restrictions, wald
from dtsm.results.inference import CovType
from dtsm.results.nesting import count_restrictions
from dtsm.results.predictions import drawn_forecasters, drawn_values, predictive_at
from dtsm.results.record import estimates_record
from dtsm.results.responses import Responder, Responses
from dtsm.results.risk_neutral import Measure, RiskNeutral, is_risk_neutral
from dtsm.results.simulation import Simulation, checked_seed
from dtsm.results.specification import Specified
from dtsm.results.summary import summarise
from dtsm.results.updating import updated
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import flag, is_number, probability, whole_number
from dtsm.support.chi_square import ChiSquareTest
from dtsm.support.errors import InputError, ModelWarning, warn, within
from dtsm.support.maturities import Maturities, Maturity, to_years
from dtsm.support.text import count, day
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text

ModelType = TypeVar("ModelType", bound=Specified, default=Any, covariant=True)


@dataclass(frozen=True, eq=False)
class Factors:
    """The factors in percent, which ``fit.factors`` gives.

    Attributes
    ----------
    filtered, smoothed
        Dates by factors: given the quotes up to each date, and given all quotes.
    filtered_cov, smoothed_cov
        Their covariances, dates by factors by factors.

    Examples
    --------
    >>> dtsm.DNS(method="two-step").fit(dtsm.sample_yields()).factors.smoothed_cov.shape
    (531, 3, 3)
    """

    filtered: pd.DataFrame
    smoothed: pd.DataFrame
    filtered_cov: Floats
    smoothed_cov: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Fit(BaseFit, Generic[ModelType]):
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

    model: ModelType
    panel: YieldPanel
    forecaster: Forecaster
    new_dates: int = 0  # how many the last `append` brought

    def __repr__(self) -> str:
        return f"<Fit: {self.model!r} on {self.panel.description()}>"

    # The estimates

    @property
    def params(self) -> pd.Series:
        """The estimates by name: decays, dynamics, then noise. `estimates` is the full table."""
        values = self.forecaster.estimate.values
        return labelled(pd.Series(values, self._names, name="estimate", copy=True))

    @property
    def forecast_params(self) -> pd.Series:
        """The second stage's estimates: of a trend, persistent errors, volatility and so on."""
        return labelled(pd.Series(self.forecaster.adjustment_values, name="estimate", dtype=float))

    @property
    def nobs(self) -> int:
        """The number of dates that have a quote."""
        return int(np.count_nonzero(~np.isnan(self.panel.quotes).all(axis=1)))

    @property
    def llf(self) -> float:
        """The log-likelihood of the whole panel at the estimates; diffuse, under a trend."""
        return self.forecaster.loglike

    @property
    def aic(self) -> float:
        """−2 llf + 2 p, for p estimated parameters."""
        return -2 * self.llf + 2 * len(self.forecaster.structure.free)

    @property
    def bic(self) -> float:
        """−2 llf + p log T, for p estimated parameters and T dates with quotes."""
        return -2 * self.llf + len(self.forecaster.structure.free) * math.log(self.nobs)

    @property
    def converged(self) -> bool:
        """Whether the optimiser ended at a maximum. Two-step estimates need none."""
        search = self.forecaster.estimate.search
        return search is None or search.converged

    @cached_property
    def state_space(self) -> StateSpace:
        """The state space at the estimates, whose series are the yields and then any others.

        Under a lower bound or a time-varying decay, it is linearised at the last state.
        """
        return of_model(self.forecaster.system)

    def summary(self, cov_type: CovType = "observed", lags: int | None = None) -> Text:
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
        return summarise(
            self.model,
            self.forecaster,
            self.panel,
            criteria=[self.llf, self.aic, self.bic],
            inference=self.estimates(cov_type, lags),
            kind_of_errors=None if cov_type == "observed" else self._errors_note(cov_type, lags),
            resid=self.resid,
            cautions=[str(each) for each in self.cautions],
        )

    # Inference

    @property
    def bse(self) -> pd.Series:
        """The standard errors. One is NaN if its parameter is fixed, on a bound or unidentified."""
        errors = np.sqrt(self.forecaster.estimate.covariance.diagonal())
        return labelled(pd.Series(errors, self._names, name="std error"))

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return labelled(self.estimates()["t"])

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of `tvalues`, from the normal distribution."""
        return labelled(self.estimates()["pvalue"])

    def cov_params(self, cov_type: CovType = "observed", lags: int | None = None) -> pd.DataFrame:
        """The covariance of the estimates.

        Parameters
        ----------
        cov_type
            "observed" is the inverse of the observed information, or for a two-step fit the
            textbook covariance of least squares. "robust" is White's sandwich, which allows for
            heavy tails and changing volatility. "hac" is Newey and West's, which also allows for
            autocorrelation that the model misses.
        lags
            The periods that "hac" spans. By default Andrews' rule chooses them.

        Returns
        -------
        DataFrame
            Parameters by parameters, with NaN wherever `bse` has it.

        Examples
        --------
        >>> fit = dtsm.DNS().fit(dtsm.sample_yields().between("1981-03"))
        >>> bool(fit.cov_params("hac").loc["decay", "decay"] > fit.bse["decay"] ** 2)
        True

        References
        ----------
        White (1982), Newey and West (1987), and Andrews (1991).
        """
        cov = inference.covariance(self.forecaster.estimate, cov_type, lags)
        return labelled(pd.DataFrame(cov, self._names, self._names, copy=True))

    def estimates(
        self, cov_type: CovType = "observed", lags: int | None = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The table of estimates that a paper prints.

        Parameters
        ----------
        cov_type, lags
            As in `cov_params`.
        alpha
            The probability that a confidence interval misses.

        Returns
        -------
        DataFrame
            For each parameter, the columns estimate, std_error, t, pvalue, lower and upper.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> fit.estimates("robust").loc["transition.slope", ["estimate", "std_error"]].round(2)
        estimate     0.92
        std_error    0.03
        Name: transition.slope, dtype: float64
        """
        estimate = self.forecaster.estimate
        errors = np.sqrt(inference.covariance(estimate, cov_type, lags).diagonal())
        note = self._errors_note(cov_type, lags)
        if self.forecaster.second_stage.adjustments:
            note += " The forecasting parts' estimates are in forecast_params."
        return inference.estimates_table(self._names, estimate.values, errors, alpha, note)

    def conf_int(
        self, alpha: float = 0.05, *, cov_type: CovType = "observed", lags: int | None = None
    ) -> pd.DataFrame:
        """Confidence intervals from the normal distribution, which may cross a bound.

        Parameters
        ----------
        alpha
            The probability that an interval misses, as in statsmodels: 0.05 gives 95% intervals.
        cov_type, lags
            As in `cov_params`.

        Returns
        -------
        DataFrame
            For each parameter, the columns lower and upper.
        """
        return self.estimates(cov_type, lags, alpha=alpha)[["lower", "upper"]]

    def continuous_time(
        self, cov_type: CovType = "observed", lags: int | None = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The estimates with the dynamics written as dβ = K (θ − β) dt + Σ dW, as AFNS has them.

        The conversion is exact, and the standard errors come by the delta method.

        Parameters
        ----------
        cov_type, lags, alpha
            As in `estimates`.

        Returns
        -------
        DataFrame
            As from `estimates`, with the rows reversion (K, per year) and volatility (Σ, in
            percent per root year) in place of transition and shock.

        Examples
        --------
        >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
        >>> round(float(fit.continuous_time().loc["reversion.slope", "estimate"]), 1)
        0.9
        """
        estimate = self.forecaster.estimate
        cov = inference.covariance(estimate, cov_type, lags)
        rows = continuous_time.in_continuous_time(estimate.structure, estimate.values, cov)
        note = f"{continuous_time.UNITS} {self._errors_note(cov_type, lags)}"
        return inference.estimates_table(*rows, alpha, note)

    def wald_test(
        self,
        restrictions: Restrictions,
        values: float | Sequence[float] | Floats | None = None,
        *,
        cov_type: CovType = "observed",
        lags: int | None = None,
    ) -> ChiSquareTest:
        """Wald's test of linear restrictions on the parameters.

        Parameters
        ----------
        restrictions
            A dict of parameters and their values under the hypothesis; or a list with one entry
            for each restriction, which is a parameter's name, a dict of weights by name, or a row
            of weights in the order of `params`.
        values
            What each entry of that list equals; zero by default.
        cov_type, lags
            As in `cov_params`.

        Returns
        -------
        ChiSquareTest
            The named fields statistic, df and pvalue.

        Examples
        --------
        >>> fit = dtsm.DNS("correlated", "two-step").fit(dtsm.sample_yields())
        >>> fit.wald_test(["transition.level.slope", "transition.level.curvature"]).df
        2
        >>> fit.wald_test([{"transition.slope.slope": 1, "transition.level.level": -1}]).df
        1
        """
        cov = inference.covariance(self.forecaster.estimate, cov_type, lags)
        return wald(restrictions, values, self.params, cov)

    def lr_test(self, restricted: "Fit") -> ChiSquareTest:
        """The likelihood-ratio test of a model that is this one with some parameters held.

        Both must be maximum-likelihood fits to the same data. They need share no names: the test
        looks for values at which this model gives every date the other's density, and refuses a
        pair for which there are none.

        Parameters
        ----------
        restricted
            A fit with, for example, independent dynamics, a common noise, a given decay, or
            values that were ``fixed``.

        Returns
        -------
        ChiSquareTest
            The named fields statistic, df and pvalue.

        Examples
        --------
        >>> panel = dtsm.sample_yields().between("1981-03")
        >>> dtsm.DNS("correlated").fit(panel).lr_test(dtsm.DNS().fit(panel)).df
        9
        """
        if not isinstance(restricted, Fit):
            raise InputError(f"lr_test takes a factor model's fit; got {restricted!r}.")
        degrees = count_restrictions(self, restricted)
        return ChiSquareTest.of(max(2 * (self.llf - restricted.llf), 0.0), degrees)

    def draw_params(self, draws: int = 1000, seed: int = 0) -> pd.DataFrame:
        """Draws of `params` from the normal distribution that `cov_params` describes.

        It is the intercept (I − A) μ that is normal, so near a unit root a mean μ can lie very far
        out. Each draw is within the bounds, stationary and free of aliases. A parameter without a
        standard error stays at its estimate.

        Parameters
        ----------
        draws, seed
            How many to make, and the seed of the random numbers.

        Returns
        -------
        DataFrame
            Draws by parameters.
        """
        values = drawn_values(self.forecaster, self.model, whole_number("draws", draws), seed)
        return labelled(pd.DataFrame(values, columns=self._names).rename_axis("draw"))

    # The past

    @property
    def factors(self) -> Factors:
        """Filtered and smoothed factors, with their covariances."""
        states = self.forecaster.states
        names = pd.Index(self.forecaster.state_names, name="factor")
        return Factors(
            labelled(pd.DataFrame(states.filtered, self.panel.dates, names, copy=True)),
            labelled(pd.DataFrame(states.smoothed, self.panel.dates, names, copy=True)),
            frozen(states.filtered_cov),
            frozen(states.smoothed_cov),
        )

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """Yields from the smoothed factors, dates by maturities, also where a quote is missing."""
        smoothed, covariates = (
            self.forecaster.states.smoothed,
            self.forecaster.likelihood.covariates,
        )
        fitted = self.forecaster.estimate.pricing.yields(smoothed, covariates)
        return self.panel.table_of(fitted, "Fitted yields, in percent.")

    @property
    def resid(self) -> pd.DataFrame:
        """Quotes less `fittedvalues`."""
        errors = self.panel.quotes - self.fittedvalues.to_numpy()
        return self.panel.table_of(errors, "Quotes less fitted yields, in percent.")

    def curve(self, date: DateLike | None = None) -> Curve:
        """The fitted curve on one date, from the smoothed factors.

        Parameters
        ----------
        date
            A date or a month of the panel; by default the last.

        Returns
        -------
        Curve
            Zero, forward and par rates at any maturity.
        """
        row = -1 if date is None else self.panel.row_of("date", date)
        states = self.forecaster.states.smoothed[row]
        if np.isnan(states).any():
            raise InputError(
                f"{day(self.panel.dates[row])} has too few quotes for a least-squares curve. "
                "Name another date, or use method='kalman'."
            )
        estimate, covariate = self.forecaster.estimate, self.forecaster.likelihood.covariates[row]
        return estimate.structure.curve(estimate.values, states, covariate)

    @property
    def innovations(self) -> pd.DataFrame:
        """Each quote less its forecast from the date before, over that forecast's deviation.

        The estimates are those of the whole sample, and any second stage is in the forecast. The
        first dates have NaN where there is nothing to forecast from.
        """
        return self.panel.table_of(self._innovations, innovations.NOTE)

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
        note = f"{innovations.NOTE} The tests span {count(lags, self.panel.spacing.period)}."
        return labelled(pd.DataFrame(rows, pd.Index(self.panel.maturities, name="maturity")), note)

    # Term premia and the lower bound

    def decompose(self, maturity: Maturity = 10) -> pd.DataFrame:
        """The fitted yield on each date = expected_short_rate + term_premium + convexity.

        The first is the real-world mean of the short rate up to the maturity, and the premium is
        how much higher its risk-neutral mean is. So convexity is not in the premium. Add the two
        to compare with Kim and Wright's or with Adrian, Crump and Moench's, which include it.
        It needs yields with a pricing measure, such as AFNS's.

        Parameters
        ----------
        maturity
            In years, or a label.

        Returns
        -------
        DataFrame
            The yield and its three parts by date, in percent.

        Examples
        --------
        >>> fit = dtsm.AFNS().fit(dtsm.sample_yields().between("1981-03"))
        >>> premium = fit.decompose("10Y")["term_premium"]
        """
        neutral = term_premia.required_measure(self.forecaster, self.model)
        columns = term_premia.decomposition(self.forecaster, neutral, to_years(maturity))
        table = pd.DataFrame(columns, self.panel.dates)
        return labelled(table.rename_axis(columns="premium excludes convexity"))

    @property
    def shadow_rate(self) -> pd.Series:
        """The short rate as it would be without the lower bound, filtered, by date."""
        neutral = term_premia.shadow_measure(self.forecaster, self.model)
        rates, _ = term_premia.shadow_rates(self.forecaster, neutral)
        return labelled(pd.Series(rates, self.panel.dates, name="shadow_rate"))

    def lift_off(self, margin: float = 0.25, paths: int = 2000, seed: int = 0) -> pd.DataFrame:
        """Years from each date until the shadow rate first exceeds the lower bound plus `margin`.

        Real-world paths start from the filtered factors. They are looked at monthly, and count as
        30 years at most.

        Parameters
        ----------
        margin
            In percent.
        paths, seed
            How many paths to draw from each date, and the seed of the random numbers.

        Returns
        -------
        DataFrame
            By date, the mean, the median, and the 10% and 90% quantiles.
        """
        if not is_number(margin) or margin < 0:
            raise InputError(f"margin must be zero or more, in percent; got {margin!r}.")
        neutral = term_premia.shadow_measure(self.forecaster, self.model)
        paths, seed = whole_number("paths", paths), whole_number("seed", seed, 0)
        years = term_premia.lift_off(self.forecaster, neutral, margin, paths, seed)
        table = pd.DataFrame(years, self.panel.dates, ["mean", "median", "10%", "90%"])
        return labelled(table, "Years until lift-off.")

    # The future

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
        wider = years if maturities is None else np.union1d(self.panel.maturities, years)
        names, horizon = self.forecaster.state_names, suitable_horizon(self, horizon)
        cells = cells_of(given, wider, names, horizon)
        predictive = predictive_at(
            self.forecaster, self.model, self.panel, wider, parameter_draws, seed
        )
        quotes, factors = predictive.marginals(horizon, cells)
        if maturities is not None:
            quotes = quotes.columns(wider.searchsorted(years))
        return forecast_after(self.panel, years, quotes, dict(zip(names, factors.T, strict=True)))

    def simulate(
        self,
        horizon: int = 12,
        paths: int = 10_000,
        seed: int | None = None,
        *,
        given: Given | None = None,
        measure: Measure = "real-world",
        parameter_draws: int | None = None,
        noise: bool = True,
        match: Curve | Literal["observed"] | None = None,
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
            With ``measure="risk-neutral"``, yields with a pricing measure, such as AFNS's, give
            paths of that curve, with discount factors. Their prices are those of the fitted curve,
            or of one to `match`: a `Curve`, or "observed" for the last quotes joined by straight
            lines.

        Returns
        -------
        Simulation
            Arrays of paths by horizons by maturities, and by factors.
        """
        horizon, paths = checked_horizon(horizon), whole_number("paths", paths)
        seed, noise = checked_seed(seed), flag("noise", noise)
        forecaster, years = self.forecaster, self.panel.maturities
        if not is_risk_neutral(measure, match):
            cells = cells_of(given, years, forecaster.state_names, suitable_horizon(self, horizon))
            predictive = predictive_at(
                forecaster, self.model, self.panel, years, parameter_draws, seed
            )
            yields, factors = predictive.paths(horizon, paths, seed, cells, noise)
            return Simulation(yields, factors, None, years, seed)
        if given is not None or parameter_draws is not None:
            raise InputError(
                "Risk-neutral paths cannot be given future yields or drawn parameters: prices "
                "would change."
            )
        priced = RiskNeutral(forecaster, self.model, match)
        return Simulation(*priced.paths(horizon, paths, seed), years, seed)

    def impulse_response(
        self, horizon: int, size: float | None = None, *, of: Responder = "yields"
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
        responses = Responses(horizon, size, of, self.forecaster.state_names, self.panel)
        return responses.table(responses.under(self.forecaster.predictive))

    def impulse_response_interval(
        self,
        horizon: int,
        size: float | None = None,
        *,
        of: Responder = "yields",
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
        Interval
            The named fields lower and upper, each a table like `impulse_response`'s.
        """
        responses = Responses(horizon, size, of, self.forecaster.state_names, self.panel)
        tail = (1 - probability("level", level)) / 2
        drawn = drawn_forecasters(self.forecaster, self.model, parameter_draws, seed)
        sample = [responses.under(each.predictive) for each in drawn]
        return Interval(*map(responses.table, np.quantile(sample, [tail, 1 - tail], axis=0)))

    def variance_decomposition(self, horizon: int, *, of: Responder = "yields") -> pd.DataFrame:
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
        responses = Responses(horizon, None, of, self.forecaster.state_names, self.panel)
        return responses.table(responses.shares_under(self.forecaster.predictive))

    # New dates

    def _append(self, rows: YieldPanel, correct: bool) -> Self:
        update = updated(self.forecaster, self.panel, self.new_dates, rows, correct)
        for caution in update.cautions:
            warn(caution)
        return type(self)(self.model, update.panel, update.forecaster, update.new_dates)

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
        row, last = self.panel.row_of("date", date), self.forecaster.estimate.sample.dates - 1
        if row < last:
            raise InputError(
                f"The model was estimated on dates up to {day(self.panel.date_index[last])}, so it "
                f"cannot go back to {date!r}. Estimate it again on fit.panel.between(end=...)."
            )
        if row == len(self.panel) - 1:
            return self
        panel = cut_back(self.panel, row)
        return type(self)(self.model, panel, self.forecaster.on(panel))

    @property
    def surprises(self) -> pd.DataFrame:
        """The last `append`'s quotes, in standard deviations from the one-period forecast."""
        rows = range(len(self.panel) - self.new_dates, len(self.panel))
        table = innovations.surprises(self.forecaster, self.panel, rows)
        return self.panel.section(slice(rows.start, None)).table_of(table, innovations.NOTE)

    # What backtests, combinations and files ask of every kind of fit

    def marginals(self, horizon: int, years: Floats | None = None) -> Mixture:
        if years is None:
            return self.forecaster.predictive.marginals(horizon, []).quotes
        wider = np.union1d(self.panel.maturities, years)
        predictive = predictive_at(self.forecaster, self.model, self.panel, wider)
        return predictive.marginals(horizon, []).quotes.columns(wider.searchsorted(years))

    def horizon_caution(self, horizon: int) -> str:
        return beyond_reach(self.forecaster, horizon)

    @property
    def cautions(self) -> list[ModelWarning]:
        return [ModelWarning(each) for each in self._cautions]

    def all_params(self) -> dict[str, float]:
        return {**self.forecaster.estimate.by_name(), **self.forecaster.second_stage.values}

    def record(self) -> dict[str, Any]:
        estimate = self.forecaster.estimate
        with within(f"A fit of {type(self.model).__name__} cannot be saved"):
            model = self.model.resolved_specification.record(estimate.structure, estimate.values)
        return model | estimates_record(self.forecaster) | {"new": self.new_dates}

    @property
    def _names(self) -> pd.Index:
        return self.forecaster.structure.index.view()

    @cached_property
    def _cautions(self) -> list[str]:
        return fit_cautions(self.forecaster, self.panel)

    @cached_property
    def _innovations(self) -> Floats:
        return innovations.innovations(self.forecaster, self.panel)

    def _errors_note(self, cov_type: CovType, lags: int | None) -> str:
        return inference.errors_note(self.forecaster, cov_type, lags)


def has_factors(fit: Any) -> bool:
    """Whether it is one factor model's fit, or a user's proxy that passes attributes on to one."""
    return isinstance(getattr(fit, "underlying_dtsm_fit", None), Fit)


def forecaster_of(fit: Fit) -> Forecaster:
    """That of a fit that `has_factors`. A proxy may have an attribute of this name for itself."""
    return fit.underlying_dtsm_fit.forecaster


def factor_loadings(fit: Fit) -> tuple[list[str], Floats]:
    """The states that yields load on, and maturities by those."""
    forecaster = forecaster_of(fit)
    design, names = forecaster.yield_system.design, forecaster.state_names
    priced = np.flatnonzero(design.any(axis=0))
    return [names[i] for i in priced], design[:, priced]
