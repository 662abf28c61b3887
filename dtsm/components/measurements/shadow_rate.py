"""Shadow-rate yields: AFNS's, plus the value of the option to hold cash at a lower bound."""

import math
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.measurements.arbitrage_free import ArbitrageFreeFamily, ArbitrageFreeYields
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.components.measurements.nelson_siegel import Decay
from dtsm.components.measurements.shadow_option import Forecasts, ShadowOption
from dtsm.components.measurements.short_rate import ShortRate
from dtsm.components.measurements.surveys import short_rate_in_states
from dtsm.components.measurements.yields import Yields
from dtsm.components.parameters import Parameter
from dtsm.curves.curve import Curve
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number
from dtsm.support.classes import declared, set_field
from dtsm.support.errors import InputError

LowerBound: TypeAlias = float | Literal["estimated"] | str

_BOUND_RANGE = (-5.0, 1.0)
"""Where an estimated bound may lie, in percent from the lowest quote."""


@dataclass(frozen=True, eq=False, repr=False)
class ShadowRateYields(Yields):
    """AFNS's yields when the short rate is the greater of a bound and the shadow rate.

    They are not linear in the factors, so the filter is the extended one. The bound also applies
    to any `Surveys`, which must be the next measurement.

    Parameters
    ----------
    lower_bound
        A number in percent, "estimated", or the name of a series, whose figures each hold until
        the next.
    family, decay, noise, noise_floor
        As in `ArbitrageFreeYields`.

    Examples
    --------
    >>> dtsm.components.ShadowRateYields(0)
    ShadowRateYields(lower_bound=0.0)

    References
    ----------
    Krippner (2015).
    """

    lower_bound: LowerBound
    _: KW_ONLY
    family: ArbitrageFreeFamily = "nelson-siegel"
    decay: Decay = None

    linear = False

    def __post_init__(self) -> None:
        set_field(self, "decay", self._unbounded.decay)
        super().__post_init__()
        if is_number(self.lower_bound):
            set_field(self, "lower_bound", float(self.lower_bound))
        elif not (isinstance(self.lower_bound, str) and self.lower_bound.strip()):
            raise InputError(
                "lower_bound must be a number in percent, 'estimated' or the name of a series; got "
                f"{self.lower_bound!r}. To give it by date, add it to the panel with with_series."
            )

    def check(self, integrated: bool) -> None:
        if any(each.short_rate_spans is not None for each in self.measurements[2:]):
            raise InputError("Under a lower bound, one Surveys must directly follow the yields.")
        if self._forecasts and not self._forecasts.spans.any(axis=1).all():
            raise InputError(
                "At a horizon of zero a bounded short rate has a kink, which no filter can "
                "linearise. Give the survey a later horizon, such as '1M'."
            )

    @declared
    def _unbounded(self) -> ArbitrageFreeYields:
        return ArbitrageFreeYields(self.family, self.decay)

    @declared
    def _shadow(self) -> ArbitrageFreeYields:
        """The yields without the bound, in the same context."""
        return self._unbounded.in_context(panel=self.panel, dynamics=self.dynamics)

    @declared
    def _forecasts(self) -> Forecasts | None:
        spans = self.measurements[1].short_rate_spans if self.measurements[1:] else None
        if spans is None or self.dynamics.layout is None:
            return None
        short_rate = short_rate_in_states(self, len(self.dynamics.states))
        return Forecasts(spans, self.dynamics.layout, short_rate)

    @declared
    def _estimated_bound(self) -> list[Parameter]:
        """The bound as a parameter, or nothing."""
        if self.lower_bound != "estimated":
            return []
        lowest = float(np.nanmin(self.panel.quotes, initial=math.inf))
        lower, upper = (lowest + each for each in _BOUND_RANGE)
        return [Parameter("lower_bound", "linear", lower, upper, start=lowest - 0.1)]

    @declared
    def _shadow_part(self) -> slice:
        """Where the values of the yields without the bound stand."""
        return slice(len(self._estimated_bound), len(self.parameters) + len(self._shadow.borrowed))

    @declared
    def title(self) -> str:
        return self._unbounded.title

    @declared
    def factors(self) -> Sequence[str]:
        return self._unbounded.factors

    @declared
    def short_rate_loadings(self) -> Floats:
        return self._unbounded.short_rate_loadings

    @declared
    def parameters(self) -> Sequence[Parameter]:
        return [*self._estimated_bound, *self._unbounded.parameters]

    @declared
    def borrowed(self) -> Sequence[str]:
        for_surveys = self.dynamics.parameters if self._forecasts else ()
        return [*self._shadow.borrowed, *(each.name for each in for_surveys)]

    @declared
    def nonlinear(self) -> ShadowOption:
        return ShadowOption(self._shadow, self.lower_bound, self._shadow_part, self._forecasts)

    def equation_at(self, values: Floats, maturities: Floats) -> MeasurementEquation:
        return self._shadow.equation_at(values[self._shadow_part], maturities)

    def pricing_measure(self, values: Floats) -> ShortRate:
        return self._shadow.pricing_measure(values[self._shadow_part])

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        own = self._shadow_part
        return self._shadow.steps(values[own], gradient[own], block, d_block)

    def starts(self) -> Floats:
        decays = self._shadow.starts()
        bound = [each.start for each in self._estimated_bound]
        return np.hstack((np.tile(np.array(bound, dtype=float), (len(decays), 1)), decays))

    def curve(self, values: Floats, factors: Floats) -> Curve:
        return self._shadow.curve(values[self._shadow_part], factors)

    def settled(self, searches: bool) -> list[str]:
        return self._shadow.settled(searches)

    def settled_values(self) -> Sequence[float]:
        return self._shadow.settled_values()

    def fewest_maturities(self, free: Collection[str], searches: bool) -> int:
        return self._shadow.fewest_maturities(free, searches)
