import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import dense, nelson_siegel, simulated, statsmodels_smoother, with_gaps

import dtsm
from dtsm.kalman.banded import banded_loglike
from dtsm.kalman.filters import LinearFilter
from dtsm.kalman.kernels.blocks import lay_out, unpack
from dtsm.kalman.kernels.digest import digest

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


def smoother(quotes, blocks, **options):
    data = lay_out(quotes)
    made = LinearFilter(data, blocks[1].shape[1], digest(data), **options)
    made.blocks.measurement[:], made.blocks.state[:] = blocks
    return made


@given(st.integers(0, 10**6), st.integers(1, 25), st.integers(1, 8), st.floats(0, 0.9))
def test_any_pattern_of_gaps_matches_the_dense_law(seed, dates, series, missing):
    rng = np.random.default_rng(seed)
    blocks, quotes = random_blocks(rng, series), rng.normal(size=(dates, series))
    quotes.ravel()[1:][rng.random(quotes.size - 1) < missing] = np.nan
    loglike, smoothed, smoothed_cov = dense(unpack(*blocks), quotes)
    states = smoother(quotes, blocks).states()
    assert smoother(quotes, blocks).forward() == pytest.approx(loglike, rel=1e-9)
    assert_allclose(states.smoothed, smoothed, atol=1e-7)
    assert_allclose(states.smoothed_cov, smoothed_cov, atol=1e-7)


@pytest.mark.parametrize("decay", [0.001, 0.085, 25.0])
def test_nearly_collinear_loadings_lose_no_accuracy(panel, decay):
    measurement, state = random_blocks(np.random.default_rng(1), 10)
    measurement[:, :3] = nelson_siegel(decay, panel.maturities)
    measurement[:, 3:] = 0.0, 1e-3
    quotes = panel.frame.to_numpy()[:40]
    expected = dense(unpack(measurement, state), quotes)[0]
    assert smoother(quotes, (measurement, state)).forward() == pytest.approx(expected, rel=1e-9)


def in_runs(rng, series):
    """Runs of one date, of less than a strip, and long enough for stand-ins; some have no quote."""
    runs = [rng.normal(size=(dates, series)) for dates in rng.choice([1, 2, 7, 17, 40], 5)]
    for run in runs[1:]:
        run[:, rng.random(series) < 0.4] = np.nan
    return np.vstack(runs)


@given(st.integers(0, 10**6), st.integers(1, 10))
def test_runs_of_any_length_match_the_dense_law(seed, series):
    rng = np.random.default_rng(seed)
    blocks, quotes = random_blocks(rng, series), in_runs(rng, series)
    theirs = statsmodels_smoother(unpack(*blocks), quotes)
    ours = smoother(quotes, blocks)
    assert ours.forward() == pytest.approx(theirs.llf, rel=1e-8)
    assert_allclose(ours.states().filtered, theirs.filtered_state.T, atol=1e-6)
    assert_allclose(ours.states().smoothed, theirs.smoothed_state.T, atol=1e-6)
    without_filter = banded_loglike(lay_out(quotes), unpack(*blocks), 0)
    assert without_filter is None or without_filter == pytest.approx(theirs.llf, rel=1e-7)


def test_stand_ins_keep_the_tiny_errors_of_smooth_curves(panel):
    """Errors of 1e-5 beside yields of 5: a covariance matrix would leave them five digits."""
    rng = np.random.default_rng(0)
    measurement, state = random_blocks(rng, 10)
    measurement[:, :3], measurement[:, 3:] = nelson_siegel(0.7, panel.maturities), (0.0, 1e-10)
    quotes = (5 + rng.normal(size=(200, 3))) @ measurement[:, :3].T + rng.normal(0, 1e-5, (200, 10))
    assert digest(lay_out(quotes)).runs.tolist() == [0, 11]
    plain = LinearFilter(lay_out(quotes), 3)
    plain.blocks.measurement[:], plain.blocks.state[:] = measurement, state
    assert smoother(quotes, (measurement, state)).forward() == pytest.approx(
        plain.forward(), abs=1e-5
    )


@pytest.mark.parametrize("trend", ["stationary", "random-walk-level", "integrated"])
@pytest.mark.parametrize("gaps", [False, True])
def test_least_squares_has_the_filters_likelihood(trend, gaps):
    panel = with_gaps(simulated(2, 300)) if gaps else simulated(2, 300)
    fit = (model := dtsm.DNS("correlated", "two-step", trend=trend)).fit(panel)
    walks = fit.forecaster.structure.dynamics.walks
    assert banded_loglike(fit.forecaster.likelihood.data, fit.state_space, walks) == fit.llf
    assert fit.llf == pytest.approx(model.loglike(panel, fit.params), rel=1e-9)


def test_a_nearly_singular_shock_is_left_to_the_filter():
    model, panel = dtsm.DNS("correlated", "two-step"), simulated(2, 300)
    params = model.fit(panel).params
    params[params.index.str.startswith("shock.curvature")] = 0.3, 0.2, 1e-9
    fit = model.filter(panel, params)
    assert banded_loglike(fit.forecaster.likelihood.data, fit.state_space, 0) is None
    assert fit.llf == model.loglike(panel, params)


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
