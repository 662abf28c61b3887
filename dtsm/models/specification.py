"""A factor model's arguments. This is the one place where their strings become parts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dtsm.components import noise
from dtsm.components.dynamics.autoregression import Autoregression
from dtsm.components.dynamics.base import Dynamics
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.macro import MacroSeries
from dtsm.components.measurements.moving_decay import LOG_DECAY, MovingDecayYields
from dtsm.components.measurements.yields import Yields
from dtsm.components.structure import Structure
from dtsm.curves.families import DIEBOLD_LI_DECAY, NELSON_SIEGEL, SECOND_DECAY, Family
from dtsm.data.panel import YieldPanel
from dtsm.estimation.estimator import Estimator
from dtsm.estimation.maximum_likelihood import MaximumLikelihood
from dtsm.estimation.two_step import TwoStep
from dtsm.models.arguments import checked_series
from dtsm.prediction.adjustments.base import Adjustment
from dtsm.prediction.adjustments.long_run import LongRunMean
from dtsm.prediction.adjustments.parameter_risk import ParameterRisk
from dtsm.prediction.adjustments.pooling import PooledChanges
from dtsm.prediction.adjustments.pricing_errors import PersistentErrors
from dtsm.prediction.adjustments.soft_floor import SoftFloor
from dtsm.prediction.adjustments.tails import StudentTails
from dtsm.prediction.adjustments.trends import ShiftingEndpoint, ShrunkChanges
from dtsm.prediction.adjustments.volatility import Ewma, LevelEwma, LevelScaled
from dtsm.support.checks import flag, is_number, one_of, positive
from dtsm.support.errors import InputError


class Method(NamedTuple):
    """`decays` serve if none are given; none means that the estimator finds them."""

    estimator: Estimator
    decays: tuple[float, ...] = ()
    direct: bool = False


_ALL = 1000
_WALKS = {
    "stationary": 0,
    "random-walk-level": 1,
    "integrated": _ALL,
    "shifting-endpoint": _ALL,
    "shrunk-changes": _ALL,
}
"""How many of the leading factors each trend makes random walks."""

_METHODS = {
    "kalman": Method(MaximumLikelihood()),
    "two-step": Method(TwoStep(), (DIEBOLD_LI_DECAY, SECOND_DECAY)),
    "two-step-direct": Method(TwoStep(), (DIEBOLD_LI_DECAY, SECOND_DECAY), direct=True),
}
_NOISES = {"per-maturity": noise.per_maturity, "common": noise.common}
_ERRORS = {"white": None, "persistent": PersistentErrors()}
_VOLATILITIES: dict[str, tuple[Adjustment, ...]] = {
    "constant": (),
    "ewma": (Ewma(),),
    "level-ewma": (LevelScaled(), LevelEwma()),
}
_TAILS = {"normal": None, "student": StudentTails()}

_MOVING = "time-varying"

LAST_CORRECTION = 3
"""It rises with any model's `_revision`, and when `recommended_model` changes. A user's model may
call on any of those."""

HOOKS = ("_family", "_dynamics", "_measurements", "_yields", "_method", "_parts")
"""What a subclass overrides to be another model."""


@dataclass(frozen=True, repr=False)
class Specification(ABC):
    """It is frozen and holds no data. `DNS` describes the arguments."""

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
    soft_floor: bool = False
    long_run_mean: bool = False
    pooled: bool = False
    series: Sequence[str] = ()

    _methods: ClassVar[tuple[str, ...]] = tuple(_METHODS)

    def __post_init__(self) -> None:
        one_of("dynamics", self.dynamics, ("independent", "correlated"))
        one_of(f"{type(self).__name__}'s method", self.method, self._methods)
        one_of("trend", self.trend, _WALKS)
        one_of("errors", self.errors, _ERRORS)
        one_of("volatility", self.volatility, _VOLATILITIES)
        one_of("tails", self.tails, _TAILS)
        for name in ("parameter_risk", "soft_floor", "long_run_mean", "pooled"):
            flag(name, getattr(self, name))
        if self._method.direct and (self._parts or self._walks):
            raise InputError(
                "method='two-step-direct' has no one-period law for a trend, persistent errors, "
                "volatility or any other part to build on. Use 'two-step'."
            )
        family = self._family
        if isinstance(self.decay, str):
            one_of("decay, unless a number,", self.decay, ["median", _MOVING])
        elif self.decay is not None:
            decays = family.checked_decays(self.decay)
            self._store("decay", decays if len(decays) > 1 else decays[0])
        if isinstance(self.noise, str):
            one_of("noise, unless a number,", self.noise, _NOISES)
        else:
            self._store("noise", positive("noise", self.noise, "a standard deviation in percent"))
        if not is_number(self.noise_floor) or self.noise_floor < 0:
            raise InputError(
                f"noise_floor must be zero or more, in percent; got {self.noise_floor!r}."
            )
        self._store("noise_floor", float(self.noise_floor))
        self._store("series", checked_series(self.series, [*family.factor_names, LOG_DECAY]))
        for holds, reason in self._conflicts():
            if holds:
                raise InputError(reason)
        self._check_linear(not self._moving_decay)

    def _conflicts(self) -> list[tuple[Any, str]]:
        """The combinations of arguments that make no sense: whether each holds, and the reason."""
        least_squares, all_walk = self.method != "kalman", _WALKS[self.trend] == _ALL
        return [
            (
                self.series and not self._correlated,
                "Independent dynamics keep the series and the factors apart, so the series would "
                "change nothing. Use dynamics='correlated'.",
            ),
            (
                self.series and all_walk,
                f"With trend={self.trend!r} every factor is a random walk, which no series can "
                "help to predict. Use 'stationary' or 'random-walk-level'.",
            ),
            (
                self.series and least_squares,
                "Least squares cannot use a date whose figures are not yet out, as the last one's "
                "seldom are. With series, use method='kalman'.",
            ),
            (
                self._moving_decay and least_squares,
                "Least squares needs the loadings, and a time-varying decay leaves them unknown. "
                "Use method='kalman', or fit_curves for a decay on each date.",
            ),
            (
                self._moving_decay and self._family != NELSON_SIEGEL,
                f"A time-varying decay does the work of a further factor, so it goes with the "
                f"nelson-siegel family alone; got {self._family.name}.",
            ),
            (
                self._moving_decay and all_walk and self.trend != "integrated",
                f"trend={self.trend!r} is a drift in factors whose loadings stay the same, which "
                "a time-varying decay changes. Use 'integrated'.",
            ),
            (
                self.pooled and self.trend != "shrunk-changes",
                f"Markets share the slopes of trend='shrunk-changes', and not {self.trend!r}. To "
                "pool them, use that trend or the recommended model.",
            ),
            (
                self.long_run_mean and not all_walk,
                f"With trend={self.trend!r} factors revert already. long_run_mean=True goes with "
                "'integrated', 'shifting-endpoint' or 'shrunk-changes'.",
            ),
        ]

    def _check_linear(self, linear: bool) -> None:
        """Refuse parts that need yields to be `linear` in the factors, if they are not."""
        if not linear and any(part.needs_linear_yields for part in self._parts):
            raise InputError(
                "soft_floor, long_run_mean and volatility='level-ewma' need yields that are linear "
                "in the factors, which those with a lower_bound or a time-varying decay are not."
            )

    def _store(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        given = [(each, getattr(self, each.name)) for each in fields(self) if each.repr]
        chosen = [
            f"{each.name}={value!r}" for each, value in given if _differs(value, each.default)
        ]
        return f"{type(self).__name__}({', '.join(chosen)})"

    @property
    @abstractmethod
    def _family(self) -> Family:
        """The shape of the curve."""

    def _dynamics(self, panel: YieldPanel) -> Dynamics:
        """How the factors move."""
        return Autoregression(self._states, self._correlated, self._walks)

    def _measurements(self, panel: YieldPanel, dynamics: Dynamics) -> list[Measurement]:
        """What is observed, the panel's yields first."""
        further = self._states[len(self._family.loadings) :]
        if lacking := [name for name in further if name not in dynamics.states]:
            raise InputError(f"{type(dynamics).__name__} has no state for {lacking[0]!r}.")
        macro = [MacroSeries(self.series, dynamics.states)] if self.series else []
        return [self._yields(panel, dynamics), *macro]

    def _yields(self, panel: YieldPanel, dynamics: Dynamics) -> Measurement:
        arguments = panel.maturities, len(dynamics.states), self._noise(panel)
        if self._moving_decay:
            return MovingDecayYields(*arguments)
        return Yields(self._family, *arguments)

    @property
    def _states(self) -> list[str]:
        return [*self._family.factor_names, *[LOG_DECAY] * self._moving_decay, *self.series]

    @property
    def _moving_decay(self) -> bool:
        return self.decay == _MOVING

    @property
    def _named_series(self) -> list[str]:
        """The panel's series that the likelihood includes."""
        return list(self.series)

    @property
    def _method(self) -> Method:
        return _METHODS[self.method]

    @property
    def _parts(self) -> tuple[Adjustment, ...]:
        """What a forecast adds to the state space, in the order in which it applies."""
        drifts = {
            "shifting-endpoint": ShiftingEndpoint(correlated=self._correlated),
            "shrunk-changes": PooledChanges() if self.pooled else ShrunkChanges(),
        }
        parts = (
            drifts.get(self.trend),
            _ERRORS[self.errors],
            *_VOLATILITIES[self.volatility],
            _TAILS[self.tails],
            ParameterRisk(integrated=_WALKS[self.trend] == _ALL) if self.parameter_risk else None,
            SoftFloor() if self.soft_floor else None,
            LongRunMean() if self.long_run_mean else None,
        )
        return tuple(filter(None, parts))

    @property
    def _correlated(self) -> bool:
        return self.dynamics == "correlated"

    @property
    def _walks(self) -> int:
        return min(_WALKS[self.trend], len(self._family.loadings))

    def _noise(self, panel: YieldPanel) -> list[Any]:
        """Each maturity's standard deviation: a parameter or a number."""
        years = panel.maturities
        if not isinstance(self.noise, str):
            return [self.noise] * len(years)
        quoted = years[~np.isnan(panel.quotes).all(axis=0)]
        return _NOISES[self.noise](years, quoted if len(quoted) else years, self.noise_floor)

    def _structure(self, panel: YieldPanel) -> Structure:
        """The state space for a panel's maturities and spacing, with any given decays held."""
        dynamics = self._dynamics(panel)
        if dynamics.walks < self._walks:
            raise InputError(f"{type(dynamics).__name__} does not take trend={self.trend!r}.")
        structure = Structure(dynamics, self._measurements(panel, dynamics))
        self._check_linear(structure.nonlinear is None)
        if self.decay is None or isinstance(self.decay, str):
            return structure
        return structure.holding(self._named_decays(self.decay))

    @property
    def _chooses_decays(self) -> bool:
        """Whether the decays are settled before the estimation, although no number is given."""
        return self.decay == "median" or (self.decay is None and bool(self._method.decays))

    def _chosen_decays(self, panel: YieldPanel) -> dict[str, float]:
        """Those, by name."""
        if self.decay == "median":
            from dtsm.curves.static.history import fit_curves

            return self._named_decays(fit_curves(panel, self._family.name, workers=1).median_decay)
        return self._named_decays(self._method.decays if self.decay is None else ())

    def _named_decays(self, decays: Any) -> dict[str, float]:
        return dict(zip(self._family.decay_names, np.atleast_1d(decays).tolist(), strict=False))

    @property
    def _revision(self) -> int:
        """The last correction that changed this model's forecasts, or 0.

        A checkpoint's refits from before it are done again. Correction 1 made each part change
        only its own thing, and made a filter's parts heed dates with few quotes. Correction 3
        let the decay of a static fit pass 5 where the maturities are short.
        """
        if self.decay == "median":
            return 3
        whole = (self.errors, self.volatility, self.tails) == ("persistent", "ewma", "student")
        return int(bool(self._parts) and not (whole and self.method == "two-step"))


def _differs(value: Any, default: Any) -> bool:
    return type(value) is not type(default) or value != default
