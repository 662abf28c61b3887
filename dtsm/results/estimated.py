"""A fit's estimates, and what they say about the past."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from dtsm.curves.curve import Curve
from dtsm.tables.labelled import labelled
from dtsm.support.maturities import Maturity, to_years
from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import DateLike
from dtsm.support.text import day
from dtsm.estimation.estimator import Estimate
from dtsm.estimation.likelihood import Likelihood
from dtsm.kalman.filters import States
from dtsm.kalman.kernels.blocks import SystemMatrices, leading_series
from dtsm.results.term_premia import ArbitrageFree
from dtsm.results.base import BaseFit
from dtsm.models.specification import Specification
from dtsm.prediction.adjustments.second_stage import SecondStage
from dtsm.prediction.adjustments.trends import Drift
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import is_number, whole_number
from dtsm.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Factors:
    """The factors in percent, given the quotes up to each date and given all quotes.

    `filtered` and `smoothed` are dates by factors; the covariances are dates by factors by factors.
    """

    filtered: pd.DataFrame
    smoothed: pd.DataFrame
    filtered_cov: Floats
    smoothed_cov: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Estimated(BaseFit):
    """The part of `Fit` that looks back."""

    model: Specification
    panel: YieldPanel
    _estimate: Estimate
    _second_stage: SecondStage = field(default_factory=lambda: SecondStage((), {}))

    # The estimates

    @property
    def params(self) -> pd.Series:
        """The estimates by name: decays, dynamics, then noise. `estimates` is the full table."""
        return labelled(pd.Series(self._estimate.values, self._names, name="estimate", copy=True))

    @property
    def nobs(self) -> int:
        """The number of dates that have a quote."""
        return int(np.count_nonzero(~np.isnan(self.panel.quotes).all(axis=1)))

    @cached_property
    def llf(self) -> float:
        """The log-likelihood of the whole panel at the estimates; diffuse, under a trend."""
        return self._estimate.estimator.loglike(self._likelihood, self._estimate.values)

    @property
    def aic(self) -> float:
        """−2 llf + 2 p, for p estimated parameters."""
        return -2 * self.llf + 2 * len(self._estimate.structure.free)

    @property
    def bic(self) -> float:
        """−2 llf + p log T, for p estimated parameters and T dates with quotes."""
        return -2 * self.llf + len(self._estimate.structure.free) * math.log(self.nobs)

    @property
    def converged(self) -> bool:
        """Whether the optimiser ended at a maximum. Two-step estimates need none."""
        return self._estimate.search is None or self._estimate.search.converged

    @property
    def state_space(self) -> SystemMatrices:
        """The system matrices at the estimates.

        Under a lower bound or a time-varying decay, it is linearised at the last state.
        """
        if (pricing := self._estimate.pricing).linear:
            return self._estimate.system
        return pricing.system_at(self._states.filtered[-1], self._likelihood.covariates[-1])

    # The past

    @property
    def factors(self) -> Factors:
        """Filtered and smoothed factors, with their covariances."""
        states, names = self._states, pd.Index(self._factor_names, name="factor")
        return Factors(
            labelled(pd.DataFrame(states.filtered, self.panel.dates, names, copy=True)),
            labelled(pd.DataFrame(states.smoothed, self.panel.dates, names, copy=True)),
            frozen(states.filtered_cov),
            frozen(states.smoothed_cov),
        )

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """Yields from the smoothed factors, dates by maturities, also where a quote is missing."""
        fitted = self._estimate.pricing.yields(self._states.smoothed, self._likelihood.covariates)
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
        factors = self._states.smoothed[row]
        if np.isnan(factors).any():
            raise InputError(
                f"{day(self.panel.dates[row])} has too few quotes for a least-squares curve. "
                "Name another date, or use method='kalman'."
            )
        covariate = self._likelihood.covariates[row]
        return self._estimate.structure.curve(self._estimate.values, factors, covariate)

    # What only AFNS has

    def decompose(self, maturity: Maturity = 10) -> pd.DataFrame:
        """AFNS's fitted yield on each date = expected_short_rate + term_premium + convexity.

        The first is the real-world mean of the short rate up to the maturity, and the premium is
        how much higher its risk-neutral mean is. So convexity is not in the premium. Add the two
        to compare with Kim and Wright's or with Adrian, Crump and Moench's, which include it.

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
        afns = self._afns(expectations=True)
        if not (years := to_years(maturity)):
            raise InputError("A term premium needs a maturity above zero.")
        table = pd.DataFrame(afns.decomposition(self._states.smoothed, years), self.panel.dates)
        return labelled(table.rename_axis(columns="premium excludes convexity"))

    @property
    def shadow_rate(self) -> pd.Series:
        """The short rate as it would be without the lower bound, filtered, by date."""
        rates = self._afns(bounded=True).shadow_rate(self._states.filtered)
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
        afns, paths = self._afns(expectations=True, bounded=True), whole_number("paths", paths)
        years = afns.lift_off(self._states.filtered, margin, paths, whole_number("seed", seed, 0))
        table = pd.DataFrame(years, self.panel.dates, ["mean", "median", "10%", "90%"])
        return labelled(table, "Years until lift-off.")

    # What the above rests on

    @property
    def _names(self) -> pd.Index:
        return self._estimate.structure.index.view()

    @property
    def _factor_names(self) -> list[str]:
        return self._estimate.structure.dynamics.states

    @property
    def _yield_system(self) -> SystemMatrices:
        """`state_space` without any series but the panel's."""
        return leading_series(self.state_space, len(self.panel.maturities))

    @cached_property
    def _likelihood(self) -> Likelihood:
        """Of the whole panel."""
        sample = self._estimate.sample
        return (
            sample
            if sample.dates == len(self.panel)
            else Likelihood.of(sample.structure, self.panel)
        )

    @cached_property
    def _states(self) -> States:
        return self._estimate.estimator.states(self._likelihood, self._estimate.values)

    def _afns(self, expectations: bool = False, bounded: bool = False) -> ArbitrageFree:
        """If the model is AFNS, with real-world `expectations` or a bound if those are needed."""
        if bounded and self._estimate.pricing.floor(0.0) == -math.inf:
            raise InputError(
                "A shadow rate and a lift-off need a lower bound, as in AFNS(lower_bound=0.0); "
                f"got {self.model!r}."
            )
        afns = ArbitrageFree(self._estimate, self._likelihood.covariates, self.model)
        if expectations and any(isinstance(part, Drift) for part in self._second_stage.parts):
            raise InputError(
                f"trend={self.model.trend!r} has no drift in continuous time to average. For "
                "premia and lift-off, use 'stationary', 'random-walk-level' or 'integrated'."
            )
        if expectations and self.model.long_run_mean:
            raise InputError(
                "long_run_mean=True changes forecasts alone, and premia would ignore it. For "
                "those, use trend='stationary' or 'random-walk-level'."
            )
        return afns
