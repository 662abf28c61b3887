"""Survey forecasts as measurements of AFNS."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import (
    AFNS_TRUTH,
    YEARS,
    afns_params,
    correlated_afns_params,
    dense,
    extended_filter,
    shadow_yields,
    simulated_afns,
    surveys_of,
)
from scipy import integrate, linalg, stats

import dtsm

SURVEYS = {"year": "1Y", "decade": (0, "10Y")}


def surveyed(seed, dates=150):
    panel, factors = simulated_afns(seed, dates)
    return panel.with_series(surveys_of(panel, factors, seed), lag=0)


@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_a_survey_measures_the_expected_short_rate():
    panel = surveyed(0, 60)
    model = dtsm.AFNS("correlated", noise=0.05, surveys={"year": "1Y", "decade": ("5Y", "10Y")})
    noises = {"survey_noise.year": 0.1, "survey_noise.decade": 0.2}
    fit = model.filter(panel, correlated_afns_params(mean=AFNS_TRUTH["mean"]) | noises)
    mean, system = fit.params.filter(like="mean").to_numpy(), fit.state_space
    reversion = fit.params.filter(like="reversion").to_numpy().reshape(3, 3)

    def loadings(years):
        return [1, 1, 0] @ linalg.expm(-reversion * years)

    design = np.array([loadings(1), integrate.quad_vec(loadings, 5, 10)[0] / 5])
    assert_allclose(system.design[8:], design, atol=1e-9)
    assert_allclose(system.obs_intercept[8:], ([1, 1, 0] - design) @ mean, atol=1e-8)
    assert fit.llf == pytest.approx(dense(system, np.hstack((panel.frame, panel.series)))[0])


def test_surveys_recover_the_reversion_and_the_premium():
    truth = pd.Series(afns_params() | {"survey_noise.year": 0.1, "survey_noise.decade": 0.1})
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


def test_under_a_bound_a_survey_measures_the_mean_of_the_bounded_rate():
    mean, reversion, volatility = (AFNS_TRUTH[each] for each in ("mean", "reversion", "volatility"))
    yields = shadow_yields(0.5, np.diag(volatility), 0.0, YEARS)
    middles = (np.arange(400) + 0.5) / 400
    years = np.array([1 + 0 * middles, 10 * middles, 5 + 5 * middles])[..., None]
    kept = np.exp(-reversion * years) * [1, 1, 0]
    variances = volatility**2 * -np.expm1(-2 * reversion * years) / (2 * reversion)
    spread = np.sqrt(variances @ [1, 1, 0])

    def measure(state):
        z = (mean[:2].sum() + kept @ (state - mean)) / spread
        surveys = (spread * (z * stats.norm.cdf(z) + stats.norm.pdf(z))).mean(axis=1)
        slopes = (stats.norm.cdf(z)[..., None] * kept).mean(axis=1)
        return np.append(yields(state)[0], surveys), np.vstack((yields(state)[1], slopes))

    panel, factors = simulated_afns(4, 96, bound=0.0)
    assert (factors[:, :2].sum(axis=1) < 0).any()
    spans = SURVEYS | {"later": ("5Y", "10Y")}
    answers = pd.DataFrame([measure(each)[0][8:] for each in factors], panel.dates, list(spans))
    answers += np.random.default_rng(0).normal(0, 0.1, answers.shape)
    panel = panel.with_series(answers[::3], lag=0)
    truth = afns_params() | {f"survey_noise.{name}": 0.1 for name in spans}
    fit = dtsm.AFNS(noise="common", lower_bound=0.0, surveys=spans).filter(panel, truth)
    observed, system = np.hstack((panel.frame, panel.series)), fit.state_space
    loglike, filtered, _ = extended_filter(system, observed, measure, iterated=True)
    # The two rules of quadrature differ by up to 0.01 bp.
    assert fit.llf == pytest.approx(loglike, abs=0.01)
    assert_allclose(fit.factors.filtered, filtered, atol=1e-3)
    values, slopes = measure(filtered[-1])
    assert_allclose(system.design, slopes, atol=1e-3)
    assert_allclose(system.obs_intercept + system.design @ filtered[-1], values, atol=1e-3)


@pytest.mark.parametrize("scale", [0.01, 100])
def test_a_survey_that_is_not_in_percent_draws_a_caution(scale):
    panel = surveyed(0, 60)
    panel = panel.with_series(scale * panel.series["year"], lag=0)
    with pytest.warns(dtsm.DtsmWarning) as caught:
        dtsm.AFNS(noise=0.05, surveys={"year": "1Y"}).fit(panel)
    assert any("must be in percent" in str(each.message) for each in caught)


def test_a_survey_named_like_a_maturity_has_its_own_noise():
    panel = surveyed(0, 60)
    panel = panel.with_series(panel.series["year"].rename("1Y"), lag=0)
    params = dtsm.AFNS(surveys={"1Y": "1Y"}).fit(panel).params
    assert params["survey_noise.1Y"] > params["noise.1Y"]


def test_the_table_says_where_convexity_is(fits):
    assert "premium excludes convexity" in str(fits["afns"].decompose(10))
