"""The factor models that users name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dtsm.components.dynamics.base import Dynamics
from dtsm.components.dynamics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeYields
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.shadow_rate import ShadowRateYields
from dtsm.components.measurements.surveys import Surveys
from dtsm.curves.exposures import short_rate_loadings
from dtsm.curves.families import BJORK_CHRISTENSEN, GENERALISED, NELSON_SIEGEL, Family, family_named
from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import check_regular
from dtsm.models.arguments import ESTIMATED, bound_for, checked_bound, checked_surveys, span_of
from dtsm.models.base import Model
from dtsm.support.checks import one_of, positive
from dtsm.support.errors import InputError, within

_LEAST_BOUND = 0.01


@dataclass(frozen=True, repr=False)
class DNS(Model):
    """Diebold and Li's dynamic Nelson-Siegel model.

    y_t(τ) = level_t + slope_t S(λτ) + curvature_t C(λτ) + ε_t(τ), where S(x) = (1 − e^−x)/x and
    C(x) = S(x) − e^−x. The factors follow β_t − μ = A (β_{t−1} − μ) + L e_t.

    Parameters
    ----------
    dynamics
        "independent" (A and L diagonal) or "correlated".
    method
        "kalman" is maximum likelihood. The others fit each date by least squares and then regress
        the factors: "two-step" on the period before, "two-step-direct" once for each horizon.
    decay
        λ, per year; a pair if the family has two. None estimates it, or takes 0.7308 (and 0.18) in
        the two-step methods. "median" takes the median of static fits to the panel's dates.
        "time-varying" makes log λ a fourth state, named log_decay.
    noise
        The standard deviation of ε: "per-maturity", "common", or a number in percent.
    noise_floor
        The least that an estimated noise may be, in percent.
    family
        Other loadings, named as in `fit_curve`.
    trend
        "stationary"; "random-walk-level"; "integrated" (all factors); or integrated factors with
        a drift: "shifting-endpoint" or "shrunk-changes".
    errors
        "persistent" carries today's pricing errors into the forecast; "white" does not.
    volatility, tails
        "constant", "ewma" or "level-ewma"; "normal" or "student".
    parameter_risk
        Whether intervals allow for the error in the estimated drift.
    soft_floor
        Whether forecasts bend at a lower bound: zero, or just under the lowest quote so far.
    long_run_mean
        Whether integrated factors return to a mean over decades. The first year stays as it is.
    pooled
        Whether "shrunk-changes" also learns from other markets, the `peers` of `fit`.
    series
        Names of the panel's series, from ``panel.with_series``, that join the factors in their
        VAR. They are observed without error, and yields do not load on them.

    Examples
    --------
    >>> fit = dtsm.DNS("correlated").fit(dtsm.sample_yields().between("1981-03"))
    >>> round(float(fit.params["decay"]), 1)
    1.5

    References
    ----------
    Diebold and Li (2006), and Diebold, Rudebusch and Aruoba (2006).
    """

    family: str = "nelson-siegel"

    @property
    def _family(self) -> Family:
        return family_named(self.family)


@dataclass(frozen=True, repr=False)
class BjorkChristensen(Model):
    """`DNS` with a fourth factor, slope2, whose loading is S(2λτ).

    Parameters
    ----------
    dynamics, method, decay, noise, noise_floor, series
        As in `DNS`.
    trend, errors, volatility, tails, parameter_risk, soft_floor, long_run_mean, pooled
        The parts for forecasting, as in `DNS`.

    Examples
    --------
    >>> fit = dtsm.BjorkChristensen("correlated", "two-step").fit(dtsm.sample_yields())
    >>> list(fit.factors.smoothed)
    ['level', 'slope', 'curvature', 'slope2']

    References
    ----------
    Björk and Christensen (1999).
    """

    @property
    def _family(self) -> Family:
        return BJORK_CHRISTENSEN


@dataclass(frozen=True, repr=False)
class AFNS(Model):
    """The arbitrage-free Nelson-Siegel model of Christensen, Diebold and Rudebusch.

    Yields are those of `DNS` less the adjustment C(τ)/τ, and dβ = K (θ − β) dt + Σ dW, with K per
    year and Σ in percent per root year. K is estimated only where the spacing of the dates
    identifies it.

    Parameters
    ----------
    dynamics, method, decay, noise, noise_floor, series
        As in `DNS`. The only method is "kalman".
    trend, errors, volatility, tails, parameter_risk, soft_floor, long_run_mean, pooled
        The parts for forecasting, as in `DNS`.
    family
        "nelson-siegel", or "generalised", which has two slopes, two curvatures and two decays.
    max_reversion
        The fastest that any mode of K, the real part of an eigenvalue, may revert; per year. A
        mode above 3 a period, or 36 in a monthly panel, dies within one period.
    lower_bound
        Makes the short rate the greater of this and the shadow rate, level + slope. It is a number
        in percent, "estimated", or the name of a series, whose figures each hold until the next.
    surveys
        Names of the panel's series, and the short rate that each forecasts: at a horizon, as in
        ``{"TBILL6": "1Y"}``, or its mean over a range, as in ``{"BILL10": (0, "10Y")}``.
        A number is in years.

    Examples
    --------
    >>> fit = dtsm.AFNS().fit(dtsm.sample_yields().between("1981-03"))
    >>> list(fit.params.filter(like="reversion").index)
    ['reversion.level', 'reversion.slope', 'reversion.curvature']

    References
    ----------
    Christensen, Diebold and Rudebusch (2009, 2011), and Krippner (2015).
    """

    family: str = field(default="nelson-siegel", kw_only=True)
    max_reversion: float | None = field(default=None, kw_only=True)
    lower_bound: float | str | None = field(default=None, kw_only=True)
    surveys: Mapping[str, Any] | None = field(default=None, kw_only=True)

    _methods = ("kalman",)

    def __post_init__(self) -> None:
        one_of("AFNS's family", self.family, (NELSON_SIEGEL.name, GENERALISED.name))
        super().__post_init__()
        if self.max_reversion is not None:
            if positive("max_reversion", self.max_reversion, "per year") < _LEAST_BOUND:
                raise InputError(
                    f"max_reversion must be at least {_LEAST_BOUND} a year; got "
                    f"{self.max_reversion}. For no reversion at all, use trend='integrated'."
                )
            self._store("max_reversion", float(self.max_reversion))
        if self.lower_bound is not None:
            self._store("lower_bound", checked_bound(self.lower_bound))
            self._check_linear(False)
        if self.surveys is not None:
            self._store("surveys", checked_surveys(self.surveys, self.series))

    def _conflicts(self) -> list[tuple[Any, str]]:
        bounded = self.lower_bound is not None
        return [
            (
                self._moving_decay,
                "AFNS's decay is the rate at which the slope reverts under the pricing measure, so "
                "a time-varying one would allow arbitrage. Use DNS.",
            ),
            *super()._conflicts(),
            (
                bounded and self.trend == "shrunk-changes",
                "trend='shrunk-changes' regresses the changes of yields that are linear in the "
                "factors, which those near a lower bound are not. Use 'shifting-endpoint'.",
            ),
            (
                bounded and (0, 0) in map(span_of, (self.surveys or {}).values()),
                "At a horizon of zero a bounded short rate has a kink, which no filter can "
                "linearise. Give the survey a later horizon, such as '1M'.",
            ),
            (
                self.surveys and self._walks == len(self._family.loadings),
                f"With trend={self.trend!r} no factor reverts, so surveys have no reversion to "
                "measure. Use 'stationary' or 'random-walk-level'.",
            ),
        ]

    @property
    def _family(self) -> Family:
        return family_named(self.family)

    def _dynamics(self, panel: YieldPanel) -> Dynamics:
        check_regular(panel.spacing, panel.date_index)
        step, fastest = panel.spacing.step, self.max_reversion or math.inf
        return OrnsteinUhlenbeck(self._states, self._correlated, self._walks, step, fastest)

    def _yields(self, panel: YieldPanel, dynamics: Dynamics) -> Measurement:
        years, quoted = panel.maturities, ~np.isnan(panel.quotes).all(axis=0)
        longest = years[quoted].max(initial=0)
        yields = ArbitrageFreeYields(self._family, years, dynamics, self._noise(panel), longest)
        if self.lower_bound is None:
            return yields
        if isinstance(name := self.lower_bound, str) and name != ESTIMATED:
            with within(f"lower_bound is neither a number nor {ESTIMATED!r}"):
                panel.series_named(name)
        lowest = float(np.nanmin(panel.quotes, initial=math.inf))
        bound = bound_for(self.lower_bound, lowest)
        return ShadowRateYields(yields, bound, lowest - 0.1, self._surveys(dynamics))

    def _measurements(self, panel: YieldPanel, dynamics: Dynamics) -> list[Measurement]:
        yields, *macro = super()._measurements(panel, dynamics)
        return [yields, *filter(None, [self._surveys(dynamics)]), *macro]

    def _surveys(self, dynamics: Dynamics) -> Surveys | None:
        if not self.surveys:
            return None
        if not isinstance(dynamics, OrnsteinUhlenbeck):
            raise InputError(f"Surveys need K and θ, which {type(dynamics).__name__} lacks.")
        short_rate = short_rate_loadings(self._family, len(dynamics.states))
        spans = {name: span_of(each) for name, each in self.surveys.items()}
        return Surveys(spans, short_rate, dynamics, self.noise_floor)

    @property
    def _named_series(self) -> list[str]:
        return [*(self.surveys or ()), *self.series]

    @property
    def _revision(self) -> int:
        """Correction 1 also shut out aliases, and guards the search under a trend."""
        return max(super()._revision, int(self._correlated or self._walks > 0))


def recommended_model(pooled: bool = False) -> DNS:
    """The best forecaster that dtsm has, for any market, monthly or daily.

    It is a `DNS` like any other; its ``repr`` gives the arguments, which a later release may
    improve. To keep a study's results for ever, write those arguments out.

    Parameters
    ----------
    pooled
        Whether its drift also learns from other markets: the `peers` of ``fit``, or the other
        markets of a study. Without any, it forecasts as if this were False.

    Returns
    -------
    DNS
        The specification.

    Examples
    --------
    >>> dtsm.recommended_model().trend
    'shrunk-changes'
    """
    return DNS(
        "correlated",
        "two-step",
        trend="shrunk-changes",
        errors="persistent",
        volatility="level-ewma",
        tails="student",
        parameter_risk=True,
        soft_floor=True,
        long_run_mean=True,
        pooled=pooled,
    )
