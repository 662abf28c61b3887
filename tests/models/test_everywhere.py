"""Models with a bound, series, surveys, five factors or a moving decay work wherever others do."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from conftest import STORED
from numpy.testing import assert_allclose, assert_array_equal
from oracles import simulated_afns, surveys_of, with_gaps

import dtsm
from dtsm.report.folders import write_fit

pytestmark = pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")

PARTS = {"errors": "persistent", "volatility": "ewma", "tails": "student", "parameter_risk": True}
SURVEYS = {"year": "1Y", "decade": (0, "10Y")}
MODELS = {
    "bound": dtsm.AFNS(noise="common", lower_bound=0.0),
    "estimated bound": dtsm.AFNS("correlated", noise=0.05, lower_bound="estimated"),
    "dated bound": dtsm.AFNS(noise="common", lower_bound="floor", trend="random-walk-level"),
    "bound and parts": dtsm.AFNS(noise=0.05, lower_bound=0.0, trend="shifting-endpoint", **PARTS),
    "bound and macro": dtsm.AFNS("correlated", noise=0.05, lower_bound=0.0, series=["growth"]),
    "macro": dtsm.DNS("correlated", noise="common", series=["growth"]),
    "macro and parts": dtsm.DNS("correlated", noise=0.05, series=["growth"], **PARTS),
    "surveys": dtsm.AFNS(noise="common", surveys=SURVEYS),
    "bound and surveys": dtsm.AFNS(noise="common", lower_bound="estimated", surveys=SURVEYS),
    "bound, surveys and macro": dtsm.AFNS(
        "correlated", noise=0.05, lower_bound=0.0, surveys=SURVEYS, series=["growth"]
    ),
    "five factors": dtsm.AFNS(decay=(1.0, 0.3), noise=0.05, family="generalised"),
    "five and bound": dtsm.AFNS(decay=(1.0, 0.3), noise=0.05, family="generalised", lower_bound=0),
    "moving decay": dtsm.DNS(decay="time-varying", noise="common"),
}
MAXIMA = json.loads((STORED / "maxima.json").read_text())
"""Each model's estimates on `early`, to six digits, so that no test here needs a long search."""

BOOK = dtsm.Portfolio({"bond": (dtsm.Bond(3.0, "1997-06-30"), 1e6)})


@pytest.fixture(scope="module")
def market():
    panel, factors = simulated_afns(4, 120, bound=0.0)
    growth = np.roll(factors[:, 1], 1) + np.random.default_rng(0).normal(0, 0.5, 120)
    panel = with_gaps(panel).with_series(surveys_of(panel, factors, 0), lag=0)
    panel = panel.with_series(pd.Series(growth, panel.dates, name="growth"), lag=1)
    return panel.with_series(pd.Series([0.0, -0.05], ["1970-01", "1985-01"], name="floor"), lag=0)


@pytest.fixture(scope="module")
def early(market):
    return market.between(end="1989-09")


