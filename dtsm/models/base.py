"""A factor model made of parts, and what it does: estimate, filter, and evaluate its likelihood."""

import math
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Self, get_args

import pandas as pd

from dtsm.components.dynamics.autoregression import Autoregression
from dtsm.components.dynamics.base import Dynamics
from dtsm.components.measurements.base import Measurement
from dtsm.components.parts import Parts
from dtsm.curves.families import check_per_year
from dtsm.data.panel import YieldPanel, as_panel
from dtsm.estimation.estimator import Estimate
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.workspace import Workspace
from dtsm.models import options
from dtsm.models.options import DynamicsName, Errors, Method, Tails, Trend, Volatility
from dtsm.models.params import Params, checked_fixed, starting_values, vector
from dtsm.models.peers import Peers, as_markets, checked_peers
from dtsm.models.sample import check_size, usable
from dtsm.models.specification import Specification
from dtsm.models.workspaces import RECENT, Kept
from dtsm.prediction.adjustments.base import Adjustment
from dtsm.prediction.adjustments.history import Market
from dtsm.prediction.adjustments.long_run import LongRunMean
from dtsm.prediction.adjustments.parameter_risk import ParameterRisk
from dtsm.prediction.adjustments.soft_floor import SoftFloor
from dtsm.prediction.forecaster import Forecaster
from dtsm.results.fit import Fit
from dtsm.support.arrays import Floats
from dtsm.support.checks import flag, one_of, one_or_many
from dtsm.support.classes import arguments_text, is_built_in, is_built_in_class, set_field
from dtsm.support.errors import (
    ConvergenceWarning,
    DtsmError,
    ModelWarning,
    quietly,
    warn,
)

LAST_CORRECTION = 3
"""It rises with any model's `revision`, and when `recommended_model` changes. A user's model may
call on any of those."""

_SHOWN_FIRST = ("dynamics", "measurements", "method", "decay", "noise", "noise_floor")
"""The order of a ``repr``, by which stored checkpoints know a model."""


_RESOLVED: dict[int, Specification] = {}
"""By the id of each living model, so that its attributes, copies and pickles have none of it."""


