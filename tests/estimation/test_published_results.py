"""Figures from papers and from other software, on their own data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import modes

import dtsm


@pytest.mark.parametrize("row", range(24))
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_best_known_likelihood_is_reached(reference, row):
    best = pd.read_csv(reference.folder / "reference" / "best_likelihoods.csv").iloc[row]
    panel = reference.panel(best.panel).between(best.start, best.end)
    fit = getattr(dtsm, best.model)(best.dynamics).fit(panel)
    assert fit.converged
    assert fit.llf > best.llf - 0.01
    if (best.model, best.dynamics) == ("AFNS", "correlated"):
        assert np.abs(modes(fit).imag).max() < 1


def test_christensen_diebold_and_rudebusch(reference):
    theirs = reference.figures("christensen_diebold_rudebusch")
    panel = reference.panel("us_fama_bliss_1987_2002")
    independent = dtsm.AFNS().fit(panel)
    with pytest.warns(dtsm.ModelWarning, match="dies within one period"):
        correlated = dtsm.AFNS("correlated").fit(panel)
    # In our standard errors, since the published figures are rounded and the maxima flat.
    for fit, name, errors in ((independent, "independent", 0.1), (correlated, "correlated", 0.6)):
        assert fit.llf == pytest.approx(theirs["llf"][f"afns_{name}"], abs=0.01)
        for kind, values in theirs["published"][f"afns_{name}"].items():
            values = np.array(values)[np.tri(3, dtype=bool)] if np.ndim(values) == 2 else values
            gaps = (fit.params.filter(like=kind) - values) / fit.bse.filter(like=kind)
            assert gaps.abs().max() < errors, kind


def test_matlab_fit(reference):
    theirs = reference.figures("matlab_dns")
    fit = dtsm.DNS("correlated").fit(reference.panel("us_fama_bliss").between("1972", "2000"))
    system = fit.state_space
    assert fit.llf == pytest.approx(theirs["llf"], abs=1e-6)
    # The two optimisers stop at slightly different points of a flat maximum.
    assert fit.params["decay"] == pytest.approx(theirs["decay"], abs=1e-4)
    assert_allclose(system.initial_mean, theirs["mean"], atol=1e-3)
    assert_allclose(system.transition, theirs["transition"], atol=1e-4)
    assert_allclose(system.state_cov, theirs["state_cov"], atol=1e-4)
    assert_allclose(fit.params.filter(like="noise"), theirs["noise_sd"], atol=1e-4)


@pytest.mark.parametrize("horizon", [1, 6, 12])
def test_diebold_and_li_forecasts(reference, horizon):
    theirs = reference.figures("diebold_li")
    panel = reference.panel("us_fama_bliss").between(pd.Period("1985-01") - horizon)
    models = {"dns": dtsm.DNS(method="two-step-direct")}
    table = dtsm.backtest(panel, models, [horizon], pd.Period("1994-01") - horizon).forecasts
    for name, key in (("dns", "published_dns"), ("random-walk", "published_random_walk")):
        own = table[(table.model == name) & table.maturity.isin(theirs["maturities"])]
        errors = (own.forecast - own.actual).groupby(own.maturity)
        assert (errors.count() == 84).all()
        assert_allclose(np.hypot(errors.mean(), errors.std()), theirs[key][str(horizon)], atol=1e-3)


def test_german_study(reference):
    theirs, panel = reference.figures("german_study"), reference.panel("germany")
    models = {"dns": dtsm.DNS(noise=0.1), "afns": dtsm.AFNS(noise=0.1)}
    scores = dtsm.backtest(
        panel.between("1996-04", "2010-02"), models, [1, 6, 12], "2003-03"
    ).scores()
    for horizon, count in theirs["count"].items():
        walk = scores.loc["random-walk", int(horizon)]
        assert (walk["count"] == count).all()
        assert_allclose(walk.rmse_bp, theirs["random_walk_rmse_bp"][horizon], atol=0.006)
        for name in models:
            ratios = scores.loc[name, int(horizon)].rmse_ratio
            assert_allclose(ratios, theirs[name][horizon], atol=0.005)
