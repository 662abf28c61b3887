"""Averages of models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from dtsm.data.appending import appended
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.models.peers import Peers, checked_peers, known_between, takes_peers
from dtsm.models.user_models import check_models, checked_marginals, fitted
from dtsm.prediction.distributions.mixture import Mixture
from dtsm.results.base import BaseFit, record_beside, suitable_horizon
from dtsm.results.simulation import Simulation, checked_seed
from dtsm.support.arrays import Floats, average
from dtsm.support.checks import one_of, whole_number
from dtsm.support.errors import InputError, ModelWarning, quietly, within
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
    weights: Literal["equal", "learned"] = "equal"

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

    def fit_from_warm_start(
        self, before: "CombinedFit", panel: YieldPanel, peers: Sequence[YieldPanel] = ()
    ) -> "CombinedFit":
        """`fit`, with each member's search started from its fit `before`.

        :meta private:
        """
        return self._combined(panel, before.member_fits, peers)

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
                    if fit is not None and fit.appendable:
                        fit = fit.append(panel.known_on(origin, since=origin))
                    else:
                        others = known_between(peers, None, panel.date_index[origin])
                        fit = fitted(model, panel.known_on(origin), peers=others)
                    errors = checked_marginals(fit, longest).mean - actual[origin + 1 :][:longest]
                squares[i, :, :, m] = errors.T**2
        squares[np.isnan(squares).any(axis=3)] = np.nan
        losses = average(squares.reshape(-1, longest, len(self.models)))
        merits = 1 / np.maximum(np.nan_to_num(losses, nan=1.0), 1e-300)
        weights: Floats = merits / merits.sum(axis=1, keepdims=True)
        return weights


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
    member_fits: dict[str, BaseFit]
    _weights: Floats

    @property
    def members(self) -> dict[str, Any]:
        """Each member's fit."""
        return {name: fit.original for name, fit in self.member_fits.items()}

    @property
    def params(self) -> pd.Series:
        """The weights, named by member and horizon."""
        names = [
            f"weight.{name}.{h + 1}" for h in range(len(self._weights)) for name in self.member_fits
        ]
        return labelled(pd.Series(self._weights.ravel(), names, name="estimate", copy=True))

    @property
    def converged(self) -> bool:
        """Whether every member did."""
        return all(fit.converged for fit in self.member_fits.values())

    def _weights_up_to(self, horizon: int) -> Floats:
        """Members by horizons by 1."""
        return self._weights[np.minimum(np.arange(horizon), len(self._weights) - 1)].T[..., None]

    def marginals(self, horizon: int, years: Floats | None = None) -> Mixture:
        members = []
        for name, fit in self.member_fits.items():
            with within(f"The member {name!r}"):
                own = (
                    checked_marginals(fit, horizon)
                    if years is None
                    else fit.marginals(horizon, years)
                )
            members.append(own)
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
        horizon, seed = suitable_horizon(self, horizon), checked_seed(seed)
        paths = whole_number("paths", paths)

        def draw(name: str) -> Floats:
            member = self.member_fits[name].original
            with within(f"The member {name!r}"), quietly():
                if not hasattr(member, "simulate"):
                    raise InputError("It cannot be simulated, so neither can the whole.")
                drawn: Floats = member.simulate(horizon, paths, seed).yields
            return drawn

        first, *others = self.member_fits
        yields, lots = draw(first), np.random.default_rng([seed, 1]).random((paths, 1))
        bounds = self._weights_up_to(horizon)[..., 0].cumsum(axis=0)
        for name, bound in zip(others, bounds, strict=False):
            yields[lots >= bound] = draw(name)[lots >= bound]
        return Simulation(yields, None, None, self.panel.maturities, seed)

    def all_params(self) -> dict[str, float]:
        return dict(self.params.to_dict())

    @property
    def cautions(self) -> list[ModelWarning]:
        members = self.member_fits.items()
        return [ModelWarning(f"{name}: {each}") for name, fit in members for each in fit.cautions]

    @property
    def appendable(self) -> bool:
        return all(fit.appendable for fit in self.member_fits.values())

    def record(self) -> dict[str, Any]:
        members = {}
        for name, fit in self.member_fits.items():
            with within(f"The member {name!r}"):
                members[name] = record_beside(fit, self.panel)
        return {
            "model": "Combination",
            "arguments": {"weights": self.model.weights},
            "names": list(members),
            "weights": dict(zip(members, self._weights.T, strict=True)),
            "members": members,
        }

    def _append(self, rows: YieldPanel, correct: bool) -> "CombinedFit":
        members = {
            name: fit.append(rows, replace=correct) for name, fit in self.member_fits.items()
        }
        return replace(self, panel=appended(self.panel, rows, correct).panel, member_fits=members)

    def horizon_caution(self, horizon: int) -> str:
        cautions = ((name, fit.horizon_caution(horizon)) for name, fit in self.member_fits.items())
        return next((f"{name}: {caution}" for name, caution in cautions if caution), "")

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
                table((f"From horizon ({self.panel.spacing.period}s)", *self.member_fits), rows),
            ]
        )

    def __repr__(self) -> str:
        return f"<CombinedFit: {', '.join(self.member_fits)} on {self.panel.description()}>"
