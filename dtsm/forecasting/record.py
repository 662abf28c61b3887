"""What a backtest recorded, from which its tables, its report and its file are made."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.spacing import DateLike, span
from dtsm.forecasting.evaluation.scores import Sample
from dtsm.forecasting.run.outcomes import Outcome, cautions, troubles
from dtsm.forecasting.run.plan import Plan
from dtsm.models.user_models import RANDOM_WALK
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.support.arrays import Booleans, Floats, Integers
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError
from dtsm.support.maturities import Maturities, labels, usual
from dtsm.support.text import day


class NoTargets(InputError):
    """A period holds none of a backtest's targets."""


@dataclass(frozen=True, eq=False, repr=False)
class BacktestRecord:
    """The data, the design and the raw results of one market's backtest."""

    panel: YieldPanel
    plan: Plan
    models: dict[str, str]
    """Names and descriptions, the random walk's first."""
    forecasts: dict[str, Floats]
    """Each model's packed `Mixture`, origins by horizons by maturities."""
    outcomes: dict[str, list[Outcome]]
    """Each model's refits. The random walk has none."""

    def targets(self) -> tuple[Integers, Integers, Integers]:
        """Each forecast whose target is in the panel, as three arrays.

        They hold the positions of its origin and its horizon in the plan, and its target's row.
        """
        rows = np.add.outer(self.plan.origins, self.plan.horizons)
        origins, horizons = np.nonzero(rows < len(self.panel))
        return origins, horizons, rows[origins, horizons]

    def column(self, measure: Callable[[Mixture], Floats]) -> Floats:
        """A measure of the forecasts, in one array by model, then `targets`, then maturity."""
        i, h, _ = self.targets()
        forecasts = (Mixture.unpacked(each[:, i, h]) for each in self.forecasts.values())
        return np.concatenate([measure(each).ravel() for each in forecasts])

    def samples(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        benchmark: str = RANDOM_WALK,
    ) -> list[Sample]:
        """Each horizon's errors, for targets from `start` to `end`.

        An error is NaN unless every model that ever made a forecast has one there.
        """
        dates = self.panel.dates
        origins = np.array(self.plan.origins)
        first = 0 if start is None else dates.searchsorted(span("start", start)[0])
        stop = len(dates) if end is None else dates.searchsorted(span("end", end)[1], side="right")
        earliest = origins[0] + self.plan.horizons[0]
        if max(first, earliest) >= stop:
            raise NoTargets(
                f"There are no targets between {start!r} and {end!r}; they run from "
                f"{day(dates[earliest])} to {day(dates[-1])}."
            )
        has_forecasts = [self._ever_forecast(name).any() for name in self.models]
        position = list(self.models).index(one_of("benchmark", benchmark, self.models))
        if position and not has_forecasts[position]:
            raise InputError(f"{benchmark!r} made no forecast, so it cannot be the benchmark.")
        samples = []
        for h, horizon in enumerate(self.plan.horizons):
            forecasts = [Mixture.unpacked(each[:, :, h]) for each in self.forecasts.values()]
            means = np.stack([each.mean for each in forecasts], axis=1)
            targets = origins + horizon
            actual = self.panel.quotes[np.minimum(targets, len(dates) - 1)]
            actual[(targets < first) | (targets >= stop)] = np.nan
            actual[np.isnan(means[:, has_forecasts]).any(axis=1)] = np.nan
            samples.append(Sample(horizon, forecasts, actual, means - actual[:, None], position))
        return samples

    def indexed(self, parts: list[dict[str, Floats]], **inner: Any) -> pd.DataFrame:
        """A table by model, horizon and any `inner` level, from each horizon's columns."""
        columns = {key: np.stack([part[key] for part in parts], 1).ravel() for key in parts[0]}
        levels = {"model": list(self.models), "horizon": self.plan.horizons, **inner}
        index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        return pd.DataFrame(columns, index).sort_index()

    def shown_maturities(self, chosen: Maturities | None, most: int) -> Floats:
        """The maturities that the user has `chosen`, or else at `most` so many usual ones."""
        if chosen is None:
            return usual(self.panel.maturities, most)
        return self.panel.select(chosen).maturities

    @property
    def horizon_note(self) -> str:
        """The sentence under a table that gives the unit of its horizons."""
        return f"Horizons are in {self.panel.spacing.period}s."

    def comparison_note(self, benchmark: str) -> str:
        """The note under a comparison of whole curves."""
        return f"{self.horizon_note} A ratio below 1 or a negative dm_stat beats {benchmark!r}."

    def troubles(self) -> list[str]:
        """Sentences on refits that did not go as asked, and on maturities left out."""
        sentences = []
        for name, refits in self.outcomes.items():
            sentences += troubles(name, refits, self.panel.dates)
            made = self._ever_forecast(name)
            if made.any() and (never := self._ever_forecast(RANDOM_WALK) & ~made).any():
                sentences.append(
                    f"{name!r} never forecast {labels(self.panel.maturities[never])}, so no model "
                    "is scored there. Leave out the model or those maturities."
                )
        return sentences

    def cautions(self) -> list[str]:
        """A sentence for each model whose fits would have warned."""
        return [
            sentence
            for name, refits in self.outcomes.items()
            for sentence in cautions(name, refits, self.panel.dates)
        ]

    def _ever_forecast(self, model: str) -> Booleans:
        """For each maturity, whether the model made any forecast of it."""
        means = Mixture.unpacked(self.forecasts[model]).means.sum(axis=0)
        return ~np.isnan(means).all(axis=(0, 1))
