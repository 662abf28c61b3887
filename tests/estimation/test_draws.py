"""Draws of the parameters, and the bands that they give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import TRUTH, YEARS, nelson_siegel, simulated
from scipy import stats

import dtsm

pytestmark = pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")


@pytest.mark.parametrize(
    "model",
    [
        dtsm.DNS("correlated"),
        dtsm.DNS("correlated", "two-step"),
        dtsm.BjorkChristensen(trend="random-walk-level"),
        dtsm.AFNS(max_reversion=3),
        dtsm.AFNS("correlated", noise=0.1),
        dtsm.recommended_model(),
    ],
    ids=repr,
)
def test_draws_stay_inside_the_constraints(panel, model):
    fit = model.fit(panel)
    draws = fit.draw_params(100, seed=1)
    assert draws.equals(fit.draw_params(100, seed=1))
    assert ((draws.std() > 1e-9) == fit.bse.notna()).all()
    assert (draws.filter(regex=r"^noise") >= 0.01 - 1e-12).all(axis=None)
    for _, draw in draws.iterrows():
        roots = np.linalg.eigvals(model.filter(panel, draw).state_space.transition)
        assert np.abs(roots).max() <= 1 - 1e-12 * (model.trend == "stationary")
    if isinstance(model, dtsm.AFNS):
        reversions = draws.filter(like="reversion").to_numpy()
        if model.dynamics == "correlated":
            reversions = np.linalg.eigvals(reversions.reshape(-1, 3, 3))
        assert np.abs(reversions.imag).max() < 12 * np.pi
        assert reversions.real.max() <= (model.max_reversion or np.inf)


def test_far_from_the_constraints_they_have_the_estimates_covariance():
    fit = dtsm.DNS(noise="common").fit(simulated(0, 1000))
    draws = fit.draw_params(4000)
    assert_allclose((draws.mean() - fit.params) / fit.bse, 0, atol=0.06)
    assert_allclose(
        draws.cov() / np.outer(fit.bse, fit.bse),
        fit.cov_params() / np.outer(fit.bse, fit.bse),
        atol=0.1,
    )


def test_bands_cover_better_with_drawn_parameters():
    """Each 90% band's true coverage, a year on from five years of data, over 60 panels."""
    kept, shock, mean = (np.array(TRUTH[name]) for name in ("kept", "shock", "mean"))
    design, model, covered = nelson_siegel(TRUTH["decay"], YEARS), dtsm.DNS(noise="common"), []
    spread = np.sqrt(design**2 @ (shock**2 * (1 - kept**24) / (1 - kept**2)) + 0.08**2)
    for seed in range(60):
        fit = model.fit(simulated(seed, 60))
        today = fit.factors.filtered.iloc[-1].to_numpy()
        law = stats.norm(design @ (mean + kept**12 * (today - mean)), spread)
        bands = (fit.forecast(12, parameter_draws=draws).interval() for draws in (None, 30))
        covered.append([law.cdf(upper.loc[12]) - law.cdf(lower.loc[12]) for lower, upper in bands])
    plain, drawn = np.mean(covered, axis=(0, 2))
    assert plain < 0.83
    assert plain + 0.03 < drawn < 0.92


def test_what_has_nothing_to_draw_says_so(panel):
    fit = dtsm.DNS(method="two-step-direct").fit(panel)
    with pytest.raises(dtsm.InputError, match="other parameters for each horizon"):
        fit.forecast(3, parameter_draws=10)
    with pytest.raises(dtsm.InputError, match="none to draw"):
        dtsm.DNS().filter(panel, fit.params).draw_params()


@pytest.mark.filterwarnings("ignore::dtsm.DtsmWarning")
def test_draws_that_the_data_reject_give_a_warning(reference):
    japan = dtsm.read_yields(reference.folder / "published" / "jgbcm_excerpt.csv", quote="par")
    fit = dtsm.AFNS(family="generalised", noise="common").fit(japan)
    with pytest.warns(dtsm.ModelWarning, match="far from normal"):
        fit.draw_params(20)
