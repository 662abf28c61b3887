"""Macro series as further states of the VAR."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import dense, simulated, statsmodels_smoother, with_gaps
from statsmodels.tsa.vector_ar.var_model import VARProcess

import dtsm

MODEL = dtsm.DNS("correlated", noise="common", series=["growth"])


@pytest.fixture(scope="module")
def growth():
    """It follows the slope of the curve."""
    frame = simulated(2).frame
    noise = np.random.default_rng(0).normal(0, 0.3, len(frame))
    return ((frame[10.0] - frame[0.25]).shift(fill_value=1.0) + noise).rename("growth")


@pytest.fixture(scope="module")
def fit(growth):
    return MODEL.fit(with_gaps(simulated(2)).with_series(growth, lag=2))


def observed(fit):
    return np.column_stack((fit.panel.frame, fit.panel.series))


def test_the_likelihood_counts_the_figures_that_are_out(fit, growth):
    assert np.isnan(observed(fit)[-2:, -1]).all()
    loglike, smoothed, _ = dense(fit.state_space, observed(fit))
    assert fit.llf == pytest.approx(loglike, rel=1e-8)
    assert_allclose(fit.factors.smoothed, smoothed, atol=1e-6)
    assert_allclose(fit.factors.smoothed["growth"][:-2], growth[:-2], atol=1e-8)


def test_matlabs_fit(reference):
    known = reference.figures("matlab_dra_macro")
    panel = reference.panel("us_fama_bliss").between("1972")
    panel = panel.with_series(reference.folder / "macro" / "dra_macro.csv", lag=0)
    fit = dtsm.DNS("correlated", series=["CU", "FFR", "PI"]).fit(panel)
    assert len(fit.params) == 81
    assert fit.llf == pytest.approx(known["llf"], abs=1e-3)
    assert fit.params["decay"] == pytest.approx(known["decay"], abs=1e-3)
    assert_allclose(fit.state_space.transition, known["transition"], atol=1e-3)
    assert_allclose(fit.state_space.state_cov, known["state_cov"], atol=1e-3)


def test_responses_and_variance_shares_against_statsmodels(fit):
    system = fit.state_space
    process = VARProcess(system.transition[None], None, system.state_cov)
    responses = process.orth_ma_rep(12).transpose(2, 0, 1)  # shocks, horizons, states
    assert_allclose(fit.impulse_response(12, of="factors"), responses.reshape(-1, 4), atol=1e-12)
    of_yields = responses @ system.design[:8].T
    assert_allclose(fit.impulse_response(12), of_yields.reshape(-1, 8), atol=1e-12)
    variances = process.mse(12).diagonal(axis1=1, axis2=2)
    shares = (responses[:, :12] ** 2).cumsum(axis=1) / variances
    assert_allclose(fit.variance_decomposition(12, of="factors"), shares.reshape(-1, 4), atol=1e-12)
    assert_allclose(fit.variance_decomposition(12).groupby("horizon").sum(), 1)


def test_bands_have_the_width_that_the_delta_method_gives(fit):
    """One period on, the response to a unit shock is a column of A."""
    lower, upper = fit.impulse_response_interval(1, 1.0, of="factors", parameter_draws=1000)
    names = [f"transition.{each}.slope" for each in lower.columns]
    assert_allclose((upper - lower).loc["slope", 1] / (2 * 1.645), fit.bse[names], rtol=0.15)
    middle = (upper + lower).loc["slope", 1].to_numpy() / 2
    assert_allclose((middle - fit.params[names]) / fit.bse[names], 0, atol=0.3)


def test_a_forecast_given_a_macro_path(fit):
    path, future = [2.0, 2.5, 3.0], np.full((6, 9), np.nan)
    future[:3, -1] = path
    states = statsmodels_smoother(fit.state_space, np.vstack((observed(fit), future)))
    forecast = fit.forecast(6, {h: {"growth": value} for h, value in enumerate(path, 1)})
    assert_allclose(forecast.factors, states.smoothed_state.T[-6:], atol=1e-6)
    assert_allclose(forecast.mean, states.smoothed_forecasts.T[-6:, :8], atol=1e-6)


@pytest.mark.parametrize("refit", [1, 3])
def test_a_figure_that_is_not_out_changes_no_forecast(growth, refit):
    changed, dates = growth.copy(), growth.index
    changed.iloc[115:] += 1.0  # out from row 117
    ours, other = (
        dtsm.backtest(
            simulated(2).with_series(each, lag=2),
            {"m": MODEL},
            1,
            dates[114],
            refit=refit,
            workers=1,
        ).forecasts.query("model == 'm'")
        for each in (growth, changed)
    )
    early = ours.origin < dates[117]
    assert ours[early].equals(other[early])
    assert (ours[~early].forecast != other[~early].forecast).all()


def test_appended_dates_bring_the_figures_that_came_out(growth):
    whole = simulated(2).with_series(growth, lag=2)
    early = MODEL.fit(simulated(2).between(end="1988").with_series(growth[:"1988-10"], lag=2))
    expected = MODEL.filter(whole, early.params).forecast(3).mean
    assert_allclose(early.append(whole.between("1989")).forecast(3).mean, expected, atol=1e-10)


@pytest.fixture(scope="module")
def yields_and_noise():
    panel = simulated(0, 120)
    return panel, pd.Series(np.random.default_rng(1).normal(size=120), panel.dates, name="x")


def test_standard_errors_do_not_depend_on_a_series_unit(yields_and_noise):
    (panel, x), model = yields_and_noise, dtsm.DNS("correlated", noise="common", series=["x"])
    fits = [model.fit(panel.with_series(scale * x, lag=1)) for scale in (1, 1e6)]
    assert fits[1].bse.notna().all()
    assert_allclose(*(each.params / each.bse for each in fits), rtol=1e-3, atol=0.01)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda x: (x.shift(60, fill_value=0.0) + 1).cumsum(), "'y' rises steadily"),
        (lambda x: x[::-1].to_numpy() * 1e-5, "Rescale it"),
        (lambda x: 2 * x, "are the same"),
    ],
)
def test_an_unsuitable_series_draws_a_caution(yields_and_noise, other, words):
    panel, x = yields_and_noise
    panel = panel.with_series(x.to_frame().assign(y=other(x)), lag=1)
    with pytest.warns(dtsm.DtsmWarning) as caught:
        dtsm.DNS("correlated", noise="common", series=["x", "y"]).fit(panel)
    assert any(words in str(each.message) for each in caught)