@pytest.fixture(scope="module", params=MODELS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def fit(name, early, market):
    return MODELS[name].filter(early, MAXIMA[name]).append(market.between("1989-10"))


@pytest.fixture(scope="module")
def estimated(name, early, market):
    """The same with standard errors, from a search that starts at the maximum."""
    return MODELS[name].fit(early, start=MAXIMA[name]).append(market.between("1989-10"))


def test_the_score_matches_differences(fit, market):
    model, params = fit.model, fit.params.to_numpy() * 0.98
    steps = 1e-6 * np.eye(len(params))
    expected = [
        model.loglike(market, params + h) - model.loglike(market, params - h) for h in steps
    ]
    assert_allclose(model.score(market, params), np.array(expected) / 2e-6, rtol=1e-4, atol=0.01)


def test_appending_is_filtering(fit, market):
    whole = fit.model.filter(market, pd.concat([fit.params, fit.forecast_params]))
    assert fit.llf == pytest.approx(whole.llf)
    assert_allclose(fit.factors.filtered, whole.factors.filtered, atol=1e-8)
    assert fit.surprises.abs().max(axis=None) < 6


def test_it_is_saved_and_pickled(estimated, tmp_path):
    fit = estimated
    fit.save(tmp_path / "fit.json")
    for copy in (dtsm.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.model == fit.model
        assert copy.summary() == fit.summary()
        assert copy.panel.series.equals(fit.panel.series)
        assert copy.forecast(2).quantile(0.1).equals(fit.forecast(2).quantile(0.1))
        assert_array_equal(copy.simulate(2, 20, 1).yields, fit.simulate(2, 20, 1).yields)


def test_paths_follow_the_forecast(fit):
    forecast, yields = fit.forecast(6), fit.simulate(6, 20_000, seed=1).yields
    assert_allclose((yields.mean(axis=0) - forecast.mean) / forecast.std, 0, atol=0.04)
    lower, upper = forecast.interval(0.8)
    inside = (lower.to_numpy() < yields) & (yields < upper.to_numpy())
    # A changing volatility gives paths the forecast's moments, but not quite its shape.
    assert_allclose(inside.mean(axis=0), 0.8, atol=0.04)


def test_a_condition_is_met_and_moves_its_neighbour(fit):
    free = fit.forecast(3)
    given = {3: {"10Y": free.quantile(0.9).loc[3, 10.0]}}
    assert_allclose(fit.simulate(3, 50, 1, given=given).yields[:, 2, -1], given[3]["10Y"])
    moved = (fit.forecast(3, given).mean - free.mean) / free.std
    assert 0.9 < moved.loc[3, 7.0] < 1.5


def test_drawn_parameters_hardly_change_the_next_period(estimated):
    fit = estimated
    plain, wider = fit.forecast(24), fit.forecast(24, parameter_draws=8)
    assert np.isfinite(fit.simulate(3, 40, 1, parameter_draws=4).yields).all()
    assert not wider.std.equals(plain.std)
    assert_allclose(wider.std.loc[1, 5.0], plain.std.loc[1, 5.0], rtol=0.3)


def test_value_at_risk_is_near_the_forecasts(fit):
    years, forecast = 7.0, fit.forecast(1)
    rise = forecast.quantile(0.95).loc[1, years] - fit.fittedvalues[years].iloc[-1]
    loss = 100 * rise * abs(BOOK.dv01(fit).sum(axis=None))
    assert BOOK.value_at_risk(fit, 0.95, seed=1).var == pytest.approx(loss, rel=0.2)
    assert BOOK.durations(fit).notna().all(axis=None)


@pytest.mark.filterwarnings("ignore::dtsm.ConvergenceWarning")
def test_a_backtest_starts_from_a_fresh_fit(name, early, market, tmp_path):
    """The two searches round alike, so they agree wherever they end."""
    options = {"refit": 12, "workers": 1, "checkpoint": tmp_path / "c"}
    result = dtsm.backtest(market, {"it": MODELS[name]}, 1, "1989-09", **options)
    first = MODELS[name].fit(early)
    own = result.forecasts.query("model == 'it'").forecast[:8]
    assert_allclose(own, first.forecast(1).mean.loc[1], atol=1e-8)
    result.save(tmp_path / "result.npz")
    assert dtsm.load(tmp_path / "result.npz").scores().equals(result.scores())


def test_a_checkpoint_is_not_reused_for_other_figures(market, tmp_path):
    def forecasts(panel, **options):
        models = {"it": MODELS["macro"]}
        result = dtsm.backtest(panel, models, 1, "1989-09", refit=12, workers=1, **options)
        return result.forecasts.forecast

    first, growth = forecasts(market, checkpoint=tmp_path / "c"), market.series["growth"]
    for other in (market.with_series(growth**2, lag=1), market.with_series(growth, lag=3)):
        again = forecasts(other, checkpoint=tmp_path / "c")
        assert again.equals(forecasts(other))
        assert not again.equals(first)


def test_a_changing_volatility_keeps_the_doubt_about_late_figures(market):
    late = market.with_series(market.series["growth"], lag=6)
    constant, changing = (
        dtsm.DNS("correlated", noise=0.05, series=["growth"], volatility=each).fit(late)
        for each in ("constant", "ewma")
    )
    doubt = constant.factors.filtered_cov[-1, 3, 3]
    assert changing.forecaster.predictive.process.cov[3, 3] == pytest.approx(doubt, rel=0.05)


def test_new_dates_with_other_series_draw_a_warning(early, market):
    fit, rows = MODELS["macro"].filter(early, MAXIMA["macro"]), market.between("1989-10")
    rows = dtsm.YieldPanel(rows.frame).with_series(rows.series["growth"].rename("Growth"), lag=1)
    with pytest.warns(dtsm.ModelWarning, match=r"\['Growth'\], but the model reads \['growth'\]"):
        fit.append(rows)


@pytest.mark.parametrize("name", ["bound and macro", "surveys", "moving decay"], indirect=True)
def test_its_tables_and_figures_are_written(estimated, tmp_path):
    fit = estimated
    write_fit(fit, tmp_path)
    names = {each.stem for each in (tmp_path / "figures").iterdir()}
    assert ("shadow_rate" in names) == (getattr(fit.model, "lower_bound", None) is not None)
    assert ("impulse_responses" in names) == bool(fit.model.series)
    assert len(pd.read_csv(tmp_path / "factors.csv")) == 120
    assert dtsm.describe(fit)["factors"].notna().all(axis=None)


@pytest.mark.parametrize(
    ("kind", "arguments", "words"),
    [
        (dtsm.DNS, {"series": ["x"]}, "Independent dynamics"),
        (dtsm.DNS, {"series": ["x"], "dynamics": "correlated", "trend": "integrated"}, "no series"),
        (
            dtsm.DNS,
            {"series": ["x"], "dynamics": "correlated", "method": "two-step"},
            "not yet out",
        ),
        (dtsm.DNS, {"series": ["level"], "dynamics": "correlated"}, "factor's name"),
        (dtsm.DNS, {"decay": "time-varying", "method": "two-step"}, "needs the loadings"),
        (dtsm.DNS, {"decay": "time-varying", "trend": "shrunk-changes"}, "loadings stay the same"),
        (dtsm.BjorkChristensen, {"decay": "time-varying"}, "nelson-siegel family alone"),
        (dtsm.AFNS, {"decay": "time-varying"}, "would allow arbitrage"),
        (dtsm.AFNS, {"family": "svensson"}, "generalised"),
        (dtsm.DNS, {"dynamics": "correlated", "series": {"a", "b"}}, "order of series"),
        (dtsm.AFNS, {"lower_bound": np.nan}, "lower_bound must be"),
        (dtsm.AFNS, {"lower_bound": 0, "trend": "shrunk-changes"}, "linear in the factors"),
        (dtsm.AFNS, {"lower_bound": 0, "surveys": {"x": 0}}, "has a kink"),
        (dtsm.AFNS, {"surveys": {"x": ("5Y", "1Y")}}, "a first and a later one"),
        (dtsm.AFNS, {"surveys": {"x": "1Y"}, "trend": "integrated"}, "no reversion to measure"),
    ],
)
def test_a_combination_that_makes_no_sense_is_refused(kind, arguments, words):
    with pytest.raises(dtsm.InputError, match=words):
        kind(**arguments)


def test_a_missing_series_is_named(market):
    with pytest.raises(dtsm.InputError, match=r"no series 'Growth'.*'growth'"):
        dtsm.DNS("correlated", series=["Growth"]).fit(market)
