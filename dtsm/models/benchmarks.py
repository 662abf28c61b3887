"""Simple benchmarks that work on the yields themselves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dtsm.data.appending import appended, changed_sample
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.data.spacing import check_regular
from dtsm.models.rules import FEWEST, RULES, Rule, RuleName
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.results.base import BaseFit, among_quoted
from dtsm.support.arrays import Floats
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError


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

    Examples
    --------
    >>> dtsm.Benchmark("ar1").fit(dtsm.sample_yields()).forecast(12).mean.shape
    (12, 10)

    References
    ----------
    Diebold and Li (2006).
    """

    kind: RuleName

    def __post_init__(self) -> None:
        one_of("kind", self.kind, RULES)

    def fit(self, panel: YieldPanel) -> "BenchmarkFit":
        """Estimate the rule by least squares.

        Parameters
        ----------
        panel
            The yields.

        Returns
        -------
        BenchmarkFit
            It has ``forecast``, ``append`` and ``save``, as a `Fit` does.
        """
        panel = as_panel(panel)
        check_regular(panel.spacing, panel.dates)
        if len(panel) <= FEWEST:
            raise InputError(f"Too few dates: {self!r} needs {FEWEST + 1}; got {len(panel)}.")
        return BenchmarkFit(self, panel, RULES[self.kind](panel))


@dataclass(frozen=True, eq=False, repr=False)
class BenchmarkFit(BaseFit):
    """A benchmark's estimated rule, which ``Benchmark.fit`` gives.

    Attributes
    ----------
    model, panel
        What was fitted.

    Examples
    --------
    >>> dtsm.Benchmark("drift").fit(dtsm.sample_yields()).forecast(3).std.shape
    (3, 10)
    """

    model: Benchmark
    panel: YieldPanel
    _rule: Rule

    def _append(self, rows: YieldPanel, correct: bool) -> "BenchmarkFit":
        """A rule is its sample and its constants, so it follows a correction of the sample."""
        (panel, _, changed), rule = appended(self.panel, rows, correct), self._rule
        if sample := changed_sample(self.panel, len(rule.sample), panel, changed):
            rule = RULES[self.model.kind](sample, **rule.constants)
        return replace(self, panel=panel, _rule=rule)

    def marginals(self, horizon: int, years: Floats | None = None) -> Mixture:
        mean, variance = self._rule.moments(self.panel.quotes, horizon)
        return among_quoted(Mixture.single(mean, np.sqrt(variance.clip(0))), self.panel, years)

    def record(self) -> dict[str, Any]:
        return {
            "model": "Benchmark",
            "arguments": {"kind": self.model.kind},
            "estimated": len(self._rule.sample),
            "constants": self._rule.constants,
        }
