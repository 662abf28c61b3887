"""Figures. Each function returns a matplotlib Figure and leaves pyplot and its settings alone."""

from dtsm.report.figures.backtests import cumulative_errors, parameter_paths, pit, rmse_ratios
from dtsm.report.figures.curves import fan, surface
from dtsm.report.figures.fits import adjustment, factors, fitted, loadings, shadow_rate
from dtsm.report.figures.responses import impulse_responses

__all__ = [
    "adjustment",
    "cumulative_errors",
    "factors",
    "fan",
    "fitted",
    "impulse_responses",
    "loadings",
    "parameter_paths",
    "pit",
    "rmse_ratios",
    "shadow_rate",
    "surface",
]


def __dir__() -> list[str]:
    return __all__
