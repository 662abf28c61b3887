"""From the record of a fit, in any format version, back to the fit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.estimation.estimator import Estimate
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.search import Search
from dtsm.models.afns import AFNS
from dtsm.models.base import Model
from dtsm.models.benchmarks import Benchmark, BenchmarkFit
from dtsm.models.bjork_christensen import BjorkChristensen
from dtsm.models.combination import Combination, CombinedFit
from dtsm.models.dns import DNS
from dtsm.models.encoding import decoded, defined_class
from dtsm.models.params import vector
from dtsm.models.rules import RULES
from dtsm.prediction.adjustments.second_stage import SecondStage
from dtsm.prediction.forecaster import Forecaster
from dtsm.results.fit import Fit
from dtsm.storage.migration import from_version_1
from dtsm.support.errors import InputError, ModelWarning, warn, within
from dtsm.support.files import PathLike
from dtsm.support.records import read_record

_MODELS: dict[str, type[Model]] = {
    kind.__name__: kind for kind in (Model, DNS, BjorkChristensen, AFNS)
}

_SAME_LIKELIHOOD = 1e-6
"""The share of a log-likelihood within which another processor's must lie."""


def read_fit(path: PathLike) -> Fit[Model] | CombinedFit | BenchmarkFit:
    """The fit in a file."""
    record, version = read_record(path)
    with within(str(path)):
        return _fitted(from_version_1(record) if version == 1 else record, None)


def _fitted(
    record: dict[str, Any], panel: YieldPanel | None
) -> Fit[Model] | CombinedFit | BenchmarkFit:
    """A combination's member has the combination's `panel`, unless its record holds another."""
    if panel is None or "panel" in record:
        panel = YieldPanel.decoded(record["panel"], record["yields"])
    if record["model"] == "Combination":
        names = record["names"]
        members = {name: _fitted(record["members"][name], panel) for name in names}
        models = {name: fit.model for name, fit in members.items()}
        weights = np.column_stack([record["weights"][name] for name in names])
        combination = Combination(models, **record["arguments"])
        return CombinedFit(combination, panel, dict(members), weights)
    sample = panel.known_on(record["estimated"] - 1)
    if record["model"] == "Benchmark":
        model = Benchmark(**record["arguments"])
        return BenchmarkFit(model, panel, RULES[model.kind](sample, **record["constants"]))
    return _fit(record, panel, sample)


def _fit(record: dict[str, Any], panel: YieldPanel, sample: YieldPanel) -> Fit[Model]:
    model = _model(record)
    estimate = _estimate(record, model, sample)
    if objection := estimate.structure.dynamics.objection(estimate.of_dynamics):
        warn(ModelWarning(f"The stored {model!r} should be estimated again. {objection}"))
    second_stage = _second_stage(record, model, list(estimate.structure.dynamics.states))
    forecaster = Forecaster(estimate, second_stage, estimate.sample, panel.spacing.step).on(panel)
    fit = Fit(model, panel, forecaster, record["new"])
    if "llf" in record:
        _check_likelihood(fit, math.nan if record["llf"] is None else record["llf"])
    return fit


def _check_likelihood(fit: Fit[Model], stored: float) -> None:
    """Warn if the model that was opened is not the one that was saved."""
    if not np.isclose(fit.llf, stored, _SAME_LIKELIHOOD, _SAME_LIKELIHOOD, equal_nan=True):
        message = (
            f"{fit.model!r} has changed since this fit was saved, or was then a subclass that "
            f"changed it: the log-likelihood was {stored}, and is now {fit.llf}. Estimate it again."
        )
        warn(ModelWarning(message))


def _model(record: dict[str, Any]) -> Model:
    """Format versions up to 4 name a subclass, if that had parts of its own."""
    base, name = _MODELS[record["model"]], record["subclass"]
    if (kind := base if name is None else defined_class(base, name)) is None:
        raise InputError(
            f"It is a fit of {name}, a subclass of {base.__name__} with parts of its own. Define "
            "or import that class before loading."
        )
    model: Model = kind(**decoded(record["arguments"]))
    return model


def _second_stage(record: dict[str, Any], model: Model, states: list[str]) -> SecondStage:
    constants, stored = record["constants"], record["forecast_params"]
    adjustments = tuple(
        replace(each, **constants[each.kind]) for each in model.resolved_specification.adjustments
    )
    names = [each.name for adjustment in adjustments for each in adjustment.parameters(states)]
    return SecondStage(adjustments, {name: stored[name] for name in names if name in stored})


def _estimate(record: dict[str, Any], model: Model, sample: YieldPanel) -> Estimate:
    bounds = {
        name: (-math.inf if lower is None else lower, math.inf if upper is None else upper)
        for name, (lower, upper) in record["bounds"].items()
    }
    specification = model.resolved_specification
    structure = specification.structure(sample).bounded(bounds)
    with within(f"Its {model!r} has other parameters than those stored"):
        values = vector(structure, record["params"])
    search, covariance = record["search"], None
    if search:
        gain = math.nan if search["gain"] is None else search["gain"]
        search = Search(**search | {"gain": gain, "shortfalls": tuple(search["shortfalls"])})
    if stored := record["covariance"]:
        places = np.array([structure.names.index(name) for name in stored["names"]], dtype=int)
        covariance = np.full((len(structure.names),) * 2, math.nan)
        covariance[np.ix_(places, places)] = np.array(stored["matrix"], dtype=float)
    likelihood = Likelihood.of(structure, sample)
    corrected = record.get("corrected", False)
    return Estimate(
        specification.estimator, likelihood, values, search, record["given"], covariance, corrected
    )
