"""How dtsm compiles its kernels and where it keeps the machine code.

Numba does not notice when a function that a cached kernel calls has changed in another file.
A module's cache therefore lives in a folder named after its source and that of its imports. The
folder is outside the package, which may be installed read-only.

The option ``_nrt``, calling what ``compile`` returns, and replacing a kernel's ``_cache`` are not
part of Numba's documented interface. tests/support/test_compiled.py covers all three.
"""

import atexit
import hashlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache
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
    return cast(Function, register_jitable(**_COMMON, **options)(function))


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
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(nogil=True, **_COMMON, **options)(function)
    # Numba reads the setting as it makes a cache, so other packages' kernels are unaffected.
    folder = _cache_folder() / f"kernels-{_fingerprint(function.__module__)}"
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        # This is all that ``cache=True`` does, but that option cannot choose the class.
        compiled._cache = _LockedCache(function)  # noqa: SLF001
    finally:
        numba.config.CACHE_DIR = theirs
    return cast(Function, compiled)


class _LockedCache(FunctionCache):  # type: ignore[misc]  # Numba's classes have no types
    """Numba's cache of one kernel, which one process at a time may read or write.

    Numba gives the machine code of each signature the first number that its index lacks. Two
    processes that save at once can take the same number, and the index then leads every later run
    to the code of another signature. The lock is not held while a kernel compiles.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()  # Numba's own first step, which is slow and needs no lock
        with _locked(Path(self.cache_path)):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with _locked(Path(self.cache_path)):
            super().save_overload(sig, data)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold a folder's lock, unless the folder is read-only or its file system has no locks."""
    from filelock import FileLock

    with ExitStack() as stack:
        try:
            # Everyone who shares the cache must be able to open the lock.
            stack.enter_context(FileLock(folder / "lock", mode=0o666))
        except (OSError, NotImplementedError) as error:
            _log.info("dtsm: using the kernels in %s without a lock: %s", folder, error)
        yield


@cache
def _fingerprint(module: str) -> str:
    """A hash of the source of a module and of its `dependencies`."""
    sources = "".join(_source(each) for each in sorted(dependencies(module)))
    return hashlib.sha256(sources.encode()).hexdigest()[:16]


def dependencies(module: str) -> set[str]:
    """A module, what it imports from dtsm, and so on through every module that has compiled code.

    They must include every module whose functions a kernel calls, or an edit there leaves stale
    machine code in use. So import what a kernel uses at the top of its file, from the module that
    defines it. tests/support/test_compiled.py checks every kernel.
    """
    found: set[str] = set()
    waiting = {module}
    while waiting:
        name = waiting.pop()
        found.add(name)
        if _imports(name) & {"dtsm.support.compiled", "dtsm.kalman.kernels.registers"}:
            waiting |= _imports(name) - found
    return found


@cache
def _imports(module: str) -> frozenset[str]:
    """The modules of dtsm that a module's ``from`` lines name, before or after ``import``."""
    found = set()
    for origin, names in re.findall(r"^from (dtsm\S*) import (\([^)]*|.*)", _source(module), re.M):
        found.add(origin)
        if _file(origin).name == "__init__.py":
            members = [f"{origin}.{name}" for name in re.findall(r"\b[a-z_]\w*", names)]
            found.update(each for each in members if _file(each).is_file())
    return frozenset(found)


@cache
def _source(module: str) -> str:
    return _file(module).read_text("utf-8")


@cache
def _file(module: str) -> Path:
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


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


class _Announcer(event.Listener):  # type: ignore[misc]  # Numba's classes have no types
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
