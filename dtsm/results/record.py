"""A factor model's estimates in plain values, each under its name. ``dtsm.storage`` reads them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from dtsm.prediction.forecaster import Forecaster


def estimates_record(forecaster: Forecaster) -> dict[str, Any]:
    """Both stages' values, bounds and constants, and the covariance of those that have one."""
    estimate, second_stage = forecaster.estimate, forecaster.second_stage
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
        "forecast_params": dict(second_stage.values),
        "constants": {each.kind: asdict(each) for each in second_stage.adjustments},
        "llf": forecaster.loglike,
    }
