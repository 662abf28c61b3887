"""AFNS with a lower bound: its curve, its likelihood and its estimates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import (
    AFNS_TRUTH,
    YEARS,
    afns_params,
    extended_filter,
    shadow_yields,
    simulated_afns,
    with_gaps,
)

import dtsm

MODEL = dtsm.AFNS(noise="common", lower_bound=0.0)


@pytest.fixture(scope="module")
def bounded():
    """Over a fifth of its dates are at the bound."""
    panel, factors = simulated_afns(4, 240, bound=0.0)
    assert (factors[:, :2].sum(axis=1) < 0).mean() > 1 / 5
    return panel, factors


@pytest.mark.parametrize("dynamics", ["independent", "correlated"])
def test_with_a_far_bound_it_is_afns(dynamics):
    panel = with_gaps(simulated_afns(0)[0])
    plain = dtsm.AFNS(dynamics, noise="common").fit(panel)
    far = dtsm.AFNS(dynamics, noise="common", lower_bound=-100.0).fit(panel)
    assert far.llf == pytest.approx(plain.llf, abs=1e-3)
    far = far.model.filter(panel, plain.params)
    assert far.llf == pytest.approx(plain.llf, rel=1e-10)
    assert_allclose(far.factors.smoothed, plain.factors.smoothed, atol=1e-8)
    assert_allclose(far.decompose(7), plain.decompose(7), atol=1e-8)
    assert_allclose(far.impulse_response(6), plain.impulse_response(6), atol=1e-8)
    ours, theirs = far.forecast(12), plain.forecast(12)
    assert_allclose(ours.mean, theirs.mean, atol=1e-8)
    assert_allclose(ours.std, theirs.std, atol=1e-8)
    # Quantiles come from 4,096 points in 24 bins.
    assert_allclose((ours.quantile(0.05) - theirs.quantile(0.05)) / theirs.std, 0, atol=0.01)


def test_the_filter_against_a_textbook_one_on_a_fine_grid(bounded):
    panel = with_gaps(bounded[0].between(end="1987"))
    fit = MODEL.filter(panel, afns_params())
    measure = shadow_yields(0.5, np.diag(AFNS_TRUTH["volatility"]), 0.0, YEARS)
    loglike, filtered, smoothed = extended_filter(
        fit.state_space, panel.frame.to_numpy(), measure, iterated=True
    )
    # The two rules of quadrature differ by up to 0.01 bp in a yield.
    assert fit.llf == pytest.approx(loglike, abs=0.01)
    assert_allclose(fit.shadow_rate, filtered[:, :2].sum(axis=1), atol=1e-3)
    assert_allclose(fit.fittedvalues, measure(smoothed)[0], atol=2e-4)
    assert_allclose(fit.curve("1984-06-30").zero(YEARS), fit.fittedvalues.loc["1984-06-30"])


@pytest.mark.parametrize("market", ["us", "ea", "jp", "uk"])
def test_krippners_curves(reference, market):
    """His model has no curvature. It is read off a curve whose factors are held in place."""
    figures = reference.figures("shadow_rate")
    at, years = figures["krippner"][market], figures["maturities"]
    (first, second), correlation = at["volatility"], at["correlation"]
    model = dtsm.AFNS("correlated", noise=0.1, lower_bound=at["lower_bound"])
    panel = dtsm.YieldPanel(pd.DataFrame(3.0, ["2020-01", "2020-02", "2020-03"], years))
    structure = model.resolved_specification.structure(panel)
    params = dict.fromkeys(structure.names, 0.0) | {
        "decay": at["decay"],
        "volatility.level.level": first,
        "volatility.slope.level": second * correlation,
        "volatility.slope.slope": second * np.sqrt(1 - correlation**2),
    }
    for each in at["curves"]:
        curve = structure.curve(
            np.array([*params.values()]), np.array([*each["state"], 0]), at["lower_bound"]
        )
        assert_allclose(curve.zero(years), each["yields"], atol=0.001)


@pytest.mark.parametrize("case", [0, 1])
def test_the_best_known_likelihoods(reference, case):
    known = reference.figures("shadow_rate")["fits"][case]
    panel = reference.panel(known["panel"]).between(known["start"]).select(known["maturities"])
    fit = dtsm.AFNS(lower_bound=known["lower_bound"]).fit(panel)
    assert fit.llf > known["llf"] - 0.01
    assert fit.shadow_rate.min() == pytest.approx(known["lowest_filtered_shadow_rate"], abs=0.01)


def test_it_recovers_the_parameters_and_the_bound(bounded):
    panel, factors = bounded
    fit = dtsm.AFNS(noise="common", lower_bound="estimated").fit(panel)
    truth = pd.Series(afns_params() | {"lower_bound": 0.0})
    assert ((fit.params - truth) / fit.bse).abs().max() < 3
    assert fit.bse["lower_bound"] < 0.01
    assert np.corrcoef(fit.shadow_rate, factors[:, :2].sum(axis=1))[0, 1] > 0.98


def test_a_dated_bound_holds_until_the_next(bounded):
    early, late = (simulated_afns(4, 240, bound)[0].frame for bound in (0.0, -0.5))
    steps = pd.Series([0.0, -0.5], ["1975-01-01", "1990-01-15"], name="floor")
    panel = dtsm.YieldPanel(pd.concat([early[:"1989"], late["1990":]])).with_series(steps, lag=0)
    fit = dtsm.AFNS(noise="common", lower_bound="floor").filter(panel, afns_params())
    first = MODEL.filter(panel.between(end="1989"), afns_params())
    second = dtsm.AFNS(noise="common", lower_bound=-0.5).filter(late, afns_params())
    assert_allclose(fit.shadow_rate[:"1989"], first.shadow_rate, atol=1e-10)
    assert_allclose(fit.shadow_rate["1997":], second.shadow_rate["1997":], atol=1e-6)
    assert_allclose(fit.forecast(3).mean, second.forecast(3).mean, atol=1e-6)
    with pytest.raises(dtsm.InputError, match="no figure that is out by 1980-01-31"):
        fit.model.fit(bounded[0].with_series(steps[1:], lag=0))


def test_a_bound_above_the_quotes_draws_a_caution(bounded):
    with pytest.warns(dtsm.ModelWarning, match="Quotes lie below the lower bound"):
        dtsm.AFNS(noise="common", lower_bound=0.5).filter(bounded[0], afns_params(0.2))


@pytest.mark.filterwarnings("ignore:New quotes at")
def test_appended_quotes_below_the_bound_draw_a_caution(bounded):
    frame = bounded[0].frame
    fit = MODEL.filter(frame[:-1], afns_params())
    with pytest.warns(dtsm.ModelWarning, match="below the lower bound.* on 1 date"):
        longer = fit.append(frame[-1:] - frame.iloc[-1, 0] - 0.4)
    assert "below the lower bound" in longer.summary()


def test_a_shadow_rate_that_only_bends_the_curve_draws_a_caution(reference):
    norway = dtsm.read_yields(reference.folder / "published" / "GOVT_ZEROCOUPON.csv")
    with pytest.warns(dtsm.ModelWarning) as caught:
        dtsm.AFNS(lower_bound=0.0).fit(norway.resample("weekly"))
    assert any("points below the bound" in str(each.message) for each in caught)


def test_the_filter_finds_the_quotes_from_far_below_the_bound(bounded):
    far = afns_params() | {"mean.level": -200.0, "reversion.level": 0.002}
    fit = MODEL.filter(bounded[0], far)
    assert fit.resid.abs().max(axis=None) < 0.3


def test_a_stress_test_moves_the_factors_through_the_bound(bounded):
    panel, factors = bounded
    fit = MODEL.filter(
        panel.between(end=panel.dates[factors[:, :2].sum(axis=1).argmin()]), afns_params()
    )
    measure = shadow_yields(0.5, np.diag(AFNS_TRUTH["volatility"]), 0.0, YEARS)
    today = fit.factors.filtered.iloc[-1].to_numpy()
    book = dtsm.Portfolio({"bond": (dtsm.Bond(3.0, "1997-06-30"), 1e6)})
    for size in (-3.0, 3.0):
        moves = measure(today + np.array([size, 0, 0]))[0] - measure(today)[0]
        shocks = {"factor": {"level": size}, "yields": dict(zip(YEARS, moves, strict=True))}
        found, expected = (book.stress(fit, {"it": each}) for each in shocks.values())
        assert_allclose(found, expected, rtol=1e-3)


def test_with_a_far_bound_a_changing_volatility_gives_the_same_paths():
    panel, options = simulated_afns(0)[0], {"noise": "common", "volatility": "ewma"}
    plain = dtsm.AFNS(**options).fit(panel)
    far = dtsm.AFNS(lower_bound=-100.0, **options).filter(
        panel, pd.concat([plain.params, plain.forecast_params])
    )
    assert_allclose(far.simulate(12, 50, 1).yields, plain.simulate(12, 50, 1).yields, atol=1e-5)
