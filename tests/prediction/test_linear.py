"""Forecasts, paths, conditions and responses."""

import numpy as np
import pytest
from conftest import MODELS
from numpy.testing import assert_allclose, assert_array_equal
from oracles import (
    statsmodels_smoother,
)
from scipy import linalg, stats

import dtsm


@pytest.fixture(scope="module")
def fit(panel):
    return dtsm.AFNS().fit(panel)


def test_forecast_is_the_filter_run_over_empty_dates(panel, fit):
    quotes = np.vstack((panel.frame, np.full((12, 10), np.nan)))
    theirs, forecast = statsmodels_smoother(fit.state_space, quotes), fit.forecast(12)
    assert_allclose(forecast.mean, theirs.forecasts.T[-12:], rtol=1e-9)
    assert_allclose(forecast.std**2, np.einsum("iit->ti", theirs.forecasts_error_cov)[-12:])
    lower, upper = forecast.interval(0.9)
    assert_allclose((upper - lower) / forecast.std, 2 * 1.6448536)
    assert list(forecast.mean.index) == list(range(1, 13))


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


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.simulate(60, 10**9), "GB of memory"),
        (lambda fit: fit.simulate(1, 10, measure="risk-neutral"), "Only AFNS"),
        (lambda fit: fit.decompose(), "Only AFNS"),
        (lambda fit: fit.simulate(1, 10, seed=-1), "seed must be"),
        (lambda fit: fit.forecast(6, {12: {"10Y": 6}}), "beyond the last"),
        (lambda fit: fit.forecast(6, {"10Y": 6}), "must look like"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no mean to return to")
def test_bad_requests_are_named(fits, call, words):
    with pytest.raises(dtsm.InputError, match=words):
        call(fits["recommended"])
