"""The shadow-rate and the macro model, beside NumPy and statsmodels.

python benchmarks/further_speed.py [shadow_likelihood shadow_fit macro_fit other_fits]
"""

import warnings
from functools import partial
from typing import Any

import common
import numpy as np
from peer import Peer, fastest_mode
from scipy.special import ndtr
from statsmodels.tsa.api import VAR
from statsmodels.tsa.statespace import tools
from statsmodels.tsa.statespace.mlemodel import MLEModel

import dtsm

SHADOW = dtsm.AFNS(lower_bound=0.0)
MACRO = dtsm.DNS("correlated", series=["CU", "FFR", "PI"])


def numpy_loglike(quotes: np.ndarray, years: np.ndarray, params: np.ndarray) -> float:
    """The independent shadow-rate AFNS with a bound of zero, on a grid of 0.01 years.

    Whatever does not depend on the date is worked out once, and the passes stop at 0.001 bp.
    """
    decay, (mean, reversion, volatility), noise = params[0], params[1:10].reshape(3, 3), params[10:]
    grid = np.arange(0.005, years[-1], 0.01)
    fallen, inside = np.exp(-decay * grid), grid < years[:, None]
    averages = inside / inside.sum(axis=1, keepdims=True)
    loadings = np.column_stack((np.ones_like(grid), fallen, decay * grid * fallen))
    convexity = (0.01 * (loadings.cumsum(axis=0) - loadings / 2)) ** 2 @ volatility**2 / 200
    variances = loadings**2 @ volatility**2
    spread = np.sqrt(0.01 * (variances.cumsum() - variances / 2))
    kept, state, cov = np.exp(-reversion / 12), mean, np.diag(volatility**2 / (2 * reversion))
    shock_cov, loglike = cov * (1 - kept**2), 0.0
    for row in quotes:
        point = state
        for _ in range(50):
            z = (loadings @ point - convexity) / spread
            above = ndtr(z)
            yields = averages @ (spread * (z * above + np.exp(-z * z / 2) / np.sqrt(2 * np.pi)))
            jacobian = averages @ (above[:, None] * loadings)
            surprise = row - yields - jacobian @ (state - point)
            total = jacobian @ cov @ jacobian.T + np.diag(noise**2)
            inverse = np.linalg.inv(total)
            gain = cov @ jacobian.T @ inverse
            before, point = point, state + gain @ surprise
            if np.abs(point - before).max() < 1e-5:
                break
        loglike -= (np.linalg.slogdet(2 * np.pi * total)[1] + surprise @ inverse @ surprise) / 2
        state = mean + kept * (point - mean)
        cov = np.outer(kept, kept) * (cov - gain @ jacobian @ cov) + shock_cov
    return loglike


def shadow_likelihood() -> None:
    panel = common.us_since_1990()
    params = SHADOW.fit(panel).params.to_numpy()
    ours = partial(SHADOW.loglike, panel, params)
    theirs = partial(numpy_loglike, panel.frame.to_numpy(), panel.maturities, params)
    print(f"log-likelihoods: {ours():.2f} and {theirs():.2f}")
    common.report_speedup("shadow-rate likelihood", *common.race(ours, theirs), 100)


def shadow_fit() -> None:
    panel = common.us_since_1990()
    linear = dtsm.DNS().fit(panel)
    unit = partial(Peer(panel, linear, fastest_mode(linear)).loglike, linear.params.to_numpy())
    times = common.race(partial(SHADOW.fit, panel), unit, runs=5, rounds=3)
    common.report_cost("shadow-rate fit, in statsmodels' likelihoods", *times, 3000)


class MacroPeer(MLEModel):
    """The yields-macro model. Its parameters are dtsm's, and A is kept stationary."""

    def __init__(self, panel: dtsm.YieldPanel, univariate: bool) -> None:
        super().__init__(np.hstack((panel.frame, panel.series)), k_states=6, k_posdef=6)
        self["selection"], self.years = np.eye(6), panel.maturities
        self.ssm.initialize_stationary()
        self.ssm.filter_univariate = univariate

    @staticmethod
    def dynamics(params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shock = np.zeros((6, 6))
        shock[np.tri(6, dtype=bool)] = params[43:64]
        return params[7:43].reshape(6, 6).copy(), shock @ shock.T

    def transform_params(self, free: np.ndarray) -> np.ndarray:
        transition = tools.constrain_stationary_multivariate(*self.dynamics(free))[0]
        return np.r_[np.exp(free[0]), free[1:7], transition.ravel(), free[43:]]

    def untransform_params(self, params: np.ndarray) -> np.ndarray:
        transition = tools.unconstrain_stationary_multivariate(*self.dynamics(params))[0]
        return np.r_[np.log(params[0]), params[1:7], transition.ravel(), params[43:]]

    def update(self, params: np.ndarray, **options: Any) -> None:
        params = super().update(params, **options)
        x, design = params[0] * self.years, np.zeros((len(self.years) + 3, 6))
        slope = -np.expm1(-x) / x
        design[:-3, :3] = np.column_stack((x**0, slope, slope - np.exp(-x)))
        design[-3:, 3:] = np.eye(3)
        self["design"], self["obs_cov"] = design, np.diag(np.append(params[64:], [0, 0, 0]) ** 2)
        self["transition"], self["state_cov"] = self.dynamics(params)
        self["state_intercept"] = params[1:7] - self["transition"] @ params[1:7]


def macro_fit() -> None:
    """statsmodels makes one BFGS run from the two-step estimates, as in ``Peer.maximise``."""
    panel = common.panel("us_fama_bliss").between("1972")
    panel = panel.with_series(common.DATA / "macro" / "dra_macro.csv", lag=0)
    two_step = dtsm.DNS("correlated", "two-step").fit(panel)
    states = two_step.factors.filtered.join(panel.series).dropna().to_numpy()
    var = VAR(states).fit(1)
    shock, noise = np.linalg.cholesky(var.sigma_u)[np.tri(6, dtype=bool)], two_step.params[-17:]
    start = np.r_[0.7308, states.mean(axis=0), var.coefs.ravel(), shock, noise]
    peers = [MacroPeer(panel, univariate) for univariate in (False, True)]
    peer = peers[common.race(*(partial(each.loglike, start) for each in peers))[:, 0].argmin()]
    theirs, found = common.timed(partial(Peer.maximise, peer, start))
    print(f"log-likelihoods: {MACRO.fit(panel).llf:.2f} and {peer.loglike(found):.2f}")
    common.report_speedup("macro fit", common.race(partial(MACRO.fit, panel))[0], theirs, 50)


def other_fits() -> None:
    panel = common.with_surveys(common.us_since_1990())
    for model in (
        dtsm.AFNS(lower_bound="estimated"),
        dtsm.AFNS("correlated", lower_bound=0.0),
        dtsm.AFNS(surveys=common.SURVEYS),
        dtsm.AFNS(family="generalised"),
        dtsm.DNS("correlated", decay="time-varying"),
    ):
        times = common.race(partial(model.fit, panel), runs=3, rounds=1)
        common.report(repr(model), common.duration(times))


if __name__ == "__main__":
    warnings.simplefilter("ignore", dtsm.ModelWarning)
    common.run([shadow_likelihood, shadow_fit, macro_fit, other_fits], "statsmodels")
