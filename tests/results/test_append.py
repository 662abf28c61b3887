"""New dates, with the estimates unchanged."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import statsmodels_smoother

import dtsm


def test_appending_is_filtering_the_whole_history(panel, fits):
    fit = fits["afns"]
    theirs = statsmodels_smoother(fit.state_space, panel.frame.to_numpy())
    assert fit.params.equals(dtsm.AFNS().fit(panel.between(end="1990-06")).params)
    assert fit.llf == pytest.approx(theirs.llf, rel=1e-9)
    assert_allclose(fit.factors.filtered, theirs.filtered_state.T, atol=1e-8)
    scores = theirs.forecasts_error.T / np.sqrt(np.einsum("iit->ti", theirs.forecasts_error_cov))
    assert_allclose(fit.surprises, scores[-8:], atol=1e-7)


@pytest.mark.filterwarnings("ignore:There is a gap of 2 periods")
def test_appending_row_by_row_or_with_gaps(panel, fits):
    fit = dtsm.recommended_model().fit(panel.between(end="1990-06"))
    skipping = fit.append(panel.frame.loc["1990-09":"1990-09", [0.25, 1.0, 10.0]])
    assert skipping.surprises.count(axis=1).tolist() == [0, 0, 3]
    with pytest.warns(dtsm.ModelWarning, match="too few quotes"):
        thin = fit.append(panel.frame.loc["1990-09":"1990-09", [1.0, 10.0]])
    assert thin.surprises.count(axis=1).tolist() == [0, 0, 2]
    for date in panel.dates[-8:]:
        fit = fit.append(panel.frame.loc[[date]])
    assert fit.forecast(3).std.equals(fits["recommended"].forecast(3).std)
    with pytest.raises(dtsm.InputError, match="no maturity"):
        fit.append(pd.DataFrame({"4Y": [7.0]}, pd.to_datetime(["1991-03-31"])))


@pytest.mark.parametrize(
    ("model", "years", "words"),
    [
        (dtsm.DNS("correlated", "two-step"), [5.0, 10.0], "start from an earlier date"),
        (dtsm.DNS("correlated", "two-step"), [3.0, 5.0, 10.0], "errors grow ..-fold"),
        (dtsm.recommended_model(), [5.0, 10.0], "intervals are too narrow"),
        (dtsm.recommended_model(), [3.0, 5.0, 10.0], "intervals are too narrow"),
    ],
)
def test_least_squares_warns_of_quotes_that_leave_the_curve_open(panel, model, years, words):
    earlier, row = panel.frame[:-1], panel.frame[-1:]
    fit, words = model.fit(earlier), f"1991-02-28 has too few quotes.*{words}"
    with pytest.warns(dtsm.ModelWarning, match=words):
        assert "too few quotes" in " ".join(fit.append(row[years]).summary().split())
    with pytest.warns(dtsm.ModelWarning, match=words):
        model.fit(pd.concat([earlier, row[years]]))
    assert "too few quotes" not in fit.append(row[[0.25, 3.0, 10.0]]).summary()
