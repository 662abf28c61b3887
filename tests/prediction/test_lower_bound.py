"""The future under a lower bound: forecasts, paths, prices, premia and the lift-off."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import AFNS_TRUTH, YEARS, afns_params, shadow_yields, simulated_afns
from scipy import integrate, stats

import dtsm

MODEL = dtsm.AFNS(noise="common", lower_bound=0.0)
DECAY, MEAN, REVERSION, VOLATILITY = AFNS_TRUTH.values()


@pytest.fixture(scope="module")
def panel():
    """It ends when the shadow rate is lowest."""
    panel, factors = simulated_afns(4, 240, bound=0.0)
    return panel.between(end=panel.dates[factors[:, :2].sum(axis=1).argmin()])


@pytest.fixture(scope="module")
def fit(panel):
    fit = MODEL.filter(panel, afns_params())
    assert fit.shadow_rate.iloc[-1] < -1
    return fit


def quotes_in(years, fit, count=40_000):
    """Draws of the quotes so much later, made without dtsm's process or yields."""
    rng, kept = np.random.default_rng(0), np.exp(-REVERSION * years)
    today = rng.multivariate_normal(
        fit.factors.filtered.iloc[-1], fit.factors.filtered_cov[-1], count
    )
    shocks = VOLATILITY * np.sqrt((1 - kept**2) / (2 * REVERSION)) * rng.normal(size=today.shape)
    measure = shadow_yields(DECAY, np.diag(VOLATILITY), 0.0, YEARS, nodes=30)
    return measure(MEAN + kept * (today - MEAN) + shocks)[0] + rng.normal(0, 0.05, (count, 8))


def test_a_forecast_is_the_skewed_law_of_the_quotes(fit):
    forecast, drawn = fit.forecast(12), quotes_in(1, fit)
    assert stats.skew(drawn[:, 0]) > 1
    assert_allclose(forecast.mean.loc[12], drawn.mean(axis=0), atol=0.02)
    assert_allclose(forecast.std.loc[12], drawn.std(axis=0), rtol=0.03)
    for level in (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99):
        share = (drawn < forecast.quantile(level).loc[12].to_numpy()).mean(axis=0)
        # The law is a mixture of 24 normals, which is smoother than the true one at the bound.
        assert_allclose(share, level, atol=0.04 * np.sqrt(level * (1 - level)))
    assert forecast.quantile(0.001).to_numpy().min() > -4 * 0.05


def test_a_backtest_scores_that_law(fit, panel):
    class AtTheTruth:
        def fit(self, panel):
            return MODEL.filter(panel, afns_params())

    whole, origin = simulated_afns(4, 240, bound=0.0)[0], len(panel) - 1
    whole = whole.between(end=whole.dates[origin + 12])
    result = dtsm.backtest(whole, {"bound": AtTheTruth()}, 12, whole.dates[origin], workers=1)
    drawn, outcome = quotes_in(1, fit), whole.frame.iloc[-1].to_numpy()
    crps = np.abs(drawn - outcome).mean(axis=0) - np.abs(drawn - drawn[::-1]).mean(axis=0) / 2
    assert_allclose(result.scores().loc["bound", "crps_bp"], 100 * crps, rtol=0.03, atol=0.3)


@pytest.mark.parametrize(
    "options", [{}, {"measure": "risk-neutral"}, {"given": {6: {"10Y": 0.8}}}], ids=str
)
def test_noiseless_paths_respect_the_bound(fit, options):
    yields = fit.simulate(24, 2000, seed=1, noise=False, **options).yields
    assert 0 <= yields.min() < 1e-4


def test_paths_have_the_forecasts_moments(fit):
    yields, forecast = fit.simulate(12, 20_000, seed=1).yields, fit.forecast(12)
    assert_allclose((yields.mean(axis=0) - forecast.mean) / forecast.std, 0, atol=0.03)
    assert_allclose(yields.std(axis=0), forecast.std, rtol=0.05)


