"""Five factors: two slopes and two curvatures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import nelson_siegel
from scipy import integrate

import dtsm
from dtsm.support.errors import quietly


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("dns_svensson", dtsm.DNS(family="svensson")),
        ("dns_generalised", dtsm.DNS(family="generalised")),
        ("afns_generalised", dtsm.AFNS(family="generalised")),
    ],
)
@pytest.mark.filterwarnings("ignore::dtsm.ModelWarning")
def test_the_best_known_likelihoods(reference, name, model):
    fit = model.fit(reference.panel("us_fama_bliss_1987_2002"))
    assert fit.llf > reference.figures("christensen_diebold_rudebusch")["llf"][name] - 0.01


def loadings(decays, years):
    first, second = (nelson_siegel(each, years).T for each in decays)
    return np.array([first[0], first[1], second[1], first[2], second[2]]).T


@pytest.fixture(scope="module", params=[(1.0, 0.25), (0.5, 0.49), (8.0, 0.01)], ids=str)
def given(request, panel):
    """A correlated AFNS at made-up parameters, with its decays and Σ."""
    model = dtsm.AFNS("correlated", noise=0.1, family="generalised")
    volatility = np.tril(np.random.default_rng(0).uniform(-0.4, 0.4, (5, 5)), -1) + np.eye(5)
    params = [*request.param, 8, -1, -1, 0, 0, *np.eye(5).ravel() / 5, *volatility[np.tri(5) > 0]]
    with quietly():
        return model.filter(panel, np.array(params)), request.param, volatility


def test_the_adjustment_matches_quadrature(given):
    fit, decays, volatility = given
    years = fit.panel.maturities

    def integrand(u):
        return np.sum((u * loadings(decays, u) @ volatility) ** 2)

    expected = [integrate.quad(integrand, 0, each, epsrel=1e-12)[0] / 200 / each for each in years]
    assert_allclose(-fit.state_space.obs_intercept, expected, rtol=1e-8)
    assert_allclose(fit.state_space.design, loadings(decays, years), atol=1e-12)


def test_discounted_bond_prices_are_martingales(given):
    fit = given[0]
    paths = fit.simulate(60, 40_000, seed=3, measure="risk-neutral")
    later = paths.discount_factors[:, -1] * np.exp(-5 * paths.yields[:, -1, 8] / 100)
    error, price = later.std() / np.sqrt(40_000), fit.curve().discount(10)
    assert abs(later.mean() - price) < 4 * error
    unadjusted = price * np.exp(10 * fit.state_space.obs_intercept[-1] / 100)
    assert abs(later.mean() - unadjusted) > 8 * error


def test_a_static_fit_recovers_a_curve():
    years = np.array([0.1, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
    yields = loadings((1.5, 0.2), years) @ [5, -2, 1, 3, -2]
    assert dtsm.fit_curve(years, yields, "generalised").rmse_bp < 0.01
    fit = dtsm.fit_curve(years, yields, "generalised", decay=(1.5, 0.2))
    assert_allclose(fit.betas, [5, -2, 1, 3, -2], atol=1e-8)
