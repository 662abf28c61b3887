"""Where a backtest's refits run: here alone, or in blocks that other processes share."""

import math
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.executors import on_executor
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.run.refits import Refit, Segment, run_segment
from dtsm.forecasting.run.workers import Block, on_processes, sendable
from dtsm.support.processes import usable_cores

_BLOCK_SECONDS = 0.4
"""Long beside the cost of sending a block, short beside a user's patience."""

_WORTH_PROCESSES = 3.0
"""Seconds of work below which starting processes costs more than it saves."""


@dataclass(eq=False)
class Job:
    """One model's outstanding segments on one market, and what one of them takes.

    `peers` name the markets that the model also learns from.
    """

    market: str
    name: str
    model: Any
    plan: Plan
    segments: list[Segment]
    peers: tuple[str, ...] = ()
    seconds: float = math.inf

    def run_here(self, panels: dict[str, YieldPanel], segment: Segment) -> list[Refit]:
        peers = [panels[name] for name in self.peers]
        return [run_segment(panels[self.market], peers, self.model, self.plan, segment)]


def run_jobs(
    panels: dict[str, YieldPanel], jobs: list[Job], workers: int | None, executor: Any
) -> Generator[tuple[Job, list[Refit]], None, None]:
    """Refits as they finish, in any order."""
    # Two segments of each model run here. The first fills the cache of compiled code, which the
    # workers then share, and the second shows how long one takes.
    timed: dict[str, float] = {}
    for job in jobs:
        for _ in range(0 if job.name in timed else min(2, len(job.segments))):
            started = time.perf_counter()
            refits = job.run_here(panels, job.segments.pop(0))
            timed[job.name] = time.perf_counter() - started
            yield job, refits
        job.seconds = timed.get(job.name, 0.0)
    if workers is None:
        worthwhile = sum(job.seconds * len(job.segments) for job in jobs) > _WORTH_PROCESSES
        workers = usable_cores() if worthwhile and all(sendable(job.model) for job in jobs) else 1
    slowest_first = sorted(jobs, key=lambda job: -job.seconds)
    owned = [(job, block) for job in slowest_first for block in _blocks(job)]
    if not owned or (executor is None and 1 in (workers, len(owned))):
        for job, block in owned:
            for segment in block.segments:  # one at a time, so that each is stored as it completes
                yield job, job.run_here(panels, segment)
        return
    run = partial(on_processes, workers) if executor is None else partial(on_executor, executor)
    with closing(run(panels, [block for _, block in owned])) as results:
        for index, refits in results:
            yield owned[index][0], refits


def _blocks(job: Job) -> list[Block]:
    size = max(1, min(int(_BLOCK_SECONDS / max(job.seconds, 1e-4)), len(job.segments) // 4))
    starts, markets = range(0, len(job.segments), size), (job.market, *job.peers)
    return [Block(markets, job.model, job.plan, job.segments[i : i + size]) for i in starts]
