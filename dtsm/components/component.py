"""What dynamics and measurements share: a map from parameters to one equation of the state space.

A part is made without data. A model puts a copy of it in a context, which gives it the panel and
the other parts; see ``parts.py``. Users write an equation of named matrices. The filter reads a
block, which is the same numbers packed into one array.
"""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cache
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.data.panel import YieldPanel
from dtsm.support.arrays import Floats, UserFloats
from dtsm.support.classes import arguments_text, declared, overridden_after, set_field, supplied
from dtsm.support.errors import InputError

Equation = TypeVar("Equation")

SHORTCUTS = {"steps": ("equation", "gradient"), "gradient": ("equation",)}
"""Members that are right only beside the methods that they were written for. A subclass that
changes one of those methods gets the general member back, in place of its parent's."""


class Steps(NamedTuple):
    """A map and its derivative, each bound to the arrays that it reads and writes."""

    fill: Callable[[], Any]
    pull_back: Callable[[], Any]

    @classmethod
    def none(cls) -> "Steps":
        """For what no parameter changes."""
        return cls(lambda: None, lambda: None)

    def then(self, other: "Steps") -> "Steps":
        """Both: these, then the `other`. The pull-backs keep that order, so must not interact."""
        return Steps(
            lambda: (self.fill(), other.fill()), lambda: (self.pull_back(), other.pull_back())
        )


