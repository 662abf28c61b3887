"""The log decay as a fourth state."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import YEARS, extended_filter, nelson_siegel, simulated, with_gaps

import dtsm


def curve(state):
    return nelson_siegel(np.exp(state[3]), YEARS) @ state[:3]


def measure(state):
    steps = 1e-5 * np.eye(4)
    return curve(state), np.transpose([curve(state + h) - curve(state - h) for h in steps]) / 2e-5


def test_it_follows_a_decay_that_moves():
    rng, frame = np.random.default_rng(0), simulated(0, 200).frame
    states = [mean := np.array([6, -3, -2, np.log(0.6)])]
    for _ in range(199):
        states.append(mean + 0.9 * (states[-1] - mean) + rng.normal(0, [0.3, 0.3, 0.3, 0.07]))
    yields = [curve(each) + rng.normal(0, 0.01, 8) for each in states]
    panel = with_gaps(dtsm.YieldPanel(pd.DataFrame(yields, frame.index, YEARS)))
    fit = dtsm.DNS(decay="time-varying", noise="common").fit(panel)
    assert np.corrcoef(fit.factors.smoothed["log_decay"], np.array(states)[:, 3])[0, 1] > 0.9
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
