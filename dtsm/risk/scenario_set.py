"""A fit's paths one horizon at a time, and a test that they have the means they should."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtsm.results.base import suitable_horizon
from dtsm.results.fit import Fit
from dtsm.results.forecast import checked_horizon
from dtsm.results.risk_neutral import RiskNeutral, is_risk_neutral
from dtsm.support.arrays import Floats
from dtsm.support.checks import whole_number
from dtsm.support.errors import InputError, quietly
from dtsm.support.maturities import label
from dtsm.support.memory import check_memory

QUANTILES = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)

_TESTED = 50
"""Horizons, evenly spread."""


class Step(NamedTuple):
    """One horizon's columns by name, each along the paths."""

    horizon: int
    columns: dict[str, Floats]


class ScenarioSet:
    """The paths of ``fit.simulate`` with the same arguments. `test` and `fans` follow `steps`."""

    def __init__(
        self, fit: Any, horizon: int, paths: int, seed: int, measure: str, match: Any
    ) -> None:
        if not isinstance(fit, Fit):
            raise InputError(f"A {type(fit).__name__} has no scenario set. Use one factor model.")
        self.fit, self.measure = fit, measure
        self.horizon, self.paths = checked_horizon(horizon), whole_number("paths", paths, 2)
        self.seed, self.step = whole_number("seed", seed, 0), fit.panel.spacing.step
        neutral = is_risk_neutral(measure, match)
        self.priced = RiskNeutral(fit.forecaster, fit.model, match) if neutral else None
        self.labels = [label(each) for each in fit.panel.maturities]
        width = len(self.labels) + len(fit.forecaster.state_names)
        check_memory(8 * 8 * self.paths * width, f"{self.paths:,} paths")
        self._tested = set(np.linspace(0, self.horizon, _TESTED + 1)[1:].round().clip(1).tolist())
        self._rows: list[tuple[Any, ...]] = []
        self._quantiles: list[Floats] = []

    def steps(self) -> Iterator[Step]:
        arguments = self.horizon, self.paths, self.seed
        if self.priced:
            drawn: Iterator[tuple[Floats, ...]] = self.priced.steps(*arguments)
        else:
            means = self.fit.marginals(suitable_horizon(self.fit, self.horizon)).mean
            drawn = self.fit.forecaster.predictive.steps(*arguments)
        for horizon, (yields, factors, *discounts) in enumerate(drawn, 1):
            self._quantiles.append(np.quantile(yields[:, [0, -1]], QUANTILES, axis=0))
            if horizon in self._tested and self.priced:
                self._test_prices(horizon, yields[:, -1], discounts[0])
            elif horizon in self._tested:
                for i in sorted({0, len(self.labels) - 1}):
                    name = f"{self.labels[i]} yield"
                    self._compare(name, horizon, yields[:, i], means[horizon - 1, i])
            names = (f"factor_{name}" for name in self.fit.forecaster.state_names)
            columns = {"discount_factor": discounts[0]} if discounts else {}
            columns |= dict(zip(self.labels, yields.T, strict=True))
            yield Step(horizon, columns | dict(zip(names, factors.T, strict=False)))

    def _test_prices(self, horizon: int, longest: Floats, discounts: Floats) -> None:
        """1 paid at the horizon, and the longest bond bought then, are worth today's prices."""
        assert self.priced
        years, term = horizon * self.step, self.fit.panel.maturities[-1]
        with quietly():
            cash, bond = self.priced.curve.discount([years, years + term])
        self._compare("discount factor", horizon, discounts, cash)
        bonds = discounts * np.exp(-term * longest / 100)
        self._compare(f"{self.labels[-1]} bond", horizon, bonds, bond)

    def _compare(self, name: str, horizon: int, values: Floats, expected: float) -> None:
        error = values.std(ddof=1) / np.sqrt(len(values))
        self._rows.append((name, horizon, horizon * self.step, expected, values.mean(), error))

    @property
    def test(self) -> pd.DataFrame:
        """By item and horizon: what is expected, the paths' mean, its error, and the miss in those.

        Risk-neutral paths are tested on discounted prices, and others on the forecast's means.
        """
        names = ["item", "horizon", "years", "expected", "mean", "error"]
        table = pd.DataFrame(self._rows, columns=names).sort_values("item", kind="stable")
        table["z"] = (table["mean"] - table["expected"]) / table["error"].clip(1e-10)
        return table.set_index(["item", "horizon"])

    @property
    def fans(self) -> Floats:
        """Horizons by `QUANTILES` by the shortest and the longest yield."""
        return np.array(self._quantiles)
