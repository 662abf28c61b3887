"""What a backtest gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import DateLike
from dtsm.forecasting.evaluation.accuracy import holm
from dtsm.forecasting.evaluation.comparison import compare
from dtsm.forecasting.evaluation.scores import diagnose, score
from dtsm.forecasting.record import BacktestRecord
from dtsm.forecasting.run import outcomes
from dtsm.forecasting.run.outcomes import CONVERGED, FAILED
from dtsm.forecasting.storage import save_results
from dtsm.forecasting.summary import summarise
from dtsm.models.user_models import RANDOM_WALK
from dtsm.support.files import PathLike
from dtsm.support.maturities import Maturities
from dtsm.support.text import count
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Every model's forecasts on one panel. It comes from `backtest`, and each table is a copy.

    Examples
    --------
    >>> models = {"dns": dtsm.DNS(method="two-step"), "ar1": dtsm.Benchmark("ar1")}
    >>> result = dtsm.backtest(dtsm.sample_yields(), models, [1, 6], "1986-01", workers=1)
    >>> float(result.scores(benchmark="dns").loc[("dns", 6, "10Y"), "rmse_ratio"])
    1.0
    """

    record: BacktestRecord
    """What the tables are computed from, which studies and reports also read.

    :meta private:
    """

    @property
    def panel(self) -> YieldPanel:
        """The yields."""
        return self.record.panel

    @property
    def forecasts(self) -> pd.DataFrame:
        """One row a model, origin, horizon and maturity whose target is in the panel; in percent.

        The forecast is NaN where the refit failed, and the actual where the quote is missing.
        """
        plan = self.record.plan
        i, h, targets = self.record.targets()
        years = self.panel.maturities
        dates = self.panel.dates
        names = pd.Index(list(self.record.models))
        rows = np.tile(np.arange(len(i)).repeat(len(years)), len(names))
        columns = {
            "model": names.repeat(len(i) * len(years)),
            "origin": dates[np.array(plan.origins)[i][rows]],
            "target": dates[targets[rows]],
            "horizon": np.array(plan.horizons)[h][rows],
            "maturity": np.tile(years, len(names) * len(i)),
            "forecast": self.record.column(lambda forecast: forecast.mean),
            "std": self.record.column(lambda forecast: forecast.std),
            "actual": np.tile(self.panel.quotes[targets].ravel(), len(names)),
        }
        return labelled(
            pd.DataFrame(columns, copy=False), f"{self.record.horizon_note} Yields are in percent."
        )

    @property
    def refits(self) -> pd.DataFrame:
        """Each refit's model, origin, status ("converged", "unconverged", "failed") and message.

        A failure between two refits has a row too. The message also holds any caution.
        """
        rows = [(name, each) for name, own in self.record.outcomes.items() for each in own]
        table = outcomes.tabulated([each for _, each in rows], self.panel.dates)
        table.insert(0, "model", [name for name, _ in rows])
        return labelled(table)

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `refits` that failed. Their dates are left out of every model's scores."""
        refits = self.refits
        return refits[refits["status"] == FAILED].reset_index(drop=True)

    def scores(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        benchmark: str = RANDOM_WALK,
    ) -> pd.DataFrame:
        """Accuracy by model, horizon and maturity. All models are scored on the same dates.

        Parameters
        ----------
        start, end
            The first and last target dates to score; by default all.
        benchmark
            The name of the model that the ratios and tests refer to.

        Returns
        -------
        DataFrame
            The count of forecasts; bias_bp (forecast less actual), mae_bp, rmse_bp and crps_bp;
            rmse_ratio and crps_ratio to the benchmark; coverage_90; and Diebold and Mariano's
            dm_stat, which is negative if the model is better, with its two-sided dm_pvalue.

        References
        ----------
        Diebold and Mariano (1995), and Harvey, Leybourne and Newbold (1997).
        """
        parts = [score(sample) for sample in self.record.samples(start, end, benchmark)]
        note = (
            f"{self.record.horizon_note} Bias is forecast less actual. A ratio below 1 or a "
            f"negative dm_stat beats {benchmark!r}."
        )
        return labelled(self.record.indexed(parts, maturity=self.panel.maturities), note)

    def diagnostics(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        benchmark: str = RANDOM_WALK,
    ) -> pd.DataFrame:
        """Further scores by model, horizon and maturity.

        Parameters
        ----------
        start, end, benchmark
            As in `scores`.

        Returns
        -------
        DataFrame
            Clark and West's one-sided test, which is for models that nest the benchmark; the mean
            log density and its gain over the benchmark's; the coverage of other intervals; and the
            PIT's mean and standard deviation, which are 0.5 and 0.289 for a calibrated forecast.

        References
        ----------
        Clark and West (2007).
        """
        parts = [diagnose(sample) for sample in self.record.samples(start, end, benchmark)]
        note = (
            f"{self.record.horizon_note} A positive cw_stat or log_score_gain beats {benchmark!r}."
        )
        return labelled(self.record.indexed(parts, maturity=self.panel.maturities), note)

    def comparison(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        benchmark: str = RANDOM_WALK,
    ) -> pd.DataFrame:
        """Whole curves compared by model and horizon, allowing for the number of comparisons.

        A date's loss is the mean over maturities of the squared error divided by the random walk's
        mean squared error.

        Parameters
        ----------
        start, end, benchmark
            As in `scores`.

        Returns
        -------
        DataFrame
            win_pvalue is the one-sided Diebold-Mariano p-value for beating the benchmark, and
            holm_pvalue adjusts it for all rows. A model is in the 90% model confidence set if its
            mcs_pvalue is at least 0.1. spa_pvalue tests that no model beats the benchmark at that
            horizon. A test that the sample is too short for is NaN.

        References
        ----------
        Holm (1979), Hansen (2005), and Hansen, Lunde and Nason (2011).
        """
        parts = [compare(sample) for sample in self.record.samples(start, end, benchmark)]
        table = self.record.indexed(parts)
        table.insert(4, "holm_pvalue", holm(table["win_pvalue"].to_numpy()))
        return labelled(table, self.record.comparison_note(benchmark))

    @property
    def pit(self) -> pd.DataFrame:
        """The rows of `forecasts`, with the forecast probability of an outcome up to the actual."""
        _, _, targets = self.record.targets()
        actual = self.panel.quotes[targets]
        pit = self.record.column(lambda forecast: forecast.cdf(actual))
        return self.forecasts.drop(columns=["forecast", "std", "actual"]).assign(pit=pit)

    @property
    def parameters(self) -> pd.DataFrame:
        """The estimates of every refit: model, origin, parameter and value."""
        rows = [
            (name, each.origin, *item)
            for name, own in self.record.outcomes.items()
            for each in own
            for item in each.params.items()
        ]
        table = pd.DataFrame(rows, columns=["model", "origin", "parameter", "value"])
        return labelled(table.assign(origin=self.panel.dates[table["origin"].to_numpy(dtype=int)]))

    def summary(
        self, *, benchmark: str = RANDOM_WALK, maturities: Maturities | None = None
    ) -> Text:
        """RMSE ratios to the benchmark, and what went wrong in the refits.

        Parameters
        ----------
        benchmark
            As in `scores`.
        maturities
            Those to show; by default at most seven, from the shortest to the longest.

        Returns
        -------
        Text
            A string that also shows as a table in a notebook, and has ``to_latex()``.
        """
        refits = sum(map(len, self.record.outcomes.values()))
        sound = f"All {count(refits, 'refit')} converged."
        notes = (self.record.troubles() or [sound]) + self.record.cautions()
        scores = self.scores(benchmark=benchmark)
        shown = self.record.shown_maturities(maturities, 7)
        models = [benchmark, *(name for name in self.record.models if name != benchmark)]
        return summarise(self.panel, self.record.plan, models, scores, shown, notes)

    def save(self, path: PathLike) -> None:
        """Write the whole result to one file, atomically; ``dtsm.load`` opens it.

        Parameters
        ----------
        path
            The file, whose name usually ends in .npz.
        """
        save_results({"": self.record}, path)

    def __repr__(self) -> str:
        statuses = [each.status for own in self.record.outcomes.values() for each in own]
        return (
            f"<Backtest: {', '.join(self.record.models)}; {len(self.record.plan.origins)} origins; "
            f"{statuses.count(CONVERGED)} of {len(statuses)} refits converged>"
        )
