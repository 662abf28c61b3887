"""Nelson-Siegel yields whose log decay is a fourth state (Koopman, Mallee and van der Wel, 2010).

With x = λτ and D for the derivative in log λ,

    DS = −C,    DC = x e^−x − C,    D²C = (x − x²) e^−x − DC.
"""

import math
from collections.abc import Sequence

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.measurements.nonlinear import Guess, Nonlinear
from dtsm.components.parameters import Parameter
from dtsm.curves.curve import FactorCurve
from dtsm.curves.families import HUMP_PEAK, NELSON_SIEGEL
from dtsm.kalman.extended_filter import Kernels
from dtsm.kalman.kernels.extended import Local, Table, Work, filter_pass, tabulate
from dtsm.kalman.kernels.extended_score import Gradients, score_pass
from dtsm.kalman.kernels.small import Size, identity, outer, put
from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel, kernel

LOG_DECAY = "log_decay"
"""The state's name. The decay is per year."""

_LAWS = (0.95, 0.03), (0.9, 0.15), (0.5, 0.3), (0.1, 0.3)
"""Pairs of a persistence and a shock, for starts."""


@inner_kernel
def _expand(years: Floats, point: Floats, covariate: float, local: Local, size: Size) -> None:
    unit, decay = identity(size), math.exp(point[3])
    for i in range(len(years)):
        x = decay * years[i]
        fallen = -math.expm1(-x)
        slope, peaked = fallen / x if x != 0.0 else 1.0, x * (1.0 - fallen)
        hump = slope - (1.0 - fallen)
        loadings = unit[0] + slope * unit[1] + hump * unit[2]
        once = (peaked - hump) * unit[2] - hump * unit[1]
        twice = (hump - x * peaked) * unit[2] - (peaked - hump) * unit[1]
        local.values[i] = loadings @ point
        put(local.gradients, i, loadings + (once @ point) * unit[3])
        put(
            local.hessians,
            i,
            outer(once + (twice @ point) * unit[3], unit[3]) + outer(unit[3], once),
        )


@inner_kernel
def _pull_back(years: Floats, point: Floats, covariate: float, d_local: Local, size: Size) -> None:
    """There are no parameters."""


@kernel
def _forward(years: Floats, work: Work) -> float:
    return filter_pass(_expand, years, work)


@kernel
def _backward(years: Floats, work: Work, out: Gradients) -> None:
    score_pass(_expand, _pull_back, years, work, out)


@kernel
def _tabulate(years: Floats, table: Table) -> None:
    tabulate(_expand, years, table)


class MovingDecayYields(Nonlinear):
    """As in the paper, the filter linearises once. The whole curve is in n: c and Z are 0."""

    kernels = Kernels(_forward, _backward, _tabulate, iterated=False)

    def __init__(self, years: Floats, states: int, noise: Sequence[Parameter | float]) -> None:
        self.years, self.states, self.noise = np.array(years, float), states, noise

    def block(self, values: Floats) -> Floats:
        return np.zeros((len(self.years), self.states + 2))

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        return Steps.none()

    def guesses(self, years: Floats) -> list[Guess]:
        """The maxima differ in where the hump lies on average, and in how restless it is."""
        peaks = years[-1] * np.array([0.05, 0.1, 0.2, 0.4, 0.8])
        return [Guess(3, math.log(HUMP_PEAK / peak), *law) for peak in peaks for law in _LAWS]

    def empty_tables(self) -> Floats:
        return self.years

    def curve_on(self, values: Floats, states: Floats, covariate: float) -> FactorCurve:
        return FactorCurve(NELSON_SIEGEL, np.exp(states[3:4]), states[:3])
