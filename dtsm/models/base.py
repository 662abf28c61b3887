"""What a factor model does: estimate, filter, and evaluate its likelihood."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from dtsm.components.structure import Structure
from dtsm.curves.families import check_per_year
from dtsm.data.panel import YieldPanel, as_panel, check_scale
from dtsm.data.spacing import check_regular
from dtsm.estimation.estimator import Estimate
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.workspace import Workspace
from dtsm.models.params import by_name, checked, of_second_stage, starting_values, vector
from dtsm.models.peers import Peers, as_markets, checked_peers
from dtsm.models.specification import Specification
from dtsm.prediction.adjustments.history import Market
from dtsm.results.fit import Fit
from dtsm.support.errors import (
    ConvergenceWarning,
    DtsmError,
    InputError,
    ModelWarning,
    quietly,
    warn,
)

_IDLE: WeakKeyDictionary[YieldPanel, dict[Any, list[Workspace]]] = WeakKeyDictionary()
"""Workspaces that no thread is using, by panel and model. Optimisers ask for thousands of
evaluations, and preparing one costs about a hundred."""


@dataclass(frozen=True, repr=False)
class Model(Specification):
    """A specification that can meet data."""

    def fit(
        self, panel: YieldPanel, *, start: Any = None, fixed: Any = None, peers: Peers | None = None
    ) -> Fit:
        """Estimate the model. No starting values are needed, and the result is deterministic.

        Parameters
        ----------
        panel
            The yields.
        start
            Values to search from, in place of the default starts, so that the result is the
            nearest maximum. A Series or dict may name only some; an array has them all.
        fixed
            Values to hold, by the names of ``fit.params`` or ``fit.forecast_params``.
        peers
            For a pooled model, other markets' panels at the same frequency, in a list or by name.
            Their dates after the panel's last are not used.

        Returns
        -------
        Fit
            The estimates, with their tests, factors and forecasts.
        """
        panel = _usable(panel)
        structure, markets = self._structure(panel), checked_peers(peers, panel, self.pooled)
        if fixed is not None and not isinstance(fixed, Mapping | pd.Series):
            raise InputError(f"fixed must name its values, as {{'decay': 0.7}}; got {fixed!r}.")
        first, second = ({}, {}) if fixed is None else self._by_stage(structure, fixed, "fixed")
        check_per_year([first[name] for name in self._family.decay_names[:1] if name in first])
        self._check_size(panel, first)
        if self._method.direct and first.keys() & set(structure.names[structure.dynamics_part]):
            raise InputError(
                "method='two-step-direct' has other dynamics for each horizon, so they cannot be "
                "fixed. Use 'two-step'."
            )
        if start is not None:
            start = starting_values(structure, start, first)
        sample = Likelihood.of(structure.holding(self._chosen_decays(panel) | first), panel)
        estimate = self._method.estimator.estimate(sample, start)
        return self._finished(panel, estimate, second, as_markets(markets, panel))

    def _fit_from(self, before: Fit, panel: YieldPanel, **peers: Peers) -> Fit:
        """The maximum nearest to an earlier fit's; or `fit`, if no sound one lies there."""
        earlier = before._estimate
        if earlier.search and earlier.structure.names == self._structure(panel).names:
            with suppress(DtsmError), quietly():
                fit = self.fit(panel, start=earlier.values, **peers)
                structure, values = fit._estimate.structure, fit._estimate.values
                if fit.converged and not structure.dynamics.spurious(
                    values[structure.dynamics_part]
                ):
                    return fit
        return self.fit(panel, **peers)

    def filter(self, panel: YieldPanel, params: Any) -> Fit:
        """A fit at given parameters, which have no standard errors.

        Parameters
        ----------
        panel
            The yields.
        params
            As in `loglike`. By name, it may also hold any of ``fit.forecast_params``; the others
            of those are estimated on the panel.

        Returns
        -------
        Fit
            The factors and forecasts that those parameters give.
        """
        panel = _usable(panel)
        structure = self._structure(panel)
        first, second = self._by_stage(structure, params, "params")
        values = vector(structure, first)
        if self._chooses_decays:
            structure = structure.holding({name: first[name] for name in self._family.decay_names})
        sample, estimator = Likelihood.of(structure, panel), self._method.estimator
        estimator.check(sample, values)
        return self._finished(panel, Estimate(estimator, sample, values, given=True), second)

    def loglike(self, panel: YieldPanel, params: Any) -> float:
        """The Gaussian log-likelihood of every quote, with its 2π constant.

        Parameters
        ----------
        panel
            The yields.
        params
            A Series like ``fit.params``, a dict, or an array in that order. What the model itself
            holds, such as a given decay or a random walk's unit root, stays held whatever it says.

        Returns
        -------
        float
            The same as ``fit.llf`` at those parameters.
        """
        workspace, idle = self._workspace(panel, params)
        loglike = workspace.loglike()
        if not math.isfinite(loglike):
            raise workspace.structure.invalid(workspace.values)
        idle.append(workspace)
        return loglike

    def score(self, panel: YieldPanel, params: Any) -> np.ndarray:
        """The exact gradient of `loglike` in the parameters.

        Parameters
        ----------
        panel, params
            As in `loglike`.

        Returns
        -------
        ndarray
            In the order of ``fit.params``, with zero for a parameter that the model holds.
        """
        workspace, idle = self._workspace(panel, params)
        if not math.isfinite(workspace.score()):
            raise workspace.structure.invalid(workspace.values)
        score = workspace.gradient.copy()
        score[workspace.structure.held] = 0.0
        idle.append(workspace)
        return score

    @cached_property
    def _key(self) -> Any:
        """What tells it from other models. A user's subclass may be more than its repr says."""
        return repr(self) if type(self).__module__.startswith("dtsm.") else object()

    def _workspace(self, panel: YieldPanel, params: Any) -> tuple[Workspace, list[Workspace]]:
        """A workspace that holds `params`, and the list to put it back in."""
        try:
            idle = _IDLE[panel][self._key]
            workspace = idle.pop()
        except (KeyError, IndexError, TypeError):
            panel = as_panel(panel)
            idle = _IDLE.setdefault(panel, {}).setdefault(self._key, [])
            workspace = Likelihood.of(self._structure(panel), panel).workspace()
        workspace.values[...] = vector(workspace.structure, params)
        workspace.structure.hold(workspace.values)
        return workspace, idle

    def _by_stage(
        self, structure: Structure, given: Any, argument: str
    ) -> tuple[dict[str, float], dict[str, float]]:
        """A user's values for the state space, and those for the parts of its forecasts."""
        states = structure.dynamics.states
        later = [each for part in self._parts for each in part.parameters(states)]
        named = checked(
            [*structure.parameters, *later], by_name(structure, given, argument), argument
        )
        second = of_second_stage(later, named)
        return {name: value for name, value in named.items() if name not in second}, second

    def _finished(
        self,
        panel: YieldPanel,
        estimate: Estimate,
        held: dict[str, float],
        peers: tuple[Market, ...] = (),
    ) -> Fit:
        """The fit with its second stage, and with whatever its user must be told."""
        fit = Fit(self, panel, estimate)._with_second_stage(held, peers)
        if estimate.search and not estimate.search.converged:
            warn(ConvergenceWarning(f"{self!r} did not converge. {estimate.search.verdict}"))
        in_use = fit._in_use if held else {}
        for name, value in held.items():
            if (used := in_use[name]) != value:
                message = f"The latest quotes rule out {name} = {value:g}, so it is {used:.3g}."
                warn(ModelWarning(f"{self!r}: {message}"))
        for caution in fit._cautions:
            warn(ModelWarning(f"{self!r}: {caution}"))
        return fit

    def _check_size(self, panel: YieldPanel, fixed: Mapping[str, float]) -> None:
        quoted = ~np.isnan(panel.quotes)
        factors = len(self._family.loadings)
        dates, fewest = quoted.any(axis=1).sum(), 3 * len(self._states) + 3
        if dates < fewest:
            raise InputError(
                f"Too few dates: {self!r} needs at least {fewest} with quotes; got {dates}."
            )
        searched = isinstance(self.decay, str) or (self.decay is None and not self._method.decays)
        decays = len(set(self._family.decay_names) - fixed.keys()) if searched else 0
        maturities = quoted.any(axis=0).sum()
        if maturities < factors + decays:
            raise InputError(
                f"Too few maturities: {self!r} needs at least {factors + decays} with quotes, "
                f"one for each factor and estimated decay; got {maturities}."
            )
        for name in self._named_series:
            figures = panel.figures([name])
            figures, least = figures[~np.isnan(figures)], fewest if name in self.series else 2
            if len(figures) < least:
                raise InputError(
                    f"Too few figures: {self!r} needs at least {least} of {name!r}; "
                    f"{len(figures)} from {panel.extent()} are out by its end."
                )
            if name in self.series and not np.ptp(figures):
                raise InputError(f"The series {name!r} never changes, so it predicts nothing.")


def _usable(panel: Any) -> YieldPanel:
    panel = as_panel(panel)
    check_regular(panel.spacing, panel.date_index)
    if np.isnan(panel.quotes).all():
        raise InputError(f"Too few dates: none from {panel.extent()} has a quote.")
    check_scale(panel)
    return panel
