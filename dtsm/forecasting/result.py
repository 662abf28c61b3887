"""What a backtest gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.maturities import labels
from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import DateLike, day, span
from dtsm.forecasting.evaluation.accuracy import holm
from dtsm.forecasting.evaluation.comparison import compare
from dtsm.forecasting.evaluation.random_walk import RANDOM_WALK, random_walk
from dtsm.forecasting.evaluation.scores import Sample, diagnose, score
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.run.refits import (
    CONVERGED,
    DEGREES,
    FAILED,
    MEAN,
    STD,
    UNCONVERGED,
    Outcome,
    Refit,
)
from dtsm.forecasting.storage import save_results
from dtsm.forecasting.summary import summarise
from dtsm.prediction import student
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError
from dtsm.support.files import PathLike
from dtsm.support.text import Text


class NoTargets(InputError):
    """A period holds none of a backtest's targets."""


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Every model's forecasts on one panel. Each table that it gives is a copy."""

    panel: YieldPanel
    _plan: Plan
    _models: dict[str, str]
    """Names and descriptions, the random walk's first."""
    _forecasts: Floats
    """3 by origins by horizons by models by maturities."""
    _outcomes: list[Outcome]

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
            "forecast": self._column(MEAN),
            "std": self._column(STD),
            "actual": np.tile(self.panel._values[targets].ravel(), len(names)),
        }
        return pd.DataFrame(columns, copy=False)

    def _with_targets(self) -> Any:
        """The positions of the origins and horizons whose target is in the panel."""
        return np.nonzero(np.add.outer(self._plan.origins, self._plan.horizons) < len(self.panel))

    def _column(self, layer: int) -> Floats:
        """One layer of the forecasts, in the order of the table's rows."""
        return self._forecasts[layer][self._with_targets()].swapaxes(0, 1).ravel()

    @property
    def refits(self) -> pd.DataFrame:
        """Each refit's model, origin, status ("converged", "unconverged", "failed") and message."""
        rows = [each[:4] for each in self._outcomes]
        return self._dated(pd.DataFrame(rows, columns=["model", "origin", "status", "message"]))

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `refits` that failed. Their dates are left out of every model's scores."""
        refits = self.refits
        return refits[refits["status"] == FAILED].reset_index(drop=True)

    def scores(self, start: DateLike | None = None, end: DateLike | None = None) -> pd.DataFrame:
        """Accuracy by model, horizon and maturity, for targets from `start` to `end`.

        All models are scored on the same dates. Ratios are to the random walk, bias is forecast
        less actual, and a negative dm_stat favours the model.
        """
        return self._by_maturity([score(sample) for sample in self._samples(start, end)])

    def diagnostics(
        self, start: DateLike | None = None, end: DateLike | None = None
    ) -> pd.DataFrame:
        """Further scores, indexed like `scores`.

        Clark and West's one-sided test, for models that nest the random walk; the mean log density
        and its gain over the walk's; the coverage of other intervals; the PIT's mean and standard
        deviation, which are 0.5 and 0.289 for a calibrated forecast.
        """
        return self._by_maturity([diagnose(sample) for sample in self._samples(start, end)])

    def _by_maturity(self, parts: list[dict[str, Floats]]) -> pd.DataFrame:
        return self._indexed(parts, maturity=self.panel.maturities)

    def _indexed(self, parts: list[dict[str, Floats]], **inner: Any) -> pd.DataFrame:
        """A table by model, horizon and any `inner` level, from each horizon's columns."""
        columns = {key: np.stack([part[key] for part in parts], 1).ravel() for key in parts[0]}
        levels = {"model": list(self._models), "horizon": self._plan.horizons, **inner}
        index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        return pd.DataFrame(columns, index).sort_index()

    def comparison(
        self, start: DateLike | None = None, end: DateLike | None = None
    ) -> pd.DataFrame:
        """Whole curves compared, by model and horizon, allowing for the number of comparisons.

        A date's loss is the mean over maturities of the squared error divided by the random walk's
        mean squared error. win_pvalue is the one-sided Diebold-Mariano p-value for beating the
        walk, and holm_pvalue adjusts it for all rows. A model is in the 90% model confidence set
        if its mcs_pvalue is at least 0.1. spa_pvalue tests that no model beats the walk at that
        horizon. A test that the sample is too short for is NaN.
        """
        table = self._indexed([compare(sample) for sample in self._samples(start, end)])
        table.insert(4, "holm_pvalue", holm(table["win_pvalue"].to_numpy()))
        return table

    @property
    def pit(self) -> pd.DataFrame:
        """The rows of `forecasts`, with the forecast probability of an outcome up to the actual."""
        table = self.forecasts
        deviations, std = (table["actual"] - table["forecast"]).to_numpy(), table["std"].to_numpy()
        pit = student.cdf(deviations, std, self._column(DEGREES))
        return table.drop(columns=["forecast", "std", "actual"]).assign(pit=pit)

    @property
    def parameters(self) -> pd.DataFrame:
        """The estimates of every refit: model, origin, parameter and value."""
        rows = [(*each[:2], *item) for each in self._outcomes for item in each.params.items()]
        return self._dated(pd.DataFrame(rows, columns=["model", "origin", "parameter", "value"]))

    def _dated(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(origin=self.panel.dates[table["origin"].to_numpy(dtype=int)])

    def _samples(self, start: DateLike | None = None, end: DateLike | None = None) -> list[Sample]:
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
        entered = ~np.isnan(self._forecasts[MEAN]).all(axis=(0, 1, 3))
        samples = []
        for h, horizon in enumerate(self._plan.horizons):
            targets, layers = origins + horizon, self._forecasts[:, :, h]
            actual = self.panel._values[np.minimum(targets, len(dates) - 1)]
            actual[(targets < first) | (targets >= stop)] = np.nan
            errors = layers[MEAN] - actual[:, None]
            lacking = np.isnan(errors[:, entered]).any(axis=1, keepdims=True)
            errors = np.where(lacking, np.nan, errors)
            samples.append(Sample(horizon, errors, layers[STD], layers[DEGREES]))
        return samples

    def _troubles(self) -> list[str]:
        """A sentence for each model with failed or unconverged refits, or maturities left out."""
        troubles = []
        for m, name in enumerate(self._models):
            own = [each for each in self._outcomes if each.model == name]
            for status, what in ((FAILED, "failed"), (UNCONVERGED, "did not converge")):
                if bad := [each for each in own if each.status == status]:
                    troubles.append(
                        f"{len(bad)} of {len(own)} refits of {name!r} {what}, the first at "
                        f"{day(self.panel.dates[bad[0].origin])}: {bad[0].message}"
                    )
            made = ~np.isnan(self._forecasts[MEAN][:, :, [0, m]]).all(axis=(0, 1))
            if made[1].any() and (never := made[0] & ~made[1]).any():
                troubles.append(
                    f"{name!r} never forecast {labels(self.panel.maturities[never])}, so no model "
                    "is scored there. Leave out the model or those maturities."
                )
        return troubles

    def summary(self) -> Text:
        """RMSE ratios to the random walk and the count of failed refits, as text."""
        return summarise(self)

    def save(self, path: PathLike) -> None:
        """Write the whole result to one file, atomically; ``dtsm.load`` opens it."""
        save_results({"": self}, path)

    def __repr__(self) -> str:
        sound = sum(each.status == CONVERGED for each in self._outcomes)
        return (
            f"<Backtest: {', '.join(self._models)}; {len(self._plan.origins)} origins; "
            f"{sound} of {len(self._outcomes)} refits converged>"
        )


def assemble(
    panel: YieldPanel, plan: Plan, models: Mapping[str, Any], done: dict[str, list[Refit]]
) -> Backtest:
    """Put finished refits in order, beside the random walk."""
    forecasts, outcomes = [random_walk(panel, plan)], []
    for name in models:
        refits = sorted(done[name], key=lambda each: each.spell.start)
        forecasts.append(np.concatenate([each.forecasts for each in refits], axis=1))
        outcomes += [Outcome(name, each.spell.start, *each[1:4]) for each in refits]
    described = {RANDOM_WALK: "no change"} | {name: _described(models[name]) for name in models}
    return Backtest(panel, plan, described, np.stack(forecasts, axis=3), outcomes)


def _described(model: Any) -> str:
    return type(model).__name__ if type(model).__repr__ is object.__repr__ else repr(model)
