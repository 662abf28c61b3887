"""Starts, fixed parameters, fits at given parameters, and the covariance of the estimates."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracles import simulated, statsmodels_smoother
from statsmodels.tools.numdiff import approx_hess3

import dtsm

PANEL = simulated(1, 200)
MODELS = [
    dtsm.DNS(),
    dtsm.DNS("correlated", noise="common"),
    dtsm.AFNS(noise="common"),
    dtsm.AFNS("correlated", noise=0.08, max_reversion=30),
    dtsm.DNS("correlated", noise=0.08, trend="random-walk-level"),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_any_parameter_can_be_fixed(model):
    free = model.fit(PANEL)
    for name in free.bse.dropna().index:
        value = free.params[name] - free.bse[name] / 2
        fit = model.fit(PANEL, fixed={name: value})
        assert fit.params[name] == value
        assert np.isnan(fit.bse[name])
        assert fit.aic == pytest.approx(free.aic + 2 * (free.llf - fit.llf) - 2)
        # Half a standard error costs ⅛ if the likelihood is quadratic, which it nearly is.
        assert free.llf - fit.llf == pytest.approx(1 / 8, abs=0.04), name
        others = fit.bse.notna().to_numpy()
        assert np.abs(model.score(PANEL, fit.params) * fit.bse)[others].max() < 0.01


def test_a_fixed_decay_is_the_models_own_argument():
    assert_allclose(
        dtsm.AFNS().fit(PANEL, fixed={"decay": 0.5}).params, dtsm.AFNS(decay=0.5).fit(PANEL).params
    )


def test_fixed_cross_terms_that_upset_the_usual_start_are_met():
    fixed = {"transition.level.slope": 0.3, "transition.slope.level": 0.3}
    fit = dtsm.DNS("correlated", noise=0.08).fit(PANEL, fixed=fixed)
    assert fit.converged
    assert fit.params[list(fixed)].tolist() == [0.3, 0.3]


def test_fixing_everything_is_filtering():
    free = dtsm.DNS().fit(PANEL)
    assert dtsm.DNS().fit(PANEL, fixed=free.params).llf == free.llf


def test_two_step_restrictions_are_least_squares():
    fixed = {"mean.level": 4.0, "transition.slope": 0.5, "noise.1Y": 0.2, "decay": 0.6}
    fit = dtsm.DNS(method="two-step").fit(PANEL, fixed=fixed)
    assert fit.params[list(fixed)].to_dict() == fixed
    level, slope, _ = fit.factors.filtered.to_numpy().T
    line = sm.OLS(level[1:] - 4, level[:-1] - 4).fit()
    assert fit.params["transition.level"] == pytest.approx(line.params[0])
    assert fit.bse["transition.level"] == pytest.approx(line.bse[0], rel=1e-3)  # pooled freedom
    assert fit.params["mean.slope"] == pytest.approx((slope[1:] - 0.5 * slope[:-1]).mean() / 0.5)


def test_the_second_stage_can_be_fixed(panel):
    fixed = {"tails.degrees": 3.5, "errors.carry": 0.5, "ewma.keep": 0.94, "shrinkage": 1e9}
    params = dtsm.recommended_model().fit(panel, fixed=fixed).forecast_params
    assert params[list(fixed)].to_dict() == fixed
    assert params.filter(like="on_").abs().max() < 1e-6


def test_a_start_leads_to_the_nearest_maximum_and_says_so(panel):
    best = dtsm.DNS().fit(panel)
    again = dtsm.DNS().fit(panel, start=best.params.to_numpy() * 0.99)
    assert again.llf == pytest.approx(best.llf, abs=1e-6)
    noise = dict.fromkeys(best.params.filter(like="noise").index, 0.5)
    exact = dict.fromkeys(["noise.1M", "noise.2M", "noise.3M"], 0.01)
    local = dtsm.DNS().fit(panel, start=noise | exact | {"decay": 5.0})
    assert local.converged
    assert local.llf < best.llf - 1
    assert "only one start" in " ".join(local.summary().split())


@pytest.mark.parametrize("model", [*MODELS, dtsm.recommended_model()], ids=repr)
def test_filtering_at_the_estimates_gives_the_fit(model):
    fit = model.fit(PANEL)
    again = model.filter(PANEL, fit.params[::-1])
    assert (again.llf, again.aic) == (fit.llf, fit.aic)
    assert again.forecast(3).std.equals(fit.forecast(3).std)
    assert again.bse.isna().all()
    assert "given parameters" in again.summary()


def test_filtering_other_data_changes_no_parameter():
    fit, other = dtsm.AFNS(errors="persistent").fit(PANEL), simulated(2, 50)
    given = fit.model.filter(other, pd.concat([fit.params, fit.forecast_params]))
    assert given.forecast_params.equals(fit.forecast_params)
    theirs = statsmodels_smoother(fit.state_space, other.frame.to_numpy())
    assert given.llf == pytest.approx(theirs.llf)
    assert_allclose(given.factors.smoothed, theirs.smoothed_state.T, atol=1e-7)


@pytest.mark.parametrize("kind", [dtsm.DNS, dtsm.AFNS])
def test_what_the_model_holds_is_held_in_loglike(kind):
    model = kind(decay=0.5, trend="random-walk-level")
    fit = model.fit(PANEL)
    moved = fit.params.mask(fit.bse.isna(), 0.9)
    assert model.loglike(PANEL, moved) == model.loglike(PANEL, fit.params.drop("decay")) == fit.llf
    assert not model.score(PANEL, moved)[fit.bse.isna()].any()


@pytest.mark.parametrize("model", [MODELS[1], MODELS[2]], ids=repr)
def test_the_covariance_is_the_inverse_hessian(model):
    fit = model.fit(PANEL)
    hessian = approx_hess3(fit.params.to_numpy(), lambda x: model.loglike(PANEL, x), fit.bse / 300)
    scale = np.outer(fit.bse, fit.bse)
    assert_allclose(fit.cov_params() / scale, np.linalg.inv(-hessian) / scale, atol=1e-3)


def test_the_two_step_covariance_is_the_vars():
    fit = dtsm.DNS("correlated", "two-step").fit(PANEL)
    theirs = sm.tsa.VAR(fit.factors.filtered.to_numpy()).fit(1).cov_params()
    order = 3 + np.arange(9).reshape(3, 3).T.ravel()  # theirs runs by regressor, after constants
    names = fit.params.filter(like="transition").index
    assert_allclose(fit.cov_params().loc[names, names], theirs[np.ix_(order, order)])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dtsm.DNS().fit(PANEL, fixed={"mean.levl": 6}), "Did you mean 'mean.level'"),
        (lambda: dtsm.DNS().fit(PANEL, fixed=["decay"]), "must name its values"),
        (lambda: dtsm.DNS().fit(PANEL, fixed={"decay": "1"}), "must be a number"),
        (lambda: dtsm.DNS().fit(PANEL, fixed={"shock.level": 0}), "must be positive"),
        (lambda: dtsm.DNS().fit(PANEL, fixed={"transition.level": 1}), "use trend="),
        (lambda: dtsm.DNS(decay=1).fit(PANEL, fixed={"decay": 2}), "holds 'decay' at 1.0"),
        (lambda: dtsm.DNS(tails="student").fit(PANEL, fixed={"tails.degrees": 2}), "from 3"),
        (lambda: dtsm.DNS().fit(PANEL, start={"transition.level": 1.5}), "not stationary"),
        (lambda: dtsm.DNS().fit(PANEL, start={"decay": np.nan}), "must be positive"),
        (lambda: dtsm.DNS().fit(PANEL, start=[1, 2]), "has 18 parameters"),
        (lambda: dtsm.DNS(method="two-step").fit(PANEL, start={}), "needs no start"),
        (
            lambda: dtsm.DNS(method="two-step-direct").fit(PANEL, fixed={"mean.level": 1}),
            "cannot be fixed",
        ),
        (lambda: dtsm.DNS().filter(PANEL, {"decay": 1}), "missing \\['mean.level'"),
        (lambda: dtsm.DNS().filter(PANEL, np.full(18, 1.5)), "non-stationary"),
        (lambda: dtsm.AFNS(max_reversion=0), "max_reversion must be"),
    ],
)
def test_bad_values_are_named(call, words):
    with pytest.raises(dtsm.InputError, match=words):
        call()


@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
@pytest.mark.parametrize(
    ("model", "name"),
    [
        (dtsm.DNS("correlated"), "transition.level.level"),
        (dtsm.AFNS("correlated", max_reversion=12), "reversion.level.level"),
        (dtsm.AFNS("correlated"), "reversion.level.slope"),
    ],
    ids=repr,
)
def test_holding_a_parameter_at_its_estimate_costs_nothing(model, name):
    """The first two are stable only together with the cross terms."""
    free = model.fit(dtsm.sample_yields())
    assert model.fit(free.panel, fixed=free.params[[name]]).llf > free.llf - 0.01


def test_a_value_that_no_start_allows_is_reached_in_steps():
    model, panel = dtsm.DNS("correlated"), dtsm.sample_yields()
    fixed = {"transition.level.level": 1.05}
    cold, warm = (model.fit(panel, fixed=fixed, start=e) for e in (None, model.fit(panel).params))
    assert cold.params["transition.level.level"] == 1.05
    assert np.abs(np.linalg.eigvals(cold.state_space.transition)).max() < 1
    assert cold.llf == pytest.approx(warm.llf, abs=0.01)
    repeated = model.fit(panel, fixed=fixed, start=model.fit(panel).params.to_dict() | fixed)
    assert repeated.llf == pytest.approx(cold.llf, abs=0.01)


def test_filtering_keeps_a_drift_that_is_zero():
    model, panel = dtsm.DNS(method="two-step", trend="shifting-endpoint"), dtsm.sample_yields()
    fit = model.fit(panel.between("1976", "1980"))
    assert (fit.forecast_params == 0).any()
    given = model.filter(panel, pd.concat([fit.params, fit.forecast_params]))
    assert given.forecast_params.equals(fit.forecast_params)


def test_filtering_a_panel_with_gaps_keeps_the_given_shocks():
    model, frame = dtsm.DNS(method="two-step", errors="persistent"), PANEL.frame
    frame.iloc[50, 2] = np.nan
    params = model.fit(frame).params
    wider = params.mask(params.index.str.startswith("shock"), 10 * params)
    with pytest.warns(dtsm.ModelWarning):
        ratio = (
            model.filter(frame, wider).forecast(1).std / model.filter(frame, params).forecast(1).std
        )
    assert (ratio > 5).all(axis=None)
