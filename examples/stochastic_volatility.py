"""Dynamic Nelson-Siegel with stochastic volatility, by a Gibbs sampler on `sample_states`.

    python examples/stochastic_volatility.py

Yields are Nelson-Siegel loadings times three factors, plus noise. Each factor is an autoregression
whose shock has the variance exp(h), and each h is a random walk. Given h, the factors are the
states of a linear model. Given the shocks η, so is h: log η² = h + log χ², and Kim, Shephard and
Chib's mixture of normals stands in for the last term. The script simulates such yields, and
compares the posterior of the volatilities with the truth.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dtsm.kalman import StateSpace

Array: TypeAlias = NDArray[np.float64]

FACTORS = ["level", "slope", "curvature"]
YEARS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10])
DECAY = 0.7308

# The seven normal components that approximate the logarithm of a χ² with one degree of freedom.
WEIGHTS = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) - 1.2704
VARIANCES = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])


class Sample(NamedTuple):
    """Yields, dates by maturities, and the volatility of the shocks into dates 1, 2 and so on."""

    yields: Array
    volatility: Array


def loadings() -> Array:
    """Give the Nelson-Siegel loadings, maturities by factors."""
    slope = -np.expm1(-DECAY * YEARS) / (DECAY * YEARS)
    return np.column_stack((np.ones(len(YEARS)), slope, slope - np.exp(-DECAY * YEARS)))


def simulate(dates: int, seed: int) -> Sample:
    """Simulate monthly yields in percent, with noise of 5 basis points and 2% of them missing."""
    rng = np.random.default_rng(seed)
    log_variances = np.cumsum(rng.normal(0, 0.15, (dates - 1, 3)), axis=0)
    volatility = np.array([0.3, 0.4, 0.7]) * np.exp((log_variances - log_variances.mean(0)) / 2)
    mean = np.array([5.0, -1.5, 0.0])
    persistence = np.array([0.98, 0.95, 0.85])
    factors = [mean]
    for shock in rng.normal(0, volatility):
        factors.append(mean + persistence * (factors[-1] - mean) + shock)
    yields = rng.normal(np.array(factors) @ loadings().T, 0.05)
    yields[rng.random(yields.shape) < 0.02] = np.nan
    return Sample(yields, volatility)


def diagonal(variances: Array) -> Array:
    """Turn dates by variances into a diagonal covariance for each date."""
    return variances[:, :, None] * np.eye(variances.shape[1])


def draw_variance(errors: Array, guess: float, rng: np.random.Generator) -> Array:
    """Draw each column's variance, under an inverse gamma prior worth four errors of `guess`."""
    counts = np.count_nonzero(~np.isnan(errors), axis=0)
    squares: Array = np.nansum(errors**2, axis=0)
    variances: Array = (4 * guess**2 + squares) / rng.chisquare(4 + counts)
    return variances


def draw_dynamics(factors: Array, log_variances: Array, rng: np.random.Generator) -> Array:
    """Draw the intercepts and the persistences by weighted regression, under a flat prior."""
    coefficients = np.empty((2, 3))
    for i in range(3):
        regressors = np.column_stack((np.ones(len(factors) - 1), factors[:-1, i]))
        weighted = regressors.T * np.exp(-log_variances[:, i])
        cov = np.linalg.inv(weighted @ regressors)
        mean = cov @ weighted @ factors[1:, i]
        coefficients[:, i] = mean + np.linalg.cholesky(cov) @ rng.standard_normal(2)
    return coefficients


def draw_log_variances(
    shocks: Array, log_variances: Array, step_variances: Array, rng: np.random.Generator
) -> Array:
    """Draw a component of the mixture for each shock, and then the whole paths of h."""
    log_squares = np.log(shocks**2 + 1e-8)
    errors = (log_squares - log_variances)[..., None] - MEANS
    odds = np.cumsum(WEIGHTS / np.sqrt(VARIANCES) * np.exp(-0.5 * errors**2 / VARIANCES), axis=-1)
    component = (odds < rng.random((*shocks.shape, 1)) * odds[..., -1:]).sum(axis=-1)
    space = StateSpace(
        design=np.eye(3),
        obs_intercept=MEANS[component],
        obs_cov=diagonal(VARIANCES[component]),
        transition=np.eye(3),
        state_intercept=np.zeros(3),
        state_cov=np.diag(step_variances),
        initial_mean=np.zeros(3),
        initial_cov=10 * np.eye(3),
    )
    return np.asarray(space.sample_states(log_squares, seed=rng)[0])


def gibbs(yields: Array, draws: int, warm_up: int, seed: int) -> Array:
    """Draw the volatilities from their posterior: draws by dates after the first by factors."""
    rng = np.random.default_rng(seed)
    design = loadings()
    noise_variances = np.full(len(YEARS), 0.1**2)
    intercept = np.zeros(3)
    persistence = np.ones(3)
    log_variances = np.zeros((len(yields) - 1, 3))
    step_variances = np.full(3, 0.1**2)
    volatilities = []
    for _ in range(warm_up + draws):
        unused = np.zeros((1, 3))  # row 0 would lead into the first date
        space = StateSpace(
            design=design,
            obs_intercept=np.zeros(len(YEARS)),
            obs_cov=np.diag(noise_variances),
            transition=np.diag(persistence),
            state_intercept=intercept,
            state_cov=diagonal(np.vstack((unused, np.exp(log_variances)))),
            initial_mean=np.zeros(3),
            initial_cov=100 * np.eye(3),
        )
        factors = space.sample_states(yields, seed=rng)[0]
        noise_variances = draw_variance(yields - factors @ design.T, 0.1, rng)
        intercept, persistence = draw_dynamics(factors, log_variances, rng)
        shocks = factors[1:] - intercept - persistence * factors[:-1]
        log_variances = draw_log_variances(shocks, log_variances, step_variances, rng)
        step_variances = draw_variance(np.diff(log_variances, axis=0), 0.1, rng)
        volatilities.append(np.exp(log_variances / 2))
    return np.array(volatilities[warm_up:])


def recovery(draws: Array, truth: Array) -> pd.DataFrame:
    """Compare the posterior median and the 90% band of each volatility with the truth."""
    lower, median, upper = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    columns = {
        "correlation": [np.corrcoef(median[:, i], truth[:, i])[0, 1] for i in range(3)],
        "median ratio": np.median(median / truth, axis=0),
        "in 90% band": ((lower < truth) & (truth < upper)).mean(axis=0),
    }
    return pd.DataFrame(columns, FACTORS)


def main() -> None:
    sample = simulate(dates=480, seed=1)
    draws = gibbs(sample.yields, draws=1000, warm_up=300, seed=2)
    print(recovery(draws, sample.volatility).round(2))


if __name__ == "__main__":
    main()
