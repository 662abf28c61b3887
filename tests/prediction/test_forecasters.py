"""Unit roots, drifts, persistent errors, volatility, tails and combinations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import YEARS, nelson_siegel, simulated, with_gaps
from scipy import integrate, linalg
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import dtsm

TWO_STEP = dtsm.DNS(method="two-step")
PAIR = {"a": TWO_STEP, "b": dtsm.Benchmark("drift")}
NEW_MODELS = {
    "level": dtsm.DNS(trend="random-walk-level", noise=0.1),
    "integrated": dtsm.AFNS("correlated", trend="integrated", noise=0.1),
    "endpoint": dtsm.BjorkChristensen(method="two-step", trend="shifting-endpoint"),
    "shrunk": dtsm.DNS(method="two-step", trend="shrunk-changes", family="svensson"),
    "median": dtsm.DNS(method="two-step", decay="median", trend="random-walk-level"),
    "persistent": dtsm.AFNS(noise=0.1, errors="persistent", volatility="ewma", tails="student"),
    "recommended": dtsm.recommended_model(),
    "equal": dtsm.Combination(PAIR),
    "learned": dtsm.Combination(PAIR, "learned"),
}


def curves(changes, freq="ME", noise=0.0):
    """A panel whose factors move by the given changes."""
    yields = (np.cumsum(changes, axis=0) + np.array([6, -1, 0])) @ nelson_siegel(0.7308, YEARS).T
    return pd.DataFrame(
        yields + noise, pd.date_range("1900", periods=len(yields), freq=freq), YEARS
    )


@pytest.mark.parametrize("kind", [dtsm.DNS, dtsm.AFNS])
@pytest.mark.parametrize("dynamics", ["independent", "correlated"])
@pytest.mark.parametrize(("trend", "walks"), [("random-walk-level", 1), ("integrated", 3)])
def test_unit_roots_match_the_exact_diffuse_filter_of_statsmodels(kind, dynamics, trend, walks):
    panel, model = with_gaps(simulated(1)), kind(dynamics, noise="common", trend=trend)
    fit = model.fit(panel)
    system, start, theirs = fit.state_space, Initialization(3), KalmanSmoother(8, 3, tolerance=0)
    start.set((0, walks), "diffuse")
    if walks < 3:
        start.set((walks, 3), "stationary")
    theirs.bind(np.array(panel.frame, order="C"))
    for name in (
        "design",
        "obs_intercept",
        "obs_cov",
        "transition",
        "state_intercept",
        "state_cov",
    ):
        theirs[name] = np.array(getattr(system, name))
    theirs["selection"] = np.eye(3)
    theirs.initialize(start)
    smoothed = theirs.smooth()
    assert_allclose(system.transition[:walks], np.eye(3)[:walks])
    assert fit.llf == pytest.approx(smoothed.llf, rel=1e-8)
    assert_allclose(fit.factors.smoothed[1:], smoothed.smoothed_state.T[1:], atol=1e-5)
    params, free = fit.params.to_numpy(), fit.bse.notna().to_numpy()
    params = np.where(free, 0.97 * params, params)
    steps = 1e-5 * np.eye(len(params))[free]
    slopes = [
        (model.loglike(panel, params + s) - model.loglike(panel, params - s)) / 2e-5 for s in steps
    ]
    assert_allclose(model.score(panel, params)[free], slopes, rtol=1e-4, atol=2e-3)


def test_afns_with_a_unit_root_is_discretised_exactly(panel):
    fit = dtsm.AFNS("correlated", noise=0.1, trend="random-walk-level").fit(panel)
    reversion, volatility = (
        fit.params.filter(like="reversion").to_numpy().reshape(3, 3),
        np.zeros((3, 3)),
    )
    volatility[np.tri(3, dtype=bool)] = fit.params.filter(like="volatility")

    def spread(time):
        root = linalg.expm(-reversion * time) @ volatility
        return root @ root.T

    assert_allclose(fit.state_space.transition, linalg.expm(-reversion / 12), atol=1e-12)
    assert_allclose(fit.state_space.state_cov, integrate.quad_vec(spread, 0, 1 / 12)[0], atol=1e-10)


def test_integrated_factors_and_persistent_errors_start_from_todays_curve():
    bends = 0.2 * np.sin(np.arange(8))
    frame = curves(np.random.default_rng(0).normal(0, 0.1, (80, 3)), noise=bends)
    for kind, method in ((dtsm.DNS, "two-step"), (dtsm.AFNS, "kalman")):
        fit = kind(method=method, noise=0.1, trend="integrated", errors="persistent").fit(frame)
        assert fit.resid.iloc[-1].abs().max() > 0.1
        assert_allclose(fit.forecast(1).mean.loc[1], frame.iloc[-1], atol=0.01)


def test_a_shifting_endpoint_is_least_squares_on_the_gap(panel):
    fit = dtsm.DNS(method="two-step", trend="shifting-endpoint").fit(panel)
    curvature = fit.factors.filtered.curvature
    gap = curvature - curvature.ewm(halflife=24, adjust=False).mean()
    slope = (gap.shift() * curvature.diff()).sum() / (gap[:-1] ** 2).sum()
    assert fit.forecast_params["on_gap.curvature.curvature"] == pytest.approx(slope)


def test_shrinkage_follows_the_evidence():
    shocks = np.random.default_rng(1).normal(0, 0.05, (400, 3))
    trending = pd.DataFrame(shocks).ewm(alpha=0.5).mean().to_numpy()  # changes are AR(1) at 0.5
    walk, trend = (dtsm.recommended_model().fit(curves(each)) for each in (shocks, trending))
    assert walk.forecast_params["shrinkage"] > 3 * trend.forecast_params["shrinkage"]
    assert abs(walk.forecast_params["on_change.level.level"]) < 0.05
    assert trend.forecast_params["on_change.level.level"] == pytest.approx(0.5, abs=0.15)


def test_volatility_follows_the_regime_and_tails_follow_the_shocks():
    rng = np.random.default_rng(2)
    scale = np.where(np.arange(600) < 560, 0.02, 0.08)[:, None]
    frame = curves(scale * rng.normal(size=(600, 3)), "B")
    now = 0.08 * np.linalg.norm(nelson_siegel(0.7308, YEARS), axis=1)
    fit = dtsm.recommended_model().fit(frame)
    assert_allclose(fit.forecast(1).std.loc[1], now, rtol=0.3)  # 40 days of the new regime
    assert dtsm.recommended_model().fit(frame[:560]).forecast_params["tails.degrees"] >= 12
    heavy = dtsm.recommended_model().fit(
        curves(0.03 * rng.standard_t(3, (600, 1)) * [1, 1, 1], "B")
    )
    assert heavy.forecast_params["tails.degrees"] <= 5
    forecast = heavy.forecast(1)
    assert ((forecast.interval(0.99).upper - forecast.mean) / forecast.std > 3).all(axis=None)


def test_parameter_risk_widens_long_horizons_most(panel):
    options = {"method": "two-step", "trend": "integrated", "errors": "persistent"}
    known, unsure = (
        dtsm.DNS(**options, parameter_risk=each).fit(panel).forecast(60) for each in (False, True)
    )
    ratio = (unsure.std / known.std)[5.0]
    assert 1 < ratio[1] < 1.02
    assert ratio[60] > 1.2
    assert_allclose(unsure.mean, known.mean)


def test_combinations_average_and_learn(panel):
    members = [model.fit(panel).forecast(6) for model in PAIR.values()]
    forecast = dtsm.Combination(PAIR).fit(panel).forecast(6)
    assert_allclose(forecast.mean, (members[0].mean + members[1].mean) / 2)
    second_moment = sum(each.std**2 + each.mean**2 for each in members) / 2
    assert_allclose(forecast.std**2, second_moment - forecast.mean**2)
    past = dtsm.backtest(panel, PAIR, 3, panel.dates[-41], refit=99).scores()
    merits = 1 / (past.rmse_bp**2).groupby("model").mean()[["a", "b"]]
    weights = dtsm.Combination(PAIR, "learned").fit(panel).params
    assert weights["weight.a.3"] == pytest.approx(merits["a"] / merits.sum())


@pytest.mark.parametrize("name", NEW_MODELS)
@pytest.mark.parametrize("refit", [1, 3])
def test_no_new_model_looks_ahead(name, refit):
    frame, models = with_gaps(simulated(3, 90)).frame, {name: NEW_MODELS[name]}
    changed = frame.copy()
    changed.iloc[86:] += np.random.default_rng(0).normal(0, 0.5, (4, 8))
    ours, other = (
        dtsm.backtest(each, models, [1, 2], frame.index[84], refit=refit, workers=1).forecasts
        for each in (frame, changed)
    )
    own, early = ours.model == name, ours.origin <= frame.index[85]
    columns = ["forecast", "std"]
    assert ours[own & early][columns].equals(other[own & early][columns])
    assert (ours[own & ~early].forecast != other[own & ~early].forecast).all()
    fresh = NEW_MODELS[name].fit(frame[:85]).forecast(1)
    assert_allclose(ours[own].forecast[:8], fresh.mean.loc[1], rtol=1e-10)
    assert_allclose(ours[own]["std"][:8], fresh.std.loc[1], rtol=1e-10)


@pytest.mark.parametrize(
    "case", ["pinned short end", "flat", "three maturities", "short", "thin end"]
)
def test_the_recommended_model_takes_awkward_panels(panel, case):
    frame = panel.frame
    if case == "pinned short end":
        frame.iloc[:, :3] = 0.0
    elif case == "flat":
        frame[:] = -0.5
    elif case == "thin end":
        frame.iloc[-2:, 1:] = np.nan
    frame = {"three maturities": frame[[1.0, 5.0, 10.0]], "short": frame[-13:]}.get(case, frame)
    forecast = dtsm.recommended_model().fit(frame).forecast(12)
    assert (forecast.mean - frame.ffill().iloc[-1]).abs().max(axis=None) < 1.5
    assert forecast.std.max(axis=None) < 3


def test_gaps_hardly_move_the_recommended_forecast(panel):
    frame = panel.frame
    frame[:-1] = frame[:-1].mask(np.random.default_rng(0).random((119, 10)) < 0.2)
    frame.iloc[:80, -1] = np.nan
    whole, holed = (dtsm.recommended_model().fit(each).forecast(6) for each in (panel, frame))
    assert ((holed.mean - whole.mean).abs() < 0.2 * whole.std).all(axis=None)
    assert_allclose(holed.std, whole.std, rtol=0.25)


def test_the_recommended_model_beats_the_random_walk_in_the_united_states(reference):
    panel = reference.panel("us_liu_wu")
    scores = dtsm.backtest(
        panel, {"ours": dtsm.recommended_model()}, 1, panel.dates[119], refit=12
    ).scores()
    assert scores.loc["ours"].rmse_ratio.mean() < 0.98
    assert scores.loc["ours"].crps_ratio.mean() < 0.9


def test_commands_and_studies_name_the_new_models(command):
    line = "backtest --sample --first-origin 1990-01 --models recommended,dns --method two-step"
    assert command(*line.split(), "--trend", "integrated", "--volatility", "ewma")[0] == 0
    Path("s.toml").write_text(
        'first_origin = "1990-10"\nhorizons = 1\n[data]\nsample = true\n[models.mix]\n'
        'model = "combination"\nweights = "learned"\nmodels = ["recommended", "ar1"]\n'
    )
    status, printed = command("run", "s.toml")
    assert status == 0
    assert "mix" in printed
