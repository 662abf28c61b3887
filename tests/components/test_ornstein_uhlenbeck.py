"""Factors in continuous time: their discretisation, aliases and fast modes."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import (
    REVERSION,
    VOLATILITY,
    YEARS,
    adjustment_by_quadrature,
    correlated_afns_params,
    modes,
    simulated,
)
from scipy import integrate, linalg, optimize

import dtsm
from dtsm.components.dynamics.ornstein_uhlenbeck import OrnsteinUhlenbeck

pytestmark = pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")


def state_cov_by_quadrature(reversion, step):
    def spread(time):
        root = linalg.expm(-reversion * time) @ VOLATILITY
        return root @ root.T

    return integrate.quad_vec(spread, 0, step)[0]


@pytest.mark.parametrize(("freq", "step"), [("ME", 1 / 12), ("W-FRI", 1 / 52), ("B", 1 / 252)])
@pytest.mark.parametrize("speed", [1, 60])
def test_afns_is_discretised_exactly(freq, step, speed):
    reversion = speed * REVERSION
    model = dtsm.AFNS("correlated", noise=0.08)
    system = model.filter(simulated(1, 200, freq), correlated_afns_params(reversion)).state_space
    assert_allclose(system.transition, linalg.expm(-reversion * step), atol=1e-10)
    assert_allclose(system.state_cov, state_cov_by_quadrature(reversion, step), atol=1e-9)
    expected = [-adjustment_by_quadrature(0.6, VOLATILITY, each) for each in YEARS]
    assert_allclose(system.obs_intercept, expected, rtol=1e-8)


def test_afns_with_a_unit_root_is_discretised_exactly(panel):
    reversion = REVERSION.copy()
    reversion[0] = reversion[:, 0] = 0
    model = dtsm.AFNS("correlated", noise=0.1, trend="random-walk-level")
    system = model.filter(panel, correlated_afns_params(reversion, (0, -1.5, 0.5))).state_space
    assert_allclose(system.transition, linalg.expm(-reversion / 12), atol=1e-12)
    assert_allclose(system.state_cov, state_cov_by_quadrature(reversion, 1 / 12), atol=1e-10)


@pytest.fixture(scope="module")
def seventies():
    return dtsm.sample_yields().between("1971-12", "1981-11")


@pytest.mark.parametrize("trend", ["stationary", "random-walk-level"])
@pytest.mark.parametrize("start", ["1955-01", "1971-12", "1981-03"])
def test_no_estimate_is_an_alias(start, trend):
    panel = dtsm.sample_yields().between(start, pd.Period(start) + 119)
    fit = dtsm.AFNS("correlated", trend=trend).fit(panel)
    assert fit.converged
    assert np.abs(modes(fit).imag).max() < 12 * np.pi * 0.95


def test_risk_neutral_moves_are_as_large_as_real_ones(reference):
    panel = reference.panel("us_fama_bliss")
    paths = dtsm.AFNS("correlated").fit(panel).simulate(1, 4000, 1, measure="risk-neutral")
    # A fast mode keeps them apart, by far less than an alias's factor of twenty.
    assert paths.yields[:, 0, -1].std() > panel.frame[10.0].diff().std() / 2


def test_an_alias_is_no_start_and_warns_when_given_or_loaded(panel, tmp_path):
    model = dtsm.AFNS("correlated", noise=0.1)
    # Level and slope turn once more between observations.
    params = correlated_afns_params([[1, 80, 0], [-80, 1, 0], [0, 0, 2]])
    with pytest.raises(dtsm.InputError, match="alias"):
        model.fit(panel, start=params)
    with pytest.warns(dtsm.ModelWarning, match="alias.*±80"):
        model.filter(panel, params).save(tmp_path / "fit.json")
    with pytest.warns(dtsm.ModelWarning, match="estimated again. K is an alias"):
        assert "Caution: K is an alias" in dtsm.load(tmp_path / "fit.json").summary()


@pytest.mark.parametrize("trend", ["stationary", "random-walk-level"])
def test_a_fast_mode_warns_and_can_be_ruled_out(seventies, trend):
    with pytest.warns(dtsm.ModelWarning, match="dies within one period.*max_reversion=12"):
        free = dtsm.AFNS("correlated", trend=trend).fit(seventies)
    bounded = dtsm.AFNS("correlated", trend=trend, max_reversion=12).fit(seventies)
    assert modes(free).real.max() > 36
    assert modes(bounded).real.max() <= 12
    assert bounded.converged
    assert bounded.llf < free.llf


@pytest.mark.parametrize(("dynamics", "bound"), [("independent", 2), ("correlated", 3)])
def test_a_bound_that_binds_gives_the_constrained_maximum(dynamics, bound):
    """There the score is a positive multiple of the fastest mode's gradient."""
    panel, model = simulated(1, 200), dtsm.AFNS(dynamics, noise=0.08, max_reversion=bound)
    fit = model.fit(panel)
    assert bound - 2e-3 < modes(fit).real.max() <= bound  # a barrier stops just short
    assert "on bound" in fit.summary()

    def fastest(values):
        return modes(SimpleNamespace(params=pd.Series(values, fit.params.index))).real.max()

    normal, score = optimize.approx_fprime(fit.params, fastest), model.score(panel, fit.params)
    multiplier = score @ normal / (normal @ normal)
    assert multiplier > 0.1
    assert_allclose(score, multiplier * normal, atol=5e-3)


def test_a_bound_that_does_not_bind_changes_nothing():
    panel = simulated(1, 200)
    free, bounded = (
        dtsm.AFNS("correlated", noise=0.08, max_reversion=each).fit(panel) for each in (None, 30)
    )
    assert bounded.llf == pytest.approx(free.llf, abs=1e-6)
    assert_allclose(bounded.bse, free.bse, rtol=1e-2)


@pytest.mark.parametrize("walks", [0, 1])
def test_white_noise_gives_way_with_or_without_a_trend(panel, walks):
    dynamics = OrnsteinUhlenbeck(walks=walks).in_context(panel=panel, factors=["a", "b", "c"])
    values = np.array([0, 0, 0, 0.1 * (1 - walks), 0.5, 2, 1, 1, 1])
    assert not dynamics.spurious(values)
    values[5] = 40
    assert dynamics.spurious(values)
