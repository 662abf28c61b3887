import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import dense, nelson_siegel, simulated, statsmodels_smoother, with_gaps

import dtsm
from dtsm.kalman import passes
from dtsm.kalman.system import lay_out, unpack

MODELS = [
    kind(dynamics)
    for kind in (dtsm.DNS, dtsm.BjorkChristensen, dtsm.AFNS)
    for dynamics in ("independent", "correlated")
]


def random_blocks(rng, series, k=3):
    measurement = np.column_stack((rng.normal(size=(series, k + 1)), rng.uniform(0.01, 1, series)))
    state = rng.normal(size=(5, k, k))
    state[0] *= 0.95 / np.abs(np.linalg.eigvals(state[0])).max()
    state[1:3] = state[1:3] @ state[1:3].mT
    return measurement, state


@given(st.integers(0, 10**6), st.integers(1, 25), st.integers(1, 8), st.floats(0, 0.9))
def test_any_pattern_of_gaps_matches_the_dense_law(seed, dates, series, missing):
    rng = np.random.default_rng(seed)
    blocks, quotes = random_blocks(rng, series), rng.normal(size=(dates, series))
    quotes.ravel()[1:][rng.random(quotes.size - 1) < missing] = np.nan
    loglike, smoothed, smoothed_cov = dense(unpack(*blocks), quotes)
    states = passes.Smoother(lay_out(quotes), 3).states(*blocks)
    assert passes.loglike(lay_out(quotes), *blocks) == pytest.approx(loglike, rel=1e-9)
    assert_allclose(states.smoothed, smoothed, atol=1e-7)
    assert_allclose(states.smoothed_cov, smoothed_cov, atol=1e-7)


@pytest.mark.parametrize("decay", [0.001, 0.085, 25.0])
def test_nearly_collinear_loadings_lose_no_accuracy(panel, decay):
    measurement, state = random_blocks(np.random.default_rng(1), 10)
    measurement[:, :3] = nelson_siegel(decay, panel.maturities)
    measurement[:, 3:] = 0.0, 1e-3
    quotes = panel.frame.to_numpy()[:40]
    expected = dense(unpack(measurement, state), quotes)[0]
    assert passes.loglike(lay_out(quotes), measurement, state) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("gaps", [False, True])
def test_fit_agrees_with_statsmodels(model, gaps):
    panel = with_gaps(simulated(2, 300)) if gaps else simulated(2, 300)
    fit = model.fit(panel)
    theirs, ours = statsmodels_smoother(fit.state_space, panel.frame.to_numpy()), fit.factors
    assert fit.llf == pytest.approx(theirs.llf, rel=1e-9)
    assert model.loglike(panel, fit.params) == fit.llf
    assert_allclose(ours.filtered, theirs.filtered_state.T, atol=1e-7)
    assert_allclose(ours.smoothed, theirs.smoothed_state.T, atol=1e-7)
    assert_allclose(ours.filtered_cov, theirs.filtered_state_cov.T, atol=1e-7)
    assert_allclose(ours.smoothed_cov, theirs.smoothed_state_cov.T, atol=1e-7)


@pytest.mark.parametrize(
    "model", [*MODELS, dtsm.DNS(noise="common"), dtsm.AFNS(noise=0.1, decay=0.5)], ids=repr
)
@pytest.mark.parametrize("gaps", [False, True])
def test_score_agrees_with_finite_differences(model, gaps):
    panel = with_gaps(simulated(3, 200)) if gaps else simulated(3, 200)
    params = 0.97 * model.fit(simulated(4)).params.to_numpy() + 0.003
    differences = [
        (model.loglike(panel, params + step) - model.loglike(panel, params - step)) / 2e-6
        for step in 1e-6 * np.eye(len(params))
    ]
    # Rounding in the likelihood, divided by the step, limits the differences.
    assert_allclose(model.score(panel, params), differences, rtol=1e-5, atol=1e-4)
