"""What must be unchanged for a stored refit to be reused: its model, its data and its questions."""

import hashlib

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.run.refits import Segment


class WindowKeys:
    """Keys for one market's refits. They depend on dates and values, not on positions."""

    def __init__(self, panel: YieldPanel, plan: Plan) -> None:
        known = panel._known_on(plan.origins[-1])
        days = known.dates.to_numpy().astype("datetime64[D]").astype(float)
        rows = np.column_stack((days, np.nan_to_num(known._values, nan=np.inf) + 0.0)).astype("<f8")
        self._rows = b"".join(
            hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in rows
        )
        self._design = repr((panel.maturities.tolist(), panel._spacing.step, plan.horizons))
        if plan.warm_start > 1:  # a segment then holds several estimates, each on its own window
            self._design += f" warm, every {plan.refit} on {plan.window}"
        self._plan, self._series = plan, known._series
        self._periods = known._periods()

    def key(self, model: str, segment: Segment) -> str:
        """For the model with this fingerprint, estimated at the segment's first origin."""
        origins = segment.origins
        digest = hashlib.sha256(f"{model} {self._design} {len(origins)}".encode())
        digest.update(self._rows[16 * self._plan.window_start(origins[0]) : 16 * origins.stop])
        for name, series in sorted(self._series.items()):
            days, figures, lag = self._periods.known(series, origins[-1])
            digest.update(repr((name, lag, len(days))).encode())
            digest.update(days.astype("<i8").tobytes() + figures.astype("<f8").tobytes())
        for question in segment.questions:
            digest.update(question.identity() if question else b"none")
        return digest.hexdigest()[:32]
