"""Paths under the pricing measure, with the prices of the fit's own curve or of another.

To match another curve, the short rate is shifted by that curve's forward rate less the fitted
one's. With G(t) the integral of the shift, every path's discount factor is multiplied by e^(−G(t)),
and its yield for τ years at t rises by (G(t + τ) − G(t)) / τ. The factors stay as they are.
"""

from collections.abc import Iterator
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from dtsm.curves.curve import Curve
from dtsm.curves.interpolation import LinearCurve
from dtsm.prediction.forecaster import Forecaster
from dtsm.prediction.simulation.short_rate import priced_paths
from dtsm.results.term_premia import lower_bounds, required_measure, yield_at_origin
from dtsm.support.arrays import Floats
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError, quietly
from dtsm.support.maturities import INSTANT
from dtsm.support.memory import check_memory

Measure: TypeAlias = Literal["real-world", "risk-neutral"]


def is_risk_neutral(measure: Any, match: Any) -> bool:
    """Which `measure` it is, if that goes with the curve to `match`."""
    neutral = one_of("measure", measure, get_args(Measure)) == "risk-neutral"
    if match is not None and not neutral:
        raise InputError("Only paths with measure='risk-neutral' have prices to match to a curve.")
    return neutral


class RiskNeutral:
    """Paths from today's states, whose prices are those of `curve`."""

    def __init__(self, forecaster: Forecaster, model: object, match: Any) -> None:
        estimate = forecaster.estimate
        self._forecaster = forecaster
        self._measure = required_measure(forecaster, model)
        self._today = forecaster.states.filtered[-1]
        self._bound = lower_bounds(forecaster)[-1]
        self._years = forecaster.likelihood.years
        self._fitted = estimate.structure.curve(estimate.values, self._today, forecaster.covariate)
        quotes = forecaster.likelihood.quotes[-1]
        self.curve = self._fitted if match is None else _checked(match, self._years, quotes)
        if match is not None and np.isfinite(self._bound):
            raise InputError(
                "Matching a curve shifts the short rate, which would take it through the lower "
                "bound. Use AFNS without one, or leave out match."
            )

    def steps(self, horizon: int, count: int, seed: int) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Each horizon's yields, factors and discount factors. Any other states stand still."""
        forecaster, k = self._forecaster, len(self._measure.loadings)
        scales, shifts = self._matching(forecaster.step * np.arange(1, horizon + 1))
        future = priced_paths(
            self._measure, self._today[:k], self._bound, forecaster.step, horizon, count, seed
        )
        for (factors, discounts), scale, shift in zip(future, scales, shifts, strict=True):
            states = np.hstack((factors, np.tile(self._today[k:], (count, 1))))
            yields = forecaster.estimate.pricing.yields(states, forecaster.covariate)
            yield yields + shift, factors, scale * discounts

    def paths(self, horizon: int, count: int, seed: int) -> tuple[Floats, Floats, Floats]:
        """All the `steps`, paths by horizons by those."""
        k, series = len(self._measure.loadings), len(self._years)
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
            # For its warning, if the curve is extrapolated too far.
            yield_at_origin(self._forecaster, times[-1])
            return np.ones(len(times)), np.zeros((len(times), 1))
        spans = self._years.clip(INSTANT)
        ends = times[:, None] + np.append(0.0, spans)
        with quietly():
            fitted = self._fitted.zero(ends.ravel())
        integrals = ends * (self.curve.zero(ends.ravel()) - fitted).reshape(ends.shape)
        return np.exp(-integrals[:, 0] / 100), (integrals[:, 1:] - integrals[:, :1]) / spans


def _checked(match: Any, years: Floats, quotes: Floats) -> Curve:
    if isinstance(match, Curve):
        return match
    if not isinstance(match, str) or match != "observed":
        raise InputError(
            "match must be 'observed' or a dtsm.Curve, such as dtsm.interpolate gives; "
            f"got {match!r:.100}."
        )
    if not (quoted := ~np.isnan(quotes)).any():
        raise InputError("The last date has no quotes to match. Give a dtsm.Curve.")
    return LinearCurve(years[quoted], quotes[quoted])
