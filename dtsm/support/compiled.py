"""How dtsm compiles its kernels and where it keeps the machine code.

Numba does not notice when a function that a cached kernel calls has changed in another file.
A module's cache therefore lives in a folder named after its source and that of its imports. The
folder is outside the package, which may be installed read-only.

The option ``_nrt`` and calling what ``compile`` returns are not part of Numba's documented
interface. tests/support/test_compiled.py covers both.
"""

import atexit
import hashlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import register_jitable

from dtsm.support.errors import InputError
from dtsm.support.files import writable_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("dtsm")


_COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True}
"""Division by zero gives inf or NaN, as in NumPy."""


def kernel(function: Function) -> Function:
    """Compile on first use a function that Python calls, and that writes into arrays it is given.

    It cannot allocate. Without reference counts it compiles sooner, and is cheaper to call.
    """
    return _cached(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """A `kernel` that may make arrays, for work that is long beside the cost of that."""
    return _cached(function)


def inner_kernel(function: Function) -> Function:
    """Let kernels call a function. Called from Python, it stays plain Python.

    Its sums may be reordered so that they vectorise. Unlike with ``fastmath=True``, NaN keeps its
    meaning. It is always inlined: otherwise a fresh process and one that loads the cache would
    call different copies, which round differently.
    """
    options = {"forceinline": True, "_nrt": False, "fastmath": {"contract", "reassoc", "nsz"}}
    return register_jitable(**_COMMON, **options)(function)


def uncompiled(compiled: Function) -> Function:
    """A kernel as plain Python, for a few calls that are not worth compiling it for."""
    return getattr(compiled, "py_func", compiled)


_machine_code: dict[Any, Callable[..., Any]] = {}


def bound(compiled: Any, *arguments: Any) -> Callable[[], Any]:
    """A kernel's call on these arguments, to be repeated as the contents of the arrays change.

    The types are looked up once, which makes a call three times as quick.
    """
    if numba.config.DISABLE_JIT:
        return partial(compiled, *arguments)
    key = compiled, _kinds(arguments)
    if key not in _machine_code:
        _machine_code[key] = compiled.compile(tuple(map(numba.typeof, arguments)))
    return partial(_machine_code[key], *arguments)


def _kinds(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """All that Numba's types depend on, at a twentieth of the cost of asking for them."""
    return tuple(
        [
            (each.dtype, each.ndim, each.flags.num)
            if isinstance(each, np.ndarray)
            else (type(each), isinstance(each, tuple) and _kinds(each))
            for each in arguments
        ]
    )


def _cached(function: Function, **options: Any) -> Function:
    # Numba reads the setting as it decorates, so other packages' kernels are unaffected.
    folder = _cache_folder() / f"kernels-{_fingerprint(function.__module__)}"
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, nogil=True, **_COMMON, **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source and, if it has kernels, of all that it imports from dtsm."""
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imports = re.findall(r"^from (dtsm\S+) import", source.decode(), re.M)
    compiles = not {"dtsm.support.compiled", "dtsm.kalman.kernels.registers"}.isdisjoint(imports)
    below = [_fingerprint(each) for each in imports] if compiles else []
    return hashlib.sha256(source + "".join(below).encode()).hexdigest()[:16]


@cache
def _cache_folder() -> Path:
    base = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("dtsm"))
    try:
        return writable_folder(base)
    except InputError:
        _log.warning(
            "dtsm: cannot write to %s, so every run compiles afresh. "
            "Set NUMBA_CACHE_DIR to a writable folder.",
            base,
        )
        scratch = tempfile.mkdtemp(prefix="dtsm-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = scratch  # worker processes share this run's kernels
        return Path(scratch)


class _Announcer(event.Listener):
    """Explains the pause, once, when a kernel is missing from the cache."""

    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("dtsm."):
            self.announced = True
            _log.warning("dtsm: compiling kernels for this machine; later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
