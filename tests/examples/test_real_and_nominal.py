"""The model of nominal and real yields in examples/, on the Federal Reserve's curves."""

import numpy as np
import pandas as pd
import pytest
import real_and_nominal as example
from numpy.testing import assert_allclose
from oracles import adjustment_by_quadrature, nelson_siegel

import dtsm
from dtsm.components import ArbitrageFreeYields, OrnsteinUhlenbeck, Parameter


@pytest.fixture(scope="module")
def curves(reference):
    return example.read_panel(reference.folder / "affine" / "us_real_nominal.csv")


@pytest.fixture(scope="module")
def fit(curves):
    return example.MODEL.fit(curves)


def test_real_yields_are_afns_yields_with_scaled_factors():
    alpha, decay, volatilities = 0.6, 0.4, np.array([0.7, 1.1, 2.2, 0.5])
    design, intercept = example.RealYields(["10Y"]).equation(np.r_[alpha, decay, volatilities])
    _, slope, curvature = nelson_siegel(decay, np.array([10.0]))[0]
    assert_allclose(design, [[0, alpha * slope, alpha * curvature, 1]])
    scaled = np.diag([volatilities[3], *(alpha * volatilities[1:3])])
    assert_allclose(intercept, -adjustment_by_quadrature(decay, scaled, 10.0))


def test_it_fits_both_curves(fit, curves):
    assert fit.converged
    assert list(fit.factors.smoothed) == list(example.FACTORS)
    quoted = curves.frame["10Y"] - curves.series["real_10Y"]
    errors = example.break_even(fit)["break_even"] - quoted
    assert np.sqrt(np.mean(errors**2)) < 0.15


def test_its_split_lies_among_the_published_ones(fit, reference):
    """Those disagree with each other, so this is a range and no replication."""
    path = reference.folder / "affine" / "breakeven_decompositions.csv"
    published = pd.read_csv(path, index_col="date", parse_dates=True).loc["2003":]
    table = example.break_even(fit)
    expected = published[["aacmy_expected_10Y", "cleveland_expected_10Y"]]
    premia = published[["dkw_inflation_premium_10Y", "aacmy_inflation_premium_10Y"]]
    assert table["expected"].between(expected.min(axis=None), expected.max(axis=None)).all()
    assert premia.mean().min() < table["premium"].mean() < premia.mean().max()
    assert (premia.corrwith(table["premium"]) > 0.3).all()


def test_the_search_finds_the_maximum_that_fits_the_further_curve_exactly(curves):
    class OwnNoise(example.RealYields):
        borrowed = ("decay", *(f"volatility.{name}" for name in example.FACTORS))
        deviations = (Parameter("noise.real", "log", lower=0.01),) * 6

    real = OwnNoise(["5Y", "6Y", "7Y", "8Y", "9Y", "10Y"])
    model = dtsm.Model(OrnsteinUhlenbeck(), [ArbitrageFreeYields(noise="common"), real])
    found = model.fit(curves)
    even = model.fit(curves, start={"decay": 0.4, "noise": 0.04, "noise.real": 0.08})
    assert found.params["noise.real"] == 0.01
    assert found.llf > even.llf + 100
