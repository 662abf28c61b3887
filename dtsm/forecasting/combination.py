"""Averages of models."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel, as_panel
from dtsm.forecasting.entrants import check_models
from dtsm.forecasting.evaluation.accuracy import average
from dtsm.forecasting.run.refits import MEAN, appended, layers_of
from dtsm.models.forecast import Forecast, checked_horizon
from dtsm.models.storing import Storable
from dtsm.prediction.paths import Simulation, checked_seed
from dtsm.support.arrays import Floats
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError, quietly
from dtsm.support.text import Text, table

_MOST_TRIALS, _LONGEST = 60, 12


@dataclass(frozen=True, eq=False)
class Combination:
    """A mixture of models' forecasts.

    Parameters
    ----------
    models
        Names and models, as for `backtest`.
    weights
        "equal", or "learned": for each horizon, inversely proportional to the mean squared error
        over the panel's last third, at most 60 dates, of members estimated on the dates before.
    """

    models: Mapping[str, Any]
    weights: str = "equal"

    def __post_init__(self) -> None:
        check_models(self.models)
        if len(self.models) < 2:
            raise InputError(f"A combination needs at least two models; got {list(self.models)}.")
        one_of("weights", self.weights, ("equal", "learned"))
        object.__setattr__(self, "models", dict(self.models))

    def _identity(self) -> tuple[Any, ...]:
        return "Combination", self.models, self.weights

    def fit(self, panel: YieldPanel) -> "CombinedFit":
        """Fit every member."""
        panel, count = as_panel(panel), len(self.models)
        members = {name: model.fit(panel) for name, model in self.models.items()}
        weights = (
            np.full((1, count), 1 / count) if self.weights == "equal" else self._learned(panel)
        )
        return CombinedFit(self, panel, members, weights)

    def _learned(self, panel: YieldPanel) -> Floats:
        """Horizons by members."""
        trials, years = min(_MOST_TRIALS, len(panel) // 3), panel.maturities
        first, longest = len(panel) - 1 - trials, max(1, min(_LONGEST, trials // 2))
        actual = np.vstack((panel._values, np.full((longest, len(years)), np.nan)))
        squares = np.empty((trials, len(years), longest, len(self.models)))
        for m, model in enumerate(self.models.values()):
            with quietly():
                fit = model.fit(panel._part(slice(first + 1)))
            for i, row in enumerate(range(first + 1, len(panel))):
                means = layers_of(fit, range(1, longest + 1), years)[MEAN]
                squares[i, :, :, m] = ((means - actual[row : row + longest]) ** 2).T
                fit = appended(fit, panel._part(slice(row, row + 1)))
        squares[np.isnan(squares).any(axis=3)] = np.nan
        losses = average(squares.reshape(-1, longest, len(self.models)))
        merits = 1 / np.maximum(np.nan_to_num(losses, nan=1.0), 1e-300)
        return merits / merits.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False, repr=False)
class CombinedFit(Storable):
    """The members' fits. The weights of the last learned horizon serve the longer ones."""

    model: Combination
    panel: YieldPanel
    _members: dict[str, Any]
    _weights: Floats

    @property
    def members(self) -> dict[str, Any]:
        """Each member's fit."""
        return dict(self._members)

    @property
    def params(self) -> pd.Series:
        """The weights, named by member and horizon."""
        names = [
            f"weight.{name}.{h + 1}" for h in range(len(self._weights)) for name in self._members
        ]
        return pd.Series(self._weights.ravel(), names, name="estimate", copy=True)

    @property
    def converged(self) -> bool:
        """Whether every member did."""
        return all(getattr(fit, "converged", True) for fit in self._members.values())

    def _weights_up_to(self, horizon: int) -> Floats:
        """Members by horizons by 1."""
        return self._weights[np.minimum(np.arange(horizon), len(self._weights) - 1)].T[..., None]

    def forecast(self, horizon: int) -> Forecast:
        """The mixture's mean and standard deviation, which grows where the members disagree."""
        steps, years = range(1, checked_horizon(horizon) + 1), self.panel.maturities
        layers = [layers_of(fit, steps, years) for fit in self._members.values()]
        (means, stds, degrees), weights = np.stack(layers, axis=1), self._weights_up_to(horizon)
        mean = (weights * means).sum(axis=0)
        std = np.sqrt((weights * (stds**2 + (means - mean) ** 2)).sum(axis=0))
        with np.errstate(divide="ignore"):
            tails = 1 / (weights / degrees).sum(axis=0)
        return Forecast(self.panel._dates[-1], years, mean, std, tails)

    def simulate(
        self, horizon: int = 12, paths: int = 10_000, seed: int | None = None
    ) -> Simulation:
        """Paths of the members, mixed in the proportions of the weights."""
        self._require("simulate", "simulated")
        seed = checked_seed(seed)
        first, *others = (fit.simulate for fit in self._members.values())
        yields, rng = first(horizon, paths, seed).yields, np.random.default_rng([seed, 1])
        lots, bounds = rng.random((paths, 1)), self._weights_up_to(horizon)[..., 0].cumsum(axis=0)
        for simulate, bound in zip(others, bounds, strict=False):
            taken = lots >= bound
            yields[taken] = simulate(horizon, paths, seed).yields[taken]
        return Simulation(yields, None, None, self.panel.maturities, seed)

    def _require(self, method: str, done: str) -> None:
        for name, fit in self._members.items():
            if not hasattr(fit, method):
                raise InputError(f"The member {name!r} cannot be {done}, so neither can the whole.")

    def _record(self) -> dict[str, Any]:
        self._require("_record", "saved")
        return {
            "model": "Combination",
            "arguments": {"weights": self.model.weights},
            "weights": self._weights,
            "members": {name: fit._record() for name, fit in self._members.items()},
        }

    def append(self, rows: YieldPanel | pd.DataFrame) -> "CombinedFit":
        """The same estimates and weights, carried through later dates."""
        rows = as_panel(rows)
        members = {name: appended(fit, rows) for name, fit in self._members.items()}
        return replace(self, panel=self.panel._continued(rows), _members=members)

    def summary(self) -> Text:
        """The weights, as text."""
        rows = [(str(h + 1), *(f"{w:.3f}" for w in row)) for h, row in enumerate(self._weights)]
        heading = f"Combination with {self.model.weights} weights\n{self.panel._description()}"
        return Text(f"{heading}\n\n{table(('From horizon', *self._members), rows)}")

    def __repr__(self) -> str:
        return f"<CombinedFit: {', '.join(self._members)} on {self.panel._description()}>"
