"""The fitted result."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from dtsm.curves.curve import Curve
from dtsm.data.maturities import Maturity
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.data.spacing import DateLike, day
from dtsm.estimation.covariance import standard_errors
from dtsm.estimation.likelihood import Likelihood, observations
from dtsm.estimation.search import Search
from dtsm.kalman.passes import States
from dtsm.kalman.system import StateSpace, extended, unpack
from dtsm.models import risk_neutral, scenarios, stage
from dtsm.models.forecast import Forecast, checked_horizon
from dtsm.models.storing import Storable
from dtsm.models.summary import summarise
from dtsm.prediction.conditions import Given
from dtsm.prediction.paths import Simulation
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats, frozen
from dtsm.support.errors import InputError
from dtsm.support.text import Text

if TYPE_CHECKING:
    from dtsm.models.specification import Model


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
class Fit(Storable):
    """A model's estimates on a panel. It never changes, and every table that it gives is a copy."""

    model: "Model"
    panel: YieldPanel
    _values: Floats
    _estimated: int
    """How many of the panel's dates the estimates rest on; the others were appended."""
    _search: Search | None
    _stage: stage.Stage | None = None
    _new: int = 0
    """How many dates the last `append` brought."""

    @cached_property
    def _sample(self) -> Likelihood:
        """The likelihood of the dates that the estimates rest on."""
        whole = self._estimated == len(self.panel)
        return self.model._likelihood(
            self.panel if whole else self.panel._part(slice(self._estimated))
        )

    @cached_property
    def _likelihood(self) -> Likelihood:
        return self._sample.on(observations(self.panel))

    @cached_property
    def _states(self) -> States:
        return self._likelihood.states(self._values)

    @cached_property
    def _errors(self) -> Floats:
        return standard_errors(self._sample, self._values)

    @property
    def params(self) -> pd.Series:
        """The estimates by name: decays, dynamics, then noise."""
        return pd.Series(self._values, self._sample.names.view(), name="estimate", copy=True)

    def _estimates(self) -> dict[str, float]:
        """`params` and `forecast_params`, without the cost of pandas."""
        names = (each.name for each in self._sample.parameters)
        return dict(zip(names, self._values.tolist(), strict=True)) | self._later_estimates()

    def _later_estimates(self) -> dict[str, float]:
        return {} if self._stage is None else self._stage.named(self.model)

    @property
    def forecast_params(self) -> pd.Series:
        """The second stage's estimates: of a trend, persistent errors, volatility and tails."""
        return pd.Series(self._later_estimates(), name="estimate", dtype=float)

    @property
    def bse(self) -> pd.Series:
        """Standard errors; NaN for a parameter that is fixed, on a bound or not identified."""
        return pd.Series(self._errors, self._sample.names.view(), name="std error", copy=True)

    @cached_property
    def llf(self) -> float:
        """The log-likelihood of the whole panel at the estimates."""
        return self._likelihood.loglike(self._values)

    @property
    def aic(self) -> float:
        """−2 llf + 2 p, for p estimated parameters."""
        return -2 * self.llf + 2 * self._free

    @property
    def bic(self) -> float:
        """−2 llf + p log T, for p estimated parameters and T dates with quotes."""
        dates = np.count_nonzero(~np.isnan(self.panel._values).all(axis=1))
        return -2 * self.llf + self._free * math.log(dates)

    @property
    def _free(self) -> int:
        return sum(not each.fixed for each in self._sample.parameters)

    @property
    def converged(self) -> bool:
        """Whether the optimiser ended at a maximum. Two-step estimates need none."""
        return self._search is None or self._search.converged

    @cached_property
    def state_space(self) -> StateSpace:
        """The system matrices at the estimates."""
        return unpack(*self._sample.blocks(self._values))

    @property
    def factors(self) -> Factors:
        """Filtered and smoothed factors, with their covariances."""
        states, names = self._states, pd.Index(self.model._family.factor_names, name="factor")
        return Factors(
            pd.DataFrame(states.filtered, self.panel.dates, names, copy=True),
            pd.DataFrame(states.smoothed, self.panel.dates, names, copy=True),
            frozen(states.filtered_cov),
            frozen(states.smoothed_cov),
        )

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """Yields from the smoothed factors, dates by maturities, also where a quote is missing."""
        system = self.state_space
        return self.panel._table(system.obs_intercept + self._states.smoothed @ system.design.T)

    @property
    def resid(self) -> pd.DataFrame:
        """Quotes less `fittedvalues`."""
        return self.panel.frame - self.fittedvalues

    def curve(self, date: DateLike | None = None) -> Curve:
        """The fitted curve on the last date or a given one, from the smoothed factors."""
        row = -1 if date is None else self.panel._row("date", date)
        factors = self._states.smoothed[row]
        if np.isnan(factors).any():
            raise InputError(
                f"{day(self.panel.dates[row])} has too few quotes for a least-squares curve. "
                "Name another date, or use method='kalman'."
            )
        parts, values = self._sample, self._values
        return parts.dynamics.curve(
            values[parts.dynamics_part], parts.loadings.family, values[parts.decay_part], factors
        )

    def forecast(self, horizon: int, given: Given | None = None) -> Forecast:
        """The distribution of the quotes 1 to `horizon` periods after the last date.

        `given` fixes some of them, by horizon and maturity: ``{12: {"10Y": 6.0}}``.
        """
        if given is not None:
            return scenarios.conditional_forecast(self, checked_horizon(horizon), given)
        mean, std = self._process.observed(*self._project(checked_horizon(horizon)))
        origin, years = self.panel._dates[-1], self.panel.maturities
        return Forecast(origin, years, mean, std, self._process.degrees)

    def _project(self, horizon: int) -> tuple[Floats, Floats]:
        """Means and covariances of the future states."""
        return self._process.states(horizon)

    @cached_property
    def _last(self) -> int:
        """The last row that has factors."""
        return len(self.panel) - 1

    def _start(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the factors on that row."""
        return self._likelihood.smoother().last(*self._sample.blocks(self._values))

    @cached_property
    def _history(self) -> stage.History:
        quotes, factors = self.panel._values, self._states.filtered
        unseen = np.count_nonzero(~np.isnan(quotes), axis=1) < factors.shape[1]
        factors = np.where(unseen[:, None], np.nan, factors)
        return stage.History(self.state_space, factors, quotes, self.panel._spacing.step)

    @cached_property
    def _process(self) -> Process:
        """The law of the future, from the last date."""
        if self._stage is None:
            process, last = Process.of(self.state_space, *self._start()), self._last
        else:
            process = stage.process(self.model, self._stage, self._history, self._estimated)
            last = self._history.last
        if stale := len(self.panel) - 1 - last:  # closing dates with too few quotes
            means, covs = process.states(stale)
            return replace(process, mean=means[-1], cov=covs[-1])
        return process

    def _with_second_stage(self) -> Self:
        """This fit with the estimates that its model's further parts need."""
        if not self.model._two_stages:
            return self
        decays = self._values[self._sample.decay_part]
        ends = self.model._family.zero_loadings(decays, np.array([0, 0.25]))
        estimates = stage.estimate(self.model, self._history, ends[1] - ends[0])
        whole = replace(self, _stage=estimates)
        whole.__dict__.update(
            {key: self.__dict__[key] for key in ("_states", "_history", "state_space")}
        )
        return whole

    def append(self, rows: YieldPanel | pd.DataFrame) -> Self:
        """A fit with the same estimates, filtered through later dates."""
        longer = self.panel._continued(as_panel(rows))
        later = longer._values[len(self.panel) :]
        longer._prepared["observations"] = extended(observations(self.panel), later)
        return self._on(longer, len(later))

    def _on(self, panel: YieldPanel, new: int = 0) -> Self:
        moved = replace(self, panel=panel, _new=new)
        moved.__dict__.update(_sample=self._sample, state_space=self.state_space)
        return moved

    @property
    def surprises(self) -> pd.DataFrame:
        """The last `append`'s quotes, in standard deviations from the one-period forecast."""
        new, scores = slice(len(self.panel) - self._new, len(self.panel)), []
        for row in range(new.start, new.stop):
            before = self._on(self.panel._part(slice(row))).forecast(1)
            scores.append((self.panel._values[row] - before._mean[0]) / before._std[0].clip(1e-12))
        return self.panel._part(new)._table(
            np.reshape(scores, (self._new, len(self.panel.maturities)))
        )

    def simulate(
        self,
        horizon: int = 12,
        paths: int = 10_000,
        seed: int | None = None,
        *,
        given: Given | None = None,
        measure: str = "real-world",
    ) -> Simulation:
        """Paths of the quotes, with the means and variances of `forecast`.

        They include the uncertainty of today's factors, and any changing volatility and heavy
        tails. `given` is as in `forecast`. With ``measure="risk-neutral"``, AFNS gives paths of
        its noiseless curve from today's fitted one, with discount factors.
        """
        return scenarios.simulate(self, horizon, paths, seed, measure, given)

    def _curve_changes(self, horizon: int, paths: int, seed: int) -> Floats:
        return scenarios.curve_changes(self, horizon, paths, seed)

    def impulse_response(self, horizon: int, size: float | None = None) -> pd.DataFrame:
        """How the expected yields respond to a shock at horizon 0, by shock and horizon.

        A shock moves one factor by `size` percent. Without a size it is one standard deviation,
        orthogonalised in the factors' order.
        """
        return scenarios.impulse_response(self, horizon, size)

    def decompose(self, maturity: Maturity = 10) -> pd.DataFrame:
        """AFNS's fitted yield on each date = expected_short_rate + term_premium + convexity.

        The first is the real-world mean of the short rate up to the maturity.
        """
        return risk_neutral.decompose(self, maturity)

    def _record(self) -> dict[str, Any]:
        later = self._stage
        return {
            "model": type(self.model).__name__,
            "arguments": asdict(self.model),
            "params": self.params.to_dict(),
            "estimated": self._estimated,
            "new": self._new,
            "search": self._search and asdict(self._search),
            "stage": later
            and {**later.trend._asdict(), "carry": later.carry, **later.volatility._asdict()},
        }

    def summary(self) -> Text:
        """The estimates, the fit by maturity and the convergence report, as text."""
        return summarise(self)

    def __repr__(self) -> str:
        return f"<Fit: {self.model!r} on {self.panel._description()}>"