class Component(ABC, Generic[Equation]):
    """A part of a model. Its `values` are its parameters, in their own units and in order."""

    panel: YieldPanel = supplied(
        "once the model meets data, so names such as the states cannot depend on it"
    )
    """The panel that the model is being estimated on."""

    _shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = SHORTCUTS

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for shortcut, methods in cls._shortcuts.items():
            if any(overridden_after(cls, method, shortcut) for method in methods):
                general = next(each for each in reversed(cls.__mro__) if shortcut in vars(each))
                setattr(cls, shortcut, vars(general)[shortcut])

    @declared
    def parameters(self) -> Sequence[Parameter]:
        """What it leaves to be estimated."""
        return ()

    @declared
    def title(self) -> str:
        """What a summary calls it; by default the name of its class."""
        return type(self).__name__

    @abstractmethod
    def equation(self, values: UserFloats) -> Equation:
        """Its matrices at some parameters, with NaN in them if those are not valid.

        Parameters
        ----------
        values
            An array in the order of `parameters`, which must be left unchanged.

        Returns
        -------
        StateEquation or MeasurementEquation
            The first for dynamics, and the second for a measurement.
        """

    def gradient(self, values: UserFloats, d_equation: Equation) -> UserFloats:
        """The log-likelihood's gradient in the values, given that in each matrix of `equation`.

        This one takes central differences of `equation`, which needs no run of the filter.
        Override it only for speed. Yours is then checked against those at the first point.

        Parameters
        ----------
        values
            As in `equation`.
        d_equation
            The derivative of the log-likelihood in each entry of each matrix, including the
            intercept and the start, which ``stationary`` derives from the others.

        Returns
        -------
        ndarray
            One entry for each of the values.
        """
        return self._differenced_gradient(values, self._packed(d_equation))

    def _differenced_gradient(
        self, values: Floats, d_block: Floats, length: float = 1e-5
    ) -> Floats:
        """By central differences, with zero for a parameter that the part holds."""
        slopes = np.zeros(len(values))
        for i, direction in enumerate(np.diag(_step_sizes(self.parameters, values))):
            for share in (1.0, 1e-3, 1e-6) if direction[i] else ():  # less near an invalid edge
                step = share * length * direction
                above, below = (self._packed(self.equation(values + h)) for h in (step, -step))
                slopes[i] = np.vdot(above - below, d_block) / (2 * step[i])
                if math.isfinite(slopes[i]):
                    break
        return slopes

    @abstractmethod
    def _packed(self, equation: Equation) -> Floats:
        """The block of an equation, if its matrices have the shapes that the model calls for."""

    @abstractmethod
    def _unpacked(self, block: Floats) -> Equation:
        """The equation in a block."""

    def block(self, values: Floats) -> Floats:
        """The `equation`, as the filter reads it.

        :meta private:
        """
        return self._packed(self.equation(values))

    def steps(self, values: Floats, gradient: Floats, block: Floats, d_block: Floats) -> Steps:
        """`block` and `gradient` for a search, which changes these arrays in place.

        The pull-back adds to `gradient`. The built-in parts give bound kernels instead.

        :meta private:
        """
        own = values.view()
        own.flags.writeable = False
        trusted = type(self).gradient is Component.gradient

        def fill() -> None:
            block[:] = self.block(own)

        def pull_back() -> None:
            nonlocal trusted
            d_equation = self._unpacked(d_block)
            slopes = self._shaped("gradient", self.gradient(own, d_equation), own.shape)
            if not trusted:
                coarse, fine = (self._differenced_gradient(own, d_block, h) for h in (1e-5, 1e-6))
                _check_gradient(self, slopes, coarse, fine)
                trusted = True
            gradient[:] += slopes

        return Steps(fill, pull_back)

    def flaw(self, values: Floats) -> str:
        """What makes the `equation` invalid at some values, in words that follow "it has".

        :meta private:
        """
        finite = np.isfinite(self.block(values)).all()
        return "" if finite else "matrices that are not finite."

    def _shaped(self, name: str, matrix: Any, shape: tuple[int, ...]) -> Any:
        """`matrix`, if it has that shape."""
        if np.shape(matrix) != shape:
            raise InputError(
                f"{type(self).__name__}'s {name} has shape {np.shape(matrix)}, but the model's "
                f"states, series and parameters call for {shape}."
            )
        return matrix

    def in_context(self, **context: Any) -> Self:
        """A copy that also has these attributes.

        :meta private:
        """
        part = copy(self)
        for name, value in context.items():
            set_field(part, name, value)
        return part

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Component) or type(other) is not type(self):
            return NotImplemented
        if unkept_arguments(self):
            return _same(vars(self), vars(other))
        return _same(arguments_of(self), arguments_of(other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({arguments_text(arguments_of(self), _defaults(type(self)))})"


def _step_sizes(parameters: Sequence[Parameter], values: Floats) -> Floats:
    """The size of each value, or a root's distance from 1; and zero for one that is held."""
    sizes: Floats = np.maximum(np.abs(values), 0.1)
    for i, each in enumerate(parameters):
        if each.fixed:
            sizes[i] = 0.0
        elif each.scale == "artanh":
            sizes[i] = max(1 - values[i] ** 2, 1e-3)
    return sizes


def _check_gradient(part: Component[Any], slopes: Floats, coarse: Floats, fine: Floats) -> None:
    """Refuse a user's gradient that would lead the search to something that is no maximum.

    The gap between differences with a `coarse` and a `fine` step measures their own error.
    """
    rounding = 1e-5 * np.abs(fine).max(initial=100.0)
    wrong = np.abs(slopes - fine) > 1e-3 * np.abs(fine) + 3 * np.abs(coarse - fine) + rounding
    wrong[[i for i, each in enumerate(part.parameters) if each.fixed]] = False
    for i in np.flatnonzero(wrong):
        raise InputError(
            f"Entry {i} of {type(part).__name__}.gradient is {slopes[i]:.6g}, but differences of "
            f"its equation give {fine[i]:.6g}. It must count every matrix that depends on the "
            "values, including intercepts and the start. Mend it or remove it."
        )


def arguments_of(part: Component[Any]) -> dict[str, Any]:
    """The arguments of a part's constructor that it keeps as attributes of the same names."""
    return {name: getattr(part, name) for name in _defaults(type(part)) if hasattr(part, name)}


def unkept_arguments(part: Component[Any]) -> list[str]:
    """Those that it does not keep so."""
    return [name for name in _defaults(type(part)) if not hasattr(part, name)]


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return _same(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return one is other or np.array_equal(one, other)


@cache
def _defaults(kind: type) -> dict[str, Any]:
    return {name: each.default for name, each in inspect.signature(kind).parameters.items()}
