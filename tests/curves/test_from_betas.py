"""Curves from given parameters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import YEARS

import dtsm
from dtsm import Curve
from dtsm.curves.families import FAMILIES

NAMED = {"curvature": 3.0, "level": 5.0, "slope": -2.0}


@pytest.mark.parametrize(
    "betas",
    [
        [5, -2, 3],
        (5, -2, 3),
        np.array([5, -2, 3]),
        pd.Series([5, -2, 3]),
        NAMED,
        pd.Series(NAMED),
    ],
)
def test_the_formula(betas):
    curve, x = Curve.from_betas(betas, 0.6), 0.6 * YEARS
    slope = (1 - np.exp(-x)) / x
    assert_allclose(curve.zero(YEARS), 5 - 2 * slope + 3 * (slope - np.exp(-x)))
    assert_allclose(curve.forward(YEARS), 5 - 2 * np.exp(-x) + 3 * x * np.exp(-x))
    assert curve.zero(0) == 3


def test_svenssons_formula():
    one, two = YEARS / 2, YEARS / 10
    slope, slope2 = (1 - np.exp(-one)) / one, (1 - np.exp(-two)) / two
    expected = 4 - slope + 2 * (slope - np.exp(-one)) + 3 * (slope2 - np.exp(-two))
    assert_allclose(Curve.from_betas([4, -1, 2, 3], (0.5, 0.1), "svensson").zero(YEARS), expected)


def test_the_federal_reserves_parameters_give_its_rates(reference):
    table = pd.read_csv(reference.folder / "published" / "feds200628_excerpt.csv", skiprows=9)
    table = table.dropna(subset="BETA0")
    assert len(table) == 19
    for _, row in table.iterrows():
        curve = Curve.from_betas([row.BETA0, row.BETA1, row.BETA2], 1 / row.TAU1)
        for series, rates in (("SVENY", curve.zero), ("SVENF", curve.forward)):
            published = row.filter(like=series).dropna().astype(float)
            years = [int(name[-2:]) for name in published.index]
            assert_allclose(rates(years), published, atol=1e-4)  # it prints four decimals


@pytest.mark.parametrize("family", FAMILIES)
def test_a_fits_parameters_give_its_curve(panel, family):
    fits = dtsm.fit_curves(panel.between("1991-02"), family, bounds=(0.2, 5))
    fit, betas, decays = fits["1991-02"], fits.betas.iloc[0], fits.decays.iloc[0]
    for given in ((fit.betas, fit.decays), (betas[::-1], decays[::-1])):
        assert_allclose(Curve.from_betas(*given, family).zero(YEARS), fit.curve.zero(YEARS))


def test_two_humps_may_share_a_decay():
    merged = Curve.from_betas([5, -2, 1, 2], (0.6, 0.6), "svensson")
    assert_allclose(merged.zero(YEARS), Curve.from_betas(NAMED, 0.6).zero(YEARS))


def test_the_curve_keeps_its_own_copy():
    betas = np.array([5.0, -2, 3])
    curve = Curve.from_betas(betas, 0.6)
    betas[0] = 0
    assert curve.zero(0) == 3


def test_a_decay_per_month_draws_a_caution():
    with pytest.warns(dtsm.ScaleWarning, match="multiply it by 12"):
        Curve.from_betas(NAMED, 0.0609)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"betas": [5, -2, 3, 1]}, "takes 3 betas.*level, slope, curvature.*family="),
        ({"betas": 5}, "takes 3 betas"),
        ({"betas": "523"}, "takes 3 betas"),
        ({"betas": {5, -2, 3}}, "takes 3 betas"),
        ({"betas": np.ones((3, 3))}, "takes 3 betas"),
        ({"betas": [5, np.nan, 3]}, "slope must be a finite number"),
        ({"betas": [5, [1, 2], 3]}, "slope must be a finite number"),
        ({"betas": {"level": 5, "slope": -2}}, "must name each of level, slope, curvature"),
        ({"betas": {"level": 5, "slop": -2, "curvature": 3}}, "Did you mean 'slope'"),
        ({"betas": pd.Series(1.0, ["level", "level", "slope", "curvature"])}, "once"),
        ({"decay": -1}, "decay must be a positive number, per year"),
        ({"decay": None}, "decay must be a positive number"),
        ({"decay": (1, 2)}, "takes one decay"),
        ({"family": "bliss"}, "takes two decays"),
        ({"family": "svenson"}, "Did you mean 'svensson'"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(dtsm.InputError, match=words):
        Curve.from_betas(**({"betas": NAMED, "decay": 0.6} | arguments))
