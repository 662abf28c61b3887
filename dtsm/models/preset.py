"""What `DNS`, `BjorkChristensen` and `AFNS` share: arguments that stand for their measurements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from dtsm.components.dynamics.base import Dynamics
from dtsm.components.measurements.base import Measurement
from dtsm.components.measurements.macro import MacroSeries, checked_names
from dtsm.components.measurements.moving_decay import TimeVaryingDecayYields
from dtsm.components.measurements.nelson_siegel import Decay, NelsonSiegelYields
from dtsm.components.measurements.yields import YieldNoise, Yields
from dtsm.components.parts import Parts
from dtsm.curves.families import NELSON_SIEGEL, FamilyName, family_named
from dtsm.models.base import Model
from dtsm.models.options import DynamicsName
from dtsm.support.checks import one_of
from dtsm.support.classes import set_field
from dtsm.support.errors import InputError

_RETIRED_HOOKS = ("_dynamics", "_measurements", "_yields", "_noise", "_family", "_method", "_parts")
"""Private methods that some users' subclasses override. Ignoring them would change their model."""


@dataclass(frozen=True, repr=False)
class Preset(Model, ABC):
    """A model with yields of its own. Any `measurements` that it is given come after those."""

    dynamics: Dynamics | DynamicsName = "independent"
    measurements: Sequence[Measurement] = field(default=(), kw_only=True)
    decay: Decay | Literal["time-varying"] = None
    noise: YieldNoise = "per-maturity"
    noise_floor: float = 0.01
    series: Sequence[str] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if hooks := [name for name in _RETIRED_HOOKS if hasattr(type(self), name)]:
            raise InputError(
                f"{type(self).__name__} overrides {hooks[0]}, which dtsm does not call. Give the "
                "model parts instead, as in dtsm.DNS(MyDynamics(), measurements=[MySeries()]) or "
                "dtsm.Model(dynamics, [MyYields()]); see dtsm.components."
            )
        set_field(self, "series", checked_names(self.series))
        super().__post_init__()

    @abstractmethod
    def _own_measurements(self) -> list[Measurement]:
        """Its yields, and any others that its own arguments call for."""

    def _given_parts(self) -> Parts:
        macro = [MacroSeries(self.series)] if self.series else []
        measurements = [*self._own_measurements(), *macro, *self.measurements]
        self._adopt(measurements[0], "decay", "noise", "noise_floor")
        return Parts.of(self._dynamics_part(), measurements)

    def _adopt(self, part: object, *names: str) -> None:
        """Keep arguments in the form in which a part that has checked them does."""
        for name in names:
            set_field(self, name, getattr(part, name, getattr(self, name)))

    def _family_yields(self, family: FamilyName) -> Yields:
        """The yields of a family, with no adjustment for arbitrage."""
        if not isinstance(self.decay, str):
            decay: Decay = self.decay
        elif one_of("decay, unless a number,", self.decay, ("median", "time-varying")) == "median":
            decay = "median"
        elif family_named(family) == NELSON_SIEGEL:
            return TimeVaryingDecayYields(noise=self.noise, noise_floor=self.noise_floor)
        else:
            raise InputError(
                "A time-varying decay does the work of a further factor, so it goes with the "
                f"nelson-siegel family alone; got {family}."
            )
        return NelsonSiegelYields(family, decay, noise=self.noise, noise_floor=self.noise_floor)

    def _last_correction(self, parts: Parts, adjusted: bool) -> int:
        if self.decay == "median":
            return 3
        whole = (self.errors, self.volatility, self.tails) == ("persistent", "ewma", "student")
        return int(adjusted and not (whole and self.method == "two-step"))
