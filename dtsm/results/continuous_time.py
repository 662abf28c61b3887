"""A VAR as the Ornstein-Uhlenbeck process dβ = K (θ − β) dt + Σ dW that has the same law.

Over a step of Δ years, A = exp(−KΔ) and Q = ∫ exp(−Ks) Σ Σ′ exp(−K′s) ds. The integral is linear in
Σ Σ′, so both can be solved for.
"""

import numpy as np

from dtsm.components.dynamics.autoregression import Autoregression
from dtsm.components.dynamics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from dtsm.components.structure import Structure
from dtsm.support.arrays import Floats, zeroed
from dtsm.support.errors import EstimationError, InputError


def in_continuous_time(
    structure: Structure, values: Floats, cov: Floats, step: float
) -> tuple[list[str], Floats, Floats]:
    """The names, values and standard errors of the same model with AFNS's dynamics.

    The errors come by the delta method, with any parameter that has none held.
    """
    dynamics, own, errors = structure.dynamics, structure.dynamics_part, np.sqrt(cov.diagonal())
    if isinstance(dynamics, OrnsteinUhlenbeck):
        return structure.names, values, errors
    if type(dynamics) is not Autoregression:
        raise InputError(f"{type(dynamics).__name__} has no form in continuous time.")
    target = OrnsteinUhlenbeck(dynamics.states, dynamics.correlated, dynamics.walks, step)

    def converted(discrete: Floats) -> Floats:
        mean, transition, shock = dynamics.split(discrete)
        return target.joined(mean, *_generator(transition, shock @ shock.T, step))

    names, result, discrete = list(structure.names), values.copy(), values[own]
    names[own], result[own] = [each.name for each in target.parameters], converted(discrete)
    lengths = 1e-4 * zeroed(errors[own])
    slopes = np.column_stack(
        [
            (converted(discrete + move) - converted(discrete - move)) / (2 * length or 1)
            for length, move in zip(lengths, np.diag(lengths), strict=True)
        ]
    )
    spread = np.sqrt((slopes @ zeroed(cov[own, own]) @ slopes.T).diagonal().clip(0))
    unknown = np.isnan(errors[own]) & (structure.lower < structure.upper)[own]
    errors[own] = np.where(unknown | (spread < 1e-7), np.nan, spread)
    return names, result, errors


def _generator(transition: Floats, shock_cov: Floats, step: float) -> tuple[Floats, Floats]:
    """K, and the lower-triangular Σ."""
    from scipy.linalg import expm, logm

    roots, k = np.linalg.eigvals(transition), len(transition)
    if (negative := roots.real[(roots.imag == 0) & (roots.real <= 0)]).size:
        raise EstimationError(
            f"The transition has the eigenvalue {negative[0]:.3g}, and no process in continuous "
            "time has one that is zero or negative."
        )
    reversion = -logm(transition).real / step + 0.0
    pairs = np.kron(reversion, np.eye(k)) + np.kron(np.eye(k), reversion)
    augmented = np.block([[-pairs, np.eye(k * k)], [np.zeros((k * k, 2 * k * k))]])
    integral = expm(step * augmented)[: k * k, k * k :]  # Van Loan's way, which allows K = 0
    instantaneous = np.linalg.solve(integral, shock_cov.ravel()).reshape(k, k)
    if np.linalg.eigvalsh(instantaneous)[0] <= 0:
        raise EstimationError(
            "The factors' shocks are too closely correlated to come from any process in "
            "continuous time. Try dynamics='independent', or fewer factors."
        )
    return reversion, np.linalg.cholesky(instantaneous)
