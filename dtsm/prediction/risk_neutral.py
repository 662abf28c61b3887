"""AFNS under the pricing measure, and the expectations that term premia are measured from.

There dβ = −K β dt + Σ dW with K = [[0, 0, 0], [0, λ, −λ], [0, 0, λ]], and the short rate is the
level plus the slope.
"""

from dataclasses import replace

import numpy as np

from dtsm.prediction.process import Process
from dtsm.support.arrays import Floats

_SHORT_RATE = np.array([1.0, 1.0, 0.0])


def _with_integral(reversion: Floats) -> Floats:
    """The drift matrix with a fourth state, ∫ r dt."""
    return np.block([[reversion, np.zeros((3, 1))], [-_SHORT_RATE, 0]])


def risk_neutral(real_world: Process, decay: float, volatility: Floats, step: float) -> Process:
    """The factors and the integral of the short rate, discretised exactly, from today's curve.

    Stacked by rows, Q solves Q′ = Σ Σ′ − K Q − Q K′ from zero, so one exponential gives it.
    """
    from scipy.linalg import expm

    reversion = _with_integral(decay * np.array([[0, 0, 0], [0, 1, -1], [0, 0, 1]]))
    generator, identity = np.zeros((17, 17)), np.eye(4)
    generator[:16, :16] = -np.kron(reversion, identity) - np.kron(identity, reversion)
    generator[:16, 16] = np.pad(volatility @ volatility.T, (0, 1)).ravel()
    return replace(
        real_world,
        design=np.pad(real_world.design, ((0, 0), (0, 1))),
        noise=np.zeros(len(real_world.design)),
        transition=expm(-reversion * step),
        drift=np.zeros(4),
        impact=identity,
        mean=np.append(real_world.mean, 0),
        cov=np.zeros((4, 4)),
        shock_cov=expm(generator * step)[:16, 16].reshape(4, 4),
        factors=4,
    )


def expected_short_rate(factors: Floats, mean: Floats, reversion: Floats, years: float) -> Floats:
    """The real-world mean of the short rate over the next `years`, from each row of `factors`."""
    from scipy.linalg import expm

    integral = expm(-_with_integral(reversion) * years)[3, :3]
    return mean @ _SHORT_RATE + (factors - mean) @ integral / years
