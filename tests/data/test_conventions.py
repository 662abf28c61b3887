import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose
from oracles import nelson_siegel

import dtsm


def read_curve(path, years, rates, **options):
    pd.DataFrame([rates], ["2020-01-31"], [f"{each}Y" for each in years]).to_csv(path / "a.csv")
    return dtsm.read_yields(path / "a.csv", **options).frame.iloc[0].to_numpy()


@pytest.mark.parametrize(
    ("compounding", "theirs"),
    [
        ("simple", (ql.Simple, ql.Annual)),
        ("annual", (ql.Compounded, ql.Annual)),
        (4, (ql.Compounded, ql.Quarterly)),
        ("simple-annual", (None, ql.Annual)),
    ],
)
def test_compounding_matches_quantlib(tmp_path, compounding, theirs):
    years, rates = [0.25, 1, 7], [-0.5, 4.0, 9.0]
    kinds = [ql.Simple, ql.Compounded, ql.Compounded] if theirs[0] is None else [theirs[0]] * 3
    growth = [
        ql.InterestRate(rate / 100, ql.Actual365Fixed(), kind, theirs[1]).compoundFactor(
            float(term)
        )
        for term, rate, kind in zip(years, rates, kinds, strict=True)
    ]
    found = read_curve(tmp_path, years, rates, compounding=compounding)
    assert_allclose(found, 100 * np.log(growth) / years, rtol=1e-10)


@pytest.mark.parametrize(
    ("years", "tolerance"),
    [
        (np.arange(1, 61) / 2, 1e-10),
        # Between the Treasury's maturities the par curve has to be interpolated: 1.5 bp.
        (np.array([0.5, 1, 2, 3, 5, 7, 10, 20, 30]), 0.015),
    ],
)
def test_par_yields_give_back_their_zero_curve(tmp_path, years, tolerance):
    def zero(terms):
        return nelson_siegel(0.6, terms) @ [5.0, -3.0, 1.0]

    def par(term):
        times = np.arange(1, 2 * term + 1) / 2
        discounts = np.exp(-times * zero(times) / 100)
        return 200 * (1 - discounts[-1]) / discounts.sum()

    found = read_curve(tmp_path, years, [par(each) for each in years], quote="par")
    assert_allclose(found, zero(years), atol=tolerance)


def test_the_federal_reserves_par_yields_give_its_zero_yields(reference):
    path = reference.folder / "published" / "feds200628_excerpt.csv"
    # The par curve starts at one year, so the first coupon's rate is a guess.
    assert_allclose(
        dtsm.read_yields(path, quote="par").frame, dtsm.read_yields(path).frame, atol=0.006
    )
