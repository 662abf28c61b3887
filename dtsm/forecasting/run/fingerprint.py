"""A model's identity: the same in every run for the same model, and never for another.

One of dtsm's is its arguments and the last correction of its results. Anything else is all that
can be reached from it: attributes, classes, code, closures and the globals that the code names.
An installed library counts by name and version, if it has one. If anything cannot be
followed, the model has no fingerprint.
"""

import copyreg
import hashlib
import re
import site
import sys
import threading
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from types import (
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np
import pandas as pd

from dtsm.components.component import Component
from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.bytecode import GLOBAL_LOADS, names_in, reads_outside
from dtsm.forecasting.run.released_names import RELEASED
from dtsm.models.base import LAST_CORRECTION, Model, as_released
from dtsm.models.benchmarks import Benchmark
from dtsm.models.combination import Combination
from dtsm.support.classes import is_built_in

_PLAIN = (str, bytes, int, float, complex, bool, type(None))
_TABLES = (np.ndarray, pd.DataFrame, pd.Series, pd.Index, YieldPanel)
_STATELESS = (type(threading.Lock()), type(threading.RLock()), MemberDescriptorType)
_ALWAYS_LIBRARIES = {*sys.stdlib_module_names, "dtsm"}

_CACHED = type(cache(len))


class Unidentifiable(Exception):
    """Why a model's identity cannot be told."""


def fingerprint(model: Any) -> str:
    """Raises `Unidentifiable` if there is none."""
    try:
        text = _dtsm_model(model) or f"{_corrections(model)} {_Walk(model).digest(model)}"
    except Unidentifiable:
        raise
    except Exception as error:  # from a user's own __reduce__, or a structure too deep
        raise Unidentifiable(f"it cannot be examined ({type(error).__name__}: {error})") from error
    return _hash(text)


def _corrections(model: Any) -> int:
    """The last that may have changed it unseen. In a combination, dtsm's own models show theirs."""
    if type(model) is not Combination:
        return 1 if _dtsm_model(model) else LAST_CORRECTION
    return max(map(_corrections, model.models.values()))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _dtsm_model(item: Any) -> str:
    """The identity of a single model or a part that is all dtsm's own; otherwise nothing."""
    if isinstance(item, Model) and (identity := item.resolved_specification.identity):
        revision = item.resolved_specification.revision
        return f"{identity} as of correction {revision}" if revision else identity
    return repr(item) if isinstance(item, Benchmark | Component) and is_built_in(item) else ""


class _Walk:
    """Digests of what one model reaches. A model's own package is read even if installed."""

    def __init__(self, model: Any) -> None:
        self._own = _own_packages(model)
        self._seen: dict[int, tuple[Any, str]] = {}

    def digest(self, item: Any) -> str:
        if type(item) in _PLAIN:
            return repr(item)
        if id(item) not in self._seen:
            self._seen[id(item)] = (
                item,
                f"cycle to {getattr(item, '__name__', type(item).__name__)}",
            )
            parts = [self.digest(each) for each in self._parts(item)]
            parts = sorted(parts) if isinstance(item, set | frozenset) else parts
            self._seen[id(item)] = item, _hash(repr((type(item).__name__, parts)))
        return self._seen[id(item)][1]

    def _parts(self, item: Any) -> Any:
        """What an object consists of."""
        if name := _dtsm_model(item):
            return [name]
        if type(item) in (list, tuple, set, frozenset):
            return item
        if type(item) in (dict, MappingProxyType):
            return item.items()
        if isinstance(item, _TABLES):
            from joblib import hash as hashed

            return [hashed(item)]
        if isinstance(item, ModuleType):
            return [self._library(item) or _members(item)]
        if isinstance(item, type):
            return self._of_class(item)
        if isinstance(item, FunctionType):
            return self._of_function(item)
        if isinstance(item, CodeType):
            return item.co_code, item.co_names, item.co_varnames, item.co_consts
        if isinstance(item, MethodType):
            return item.__func__, item.__self__
        if isinstance(item, property):
            return item.fget, item.fset
        if isinstance(item, cached_property):
            return [item.func]
        if isinstance(item, staticmethod | classmethod):
            return [item.__func__]
        compiled = _package(type(item)) == "numba" and hasattr(item, "__wrapped__")
        if compiled or isinstance(item, _CACHED):  # their own state is only a cache
            return type(item), item.__wrapped__
        return [] if isinstance(item, _STATELESS) else _reduced(item)

    def _of_class(self, kind: type) -> Any:
        if released := _released_name(kind):
            module, attributes = released
            return module, kind.__qualname__, attributes
        members = _members(kind)
        if library := self._library(kind):  # its settings may still be changed at run time
            settings = {key: each for key, each in members.items() if type(each) in _PLAIN}
            return library, kind.__qualname__, settings
        return kind.__qualname__, kind.__bases__, members

    def _of_function(self, function: FunctionType) -> Any:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        # A decorator may have given the function another's module, but not another's globals.
        home = sys.modules.get(function.__globals__.get("__name__", ""))
        if home and vars(home) is function.__globals__ and (library := self._library(home)):
            module, _ = _released_name(function) or (library, {})
            return module, function.__qualname__, closure
        named = {}
        for operation, name in names_in(function.__code__):
            if operation == "IMPORT_NAME" and not _installed(name.partition(".")[0]):
                raise Unidentifiable(
                    f"{function.__qualname__} imports {name or 'a module'} as it runs"
                )
            if reads_outside(operation, name):
                raise Unidentifiable(
                    f"{function.__qualname__} uses {name!r}, and so may read anything"
                )
            if operation in GLOBAL_LOADS and name in function.__globals__:
                named[name] = function.__globals__[name]
        defaults = function.__defaults__, function.__kwdefaults__
        return function.__code__, defaults, closure, named, vars(function)

    def _library(self, item: Any) -> str:
        """The name and version of the library that something belongs to, if it does."""
        package = _package(item)
        name = item.__name__ if isinstance(item, ModuleType) else item.__module__
        if package in _ALWAYS_LIBRARIES:
            return name
        if package in self._own or not _installed(package):
            return ""
        version = vars(sys.modules[package]).get("__version__") or _versions(package)
        return f"{name} {version}" if version else ""


def _released_name(item: type | FunctionType) -> tuple[str, dict[str, Any]] | None:
    return RELEASED.get(item.__qualname__) if _package(item) == "dtsm" else None


def _own_packages(model: Any) -> set[str]:
    members = model.models.values() if isinstance(model, Combination) else ()
    parts = (model.dynamics, *model.measurements) if isinstance(model, Model) else ()
    own = {_package(model.fit), *(_package(type(each)) for each in (model, *parts))}
    return own.union(*map(_own_packages, members))


def _package(item: Any) -> str:
    module = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", "")
    return str(module).partition(".")[0]


@cache
def _installed(package: str) -> bool:
    """Whether a package is a library, and not code that the user edits."""
    if package in _ALWAYS_LIBRARIES:
        return True
    try:
        origin = getattr(find_spec(package), "origin", None)
    except (ImportError, ValueError):
        return False
    folders = [*site.getsitepackages(), site.getusersitepackages()]
    return package != "__main__" and any(Path(origin or "").is_relative_to(e) for e in folders)


@cache
def _versions(package: str) -> list[str]:
    """Of the distributions that installed a package."""
    return [metadata.version(each) for each in metadata.packages_distributions().get(package, ())]


def _members(owner: Any) -> dict[str, Any]:
    """Of a class or module: the special methods, and all that has an ordinary name."""
    return {
        key: each
        for key, each in vars(owner).items()
        if isinstance(each, FunctionType) or not re.fullmatch(r"__\w+__|_abc_impl", key)
    }


def _reduced(item: Any) -> Any:
    """All that pickle would store of an object."""
    try:
        reduce = copyreg.dispatch_table.get(type(item))
        reduced = reduce(item) if reduce else item.__reduce_ex__(4)
    except TypeError:
        raise Unidentifiable(
            f"it holds a {type(item).__name__}, whose state cannot be seen"
        ) from None
    if isinstance(reduced, str):
        return type(item), _package(item), reduced
    # A class may leave settings out of its pickle.
    attributes = getattr(item, "__dict__", None) if not _installed(_package(type(item))) else None
    if isinstance(item, Model):
        attributes = as_released(vars(item))
        reduced = tuple(as_released(each) if type(each) is dict else each for each in reduced)
    return type(item), attributes, *(list(e) if isinstance(e, Iterator) else e for e in reduced)
