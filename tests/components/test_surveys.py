"""Survey forecasts as measurements of AFNS."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import afns_params, dense, simulated_afns, surveys_of
from scipy import integrate, linalg

import dtsm

SURVEYS = {"year": "1Y", "decade": (0, "10Y")}


def surveyed(seed, dates=150):
    panel, factors = simulated_afns(seed, dates)
    return panel.with_series(surveys_of(panel, factors, seed), lag=0)


def test_a_survey_measures_the_expected_short_rate():
    panel = surveyed(0, 60)
    model = dtsm.AFNS("correlated", noise=0.05, surveys={"year": "1Y", "decade": ("5Y", "10Y")})
    fit = model.fit(panel)
    mean, system = fit.params.filter(like="mean").to_numpy(), fit.state_space
    reversion = fit.params.filter(like="reversion").to_numpy().reshape(3, 3)

    def loadings(years):
        return [1, 1, 0] @ linalg.expm(-reversion * years)

    design = np.array([loadings(1), integrate.quad_vec(loadings, 5, 10)[0] / 5])
    assert_allclose(system.design[8:], design, atol=1e-9)
    assert_allclose(system.obs_intercept[8:], ([1, 1, 0] - design) @ mean, atol=1e-8)
    assert fit.llf == pytest.approx(dense(system, np.hstack((panel.frame, panel.series)))[0])


def test_surveys_recover_the_reversion_and_the_premium():
    truth = pd.Series(afns_params() | {"noise.year": 0.1, "noise.decade": 0.1})
    scores, misses = [], []
    for seed in range(12):
        panel = surveyed(seed)
        model, plain = dtsm.AFNS(noise="common", surveys=SURVEYS), dtsm.AFNS(noise="common")
        fit, premium = model.fit(panel), model.filter(panel, truth).decompose(10).term_premium
        scores.append((fit.params - truth) / fit.bse)
        misses.append(
            [
                (each.decompose(10).term_premium - premium).abs().mean()
                for each in (fit, plain.fit(panel))
            ]
        )
    scores, (with_surveys, without) = pd.DataFrame(scores), np.mean(misses, axis=0)
    # Standard errors are asymptotic, and these panels are short: on 100, 92% lie within.
    assert (scores.abs() < 1.96).to_numpy().mean() > 0.85
    assert scores.mean().abs().max() < 1  # each mean has a standard error of 0.3
    assert with_surveys < 0.03
    assert without > 10 * with_surveys


def test_the_table_says_where_convexity_is(fits):
    assert "premium excludes convexity" in str(fits["afns"].decompose(10))
