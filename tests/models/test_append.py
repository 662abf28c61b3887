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


def test_appending_row_by_row_or_with_gaps(panel, fits):
    fit = dtsm.recommended_model().fit(panel.between(end="1990-06"))
    skipping = fit.append(panel.frame.loc["1990-09":"1990-09", [1.0, 10.0]])
    assert skipping.surprises.count(axis=1).tolist() == [0, 0, 2]
    for date in panel.dates[-8:]:
        fit = fit.append(panel.frame.loc[[date]])
    assert fit.forecast(3).std.equals(fits["recommended"].forecast(3).std)
    for date, words in (("1991-02-28", "is not after"), ("1991-03-31", "no maturity")):
        with pytest.raises(dtsm.InputError, match=words):
            fit.append(pd.DataFrame({"4Y": [7.0]}, pd.to_datetime([date])))
