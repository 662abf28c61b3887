"""Users' models between refits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dtsm


class Last:
    """The last quotes. `fails` names the method that raises in December."""

    def __init__(self, fails=None, panel=None):
        self.fails, self.panel = fails, panel

    def check(self, method, panel):
        if method == self.fails and panel.dates[-1].month == 12:
            raise RuntimeError("year end")
        return panel

    def fit(self, panel):
        return type(self)(self.fails, self.check("fit", panel))

    def forecast(self, horizon):
        return np.tile(self.check("forecast", self.panel).frame.iloc[-1], (horizon, 1))


class Appending(Last):
    def append(self, rows):
        return Appending(self.fails, self.check("append", rows))


def forecasts(result, name):
    return result.forecasts.query("model == @name").pivot(
        index="origin", columns="maturity", values="forecast"
    )


@pytest.mark.parametrize(
    ("fails", "first"),
    [("forecast", "1989-01"), ("append", "1989-01"), ("append", "1989-07"), ("fit", "1988-12")],
)
def test_a_failure_costs_its_own_origin_alone(panel, fails, first):
    with pytest.warns(dtsm.RefitWarning, match="failed, the first at 198.-12-31.*year end"):
        result = dtsm.backtest(panel, {"mine": Appending(fails)}, 1, first, refit=12)
    ours, walk = forecasts(result, "mine"), forecasts(result, "random-walk")
    december = ours.index.month == 12
    assert ours[~december].equals(walk[~december])
    assert ours[december].isna().all(axis=None)
    assert list(result.failures.origin) == list(ours.index[december])


@pytest.mark.parametrize("combined", [False, True])
def test_a_model_without_append_is_estimated_at_every_origin(panel, combined, tmp_path):
    model = dtsm.Combination({"a": Last(), "b": dtsm.Benchmark("ar1")}) if combined else Last()
    arguments = panel, {"mine": model}, 1, "1990-01"
    expected = dtsm.backtest(*arguments, window=50)
    for _ in range(2):  # the second time, from the checkpoint
        with pytest.warns(dtsm.RefitWarning, match="11 of 13 refits.*no append"):
            result = dtsm.backtest(*arguments, window=50, refit=12, checkpoint=tmp_path / "c")
        assert result.forecasts.equals(expected.forecasts)
        assert result.refits.origin.equals(expected.refits.origin)


class Labelled:
    """The last quotes plus the horizon, in a table with its own order of rows and columns."""

    def __init__(self, columns, panel=None):
        self.columns, self.panel = columns, panel

    def fit(self, panel):
        return Labelled(self.columns, panel)

    def forecast(self, horizon):
        steps = pd.RangeIndex(horizon, 0, -1)
        return pd.DataFrame(
            np.add.outer(steps, self.panel.frame.iloc[-1, ::-1].to_numpy()), steps, self.columns
        )


@pytest.mark.parametrize("columns", [pd.RangeIndex(5, 0, -2), [5.0, 3.0, 1.0], ["5Y", "3Y", "1Y"]])
def test_a_forecast_is_read_by_its_labels(panel, columns):
    result = dtsm.backtest(panel.select([1, 3, 5]), {"mine": Labelled(columns)}, 2, "1990-06")
    assert_allclose(forecasts(result, "mine"), forecasts(result, "random-walk") + 2)


@pytest.mark.parametrize("first", [0, 1])
def test_numbered_columns_are_read_by_position(panel, first):
    model = Labelled(pd.RangeIndex(first, first + 3))
    result = dtsm.backtest(panel.select([1, 3, 5]), {"mine": model}, 2, "1990-06")
    assert_allclose(forecasts(result, "mine"), forecasts(result, "random-walk").iloc[:, ::-1] + 2)


def test_columns_that_are_not_the_panels_are_refused(panel):
    with pytest.warns(dtsm.RefitWarning, match="not the panel's"):
        dtsm.backtest(
            panel.select([1, 3, 5]), {"mine": Labelled(pd.RangeIndex(2, 5))}, 1, "1990-06"
        )


class Spoilt(Appending):
    """An estimate made in December is NaN, and stays so whatever is appended."""

    def fit(self, panel):
        return Spoilt(panel.dates[-1].month == 12, panel)

    def append(self, rows):
        return Spoilt(self.fails, rows)

    def forecast(self, horizon):
        return super().forecast(horizon) * (np.nan if self.fails else 1)


def test_a_spoilt_estimate_is_not_carried_on(panel):
    with pytest.warns(dtsm.RefitWarning, match="not finite"):
        result = dtsm.backtest(panel, {"mine": Spoilt()}, 1, "1988-12", refit=12)
    lost = forecasts(result, "mine").isna().any(axis=1)
    assert list(lost) == list(lost.index.month == 12)
