"""Running blocks of refits on other processes."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import as_completed
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.run.refits import Refit, Segment, run_block
from dtsm.support.errors import DtsmError, InputError

Results: TypeAlias = Generator[tuple[int, list[Refit]], None, None]
"""Each block's position and refits, as it finishes. Closing it stops the work."""


class Block(NamedTuple):
    """Some segments of one model on one market."""

    market: str
    model: Any
    plan: Plan
    segments: list[Segment]


def usable_cores() -> int:
    """The cores that this process may use, allowing for a container's quota."""
    from joblib import cpu_count

    return cpu_count()


def sendable(model: Any) -> bool:
    """Whether another process can be given the model."""
    from joblib.externals.loky.backend.reduction import dumps

    try:
        dumps(model)
    except Exception:  # a user's object may raise anything
        return False
    return True


def on_processes(workers: int, panels: dict[str, YieldPanel], blocks: list[Block]) -> Results:
    """Use fresh local processes, each of which gets the panels once.

    Unlike the standard library's, these take models defined in a notebook or an unguarded script.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(
        min(workers, len(blocks)), initializer=_start, initargs=(panels, os.getpid()), env=single
    )
    try:
        with worker_errors():
            with _deaf_to_interrupts():
                futures = {pool.submit(_run_here, blocks[0]): 0}  # this starts the processes
            futures |= {pool.submit(_run_here, block): i for i, block in enumerate(blocks) if i}
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def worker_errors() -> Iterator[None]:
    """Explain what goes wrong between processes. A model's own errors never come this way."""
    try:
        yield
    except pickle.PicklingError as error:
        raise InputError("A model cannot be sent to another process. Use workers=1.") from error
    except Exception as error:
        raise DtsmError(
            f"The workers stopped ({type(error).__name__}: {error}). With a checkpoint, a rerun "
            "goes on from here."
        ) from error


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


_panels: dict[str, YieldPanel] = {}


def _start(panels: dict[str, YieldPanel], parent: int) -> None:
    _panels.update(panels)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)


def _run_here(block: Block) -> list[Refit]:
    return run_block(_panels[block.market], *block[1:])
