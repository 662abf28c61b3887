"""The interface of an adjustment: one thing that a forecast adds to the model's own state space."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from dtsm.components.parameters import Parameter
from dtsm.components.parts import Parts
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.process import Process
from dtsm.support.errors import InputError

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

    gives_long_run_mean: ClassVar[bool] = False
    """Whether random walks return to a mean in the end."""

    def check(self, parts: Parts) -> None:
        """Refuse a model whose parts lack what it needs."""
        if self.needs_linear_yields and not parts.yields.linear:
            raise InputError(
                "soft_floor, long_run_mean and volatility='level-ewma' need yields that are linear "
                "in the factors, which those with a lower_bound or a time-varying decay are not."
            )

    @property
    def against_premia(self) -> str:
        """Why the dynamics alone no longer give the expected short rate, if they do not."""
        return ""

    @property
    def covers_parameter_error(self) -> bool:
        """Whether it allows for an error that draws of the parameters would count again."""
        return False

    def parameters(self, factors: list[str]) -> list[Parameter]:
        """What it estimates, with the bounds that a user's value must keep."""
        return []

    def estimate(self, history: History, held: Values) -> Values:
        """Its estimates, given any that are `held`."""
        return {}

    def remainder(self, history: History, values: Values) -> History:
        """What it leaves for the later adjustments to explain."""
        return history

    def revised(self, history: History, values: Values) -> Values:
        """Any of its estimates that the latest dates overrule, with the values in use."""
        return {}

    @abstractmethod
    def apply(self, process: Process, history: History, values: Values) -> Process:
        """`process` with its own thing changed. `history` is what all of them leave."""
