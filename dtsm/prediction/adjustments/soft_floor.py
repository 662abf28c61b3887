"""Where a soft floor lies. `FlooredPredictive` is the distribution that heeds it."""

from dataclasses import dataclass, replace

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.process import Floor, Process
from dtsm.support.arrays import Floats

_FLOOR = "floor"


@dataclass(frozen=True)
class SoftFloor(Adjustment):
    """It lies at zero, or `margin` percent under the lowest quote if that is lower.

    A bound that has given way may give way again, so the margin grows by that quote's depth below
    zero, up to `widest_margin`. `fading_years` is the half-life of `FlooredPredictive`'s scale.

    The sample's last quotes and those appended lower it likewise, even if it is held. A maturity
    that is no longer quoted may drift lower still, and takes its own floor along.
    """

    margin: float = 0.1
    widest_margin: float = 0.5
    fading_years: float = 0.25

    kind, needs_linear_yields = "floor", True

    def parameters(self, factors: list[str]) -> list[Parameter]:
        return [Parameter(_FLOOR)]

    def estimate(self, history: History, held: Values) -> Values:
        return {_FLOOR: self._under(history.quotes, 0.0)}

    def revised(self, history: History, values: Values) -> Values:
        latest = history.quotes[history.estimate.sample.data.last_with(1) :]
        return {_FLOOR: self._under(latest, values[_FLOOR])}

    def apply(self, process: Process, history: History, values: Values) -> Process:
        floor = self.revised(history, values)[_FLOOR]
        levels = np.minimum(floor, process.today - self.margin)
        return replace(process, floor=Floor(levels, history.retention(self.fading_years)))

    def _under(self, quotes: Floats, highest: float) -> float:
        lowest = float(np.nanmin(quotes, initial=np.inf))
        return min(highest, lowest - min(self.margin + max(-lowest, 0.0), self.widest_margin))
