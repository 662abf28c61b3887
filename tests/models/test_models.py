import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracles import (
    TRUTH,
    YEARS,
    adjustment_by_quadrature,
    nelson_siegel,
    simulated,
    statsmodels_smoother,
    with_gaps,
)
from scipy import integrate, linalg

import dtsm
from dtsm.curves.convexity import adjustment
from dtsm.estimation import search


@pytest.fixture(scope="module")
def fit(panel):
    return dtsm.AFNS().fit(panel)


@pytest.mark.parametrize("decay", [1e-4, 0.05, 0.49, 0.51, 3.0])
def test_adjustment_matches_quadrature(decay):
    volatility = np.array([[0.5, 0, 0], [-0.4, 0.9, 0], [0.8, 0.3, 2.0]])
    years = np.array([1 / 12, 1, 10, 30])
    expected = [adjustment_by_quadrature(decay, volatility, each) for each in years]
    assert_allclose(adjustment(decay, volatility, years)[0], expected, rtol=1e-9)


def test_adjustment_at_kopcas_estimates():
    found = 100 * adjustment(0.42104, np.diag([0.321, 0.807, 1.954]), np.array([1, 10, 30]))[0]
    assert_allclose(found, [0.107983, 7.110160, 25.499309], atol=1e-6)


@pytest.mark.parametrize(("freq", "step"), [("ME", 1 / 12), ("W-FRI", 1 / 52), ("B", 1 / 252)])
def test_afns_is_discretised_exactly(freq, step):
    fit = dtsm.AFNS("correlated").fit(simulated(1, 200, freq))
    reversion, volatility = fit.params.filter(like="reversion").to_numpy(), np.zeros((3, 3))
    volatility[np.tri(3, dtype=bool)] = fit.params.filter(like="volatility")

    def spread(time):
        root = linalg.expm(-reversion.reshape(3, 3) * time) @ volatility
        return root @ root.T

    system = fit.state_space
    assert_allclose(system.transition, linalg.expm(-reversion.reshape(3, 3) * step), atol=1e-10)
    assert_allclose(system.state_cov, integrate.quad_vec(spread, 0, step)[0], atol=1e-9)
    expected = [-adjustment_by_quadrature(fit.params["decay"], volatility, each) for each in YEARS]
    assert_allclose(system.obs_intercept, expected, rtol=1e-8)


@pytest.mark.parametrize("kind", ["dns", "afns", "two-step"])
def test_parameters_are_recovered_and_standard_errors_match_their_spread(kind):
    kept, shock, intercept = np.array(TRUTH["kept"]), np.array(TRUTH["shock"]), 0.0
    noise, model = 0.08, dtsm.DNS(noise="common")
    if kind == "afns":
        reversion = -12 * np.log(kept)
        kept, shock = reversion, shock * np.sqrt(2 * reversion / (1 - kept**2))
        intercept = -np.array([adjustment_by_quadrature(0.6, np.diag(shock), m) for m in YEARS])
        model = dtsm.AFNS(noise="common")
    elif kind == "two-step":  # consistent only as the noise vanishes
        noise, model = 0.002, dtsm.DNS(method="two-step", decay=0.6)
    fits = [model.fit(simulated(seed, 600, "ME", noise, intercept)) for seed in range(200)]
    used = slice(1, 10) if kind == "two-step" else slice(None)
    estimates = np.array([each.params for each in fits])[:, used]
    errors = np.array([each.bse for each in fits])[:, used]
    truth = np.concatenate(([0.6], TRUTH["mean"], kept, shock, [noise]))[used]
    # Autoregressions are biased by about 4/T, a third of a standard error here; and 200 draws
    # give a spread to 5%, so 20% is four standard deviations.
    assert (np.abs(estimates.mean(axis=0) - truth) < 0.55 * estimates.std(axis=0)).all()
    assert_allclose(errors.mean(axis=0), estimates.std(axis=0), rtol=0.2)


def test_forecast_is_the_filter_run_over_empty_dates(panel, fit):
    quotes = np.vstack((panel.frame, np.full((12, 10), np.nan)))
    theirs, forecast = statsmodels_smoother(fit.state_space, quotes), fit.forecast(12)
    assert_allclose(forecast.mean, theirs.forecasts.T[-12:], rtol=1e-9)
    assert_allclose(forecast.std**2, np.einsum("iit->ti", theirs.forecasts_error_cov)[-12:])
    lower, upper = forecast.interval(0.9)
    assert_allclose((upper - lower) / forecast.std, 2 * 1.6448536)
    assert list(forecast.mean.index) == list(range(1, 13))


def test_curve_passes_through_the_fitted_values(panel, fit):
    curve = fit.curve("1985-06")
    assert_allclose(curve.zero(panel.maturities), fit.fittedvalues.loc["1985-06-30"])
    assert curve.zero("10Y") == curve.zero(10)
    assert integrate.quad(curve.forward, 0, 7.5)[0] == pytest.approx(7.5 * curve.zero(7.5))
    flows = curve.par(3) / 2 * curve.discount(np.arange(1, 7) / 2).sum() + 100 * curve.discount(3)
    assert flows == pytest.approx(100)


def test_information_criteria_count_estimated_parameters(panel):
    fit = dtsm.DNS(decay=0.7, noise="common").fit(panel)
    assert fit.params["decay"] == 0.7
    assert fit.aic == pytest.approx(-2 * fit.llf + 20)
    assert fit.bic == pytest.approx(-2 * fit.llf + 10 * np.log(120))
    assert list(fit.bse.index[fit.bse.isna()]) == ["decay"]


