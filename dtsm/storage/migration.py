"""Records of format version 1, rewritten as today's.

The numbers here are those that version 1 left unwritten. They must never follow the code's.
"""

from typing import Any

from dtsm.curves.families import BJORK_CHRISTENSEN, NELSON_SIEGEL, family_named
from dtsm.support.errors import ModelWarning, warn

_CONSTANTS = {
    "trend": {"endpoint_years": 2.0},
    "errors": {},
    "volatility": {"long_run_years": 4.0},
    "tails": {},
    "parameter_risk": {"endpoint_years": 2.0, "memory_years": 12.0},
}
_ARGUMENTS = (
    *("dynamics", "method", "decay", "noise", "noise_floor", "family"),
    *("trend", "errors", "volatility", "tails", "parameter_risk"),
)
_EWMA_BENCHMARK = {"keep": 0.94}


def from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """It has no covariance, which is computed when first needed."""
    kind, arguments = record["model"], record["arguments"]
    if "members" in record:
        members = {name: from_version_1(each) for name, each in record["members"].items()}
        weights = dict(zip(members, zip(*record["weights"], strict=True), strict=True))
        return record | {"names": list(members), "members": members, "weights": weights}
    if "params" not in record:
        return record | {"constants": _EWMA_BENCHMARK if arguments["kind"] == "ewma" else {}}
    params = record["params"]
    # The file names the class that saved it, which may be a user's subclass.
    if "family" in arguments:
        base, family = "DNS", family_named(arguments["family"])
    elif "mean.slope2" in params:
        base, family = "BjorkChristensen", BJORK_CHRISTENSEN
    else:
        base, family = "AFNS", NELSON_SIEGEL
    if kind != base:
        warn(ModelWarning(f"The stored fit is of a subclass, {kind}. It opens as a plain {base}."))
    held = arguments["decay"] is not None or arguments["method"] != "kalman"
    return record | {
        "model": base,
        "subclass": None,
        "arguments": {name: arguments[name] for name in _ARGUMENTS if name in arguments},
        "bounds": {name: [params[name]] * 2 for name in family.decay_names if held},
        "covariance": None,
        "given": False,
        "forecast_params": _forecast_params(record["stage"], arguments, family.factor_names),
        "constants": _CONSTANTS,
    }


def _forecast_params(stage: Any, arguments: dict[str, Any], factors: list[str]) -> dict[str, float]:
    if not stage:
        return {}
    named = {
        f"{matrix}.{row}.{column}": value
        for matrix in ("on_change", "on_gap")
        for row, values in zip(factors, stage[matrix], strict=True)
        for column, value in zip(factors, values, strict=True)
        if value
    }
    for argument, choice, name, key in (
        ("trend", "shrunk-changes", "shrinkage", "shrinkage"),
        ("errors", "persistent", "errors.carry", "carry"),
        ("volatility", "ewma", "ewma.keep", "keep"),
        ("volatility", "ewma", "ewma.weight", "weight"),
        ("tails", "student", "tails.degrees", "degrees"),
    ):
        if arguments[argument] == choice:
            named[name] = stage[key]
    return named
