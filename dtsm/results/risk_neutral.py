"""AFNS's paths under the pricing measure, with the prices of its own curve or of another.

To match another curve, the short rate is shifted by that curve's forward rate less the fitted
one's. With G(t) the integral of the shift, every path's discount factor is multiplied by e^(−G(t)),
and its yield for τ years at t rises by (G(t + τ) − G(t)) / τ. The factors stay as they are.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dtsm.curves.curve import Curve
from dtsm.curves.interpolation import LinearCurve
from dtsm.data.panel import YieldPanel
from dtsm.results.term_premia import ArbitrageFree
from dtsm.support.arrays import Floats
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError, quietly
from dtsm.support.memory import check_memory

_INSTANT = 1e-6
"""Years that stand in for a maturity of zero."""


def is_risk_neutral(measure: Any, match: Any) -> bool:
    """Which `measure` it is, if that goes with the curve to `match`."""
    neutral = one_of("measure", measure, ("real-world", "risk-neutral")) == "risk-neutral"
    if match is not None and not neutral:
        raise InputError("Only paths with measure='risk-neutral' have prices to match to a curve.")
    return neutral


class RiskNeutral:
    """From `today`'s states, which give the `fitted` curve. The paths price `curve`."""

    def __init__(
        self, afns: ArbitrageFree, today: Floats, panel: YieldPanel, fitted: Curve, match: Any
    ) -> None:
        self._afns, self._today, self._fitted = afns, today, fitted
        self._years, self._step = panel.maturities, panel.spacing.step
        self.curve = fitted if match is None else _checked(match, panel)
        if match is not None and np.isfinite(afns.bounds[-1]):
            raise InputError(
                "Matching a curve shifts the short rate, which would take it through the lower "
                "bound. Use AFNS without one, or leave out match."
            )

    def steps(self, horizon: int, count: int, seed: int) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Each horizon's yields, factors and discount factors. Series have no such law."""
        afns, k = self._afns, len(self._afns.neutral.mean)
        scales, shifts = self._matching(self._step * np.arange(1, horizon + 1))
        future = afns.neutral.priced_paths(
            self._today[:k], afns.bounds[-1], self._step, horizon, count, seed
        )
        for (factors, discounts), scale, shift in zip(future, scales, shifts, strict=True):
            states = np.hstack((factors, np.tile(self._today[k:], (count, 1))))
            yield afns.yields(states) + shift, factors, scale * discounts

    def paths(self, horizon: int, count: int, seed: int) -> tuple[Floats, Floats, Floats]:
        """All the `steps`, paths by horizons by those."""
        k, series = len(self._afns.neutral.mean), len(self._years)
        needed = 8 * count * horizon * (series + k + 1)
        remedy = "Ask for less, or write them to a file with dtsm simulate."
        check_memory(needed, f"{count:,} paths of {horizon:,} periods", remedy)
        yields, factors = np.empty((count, horizon, series)), np.empty((count, horizon, k))
        discounts = np.empty((count, horizon))
        for h, drawn in enumerate(self.steps(horizon, count, seed)):
            yields[:, h], factors[:, h], discounts[:, h] = drawn
        return yields, factors, discounts

    def _matching(self, times: Floats) -> tuple[Floats, Floats]:
        """At each time, e^(−G) and what is added to the yields."""
        if self.curve is self._fitted:
            self._afns.adjustment.zero(times[-1])  # which warns if it is extrapolated too far
            return np.ones(len(times)), np.zeros((len(times), 1))
        spans = self._years.clip(_INSTANT)
        ends = times[:, None] + np.append(0.0, spans)
        with quietly():
            fitted = self._fitted._zero(ends.ravel())
        integrals = ends * (self.curve.zero(ends.ravel()) - fitted).reshape(ends.shape)
        return np.exp(-integrals[:, 0] / 100), (integrals[:, 1:] - integrals[:, :1]) / spans


def _checked(match: Any, panel: YieldPanel) -> Curve:
    if isinstance(match, Curve):
        return match
    if not isinstance(match, str) or match != "observed":
        raise InputError(
            "match must be 'observed' or a dtsm.Curve, such as dtsm.interpolate gives; "
            f"got {match!r:.100}."
        )
    if not (quoted := ~np.isnan(panel.quotes[-1])).any():
        raise InputError("The last date has no quotes to match. Give a dtsm.Curve.")
    return LinearCurve(panel.maturities[quoted], panel.quotes[-1, quoted])
