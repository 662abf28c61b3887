"""The interface of a predictive distribution: what a fit says of the quotes after its last date."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dtsm.prediction.conditions import Cell
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.support.arrays import Floats


class Marginals(NamedTuple):
    """Each quote's distribution, horizons by maturities, and the factors' means."""

    quotes: Mixture
    factors: Floats


class Predictive(ABC):
    """Horizons run from 1 to `horizon`, and the maturities are the panel's."""

    @abstractmethod
    def marginals(self, horizon: int, given: list[Cell]) -> Marginals:
        """What a forecast shows."""

    @abstractmethod
    def paths(
        self, horizon: int, count: int, seed: int, given: list[Cell], noise: bool = True
    ) -> tuple[Floats, Floats]:
        """Draws of the quotes and of the factors, each paths by horizons by those.

        Without `noise`, the quotes have neither that nor pricing errors.
        """

    @abstractmethod
    def steps(self, horizon: int, count: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
        """The same `paths`, with nothing given, one horizon at a time."""

    @abstractmethod
    def curve_changes(self, horizon: int, count: int, seed: int) -> Floats:
        """Moves of the curve over the horizon, paths by maturities, to add to today's quotes.

        White pricing errors are left out, so that their vanishing is not taken for a move.
        """

    @abstractmethod
    def curve_paths(self, horizon: int, count: int, seed: int) -> Iterator[Floats]:
        """The `curve_changes` from today to each horizon in turn."""

    @abstractmethod
    def responses(self, horizon: int, size: float | None, of_factors: bool) -> Floats:
        """Of the expected quotes or factors to each factor's shock: shocks by horizons from 0 by
        those. Without a `size`, the shocks are orthogonal and of one standard deviation."""

    def variances_by_shock(self, horizon: int, of_factors: bool) -> Floats:
        """What each orthogonal shock adds to the forecast errors' variance, from horizon 1.

        It is the sum of the squared responses, as long as every period has the same distribution.
        """
        return np.cumsum(self.responses(horizon, None, of_factors)[:, :-1] ** 2, axis=1)
