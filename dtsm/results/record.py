"""A factor model's fit in plain values, each under its name. ``dtsm.storage.fits`` reads them."""

import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from dtsm.estimation.estimator import Estimate
from dtsm.models.specification import HOOKS, Specification
from dtsm.prediction.adjustments.second_stage import SecondStage
from dtsm.support.errors import InputError


def model_record(model: Specification) -> dict[str, Any]:
    """The class of dtsm's that a model is or extends, and its arguments.

    A user's subclass is named too if it changes the model, since only it can open the fit.
    """
    kind = type(model)
    base = next(each for each in kind.__mro__ if each.__module__.startswith("dtsm."))
    altered = any(getattr(kind, hook) is not getattr(base, hook) for hook in HOOKS)
    arguments = {each.name: getattr(model, each.name) for each in fields(kind if altered else base)}
    try:
        json.dumps(arguments)
    except TypeError as error:
        raise InputError(f"A fit of {kind.__name__} cannot be saved: {error}.") from error
    subclass = kind.__qualname__ if altered else None
    return {"model": base.__name__, "subclass": subclass, "arguments": arguments}


def estimate_record(estimate: Estimate) -> dict[str, Any]:
    """The values, their bounds, and the covariance of those that have one."""
    structure, known = estimate.structure, ~np.isnan(estimate.covariance.diagonal())
    return {
        "params": estimate.by_name(),
        "bounds": {each.name: [each.lower, each.upper] for each in structure.parameters},
        "covariance": {
            "names": structure.index[known].tolist(),
            "matrix": estimate.covariance[np.ix_(known, known)],
        },
        "estimated": estimate.sample.dates,
        "given": estimate.given,
        "corrected": estimate.corrected,
        "search": estimate.search and asdict(estimate.search),
    }


def second_stage_record(stage: SecondStage) -> dict[str, Any]:
    """Its estimates, and the constants of each part."""
    constants = {part.kind: asdict(part) for part in stage.parts}
    return {"forecast_params": dict(stage.values), "constants": constants}
