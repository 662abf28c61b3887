"""A filter's pass taken apart by date: its predictions, and each date's log-likelihood.

The filtered state is N(m, C), the predicted one N(a, P), and the series are c + J β plus noise of
covariance H, exactly or as linearised on that date. With r = y − c − J m,

    −2ℓ_t = log det 2πH + log det (I + P J′H⁻¹J) + r′H⁻¹r + (m − a)′P⁻¹(m − a).
"""

import math

import numpy as np

from dtsm.kalman.filters import KalmanFilter
from dtsm.kalman.kernels.blocks import Observations, unpack
from dtsm.kalman.matrices import SystemMatrices
from dtsm.support.arrays import Floats, zeroed


def predictions(system: SystemMatrices, means: Floats, covs: Floats) -> tuple[Floats, Floats]:
    """Give a and P on each date, from m and C on the dates before."""
    transition = system.transition
    later_means = system.state_intercept + means[:-1] @ transition.T
    later_covs = transition @ covs[:-1] @ transition.T + system.state_cov
    return (
        np.concatenate((system.initial_mean[None], later_means)),
        np.concatenate((system.initial_cov[None], later_covs)),
    )


def loglike_by_date(kalman: KalmanFilter, data: Observations) -> Floats:
    """Give each date's log density given the dates before. The filter's blocks must be filled."""
    system = unpack(*kalman.blocks)
    means, covs = kalman.filtered(slice(None))
    intercepts, jacobians = kalman.linearisation()
    predicted, predicted_covs = predictions(system, means, covs)
    variances = system.obs_cov.diagonal()
    seen = ~np.isnan(data.values.T)
    left = zeroed(data.values.T - intercepts - (jacobians @ means[..., None])[..., 0])
    information = (jacobians.mT * (seen / variances)[:, None]) @ jacobians
    news = (means - predicted)[..., None]
    deviances: Floats = (
        seen @ np.log(math.tau * variances)
        + np.linalg.slogdet(np.eye(means.shape[1]) + predicted_covs @ information)[1]
        + left**2 @ (1 / variances)
        + (news * np.linalg.solve(predicted_covs, news)).sum(axis=(1, 2))
    )
    return -0.5 * deviances
