"""The arbitrage-free Nelson-Siegel model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from dtsm.components.dynamics.base import Dynamics
from dtsm.components.dynamics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeFamily, ArbitrageFreeYields
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.nelson_siegel import Decay
from dtsm.components.measurements.shadow_rate import LowerBound, ShadowRateYields
from dtsm.components.measurements.surveys import Horizons, Surveys
from dtsm.components.parts import Parts
from dtsm.models.preset import Preset
from dtsm.support.checks import one_of
from dtsm.support.classes import set_field
from dtsm.support.errors import InputError


@dataclass(frozen=True, repr=False)
class AFNS(Preset):
    """The arbitrage-free Nelson-Siegel model of Christensen, Diebold and Rudebusch.

    Yields are those of `DNS` less the adjustment C(τ)/τ, and dβ = K (θ − β) dt + Σ dW, with K per
    year and Σ in percent per root year. K is estimated only where the spacing of the dates
    identifies it.

    Parameters
    ----------
    dynamics, method, decay, noise, noise_floor, series, measurements
        As in `DNS`. The only method is "kalman".
    trend, errors, volatility, tails, parameter_risk, soft_floor, long_run_mean, pooled, fixed
        As in `Model`.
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

    method: Literal["kalman"] = "kalman"
    decay: Decay = None
    _: KW_ONLY
    family: ArbitrageFreeFamily = "nelson-siegel"
    max_reversion: float | None = None
    lower_bound: LowerBound | None = None
    surveys: Horizons | None = None

    def __post_init__(self) -> None:
        one_of("AFNS's method", self.method, ["kalman"])
        if self.max_reversion is not None and isinstance(self.dynamics, Dynamics):
            raise InputError(
                f"max_reversion bounds AFNS's own dynamics, and would not reach {self.dynamics!r}. "
                "Give it to dtsm.components.OrnsteinUhlenbeck."
            )
        super().__post_init__()

    def _named_dynamics(self, correlated: bool) -> Dynamics:
        dynamics = OrnsteinUhlenbeck(correlated, max_reversion=self.max_reversion)
        self._adopt(dynamics, "max_reversion")
        return dynamics

    def _own_measurements(self) -> list[Measurement]:
        names = "family", "decay", "noise", "noise_floor"
        shared: dict[str, Any] = {name: getattr(self, name) for name in names}
        if self.lower_bound is None:
            yields: Measurement = ArbitrageFreeYields(**shared)
        else:
            yields = ShadowRateYields(self.lower_bound, **shared)
            self._adopt(yields, "lower_bound")
        if self.surveys is None:
            return [yields]
        surveys = Surveys(self.surveys, self.noise_floor)
        set_field(self, "surveys", surveys.horizons)
        return [yields, surveys]

    def _last_correction(self, parts: Parts, adjusted: bool) -> int:
        searched_anew = parts.dynamics.correlated or parts.dynamics.walks > 0
        return max(super()._last_correction(parts, adjusted), int(searched_anew))
