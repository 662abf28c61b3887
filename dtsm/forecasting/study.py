"""A backtest on several markets."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import PERIODS, DateLike
from dtsm.forecasting.evaluation.accuracy import holm
from dtsm.forecasting.evaluation.across_markets import compare_across
from dtsm.forecasting.record import NoTargets
from dtsm.forecasting.result import Backtest
from dtsm.forecasting.storage import save_results
from dtsm.forecasting.summary import summarise_across
from dtsm.models.user_models import RANDOM_WALK
from dtsm.support.arrays import Floats, Integers
from dtsm.support.errors import InputError, NotAvailable
from dtsm.support.files import PathLike
from dtsm.support.maturities import SAME, Maturities, label, labels, position, to_years_array
from dtsm.tables.labelled import labelled, note_of
from dtsm.tables.text import Text, paragraph

Found = TypeVar("Found")


class Study(Mapping[str, Backtest]):
    """Each market's `Backtest` by name. The tables are theirs, with the market in front.

    `backtest` gives one for a dict of panels.

    Examples
    --------
    >>> panel = dtsm.sample_yields()
    >>> markets = {"short": panel.select(["3M", "6M", "1Y"]), "long": panel.select(["3Y", "10Y"])}
    >>> study = dtsm.backtest(markets, {"ar1": dtsm.Benchmark("ar1")}, 1, "1986-01", workers=1)
    >>> study.across_markets()["markets"].tolist()
    [2, 2]
    """

    def __init__(self, results: Mapping[str, Backtest]) -> None:
        self._results = dict(results)

    def __getitem__(self, market: str) -> Backtest:
        return self._results[market]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def _with_targets(self, part: Callable[[Backtest], Found]) -> dict[str, Found]:
        """`part` of each market that has targets in the period. It is an error if none has."""
        parts = {}
        for market, result in self.items():
            try:
                parts[market] = part(result)
            except NoTargets:
                if not parts and market == list(self)[-1]:
                    raise
        return parts

    def _stacked(self, table: Callable[[Backtest], pd.DataFrame]) -> pd.DataFrame:
        """The markets' tables one below the other, with the market in front."""
        if not self:
            raise NotAvailable("The study has no markets, so it has no tables.")
        parts = self._with_targets(table)
        stacked = pd.concat(parts, names=["market"])
        first = next(iter(parts))
        note = note_of(parts[first]) or ""
        if any((note_of(each) or "") != note for each in parts.values()):
            note = note.replace(
                self[first].record.horizon_note, "Horizons are in each market's periods."
            )
        if stacked.index.names[-1] is None:
            return labelled(stacked.reset_index("market").reset_index(drop=True), note)
        return labelled(stacked.sort_index(), note)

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

    def scores(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        benchmark: str = RANDOM_WALK,
    ) -> pd.DataFrame:
        """Each market's ``Backtest.scores``.

        Parameters
        ----------
        start, end, benchmark
            As in ``Backtest.scores``.

        Returns
        -------
        DataFrame
            A row for each market, model, horizon and maturity.
        """
        return self._stacked(lambda result: result.scores(start, end, benchmark=benchmark))

    def diagnostics(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        benchmark: str = RANDOM_WALK,
    ) -> pd.DataFrame:
        """Each market's ``Backtest.diagnostics``.

        Parameters
        ----------
        start, end, benchmark
            As in ``Backtest.scores``.

        Returns
        -------
        DataFrame
            A row for each market, model, horizon and maturity.
        """
        return self._stacked(lambda result: result.diagnostics(start, end, benchmark=benchmark))

    def comparison(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        benchmark: str = RANDOM_WALK,
    ) -> pd.DataFrame:
        """Each market's ``Backtest.comparison``, with Holm's adjustment for all the markets' rows.

        Parameters
        ----------
        start, end, benchmark
            As in ``Backtest.scores``.

        Returns
        -------
        DataFrame
            A row for each market, model and horizon.
        """
        table = self._stacked(lambda result: result.comparison(start, end, benchmark=benchmark))
        adjusted = table.assign(holm_pvalue=holm(table["win_pvalue"].to_numpy()))
        return labelled(adjusted, note_of(table) or "")

    def across_markets(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        benchmark: str = RANDOM_WALK,
    ) -> pd.DataFrame:
        """One test of each model and horizon over all markets, which allows for their correlation.

        The loss is that of `comparison`, averaged over the markets of each period. A market with
        too few forecasts for a test of its own is left out.

        Parameters
        ----------
        start, end, benchmark
            As in ``Backtest.scores``.

        Returns
        -------
        DataFrame
            For each model and horizon, the number of markets and of periods; rmse_ratio, which
            weights the markets as the test does; win_pvalue, the one-sided p-value for beating the
            benchmark on average; and holm_pvalue, which adjusts it for the rows of this table.
        """
        if obstacle := _obstacle(self):
            raise InputError(obstacle)
        samples = self._with_targets(lambda result: result.record.samples(start, end, benchmark))
        periods = _numbered([self[market] for market in samples])
        parts = [compare_across(each, periods) for each in zip(*samples.values(), strict=True)]
        first = self[next(iter(samples))]
        table = first.record.indexed(parts)
        table["holm_pvalue"] = holm(table["win_pvalue"].to_numpy())
        return labelled(table, first.record.comparison_note(benchmark))

    def summary(
        self, *, benchmark: str = RANDOM_WALK, maturities: Maturities | None = None
    ) -> Text:
        """Each market's summary, and then the test across them.

        Parameters
        ----------
        benchmark, maturities
            As in ``Backtest.summary``. A market shows those of the maturities that it has.

        Returns
        -------
        Text
            A string that also shows as tables in a notebook, and has ``to_latex()``.
        """
        parts: list[str] = [
            Text.of([f"{name}:", self[name].summary(benchmark=benchmark, maturities=own)], gap=" ")
            for name, own in chosen_maturities(self, maturities).items()
        ]
        if jointly_testable(self):
            parts.append(summarise_across(self.across_markets(benchmark=benchmark), benchmark))
        elif obstacle := _obstacle(self):
            parts.append(paragraph(obstacle))
        return Text.of(parts, gap="\n\n\n")

    def save(self, path: PathLike) -> None:
        """Write the whole study to one file, atomically; ``dtsm.load`` opens it.

        Parameters
        ----------
        path
            The file, whose name usually ends in .npz.
        """
        save_results({name: result.record for name, result in self.items()}, path)

    def __repr__(self) -> str:
        return f"<Study: {', '.join(self)}>"


