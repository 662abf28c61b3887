"""Estimates, their standard errors, and the report of the search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import (
    TRUTH,
    YEARS,
    adjustment_by_quadrature,
    simulated,
)

import dtsm
from dtsm.estimation import search


@pytest.mark.parametrize("kind", ["dns", "afns", "two-step"])
def test_parameters_are_recovered_and_standard_errors_match_their_spread(kind):
    kept, shock, intercept = np.array(TRUTH["kept"]), np.array(TRUTH["shock"]), 0.0
    noise, model = 0.08, dtsm.DNS(noise="common")
    if kind == "afns":
        reversion = -12 * np.log(kept)
        kept, shock = reversion, shock * np.sqrt(2 * reversion / (1 - kept**2))
        intercept = -np.array([adjustment_by_quadrature(0.6, np.diag(shock), m) for m in YEARS])
        model = dtsm.AFNS(noise="common")
    elif kind == "two-step":  # consistent only as the noise vanishes
        noise, model = 0.002, dtsm.DNS(method="two-step", decay=0.6)
    fits = [model.fit(simulated(seed, 600, "ME", noise, intercept)) for seed in range(200)]
    used = slice(1, 10) if kind == "two-step" else slice(None)
    estimates = np.array([each.params for each in fits])[:, used]
    errors = np.array([each.bse for each in fits])[:, used]
    truth = np.concatenate(([0.6], TRUTH["mean"], kept, shock, [noise]))[used]
    # Autoregressions are biased by about 4/T, a third of a standard error here; and 200 draws
    # give a spread to 5%, so 20% is four standard deviations.
    assert (np.abs(estimates.mean(axis=0) - truth) < 0.55 * estimates.std(axis=0)).all()
    assert_allclose(errors.mean(axis=0), estimates.std(axis=0), rtol=0.2)


def test_noise_on_its_floor_has_no_standard_error(panel):
    fit = dtsm.DNS(noise_floor=0.05).fit(panel)
    floored = fit.params == 0.05
    assert floored.any()
    assert fit.bse.isna().equals(floored.rename("std error"))
    assert fit.summary().count("on bound") == floored.sum()


def test_a_search_that_stops_short_says_so(panel, monkeypatch):
    monkeypatch.setattr(search.Descent, "_search_line", lambda *_: False)
    with pytest.warns(dtsm.ConvergenceWarning, match="STOPPED SHORT"):
        assert not dtsm.DNS().fit(panel).converged


@pytest.mark.parametrize("model", [dtsm.DNS(), dtsm.AFNS(), dtsm.DNS(method="two-step")], ids=repr)
def test_negative_yields_only_shift_the_level(panel, model):
    ours, shifted = model.fit(panel), model.fit(dtsm.YieldPanel(panel.frame - 9))
    assert_allclose(shifted.forecast(6).mean + 9, ours.forecast(6).mean, atol=1e-4)


def test_a_maturity_without_quotes_changes_nothing_else(panel):
    frame = panel.frame
    frame[30.0] = np.nan
    fit = dtsm.DNS().fit(frame)
    assert fit.llf == pytest.approx(dtsm.DNS().fit(panel).llf)
    assert np.isfinite(fit.forecast(1).std).all(axis=None)


def test_stopping_short_never_comes_with_a_trifling_gain(panel, monkeypatch):
    """As on a ridge, where each Hessian promises little and the steps then win more."""
    advance = search.Descent.advance

    def creeping(self, iterations, tolerance):
        advance(self, iterations, tolerance)
        self.value -= 0.05 * (iterations == 60)

    monkeypatch.setattr(search.Descent, "advance", creeping)
    with pytest.warns(dtsm.ConvergenceWarning, match="still offered 0.05"):
        dtsm.DNS(noise=0.1).fit(panel)
