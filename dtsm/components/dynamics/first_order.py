"""Dynamics with a mean, a drift matrix and a shock matrix, in discrete or in continuous time.

A unit root is a restriction: a random walk's mean and its row and column of the drift are held.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self

from dtsm.components.component import arguments_of, unkept_arguments
from dtsm.components.dynamics.base import Dynamics
from dtsm.components.dynamics.layout import Layout
from dtsm.components.parameters import Parameter, held_at
from dtsm.kalman.kernels.small import size_of
from dtsm.support.checks import flag, whole_number
from dtsm.support.classes import declared

SMALLEST_SHOCK = 1e-5
"""Percent. The lower bound of a factor's own shock."""


class Naming(NamedTuple):
    """`drift` names that matrix, and bounds an independent factor's entry in it. A random walk's
    entry is `walk_drift`. `shock` names the shock matrix."""

    drift: Parameter
    walk_drift: float
    shock: str


@dataclass(frozen=True, eq=False, repr=False)
class FirstOrder(Dynamics):
    """What `Autoregression` and `OrnsteinUhlenbeck` share."""

    correlated: bool = False
    walks: int = 0

    _continuous: ClassVar[bool]

    def __post_init__(self) -> None:
        flag("correlated", self.correlated)
        whole_number("walks", self.walks, 0)

    @abstractmethod
    def _naming(self) -> Naming: ...

    @declared
    def parameters(self) -> tuple[Parameter, ...]:
        return self._standard_parameters

    @declared
    def _standard_parameters(self) -> tuple[Parameter, ...]:
        return _parameters(tuple(self.states), self.correlated, self.walks, self._naming())

    @declared
    def title(self) -> str:
        return "correlated" if self.correlated else "independent"

    @declared
    def _layout(self) -> Layout:
        return Layout(size_of(len(self.states)), self.correlated, self._continuous)

    def with_walks(self, count: int) -> Self:
        arguments = arguments_of(self)
        if "walks" in arguments and not unkept_arguments(self):
            arguments["walks"] = count
            return type(self)(**arguments)
        return self.in_context(walks=count)


@lru_cache
def _parameters(
    states: tuple[str, ...], correlated: bool, walks: int, naming: Naming
) -> tuple[Parameter, ...]:
    def entry(kind: Parameter, row: int, column: int) -> Parameter:
        place = (states[row], states[column]) if correlated else (states[row],)
        return kind._replace(name=".".join((kind.name, *place)))

    k = len(states)
    cells = [(i, j) for i in range(k) for j in range(k) if correlated or i == j]
    means = [Parameter(f"mean.{name}") for name in states]
    means[:walks] = [held_at(each, 0.0) for each in means[:walks]]
    drifts = []
    for i, j in cells:
        free = entry(Parameter(naming.drift.name) if correlated else naming.drift, i, j)
        of_a_walk = held_at(free, naming.walk_drift if i == j else 0.0)
        drifts.append(of_a_walk if min(i, j) < walks else free)
    own_shock, cross_shock = Parameter(naming.shock, "log", SMALLEST_SHOCK), Parameter(naming.shock)
    shocks = [entry(own_shock if i == j else cross_shock, i, j) for i, j in cells if j <= i]
    return (*means, *drifts, *shocks)
