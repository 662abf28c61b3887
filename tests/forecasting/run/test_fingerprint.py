"""A checkpoint gives a model its own forecasts, or none."""

import functools
import importlib
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from conftest import ROOT
from rich import print as rich_print

import dtsm
from dtsm.forecasting.run.fingerprint import Unidentifiable, fingerprint

SETTINGS = {"kind": "ar1"}


def helper():
    return dtsm.Benchmark(SETTINGS["kind"])


def fit_of(model, panel):
    return model.fit(panel)


def by_first_line(panel):
    with Path("kinds", "a").open() as lines:
        return dtsm.Benchmark({"x": next(lines)}["x"]).fit(panel)


def closing_over(model):
    class Wrapper:
        def fit(self, panel):
            return model.fit(panel)

    return Wrapper()


def with_class_attribute(model):
    class Base:
        def fit(self, panel):
            return self.inner.fit(panel)

    Base.inner = model
    return type("Derived", (Base,), {})()


def with_decorator(model):
    @functools.cache
    def inner():
        return model

    return SimpleNamespace(fit=lambda panel: inner().fit(panel))


def with_static_method(model):
    return type("Static", (), {"fit": staticmethod(lambda panel, *, m=model: m.fit(panel))})()


def with_module(model):
    config = ModuleType("config")
    config.model = model
    return SimpleNamespace(fit=lambda panel: config.model.fit(panel))


def with_slots(model):
    class Slotted:
        __slots__ = ("inner", "lock")

        def fit(self, panel):
            return self.inner.fit(panel)

    made = Slotted()
    made.inner, made.lock = model, threading.Lock()
    return made


def as_subclass(model):
    class Mine(dtsm.DNS):
        def fit(self, panel):
            return self.inner.fit(panel)

    Mine.inner = model
    return Mine()


WAYS = [
    closing_over,
    with_class_attribute,
    with_decorator,
    with_static_method,
    with_module,
    with_slots,
    as_subclass,
    lambda model: SimpleNamespace(
        fit=functools.update_wrapper(functools.partial(fit_of, model), fit_of)
    ),
    lambda model: SimpleNamespace(fit=functools.partial(type(model).fit, model)),
    lambda model: dtsm.Combination({"a": closing_over(model), "b": dtsm.Benchmark("ewma")}),
]


@pytest.mark.parametrize("wrap", WAYS)
def test_wrappers_of_different_models_share_no_refit(panel, wrap, tmp_path):
    def forecasts(kind, **options):
        models = {"mine": wrap(dtsm.Benchmark(kind))}
        return dtsm.backtest(panel, models, 1, "1990-11", **options).forecasts

    path = tmp_path / "c"
    for kind in ("ar1", "drift"):
        assert forecasts(kind, checkpoint=path).equals(forecasts(kind))
    stored = path.read_bytes()
    assert forecasts("ar1", checkpoint=path).equals(forecasts("ar1"))
    assert path.read_bytes() == stored


def test_a_global_behind_a_called_function_counts(monkeypatch):
    model = SimpleNamespace(fit=lambda panel: helper().fit(panel))
    before = fingerprint(model)
    monkeypatch.setitem(SETTINGS, "kind", "drift")
    assert fingerprint(model) != before


def test_one_number_in_a_long_array_counts():
    weights = np.zeros(10_000)
    model = SimpleNamespace(fit=lambda panel: weights)
    before, weights[5000] = fingerprint(model), 1
    assert fingerprint(model) != before


def test_a_fingerprint_is_the_same_in_another_process():
    code = f"from {__name__} import *; print([fingerprint(w(helper())) for w in WAYS])"
    folders = os.pathsep.join(map(str, (ROOT, ROOT / "tests")))
    printed = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": folders}, text=True
    )
    assert printed.strip() == str([fingerprint(wrap(helper())) for wrap in WAYS])


@pytest.mark.parametrize(
    "model",
    [
        SimpleNamespace(fit=lambda panel: dtsm.Benchmark(os.environ["KIND"]).fit(panel)),
        SimpleNamespace(fit=lambda panel: dtsm.Benchmark(Path("kind").read_text()).fit(panel)),
        SimpleNamespace(fit=by_first_line),
        SimpleNamespace(fit=helper, draws=(each for each in range(3))),
    ],
)
def test_what_cannot_be_seen_is_doubted(model):
    with pytest.raises(Unidentifiable):
        fingerprint(model)


