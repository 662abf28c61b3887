"""The log decay as a fourth state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import YEARS, extended_filter, simulated_moving_decay, with_gaps
from oracles import moving_curve as curve

import dtsm


def measure(state):
    steps = 1e-5 * np.eye(4)
    return curve(state), np.transpose([curve(state + h) - curve(state - h) for h in steps]) / 2e-5


def test_it_follows_a_decay_that_moves():
    panel, states = simulated_moving_decay(0)
    panel = with_gaps(panel)
    fit = dtsm.DNS(decay="time-varying", noise="common").fit(panel)
    assert np.corrcoef(fit.factors.smoothed["log_decay"], states[:, 3])[0, 1] > 0.9
    loglike, filtered, smoothed = extended_filter(
        fit.state_space, panel.frame.to_numpy(), measure, iterated=False
    )
    assert fit.llf == pytest.approx(loglike, abs=1e-4)
    assert_allclose(fit.factors.filtered, filtered, atol=1e-6)
    assert_allclose(fit.fittedvalues, [curve(each) for each in smoothed], atol=1e-6)
    assert_allclose(fit.curve().zero(YEARS), fit.fittedvalues.iloc[-1])


def test_the_best_known_likelihood(reference):
    panel = reference.panel("us_fama_bliss").between("1972")
    fit = dtsm.DNS("correlated", decay="time-varying").fit(panel)
    assert fit.llf > reference.figures("time_varying_decay")["llf"] - 0.01
    assert dtsm.DNS("correlated").fit(panel).llf == pytest.approx(3184.55, abs=0.05)
