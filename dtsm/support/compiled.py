"""How dtsm compiles its kernels and where it keeps the machine code.

Numba does not notice when a function that a cached kernel calls has changed in another file.
A module's cache therefore lives in a folder named after its source and that of its imports. The
folder is outside the package, which may be installed read-only.
"""

import atexit
import hashlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event

from dtsm.support.errors import InputError
from dtsm.support.files import writable_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("dtsm")


def kernel(function: Function) -> Function:
    """Compile on first use. Division by zero gives inf or NaN, as in NumPy.

    Its arithmetic is strictly IEEE, so it rounds alike wherever it is linked in.
    """
    return _compile(function, cache=True, fastmath=False)


def inner_kernel(function: Function) -> Function:
    """Compile a function for other kernels to call; it neither allocates nor returns arrays.

    It skips reference counting, and its sums may be reordered so that they vectorise. Unlike
    with ``fastmath=True``, NaN keeps its meaning. It is always inlined: otherwise a fresh process
    and one that loads the cache would call different copies, which round differently.
    """
    options = {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False}
    return _compile(function, fastmath={"contract", "reassoc", "nsz"}, **options)


def _compile(function: Function, **options: Any) -> Function:
    # Numba reads the setting as it decorates, so other packages' kernels are unaffected.
    folder = _cache_folder() / f"kernels-{_fingerprint(function.__module__)}"
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        decorate = numba.njit(error_model="numpy", no_cfunc_wrapper=True, nogil=True, **options)
        return decorate(function)
    finally:
        numba.config.CACHE_DIR = theirs


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source and, if it has kernels, of all that it imports from dtsm."""
    source = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    imports = re.findall(r"^from (dtsm\S+) import", source.decode(), re.M)
    below = [_fingerprint(each) for each in imports] if "dtsm.support.compiled" in imports else []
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
            _log.warning("dtsm: compiling kernels for this machine; once only, under a minute.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
