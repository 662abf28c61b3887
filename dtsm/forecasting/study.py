"""A backtest on several markets."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from dtsm.data.spacing import DateLike
from dtsm.forecasting.evaluation.accuracy import holm
from dtsm.forecasting.result import Backtest, NoTargets
from dtsm.forecasting.storage import save_results
from dtsm.support.files import PathLike
from dtsm.support.text import Text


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

    def _stacked(self, table: Callable[[Backtest], pd.DataFrame]) -> pd.DataFrame:
        """One table over the other. A market may have no targets in a period, but not all."""
        tables = {}
        for market, result in self.items():
            try:
                tables[market] = table(result)
            except NoTargets:
                if not tables and market == list(self)[-1]:
                    raise
        stacked = pd.concat(tables, names=["market"])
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

    def summary(self) -> Text:
        """Each market's summary."""
        return Text("\n\n\n".join(f"{name}: {result.summary()}" for name, result in self.items()))

    def save(self, path: PathLike) -> None:
        """Write the whole study to one file, atomically; ``dtsm.load`` opens it."""
        save_results({name: result._stored() for name, result in self.items()}, path)

    def __repr__(self) -> str:
        return f"<Study: {', '.join(self)}>"


def gathered(results: dict[str, Backtest]) -> Backtest | Study:
    """The result of the one unnamed market, or a study of the named ones."""
    return results[""] if "" in results else Study(results)
