"""What a fit gives, and what a model refuses."""

import dataclasses
import inspect
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from conftest import MODELS
from numpy.testing import assert_allclose
from scipy import integrate

import dtsm


@pytest.fixture(scope="module")
def fit(panel):
    return dtsm.AFNS().fit(panel)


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


def test_summary_gives_rmse_and_convergence(fit):
    rmse = 100 * np.sqrt((fit.resid[10.0] ** 2).mean())
    line = next(each for each in fit.summary().splitlines() if each.startswith("10Y"))
    assert line.endswith(f"{rmse:.2f}")
    assert "reached it" in " ".join(fit.summary().split())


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
        (lambda p: dtsm.DNS().loglike(p, 0.5 * (np.arange(20) != 7)), "shock.level.*positive"),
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


def test_threads_may_share_a_model_and_a_panel(panel):
    model = dtsm.DNS("correlated")
    params = model.fit(panel).params.to_numpy() * np.linspace(0.9, 1, 400)[:, None]
    given, expected = params.copy(), [model.score(panel, each) for each in params]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda each: model.score(panel, each), params))
    assert np.array_equal(found, expected)
    assert len(np.unique(found, axis=0)) == 400
    assert np.array_equal(params, given)


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_can_be_inspected(fits, name):
    assert not hasattr(fits[name], "shadow_rate")
    assert "forecast" in dict(inspect.getmembers(fits[name]))


def test_what_a_fit_lacks_still_says_why(fits):
    with pytest.raises(dtsm.InputError, match="need a lower bound"):
        _ = fits["afns"].shadow_rate


def test_its_state_space_is_the_public_one(fits):
    fit = fits["afns"]
    assert isinstance(fit.state_space, dtsm.kalman.StateSpace)
    assert fit.state_space.loglike(fit.panel.frame) == pytest.approx(fit.llf)
    assert_allclose(fit.state_space.smooth(fit.panel.frame).mean, fit.factors.smoothed)
