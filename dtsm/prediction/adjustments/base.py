"""The interface of a part: one thing that a forecast adds to the model's own state space."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from dtsm.components.parameters import Parameter
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.process import Process

Values: TypeAlias = Mapping[str, float]


@dataclass(frozen=True)
class Adjustment(ABC):
    """Its fields are constants, which a stored fit keeps. `values` are its estimates, by name."""

    kind: ClassVar[str]
    """Its name in a stored fit."""

    moves_mean: ClassVar[bool] = False
    """Whether it changes the expected yields."""

    sets_variance: ClassVar[bool] = False
    """Whether the shocks' covariance becomes its own, in place of the model's."""

    needs_linear_yields: ClassVar[bool] = False

    def parameters(self, factors: list[str]) -> list[Parameter]:
        """What it estimates, with the bounds that a user's value must keep."""
        return []

    def estimate(self, history: History, held: Values) -> Values:
        """Its estimates, given any that are `held`."""
        return {}

    def remainder(self, history: History, values: Values) -> History:
        """What it leaves for the later parts to explain."""
        return history

    def revised(self, history: History, values: Values) -> Values:
        """Any of its estimates that the latest dates overrule, with the values in use."""
        return {}

    @abstractmethod
    def apply(self, process: Process, history: History, values: Values) -> Process:
        """`process` with this part's own thing changed. `history` is what all parts leave."""