def test_noise_on_its_floor_has_no_standard_error(panel):
    fit = dtsm.DNS(noise_floor=0.05).fit(panel)
    floored = fit.params == 0.05
    assert floored.any()
    assert fit.bse.isna().equals(floored.rename("std error"))
    assert fit.summary().count("on bound") == floored.sum()


def test_summary_gives_rmse_and_convergence(fit):
    rmse = 100 * np.sqrt((fit.resid[10.0] ** 2).mean())
    line = next(each for each in fit.summary().splitlines() if each.startswith("10Y"))
    assert line.endswith(f"{rmse:.2f}")
    assert "reached it" in " ".join(fit.summary().split())


def test_a_search_that_stops_short_says_so(panel, monkeypatch):
    monkeypatch.setattr(search.Descent, "_search_line", lambda *_: False)
    with pytest.warns(dtsm.ConvergenceWarning, match="STOPPED SHORT"):
        assert not dtsm.DNS().fit(panel).converged


def test_a_fit_cannot_be_changed(panel, fit):
    before = fit.forecast(2).mean
    for table in (fit.params, fit.factors.filtered, fit.fittedvalues, fit.panel.frame):
        table.iloc[-1] = 0.0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.llf = 0
    with pytest.raises(ValueError, match="read-only"):
        fit.state_space.transition[0, 0] = 0
    assert fit.forecast(2).mean.equals(before)
    assert pickle.loads(pickle.dumps(fit)).params.equals(dtsm.AFNS().fit(panel).params)


@pytest.mark.parametrize("model", [dtsm.DNS(), dtsm.AFNS(), dtsm.DNS(method="two-step")], ids=repr)
def test_negative_yields_only_shift_the_level(panel, model):
    ours, shifted = model.fit(panel), model.fit(dtsm.YieldPanel(panel.frame - 9))
    assert_allclose(shifted.forecast(6).mean + 9, ours.forecast(6).mean, atol=1e-4)


def test_two_step_is_least_squares_twice(panel):
    fit = dtsm.DNS("correlated", "two-step").fit(panel)
    factors = np.linalg.lstsq(nelson_siegel(0.7308, panel.maturities), panel.frame.T)[0].T
    var = sm.tsa.VAR(factors).fit(1)
    assert_allclose(fit.factors.filtered, factors)
    assert_allclose(fit.bse.filter(like="transition"), var.stderr[1:].T.ravel())
    assert_allclose(fit.state_space.state_cov, var.sigma_u)
    expected = var.forecast(factors[-1:], 6) @ nelson_siegel(0.7308, panel.maturities).T
    assert_allclose(fit.forecast(6).mean, expected)


@pytest.mark.parametrize("method", ["two-step", "two-step-direct"])
def test_two_step_reaches_over_thin_closing_dates(method):
    frame = with_gaps(simulated(5)).frame
    frame.iloc[-1, 1:] = np.nan
    fit, shorter = (dtsm.DNS(method=method).fit(each) for each in (frame, frame.iloc[:-1]))
    assert_allclose(fit.forecast(3).mean, shorter.forecast(4).mean[1:])
    assert "no factors: 6 dates" in fit.summary()


def test_a_maturity_without_quotes_changes_nothing_else(panel):
    frame = panel.frame
    frame[30.0] = np.nan
    fit = dtsm.DNS().fit(frame)
    assert fit.llf == pytest.approx(dtsm.DNS().fit(panel).llf)
    assert np.isfinite(fit.forecast(1).std).all(axis=None)


def test_params_are_matched_by_name(panel, fit):
    assert fit.model.loglike(panel, fit.params[::-1]) == fit.llf
    assert fit.model.loglike(panel.frame, list(fit.params)) == fit.llf


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: dtsm.DNS(dynamics="corelated"), "Did you mean 'correlated'"),
        (lambda p: dtsm.AFNS(method="two-step"), "must be one of 'kalman'"),
        (lambda p: dtsm.DNS(decay=-1), "decay must be a positive"),
        (lambda p: dtsm.DNS(noise=0), "noise must be a positive"),
        (lambda p: dtsm.DNS(noise_floor=-1), "noise_floor"),
        (lambda p: dtsm.DNS().fit(p.between("1990-10")), "Too few dates"),
        (lambda p: dtsm.DNS().fit(p.select([1, 10])), "Too few maturities"),
        (lambda p: dtsm.DNS().fit(p.frame.to_numpy()), "DataFrame"),
        (lambda p: dtsm.DNS().fit(p.frame.iloc[::2]), "not daily, weekly, monthly"),
        (lambda p: dtsm.DNS().loglike(p, [1, 2]), "has 20 parameters"),
        (lambda p: dtsm.DNS().loglike(p, pd.Series({"lambda": 1.0})), "unknown \\['lambda'"),
        (lambda p: dtsm.DNS().loglike(p, np.full(20, 1.5)), "non-stationary"),
        (lambda p: dtsm.DNS().score(p, np.full(20, -0.5)), "'decay' must be positive"),
        (lambda p: dtsm.DNS(noise=0.1).fit(p).forecast(0), "horizon must be"),
        (lambda p: dtsm.DNS(noise=0.1).fit(p).forecast(1).interval(90), "between 0 and 1"),
        (lambda p: dtsm.DNS(noise=0.1).fit(p).curve("2001-01"), "not a date of the panel"),
    ],
)
def test_bad_input_is_named(panel, call, words):
    with pytest.raises(dtsm.InputError, match=words):
        call(panel)


@pytest.mark.parametrize(("factor", "unit"), [(0.01, "decimals"), (100, "basis points")])
def test_other_units_draw_a_warning(panel, factor, unit):
    with pytest.warns(dtsm.ScaleWarning, match=unit) as caught:
        dtsm.DNS(method="two-step").fit(panel.frame * factor)
    assert caught[0].filename == __file__
