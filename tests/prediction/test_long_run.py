"""Integrated factors that return to a mean over decades."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import LINEAR_RECOMMENDED
from numpy.testing import assert_allclose
from oracles import nelson_siegel
from scipy import linalg

import dtsm

WALK = dtsm.DNS("correlated", "two-step", trend="integrated", long_run_mean=True)


def test_the_first_year_is_untouched(panel):
    with_mean, without = (
        replace(LINEAR_RECOMMENDED, long_run_mean=each).fit(panel) for each in (True, False)
    )
    for table in (lambda each: each.mean, lambda each: each.quantile(0.01)):
        ours, theirs = table(with_mean.forecast(13)), table(without.forecast(13))
        assert_allclose(ours[:12], theirs[:12], rtol=1e-12)
        assert not np.allclose(ours[12:], theirs[12:], rtol=1e-5)
    assert_allclose(with_mean.simulate(12, 5, 1).yields, without.simulate(12, 5, 1).yields)


def test_the_far_future_is_the_stationary_law(panel):
    """In the coordinates of the manual: the 10-year yield, and the other factors."""
    fit, design = WALK.fit(panel), nelson_siegel(0.7308, panel.maturities)
    factors = fit.factors.filtered
    mean = factors.ewm(halflife=144).mean().iloc[-1]
    assert_allclose(fit.forecast_params.filter(like="long_run"), mean)
    changes = factors.diff(12)[12:].to_numpy() / np.sqrt(12)
    weights = 0.5 ** (np.arange(len(changes))[::-1] / 144)
    turn = np.vstack((design[-1], np.eye(3)[1:]))
    shocks = turn @ (changes.T * weights @ changes / weights.sum()) @ turn.T
    cov = linalg.solve_discrete_lyapunov(np.diag(0.5 ** (1 / np.array([120, 24, 24]))), shocks)
    loadings, noise = design @ np.linalg.inv(turn), fit.params.filter(like="noise").to_numpy()
    forecast = fit.forecast(4000)
    assert_allclose(forecast.mean.iloc[-1], design @ mean, rtol=1e-8)
    assert_allclose(forecast.std.iloc[-1] ** 2, np.diag(loadings @ cov @ loadings.T) + noise**2)


def test_a_user_may_set_the_mean(panel):
    held = {"long_run.level": 4.0, "long_run.slope": 0.0, "long_run.curvature": 0.0}
    assert_allclose(WALK.fit(panel, fixed=held).forecast(4000).mean.iloc[-1], 4.0)


def test_conditions_across_the_handover_are_a_regression_on_the_paths(panel):
    fit = WALK.fit(panel)
    long = fit.simulate(72, 40_000, seed=1).yields[:, :, -1]
    slopes = np.cov(long.T)[39] / long[:, 39].var()
    expected = fit.forecast(72).mean[10.0]
    given = fit.forecast(72, {40: {"10Y": expected[40] + 1}}).mean[10.0]
    assert_allclose(given - expected, slopes, atol=0.02)  # about four standard errors


def test_responses_die_out(panel):
    responses = WALK.fit(panel).impulse_response(1200, 1.0).loc["level"][10.0]
    assert responses[12] == pytest.approx(1)
    assert responses[1200] / responses[1080] == pytest.approx(0.5)


def test_the_variance_decomposition_follows_the_handover(panel):
    """Far ahead, each shock's part of the stationary variance; within a year, the responses'."""
    fit = WALK.fit(panel)
    early, later = (
        each.variance_decomposition(12)
        for each in (fit, replace(WALK, long_run_mean=False).fit(panel))
    )
    assert_allclose(early, later, atol=1e-9)
    _, transition, cov, _ = fit.forecaster.predictive.process.period(60)
    parts = [
        np.diag(linalg.solve_discrete_lyapunov(transition[:3, :3], np.outer(each, each)))
        for each in np.linalg.cholesky(cov[:3, :3]).T
    ]
    shares = fit.variance_decomposition(2000, of="factors").xs(2000, level="horizon")
    assert_allclose(shares, parts / np.sum(parts, axis=0), atol=1e-6)


def test_a_short_history_draws_a_caution(panel):
    fit = dtsm.recommended_model().fit(panel.between("1988-03"))
    fit.forecast(60)
    with pytest.warns(dtsm.ModelWarning, match=r"only 3\.00 years"):
        fit.simulate(61, 10)


def test_what_it_does_not_go_with(panel):
    with pytest.raises(dtsm.InputError, match="revert already"):
        dtsm.DNS(long_run_mean=True)
    with pytest.raises(dtsm.InputError, match="premia would ignore it"):
        dtsm.AFNS(noise=0.1, trend="integrated", long_run_mean=True).fit(panel).decompose()


@pytest.mark.parametrize(
    ("name", "end"),
    [("us_liu_wu", None), ("us_liu_wu", "2020-12"), ("euro_aaa", "2020-12"), ("russia", None)],
)
def test_fifty_years_stay_near_what_the_market_has_seen(reference, name, end):
    panel = reference.panel(name).between(end=end)
    paths = dtsm.recommended_model().fit(panel).simulate(600, 1000, seed=1).yields
    low, high = np.quantile(paths[:, 59::60], [0.01, 0.99], axis=0)
    assert low.min() > -2
    assert high.max() < 1.5 * panel.frame.max(axis=None)
    assert (high - low)[-1].min() > 4
    assert 0 < pd.Series(paths[:, -1, -1] - paths[:, -1, 0]).median() < 2