def test_conditions_against_the_paths_that_happen_to_meet_them(fit):
    """Paths are moved to meet a condition, which is exact for linear yields alone."""
    free = fit.simulate(12, 200_000, seed=1).yields
    near = free[np.abs(free[:, 5, 5] - 1.5) < 0.02]
    given = fit.forecast(12, {6: {"5Y": 1.5}})
    assert given.mean.loc[6, 5.0] == pytest.approx(1.5)
    assert_allclose((given.mean - near.mean(axis=0))[6:] / given.std[6:], 0, atol=0.15)
    assert_allclose(given.std[6:], near.std(axis=0)[6:], rtol=0.2)
    with pytest.raises(dtsm.InputError, match="below the lower bound"):
        fit.forecast(12, {6: {"3M": -1.0}})


def test_the_formula_against_simulated_bond_prices(fit):
    """It is an approximation, whose error grows to some basis points at ten years."""
    rng, step, count = np.random.default_rng(0), 1 / 48, 20_000
    level, slope, curvature = np.tile(fit.factors.filtered.iloc[-1], (2 * count, 1)).T
    rates, areas, kept = np.maximum(level + slope, 0), [0], np.exp(-DECAY * step)
    for _ in range(480):
        shocks = VOLATILITY[:, None] * np.sqrt(step) * rng.normal(size=(3, count))
        slope, curvature = kept * (slope + DECAY * step * curvature), kept * curvature
        level, slope, curvature = np.array([level, slope, curvature]) + np.hstack((shocks, -shocks))
        before, rates = rates, np.maximum(level + slope, 0)
        areas.append(areas[-1] + step * (before + rates) / 200)
    years = np.array([1, 2, 5, 10])
    prices = np.array([np.exp(-areas[48 * each]).mean() for each in years])
    gaps_bp = 100 * (-100 * np.log(prices) / years - fit.curve().zero(years))
    assert (np.abs(gaps_bp) < [0.5, 1, 2, 6]).all()
    ours = fit.simulate(120, 20_000, seed=1, measure="risk-neutral").discount_factors
    ours = ours[:, 12 * years - 1]
    assert (np.abs(ours.mean(axis=0) - prices) < 5 * ours.std(axis=0) / np.sqrt(20_000)).all()


def test_the_premium_is_measured_from_the_bounded_short_rate(fit):
    today, parts = fit.factors.smoothed.iloc[-1].to_numpy(), fit.decompose(10)

    def expected(years):
        kept = np.exp(-REVERSION * years)[:2]
        spread = np.sqrt((VOLATILITY[:2] ** 2 * (1 - kept**2) / (2 * REVERSION[:2])).sum())
        return stats.norm((MEAN[:2] + kept * (today - MEAN)[:2]).sum(), spread).expect(lb=0)

    mean = integrate.fixed_quad(np.vectorize(expected), 0, 10, n=30)[0] / 10
    assert parts.expected_short_rate.iloc[-1] == pytest.approx(mean, abs=1e-4)
    assert_allclose(parts.drop(columns="yield").sum(axis=1), fit.fittedvalues[10.0])


def test_the_time_to_lift_off(fit):
    rng, kept = np.random.default_rng(0), np.exp(-REVERSION / 12)
    factors, waits = np.tile(fit.factors.filtered.iloc[-1], (20_000, 1)), np.full(20_000, 30.0)
    for month in range(1, 360):
        shocks = VOLATILITY * np.sqrt((1 - kept**2) / (2 * REVERSION))
        factors = MEAN + kept * (factors - MEAN) + shocks * rng.normal(size=factors.shape)
        waits = np.minimum(waits, np.where(factors[:, :2].sum(axis=1) > 0.25, month / 12, 30))
    table = fit.lift_off(margin=0.25, paths=20_000)
    assert_allclose(
        table.iloc[-1], [waits.mean(), *np.quantile(waits, [0.5, 0.1, 0.9])], 0.03, 0.09
    )
    assert ((table["mean"] == 0) == (fit.shadow_rate > 0.25)).all()


def test_other_models_have_no_shadow_rate(panel):
    with pytest.raises(dtsm.InputError, match="need a lower bound"):
        dtsm.AFNS(noise="common").filter(panel, afns_params()).lift_off()
