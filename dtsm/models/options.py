"""The strings that a model takes, and the estimators and adjustments that they stand for."""

from typing import Literal, TypeAlias, get_args

from dtsm.estimation.estimator import Estimator
from dtsm.estimation.maximum_likelihood import MaximumLikelihood
from dtsm.estimation.two_step import DirectTwoStep, TwoStep
from dtsm.prediction.adjustments.base import Adjustment
from dtsm.prediction.adjustments.pooling import PooledChanges
from dtsm.prediction.adjustments.pricing_errors import PersistentErrors
from dtsm.prediction.adjustments.tails import StudentTails
from dtsm.prediction.adjustments.trends import ShiftingEndpoint, ShrunkChanges
from dtsm.prediction.adjustments.volatility import Ewma, LevelEwma, LevelScaled
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError

DynamicsName: TypeAlias = Literal["independent", "correlated"]
Method: TypeAlias = Literal["kalman", "two-step", "two-step-direct"]
Trend: TypeAlias = Literal[
    "stationary", "random-walk-level", "integrated", "shifting-endpoint", "shrunk-changes"
]
Errors: TypeAlias = Literal["white", "persistent"]
Volatility: TypeAlias = Literal["constant", "ewma", "level-ewma"]
Tails: TypeAlias = Literal["normal", "student"]

ESTIMATORS: dict[Method, Estimator] = {
    "kalman": MaximumLikelihood(),
    "two-step": TwoStep(),
    "two-step-direct": DirectTwoStep(),
}
ERRORS: dict[Errors, tuple[Adjustment, ...]] = {"white": (), "persistent": (PersistentErrors(),)}
VOLATILITIES: dict[Volatility, tuple[Adjustment, ...]] = {
    "constant": (),
    "ewma": (Ewma(),),
    "level-ewma": (LevelScaled(), LevelEwma()),
}
TAILS: dict[Tails, tuple[Adjustment, ...]] = {"normal": (), "student": (StudentTails(),)}


def walks_of(trend: Trend, factors: int) -> int:
    """How many of a curve's factors a trend makes random walks."""
    one_of("trend", trend, get_args(Trend))
    return {"stationary": 0, "random-walk-level": 1}.get(trend, factors)


def drift_of(trend: Trend, correlated: bool, pooled: bool) -> tuple[Adjustment, ...]:
    """The drift that a trend adds to those random walks, if any."""
    if trend == "shrunk-changes":
        return (PooledChanges() if pooled else ShrunkChanges(),)
    if pooled:
        raise InputError(
            f"Markets share the slopes of trend='shrunk-changes', and not {trend!r}. To pool them, "
            "use that trend or the recommended model."
        )
    return (ShiftingEndpoint(correlated=correlated),) if trend == "shifting-endpoint" else ()
