"""Averages of models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.appending import appended
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.models.peers import Peers, checked_peers, known_between, takes_peers
from dtsm.models.user_models import check_models, checked_marginals, fitted
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.results.base import BaseFit
from dtsm.results.simulation import Simulation, checked_seed
from dtsm.support.arrays import Floats, average
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError, quietly, within
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text, table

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

    Examples
    --------
    >>> members = {"dns": dtsm.DNS(method="two-step"), "ar1": dtsm.Benchmark("ar1")}
    >>> dtsm.Combination(members).fit(dtsm.sample_yields()).params.tolist()
    [0.5, 0.5]

    References
    ----------
    Bates and Granger (1969).
    """

    models: Mapping[str, Any]
    weights: str = "equal"

    def __post_init__(self) -> None:
        check_models(self.models)
        if len(self.models) < 2:
            raise InputError(f"A combination needs at least two models; got {list(self.models)}.")
        one_of("weights", self.weights, ("equal", "learned"))
        object.__setattr__(self, "models", dict(self.models))

    @property
    def pooled(self) -> bool:
        """Whether any member learns from other markets."""
        return any(map(takes_peers, self.models.values()))

    def fit(self, panel: YieldPanel, *, peers: Peers | None = None) -> "CombinedFit":
        """Fit every member.

        Parameters
        ----------
        panel
            The yields.
        peers
            Other markets' panels, for the members that are pooled.

        Returns
        -------
        CombinedFit
            The members' fits and their weights.
        """
        panel = as_panel(panel)
        return self._combined(panel, {}, checked_peers(peers, panel, self.pooled))

    def _fit_from(
        self, before: "CombinedFit", panel: YieldPanel, peers: Sequence[YieldPanel] = ()
    ) -> "CombinedFit":
        return self._combined(panel, before._members, peers)

    def _combined(
        self, panel: YieldPanel, before: dict[str, BaseFit], peers: Sequence[YieldPanel]
    ) -> "CombinedFit":
        members = {
            name: fitted(each, panel, before.get(name), peers) for name, each in self.models.items()
        }
        equal = np.full((1, len(members)), 1 / len(members))
        weights = equal if self.weights == "equal" else self._learned(panel, peers)
        return CombinedFit(self, panel, members, weights)

    def _learned(self, panel: YieldPanel, peers: Sequence[YieldPanel]) -> Floats:
        """Horizons by members."""
        trials, years = min(_MOST_TRIALS, len(panel) // 3), panel.maturities
        first, longest = len(panel) - 1 - trials, max(1, min(_LONGEST, trials // 2))
        actual = np.vstack((panel.quotes, np.full((longest, len(years)), np.nan)))
        squares = np.empty((trials, len(years), longest, len(self.models)))
        for m, model in enumerate(self.models.values()):
            fit = None
            for i, origin in enumerate(range(first, len(panel) - 1)):
                with quietly():
                    if fit is not None and fit._appendable:
                        fit = fit.append(panel.known_on(origin, since=origin))
                    else:
                        others = known_between(peers, None, panel.date_index[origin])
                        fit = fitted(model, panel.known_on(origin), peers=others)
                    errors = checked_marginals(fit, longest).mean - actual[origin + 1 :][:longest]
                squares[i, :, :, m] = errors.T**2
        squares[np.isnan(squares).any(axis=3)] = np.nan
        losses = average(squares.reshape(-1, longest, len(self.models)))
        merits = 1 / np.maximum(np.nan_to_num(losses, nan=1.0), 1e-300)
        return merits / merits.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False, repr=False)
class CombinedFit(BaseFit):
    """The members' fits. The weights of the last learned horizon serve the longer ones.

    Attributes
    ----------
    model, panel
        What was fitted.

    Examples
    --------
    >>> members = {"dns": dtsm.DNS(method="two-step"), "ar1": dtsm.Benchmark("ar1")}
    >>> list(dtsm.Combination(members).fit(dtsm.sample_yields()).members)
    ['dns', 'ar1']
    """

    model: Combination
    panel: YieldPanel
    _members: dict[str, BaseFit]
    _weights: Floats

    @property
    def members(self) -> dict[str, Any]:
        """Each member's fit."""
        return {name: fit._original for name, fit in self._members.items()}

    @property
    def params(self) -> pd.Series:
        """The weights, named by member and horizon."""
        names = [
            f"weight.{name}.{h + 1}" for h in range(len(self._weights)) for name in self._members
        ]
        return labelled(pd.Series(self._weights.ravel(), names, name="estimate", copy=True))

    @property
    def converged(self) -> bool:
        """Whether every member did."""
        return all(fit.converged for fit in self._members.values())

    def _weights_up_to(self, horizon: int) -> Floats:
        """Members by horizons by 1."""
        return self._weights[np.minimum(np.arange(horizon), len(self._weights) - 1)].T[..., None]

    def _marginals(self, horizon: int) -> Mixture:
        members = [checked_marginals(fit, horizon) for fit in self._members.values()]
        return Mixture.blend(self._weights_up_to(horizon), members)

    def _at(self, years: Floats, horizon: int) -> Mixture:
        members = []
        for name, fit in self._members.items():
            with within(f"The member {name!r}"):
                members.append(fit._at(years, horizon))
        return Mixture.blend(self._weights_up_to(horizon), members)

    def simulate(
        self, horizon: int = 12, paths: int = 10_000, seed: int | None = None
    ) -> Simulation:
        """Paths of the members, mixed in the proportions of the weights.

        Parameters
        ----------
        horizon, paths, seed
            As in ``Fit.simulate``.

        Returns
        -------
        Simulation
            Its yields. It has no factors.
        """
        horizon, seed = self._suitable(horizon), checked_seed(seed)
        return Simulation(
            self._paths(horizon, paths, seed), None, None, self.panel.maturities, seed
        )

    def _paths(self, horizon: int, paths: int, seed: int) -> Floats:
        def draw(name: str) -> Floats:
            with within(f"The member {name!r}"):
                return self._members[name]._paths(horizon, paths, seed)

        first, *others = self._members
        yields, lots = draw(first), np.random.default_rng([seed, 1]).random((paths, 1))
        bounds = self._weights_up_to(horizon)[..., 0].cumsum(axis=0)
        for name, bound in zip(others, bounds, strict=False):
            yields[lots >= bound] = draw(name)[lots >= bound]
        return yields

    def _estimates(self) -> dict[str, float]:
        return self.params.to_dict()

    @property
    def _cautions(self) -> list[str]:
        return [f"{name}: {each}" for name, fit in self._members.items() for each in fit._cautions]

    @property
    def _appendable(self) -> bool:
        return all(fit._appendable for fit in self._members.values())

    def _record(self) -> dict[str, Any]:
        members = {}
        for name, fit in self._members.items():
            with within(f"The member {name!r}"):
                members[name] = fit._record_beside(self.panel)
        return {
            "model": "Combination",
            "arguments": {"weights": self.model.weights},
            "names": list(members),
            "weights": dict(zip(members, self._weights.T, strict=True)),
            "members": members,
        }

    def _append(self, rows: YieldPanel, correct: bool) -> "CombinedFit":
        members = {name: fit._append(rows, correct) for name, fit in self._members.items()}
        return replace(self, panel=appended(self.panel, rows, correct).panel, _members=members)

    def _beyond_reach(self, horizon: int) -> str:
        doubts = ((name, fit._beyond_reach(horizon)) for name, fit in self._members.items())
        return next((f"{name}: {doubt}" for name, doubt in doubts if doubt), "")

    def summary(self) -> Text:
        """The weights.

        Returns
        -------
        str
            It also shows as a table in a notebook, and has ``to_latex()``.
        """
        rows = [(str(h + 1), *(f"{w:.3f}" for w in row)) for h, row in enumerate(self._weights)]
        heading = f"Combination with {self.model.weights} weights\n{self.panel.description()}"
        return Text.of(
            [
                heading,
                table((f"From horizon ({self.panel.spacing.period}s)", *self._members), rows),
            ]
        )

    def __repr__(self) -> str:
        return f"<CombinedFit: {', '.join(self._members)} on {self.panel.description()}>"
