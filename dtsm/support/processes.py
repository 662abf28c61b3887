"""Other processes on this machine, and how a process that dtsm owns is set up."""

import gc
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

Result = TypeVar("Result")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    """The cores that this process may use, allowing for a container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def collect_seldom() -> None:
    """Imports make a million lasting objects, and by default the garbage collector then spends a
    quarter of a command's time on going through them."""
    gc.set_threshold(100_000)


@contextmanager
def fresh_processes(count: int, prepare: Callable[[], None] | None = None) -> Iterator[Any]:
    """An executor whose processes have each called `prepare`, and are killed on the way out.

    Unlike the standard library's, they take what is defined in a notebook or an unguarded script.
    """
    from joblib.externals.loky import ProcessPoolExecutor
    from joblib.externals.loky.backend.reduction import dumps

    # Pickled apart, what `prepare` needs is imported only once the process has been set up.
    arguments = os.getpid(), bytes(dumps(prepare))
    pool = ProcessPoolExecutor(count, initializer=_start, initargs=arguments, env=_ONE_THREAD)
    try:
        with _deaf_to_interrupts():
            pool.submit(int)  # this starts the processes
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def shared(
    tasks: int, others: int, send: Callable[[int], Future[Result]], do: Callable[[int], Result]
) -> Iterator[tuple[int, Result]]:
    """Each task's number and result, as it finishes.

    This process will `do` a task whenever the `others` have been sent enough: two each, and one
    near the end. So it works while they start, and all finish at about the same time.
    """
    sent: dict[Future[Result], int] = {}
    for task in range(tasks):
        for future in [each for each in sent if each.done()]:
            yield sent.pop(future), future.result()
        if len(sent) < others + min(others, (tasks - 1 - task) // 2):
            sent[send(task)] = task
        else:
            yield task, do(task)
    for future in as_completed(sent):
        yield sent[future], future.result()


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes started meanwhile inherit this, so Ctrl-C draws no traceback from their imports."""
    main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if main else None
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)


def _start(parent: int, prepare: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    collect_seldom()
    if function := pickle.loads(prepare):
        function()


def _die_with(parent: int) -> None:
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)
