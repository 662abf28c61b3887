"""Mistakes in how a user's part is written, which would otherwise pass unseen or fail obscurely."""

import inspect
import re
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from functools import cached_property
from typing import Any

from dtsm.components.component import Component, arguments_of
from dtsm.support.classes import is_built_in, is_built_in_class
from dtsm.support.errors import InputError

_METHODS = {"equation", "equation_at", "pricing_measure", "gradient", "starts", "observed"}
_LISTS = {"parameters", "states", "factors", "series", "borrowed", "deviations"}
_OPEN = _METHODS | _LISTS | {"title", "walks", "correlated"}
"""The members that a user's part may give. Every other one of dtsm's is the engine's."""

_PYTHONS = re.compile(r"__\w+__|_abc_impl|_is_protocol")


def check_conformity(part: Component[Any], supplied: set[str]) -> None:
    """Refuse a user's part whose members do not mean what their author takes them to.

    The model sets those that are `supplied`.
    """
    if is_built_in(part):
        return
    name = type(part).__name__
    ours = [each for each in type(part).__mro__ if is_built_in_class(each)]
    settings = {field.name for each in ours if is_dataclass(each) for field in fields(each)}
    reserved = {member for each in ours for member in vars(each) if not _PYTHONS.match(member)}
    given = _given_members(part, ours)
    for member in given.keys() & ((reserved - _OPEN - settings) | supplied):
        raise InputError(f"{name} has its own {member!r}, a name that dtsm uses. Rename it.")
    for member in given.keys() & _METHODS:
        if not callable(getattr(part, member)):
            raise InputError(f"{name}.{member} must be a method; got {given[member]!r}.")
    for member in given.keys() & _LISTS:
        if inspect.isfunction(given[member]):
            raise InputError(f"{name}.{member} must be a list. Put @property above its def.")
    for member in settings & vars(part).keys():
        _check_setting(part, member)
    if not getattr(part, "linear", True) and (changed := given.keys() & _METHODS - {"starts"}):
        raise InputError(
            f"{name} overrides {min(changed)}, but yields that are not linear come from a kernel "
            "that would ignore it. Build on linear yields."
        )


def _given_members(part: Component[Any], ours: list[type]) -> dict[str, Any]:
    """What the user's classes and the instance define, and dtsm did not put there."""
    given: dict[str, Any] = {}
    for kind in reversed(type(part).__mro__[:-1]):
        if kind not in ours:
            given |= vars(kind)
    arguments = arguments_of(part)
    for member, value in vars(part).items():
        cached = isinstance(getattr(type(part), member, None), cached_property)
        if member in arguments or not cached:
            given[member] = value
    return {
        member: value
        for member, value in given.items()
        if not any(member in vars(kind) and vars(kind)[member] is value for kind in ours)
    }


def _check_setting(part: Component[Any], member: str) -> None:
    """Refuse a class attribute that an inherited constructor's default overwrites."""
    for kind in type(part).__mro__:
        if "__init__" in vars(kind):
            return
        if member in vars(kind) and vars(kind)[member] != getattr(part, member):
            raise InputError(
                f"{kind.__name__} sets {member} = {vars(kind)[member]!r} in its class, but that is "
                f"an argument of the constructor, and is {getattr(part, member)!r}. Pass it there."
            )


def listed(part: object, member: str) -> Sequence[Any]:
    """A member that must be a list."""
    value = getattr(part, member)
    if isinstance(value, str) or not hasattr(value, "__len__"):
        raise InputError(f"{type(part).__name__}.{member} must be a list; got {value!r}.")
    items: Sequence[Any] = value
    return items
