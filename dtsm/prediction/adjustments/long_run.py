"""A mean for integrated factors to return to, over decades.

    β′ − μ = A (β − μ) + η,    A = shape · I + (level − shape) · e z′,

where z are the loadings of the yield nearest to ten years, and e moves the level alone. So that
yield's distance from its mean keeps the share `level` each period, and every spread to it keeps
the share `shape`. η is normal. Its covariance is that of the factors' changes over a year,
scaled to one period, since one period's own would miss their runs and count their noise.
"""

from dataclasses import dataclass, replace

import numpy as np

from dtsm.components.parameters import Parameter
from dtsm.components.parts import Parts
from dtsm.prediction.adjustments.base import Adjustment, Values
from dtsm.prediction.adjustments.history import History
from dtsm.prediction.adjustments.smoothing import MEMORY_YEARS, covariance, recent_mean
from dtsm.prediction.process import Handover, Period, Process
from dtsm.support.arrays import Floats, zeroed
from dtsm.support.errors import InputError

_ANCHOR_YEARS = 10.0


def _means(factors: list[str]) -> list[str]:
    return [f"long_run.{name}" for name in factors]


def _yearly(history: History) -> Floats:
    """The factors' changes over the year to each date, over the root of the periods known in it."""
    lag = max(1, min(round(1 / history.step), len(history.changes) // 4))
    totals = zeroed(history.changes).cumsum(axis=0)
    counts = np.cumsum(~np.isnan(history.changes[:, :1]), axis=0)
    known = counts[lag:] - counts[:-lag]
    changes: Floats = (totals[lag:] - totals[:-lag]) / np.sqrt(np.where(known, known, np.nan))
    return changes


@dataclass(frozen=True)
class LongRunMean(Adjustment):
    """It takes over from the other adjustments between `start_years` and `end_years` ahead.

    The other fields are half-lives. No window identifies those of the reversion, so they are set:
    with the volatility of US yields since 1972, they give about the spread that those have had.
    """

    start_years: float = 1.0
    end_years: float = 5.0
    level_years: float = 10.0
    shape_years: float = 2.0
    memory_years: float = MEMORY_YEARS

    kind = "long_run"
    needs_linear_yields = True
    gives_long_run_mean = True

    def check(self, parts: Parts) -> None:
        if not parts.integrated:
            raise InputError(
                "With this trend factors revert already. long_run_mean=True goes with "
                "trend='integrated', 'shifting-endpoint' or 'shrunk-changes'."
            )
        super().check(parts)

    @property
    def against_premia(self) -> str:
        return (
            "long_run_mean=True changes forecasts alone, and premia would ignore it. For those, "
            "use trend='stationary' or 'random-walk-level'."
        )

    def parameters(self, factors: list[str]) -> list[Parameter]:
        return [*map(Parameter, _means(factors))]

    def estimate(self, history: History, held: Values) -> Values:
        """μ is the factors' mean, with old dates weighted down."""
        means = recent_mean(history.path.states, history.retention(self.memory_years))[-1]
        return dict(zip(_means(history.names), means.tolist(), strict=True))

    def apply(self, process: Process, history: History, values: Values) -> Process:
        at, k, reversion = history.blocks, process.factors, self._reversion(history)
        means = np.array([values[name] for name in _means(history.names)])
        # Whatever follows the factors' changes takes a change in their equation as it does a shock.
        followers, equation = process.impact[:, :k], reversion @ np.eye(k, len(process.mean))
        transition = process.transition + followers @ (equation - process.transition[at.factors])
        drift = process.drift + followers @ (means - reversion @ means - process.drift[at.factors])
        errors = transition[at.errors, at.errors]
        np.minimum(errors, history.retention(self.shape_years), out=errors)
        shock_cov = np.zeros_like(process.shock_cov)
        shock_cov[:k, :k] = covariance(_yearly(history), history.retention(self.memory_years))
        shock_cov[k:, k:] = process.shock_cov[k:, k:]
        start, end = (years / history.step for years in (self.start_years, self.end_years))
        return replace(process, handover=Handover(Period(drift, transition, shock_cov), start, end))

    def _reversion(self, history: History) -> Floats:
        """A."""
        level, shape = map(history.retention, (self.level_years, self.shape_years))
        distances = np.where(history.quoted, np.abs(history.years - _ANCHOR_YEARS), np.inf)
        reversion = shape * np.eye(len(history.names))
        anchor = history.system.design[distances.argmin()]
        if not anchor[0]:
            raise InputError(
                f"long_run_mean=True takes the first factor for the level, but long yields do not "
                f"load on {history.names[0]!r}. Put another first."
            )
        reversion[0] += (level - shape) * anchor / anchor[0]
        return reversion
