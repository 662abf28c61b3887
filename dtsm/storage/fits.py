"""From the record of a fit, in any format version, back to the fit."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.estimation.estimator import Estimate
from dtsm.estimation.likelihood import Likelihood
from dtsm.estimation.search import Search
from dtsm.models.base import Model
from dtsm.models.benchmarks import Benchmark, BenchmarkFit
from dtsm.models.combination import Combination, CombinedFit
from dtsm.models.named import AFNS, DNS, BjorkChristensen
from dtsm.models.params import vector
from dtsm.models.rules import RULES
from dtsm.prediction.adjustments.second_stage import SecondStage
from dtsm.results.fit import Fit
from dtsm.storage.migration import from_version_1
from dtsm.support.errors import InputError, ModelWarning, warn, within
from dtsm.support.files import PathLike
from dtsm.support.records import read_record

_MODELS: dict[str, type[Model]] = {kind.__name__: kind for kind in (DNS, BjorkChristensen, AFNS)}


def load_fit(path: PathLike) -> Fit | CombinedFit | BenchmarkFit:
    """The fit in a file."""
    record, version = read_record(path)
    with within(str(path)):
        return _fitted(from_version_1(record) if version == 1 else record, None)


def _fitted(record: dict[str, Any], panel: YieldPanel | None) -> Fit | CombinedFit | BenchmarkFit:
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


def _fit(record: dict[str, Any], panel: YieldPanel, sample: YieldPanel) -> Fit:
    model = _model(record)
    estimate = _estimate(record, model, sample)
    structure = estimate.structure
    if objection := structure.dynamics.objection(estimate.values[structure.dynamics_part]):
        warn(ModelWarning(f"The stored {model!r} should be estimated again. {objection}"))
    parts = tuple(replace(part, **record["constants"][part.kind]) for part in model._parts)
    stored, states = record["forecast_params"], structure.dynamics.states
    names = [each.name for part in parts for each in part.parameters(states)]
    second_stage = SecondStage(parts, {name: stored[name] for name in names if name in stored})
    fit = Fit(model, panel, estimate, second_stage, record["new"])
    if record["subclass"] and not np.isclose(
        fit.llf, np.float64(record["llf"]), 1e-8, equal_nan=True
    ):
        message = (
            f"{record['subclass']} has changed since this fit was saved: the log-likelihood was "
            f"{record['llf']}, and is now {fit.llf}. Estimate it again."
        )
        warn(ModelWarning(message))
    return fit


def _model(record: dict[str, Any]) -> Model:
    """A subclass is looked for among those that the program has defined; nothing is imported."""
    base, name = _MODELS[record["model"]], record["subclass"]
    if name is None:
        return base(**record["arguments"])
    defined = [each for each in _subclasses(base) if each.__qualname__ == name]
    if not defined:
        raise InputError(
            f"It is a fit of {name}, a subclass of {base.__name__} with parts of its own. Define "
            "or import that class before loading."
        )
    return defined[-1](**record["arguments"])


def _subclasses(kind: type[Model]) -> Iterator[type[Model]]:
    for each in kind.__subclasses__():
        yield each
        yield from _subclasses(each)


def _estimate(record: dict[str, Any], model: Model, sample: YieldPanel) -> Estimate:
    bounds = {
        name: (-math.inf if lower is None else lower, math.inf if upper is None else upper)
        for name, (lower, upper) in record["bounds"].items()
    }
    structure, search, covariance = model._structure(sample).bounded(bounds), record["search"], None
    if search:
        gain = math.nan if search["gain"] is None else search["gain"]
        search = Search(**search | {"gain": gain, "shortfalls": tuple(search["shortfalls"])})
    if stored := record["covariance"]:
        places = np.array([structure.names.index(name) for name in stored["names"]], dtype=int)
        covariance = np.full((len(structure.names),) * 2, math.nan)
        covariance[np.ix_(places, places)] = np.array(stored["matrix"], dtype=float)
    likelihood, values = Likelihood.of(structure, sample), vector(structure, record["params"])
    estimator, corrected = model._method.estimator, record.get("corrected", False)
    return Estimate(estimator, likelihood, values, search, record["given"], covariance, corrected)
