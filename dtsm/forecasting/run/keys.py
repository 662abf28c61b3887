"""What must be unchanged for a stored refit to be reused: its model, its data and its questions."""

import hashlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.run.refits import Segment
from dtsm.models.peers import known_between


class _Rows:
    """A digest of each of a panel's dates, with its quotes."""

    def __init__(self, panel: YieldPanel) -> None:
        days = panel.dates.to_numpy().astype("datetime64[D]").astype(float)
        rows = np.column_stack((days, np.nan_to_num(panel.quotes, nan=np.inf) + 0.0)).astype("<f8")
        self._digests = b"".join(
            hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in rows
        )

    def between(self, start: int, stop: int) -> bytes:
        return self._digests[16 * start : 16 * stop]


class WindowKeys:
    """Keys for one market's refits. They depend on dates and values, not on positions."""

    def __init__(self, panel: YieldPanel, plan: Plan) -> None:
        known = panel.known_on(plan.origins[-1])
        self._panel = panel
        self._rows = _Rows(panel)
        self._design = repr((panel.maturities.tolist(), panel.spacing.step, plan.horizons))
        if plan.warm_start > 1:  # a segment then holds several estimates, each on its own window
            self._design += f" warm, every {plan.refit} on {plan.window}"
        self._plan = plan
        self._series = known.dated_series
        self._periods = known.periods()

    def key(self, model: str, segment: Segment, peers: Iterable["WindowKeys"] = ()) -> str:
        """For the model with this fingerprint, estimated at the segment's first origin."""
        origins = segment.origins
        digest = hashlib.sha256(f"{model} {self._design} {len(origins)}".encode())
        digest.update(self._rows.between(self._plan.window_start(origins[0]), origins.stop))
        for peer in peers:
            first, last = self._plan.peers_span(self._panel, origins[0], origins[-1])
            digest.update(peer.as_peer(first, last))
        for name, series in sorted(self._series.items()):
            days, figures, lag = self._periods.known(series, origins[-1])
            digest.update(repr((name, lag, len(days))).encode())
            digest.update(days.astype("<i8").tobytes() + figures.astype("<f8").tobytes())
        for question in segment.questions:
            digest.update(question.identity() if question else b"none")
        return digest.hexdigest()[:32]

    def as_peer(self, first: pd.Timestamp | None, last: pd.Timestamp) -> bytes:
        """A digest of the data that another market's model gets from this one over those dates."""
        if not (usable := known_between([self._panel], first, last)):
            return b""
        known = usable[0]
        start = self._panel.date_index.searchsorted(known.date_index[0])
        series = {name: each.encoded() for name, each in known.dated_series.items()}
        digest = hashlib.sha256(repr((known.maturities.tolist(), series)).encode())
        digest.update(self._rows.between(start, start + len(known)))
        return digest.digest()
