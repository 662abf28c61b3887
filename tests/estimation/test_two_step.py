"""Least squares on each date, then on the factors."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracles import (
    nelson_siegel,
    simulated,
    with_gaps,
)

import dtsm


def test_two_step_is_least_squares_twice(panel):
    fit = dtsm.DNS("correlated", "two-step").fit(panel)
    factors = np.linalg.lstsq(nelson_siegel(0.7308, panel.maturities), panel.frame.T)[0].T
    var = sm.tsa.VAR(factors).fit(1)
    assert_allclose(fit.factors.filtered, factors)
    assert_allclose(fit.bse.filter(like="transition"), var.stderr[1:].T.ravel())
    assert_allclose(fit.state_space.state_cov, var.sigma_u)
    expected = var.forecast(factors[-1:], 6) @ nelson_siegel(0.7308, panel.maturities).T
    assert_allclose(fit.forecast(6).mean, expected)


@pytest.mark.parametrize("method", ["two-step", "two-step-direct"])
def test_two_step_reaches_over_thin_closing_dates(method):
    frame = with_gaps(simulated(5)).frame
    frame.iloc[-1, 1:] = np.nan
    with pytest.warns(dtsm.ModelWarning, match="start from an earlier date"):
        fit, shorter = (dtsm.DNS(method=method).fit(each) for each in (frame, frame.iloc[:-1]))
    assert_allclose(fit.forecast(3).mean, shorter.forecast(4).mean[1:])
    assert "no factors: 6 dates" in fit.summary()
