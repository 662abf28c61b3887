"""Rolling windows, sparse refits, sub-periods, markets and the simple benchmarks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracles import simulated, statsmodels_smoother, with_gaps

import dtsm

QUICK = {"dns": dtsm.DNS(noise=0.1)}
KINDS = ["drift", "ewma", "ar1", "var1", "slope", "forward"]


def forecast_of(result, name, origin):
    table = result.forecasts
    return table[(table.model == name) & (table.origin == origin)]


def test_a_rolling_window_sees_its_own_dates_only(panel):
    result = dtsm.backtest(panel, QUICK, 2, "1990-01", window=60)
    window = panel.between("1985-07", "1990-06")
    fresh = QUICK["dns"].fit(window)
    assert_allclose(
        forecast_of(result, "dns", "1990-06-30").forecast, fresh.forecast(2).mean.loc[2]
    )
    walk = forecast_of(result, "random-walk", "1990-06-30")
    assert_allclose(walk["std"] ** 2, 2 * (window.frame.diff() ** 2).mean())
    path = result.parameters.set_index(["origin", "parameter"]).value
    assert_allclose(path.loc["1990-06-30"], fresh.params)


def test_between_refits_new_dates_are_filtered(panel):
    result = dtsm.backtest(panel, QUICK, 1, "1990-01", refit=6)
    assert list(result.refits.origin.dt.month) == [1, 7, 1]
    system = QUICK["dns"].fit(panel.between(end="1990-07")).state_space
    theirs = statsmodels_smoother(system, panel.frame.to_numpy()).forecasts.T
    expected = theirs[panel.dates.get_loc("1990-11-30")]
    assert_allclose(forecast_of(result, "dns", "1990-10-31").forecast, expected)


def test_sub_periods_split_the_targets(panel):
    result = dtsm.backtest(panel, QUICK, [1, 3], "1989-01")
    early, late, whole = result.scores(end="1989-12"), result.scores("1990-01"), result.scores()
    assert (late["count"] == 14).all()
    squares = [part["count"] * part.rmse_bp**2 for part in (early, late, whole)]
    assert_allclose(squares[0] + squares[1], squares[2])
    with pytest.raises(dtsm.InputError, match="no targets"):
        result.scores(end="1985")


def test_each_market_of_a_study_is_its_own_backtest(panel, tmp_path):
    markets, origins = {"us": panel, "other": simulated(1)}, {"us": "1990-01", "other": "1989-01"}
    study = dtsm.backtest(markets, QUICK, 1, origins)
    for name, each in markets.items():
        alone = dtsm.backtest(each, QUICK, 1, origins[name])
        assert study[name].forecasts.equals(alone.forecasts)
        assert study.scores().loc[name].equals(alone.scores())
    assert set(study.scores("1990-06").index.get_level_values("market")) == {"us"}
    wins = study.comparison().dropna(subset="win_pvalue")
    assert wins.holm_pvalue.min() == pytest.approx(min(1, 2 * wins.win_pvalue.min()))
    study.save(tmp_path / "study.npz")
    assert dtsm.load(tmp_path / "study.npz").forecasts.equals(study.forecasts)


def test_a_study_file_names_markets(command):
    Path("s.toml").write_text(
        'horizons = [1]\nfirst_origin = "1990-06"\nmodels = ["ar1", "forward"]\n'
        '[markets.all]\nsample = true\n[markets.early]\nsample = true\nend = "1960"\n'
        'first_origin = "1960-03"\n'
    )
    status, printed = command("run", "s.toml")
    assert status == 0
    assert "8 origins" in printed
    assert "9 origins" in printed


def test_regression_benchmarks_match_statsmodels(panel):
    frame = panel.select([0.25, 5, 10]).frame
    forecasts = {kind: dtsm.Benchmark(kind).fit(frame).forecast(6) for kind in KINDS}
    values = frame.to_numpy()
    assert_allclose(forecasts["drift"].mean.loc[6], values[-1] + 6 * frame.diff().mean())
    assert_allclose(
        forecasts["ewma"].std.loc[1] ** 2, (frame.diff() ** 2).ewm(alpha=0.06).mean().iloc[-1]
    )
    assert_allclose(forecasts["ar1"].mean[5.0], sm.tsa.AutoReg(values[:, 1], 1).fit().forecast(6))
    var = sm.tsa.VAR(values).fit(1)
    assert_allclose(forecasts["var1"].mean, var.forecast(values[-1:], 6))
    assert_allclose(forecasts["var1"].std ** 2, np.einsum("hii->hi", var.mse(6)))
    spread = sm.add_constant(values[:, 1] - values[:, 0])
    line = sm.OLS(values[6:, 1] - values[:-6, 1], spread[:-6]).fit()
    assert forecasts["slope"].mean.loc[6, 5.0] == pytest.approx(
        values[-1, 1] + spread[-1] @ line.params
    )
    assert forecasts["slope"].std.loc[6, 5.0] ** 2 == pytest.approx(line.scale)


def test_the_forward_benchmark_reads_todays_curve():
    dates = pd.date_range("2000", periods=30, freq="ME")
    frame = pd.DataFrame([[2.0, 3.0, 3.5]] * 30, dates, [1, 2, 3])
    # Forwards are 2, 4 and 4.5 over the three years, and stay at 4.5.
    assert_allclose(
        dtsm.Benchmark("forward").fit(frame).forecast(12).mean.loc[12], [4, 4.25, 13 / 3]
    )


@pytest.mark.parametrize("refit", [1, 7])
def test_benchmarks_take_gaps_and_do_not_look_ahead(refit):
    frame, models = (
        with_gaps(simulated(1, 150)).frame,
        {kind: dtsm.Benchmark(kind) for kind in KINDS},
    )
    whole, part = (
        dtsm.backtest(each, models, 3, frame.index[120], refit=refit)
        for each in (frame, frame[:140])
    )
    assert whole.scores().rmse_ratio.notna().all()
    both = part.forecasts.merge(whole.forecasts)
    assert len(both) == len(part.forecasts)


def test_a_maturity_that_a_model_never_forecasts_is_reported(panel):
    frame = panel.frame
    frame.iloc[:100, -1] = np.nan
    with pytest.warns(dtsm.RefitWarning, match="'var' never forecast 10Y"):
        dtsm.backtest(frame, {"var": dtsm.Benchmark("var1")}, 1, "1990-06")
