"""What a backtest gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import DateLike, span
from dtsm.forecasting.evaluation.accuracy import holm
from dtsm.forecasting.evaluation.comparison import compare
from dtsm.forecasting.evaluation.scores import Sample, diagnose, score
from dtsm.forecasting.run import outcomes
from dtsm.forecasting.run.outcomes import CONVERGED, FAILED, Outcome
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.storage import Stored, save_results
from dtsm.forecasting.summary import summarise
from dtsm.models.user_models import RANDOM_WALK
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.support.arrays import Booleans, Floats
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError
from dtsm.support.files import PathLike
from dtsm.support.maturities import Maturities, labels, usual
from dtsm.support.text import count, day
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text


class NoTargets(InputError):
    """A period holds none of a backtest's targets."""


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Every model's forecasts on one panel. It comes from `backtest`, and each table is a copy.

    Attributes
    ----------
    panel
        The yields.

    Examples
    --------
    >>> models = {"dns": dtsm.DNS(method="two-step"), "ar1": dtsm.Benchmark("ar1")}
    >>> result = dtsm.backtest(dtsm.sample_yields(), models, [1, 6], "1986-01", workers=1)
    >>> float(result.scores(benchmark="dns").loc[("dns", 6, "10Y"), "rmse_ratio"])
    1.0
    """

    panel: YieldPanel
    _plan: Plan
    _models: dict[str, str]
    """Names and descriptions, the random walk's first."""
    _forecasts: dict[str, Floats]
    """Each model's packed `Mixture`, origins by horizons by maturities."""
    _outcomes: dict[str, list[Outcome]]

    @property
    def forecasts(self) -> pd.DataFrame:
        """One row a model, origin, horizon and maturity whose target is in the panel; in percent.

        The forecast is NaN where the refit failed, and the actual where the quote is missing.
        """
        origins, horizons = np.array(self._plan.origins), np.array(self._plan.horizons)
        i, h = self._with_targets()
        targets, years, dates = origins[i] + horizons[h], self.panel.maturities, self.panel.dates
        names = pd.Index(list(self._models))
        rows = np.tile(np.arange(len(i)).repeat(len(years)), len(names))
        columns = {
            "model": names.repeat(len(i) * len(years)),
            "origin": dates[origins[i][rows]],
            "target": dates[targets[rows]],
            "horizon": horizons[h][rows],
            "maturity": np.tile(years, len(names) * len(i)),
            "forecast": self._column(lambda forecast: forecast.mean),
            "std": self._column(lambda forecast: forecast.std),
            "actual": np.tile(self.panel.quotes[targets].ravel(), len(names)),
        }
        return labelled(
            pd.DataFrame(columns, copy=False), f"{self._in_periods} Yields are in percent."
        )

    def _with_targets(self) -> Any:
        """The positions of the origins and horizons whose target is in the panel."""
        return np.nonzero(np.add.outer(self._plan.origins, self._plan.horizons) < len(self.panel))

    def _column(self, measure: Callable[[Mixture], Floats]) -> Floats:
        """A measure of the forecasts, in the order of the table's rows."""
        i, h = self._with_targets()
        forecasts = (Mixture.unpacked(each[:, i, h]) for each in self._forecasts.values())
        return np.concatenate([measure(each).ravel() for each in forecasts])

    @property
    def refits(self) -> pd.DataFrame:
        """Each refit's model, origin, status ("converged", "unconverged", "failed") and message.

        A failure between two refits has a row too. The message also holds any caution.
        """
        rows = [(name, each) for name, own in self._outcomes.items() for each in own]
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
        parts = [score(sample) for sample in self._samples(start, end, benchmark)]
        note = (
            f"{self._in_periods} Bias is forecast less actual. A ratio below 1 or a negative "
            f"dm_stat beats {benchmark!r}."
        )
        return labelled(self._indexed(parts, maturity=self.panel.maturities), note)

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
        parts = [diagnose(sample) for sample in self._samples(start, end, benchmark)]
        note = f"{self._in_periods} A positive cw_stat or log_score_gain beats {benchmark!r}."
        return labelled(self._indexed(parts, maturity=self.panel.maturities), note)

    @property
    def _in_periods(self) -> str:
        return f"Horizons are in {self.panel.spacing.period}s."

    def _of_curves(self, benchmark: str) -> str:
        """The note under a comparison of whole curves."""
        return f"{self._in_periods} A ratio below 1 or a negative dm_stat beats {benchmark!r}."

    def _indexed(self, parts: list[dict[str, Floats]], **inner: Any) -> pd.DataFrame:
        """A table by model, horizon and any `inner` level, from each horizon's columns."""
        columns = {key: np.stack([part[key] for part in parts], 1).ravel() for key in parts[0]}
        levels = {"model": list(self._models), "horizon": self._plan.horizons, **inner}
        index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        return pd.DataFrame(columns, index).sort_index()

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
        table = self._indexed([compare(sample) for sample in self._samples(start, end, benchmark)])
        table.insert(4, "holm_pvalue", holm(table["win_pvalue"].to_numpy()))
        return labelled(table, self._of_curves(benchmark))

    @property
    def pit(self) -> pd.DataFrame:
        """The rows of `forecasts`, with the forecast probability of an outcome up to the actual."""
        i, h = self._with_targets()
        actual = self.panel.quotes[np.add.outer(self._plan.origins, self._plan.horizons)[i, h]]
        pit = self._column(lambda forecast: forecast.cdf(actual))
        return self.forecasts.drop(columns=["forecast", "std", "actual"]).assign(pit=pit)

    @property
    def parameters(self) -> pd.DataFrame:
        """The estimates of every refit: model, origin, parameter and value."""
        rows = [
            (name, each.origin, *item)
            for name, own in self._outcomes.items()
            for each in own
            for item in each.params.items()
        ]
        table = pd.DataFrame(rows, columns=["model", "origin", "parameter", "value"])
        return labelled(table.assign(origin=self.panel.dates[table["origin"].to_numpy(dtype=int)]))

    def _made(self, model: str) -> Booleans:
        """Whether a model ever forecast each maturity."""
        return ~np.isnan(Mixture.unpacked(self._forecasts[model]).means.sum(axis=0)).all(
            axis=(0, 1)
        )

    def _samples(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        benchmark: str = RANDOM_WALK,
    ) -> list[Sample]:
        """Each horizon's errors, for targets from `start` to `end`.

        An error is NaN unless every model that ever made a forecast has one there.
        """
        dates, origins = self.panel.dates, np.array(self._plan.origins)
        first = 0 if start is None else dates.searchsorted(span("start", start)[0])
        stop = len(dates) if end is None else dates.searchsorted(span("end", end)[1], side="right")
        earliest = origins[0] + self._plan.horizons[0]
        if max(first, earliest) >= stop:
            raise NoTargets(
                f"There are no targets between {start!r} and {end!r}; they run from "
                f"{day(dates[earliest])} to {day(dates[-1])}."
            )
        entered, samples = [self._made(name).any() for name in self._models], []
        position = list(self._models).index(one_of("benchmark", benchmark, self._models))
        if position and not entered[position]:
            raise InputError(f"{benchmark!r} made no forecast, so it cannot be the benchmark.")
        for h, horizon in enumerate(self._plan.horizons):
            forecasts = [Mixture.unpacked(each[:, :, h]) for each in self._forecasts.values()]
            means, targets = np.stack([each.mean for each in forecasts], axis=1), origins + horizon
            actual = self.panel.quotes[np.minimum(targets, len(dates) - 1)]
            actual[(targets < first) | (targets >= stop)] = np.nan
            actual[np.isnan(means[:, entered]).any(axis=1)] = np.nan
            samples.append(Sample(horizon, forecasts, actual, means - actual[:, None], position))
        return samples

    def _troubles(self) -> list[str]:
        """Sentences on refits that did not go as asked, and on maturities left out."""
        troubles = []
        for name, own in self._outcomes.items():
            troubles += outcomes.troubles(name, own, self.panel.dates)
            made = self._made(name)
            if made.any() and (never := self._made(RANDOM_WALK) & ~made).any():
                troubles.append(
                    f"{name!r} never forecast {labels(self.panel.maturities[never])}, so no model "
                    "is scored there. Leave out the model or those maturities."
                )
        return troubles

    def _cautions(self) -> list[str]:
        """A sentence for each model whose fits would have warned."""
        own, dates = self._outcomes.items(), self.panel.dates
        return [each for name, refits in own for each in outcomes.cautions(name, refits, dates)]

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
        str
            It also shows as a table in a notebook, and has ``to_latex()``.
        """
        sound = f"All {count(sum(map(len, self._outcomes.values())), 'refit')} converged."
        notes = (self._troubles() or [sound]) + self._cautions()
        scores, shown = self.scores(benchmark=benchmark), self._shown(maturities, 7)
        models = [benchmark, *(name for name in self._models if name != benchmark)]
        return summarise(self.panel, self._plan, models, scores, shown, notes)

    def _shown(self, maturities: Maturities | None, most: int) -> Floats:
        """A user's choice of the maturities, or else at most so many."""
        if maturities is None:
            return usual(self.panel.maturities, most)
        return self.panel.select(maturities).maturities

    def save(self, path: PathLike) -> None:
        """Write the whole result to one file, atomically; ``dtsm.load`` opens it.

        Parameters
        ----------
        path
            The file, whose name usually ends in .npz.
        """
        save_results({"": self._stored()}, path)

    def _stored(self) -> Stored:
        return Stored(self.panel, self._plan, self._models, self._forecasts, self._outcomes)

    def __repr__(self) -> str:
        statuses = [each.status for own in self._outcomes.values() for each in own]
        return (
            f"<Backtest: {', '.join(self._models)}; {len(self._plan.origins)} origins; "
            f"{statuses.count(CONVERGED)} of {len(statuses)} refits converged>"
        )
