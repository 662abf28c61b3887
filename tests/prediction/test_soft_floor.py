"""Forecasts and paths that bend at a floor."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import LINEAR_RECOMMENDED
from numpy.testing import assert_allclose
from oracles import bent
from scipy import optimize

import dtsm
from dtsm.components import TimeVaryingDecayYields

FLOORED = replace(LINEAR_RECOMMENDED, soft_floor=True)


@pytest.fixture(scope="module")
def low(panel):
    """Yields that end at their lowest, a little above zero."""
    frame = panel.frame[:67]
    return dtsm.YieldPanel((frame - frame.min(axis=None)) / 2 + 0.05)


def test_quantiles_are_the_linear_ones_bent_through_todays_quote(low):
    fit, linear = FLOORED.fit(low), LINEAR_RECOMMENDED.fit(low).forecast(12)
    floor = fit.forecast_params["floor"]
    assert floor == pytest.approx(0.05 - 0.1)
    today = low.frame.iloc[-1]
    shadow = optimize.fsolve(lambda x: bent(x, floor) - today, today, xtol=1e-13)
    slope = (bent(shadow + 1e-6, floor) - bent(shadow - 1e-6, floor)) / 2e-6
    scales = 1 + np.outer(0.5 ** (np.arange(12) / 3), 1 / slope - 1)
    for level in (0.01, 0.5, 0.95):
        expected = bent(shadow + (linear.quantile(level) - today) * scales, floor)
        assert_allclose(fit.forecast(12).quantile(level), expected, atol=1e-7)
    assert linear.quantile(0.01).min(axis=None) < -3
    assert -1.5 < fit.forecast(12).quantile(0.01).min(axis=None) < floor


@pytest.mark.parametrize(("lowest", "floor"), [(0.3, 0), (0.0, -0.1), (-0.2, -0.5), (-0.9, -1.4)])
def test_the_margin_widens_once_yields_have_been_negative(low, lowest, floor):
    fit = FLOORED.fit(low.frame + lowest - 0.05 + 1e-9)
    assert fit.forecast_params["floor"] == pytest.approx(floor)


def test_us_bills_were_unlikely_to_turn_negative_after_2012(reference):
    fit = dtsm.recommended_model().fit(reference.panel("us_liu_wu").between(end="2012"))
    assert -0.3 < fit.forecast(12).quantile(0.05).at[12, 0.25] < 0


def test_high_yields_hardly_bend(panel):
    fit = FLOORED.fit(panel)
    assert fit.forecast_params["floor"] == 0
    assert_allclose(fit.forecast(3).mean, LINEAR_RECOMMENDED.fit(panel).forecast(3).mean, atol=1e-3)


def test_paths_have_the_forecasts_law(low):
    fit = replace(FLOORED, volatility="constant", tails="normal", long_run_mean=True).fit(low)
    forecast, paths = fit.forecast(48), fit.simulate(48, 20_000, seed=1).yields
    for level in (0.05, 0.5, 0.95):  # five standard errors of a share of 20,000
        below = (paths <= forecast.quantile(level).to_numpy()).mean(axis=0)
        assert_allclose(below, level, atol=5 * np.sqrt(level * (1 - level) / 20_000))
    assert_allclose(paths.std(axis=0), forecast.std, rtol=0.04)
    assert (abs(paths.mean(axis=0) - forecast.mean) < 0.04 * forecast.std).all(axis=None)


def test_value_at_risk_and_scenario_files_take_the_same_paths(low):
    fit = dtsm.recommended_model().fit(low)
    paths, law = fit.simulate(20, 50, seed=3).yields, fit.forecaster.predictive
    moves = paths - low.frame.to_numpy()[-1]
    assert_allclose(law.curve_changes(20, 50, 3), moves[:, -1], atol=1e-6)
    assert_allclose(np.stack([*law.curve_paths(20, 50, 3)], axis=1), moves, atol=1e-6)
    assert_allclose(np.stack([each for each, _ in law.steps(20, 50, 3)], axis=1), paths)


@pytest.mark.parametrize("horizon", [3, 30])
def test_given_yields_are_met_even_below_the_floor(low, horizon):
    fit, given = dtsm.recommended_model().fit(low), {horizon: {"3M": -0.5, "level": 2.0}}
    with pytest.warns(dtsm.ModelWarning, match=r"-0\.5 lies below the floor of -0\.05"):
        forecast, paths = fit.forecast(36, given), fit.simulate(36, 20, seed=1, given=given)
    assert forecast.mean.at[horizon, 0.25] == pytest.approx(-0.5)
    assert forecast.std.at[horizon, 0.25] == pytest.approx(0, abs=1e-9)
    assert forecast.factors.at[horizon, "level"] == pytest.approx(2)
    assert_allclose(paths.yields[:, horizon - 1, 2], -0.5)


@pytest.mark.filterwarnings("ignore::dtsm.QuoteWarning")
@pytest.mark.parametrize("fixed", [None, {"floor": -0.35}])
def test_the_floor_falls_with_new_quotes(low, panel, fixed):
    fit, lower = FLOORED.fit(low, fixed=fixed), panel.frame[67:68] * 0 + low.frame.iloc[-1] - 1
    fallen = fit.append(lower)
    assert fallen.forecast_params["floor"] == pytest.approx(lower.min(axis=None) - 0.5)
    assert (fallen.forecast(1).quantile(0.2).loc[1] < lower.iloc[0]).all()


@pytest.mark.parametrize("blank", [0, 1])
def test_a_floor_that_is_held_too_high_is_lowered_aloud(low, panel, blank):
    frame = low.frame.reindex(panel.dates[: len(low) + blank])
    with pytest.warns(dtsm.ModelWarning, match="rule out floor = 5"):
        fit = FLOORED.fit(frame, fixed={"floor": 5.0})
    assert fit.forecast_params["floor"] == pytest.approx(low.frame.iloc[-1].min() - 0.1)


@pytest.mark.filterwarnings("ignore:.*too few quotes")
def test_a_maturity_that_is_no_longer_quoted_does_not_set_the_floor(panel):
    frame = (panel.frame[:67] / 2 - 2.2)[[0.25, 1, 3, 5, 10]]
    frame[0.25] -= 3
    frame.iloc[3:, 0] = np.nan
    fit = FLOORED.fit(frame)
    assert fit.forecast_params["floor"] == min(0, frame.min(axis=None) - 0.1)
    linear = LINEAR_RECOMMENDED.fit(frame).forecast(1)
    assert linear.mean.at[1, 0.25] < -1.5
    assert_allclose(fit.forecast(1).std, linear.std, rtol=0.3)  # the bend's skew widens it


@pytest.mark.parametrize(
    "arguments",
    [{"soft_floor": True}, {"volatility": "level-ewma"}, {"long_run_mean": True}],
    ids=str,
)
def test_yields_must_be_linear(arguments):
    with pytest.raises(dtsm.InputError, match="linear in the factors"):
        dtsm.AFNS(lower_bound=0.0, trend="integrated", **arguments)
    with pytest.raises(dtsm.InputError, match="linear in the factors"):
        dtsm.DNS(decay="time-varying", trend="integrated", **arguments)
    with pytest.raises(dtsm.InputError, match="linear in the factors"):
        dtsm.Model("independent", [TimeVaryingDecayYields()], trend="integrated", **arguments)
