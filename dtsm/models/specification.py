"""The models that users name. Each is a frozen specification that holds no data."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from dtsm.components.dynamics.autoregression import Autoregression
from dtsm.components.dynamics.base import Dynamics
from dtsm.components.dynamics.ornstein_uhlenbeck import ArbitrageFree
from dtsm.components.dynamics.unit_root import UnitRoot
from dtsm.components.measurements.yields import Loadings
from dtsm.components.noise import Noise
from dtsm.curves.families import (
    BJORK_CHRISTENSEN,
    DIEBOLD_LI_DECAY,
    NELSON_SIEGEL,
    SECOND_DECAY,
    Family,
    family_named,
)
from dtsm.curves.static.history import fit_curves
from dtsm.data.panel import YieldPanel, as_panel, check_scale
from dtsm.data.spacing import check_regular
from dtsm.estimation.likelihood import Likelihood, observations
from dtsm.estimation.search import maximise
from dtsm.models.fit import Fit
from dtsm.models.two_step import TwoStepFit, least_squares
from dtsm.support.checks import is_number, one_of, positive
from dtsm.support.errors import ConvergenceWarning, InputError, warn

_TRENDS = ("stationary", "random-walk-level", "integrated", "shifting-endpoint", "shrunk-changes")


@dataclass(frozen=True, repr=False)
class Model(ABC):
    """What every model takes and does; `DNS` describes the arguments."""

    dynamics: str = "independent"
    method: str = "kalman"
    decay: float | tuple[float, ...] | str | None = None
    noise: str | float = "per-maturity"
    noise_floor: float = 0.01
    _: KW_ONLY
    trend: str = "stationary"
    errors: str = "white"
    volatility: str = "constant"
    tails: str = "normal"
    parameter_risk: bool = False

    _methods: ClassVar[tuple[str, ...]] = ("kalman", "two-step", "two-step-direct")

    def __post_init__(self) -> None:
        one_of("dynamics", self.dynamics, ("independent", "correlated"))
        one_of(f"{type(self).__name__}'s method", self.method, self._methods)
        one_of("trend", self.trend, _TRENDS)
        one_of("errors", self.errors, ("white", "persistent"))
        one_of("volatility", self.volatility, ("constant", "ewma"))
        one_of("tails", self.tails, ("normal", "student"))
        if not isinstance(self.parameter_risk, bool):
            raise InputError(f"parameter_risk must be True or False; got {self.parameter_risk!r}.")
        if self.method == "two-step-direct" and (self._two_stages or self.trend != "stationary"):
            raise InputError(
                "method='two-step-direct' has no one-period law for a trend, persistent errors, "
                "volatility, tails or parameter risk to build on. Use 'two-step'."
            )
        family = self._family
        if isinstance(self.decay, str):
            one_of("decay, unless a number,", self.decay, ["median"])
        elif self.decay is not None:
            decays = family.checked_decays(self.decay)
            self._store("decay", decays if len(decays) > 1 else decays[0])
        if isinstance(self.noise, str):
            one_of("noise, unless a number,", self.noise, ("per-maturity", "common"))
        else:
            self._store("noise", positive("noise", self.noise, "a standard deviation in percent"))
        if not is_number(self.noise_floor) or self.noise_floor < 0:
            raise InputError(
                f"noise_floor must be zero or more, in percent; got {self.noise_floor!r}."
            )
        self._store("noise_floor", float(self.noise_floor))

    def _store(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return self._key

    @cached_property
    def _key(self) -> str:
        chosen = [each.name for each in fields(self) if getattr(self, each.name) != each.default]
        arguments = ", ".join(f"{name}={getattr(self, name)!r}" for name in chosen)
        return f"{type(self).__name__}({arguments})"

    @property
    @abstractmethod
    def _family(self) -> Family:
        """The shape of the curve."""

    def _decays(self, panel: YieldPanel) -> tuple[float, ...] | None:
        """The decays, unless the likelihood is to find them."""
        family, decay = self._family, self.decay
        if decay == "median":
            decay = fit_curves(panel, family.name, workers=1).median_decay
        elif decay is None and self.method != "kalman":
            decay = (DIEBOLD_LI_DECAY, SECOND_DECAY)[: len(family.decay_names)]
        return None if decay is None else tuple(np.atleast_1d(decay).tolist())

    @cached_property
    def _two_stages(self) -> bool:
        plain = ("white", "constant", "normal", False)
        chosen = (self.errors, self.volatility, self.tails, self.parameter_risk)
        return chosen != plain or self.trend in ("shifting-endpoint", "shrunk-changes")

    def _continuous_step(self, panel: YieldPanel) -> float | None:
        """The period in years, if the factors move in continuous time."""
        return None

    def _dynamics(self, panel: YieldPanel) -> Dynamics:
        names, correlated = self._family.factor_names, self.dynamics == "correlated"
        step = self._continuous_step(panel)
        stationary = (
            Autoregression(names, correlated)
            if step is None
            else ArbitrageFree(names, correlated, step)
        )
        if self.trend == "stationary":
            return stationary
        walks = 1 if self.trend == "random-walk-level" else len(names)
        return UnitRoot(stationary, len(names), walks, correlated, step)

    def _likelihood(self, panel: YieldPanel) -> Likelihood:
        """The three parts joined to a panel, which keeps them for the next call."""
        try:
            return panel._prepared[self._key]
        except (KeyError, AttributeError):
            panel = as_panel(panel)
        data = observations(panel)
        counts = np.count_nonzero(~np.isnan(data.values), axis=1)
        likelihood = panel._prepared[self._key] = Likelihood(
            data,
            Loadings(self._family, panel.maturities, self._decays(panel)),
            self._dynamics(panel),
            Noise(self.noise, self.noise_floor, panel.maturities, counts),
        )
        return likelihood

    def fit(self, panel: YieldPanel) -> Fit:
        """Estimate the model. No starting values are needed, and the result is deterministic."""
        panel = as_panel(panel)
        self._check_size(panel)
        check_regular(panel._spacing, panel.dates)
        check_scale(panel, depth=1)
        likelihood = self._likelihood(panel)
        if self.method != "kalman":
            values = least_squares(likelihood, self.dynamics == "correlated")
            return TwoStepFit(self, panel, values, len(panel), None)._with_second_stage()
        values, search = maximise(likelihood)
        if not search.converged:
            warn(ConvergenceWarning(f"{self!r} did not converge. {search.verdict}"))
        return Fit(self, panel, values, len(panel), search)._with_second_stage()

    def _check_size(self, panel: YieldPanel) -> None:
        quoted = ~np.isnan(panel._values)
        factors = len(self._family.loadings)
        dates, fewest = quoted.any(axis=1).sum(), 3 * factors + 3
        if dates < fewest:
            raise InputError(
                f"Too few dates: {self!r} needs at least {fewest} with quotes; got {dates}."
            )
        searched = self.decay == "median" or (self.decay is None and self.method == "kalman")
        decays = len(self._family.decay_names) if searched else 0
        maturities = quoted.any(axis=0).sum()
        if maturities < factors + decays:
            raise InputError(
                f"Too few maturities: {self!r} needs at least {factors + decays} with quotes, "
                f"one for each factor and estimated decay; got {maturities}."
            )

    def loglike(self, panel: YieldPanel, params: Any) -> float:
        """The Gaussian log-likelihood of every quote, with its 2π constant.

        `params` is a Series like ``fit.params``, or an array in its order.
        """
        likelihood = self._likelihood(panel)
        values = likelihood.vector(params)
        loglike = likelihood.loglike(values)
        if not math.isfinite(loglike):
            raise likelihood.invalid(values)
        return loglike

    def score(self, panel: YieldPanel, params: Any) -> np.ndarray:
        """The exact gradient of `loglike` in the parameters, in the order of ``fit.params``."""
        likelihood = self._likelihood(panel)
        values = likelihood.vector(params)
        loglike, score = likelihood.score(values, likelihood.smoother())
        if not math.isfinite(loglike):
            raise likelihood.invalid(values)
        return score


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
        "constant" or "ewma"; "normal" or "student".
    parameter_risk
        Whether intervals allow for the error in the estimated drift.
    """

    family: str = "nelson-siegel"

    @property
    def _family(self) -> Family:
        return family_named(self.family)


