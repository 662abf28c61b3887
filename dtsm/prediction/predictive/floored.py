"""The predictive distribution that bends at a soft floor.

The linear process gives quotes z, and the shadow yields are x = offset + scale · z. Those two make
the bend pass through today's quote with a slope of 1, since the process's drift and volatility
were measured there. The scale soon fades to 1, as the volatility returns to one that was measured
away from the floor. The offset fades to 0 as a long-run step takes over.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dtsm.prediction.conditions import Cell
from dtsm.prediction.distributions.floor_map import slope, to_shadow, to_yield
from dtsm.prediction.predictive.base import Marginals, Predictive
from dtsm.prediction.predictive.linear import LinearPredictive
from dtsm.prediction.process import Floor
from dtsm.support.arrays import Floats
from dtsm.support.errors import ModelWarning, warn

_BELOW = (
    "The given yield of {value:g} lies below the floor of {floor:.2f}, where each basis point "
    "takes a fall of several in the factors. That drags the rest of the curve down. For a world "
    "with a lower bound, fit with fixed={{'floor': ...}} below that yield."
)


@dataclass(frozen=True, eq=False)
class FlooredPredictive(Predictive):
    """The factors stay those of the linear process, and so do the responses to small shocks."""

    linear: LinearPredictive
    floor: Floor

    @cached_property
    def _today(self) -> Floats:
        return self.linear.process.today

    def _line(self, steps: int | Floats) -> tuple[Floats, Floats]:
        """The offsets and scales, by maturity; at a step, or at a column of them."""
        shadow = to_shadow(self._today, self.floor.levels)
        near = 1 - self.linear.process.handed_over(steps)
        scale = 1 + (1 / slope(shadow, self.floor.levels) - 1) * self.floor.keep**steps
        return near * (shadow - scale * self._today), 1 + near * (scale - 1)

    def _floored(self, quotes: Floats, step: int) -> Floats:
        offset, scale = self._line(step)
        return to_yield(offset + scale * quotes, self.floor.levels)

    def _on_shadow(self, given: list[Cell]) -> list[Cell]:
        """The same conditions on the linear process."""
        cells = []
        for step, column, value in given:
            if column < len(self._today):
                offset, scale = self._line(step)
                if value < (floor := self.floor.levels[column]):
                    warn(ModelWarning(_BELOW.format(value=value, floor=floor)))
                value = float((to_shadow(value, floor) - offset[column]) / scale[column])
            cells.append(Cell(step, column, value))
        return cells

    def marginals(self, horizon: int, given: list[Cell]) -> Marginals:
        quotes, factors = self.linear.marginals(horizon, self._on_shadow(given))
        offset, scale = self._line(np.arange(float(horizon))[:, None])
        means, stds = offset + scale * quotes.means, scale * quotes.stds
        floors = np.broadcast_to(self.floor.levels, means.shape)
        return Marginals(replace(quotes, means=means, stds=stds, floors=floors), factors)

    def paths(
        self, horizon: int, count: int, seed: int, given: list[Cell], noise: bool = True
    ) -> tuple[Floats, Floats]:
        yields, factors = self.linear.paths(horizon, count, seed, self._on_shadow(given), noise)
        for step in range(horizon):
            yields[:, step] = self._floored(yields[:, step], step)
        return yields, factors

    def steps(self, horizon: int, count: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
        for step, (quotes, factors) in enumerate(self.linear.steps(horizon, count, seed)):
            yield self._floored(quotes, step), factors

    def curve_changes(self, horizon: int, count: int, seed: int) -> Floats:
        return self._moves(self.linear.curve_changes(horizon, count, seed), horizon - 1)

    def curve_paths(self, horizon: int, count: int, seed: int) -> Iterator[Floats]:
        return map(self._moves, self.linear.curve_paths(horizon, count, seed), range(horizon))

    def _moves(self, linear: Floats, step: int) -> Floats:
        return self._floored(self._today + linear, step) - self._today

    def responses(self, horizon: int, size: float | None, of_factors: bool) -> Floats:
        return self.linear.responses(horizon, size, of_factors)

    def variances_by_shock(self, horizon: int, of_factors: bool) -> Floats:
        return self.linear.variances_by_shock(horizon, of_factors)
