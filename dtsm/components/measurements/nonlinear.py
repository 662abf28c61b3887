"""The interface of yields that are not linear in the states: y_t = c + Z β_t + n(β_t) + ε_t."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dtsm.components.component import Steps
from dtsm.curves.curve import Curve
from dtsm.data.panel import YieldPanel
from dtsm.kalman.extended_filter import Kernels
from dtsm.support.arrays import Floats


class Guess(NamedTuple):
    """An AR(1) for a state that a loose random walk from zero would lead astray."""

    state: int
    mean: float
    persistence: float
    shock: float


class Nonlinear(ABC):
    """What such yields have beside their equation for c and Z, which makes the filter the extended
    one. The `kernels` have n, which they read from tables."""

    kernels: ClassVar[Kernels]

    @abstractmethod
    def empty_tables(self) -> Any:
        """Arrays for the kernels, and for the gradient in those."""

    def table_steps(self, values: Floats, gradient: Floats, tables: Any) -> Steps:
        """From `values` to the tables and back. Filling them clears their gradient."""
        return Steps.none()

    def guesses(self) -> list[Guess]:
        """Each gives the search a start, in place of those from `starts`."""
        return []

    def covariates(self, panel: YieldPanel) -> Floats:
        """A number for each date that n depends on. A forecast keeps the last."""
        return np.zeros(len(panel))

    def floor(self, values: Floats, covariate: Any) -> Any:
        """What no yield falls below, for one covariate or an array."""
        return -np.inf

    @abstractmethod
    def curve_on(self, values: Floats, states: Floats, covariate: float) -> Curve:
        """The yields at every maturity, on a date with that covariate."""