def test_logging_and_a_method_named_like_a_builtin_raise_no_doubt():
    def fit(panel):
        rich_print(len(panel))  # rich has no __version__, and imports as it runs
        with Path("log").open("a") as log, Path.open(Path.cwd() / "other", mode="w"):
            log.write(str(panel.frame.eval("1 + 1")))

    assert fingerprint(SimpleNamespace(fit=fit)) != fingerprint(SimpleNamespace(fit=helper))


@pytest.mark.parametrize(
    ("version", "wrap"),
    [
        ("'1.0'", lambda model: dtsm.Combination({"a": model, "b": dtsm.Benchmark("ewma")})),
        (None, closing_over),
    ],
)
def test_an_installed_model_is_known_by_its_code(version, wrap, tmp_path, monkeypatch):
    monkeypatch.setattr("site.getsitepackages", lambda: [str(tmp_path)])
    monkeypatch.syspath_prepend(tmp_path)
    name, found = f"desk_{bool(version)}", set()
    for kind in ("ar1", "drift"):
        (tmp_path / f"{name}.py").write_text(
            f"import dtsm\n__version__ = {version}\nclass Model:\n"
            f"    def fit(self, panel): return dtsm.Benchmark({kind!r}).fit(panel)\n"
        )
        importlib.invalidate_caches()
        found.add(fingerprint(wrap(importlib.import_module(name).Model())))
        del sys.modules[name]
    assert len(found) == 2


def test_a_doubtful_model_is_refitted_with_a_warning(panel, tmp_path, monkeypatch):
    models = {"mine": SimpleNamespace(fit=lambda p: dtsm.Benchmark(os.environ["KIND"]).fit(p))}
    for kind in ("ar1", "drift"):
        monkeypatch.setenv("KIND", kind)
        with pytest.warns(dtsm.CheckpointWarning, match="'mine'.*'environ'.*afresh"):
            result = dtsm.backtest(panel, models, 1, "1991-01", checkpoint=tmp_path / "c")
        expected = dtsm.Benchmark(kind).fit(panel.between(end="1991-01")).forecast(1).mean
        assert result.forecasts.forecast[-10:].tolist() == expected.loc[1].tolist()


@pytest.mark.parametrize(
    ("model", "corrected"),
    [
        (dtsm.AFNS("correlated", noise=0.1), True),
        (dtsm.AFNS(noise=0.1, trend="random-walk-level"), True),
        (dtsm.DNS(method="two-step", tails="student"), True),
        (dtsm.Combination({"x": dtsm.Benchmark("ar1"), "y": dtsm.Benchmark("drift")}), True),
        (dtsm.DNS(noise=0.1, trend="integrated"), False),
        (dtsm.Benchmark("ar1"), False),
    ],
    ids=repr,
)
def test_refits_from_before_a_correction_are_done_again(model, corrected, tmp_path):
    """The first release wrote this checkpoint, with a refit of each of these models."""
    released = ROOT / "tests" / "stored" / "corrected-1.jsonl"
    panel = dtsm.sample_yields().between("1986").select(["3M", "1Y", "3Y", "10Y"])
    copy = shutil.copyfile(released, tmp_path / "c")
    dtsm.backtest(panel, {"model": model}, 1, "1991-01", checkpoint=copy)
    assert (copy.read_bytes() != released.read_bytes()) == corrected


def test_models_that_name_dtsms_classes_keep_the_fingerprints_of_release_dd14521():
    named = (dtsm.DNS, dtsm.BjorkChristensen, dtsm.AFNS, dtsm.recommended_model, dtsm.compare)
    named += (dtsm.Fit, dtsm.Forecast, dtsm.Simulation, dtsm.YieldPanel)
    assert fingerprint(SimpleNamespace(fit=len, uses=named)).startswith("a3882ede9355b87d")
    assert fingerprint(Sub("correlated", noise=0.1)).startswith("6dce421d5fc362e0")


class Sub(dtsm.AFNS):
    pass


def test_a_subclasss_slots_count():
    class Windowed(dtsm.DNS):
        __slots__ = ("window",)

        def __init__(self, window):
            super().__init__()
            self.window = window

    assert fingerprint(Windowed(60)) == fingerprint(Windowed(60)) != fingerprint(Windowed(24))
