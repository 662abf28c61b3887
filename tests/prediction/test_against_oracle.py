"""The recommended model's linear parts, written again with pandas, SciPy and statsmodels."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from conftest import LINEAR_RECOMMENDED
from numpy.testing import assert_allclose
from oracles import nelson_siegel
from scipy import stats

import dtsm

SHRINKAGES = np.array([10, 30, 100, 300])


class Oracle:
    """For a monthly panel without gaps. Half-lives are in months."""

    def __init__(self, frame):
        self.design = nelson_siegel(0.7308, frame.columns)
        self.factors = pd.DataFrame(np.linalg.lstsq(self.design, frame.T)[0].T)
        self.errors = frame.reset_index(drop=True) - self.factors.to_numpy() @ self.design.T
        self.gaps = self.factors - self.factors.ewm(halflife=24, adjust=False).mean()
        self.by_age = pd.Series(0.5 ** (np.arange(len(frame))[::-1] / 144))
        self.estimate_drift()
        self.estimate_carry()
        changes = self.factors.diff()
        drifts = changes.fillna(0) @ self.on_change.T + self.gaps @ self.on_gap.T
        error_shocks = self.errors - self.carry * self.errors.shift()
        self.shocks = np.hstack((changes - drifts.shift(), error_shocks))[1:]
        self.estimate_volatility()

    def estimate_drift(self):
        """Ridge regressions as least squares with dummy rows, averaged by their evidence."""
        short_slope = nelson_siegel(0.7308, 0.25) - [1, 1, 0]
        slopes, evidence, dates = [], [], self.by_age[1:].sum()
        for loadings in self.design:
            move = self.factors.diff() @ loadings
            variance = (move**2).ewm(halflife=6.6).mean()
            variance[:12] = variance[12]
            root = np.sqrt(self.by_age / (variance.shift() + 1e-3 / 12))
            lagged = pd.concat([move.fillna(0), self.gaps @ short_slope], axis=1).shift()
            x, y = lagged.mul(root, axis=0)[1:].to_numpy(), (move * root)[1:].to_numpy()
            for months in SHRINKAGES:
                prior = months * (x**2).sum(axis=0) / dates
                line = sm.OLS(np.append(y, [0, 0]), np.vstack((x, np.diag(prior**0.5)))).fit()
                spread = np.linalg.slogdet(np.eye(len(x)) + x / prior @ x.T)[1]
                slopes.append(line.params)
                evidence.append(-(spread + dates * np.log(line.ssr)) / 2)
        shares = np.exp(np.reshape(evidence, (-1, 4)).mean(axis=0) - np.mean(evidence))
        shares /= shares.sum()
        own, steep = (shares @ np.reshape(slopes, (-1, 4, 2))).T
        self.shrinkage = shares @ SHRINKAGES
        self.on_change = np.linalg.lstsq(self.design, own[:, None] * self.design)[0]
        self.on_gap = np.outer(np.linalg.lstsq(self.design, steep)[0], short_slope)

    def estimate_carry(self):
        variance = (self.errors.diff() ** 2).mean(axis=1).ewm(halflife=6).mean()
        weights = (self.by_age / (variance + 1e-4 / 12))[1:].repeat(self.errors.shape[1])
        values = self.errors.to_numpy()
        self.carry = (
            sm.WLS(values[1:].ravel(), values[:-1].ravel(), weights.to_numpy()).fit().params[0]
        )

    def estimate_volatility(self):
        columns = np.linspace(0, len(self.design) - 1, 4).round().astype(int)
        surprises = pd.DataFrame(self.shocks[:, :3] @ self.design.T + self.shocks[:, 3:])[columns]

        def loglike(half_life, weight, degrees):
            recent, usual = ((surprises**2).ewm(halflife=h).mean().shift() for h in (half_life, 48))
            std = np.sqrt(weight * recent + (1 - weight) * usual + 1e-5 / 12)
            logs = stats.t.logpdf(surprises, degrees, scale=std / stats.t.std(degrees))
            return self.by_age[7:].to_numpy() @ logs[6:].sum(axis=1)

        grid = product((2, 3, 5, 8, 12, 20, 32), (0.5, 0.7, 0.85, 0.95))
        self.half_life, self.weight = chosen = max(grid, key=lambda each: loglike(*each, 8))
        self.degrees = max((4, 5, 6, 8, 12, 20, 50), key=lambda each: loglike(*chosen, each))

    def project(self, change, gap, drifts):
        """How far the factors have moved after each period, given a push in each."""
        keep, total = 0.5 ** (1 / 24), 0
        for push in drifts:
            change = self.on_change @ change + self.on_gap @ gap + push
            gap, total = keep * (gap + change), total + change
            yield total

    def forecast(self, horizon):
        """The variance is a sum over the shocks' responses, where dtsm has a recursion."""
        today, zero, one = self.factors.iloc[-1].to_numpy(), np.zeros((3, 3)), np.eye(3)
        last = today - self.factors.iloc[-2].to_numpy(), self.gaps.iloc[-1].to_numpy()
        moved = list(self.project(*last, np.zeros((horizon, 3))))[-1]
        mean = self.design @ (today + moved) + self.carry**horizon * self.errors.iloc[-1]
        recent, usual = (
            np.average(
                np.einsum("ti,tj->tij", self.shocks, self.shocks),
                axis=0,
                weights=0.5 ** (np.arange(len(self.shocks))[::-1] / half_life),
            )
            for half_life in (self.half_life, 48)
        )
        persistence = 1 - (1 - self.weight) * (1 - 0.5 ** (1 / self.half_life))
        distance = (self.gaps.iloc[-1] ** 2 / (self.gaps**2).mean()).mean()
        lasting = self.design @ list(self.project(zero, zero, [one] * horizon))[-1]
        cov = lasting @ usual[:3, :3] @ lasting.T * (1 + distance) / self.by_age.sum()
        for age, response in enumerate(self.project(zero, zero, [one] + [zero] * (horizon - 1))):
            effect = np.hstack((self.design @ response, self.carry**age * np.eye(len(cov))))
            shock = usual + self.weight * persistence ** (horizon - 1 - age) * (recent - usual)
            cov += effect @ shock @ effect.T
        return mean, np.sqrt(cov.diagonal())


