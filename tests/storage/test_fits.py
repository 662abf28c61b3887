"""Saved fits."""

import hashlib
import json
import pickle
from copy import deepcopy
from functools import partial

import numpy as np
import pytest
from conftest import LINEAR_RECOMMENDED, MODELS, STORED
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dtsm
from dtsm.components import NelsonSiegelYields
from dtsm.estimation import maximum_likelihood
from dtsm.models import base, options, rules
from dtsm.prediction.adjustments.parameter_risk import ParameterRisk
from dtsm.prediction.adjustments.trends import ShrunkChanges
from dtsm.prediction.adjustments.volatility import Ewma

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_fit_is_the_same(fits, name, tmp_path):
    fits[name].save(tmp_path / "fit.json")
    loaded = dtsm.load(tmp_path / "fit.json")
    assert loaded.summary() == fits[name].summary()
    assert loaded.panel.frame.equals(fits[name].panel.frame)
    assert loaded.forecast(6).interval().upper.equals(fits[name].forecast(6).interval().upper)
    assert_array_equal(loaded.simulate(3, 50, 1).yields, fits[name].simulate(3, 50, 1).yields)


@pytest.mark.parametrize(
    "model", [dtsm.Benchmark("var1"), dtsm.DNS(method="two-step-direct")], ids=repr
)
def test_models_without_paths_are_saved_too(panel, model, tmp_path):
    fit = model.fit(panel.between(end="1990")).append(panel.between("1991"))
    fit.save(tmp_path / "fit.json")
    assert dtsm.load(tmp_path / "fit.json").forecast(3).mean.equals(fit.forecast(3).mean)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[:500], "damaged"),
        (lambda text: text.replace('"decay": 1', '"decay": 2'), "checksum"),
        (lambda text: text.replace('"version": ', '"version": 99'), "Upgrade dtsm"),
        (lambda text: "[1, 2]", "not a fit"),
        (lambda text: "", "damaged"),
    ],
)
def test_a_bad_file_gets_a_clear_error(fits, tmp_path, spoil, words):
    path = tmp_path / "fit.json"
    fits["afns"].save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(dtsm.InputError, match=words):
        dtsm.load(path)


def test_version_1_files_open(tmp_path):
    """Never regenerate these files. expected.json has what they gave when written."""
    expected = json.loads((STORED / "expected.json").read_text())
    fit, result = dtsm.load(STORED / "fit-1.json"), dtsm.load(STORED / "backtest-1.npz")
    assert_allclose(fit.forecast(2).mean, expected["mean"], rtol=1e-9)
    # Version 1 gave the interval of one t with the mixture's moments, which must be the same.
    degrees = fit.members["recommended"].forecast_params["tails.degrees"]
    degrees /= fit.params.filter(like="recommended").to_numpy()[:2, None]
    width = stats.t.ppf(0.95, degrees) / stats.t.std(degrees) * fit.forecast(2).std
    assert_allclose(fit.forecast(2).mean + width, expected["upper"], rtol=1e-9)
    assert_allclose(result.scores().rmse_bp, expected["rmse_bp"], rtol=1e-9)
    checkpoint = tmp_path / "copy"
    checkpoint.write_bytes(stored := (STORED / "checkpoint-1.jsonl").read_bytes())
    again = dtsm.backtest(result.panel, {"dns": dtsm.DNS()}, 1, "1990-11", checkpoint=checkpoint)
    assert checkpoint.read_bytes() == stored
    assert_allclose(again.forecasts.forecast, result.forecasts.forecast, rtol=1e-12)


def test_a_version_2_fit_opens():
    fit = dtsm.load(STORED / "fit-2.json")
    assert fit.llf == pytest.approx(102.07608586503908)
    assert_allclose(fit.forecast(12).mean.loc[12, [0.25, 10]], [6.30226904454, 8.15960004056])


