"""What dtsm takes from Numba and llvmlite beyond their everyday interfaces.

If one of these fails after an upgrade, its message says what has changed and where to mend it.
"""

import ast
import inspect
import os
import re
import subprocess
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module, metadata
from pathlib import Path
from sys import executable, stdlib_module_names

import filelock
import numba
import numpy as np
import pytest
from conftest import ROOT
from llvmlite import binding as llvm
from numba.core.caching import IndexDataCacheFile
from numba.core.errors import TypingError
from numpy.testing import assert_allclose

import dtsm
from dtsm.components.noise import _fill
from dtsm.kalman.kernels import small
from dtsm.kalman.kernels.small import LANES, size_of
from dtsm.support import compiled
from dtsm.support.compiled import bound

PACKAGE = Path(dtsm.__file__).parent
BELOW_THE_SURFACE = {
    "support/compiled.py": {
        "numba.core.caching.FunctionCache",
        "numba.core.event",
        "numba.extending.register_jitable",
    },
    "kalman/kernels/registers.py": {
        "llvmlite.ir",
        "numba.core.typing.templates.AttributeTemplate",
        *(
            f"numba.extending.{name}"
            for name in ("infer_getattr", "lower_builtin", "lower_getattr")
        ),
        *(f"numba.extending.{name}" for name in ("models", "register_model", "type_callable")),
    },
    "kalman/kernels/small.py": {"llvmlite.ir", "numba.core.cgutils"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = project["dependencies"] + project["optional-dependencies"]["dask"]
    declared = {line.split(">=")[0] for line in lines}
    used = {name.split(".")[0] for path in PACKAGE.rglob("*.py") for name in imports(path)}
    owners = metadata.packages_distributions()
    needed = {owners[name][0] for name in used - stdlib_module_names - {"dtsm"}}
    assert {each.lower().replace("_", "-") for each in needed} <= declared


def test_only_three_files_reach_into_numba():
    found = {
        path.relative_to(PACKAGE).as_posix(): reached
        for path in PACKAGE.rglob("*.py")
        if (
            reached := {
                name
                for name in imports(path)
                if name.startswith(("llvmlite", "numba.")) and name != "numba.types"
            }
        )
    }
    assert found == BELOW_THE_SURFACE, "Cover a new use here, and list it in docs/design.md."


def every_operation(source, out, size):
    k = len(size)
    left, right = small.matrix_at(source, 0, size), small.matrix_at(source, (1, 2, 3), size)
    row, column = small.vector_at(source, (0, 4, 1), size), small.column_at(source, (1, 1, 5), size)
    strip = small.strip_at(source, (1, 0, 2), size, LANES)
    small.put(out, 0, left @ right.T - 2.0 * left + right * left + 1.0)
    small.put(out, 1, left @ strip + small.zero_matrix(size, LANES))
    small.put(out, 2, small.outer(row, column) * small.identity(size))
    small.put(out, (3, 0, 1), row @ left + right @ column - small.zero_vector(size))
    small.put(out, (3, 1), 1.0 - small.diagonal(left) + small.ones(size) * (row @ column))
    small.put_column(out, (4, 1, 2), column)
    for i in range(k):
        small.add_to(out, (5, i), small.leading(left[i], i) * row[i])
    small.add_to(out, 5, right)
    pair = small.stacked((small.total(strip), small.total(row)))
    small.put(out, 6, small.stacked((pair, 3.0 * pair)))
    out[7, 0, 0] = small.all_at_most(left, left + 1.0)
    out[7, 0, 1] = small.all_at_most(row, row - small.identity(size)[k - 1])


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 3, 4, 6])
def test_compiled_small_matrices_agree_with_numpy(k):
    source = np.random.default_rng(k).normal(size=(2, 9, 11))
    expected, found = np.ones((2, 8, 9, 11))
    every_operation(source, expected, size_of(k))
    why = (
        "The LLVM code in dtsm/kalman/kernels/registers.py or small.py no longer suits this Numba."
    )
    try:
        numba.njit(every_operation)(source, found, size_of(k))
    except Exception as error:
        pytest.fail(f"{why} {error}")
    assert_allclose(found, expected, atol=1e-13, err_msg=why)


def test_an_array_that_would_be_misread_is_refused():
    @numba.njit
    def first_row(array):
        return small.total(small.vector_at(array, 0, LANES))

    for array in (
        np.ones((8, 8), order="F"),
        np.ones((8, 8), np.float32),
        np.ones((8, 16))[:, ::2],
    ):
        with pytest.raises(TypingError):
            first_row(array)


def test_a_bound_kernel_sees_its_arrays_change_and_knows_their_types():
    why = "Dispatcher.compile no longer gives the machine code's entry: mend compiled.bound."
    values, owners, block = np.array([3.0, 2.0]), np.array([-1, 0]), np.zeros((2, 5))
    call = bound(_fill, values, owners, np.array([0.0, 0.5]), block)
    values[1] = 4.0
    call()
    assert block[:, -1].tolist() == [16.0, 0.25], why
    bound(_fill, np.array([3.0, 0.0, 5.0])[::2], owners, np.array([0, 2]), block)()
    assert block[:, -1].tolist() == [25.0, 4.0], why


def test_a_kernel_counts_no_references():
    why = "Numba no longer heeds _nrt=False in compiled.kernel, so every call is slower."
    fresh = numba.jit(**_fill.targetoptions)(_fill.py_func)
    fresh(np.ones(1), np.array([-1]), np.ones(1), np.zeros((1, 5)))
    assert "NRT_" not in fresh.inspect_llvm(fresh.signatures[0]), why


