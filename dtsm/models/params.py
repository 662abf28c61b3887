"""Parameter values as users give them: by name, or as an array in the order of ``fit.params``."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dtsm.components.parameters import Parameter, check_value, held_at
from dtsm.components.structure import Structure
from dtsm.prediction.adjustments.base import Adjustment
from dtsm.support.arrays import Floats
from dtsm.support.checks import known_keys
from dtsm.support.classes import FrozenDict
from dtsm.support.errors import InputError

Params: TypeAlias = Mapping[str, float] | pd.Series | Sequence[float] | Floats


def checked_fixed(fixed: Any) -> FrozenDict[float]:
    """Numbers by name. Which names there are depends on the panel, so those are checked later."""
    if fixed is None:
        return FrozenDict()
    if not isinstance(fixed, Mapping | pd.Series):
        raise InputError(f"fixed must name its values, as {{'decay': 0.7}}; got {fixed!r}.")
    named = _named(fixed, "fixed")
    return FrozenDict(checked([Parameter(str(name)) for name in named], named, "fixed"))


def by_stage(
    structure: Structure,
    adjustments: Sequence[Adjustment],
    given: Params,
    argument: str,
    fixed: Mapping[str, float] = FrozenDict(),
) -> tuple[dict[str, float], dict[str, float]]:
    """A user's values for the state space, and those for the adjustments of its forecasts.

    The latter also get what the model has `fixed` of them, which the user may not contradict.
    """
    named = by_name(structure, given, argument)
    if not named and not fixed:
        return {}, {}
    states = list(structure.dynamics.states)
    later = [each for adjustment in adjustments for each in adjustment.parameters(states)]
    held = _of_second_stage(later, fixed)
    allowed = [held_at(each, held[each.name]) if each.name in held else each for each in later]
    values = checked([*structure.parameters, *allowed], named, argument)
    second = held | _of_second_stage(later, values)
    return {name: value for name, value in values.items() if name not in second}, second


def vector(structure: Structure, params: Any) -> Floats:
    """An array of every parameter, which may be the user's own.

    By name, those that are held may be left out.
    """
    if isinstance(params, pd.Series) and params.index.is_(structure.index):
        # The public ways make a read-only view, which takes a third as long as a likelihood.
        params = params._values  # noqa: SLF001
    elif not isinstance(params, np.ndarray) and isinstance(params, pd.Series | Mapping):
        params = _in_order(structure, by_name(structure, params, "params"))
    try:
        values = np.asarray(params, float)
    except (TypeError, ValueError):
        raise InputError(f"params must be a Series or an array of numbers: {params!r}") from None
    if values.ndim != 1 or len(values) != len(structure.names):
        raise InputError(
            f"params has shape {values.shape}, but this model has {len(structure.names)} "
            f"parameters on this panel: {', '.join(structure.names)}."
        )
    return values


def by_name(structure: Structure, given: Any, argument: str) -> dict[str, Any]:
    """A Series or a dict as it is, and an array under the parameters' names."""
    if isinstance(given, Mapping | pd.Series):
        return _named(given, argument)
    return dict(zip(structure.names, vector(structure, given).tolist(), strict=True))


def _named(given: Mapping[str, Any] | pd.Series, argument: str) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    if given.index.has_duplicates:
        raise InputError(f"{argument} names {given.index[given.index.duplicated()][0]!r} twice.")
    return dict(zip(given.index.tolist(), given.tolist(), strict=True))


def _in_order(structure: Structure, named: dict[str, Any]) -> list[Any]:
    named = structure.held_values | named
    known = set(structure.names)
    if named.keys() != known:
        missing = [name for name in structure.names if name not in named]
        unknown = [name for name in named if name not in known]
        raise InputError(
            f"params does not match this model and panel: missing {missing}, unknown {unknown}."
        )
    return [named[name] for name in structure.names]


def checked(
    parameters: Sequence[Parameter], named: Mapping[str, Any], argument: str
) -> dict[str, float]:
    """Some of the `parameters` by name, if each has a meaning and none contradicts the model."""
    own = {each.name: each for each in parameters}
    known_keys(named, own, argument)
    for name, value in named.items():
        if not isinstance(value, Real) or isinstance(value, bool):
            raise InputError(f"Parameter {name!r} must be a number; {argument} has {value!r}.")
        check_value(own[name], float(value))
        if own[name].fixed and value != own[name].lower:
            raise InputError(
                f"The model holds {name!r} at {own[name].lower}, but {argument} has {value}. "
                "Leave it out, or change the model."
            )
    return {name: float(value) for name, value in named.items()}


def starting_values(structure: Structure, start: Any, fixed: Mapping[str, float]) -> Floats:
    """An array with NaN for what is not given, or is given only because it is held.

    Another value for a `fixed` parameter stays, as a place from which to approach it.
    """
    held, named = structure.held_values, {}
    for name, value in by_name(structure, start, "start").items():
        if name not in held and not (name in fixed and (pd.isna(value) or value == fixed[name])):
            named[name] = value
    unbounded = [Parameter(each.name, each.scale) for each in structure.parameters]
    named = checked(unbounded, named, "start")
    return np.array([named.get(name, np.nan) for name in structure.names])


def _of_second_stage(
    parameters: Sequence[Parameter], named: Mapping[str, float]
) -> dict[str, float]:
    """Those of `named` that are among a second stage's `parameters`, if within their bounds."""
    own = [each for each in parameters if each.name in named]
    for each in own:
        if not each.lower <= named[each.name] <= each.upper:
            raise InputError(
                f"Parameter {each.name!r} must be from {each.lower:g} to {each.upper:g}; "
                f"got {named[each.name]}."
            )
    return {each.name: named[each.name] for each in own}
