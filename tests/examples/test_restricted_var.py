"""The restricted VAR in examples/ is the full one with some parameters held."""

import pytest
import restricted_var as example

import dtsm

FACTORS = ["level", "slope", "curvature"]


def test_it_has_the_maximum_of_the_same_restriction_written_with_fixed(panel):
    pairs = [(row, column) for row in FACTORS for column in FACTORS if row != column]
    zeros = [f"transition.{row}.{column}" for row, column in pairs]
    zeros.remove("transition.slope.curvature")
    zeros += ["shock.slope.level", "shock.curvature.level", "shock.curvature.slope"]
    held = dtsm.DNS("correlated", noise="common", fixed=dict.fromkeys(zeros, 0)).fit(panel)
    own = example.MODEL.fit(panel)
    assert own.llf == pytest.approx(held.llf, abs=1e-6)
    link = held.params["transition.slope.curvature"]
    assert own.params["link.slope.curvature"] == pytest.approx(link, abs=1e-4)  # 0.003 errors


def test_the_script_tests_the_restrictions_and_races_both_models(capsys):
    example.main()
    printed = capsys.readouterr().out
    assert "RestrictedVar factors" in printed
    assert "df=8" in printed
    assert "All 12 refits converged" in printed
