"""Series that are states, observed without error (Diebold, Rudebusch and Aruoba, 2006)."""

from collections.abc import Sequence

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.measurements.base import Measurement, measurement_block
from dtsm.data.panel import YieldPanel
from dtsm.support.arrays import Floats

_NOISE = 1e-6
"""It stands in for zero, by which the filter cannot divide."""


class MacroSeries(Measurement):
    """The panel's series with these `names`, which some of the `states` have too."""

    def __init__(self, names: Sequence[str], states: list[str]) -> None:
        self.names, self.noise = names, [_NOISE] * len(names)
        self._design = np.eye(len(states))[[states.index(name) for name in names]]

    def observed(self, panel: YieldPanel) -> Floats:
        return panel.figures(self.names)

    def block(self, values: Floats) -> Floats:
        return measurement_block(self._design, np.zeros(len(self.names)), self._design.shape[1])

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        block[:] = self.block(values)
        return Steps.none()
