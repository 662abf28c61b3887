"""A backtest on several markets."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import PERIODS, DateLike
from dtsm.forecasting.evaluation.accuracy import holm
from dtsm.forecasting.evaluation.across_markets import compare_across
from dtsm.forecasting.result import Backtest, NoTargets
from dtsm.forecasting.storage import save_results
from dtsm.forecasting.summary import summarise_across
from dtsm.support.arrays import Integers
from dtsm.support.errors import InputError
from dtsm.support.files import PathLike
from dtsm.support.text import Text, paragraph

Found = TypeVar("Found")


class Study(Mapping[str, Backtest]):
    """Each market's `Backtest` by name. The tables are theirs, with the market in front."""

    def __init__(self, results: Mapping[str, Backtest]) -> None:
        self._results = dict(results)

    def __getitem__(self, market: str) -> Backtest:
        return self._results[market]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def _with_targets(self, part: Callable[[Backtest], Found]) -> dict[str, Found]:
        """Something of each market. A market may have no targets in a period, but not all."""
        parts = {}
        for market, result in self.items():
            try:
                parts[market] = part(result)
            except NoTargets:
                if not parts and market == list(self)[-1]:
                    raise
        return parts

    def _stacked(self, table: Callable[[Backtest], pd.DataFrame]) -> pd.DataFrame:
        """One table over the other."""
        stacked = pd.concat(self._with_targets(table), names=["market"])
        if stacked.index.names[-1] is None:
            return stacked.reset_index("market").reset_index(drop=True)
        return stacked.sort_index()

    @property
    def forecasts(self) -> pd.DataFrame:
        """See ``Backtest.forecasts``."""
        return self._stacked(lambda result: result.forecasts)

    @property
    def refits(self) -> pd.DataFrame:
        """See ``Backtest.refits``."""
        return self._stacked(lambda result: result.refits)

    @property
    def failures(self) -> pd.DataFrame:
        """See ``Backtest.failures``."""
        return self._stacked(lambda result: result.failures)

    @property
    def parameters(self) -> pd.DataFrame:
        """See ``Backtest.parameters``."""
        return self._stacked(lambda result: result.parameters)

    @property
    def pit(self) -> pd.DataFrame:
        """See ``Backtest.pit``."""
        return self._stacked(lambda result: result.pit)

    def scores(self, start: DateLike | None = None, end: DateLike | None = None) -> pd.DataFrame:
        """See ``Backtest.scores``."""
        return self._stacked(lambda result: result.scores(start, end))

    def diagnostics(
        self, start: DateLike | None = None, end: DateLike | None = None
    ) -> pd.DataFrame:
        """See ``Backtest.diagnostics``."""
        return self._stacked(lambda result: result.diagnostics(start, end))

    def comparison(
        self, start: DateLike | None = None, end: DateLike | None = None
    ) -> pd.DataFrame:
        """See ``Backtest.comparison``. The adjustment here counts every market's comparisons."""
        table = self._stacked(lambda result: result.comparison(start, end))
        return table.assign(holm_pvalue=holm(table["win_pvalue"].to_numpy()))

    def across_markets(
        self, start: DateLike | None = None, end: DateLike | None = None
    ) -> pd.DataFrame:
        """One test of each model and horizon over all markets, which allows for their correlation.

        The loss is that of `comparison`, averaged over the markets of each period. A market with
        too few forecasts for a test of its own is left out of that row's `markets`. rmse_ratio
        weights the markets as the test does. win_pvalue is the one-sided p-value for beating the
        random walk on average, and holm_pvalue adjusts it for the rows of this table.
        """
        if obstacle := self._obstacle:
            raise InputError(obstacle)
        samples = self._with_targets(lambda result: result._samples(start, end))
        periods = _numbered([self[market] for market in samples])
        parts = [compare_across(each, periods) for each in zip(*samples.values(), strict=True)]
        table = self[next(iter(samples))]._indexed(parts)
        return table.assign(holm_pvalue=holm(table["win_pvalue"].to_numpy()))

    @property
    def _obstacle(self) -> str:
        """Why the markets cannot be tested together, if they cannot."""
        designs: dict[str, dict[str, Hashable]] = {
            "frequency": {name: each.panel.frequency for name, each in self.items()},
            "horizons": {name: each._plan.horizons for name, each in self.items()},
            "models": {name: tuple(each._models) for name, each in self.items()},
        }
        for what, found in designs.items():
            if len(set(found.values())) > 1:
                return f"A test across markets needs the same {what} in each; got {found}."
        return ""

    @property
    def _jointly_testable(self) -> bool:
        """Whether `across_markets` adds anything to the markets' own tests."""
        return (
            len(self) > 1 and not self._obstacle and all(each._outcomes for each in self.values())
        )

    def summary(self) -> Text:
        """Each market's summary, and then the test across them."""
        parts = [f"{name}: {result.summary()}" for name, result in self.items()]
        if self._jointly_testable:
            parts.append(summarise_across(self.across_markets()))
        elif self._obstacle:
            parts.append(paragraph(self._obstacle))
        return Text("\n\n\n".join(parts))

    def save(self, path: PathLike) -> None:
        """Write the whole study to one file, atomically; ``dtsm.load`` opens it."""
        save_results({name: result._stored() for name, result in self.items()}, path)

    def __repr__(self) -> str:
        return f"<Study: {', '.join(self)}>"


def _periods(panel: YieldPanel) -> Integers:
    """Each date's. One that slips into the next period, as after a holiday, keeps its own."""
    if panel.frequency not in PERIODS:
        return panel.dates.to_period("D").asi8
    rows = np.arange(len(panel))
    return rows + round(np.median(panel.dates.to_period(PERIODS[panel.frequency]).asi8 - rows))


def _numbered(results: list[Backtest]) -> list[Integers]:
    """The origins of each, numbered by the periods of the calendar that any of them has."""
    periods = [_periods(each.panel)[each._plan.origins] for each in results]
    shared = np.unique(np.concatenate(periods))
    return [shared.searchsorted(each) for each in periods]


def gathered(results: dict[str, Backtest]) -> Backtest | Study:
    """The result of the one unnamed market, or a study of the named ones."""
    return results[""] if "" in results else Study(results)
