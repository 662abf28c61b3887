import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.stats.multitest import multipletests

import dtsm
from dtsm.forecasting.evaluation.accuracy import clark_west, diebold_mariano, holm
from dtsm.forecasting.evaluation.comparison import confidence_set, superior_ability
from dtsm.prediction.distributions import student
from dtsm.prediction.distributions.mixture import Mixture


def overlapping(rng, dates, horizon, *shape):
    """Errors that sum `horizon` shocks, as those of a good forecast do."""
    sums = rng.normal(size=(dates + horizon, *shape)).cumsum(axis=0)
    return (sums[horizon:] - sums[:-horizon]) / horizon**0.5


def corrected_t(series, horizon):
    """statsmodels' HAC t value for the mean, with the small-sample factor."""
    n, options = len(series), {"maxlags": horizon - 1, "kernel": "uniform", "use_correction": False}
    t = sm.OLS(series, np.ones(n)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    return t * np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)


@pytest.mark.parametrize("horizon", [1, 6, 12])
def test_statistics_match_statsmodels(horizon):
    one, two = overlapping(np.random.default_rng(1), 150, horizon, 2).T
    t = corrected_t(one**2 - two**2, horizon)
    assert_allclose(diebold_mariano(one**2 - two**2, horizon), [t, 2 * stats.t.sf(abs(t), 149)])
    t = corrected_t(one**2 - (two**2 - (one - two) ** 2), horizon)
    assert_allclose(clark_west(one, two, horizon), [t, stats.t.sf(t, 149)])


def test_holm_matches_statsmodels():
    pvalues = np.array([0.01, np.nan, 0.04, 0.03, 0.5])
    assert_allclose(
        np.delete(holm(pvalues), 1), multipletests(np.delete(pvalues, 1), method="holm")[1]
    )


@pytest.mark.parametrize("horizon", [1, 12])
def test_pairwise_tests_reject_at_about_their_nominal_rate(horizon):
    rng = np.random.default_rng(2)
    one, two = overlapping(rng, 400, horizon, 2, 4000).transpose(1, 0, 2)
    equal = (diebold_mariano(one**2 - two**2, horizon)[1] < 0.05).mean()
    nested = (clark_west(one, one + 0.3 * two, horizon)[1] < 0.05).mean()
    # 400 dates hold only 33 independent errors at horizon 12.
    assert_allclose([equal, nested], 0.05, atol=0.01 if horizon == 1 else 0.025)


@pytest.mark.parametrize("horizon", [1, 12])
def test_bootstrap_tests_reject_at_about_their_nominal_rate(horizon):
    losses = overlapping(np.random.default_rng(3), 400, horizon, 250, 3).transpose(1, 0, 2) ** 2
    superior = np.mean([superior_ability(each, horizon, 199) < 0.1 for each in losses])
    excluded = np.mean([confidence_set(each, horizon, 199).min() < 0.1 for each in losses])
    # 250 draws give a rate to 0.02.
    assert_allclose([superior, excluded], 0.1, atol=0.05)


def test_bootstrap_tests_find_a_real_winner_and_take_twins():
    losses = overlapping(np.random.default_rng(4), 300, 1, 3) ** 2 * [1, 0.5, 1]
    losses = losses[:, [0, 1, 2, 1]]
    assert superior_ability(losses, 1) < 0.01
    assert (confidence_set(losses, 1) > 0.1).tolist() == [False, True, False, True]


@pytest.mark.parametrize("degrees", [3.5, 8.0, np.inf])
def test_density_scores_match_scipy(degrees):
    distribution = (
        stats.t(degrees, scale=0.4 / stats.t(degrees).std()) if degrees < 99 else stats.norm(0, 0.4)
    )
    deviation, std = np.array([0.7]), np.array([0.4])
    below = integrate.quad(lambda x: distribution.cdf(x) ** 2, -np.inf, 0.7)[0]
    above = integrate.quad(lambda x: distribution.sf(x) ** 2, 0.7, np.inf)[0]
    assert_allclose(Mixture.single(np.zeros(1), std, degrees).crps(deviation), below + above)
    assert_allclose(student.log_density(deviation, std, degrees), distribution.logpdf(0.7))
    assert_allclose(student.cdf(deviation, std, degrees), distribution.cdf(0.7))
    assert_allclose(student.quantile(0.95, std, degrees), distribution.ppf(0.95))


def test_a_true_random_walk_is_calibrated_and_unbeaten():
    moves = np.random.default_rng(5).normal(0, 0.1, (700, 3))
    frame = pd.DataFrame(5 + moves.cumsum(axis=0), pd.bdate_range("2000", periods=700), [1, 5, 10])
    result = dtsm.backtest(frame, {"drift": dtsm.Benchmark("drift")}, 1, frame.index[100], refit=50)
    walk = result.diagnostics().loc["random-walk"].mean()
    assert_allclose(
        walk[["coverage_50", "coverage_95", "pit_mean", "pit_std"]],
        [0.5, 0.95, 0.5, 0.289],
        atol=0.025,
    )
    assert walk.log_score == pytest.approx(-stats.norm(0, 0.1).entropy(), abs=0.05)
    assert stats.kstest(result.pit.query("model == 'random-walk'").pit, "uniform").pvalue > 0.01
    assert result.comparison().loc["drift", 1][["holm_pvalue", "spa_pvalue"]].min() > 0.1