def rewritten(source, target, change=lambda record: None, **options):
    """A copy of a saved fit with its record changed, and a checksum to match."""
    content = json.loads(source.read_text())
    change(content["fit"])
    content["fit"] = json.loads(json.dumps(content["fit"], **options))
    content["sha256"] = hashlib.sha256(json.dumps(content["fit"]).encode()).hexdigest()
    target.write_text(json.dumps(content))
    return target


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_is_read_by_name(fits, name, tmp_path):
    fits[name].save(path := tmp_path / "fit.json")
    loaded = dtsm.load(rewritten(path, path, sort_keys=True))
    assert loaded.params.equals(fits[name].params)
    assert loaded.summary() == fits[name].summary()
    assert loaded.forecast(3).std.equals(fits[name].forecast(3).std)


def test_a_released_fit_is_read_by_name(tmp_path):
    path = STORED / "5bd73a8" / "dns.json"
    loaded = dtsm.load(rewritten(path, tmp_path / "fit.json", sort_keys=True))
    assert loaded.params.equals(dtsm.load(path).params)


def test_a_fit_keeps_the_constants_that_it_was_made_with(panel, tmp_path, monkeypatch):
    members = {
        "recommended": dtsm.recommended_model(),
        "linear": LINEAR_RECOMMENDED,
        "median": dtsm.DNS(method="two-step", decay="median"),
        "ewma": dtsm.Benchmark("ewma"),
    }
    with monkeypatch.context() as patch:  # as if an earlier release had had other constants
        patch.setitem(options.VOLATILITIES, "ewma", (Ewma(long_run_years=1.0),))
        patch.setattr(options, "ShrunkChanges", partial(ShrunkChanges, endpoint_years=5.0))
        patch.setattr(base, "ParameterRisk", partial(ParameterRisk, memory_years=1.0))
        patch.setattr(NelsonSiegelYields, "settled_values", lambda _: [0.4])
        patch.setattr(rules.EwmaRule.__init__, "__defaults__", (0.8,))
        # A model keeps the constants of its first fit, so these are copies.
        then = dtsm.Combination(deepcopy(members)).fit(panel)
        then.save(tmp_path / "fit.json")
    loaded = dtsm.load(tmp_path / "fit.json")
    for name, model in members.items():
        std = then.members[name].forecast(6).std
        assert loaded.members[name].forecast(6).std.equals(std)
        assert not np.allclose(model.fit(panel).forecast(6).std, std)


def test_fixed_values_and_the_covariance_are_kept(panel, tmp_path, monkeypatch):
    fit = dtsm.DNS().fit(panel, fixed={"mean.level": 6.0})
    fit.save(tmp_path / "fit.json")
    monkeypatch.delattr(maximum_likelihood, "inverse_information")
    loaded = dtsm.load(tmp_path / "fit.json")
    assert loaded.cov_params().equals(fit.cov_params())
    assert loaded.summary() == fit.summary()


class Mine(dtsm.DNS):
    def __init__(self):
        super().__init__("correlated", noise=0.1)


def test_a_subclass_with_no_parts_of_its_own_opens_as_its_base(panel, tmp_path):
    fit = Mine().fit(panel)
    fit.save(tmp_path / "fit.json")
    loaded = dtsm.load(tmp_path / "fit.json")
    assert loaded.model == dtsm.DNS("correlated", noise=0.1)
    assert loaded.forecast(3).mean.equals(fit.forecast(3).mean)


@pytest.mark.parametrize("name", ["dns", "bc", "afns"])
def test_a_released_fit_of_a_subclass_opens(name, tmp_path):
    path = STORED / "5bd73a8" / f"{name}.json"
    mine = rewritten(path, tmp_path / "fit.json", lambda record: record.update(model="Mine"))
    with pytest.warns(dtsm.ModelWarning, match="subclass, Mine"):
        assert dtsm.load(mine).summary() == dtsm.load(path).summary()


def test_a_released_alias_warns():
    with pytest.warns(dtsm.ModelWarning, match="K is an alias"):
        assert dtsm.load(STORED / "alias-1.json").llf == pytest.approx(162.28362702159302)


@pytest.mark.parametrize("kind", rules.RULES)
def test_benchmark_fits_pickle(panel, kind):
    fit = dtsm.Benchmark(kind).fit(panel)
    expected = fit.forecast(3).std
    assert pickle.loads(pickle.dumps(fit)).forecast(3).std.equals(expected)
