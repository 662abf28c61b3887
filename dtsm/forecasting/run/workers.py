"""Sharing blocks of refits with other processes."""

import pickle
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.run.refits import Refit, Segment, run_block
from dtsm.support.errors import DtsmError, InputError
from dtsm.support.processes import fresh_processes, shared

Results: TypeAlias = Generator[tuple[int, list[Refit]], None, None]
"""Each block's position and refits, as it finishes. Closing it stops the work."""


class Block(NamedTuple):
    """Some segments of one model on the first of `markets`. The others are its peers."""

    markets: tuple[str, ...]
    model: Any
    plan: Plan
    segments: list[Segment]

    @property
    def task(self) -> Callable[..., list[Refit]]:
        """A function of the markets' panels."""
        return partial(run_block, model=self.model, plan=self.plan, segments=self.segments)


def sendable(model: Any) -> bool:
    """Whether another process can be given the model."""
    from joblib.externals.loky.backend.reduction import dumps

    try:
        dumps(model)
    except Exception:  # a user's object may raise anything
        return False
    return True


def on_processes(workers: int, panels: dict[str, YieldPanel], blocks: list[Block]) -> Results:
    """Use this process and fresh local ones, `workers` in all. Each gets the panels once."""
    others = min(workers, len(blocks)) - 1
    with worker_errors(), fresh_processes(others, partial(_keep, panels)) as pool:
        yield from shared(
            len(blocks),
            others,
            lambda i: pool.submit(_run, blocks[i]),
            lambda i: _run(blocks[i], panels),
        )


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


_panels: dict[str, YieldPanel] = {}


def _keep(panels: dict[str, YieldPanel]) -> None:
    _panels.update(panels)


def _run(block: Block, panels: dict[str, YieldPanel] = _panels) -> list[Refit]:
    return block.task(*(panels[name] for name in block.markets))
