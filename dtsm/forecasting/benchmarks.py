"""Simple rivals that work on the yields themselves."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel, as_panel
from dtsm.data.spacing import check_regular
from dtsm.forecasting.evaluation.accuracy import average
from dtsm.models.forecast import Forecast, checked_horizon
from dtsm.models.storing import Storable
from dtsm.support.arrays import Floats
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError

Rule: TypeAlias = Callable[[Floats, int], tuple[Floats, Floats]]
"""From the quotes so far and a horizon to means and variances, each horizons by maturities."""

_FEWEST = 6


def _latest(quotes: Floats) -> Floats:
    """Each maturity's last quote."""
    if not np.isnan(quotes[-1]).any():
        return quotes[-1]
    return quotes[-1 - np.isnan(quotes[::-1]).argmin(axis=0), np.arange(quotes.shape[1])]


def _steps(horizon: int) -> Floats:
    return np.arange(1.0, horizon + 1)[:, None]


def _line(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's intercept, slope and error variance in a regression of y on x."""
    x, y = x + 0 * y, y + 0 * x
    pairs, dx, dy = np.count_nonzero(~np.isnan(x), axis=0), x - average(x), y - average(y)
    slope = np.where(pairs >= _FEWEST, average(dx * dy) / average(dx**2).clip(1e-300), np.nan)
    variance = average((dy - slope * dx) ** 2) * pairs / np.maximum(pairs - 2, 1)
    return average(y) - slope * average(x), slope, variance


def _drift(panel: YieldPanel) -> Rule:
    changes = np.diff(panel._values, axis=0)
    drift, pairs = average(changes), np.count_nonzero(~np.isnan(changes), axis=0)
    variance = average((changes - drift) ** 2) * pairs / np.maximum(pairs - 1, 1)
    return lambda quotes, h: (_latest(quotes) + _steps(h) * drift, _steps(h) * variance)


def _ewma(panel: YieldPanel) -> Rule:
    kept = 0.94  # RiskMetrics' daily figure; about a year's half-life on monthly data

    def rule(quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        squares = np.diff(quotes[-600:], axis=0) ** 2
        weights = kept ** np.arange(len(squares))[::-1, None] + 0 * squares
        variance = average(weights * squares) / average(weights)
        return np.tile(_latest(quotes), (horizon, 1)), _steps(horizon) * variance

    return rule


def _ar1(panel: YieldPanel) -> Rule:
    intercept, slope, variance = _line(panel._values[:-1], panel._values[1:])

    def rule(quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        powers = slope ** (_steps(horizon) - 1)
        mean = intercept * powers.cumsum(axis=0) + slope * powers * _latest(quotes)
        return mean, variance * (powers**2).cumsum(axis=0)

    return rule


def _var1(panel: YieldPanel) -> Rule:
    used = np.flatnonzero(np.isnan(panel._values).mean(axis=0) < 0.5)
    pairs = np.hstack((panel._values[:-1, used], panel._values[1:, used]))
    pairs, k = pairs[~np.isnan(pairs).any(axis=1)], len(used)
    if len(pairs) < 2 * (k + 1):
        raise InputError(
            f"Too few dates: a VAR of {k} yields needs {2 * (k + 1)} complete pairs of dates; "
            f"got {len(pairs)}."
        )
    earlier = np.column_stack((np.ones(len(pairs)), pairs[:, :k]))
    slopes = np.linalg.lstsq(earlier, pairs[:, k:])[0]
    errors = pairs[:, k:] - earlier @ slopes
    shocks = errors.T @ errors / (len(pairs) - k - 1)

    def rule(quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        means, variances = np.full((2, horizon, quotes.shape[1]), np.nan)
        mean, cov = _latest(quotes)[used], np.zeros((k, k))
        for step in range(horizon):
            mean, cov = slopes[0] + mean @ slopes[1:], slopes[1:].T @ cov @ slopes[1:] + shocks
            means[step, used], variances[step, used] = mean, cov.diagonal()
        return means, variances

    return rule


def _slope(panel: YieldPanel) -> Rule:
    values = panel._values
    usual = np.flatnonzero(np.isnan(values).mean(axis=0) < 0.5)
    if len(usual) < 2:
        raise InputError("Too few maturities: a slope needs two that are mostly quoted.")

    def spreads(quotes: Floats) -> Floats:
        over_short = quotes - quotes[..., usual[:1]]
        over_short[..., usual[0]] = over_short[..., usual[-1]]
        return over_short

    @cache
    def regression(step: int) -> tuple[Floats, Floats, Floats]:
        return _line(spreads(values[:-step]), values[step:] - values[:-step])

    def rule(quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        lines = np.array([regression(step) for step in range(1, horizon + 1)])
        today = _latest(quotes)
        return today + lines[:, 0] + lines[:, 1] * spreads(today), lines[:, 2]

    return rule


def _forward(panel: YieldPanel) -> Rule:
    values, years, period = panel._values, panel.maturities, panel._spacing.step

    def forwards(curves: Floats, ahead: float) -> Floats:
        """τy is linear between the quoted maturities, and goes on straight beyond them."""
        result = np.full(curves.shape, np.nan)
        quoted = ~np.isnan(curves) & (years > 0)
        changes = np.flatnonzero((quoted[1:] != quoted[:-1]).any(axis=1)) + 1
        for rows in np.split(np.arange(len(curves)), changes):
            if (used := quoted[rows[0]]).any():
                knots, ends = np.append(0, years[used]), ahead + np.append(0, years[used])
                logs = np.column_stack((np.zeros(len(rows)), curves[rows][:, used] * years[used]))
                right = np.searchsorted(knots, ends).clip(1, len(knots) - 1)
                share = (ends - knots[right - 1]) / np.diff(knots)[right - 1]
                at_ends = logs[:, right - 1] * (1 - share) + logs[:, right] * share
                result[np.ix_(rows, used)] = (at_ends[:, 1:] - at_ends[:, :1]) / years[used]
        return result

    @cache
    def variance(step: int) -> Floats:
        return average((values[step:] - forwards(values, step * period)[:-step]) ** 2)

    def rule(quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        steps, today = range(1, horizon + 1), _latest(quotes)[None]
        means = [forwards(today, step * period)[0] for step in steps]
        return np.array(means), np.array([variance(step) for step in steps])

    return rule


RULES = {
    "drift": _drift,
    "ewma": _ewma,
    "ar1": _ar1,
    "var1": _var1,
    "slope": _slope,
    "forward": _forward,
}


@dataclass(frozen=True)
class Benchmark:
    """A simple forecast to race beside the random walk. Each starts from the latest quotes.

    Parameters
    ----------
    kind
        "drift": the random walk plus the window's mean change.
        "ewma": the random walk, with squared changes weighted by 0.94 a period as its variance.
        "ar1", "var1": each yield, or those quoted on most dates together, on the period before.
        "slope": each horizon's change on the spread over the shortest yield, which itself takes
        the spread of the longest.
        "forward": today's forward rates.
    """

    kind: str

    def __post_init__(self) -> None:
        one_of("kind", self.kind, RULES)

    def fit(self, panel: YieldPanel) -> "BenchmarkFit":
        """Estimate the rule by least squares."""
        panel = as_panel(panel)
        check_regular(panel._spacing, panel.dates)
        if len(panel) <= _FEWEST:
            raise InputError(f"Too few dates: {self!r} needs {_FEWEST + 1}; got {len(panel)}.")
        return BenchmarkFit(self, panel, len(panel), RULES[self.kind](panel))


@dataclass(frozen=True, eq=False, repr=False)
class BenchmarkFit(Storable):
    """An estimated rule."""

    model: Benchmark
    panel: YieldPanel
    _estimated: int
    _rule: Rule

    def _record(self) -> dict[str, Any]:
        return {"model": "Benchmark", "arguments": asdict(self.model), "estimated": self._estimated}

    def forecast(self, horizon: int) -> Forecast:
        """The distribution of the quotes 1 to `horizon` periods after the last date."""
        mean, variance = self._rule(self.panel._values, checked_horizon(horizon))
        return Forecast(
            self.panel._dates[-1], self.panel.maturities, mean, np.sqrt(variance.clip(0))
        )

    def append(self, rows: YieldPanel | pd.DataFrame) -> "BenchmarkFit":
        """The same rule, starting from later dates."""
        return replace(self, panel=self.panel._continued(as_panel(rows)))
