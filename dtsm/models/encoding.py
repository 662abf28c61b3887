"""A model's arguments as plain values for JSON, and back.

What JSON lacks becomes a dict with the key "$type". A part is stored by the name of its class and
the arguments of its constructor. A user's class is looked for among those that the program has
defined: nothing is ever imported.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import dtsm.components
from dtsm.components.component import Component, arguments_of, unkept_arguments
from dtsm.components.parameters import Parameter
from dtsm.support.classes import is_built_in, is_built_in_class
from dtsm.support.errors import InputError, within

_TYPE = "$type"


def encoded(value: Any) -> Any:
    """Plain values that `decoded` turns back, or an error that says what cannot be stored."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {_TYPE: "float", "text": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Component):
        return _encoded_part(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        entries = encoded(value.ravel().tolist())
        return {_TYPE: "array", "dtype": value.dtype.name, "shape": value.shape, "items": entries}
    if type(value) in (tuple, Parameter):
        return {_TYPE: type(value).__name__, "items": encoded(list(value))}
    if isinstance(value, list):
        return [encoded(each) for each in value]
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and key != _TYPE for key in value):
            return {key: encoded(each) for key, each in value.items()}
        return {_TYPE: "dict", "items": [encoded(list(pair)) for pair in value.items()]}
    raise InputError(
        f"A file cannot hold a {type(value).__name__}. Give numbers, text, arrays, lists or dicts; "
        "data belong beside the panel, with with_series."
    )


def _encoded_part(part: Component[Any]) -> dict[str, Any]:
    kind, arguments = type(part), {}
    if unkept := unkept_arguments(part):
        raise InputError(
            f"{kind.__name__} does not keep its argument {unkept[0]!r} as an attribute of that "
            "name. Do so, or make it a dataclass."
        )
    for name, value in arguments_of(part).items():
        with within(f"{kind.__name__}.{name}"):
            arguments[name] = encoded(value)
    module = None if is_built_in(part) else kind.__module__
    return {_TYPE: "part", "module": module, "class": kind.__qualname__, "arguments": arguments}


def decoded(value: Any) -> Any:
    """What `encoded` was given. Plain JSON, as older files have, stays as it is."""
    if isinstance(value, list):
        return [decoded(each) for each in value]
    if not isinstance(value, dict):
        return value
    match value.get(_TYPE):
        case "float":
            return float(value["text"])
        case "array":
            return np.array(decoded(value["items"]), value["dtype"]).reshape(value["shape"])
        case "tuple":
            return tuple(decoded(value["items"]))
        case "Parameter":
            return Parameter(*decoded(value["items"]))
        case "dict":
            return dict(decoded(value["items"]))
        case "part":
            return _decoded_part(value["module"], value["class"], decoded(value["arguments"]))
    return {key: decoded(each) for key, each in value.items()}


def _decoded_part(module: str | None, name: str, arguments: dict[str, Any]) -> Any:
    if module is None:
        kind = {each: getattr(dtsm.components, each) for each in dir(dtsm.components)}[name]
    else:
        kind = defined_class(Component, name, module)
    if not (isinstance(kind, type) and issubclass(kind, Component)):
        raise InputError(
            f"Its model has the part {name}, from the module {module}. Define or import that class "
            "before loading."
        )
    try:
        return kind(**arguments)
    except TypeError as error:
        raise InputError(
            f"{name} no longer takes the arguments {list(arguments)}: {error}"
        ) from error


def defined_class(base: type, name: str, module: str | None = None) -> type | None:
    """The latest of users' subclasses with that name, by preference from that module."""
    named = [
        each
        for each in _subclasses(base)
        if each.__qualname__ == name and not is_built_in_class(each)
    ]
    return next(reversed([each for each in named if each.__module__ == module] or named), None)


def _subclasses(kind: type) -> Iterator[type]:
    children: list[type] = kind.__subclasses__()
    for each in children:
        yield each
        yield from _subclasses(each)