@dataclass(frozen=True, repr=False)
class Model:
    """A dynamic factor model of the yield curve, built from the parts in ``dtsm.components``.

    It is frozen, and holds no data. `DNS`, `BjorkChristensen` and `AFNS` are presets of it.

    Parameters
    ----------
    dynamics
        How the states move: a `Dynamics`; or "independent" or "correlated", for an
        `Autoregression`.
    measurements
        What is observed: the panel's `Yields`, and then any other `Measurement`. They name the
        factors.
    method
        "kalman" is maximum likelihood. "two-step" and "two-step-direct" are as in `DNS`, and take
        its parts alone.
    trend
        "stationary"; "random-walk-level"; "integrated" (all factors); or integrated factors with
        a drift: "shifting-endpoint" or "shrunk-changes".
    errors
        "persistent" carries today's pricing errors into the forecast; "white" does not.
    volatility, tails
        "constant", "ewma" or "level-ewma"; "normal" or "student".
    parameter_risk
        Whether intervals allow for the error in the estimated drift.
    soft_floor
        Whether forecasts bend at a lower bound: zero, or just under the lowest quote so far.
    long_run_mean
        Whether integrated factors return to a mean over decades. The first year stays as it is.
    pooled
        Whether "shrunk-changes" also learns from other markets, the `peers` of `fit`.
    fixed
        Values that the model holds, by the names of ``fit.params`` or ``fit.forecast_params``.

    Examples
    --------
    >>> from dtsm.components import NelsonSiegelYields, OrnsteinUhlenbeck
    >>> model = dtsm.Model(OrnsteinUhlenbeck(), [NelsonSiegelYields()], fixed={"mean.slope": -2})
    >>> float(model.fit(dtsm.sample_yields().between("1981-03")).params["mean.slope"])
    -2.0
    """

    dynamics: Dynamics | DynamicsName
    measurements: Sequence[Measurement]
    method: Method = "kalman"
    _: KW_ONLY
    trend: Trend = "stationary"
    errors: Errors = "white"
    volatility: Volatility = "constant"
    tails: Tails = "normal"
    parameter_risk: bool = False
    soft_floor: bool = False
    long_run_mean: bool = False
    pooled: bool = False
    fixed: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        one_of(f"{type(self).__name__}'s method", self.method, options.ESTIMATORS)
        one_of("errors", self.errors, options.ERRORS)
        one_of("volatility", self.volatility, options.VOLATILITIES)
        one_of("tails", self.tails, options.TAILS)
        for name in ("parameter_risk", "soft_floor", "long_run_mean", "pooled"):
            flag(name, getattr(self, name))
        # The parts are copied, so that a later change to a user's own cannot reach the model.
        set_field(self, "dynamics", copy(self.dynamics))
        set_field(self, "measurements", tuple(map(copy, one_or_many(self.measurements))))
        set_field(self, "fixed", checked_fixed(self.fixed) or None)
        check_per_year([self.fixed["decay"]] if self.fixed and "decay" in self.fixed else [])
        self._checked_parts()

    def __repr__(self) -> str:
        defaults = _in_order({each.name: each.default for each in fields(self) if each.repr})
        given = {name: getattr(self, name) for name in defaults}
        return f"{type(self).__name__}({arguments_text(given, defaults)})"

    def fit(
        self,
        panel: YieldPanel | pd.DataFrame,
        *,
        start: Params | None = None,
        fixed: Mapping[str, float] | pd.Series | None = None,
        peers: Peers | None = None,
    ) -> Fit[Self]:
        """Estimate the model. No starting values are needed, and the result is deterministic.

        Parameters
        ----------
        panel
            The yields.
        start
            Values to search from, in place of the default starts, so that the result is the
            nearest maximum. A Series or dict may name only some; an array has them all.
        fixed
            Values to hold in this fit alone, besides any that the model holds.
        peers
            For a pooled model, other markets' panels at the same frequency, in a list or by name.
            Their dates after the panel's last are not used.

        Returns
        -------
        Fit
            The estimates, with their tests, factors and forecasts.
        """
        panel = usable(panel)
        specification = self.resolved_specification
        estimator = specification.estimator
        structure = specification.structure(panel)
        markets = checked_peers(peers, panel, self.pooled)
        held, held_later = specification.by_stage(structure, checked_fixed(fixed), "fixed")
        check_per_year([held["decay"]] if "decay" in held else [])
        restricted = structure.holding(held)
        check_size(self, restricted, estimator.searches)
        first = None if start is None else starting_values(structure, start, held)
        if settled := structure.yields.settled(estimator.searches):
            chosen = dict(zip(settled, structure.yields.settled_values(), strict=True))
            restricted = restricted.holding(chosen | restricted.held_values)
        estimate = estimator.estimate(Likelihood.of(restricted, panel), first)
        return self._finished(panel, estimate, held_later, as_markets(markets, panel))

    def fit_from_warm_start(self, before: Fit, panel: YieldPanel, **peers: Peers) -> Fit[Self]:
        """The maximum nearest to an earlier fit's; or `fit`, if no sound one lies there.

        :meta private:
        """
        earlier = before.forecaster.estimate
        names = self.resolved_specification.structure(panel).names
        if earlier.search and earlier.structure.names == names:
            with suppress(DtsmError), quietly():
                fit = self.fit(panel, start=earlier.values, **peers)
                estimate = fit.forecaster.estimate
                if fit.converged and not estimate.structure.dynamics.spurious(estimate.of_dynamics):
                    return fit
        return self.fit(panel, **peers)

    def filter(self, panel: YieldPanel | pd.DataFrame, params: Params) -> Fit[Self]:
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
        panel = usable(panel)
        specification = self.resolved_specification
        estimator = specification.estimator
        structure = specification.structure(panel)
        given, given_later = specification.by_stage(structure, params, "params")
        values = vector(structure, given)
        settled = structure.yields.settled(estimator.searches)
        structure = structure.holding({name: given[name] for name in settled if name in given})
        sample = Likelihood.of(structure, panel)
        estimator.check(sample, values)
        estimate = Estimate(estimator, sample, values, given=True)
        return self._finished(panel, estimate, given_later)

    def loglike(self, panel: YieldPanel | pd.DataFrame, params: Params) -> float:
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
        workspace = self._workspace(panel, params)
        loglike = workspace.loglike()
        if not math.isfinite(loglike):
            raise workspace.structure.invalid(workspace.values)
        return loglike

    def score(self, panel: YieldPanel | pd.DataFrame, params: Params) -> Floats:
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
        workspace = self._workspace(panel, params)
        if not math.isfinite(workspace.score()):
            raise workspace.structure.invalid(workspace.values)
        score: Floats = workspace.gradient.copy()
        score[workspace.structure.held] = 0.0
        return score

    # What its arguments stand for

    @property
    def resolved_specification(self) -> Specification:
        """What its arguments stand for, worked out on first use.

        :meta private:
        """
        if (resolved := _RESOLVED.get(id(self))) is None:
            resolved = _RESOLVED[id(self)] = self._resolve()
            weakref.finalize(self, _RESOLVED.pop, id(self), None)
        return resolved

    def _resolve(self) -> Specification:
        parts, adjustments = self._checked_parts()
        kind = next(each for each in type(self).__mro__ if is_built_in_class(each))
        built_in = all(map(is_built_in, (self, parts.dynamics, *parts.measurements)))
        return Specification(
            parts=parts,
            estimator=options.ESTIMATORS[self.method],
            adjustments=adjustments,
            fixed=self.fixed or {},
            kind=kind,
            arguments={each.name: getattr(self, each.name) for each in fields(kind)},
            identity=repr(self) if built_in else None,
            revision=self._last_correction(parts, bool(adjustments)),
        )

    def _checked_parts(self) -> tuple[Parts, tuple[Adjustment, ...]]:
        """Its parts and its forecasts' adjustments, if each can work with all the others."""
        parts = self._given_parts()
        if walks := options.walks_of(self.trend, len(parts.yields.betas)):
            parts = parts.with_walks(walks, f"trend={self.trend!r}")
        joined = parts.checked()
        adjustments = (
            *options.drift_of(self.trend, joined.dynamics.correlated, self.pooled),
            *options.ERRORS[self.errors],
            *options.VOLATILITIES[self.volatility],
            *options.TAILS[self.tails],
            *([ParameterRisk(integrated=joined.integrated)] if self.parameter_risk else []),
            *([SoftFloor()] if self.soft_floor else []),
            *([LongRunMean()] if self.long_run_mean else []),
        )
        options.ESTIMATORS[self.method].check_parts(joined, bool(adjustments))
        for each in adjustments:
            each.check(joined)
        return parts, adjustments

    def _given_parts(self) -> Parts:
        return Parts.of(self._dynamics_part(), self.measurements)

    def _dynamics_part(self) -> Dynamics:
        if isinstance(self.dynamics, Dynamics):
            return self.dynamics
        one_of("dynamics, unless an instance of Dynamics,", self.dynamics, get_args(DynamicsName))
        return self._named_dynamics(correlated=self.dynamics == "correlated")

    def _named_dynamics(self, correlated: bool) -> Dynamics:
        """What "independent" and "correlated" stand for."""
        return Autoregression(correlated)

    def _last_correction(self, parts: Parts, adjusted: bool) -> int:
        """The `Specification.revision`."""
        return 0

    # What the above rests on

    def _workspace(self, panel: YieldPanel | pd.DataFrame, params: Params) -> Workspace:
        """This thread's workspace for a panel, with `params` in it."""
        specification = self.resolved_specification
        identity = specification.identity or id(self)
        if (kept := RECENT.kept.get((identity, id(panel)))) is None:
            checked = as_panel(panel)
            likelihood = Likelihood.of(specification.structure(checked), checked)
            kept = Kept(likelihood.workspace(), self, checked)
            if checked is panel:  # a DataFrame may change
                RECENT.add((identity, id(panel)), kept)
        workspace = kept.workspace
        workspace.values[...] = vector(workspace.structure, params)
        workspace.structure.hold(workspace.values)
        return workspace

    def _finished(
        self,
        panel: YieldPanel,
        estimate: Estimate,
        held: dict[str, float],
        peers: tuple[Market, ...] = (),
    ) -> Fit[Self]:
        """The fit with its second stage, and with whatever its user must be told."""
        adjustments = self.resolved_specification.adjustments
        forecaster = Forecaster.estimated(estimate, panel.spacing.step, adjustments, held, peers)
        fit = Fit(self, panel, forecaster)
        if estimate.search and not estimate.search.converged:
            warn(ConvergenceWarning(f"{self!r} did not converge. {estimate.search.verdict}"))
        in_use = forecaster.adjustment_values if held else {}
        for name, value in held.items():
            if (used := in_use[name]) != value:
                message = f"The latest quotes rule out {name} = {value:g}, so it is {used:.3g}."
                warn(ModelWarning(f"{self!r}: {message}"))
        for caution in fit.cautions:
            warn(ModelWarning(f"{self!r}: {caution}"))
        return fit


def _in_order(by_name: dict[str, Any]) -> dict[str, Any]:
    return {name: by_name[name] for name in _SHOWN_FIRST if name in by_name} | by_name


def as_released(attributes: dict[str, Any]) -> dict[str, Any]:
    """A model's attributes as checkpoints know them: in order, and without empty additions."""
    ordered = _in_order(attributes)
    empty = [name for name in ("measurements", "fixed") if not ordered.get(name)]
    return {name: value for name, value in ordered.items() if name not in empty}
