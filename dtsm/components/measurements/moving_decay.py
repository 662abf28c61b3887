"""Nelson-Siegel yields whose log decay is a fourth state (Koopman, Mallee and van der Wel, 2010).

With x = λτ and D for the derivative in log λ,

    DS = −C,    DC = x e^−x − C,    D²C = (x − x²) e^−x − DC.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtsm.components.component import Steps
from dtsm.components.measurements.equation import MeasurementEquation
from dtsm.components.measurements.nonlinear import Guess, Nonlinear
from dtsm.components.measurements.yields import Yields
from dtsm.curves.curve import FactorCurve
from dtsm.curves.families import HUMP_PEAK, NELSON_SIEGEL
from dtsm.kalman.extended_filter import Kernels
from dtsm.kalman.kernels.extended import Local, Table, Work, filter_pass, tabulate
from dtsm.kalman.kernels.extended_score import Gradients, score_pass
from dtsm.kalman.kernels.small import Size, identity, outer, put
from dtsm.support.arrays import Floats
from dtsm.support.classes import declared
from dtsm.support.compiled import inner_kernel, kernel

LOG_DECAY = "log_decay"
"""The state's name. The decay is per year."""

_AUTOREGRESSIONS = (0.95, 0.03), (0.9, 0.15), (0.5, 0.3), (0.1, 0.3)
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


class _MovingDecay(Nonlinear):
    """As in the paper, the filter linearises once."""

    kernels = Kernels(_forward, _backward, _tabulate, iterated=False)

    def __init__(self, years: Floats, longest: float) -> None:
        self._years = np.array(years)
        self._longest = longest

    def guesses(self) -> list[Guess]:
        """The maxima differ in where the hump lies on average, and in how restless it is."""
        peaks = self._longest * np.array([0.05, 0.1, 0.2, 0.4, 0.8])
        return [
            Guess(3, math.log(HUMP_PEAK / peak), persistence, shock)
            for peak in peaks
            for persistence, shock in _AUTOREGRESSIONS
        ]

    def empty_tables(self) -> Floats:
        return self._years

    def curve_on(self, values: Floats, states: Floats, covariate: float) -> FactorCurve:
        return FactorCurve(NELSON_SIEGEL, np.exp(states[3:4]), states[:3])


@dataclass(frozen=True, eq=False, repr=False)
class TimeVaryingDecayYields(Yields):
    """Nelson-Siegel yields whose log decay is a fourth factor, named log_decay.

    They are not linear in the factors, so the filter is the extended one.

    Parameters
    ----------
    noise, noise_floor
        As in `Yields`.

    Examples
    --------
    >>> dtsm.components.TimeVaryingDecayYields().factors
    ['level', 'slope', 'curvature', 'log_decay']

    References
    ----------
    Koopman, Mallee and van der Wel (2010).
    """

    title = NELSON_SIEGEL.title
    betas = tuple(NELSON_SIEGEL.factor_names)
    linear = False

    @declared
    def factors(self) -> Sequence[str]:
        return [*self.betas, LOG_DECAY]

    @declared
    def nonlinear(self) -> Nonlinear:
        return _MovingDecay(self.panel.maturities, self.quoted[-1])

    def equation_at(self, values: Floats, maturities: Floats) -> MeasurementEquation:
        # The whole curve is in the part that is not linear.
        return MeasurementEquation(np.zeros((len(maturities), len(self.factors))))

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        return Steps.none()
