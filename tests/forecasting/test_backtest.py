import inspect
import os
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import simulated, with_gaps
from scipy import integrate, stats

import dtsm

MODELS = {
    "dns": dtsm.DNS(),
    "afns": dtsm.AFNS(noise="common"),
    "direct": dtsm.BjorkChristensen(method="two-step-direct"),
}


class WindowMean:
    """A user's model, which fails on windows of the given lengths."""

    def __init__(self, fails_at=()):
        self.fails_at = fails_at

    def fit(self, panel):
        if len(panel) in self.fails_at:
            raise RuntimeError("no luck")
        mean = panel.frame.mean()[::-1]
        return SimpleNamespace(forecast=lambda horizon: pd.DataFrame([mean] * horizon))


@pytest.fixture(scope="module")
def result(panel):
    return dtsm.backtest(panel, MODELS, [1, 3], "1989-10", workers=1)


@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_a_forecast_is_that_of_a_fresh_fit(panel, result):
    table = result.forecasts.set_index(["model", "origin", "horizon"]).sort_index()
    for name, model in MODELS.items():
        fresh = model.fit(dtsm.YieldPanel(panel.frame.loc[:"1990-03"])).forecast(3)
        rows = table.loc[name, pd.Timestamp("1990-03-31"), 3]
        assert_allclose(rows.forecast, fresh.mean.loc[3], rtol=1e-12)
        assert_allclose(rows["std"], fresh.std.loc[3], rtol=1e-12)
        assert_array_equal(rows.actual, panel.frame.loc["1990-06-30"])
        assert (rows.target == "1990-06-30").all()


def test_later_data_change_no_forecast(panel, result):
    frame = panel.frame
    frame.loc["1990-05":] += np.random.default_rng(0).normal(0, 0.3, (10, 10))
    changed = dtsm.backtest(frame, MODELS, [1, 3], "1989-10", workers=1).forecasts
    same = (changed[["forecast", "std"]] == result.forecasts[["forecast", "std"]]).all(axis=1)
    assert same[changed.origin < "1990-05"].all()
    assert not same[changed.origin > "1990-05"].any()


def test_workers_and_first_origin_change_no_forecast(panel, result):
    later = dtsm.backtest(panel, MODELS, [1, 3], "1990-02", workers=2).forecasts
    assert later.equals(result.forecasts.query("origin > '1990-02'").reset_index(drop=True))


def test_two_workers_are_this_process_and_another(panel):
    fit = SimpleNamespace(forecast=lambda horizon: np.full((horizon, 10), os.getpid()))
    models = {"pid": SimpleNamespace(fit=lambda _: fit)}
    table = dtsm.backtest(panel, models, 1, workers=2).forecasts.query("model == 'pid'")
    assert table.forecast.nunique() == 2
    assert os.getpid() in table.forecast.to_numpy()


def test_the_random_walk(panel, result):
    rows = result.forecasts.query("model == 'random-walk' & horizon == 3")
    rows = rows[rows.origin == "1990-03-31"]
    window = panel.frame.loc[:"1990-03"]
    assert_array_equal(rows.forecast, window.iloc[-1])
    assert_allclose(rows["std"] ** 2, 3 * (window.diff() ** 2).mean())


def test_scores_follow_from_the_forecasts(result):
    rows = result.forecasts.query("horizon == 3 & maturity == 5").set_index("model")
    own, walk = rows.loc["dns"], rows.loc["random-walk"]
    errors, scores = own.forecast - own.actual, result.scores().loc["dns", 3, 5.0]

    def crps(mean, std, actual):
        below = integrate.quad(lambda x: stats.norm.cdf(x, mean, std) ** 2, -20, actual)[0]
        return below + integrate.quad(lambda x: stats.norm.sf(x, mean, std) ** 2, actual, 40)[0]

    expected = {
        "count": 14,
        "bias_bp": 100 * errors.mean(),
        "mae_bp": 100 * errors.abs().mean(),
        "rmse_bp": 100 * np.sqrt((errors**2).mean()),
        "rmse_ratio": np.linalg.norm(errors) / np.linalg.norm(walk.forecast - walk.actual),
        "crps_bp": 100 * np.mean(list(map(crps, own.forecast, own["std"], own.actual))),
        "coverage_90": (errors.abs() < 1.6448536 * own["std"]).mean(),
    }
    assert scores[list(expected)].to_dict() == pytest.approx(expected)