@dataclass(frozen=True, repr=False)
class BjorkChristensen(Model):
    """`DNS` with a fourth factor, slope2, whose loading is S(2λτ). It takes the same arguments."""

    @property
    def _family(self) -> Family:
        return BJORK_CHRISTENSEN


@dataclass(frozen=True, repr=False)
class AFNS(Model):
    """The arbitrage-free Nelson-Siegel model of Christensen, Diebold and Rudebusch.

    Yields are those of `DNS` less the adjustment C(τ)/τ, and dβ = K (θ − β) dt + Σ dW, with K per
    year and Σ in percent per root year. It takes the same arguments, with method "kalman" only.
    """

    _methods = ("kalman",)

    @property
    def _family(self) -> Family:
        return NELSON_SIEGEL

    def _continuous_step(self, panel: YieldPanel) -> float:
        check_regular(panel._spacing, panel.dates)
        return panel._spacing.step


def recommended_model() -> DNS:
    """The best forecaster that dtsm has, for any market, monthly or daily.

    It is a `DNS` like any other; its ``repr`` gives the arguments, which a later release may
    improve. To keep a study's results for ever, write those arguments out.
    """
    return DNS(
        "correlated",
        "two-step",
        trend="shrunk-changes",
        errors="persistent",
        volatility="ewma",
        tails="student",
        parameter_risk=True,
    )
