"""Small tools for classes that users extend, compare and save."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from dtsm.support.errors import NotAvailable

if TYPE_CHECKING:
    from builtins import property as declared
else:
    from functools import cached_property as declared

__all__ = [
    "FrozenDict",
    "HashableDict",
    "arguments_text",
    "declared",
    "is_built_in",
    "is_built_in_class",
    "overridden_after",
    "set_field",
    "supplied",
]

# `declared` marks an attribute that a subclass may give in any form: as a class attribute, a field
# or a property. Type checkers allow all three only over a property, and Python allows a field only
# over a cached one.

Value = TypeVar("Value")


class HashableDict(dict[str, Value]):
    """A dict that a frozen dataclass can hash."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(sorted(self.items())))


class FrozenDict(HashableDict[Value]):
    """One that cannot change."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("A model cannot change. dataclasses.replace gives another.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


class _Supplied:
    def __init__(self, when: str) -> None:
        self._when = when
        self.__doc__ = f"It is supplied {when}.\n\n:meta private:"

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> "_Supplied":
        if instance is None:
            return self
        raise NotAvailable(f"{owner.__name__} gets its {self._name} only {self._when}.")


def supplied(when: str) -> Any:
    """Marks an attribute that is set from outside, and says `when` if it is read too early."""
    return _Supplied(when)


def is_built_in(item: object) -> bool:
    """Whether an object's class is one of dtsm's own, and not a user's."""
    return is_built_in_class(type(item))


def is_built_in_class(kind: type) -> bool:
    """Whether a class is one of dtsm's own."""
    return kind.__module__.startswith("dtsm.")


def set_field(instance: Any, name: str, value: Any) -> None:
    """Put a checked argument back into a frozen dataclass, as it is being made."""
    object.__setattr__(instance, name, value)


def arguments_text(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> str:
    """The arguments that differ from their defaults, as they would stand in a call."""

    def is_default(name: str, value: Any) -> bool:
        return type(value) is type(defaults[name]) and repr(value) == repr(defaults[name])

    return ", ".join(
        f"{name}={each!r}" for name, each in given.items() if not is_default(name, each)
    )


def overridden_after(kind: type, method: str, shortcut: str) -> bool:
    """Whether `method` comes from a subclass or a mixin that the `shortcut` knows nothing of."""
    for each in kind.__mro__:
        if shortcut in vars(each):
            return False
        if method in vars(each):
            return True
    return False
