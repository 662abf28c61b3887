"""dtsm simulate."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

import dtsm
from dtsm.results.risk_neutral import RiskNeutral

PRICED = "--fit fit.json --measure risk-neutral --horizon 120 --paths 2000 --seed 4 --out out"


def simulate(command, options):
    status, printed = command("simulate", *options.split())
    assert status == 0, printed
    return " ".join(printed.split())


def as_paths(table, columns):
    return (
        table[columns].to_numpy().reshape(table["horizon"].max(), -1, len(columns)).swapaxes(0, 1)
    )


def test_the_file_holds_the_paths_of_its_seed(command, fits):
    fit, quotes = fits["afns"], fits["afns"].panel.frame.iloc[-1]
    fit.save("fit.json")
    printed = simulate(command, f"{PRICED} --match observed --ultimate-rate 6")
    assert "martingale test is passed" in printed
    curve = dtsm.interpolate(quotes.index, quotes, "smith-wilson", ultimate_rate=6)
    paths = fit.simulate(120, 2000, 4, measure="risk-neutral", match=curve)
    table = pd.read_parquet("out/scenarios.parquet")
    assert np.array_equal(as_paths(table, ["1M", "10Y"]), paths.yields[..., [0, -1]])
    assert np.array_equal(as_paths(table, ["discount_factor"])[..., 0], paths.discount_factors)
    assert json.loads(pq.read_schema("out/scenarios.parquet").metadata[b"dtsm"])["seed"] == 4
    test = pd.read_csv("out/martingale.csv", index_col=[0, 1]).loc["discount factor", 120]
    assert_allclose(
        test[["expected", "mean"]], [curve.discount(10), paths.discount_factors[:, -1].mean()]
    )
    assert Path("out/figures/scenarios.png").exists()


@pytest.mark.parametrize(
    "model", [dtsm.recommended_model(), dtsm.AFNS(lower_bound=3.0, noise=0.1)], ids=repr
)
def test_real_world_paths_go_to_csv_in_place_of_the_last_set(command, panel, model):
    (fit := model.fit(panel)).save("fit.json")
    simulate(command, "--fit fit.json --paths 50 --out out")
    printed = simulate(command, "--fit fit.json --paths 500 --format csv --out out")
    assert "test of the means is passed" in printed
    table, paths = pd.read_csv("out/scenarios.csv"), fit.simulate(12, 500, 0)
    assert_allclose(
        as_paths(table, ["5Y", "factor_slope"]),
        np.dstack((paths.yields[..., -2], paths.factors[..., 1])),
        atol=1e-13,
    )
    assert not Path("out/scenarios.parquet").exists()


def test_the_martingale_test_can_fail(command, fits, monkeypatch):
    fits["afns"].save("fit.json")
    unmatched = lambda self, times: (np.ones(len(times)), np.zeros((len(times), 1)))  # noqa: E731
    monkeypatch.setattr(RiskNeutral, "_matching", unmatched)
    Path("curve.csv").write_text("maturity,rate\n1Y,5.0\n10Y,7.0\n20Y,7.1")
    options = f"{PRICED} --match curve.csv --match-options compounding=annual"
    assert "martingale test is failed" in simulate(command, options)
    assert "is failed" in json.loads(Path("out/manifest.json").read_text())["cautions"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--match observed", "risk-neutral"),
        ("--ultimate-rate 3", "--match"),
        ("--model dns --measure risk-neutral", "Only AFNS"),
        ("--model drift", "factor model"),
        ("--format xlsx", "parquet"),
    ],
)
def test_bad_options_end_in_a_message_and_no_file(command, options, words):
    status, printed = command(
        "simulate", "--sample", "--start", 1985, "--out", "out", *options.split()
    )
    assert status == 1
    assert words in printed
    assert not list(Path().glob("out/*"))
