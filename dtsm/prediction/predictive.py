"""The interface of a predictive law: what a fit says of the quotes after its last date."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from dtsm.prediction.mixture import Mixture
from dtsm.support.arrays import Floats


class Cell(NamedTuple):
    """A future quote that is taken as given. `step` is its horizon less 1."""

    step: int
    column: int
    value: float


class Predictive(ABC):
    """Horizons run from 1 to `horizon`, and the maturities are the panel's."""

    @abstractmethod
    def marginals(self, horizon: int, given: list[Cell]) -> Mixture:
        """Each quote's distribution, horizons by maturities."""

    @abstractmethod
    def paths(
        self, horizon: int, count: int, seed: int, given: list[Cell]
    ) -> tuple[Floats, Floats]:
        """Draws of the quotes and of the factors, each paths by horizons by those."""

    @abstractmethod
    def curve_changes(self, horizon: int, count: int, seed: int) -> Floats:
        """Moves of the curve over the horizon, paths by maturities, to add to today's quotes.

        White pricing errors are left out, so that their vanishing is not taken for a move.
        """

    @abstractmethod
    def responses(self, horizon: int, size: float | None) -> Floats:
        """The expected quotes' response to each factor's shock: factors by horizons from 0 by
        maturities. Without a `size`, the shocks are orthogonal and of one standard deviation."""
