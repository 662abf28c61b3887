"""The factor models that users name."""

import math
from dataclasses import dataclass, field

import numpy as np

from dtsm.components.dynamics.base import Dynamics
from dtsm.components.dynamics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeYields
from dtsm.components.measurements.base import Measurement
from dtsm.curves.families import BJORK_CHRISTENSEN, NELSON_SIEGEL, Family, family_named
from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import check_regular
from dtsm.models.model import Model
from dtsm.support.checks import positive
from dtsm.support.errors import InputError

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
    K is estimated only where the spacing of the dates identifies it.

    Parameters
    ----------
    max_reversion
        The fastest that any mode of K, the real part of an eigenvalue, may revert; per year. A
        mode above 3 a period, or 36 in a monthly panel, dies within one period.
    """

    max_reversion: float | None = field(default=None, kw_only=True)

    _methods = ("kalman",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_reversion is not None:
            if positive("max_reversion", self.max_reversion, "per year") < _LEAST_BOUND:
                raise InputError(
                    f"max_reversion must be at least {_LEAST_BOUND} a year; got "
                    f"{self.max_reversion}. For no reversion at all, use trend='integrated'."
                )
            self._store("max_reversion", float(self.max_reversion))

    @property
    def _family(self) -> Family:
        return NELSON_SIEGEL

    def _dynamics(self, panel: YieldPanel) -> Dynamics:
        check_regular(panel._spacing, panel._dates)
        factors, fastest = self._family.factor_names, self.max_reversion or math.inf
        return OrnsteinUhlenbeck(
            factors, self._correlated, self._walks, panel._spacing.step, fastest
        )

    def _measurements(self, panel: YieldPanel, dynamics: Dynamics) -> list[Measurement]:
        years, quoted = panel.maturities, ~np.isnan(panel._values).all(axis=0)
        longest = years[quoted].max(initial=0)
        return [ArbitrageFreeYields(years, dynamics, self._noise(panel), longest)]

    @property
    def _revision(self) -> int:
        """Correction 1 also shut out aliases, and guards the search under a trend."""
        return max(super()._revision, int(self._correlated or self._walks > 0))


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
