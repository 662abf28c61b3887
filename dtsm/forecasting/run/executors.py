"""Running blocks of refits on a user's executor, or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.workers import Block, Results, worker_errors
from dtsm.support.errors import DtsmError, InputError

_PATIENCE = 20
"""Seconds to wait for a scheduler, and then for its first worker."""


class Executor(Protocol):
    """What a ``concurrent.futures`` executor and a Dask client have in common."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        """Start a call, and give its future."""


def on_executor(executor: Any, panels: dict[str, YieldPanel], blocks: list[Block]) -> Results:
    """Use an executor, which stays open. Work that has not started is cancelled on the way out."""
    completed: Any
    dask, client = sys.modules.get("distributed"), getattr(executor, "_client", executor)
    if dask and isinstance(client, dask.Client):
        # As a task, unlike scattered data, a panel outlives the worker that held it.
        panels = {name: client.submit(_same, panel, pure=False) for name, panel in panels.items()}
        submit, completed = (
            partial(client.submit, pure=False),
            partial(dask.as_completed, loop=client.loop),
        )
    else:
        submit, completed = executor.submit, as_completed
    futures = {}
    try:
        with worker_errors():
            for i, block in enumerate(blocks):
                futures[submit(block.task, *(panels[name] for name in block.markets))] = i
            for future in completed(list(futures)):
                yield futures.pop(future), future.result()
    finally:
        for future in futures:
            future.cancel()


def _same(panel: YieldPanel) -> YieldPanel:
    return panel


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    """A connection to a running scheduler that has at least one worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask: install dtsm with its extra, dtsm[dask]."
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise DtsmError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise DtsmError(f"The scheduler has no worker. Run: dask worker {address}") from None
        yield client