@pytest.fixture(scope="module", params=[("1952", "1969"), ("1965", "1991")], ids=str)
def both(request):
    panel = dtsm.sample_yields().between(*request.param)
    return LINEAR_RECOMMENDED.fit(panel), Oracle(panel.frame)


def test_the_estimates(both):
    params, oracle = both[0].forecast_params, both[1]
    assert_allclose(params.filter(like="on_change"), oracle.on_change.ravel(), atol=1e-9)
    assert_allclose(params.filter(like="on_gap"), oracle.on_gap[:, 1:].ravel(), atol=1e-9)
    assert 0.1 < oracle.carry < 0.99
    expected = {
        "shrinkage": oracle.shrinkage,
        "errors.carry": oracle.carry,
        "ewma.keep": 0.5 ** (1 / oracle.half_life),
        "ewma.weight": oracle.weight,
        "tails.degrees": oracle.degrees,
    }
    assert params[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("horizon", [1, 2, 12])
def test_the_forecast(both, horizon):
    forecast, (mean, std) = both[0].forecast(horizon), both[1].forecast(horizon)
    assert_allclose(forecast.mean.loc[horizon], mean, rtol=1e-8)
    assert_allclose(forecast.std.loc[horizon], std, rtol=1e-8)
    tails = stats.t(both[1].degrees)
    upper = mean + std * tails.ppf(0.99) / tails.std()
    assert_allclose(forecast.interval(0.98).upper.loc[horizon], upper, rtol=1e-8)
