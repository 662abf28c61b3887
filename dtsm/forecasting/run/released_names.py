"""How stored checkpoints know the classes and functions of dtsm's that a user's model may name.

A fingerprint has a library class's module and plain attributes. These stay as they were first
released, so that moving a class inside dtsm does not throw away users' refits.
"""

from typing import Any

_PRESET = {"family": "nelson-siegel"}
_AFNS = _PRESET | {"max_reversion": None, "lower_bound": None, "surveys": None}

RELEASED: dict[str, tuple[str, dict[str, Any]]] = {
    "DNS": ("dtsm.models.named", _PRESET),
    "BjorkChristensen": ("dtsm.models.named", {}),
    "AFNS": ("dtsm.models.named", _AFNS),
    "recommended_model": ("dtsm.models.named", {}),
    "Fit": ("dtsm.models.fit", {"_new": 0}),
    "Forecast": ("dtsm.models.forecast", {"_factors": None}),
    "Simulation": ("dtsm.models.simulation", {}),
    "compare": ("dtsm.models.comparing", {}),
    "YieldPanel": ("dtsm.data.panel", {"_quoted_on": None}),
}