def test_a_failed_refit_is_recorded_and_its_dates_leave_every_score(panel):
    models = {"sound": WindowMean(), "shaky": WindowMean(fails_at=(100, 101))}
    with pytest.warns(dtsm.RefitWarning, match="2 of 20 refits of 'shaky' failed"):
        result = dtsm.backtest(panel, models, 1, panel.dates[99])
    assert result.failures.message.tolist() == ["RuntimeError: no luck"] * 2
    assert result.forecasts.query("model == 'shaky'").forecast.isna().sum() == 20
    assert (result.scores()["count"] == 18).all()
    assert result.scores().loc["sound"].equals(result.scores().loc["shaky"])
    assert "2 of 20 refits" in result.summary()
    last = result.forecasts.query("model == 'sound'").forecast[-10:]
    assert_allclose(last, panel.frame[:-1].mean())


def test_a_model_that_always_fails_leaves_the_others_their_scores(panel):
    with pytest.warns(dtsm.RefitWarning):
        result = dtsm.backtest(panel, {"broken": WindowMean(range(200))}, 1, panel.dates[99])
    counts = result.scores()["count"].groupby("model").max()
    assert counts.to_dict() == {"broken": 0, "random-walk": 20}


def test_gaps_leave_the_same_dates_for_all():
    panel = with_gaps(simulated(1))
    scores = dtsm.backtest(panel, {"dns": dtsm.DNS(noise=0.1)}, 1, panel.dates[60]).scores()
    expected = panel.frame[60:].diff().count()
    assert_array_equal(scores.loc["dns", 1]["count"], expected)
    assert_array_equal(scores.loc["random-walk", 1]["count"], expected)


def test_a_saved_result_opens_whole(result, tmp_path):
    result.save(tmp_path / "result.npz")
    loaded = dtsm.load(tmp_path / "result.npz")
    for name in ("forecasts", "refits"):
        assert getattr(loaded, name).equals(getattr(result, name))
    assert loaded.summary() == result.summary()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"first_origin": "2003-03"}, "outside the panel, which runs from 1981-03-31"),
        ({"first_origin": "1960"}, "outside the panel"),
        ({"first_origin": "soon"}, "must be a date"),
        ({"first_origin": "1990-10"}, "Horizon 12 has no target"),
        ({"horizons": [0]}, "horizon must be a whole number"),
        ({"horizons": []}, "horizons is empty"),
        ({"workers": 0}, "workers must be"),
        ({"window": 60, "first_origin": "1982-01"}, "window 60 is longer"),
        ({"models": [dtsm.DNS()]}, "must be a dict"),
        ({"models": {"dns": dtsm.DNS}}, "Give an instance"),
        ({"models": {"random-walk": dtsm.DNS()}}, "is taken"),
    ],
)
def test_bad_arguments_are_named(panel, arguments, words):
    with pytest.raises(dtsm.InputError, match=words):
        dtsm.backtest(panel, **({"models": MODELS} | arguments))


def test_workers_take_a_panel_whose_class_they_cannot_import(panel):
    class Own(dtsm.YieldPanel):
        pass

    race = partial(dtsm.backtest, Own(panel.frame), {"drift": dtsm.Benchmark("drift")}, 1)
    assert race(workers=2).forecasts.equals(race(workers=1).forecasts)


@pytest.mark.filterwarnings("ignore::dtsm.RefitWarning")
def test_results_can_be_inspected_whatever_they_lack(panel):
    class Failing:
        def fit(self, panel):
            raise ValueError("no estimate")

    for models in ({}, {"failing": Failing()}):
        result = dtsm.backtest(panel, models, 1, "1990-06", workers=1)
        for each in (result, dtsm.Study({"us": result})):
            assert {"forecasts", "refits", "pit"} <= dict(inspect.getmembers(each)).keys()
    assert not hasattr(dtsm.Study({}), "forecasts")
