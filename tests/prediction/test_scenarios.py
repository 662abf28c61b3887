"""Appending, saving, simulating, conditioning and term premia."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import statsmodels_smoother
from scipy import integrate, linalg, stats

import dtsm

MODELS = {
    "afns": dtsm.AFNS(),
    "svensson": dtsm.DNS("correlated", "two-step", (0.9, 0.2), family="svensson"),
    "level": dtsm.BjorkChristensen(noise=0.1, trend="random-walk-level"),
    "recommended": dtsm.recommended_model(),
    "combination": dtsm.Combination(
        {"a": dtsm.DNS(method="two-step"), "b": dtsm.DNS(method="two-step", trend="integrated")},
        "learned",
    ),
}
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def fits(panel):
    early, late = panel.between(end="1990-06"), panel.between("1990-07")
    return {name: model.fit(early).append(late) for name, model in MODELS.items()}


def test_appending_is_filtering_the_whole_history(panel, fits):
    fit = fits["afns"]
    theirs = statsmodels_smoother(fit.state_space, panel.frame.to_numpy())
    assert fit.params.equals(dtsm.AFNS().fit(panel.between(end="1990-06")).params)
    assert fit.llf == pytest.approx(theirs.llf, rel=1e-9)
    assert_allclose(fit.factors.filtered, theirs.filtered_state.T, atol=1e-8)
    scores = theirs.forecasts_error.T / np.sqrt(np.einsum("iit->ti", theirs.forecasts_error_cov))
    assert_allclose(fit.surprises, scores[-8:], atol=1e-7)


def test_appending_row_by_row_or_with_gaps(panel, fits):
    fit = dtsm.recommended_model().fit(panel.between(end="1990-06"))
    skipping = fit.append(panel.frame.loc["1990-09":"1990-09", [1.0, 10.0]])
    assert skipping.surprises.count(axis=1).tolist() == [0, 0, 2]
    for date in panel.dates[-8:]:
        fit = fit.append(panel.frame.loc[[date]])
    assert fit.forecast(3).std.equals(fits["recommended"].forecast(3).std)
    for date, words in (("1991-02-28", "is not after"), ("1991-03-31", "no maturity")):
        with pytest.raises(dtsm.InputError, match=words):
            fit.append(pd.DataFrame({"4Y": [7.0]}, pd.to_datetime([date])))


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_fit_is_the_same(fits, name, tmp_path):
    fits[name].save(tmp_path / "fit.json")
    loaded = dtsm.load(tmp_path / "fit.json")
    assert loaded.summary() == fits[name].summary()
    assert loaded.panel.frame.equals(fits[name].panel.frame)
    assert loaded.forecast(6).interval().upper.equals(fits[name].forecast(6).interval().upper)
    assert_array_equal(loaded.simulate(3, 50, 1).yields, fits[name].simulate(3, 50, 1).yields)


@pytest.mark.parametrize(
    "model", [dtsm.Benchmark("var1"), dtsm.DNS(method="two-step-direct")], ids=repr
)
def test_models_without_paths_are_saved_too(panel, model, tmp_path):
    fit = model.fit(panel.between(end="1990")).append(panel.between("1991"))
    fit.save(tmp_path / "fit.json")
    assert dtsm.load(tmp_path / "fit.json").forecast(3).mean.equals(fit.forecast(3).mean)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[:500], "damaged"),
        (lambda text: text.replace('"decay": 1', '"decay": 2'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "Upgrade dtsm"),
        (lambda text: "[1, 2]", "not a fit"),
        (lambda text: "", "damaged"),
    ],
)
def test_a_bad_file_gets_a_clear_error(fits, tmp_path, spoil, words):
    path = tmp_path / "fit.json"
    fits["afns"].save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(dtsm.InputError, match=words):
        dtsm.load(path)


def test_version_1_files_open(tmp_path):
    """Never regenerate these files. expected.json has what they gave when written."""
    expected = json.loads((STORED / "expected.json").read_text())
    fit, result = dtsm.load(STORED / "fit-1.json"), dtsm.load(STORED / "backtest-1.npz")
    assert_allclose(fit.forecast(2).mean, expected["mean"], rtol=1e-9)
    assert_allclose(fit.forecast(2).interval().upper, expected["upper"], rtol=1e-9)
    assert_allclose(result.scores().rmse_bp, expected["rmse_bp"], rtol=1e-9)
    checkpoint = tmp_path / "copy"
    checkpoint.write_bytes(stored := (STORED / "checkpoint-1.jsonl").read_bytes())
    again = dtsm.backtest(result.panel, {"dns": dtsm.DNS()}, 1, "1990-11", checkpoint=checkpoint)
    assert checkpoint.read_bytes() == stored
    assert_allclose(again.forecasts.forecast, result.forecasts.forecast, rtol=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_paths_have_the_moments_of_the_forecast(fits, name):
    forecast, yields = fits[name].forecast(12), fits[name].simulate(12, 40_000, seed=1).yields
    assert yields.shape == (40_000, 12, 10)
    assert (np.abs(yields.mean(axis=0) - forecast.mean) < 4 * forecast.std / 200).all(axis=None)
    # Heavy tails make a sample's spread converge slowly.
    assert_allclose(yields.std(axis=0), forecast.std, rtol=0.04 if name == "recommended" else 0.015)


def test_paths_have_heavy_tails_and_clustered_volatility_where_the_model_does(fits):
    moves = {
        n: np.diff(fits[n].simulate(3, 40_000, 2).yields[..., 6]) for n in ("recommended", "afns")
    }
    assert (
        stats.kurtosis(moves["recommended"][:, 0]) > 0.5 > abs(stats.kurtosis(moves["afns"][:, 0]))
    )
    assert np.corrcoef(np.abs(moves["recommended"].T))[0, 1] > 0.05


def test_a_seed_is_recorded(fits):
    first = fits["afns"].simulate(2, 10)
    assert_array_equal(first.yields, fits["afns"].simulate(2, 10, first.seed).yields)


@pytest.mark.parametrize("dynamics", ["independent", "correlated"])
def test_afns_is_free_of_arbitrage(panel, dynamics):
    fit = dtsm.AFNS(dynamics, noise=0.1).fit(panel)
    paths = fit.simulate(120, 20_000, seed=3, measure="risk-neutral")
    error = paths.discount_factors.std(axis=0) / np.sqrt(20_000)
    prices = fit.curve().discount(np.arange(1, 121) / 12)
    assert (np.abs(paths.discount_factors.mean(axis=0) - prices) < 4 * error).all()
    # A 5-year bond bought in five years is today's 10-year bond.
    later = paths.discount_factors[:, 59] * np.exp(-5 * paths.yields[:, 59, 8] / 100)
    assert abs(later.mean() - prices[-1]) < 4 * later.std() / np.sqrt(20_000)
    unadjusted = prices[-1] * np.exp(10 * fit.state_space.obs_intercept[-1] / 100)
    assert abs(later.mean() - unadjusted) > 8 * later.std() / np.sqrt(20_000)


def test_a_conditional_forecast_is_the_smoother_over_future_quotes(panel, fits):
    fit, given = fits["afns"], {4: {"3M": 5.0}, 9: {"10Y": 6.0}}
    quotes = np.vstack((panel.frame, np.full((12, 10), np.nan)))
    quotes[120 + 3, 2], quotes[120 + 8, 9] = 5.0, 6.0
    system, forecast = fit.state_space, fit.forecast(12, given)
    theirs, free = statsmodels_smoother(system, quotes), np.isnan(quotes[120:])
    mean = system.obs_intercept + theirs.smoothed_state.T[120:] @ system.design.T
    variance = np.einsum(
        "ni,ijt,nj->tn", system.design, theirs.smoothed_state_cov[..., 120:], system.design
    )
    assert_allclose(forecast.mean, np.where(free, mean, quotes[120:]))
    assert_allclose(forecast.std**2, free * (variance + system.obs_cov.diagonal()), atol=1e-9)
    yields = fit.simulate(12, 20_000, 4, given=given).yields
    assert_allclose(yields[:, 8, 9], 6.0)
    assert_allclose(yields.mean(axis=0), forecast.mean, atol=0.05)
    assert_allclose(yields.std(axis=0), forecast.std, rtol=0.03, atol=1e-9)


def test_impulse_responses(fits):
    system = fits["svensson"].state_space
    moved = system.design @ np.linalg.matrix_power(system.transition, 5)
    assert_allclose(fits["svensson"].impulse_response(6, 0.25).loc["slope", 5], 0.25 * moved[:, 1])
    expected = moved @ linalg.cholesky(system.state_cov, lower=True)[:, 0]
    assert_allclose(fits["svensson"].impulse_response(6).loc["level", 5], expected)


def test_a_yield_splits_into_expectations_premium_and_convexity(fits):
    fit, parts = fits["afns"], fits["afns"].decompose("10Y")
    mean, reversion = (fit.params.filter(like=name).to_numpy() for name in ("mean", "reversion"))
    today = fit.factors.smoothed.iloc[-1].to_numpy()
    expected = integrate.quad(
        lambda s: (mean + np.exp(-reversion * s) * (today - mean))[:2].sum(), 0, 10
    )
    assert parts.expected_short_rate.iloc[-1] == pytest.approx(expected[0] / 10)
    assert_allclose(parts.drop(columns="yield").sum(axis=1), fit.fittedvalues[10.0])
    assert_allclose(parts.convexity, fit.state_space.obs_intercept[-1])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.simulate(1000, 10**9), "GB of memory"),
        (lambda fit: fit.simulate(1, 10, measure="risk-neutral"), "Only AFNS"),
        (lambda fit: fit.decompose(), "Only AFNS"),
        (lambda fit: fit.simulate(1, 10, seed=-1), "seed must be"),
        (lambda fit: fit.forecast(6, {12: {"10Y": 6}}), "beyond the last"),
        (lambda fit: fit.forecast(6, {"10Y": 6}), "must look like"),
    ],
)
def test_bad_requests_are_named(fits, call, words):
    with pytest.raises(dtsm.InputError, match=words):
        call(fits["recommended"])
