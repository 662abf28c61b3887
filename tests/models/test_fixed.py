"""A model that holds some of its parameters, wherever a model can go."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dtsm

pytestmark = pytest.mark.quick

HELD = {"transition.level.slope": 0.0, "mean.level": 8.0}
MODEL = dtsm.DNS("correlated", noise=0.1, fixed=HELD)


@pytest.fixture(scope="module")
def fit(panel):
    return MODEL.fit(panel)


def assert_held(result):
    refits = result.parameters.query("model == 'held'").groupby("parameter").value
    assert {name: set(refits.get_group(name)) for name in HELD} == {k: {v} for k, v in HELD.items()}


def test_it_is_the_same_as_holding_them_in_one_fit(panel, fit):
    once = dtsm.DNS("correlated", noise=0.1).fit(panel, fixed=HELD)
    assert fit.params.equals(once.params)
    assert fit.aic == once.aic
    assert fit.bse[list(HELD)].isna().all()


def test_the_likelihood_keeps_them_held(panel, fit):
    assert MODEL.loglike(panel, fit.params.drop(list(HELD))) == pytest.approx(fit.llf)
    assert MODEL.loglike(panel, fit.params.replace(8.0, 3.0)) == pytest.approx(fit.llf)
    assert not MODEL.score(panel, fit.params)[fit.params.index.isin(list(HELD))].any()


def test_it_is_part_of_the_model(fit, tmp_path):
    assert dtsm.DNS("correlated", noise=0.1) != MODEL
    assert len({MODEL, pickle.loads(pickle.dumps(MODEL))}) == 1
    assert eval(repr(MODEL), {"DNS": dtsm.DNS}) == MODEL
    fit.save(tmp_path / "fit.json")
    assert dtsm.load_fit(tmp_path / "fit.json").model == MODEL
    with pytest.raises(TypeError, match="cannot change"):
        MODEL.fixed["mean.level"] = 7


def test_a_backtest_holds_them_in_every_refit(panel):
    result = dtsm.backtest(panel, {"held": MODEL}, 1, "1990-06", refit=3)
    first = result.forecasts.query("model == 'held'").set_index("origin").forecast["1990-06-30"]
    assert_allclose(first, MODEL.fit(panel.between(end="1990-06")).forecast(1).mean.loc[1])
    assert_held(result)


@pytest.mark.parametrize("quote", ['"', ""])
def test_a_study_file_can_hold_them(command, panel, tmp_path, quote):
    panel.frame.to_csv(tmp_path / "yields.csv")
    held = ", ".join(f"{quote}{name}{quote} = {value}" for name, value in HELD.items())
    (tmp_path / "study.toml").write_text(
        'horizons = [1]\nfirst_origin = "1990-10"\nout = "out"\n[data]\nfile = "yields.csv"\n'
        f'[models.held]\nmodel = "dns"\ndynamics = "correlated"\nnoise = 0.1\nfixed = {{{held}}}\n'
    )
    status, printed = command("run", "study.toml")
    assert status == 0, printed
    assert_held(dtsm.load(tmp_path / "out" / "backtest.npz"))


def test_the_command_line_can_hold_them(command, panel, tmp_path):
    panel.frame.to_csv(tmp_path / "yields.csv")
    held = "--fixed", "mean.level=8", "--fixed", "decay=0.9,mean.slope=-2"
    status, printed = command("fit", "yields.csv", "--model", "dns", *held, "--out", "out")
    assert status == 0, printed
    assert dtsm.load_fit(tmp_path / "out" / "fit.json").model.fixed == {
        "mean.level": 8,
        "decay": 0.9,
        "mean.slope": -2,
    }


def test_those_of_the_second_stage_can_be_held(panel):
    model = dtsm.DNS(method="two-step", tails="student", fixed={"tails.degrees": 7})
    assert model.fit(panel).forecast_params["tails.degrees"] == 7


@pytest.mark.parametrize(
    ("fixed", "again", "words"),
    [
        ([0.7], None, "must name its values"),
        ({"decay": "fast"}, None, "must be a number"),
        ({"mean.level": np.nan}, None, "must be finite"),
        ({"mean.levl": 1}, None, "mean.level"),
        ({"mean.level": 1}, {"mean.level": 2}, "holds 'mean.level' at 1"),
    ],
)
def test_bad_values_are_refused(panel, fixed, again, words):
    with pytest.raises(dtsm.InputError, match=words):
        dtsm.DNS(fixed=fixed).fit(panel, fixed=again)
