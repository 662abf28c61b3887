"""The workspaces that ``loglike`` and ``score`` keep between calls.

An optimiser asks for thousands of evaluations, and preparing one costs about a hundred. So each
thread keeps its latest few workspaces, within limits on their number and on their size.
"""

import threading
from typing import Any, NamedTuple

from dtsm.data.panel import YieldPanel
from dtsm.estimation.workspace import Workspace

_MOST_KEPT = 32

_MOST_QUOTES = 1_500_000
"""In all the panels together. A workspace takes some 40 bytes a quote."""


class Kept(NamedTuple):
    """The model and the panel stay alive with it, since its key may hold their ids."""

    workspace: Workspace
    model: object
    panel: YieldPanel


class _Recent(threading.local):
    def __init__(self) -> None:
        self.kept: dict[Any, Kept] = {}

    def add(self, key: Any, newest: Kept) -> None:
        """Keep one more, and let the oldest go to make room."""
        kept = self.kept
        kept[key] = newest
        while len(kept) > _MOST_KEPT or (
            len(kept) > 1 and sum(each.panel.quotes.size for each in kept.values()) > _MOST_QUOTES
        ):
            del kept[next(iter(kept))]


RECENT = _Recent()
