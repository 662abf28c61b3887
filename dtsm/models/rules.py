"""The benchmarks' rules. Each is estimated on a sample, and forecasts from any later quotes."""

from abc import ABC, abstractmethod
from typing import Any, Literal, TypeAlias

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.kalman.kernels.blocks import lay_out
from dtsm.support.arrays import Floats, average, where_both
from dtsm.support.errors import InputError

FEWEST = 6
"""Pairs of dates behind a regression."""


class Rule(ABC):
    """`constants` are its arguments besides the panel, which a stored fit keeps."""

    def __init__(self, panel: YieldPanel, **constants: float) -> None:
        self.sample, self.constants = panel.quotes, constants

    @abstractmethod
    def moments(self, quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        """Means and variances, each horizons by maturities, given the quotes so far."""


def _latest(quotes: Floats) -> Floats:
    """Each maturity's last quote."""
    if not np.isnan(quotes[-1]).any():
        last: Floats = quotes[-1]
        return last
    latest: Floats = quotes[-1 - np.isnan(quotes[::-1]).argmin(axis=0), np.arange(quotes.shape[1])]
    return latest


def _steps(horizon: int) -> Floats:
    return np.arange(1.0, horizon + 1)[:, None]


def _line(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's intercept, slope and error variance in a regression of y on x."""
    x, y = where_both(x, y)
    pairs, dx, dy = np.count_nonzero(~np.isnan(x), axis=0), x - average(x), y - average(y)
    slope = np.where(pairs >= FEWEST, average(dx * dy) / average(dx**2).clip(1e-300), np.nan)
    variance = average((dy - slope * dx) ** 2) * pairs / np.maximum(pairs - 2, 1)
    return average(y) - slope * average(x), slope, variance


def _usually_quoted(sample: Floats) -> Any:
    return np.flatnonzero(np.isnan(sample).mean(axis=0) < 0.5)


class DriftRule(Rule):
    def __init__(self, panel: YieldPanel) -> None:
        super().__init__(panel)
        changes = np.diff(self.sample, axis=0)
        self._drift, pairs = average(changes), np.count_nonzero(~np.isnan(changes), axis=0)
        self._variance = average((changes - self._drift) ** 2) * pairs / np.maximum(pairs - 1, 1)

    def moments(self, quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        return _latest(quotes) + _steps(horizon) * self._drift, _steps(horizon) * self._variance


class EwmaRule(Rule):
    """0.94 is RiskMetrics' daily figure, and about a year's half-life on monthly data."""

    def __init__(self, panel: YieldPanel, keep: float = 0.94) -> None:
        super().__init__(panel, keep=keep)

    def moments(self, quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        squares = np.diff(quotes[-600:], axis=0) ** 2
        by_age = self.constants["keep"] ** np.arange(len(squares))[::-1, None]
        weights, squares = where_both(by_age, squares)
        variance = average(weights * squares) / average(weights)
        return np.tile(_latest(quotes), (horizon, 1)), _steps(horizon) * variance


class AutoregressionRule(Rule):
    def __init__(self, panel: YieldPanel) -> None:
        super().__init__(panel)
        self._line = _line(self.sample[:-1], self.sample[1:])

    def moments(self, quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        intercept, slope, variance = self._line
        powers = slope ** (_steps(horizon) - 1)
        mean = intercept * powers.cumsum(axis=0) + slope * powers * _latest(quotes)
        return mean, variance * (powers**2).cumsum(axis=0)


class VectorAutoregressionRule(Rule):
    def __init__(self, panel: YieldPanel) -> None:
        super().__init__(panel)
        used = self._used = _usually_quoted(self.sample)
        pairs = np.hstack((self.sample[:-1, used], self.sample[1:, used]))
        pairs, k = pairs[~np.isnan(pairs).any(axis=1)], len(used)
        if len(pairs) < 2 * (k + 1):
            raise InputError(
                f"Too few dates: a VAR of {k} yields needs {2 * (k + 1)} complete pairs of dates; "
                f"got {len(pairs)}."
            )
        earlier = np.column_stack((np.ones(len(pairs)), pairs[:, :k]))
        self._slopes = np.linalg.lstsq(earlier, pairs[:, k:])[0]
        errors = pairs[:, k:] - earlier @ self._slopes
        self._shocks = errors.T @ errors / (len(pairs) - k - 1)

    def moments(self, quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        intercept, slopes, used = self._slopes[0], self._slopes[1:], self._used
        means, variances = np.full((2, horizon, quotes.shape[1]), np.nan)
        mean, cov = _latest(quotes)[used], np.zeros_like(self._shocks)
        for step in range(horizon):
            mean, cov = intercept + mean @ slopes, slopes.T @ cov @ slopes + self._shocks
            means[step, used], variances[step, used] = mean, cov.diagonal()
        return means, variances


class SlopeRule(Rule):
    def __init__(self, panel: YieldPanel) -> None:
        super().__init__(panel)
        if len(usual := _usually_quoted(self.sample)) < 2:
            raise InputError("Too few maturities: a slope needs two that are mostly quoted.")
        self._short, self._long, self._lines = usual[0], usual[-1], dict[int, Any]()

    def _spreads(self, quotes: Floats) -> Floats:
        over_short = quotes - quotes[..., [self._short]]
        over_short[..., self._short] = over_short[..., self._long]
        return over_short

    def moments(self, quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        sample, steps, today = self.sample, range(1, horizon + 1), _latest(quotes)
        for step in set(steps) - self._lines.keys():
            self._lines[step] = _line(self._spreads(sample[:-step]), sample[step:] - sample[:-step])
        intercept, slope, variance = np.swapaxes([self._lines[step] for step in steps], 0, 1)
        return today + intercept + slope * self._spreads(today), variance


class ForwardRule(Rule):
    def __init__(self, panel: YieldPanel) -> None:
        super().__init__(panel)
        self._years, self._period = panel.maturities, panel.spacing.step
        self._variances: dict[int, Floats] = {}

    def _forwards(self, curves: Floats, step: int) -> Floats:
        """τy is linear between the quoted maturities, and goes on straight beyond them."""
        years, result, runs = self._years, np.full(curves.shape, np.nan), lay_out(curves).runs
        for rows in np.split(np.arange(len(curves)), runs[1:-1]):
            if (used := ~np.isnan(curves[rows[0]]) & (years > 0)).any():
                knots = np.append(0, years[used])
                ends = knots + step * self._period
                logs = np.column_stack((np.zeros(len(rows)), curves[rows][:, used] * years[used]))
                right = np.searchsorted(knots, ends).clip(1, len(knots) - 1)
                share = (ends - knots[right - 1]) / np.diff(knots)[right - 1]
                at_ends = logs[:, right - 1] * (1 - share) + logs[:, right] * share
                result[np.ix_(rows, used)] = (at_ends[:, 1:] - at_ends[:, :1]) / years[used]
        return result

    def moments(self, quotes: Floats, horizon: int) -> tuple[Floats, Floats]:
        steps, today = range(1, horizon + 1), _latest(quotes)[None]
        for step in set(steps) - self._variances.keys():
            errors = self.sample[step:] - self._forwards(self.sample, step)[:-step]
            self._variances[step] = average(errors**2)
        means = [self._forwards(today, step)[0] for step in steps]
        return np.array(means), np.array([self._variances[step] for step in steps])


RuleName: TypeAlias = Literal["drift", "ewma", "ar1", "var1", "slope", "forward"]

RULES: dict[RuleName, type[Rule]] = {
    "drift": DriftRule,
    "ewma": EwmaRule,
    "ar1": AutoregressionRule,
    "var1": VectorAutoregressionRule,
    "slope": SlopeRule,
    "forward": ForwardRule,
}
