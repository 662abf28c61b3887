"""A parameter, with its constraint declared beside it."""

import math
from typing import Literal, NamedTuple, TypeAlias, get_args

from dtsm.support.errors import InputError

Scale: TypeAlias = Literal["linear", "log", "artanh"]
SCALES: tuple[Scale, ...] = get_args(Scale)


class Parameter(NamedTuple):
    """A number that a part leaves to be estimated.

    Parameters
    ----------
    name
        Its name in ``fit.params``, which no other parameter of the model may have.
    scale
        The coordinate in which the search moves it: "linear", "log" for one that is positive, or
        "artanh" for one between −1 and 1.
    lower, upper
        The bounds of the estimate. If they are equal, it is held there and not estimated.
    start
        Where the search begins, unless the part gives ``starts``. By default that is 1 on the log
        scale and 0 on the others, or the nearest bound.

    Examples
    --------
    >>> dtsm.components.Parameter("shock.level", "log", lower=1e-5, start=0.3).scale
    'log'
    """

    name: str
    scale: Scale = "linear"
    lower: float = -math.inf
    upper: float = math.inf
    start: float | None = None

    @property
    def fixed(self) -> bool:
        """Whether it is held.

        :meta private:
        """
        return self.lower == self.upper


def held_at(parameter: Parameter, value: float) -> Parameter:
    """The same parameter, not to be estimated."""
    return parameter._replace(lower=value, upper=value)


def starting_value(parameter: Parameter) -> float:
    """Its own start, or else the origin of its scale; within its bounds."""
    origin = 1.0 if parameter.scale == "log" else 0.0
    start = origin if parameter.start is None else parameter.start
    return min(max(start, parameter.lower), parameter.upper)


def check_value(parameter: Parameter, value: float) -> None:
    """Refuse a value that has no meaning, whatever the bounds of the estimate."""
    positive = parameter.scale == "log"
    if not math.isfinite(value) or (positive and value <= 0 and not parameter.fixed):
        needed = "positive" if positive else "finite"
        raise InputError(f"Parameter {parameter.name!r} must be {needed}; got {value}.")


def check_declared(parameter: object, owner: str) -> None:
    """Refuse what a part lists among its parameters, unless it is a sound `Parameter`."""
    if not isinstance(parameter, Parameter):
        raise InputError(f"{owner} must list Parameter objects; got {parameter!r}.")
    if parameter.scale not in SCALES or not parameter.lower <= parameter.upper:
        raise InputError(
            f"{owner} has {parameter!r}. The scale must be one of {SCALES}, and the lower bound "
            "cannot exceed the upper."
        )