def _obstacle(study: Study) -> str:
    """A sentence on why the markets cannot be tested together; empty if they can."""
    designs: dict[str, dict[str, Hashable]] = {
        "frequency": {name: each.panel.frequency for name, each in study.items()},
        "horizons": {name: each.record.plan.horizons for name, each in study.items()},
        "models": {name: tuple(each.record.models) for name, each in study.items()},
    }
    for what, found in designs.items():
        if len(set(found.values())) > 1:
            return f"A test across markets needs the same {what} in each; got {found}."
    return ""


def jointly_testable(study: Study) -> bool:
    """Whether `Study.across_markets` adds anything to the markets' own tests."""
    has_models = all(each.record.outcomes for each in study.values())
    return len(study) > 1 and has_models and not _obstacle(study)


def chosen_maturities(study: Study, maturities: Maturities | None) -> dict[str, Floats | None]:
    """Each market's share of a user's choice of maturities; None if there is no choice."""
    if maturities is None:
        return dict.fromkeys(study)
    return dict(shares_of(maturities, {name: each.panel for name, each in study.items()}))


def shares_of(maturities: Maturities, panels: Mapping[str, YieldPanel]) -> dict[str, Floats]:
    """For each panel, those of the maturities that it has.

    It is an error if no panel has one of the maturities, or if a panel has none of them.
    """
    wanted = to_years_array(maturities).ravel()
    every = np.unique(np.concatenate([panel.maturities for panel in panels.values()]))
    for years in wanted.tolist():
        position(every, label(years))
    shares = {
        name: panel.maturities[(np.abs(panel.maturities[:, None] - wanted) <= SAME).any(axis=1)]
        for name, panel in panels.items()
    }
    for name, share in shares.items():
        if not len(share):
            raise InputError(
                f"Choose at least one of {name or 'the panel'}'s maturities, which are "
                f"{labels(panels[name].maturities)}; got {maturities!r}."
            )
    return shares


def _periods(panel: YieldPanel) -> Integers:
    """The number of each date's period in the calendar.

    A date that slips into the next period, as after a holiday, keeps the number of its own.
    """
    calendar: Integers = panel.dates.to_period(PERIODS.get(panel.frequency, "D")).asi8
    if panel.frequency not in PERIODS:
        return calendar
    rows = np.arange(len(panel))
    return rows + round(float(np.median(calendar - rows)))


def _numbered(results: list[Backtest]) -> list[Integers]:
    """The origins of each, numbered by the periods of the calendar that any of them has."""
    periods = [_periods(each.panel)[each.record.plan.origins] for each in results]
    shared = np.unique(np.concatenate(periods))
    return [shared.searchsorted(each) for each in periods]


def gathered(results: dict[str, Backtest]) -> Backtest | Study:
    """The result of the one unnamed market, or a study of the named ones."""
    return results[""] if "" in results else Study(results)
