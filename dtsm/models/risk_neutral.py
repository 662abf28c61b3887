"""AFNS under the pricing measure, and what that says of term premia.

There dβ = −K β dt + Σ dW with K = [[0, 0, 0], [0, λ, −λ], [0, 0, λ]], and the short rate is the
level plus the slope.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dtsm.components.dynamics.base import matrices
from dtsm.components.dynamics.unit_root import discretised
from dtsm.curves.convexity import adjustment
from dtsm.data.maturities import Maturity, to_years
from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats
from dtsm.support.errors import InputError

if TYPE_CHECKING:
    from dtsm.models.fit import Fit

_SHORT_RATE = np.array([1.0, 1.0, 0.0])


def _estimates(fit: "Fit") -> tuple[float, Floats, Floats, Floats]:
    """λ, and the real-world θ, K and Σ."""
    if fit.model._continuous_step(fit.panel) is None:
        raise InputError(
            f"Only AFNS has a risk-neutral measure and term premia; got {fit.model!r}."
        )
    own = fit._values[fit._sample.dynamics_part]
    return fit._values[0], own[:3], *matrices(own, 3)


def _with_integral(reversion: Floats) -> Floats:
    """The drift matrix with a fourth state, ∫ r dt."""
    return np.block([[reversion, np.zeros((3, 1))], [-_SHORT_RATE, 0]])


def process(fit: "Fit") -> Process:
    """The factors and the integral of the short rate, discretised exactly, from today's curve."""
    decay, _, _, volatility = _estimates(fit)
    reversion = _with_integral(decay * np.array([[0, 0, 0], [0, 1, -1], [0, 0, 1]]))
    shocks = np.pad(volatility @ volatility.T, (0, 1))
    transition, cov = discretised(reversion[None], shocks[None], fit.panel._spacing.step)
    system = fit.state_space
    return Process(
        design=np.pad(system.design, ((0, 0), (0, 1))),
        intercept=system.obs_intercept,
        noise=np.zeros(len(system.design)),
        transition=transition[0],
        drift=np.zeros(4),
        impact=np.eye(4),
        mean=np.append(fit._states.filtered[-1], 0),
        cov=np.zeros((4, 4)),
        usual=cov[0],
    )


def decompose(fit: "Fit", maturity: Maturity) -> pd.DataFrame:
    """See ``Fit.decompose``."""
    decay, mean, reversion, volatility = _estimates(fit)
    if fit.model.trend in ("shifting-endpoint", "shrunk-changes"):
        raise InputError(f"trend={fit.model.trend!r} has no drift in continuous time to average.")
    if not (years := to_years(maturity)):
        raise InputError("A term premium needs a maturity above zero.")
    factors = fit._states.smoothed
    integral = discretised(_with_integral(reversion)[None], np.zeros((1, 4, 4)), years)[0][0, 3, :3]
    expected = mean @ _SHORT_RATE + (factors - mean) @ integral / years
    priced = factors @ fit.model._family.zero_loadings(np.array([decay]), np.array(years))
    convexity = -adjustment(decay, volatility, np.array(years))[0]
    parts = {
        "expected_short_rate": expected,
        "term_premium": priced - expected,
        "convexity": convexity,
    }
    return pd.DataFrame({"yield": priced + convexity, **parts}, fit.panel.dates)
