"""Which windows a backtest estimates on, and which dates it forecasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import DateLike, check_regular, span
from dtsm.support.checks import one_or_many, whole_number
from dtsm.support.errors import InputError
from dtsm.support.text import count, day

_USUAL_CHAIN = 12


@dataclass(frozen=True)
class Plan:
    """`origins` are rows of the panel: every one from which some horizon has a target.

    Of every `warm_start` refits, the first searches in full, and the others start from the last.
    """

    origins: range
    horizons: tuple[int, ...]
    window: int | None
    refit: int
    warm_start: int = 1

    def segments(self) -> list[range]:
        """Stretches of origins that owe nothing to each other. Each opens with a full search."""
        length = self.refit * self.warm_start
        return [self.origins[i : i + length] for i in range(0, len(self.origins), length)]

    def refits(self, origins: range) -> range:
        """Those of a segment's origins, or of all, at which an estimate is due."""
        return origins[:: self.refit]

    def window_start(self, origin: int) -> int:
        """The first row of the window that ends at `origin`."""
        return 0 if self.window is None else max(0, origin + 1 - self.window)

    def peers_span(
        self, panel: YieldPanel, first: int, last: int
    ) -> tuple[pd.Timestamp | None, pd.Timestamp]:
        """The first and last date of what other markets lend to the windows that end at the origins
        `first` to `last`. An expanding one takes all their past."""
        start = None if self.window is None else panel.date_index[self.window_start(first)]
        return start, panel.date_index[last]


def make_plan(
    panel: YieldPanel,
    horizons: Any,
    first_origin: DateLike | None,
    window: int | None,
    refit: int,
    warm_start: bool | int = False,
) -> Plan:
    """Check a backtest's arguments against its panel."""
    check_regular(panel.spacing, panel.dates)
    steps = sorted({whole_number("A horizon", each) for each in one_or_many(horizons)})
    if not steps:
        raise InputError("horizons is empty. Give at least one, such as [1, 6, 12].")
    if window is not None:
        window = whole_number("window, a number of periods,", window, least=2)
        if window >= len(panel):
            raise InputError(f"window {window} leaves none of the {len(panel)} dates to forecast.")
    first = _first_row(panel, first_origin, window)
    origin, later = day(panel.dates[first]), len(panel) - 1 - first
    if window is not None and window > first + 1:
        raise InputError(
            f"window {window} is longer than the {count(first + 1, 'date')} up to the first "
            f"origin, {origin}. Shorten it, or start at {day(panel.dates[window - 1])}."
        )
    if first < 1:
        raise InputError(f"Too few dates: first_origin {origin} is the panel's first date.")
    if steps[-1] > later:
        raise InputError(
            f"Horizon {steps[-1]} has no target: the panel has {count(later, 'date')} after the "
            f"first origin, {origin}. Choose an earlier first_origin or a shorter horizon."
        )
    origins = range(first, len(panel) - steps[0])
    return Plan(
        origins, tuple(steps), window, whole_number("refit", refit), chain_length(warm_start)
    )


def chain_length(warm_start: Any) -> int:
    """The refits from one full search to the next."""
    if isinstance(warm_start, bool | np.bool_):
        return _USUAL_CHAIN if warm_start else 1
    return whole_number("warm_start, unless True or False,", warm_start)


def _first_row(panel: YieldPanel, first_origin: DateLike | None, window: int | None) -> int:
    if first_origin is None:
        return len(panel) // 2 if window is None else window - 1
    start, end = span("first_origin", first_origin)
    if end < panel.dates[0] or start > panel.dates[-1]:
        raise InputError(
            f"first_origin {first_origin!r} is outside the panel, which runs from {panel.extent()}."
        )
    return int(panel.dates.searchsorted(start))