@pytest.mark.fits
def test_kernels_are_compiled_for_the_processor_that_is_named():
    """CI's second run sets NUMBA_CPU_NAME, and would prove nothing if that had no effect."""
    target = _fill.targetctx.codegen().magic_tuple()
    assert target[1] == os.environ.get("NUMBA_CPU_NAME", llvm.get_host_cpu_name())
    if os.environ.get("NUMBA_CPU_NAME") == "generic":
        assert target[2] == "", "The processor's own instructions are still in use."


def doubled(number):
    return 2 * number


@pytest.fixture
def new_kernel(monkeypatch, tmp_path):
    """Makes `doubled` a kernel, as each new process would, with a cache that is empty at first."""
    monkeypatch.setattr(compiled, "_cache_folder", lambda: tmp_path)
    monkeypatch.setattr(compiled, "_fingerprint", lambda module: "test")
    return lambda: compiled.kernel(doubled)


def loads_both_signatures(kernel):
    results = kernel(2), kernel(0.25)
    return results == (4, 0.5) and sum(kernel.stats.cache_hits.values()) == 2


def test_two_first_runs_at_once_leave_a_sound_cache(new_kernel, monkeypatch):
    """Each waits for the other between reading the index and writing it, if it is let in."""
    uncached = numba.njit(doubled)
    assert (uncached(2), uncached(0.25)) == (4, 0.5)
    both_have_read = threading.Barrier(2, timeout=1)
    save_index = vars(IndexDataCacheFile)["_save_index"]

    def save_index_late(self, overloads):
        with suppress(threading.BrokenBarrierError):
            both_have_read.wait()
        save_index(self, overloads)

    monkeypatch.setattr(IndexDataCacheFile, "_save_index", save_index_late)
    caches = [new_kernel()._cache for _ in range(2)]  # noqa: SLF001 (Numba has no other way)
    with ThreadPoolExecutor(2) as pool:
        saves = [
            pool.submit(cache.save_overload, signature, code)
            for cache, (signature, code) in zip(caches, uncached.overloads.items(), strict=True)
        ]
    assert [each.exception() for each in saves] == [None, None]
    assert loads_both_signatures(new_kernel())


@pytest.mark.parametrize("step", ["load", "save"])
def test_numba_reads_and_writes_the_cache_under_the_lock(new_kernel, monkeypatch, step):
    why = "Numba no longer goes through load_overload and save_overload: mend _LockedCache."
    kernel, locked = new_kernel(), []
    original = getattr(IndexDataCacheFile, step)

    def watched(self, *arguments):
        try:
            with filelock.FileLock(Path(kernel.stats.cache_path, "lock"), timeout=0):
                locked.append(False)
        except filelock.Timeout:
            locked.append(True)
        return original(self, *arguments)

    monkeypatch.setattr(IndexDataCacheFile, step, watched)
    kernel(2)
    assert locked == [True], why


@pytest.mark.parametrize("error", [PermissionError, NotImplementedError])
def test_a_cache_that_cannot_be_locked_still_serves(new_kernel, monkeypatch, error):
    def refuse(*arguments, **options):
        raise error

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    assert not loads_both_signatures(new_kernel())
    assert loads_both_signatures(new_kernel())


def functions_called(function):
    """The functions of dtsm that a function names, directly or as members of a module."""
    codes, names = [function.__code__], set()
    for code in codes:
        names.update(code.co_names)
        codes.extend(filter(inspect.iscode, code.co_consts))
    named = [function.__globals__.get(name) for name in names]
    named += [cell.cell_contents for cell in function.__closure__ or ()]
    named += [vars(each).get(name) for each in named if inspect.ismodule(each) for name in names]
    functions = filter(inspect.isfunction, map(compiled.uncompiled, named))
    return {each for each in functions if each.__module__.startswith("dtsm.")}


def test_a_kernels_fingerprint_covers_all_that_it_calls():
    modules = [
        import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
        for path in PACKAGE.rglob("*.py")
        if any(name.startswith("dtsm.support.compiled") for name in imports(path))
    ]
    kernels = {
        each.py_func
        for module in modules
        for each in vars(module).values()
        if numba.extending.is_jitted(each)
    }
    assert _fill.py_func in kernels
    for kernel in kernels:
        reached = [kernel]
        for function in reached:
            reached.extend(functions_called(function) - set(reached))
        missed = {each.__module__ for each in reached} - compiled.dependencies(kernel.__module__)
        assert not missed, f"An edit there would not recompile {kernel.__qualname__}."


@pytest.mark.slow
def test_the_linear_models_compile_nothing_of_the_others():
    code = """if True:
        import gc, dtsm
        for model in dtsm.DNS(), dtsm.AFNS():
            model.fit(dtsm.sample_yields()).forecast(3, parameter_draws=2)
        kernels = [each for each in gc.get_objects() if type(each).__name__ == 'CPUDispatcher']
        print(*{each.py_func.__module__ for each in kernels if each.signatures})"""
    modules = subprocess.check_output([executable, "-c", code], text=True)
    assert "dtsm.kalman.kernels.forward" in modules
    assert not re.search("extended|shadow|moving_decay|surveys", modules)


@pytest.mark.slow
def test_the_kernels_give_the_same_uncompiled():
    code = """if True:
        import dtsm
        frame = dtsm.sample_yields().frame[-90:]
        frame.iloc[[3, 9, 10], 2] = None
        params = dtsm.DNS("correlated", "two-step").fit(frame).params.to_numpy()
        for model in dtsm.DNS("correlated"), dtsm.AFNS("correlated", trend="random-walk-level"):
            print(model.loglike(frame, params), *model.score(frame, params))"""
    machine, plain = (
        subprocess.check_output(
            [executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": off}
        )
        for off in "01"
    )
    assert_allclose(np.array(plain.split(), float), np.array(machine.split(), float), 1e-6, 1e-6)
