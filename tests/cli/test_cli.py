import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose

import dtsm
from dtsm.cli.study import read_study


def python(code, **environment):
    arguments = {"env": os.environ | environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, "-c", code], check=True, **arguments)


def test_help_loads_nothing_heavy():
    code = "from dtsm.cli.main import app; app(['backtest', '--help'], standalone_mode=False)"
    loaded = python(f"{code}; import sys; print(*sys.modules)").stdout.split()
    assert "typer" in loaded
    assert not {"numba", "pandas", "numpy"} & set(loaded)


def test_compiling_is_announced_once_and_cached(tmp_path):
    code = "from dtsm.curves.convexity import *; weights(NELSON_SIEGEL, [0.5], [1.0])"
    first, second = (python(code, NUMBA_CACHE_DIR=str(tmp_path)).stderr for _ in range(2))
    assert (first.count("compiling"), second.count("compiling")) == (1, 0)


def test_the_recommended_model_compiles_nothing(tmp_path):
    code = f"""if True:
        import sys, dtsm
        from numba.core.event import install_recorder

        frame = dtsm.sample_yields().frame
        frame.iloc[5::7, 3] = None
        with install_recorder("numba:compile") as compilations:
            fit = dtsm.recommended_model().fit(frame[:-1]).append(frame[-1:])
            fit.summary(), fit.forecast(12).interval(), fit.simulate(3, 10, 1), fit.curve().zero(7)
            fit.save({str(tmp_path / "fit.json")!r})
            dtsm.load({str(tmp_path / "fit.json")!r}).summary()
            dtsm.Portfolio({{"ten": (dtsm.Bond(4, 10), 1e6)}}).value_at_risk(fit, seed=1)
        print(len(compilations.buffer), "scipy.signal" in sys.modules)"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() == ["0", "False"]


def test_a_commands_figures_do_not_depend_on_the_processes(command, tmp_path):
    race = "backtest", "--sample", "--models", "dns,afns,recommended", "--refit", 100
    for workers in (1, 2):
        assert command(*race, "--workers", workers, "--out", workers)[0] == 0
    alone, shared = (sorted((tmp_path / each / "figures").glob("*.png")) for each in "12")
    assert len(alone) == 7
    assert [each.read_bytes() for each in alone] == [each.read_bytes() for each in shared]


def test_fit_and_forecast_give_what_the_api_gives(command, panel):
    panel.frame.rename(columns=lambda years: f"{12 * years:.0f}M").to_csv("yields.csv")
    fit = dtsm.AFNS(noise=0.1).fit(panel)
    options = ("yields.csv", "--model", "afns", "--noise", "0.1", "--out", "out")
    status, printed = command("fit", *options)
    assert status == 0
    assert fit.summary() in printed
    assert_allclose(pd.read_csv("out/params.csv").estimate, fit.params)
    assert command("forecast", *options, "--horizon", 3)[0] == 0
    assert_allclose(pd.read_csv("out/forecast.csv")["mean"], fit.forecast(3).mean.stack())


def test_a_study_file_is_the_same_call_as_the_command(command):
    Path("study.toml").write_text(
        'horizons = [1, 2]\nfirst_origin = 1990-06-30\nout = "b"\n'
        '[data]\nsample = true\nstart = "1980"\n[models.dns]\nnoise = "common"\n'
    )
    options = "--models dns --noise common --horizons 1,2 --first-origin 1990-06 --start 1980"
    assert command("backtest", "--sample", *options.split(), "--out", "a")[0] == 0
    assert command("run", "study.toml")[0] == 0
    assert Path("a/forecasts.csv").read_text() == Path("b/forecasts.csv").read_text()
    scores = dtsm.load("a/backtest.npz").scores()
    assert_allclose(pd.read_csv("a/scores.csv").rmse_ratio, scores.rmse_ratio)


@pytest.mark.parametrize("name", ["demo", "diebold_li", "fixed_noise"])
def test_example_studies_run(name):
    arguments = read_study(ROOT / "configs" / f"{name}.toml")
    arguments = {key: arguments[key] for key in arguments.keys() - {"out", "checkpoint"}}
    result = dtsm.backtest(**arguments | {"first_origin": "1990-10", "horizons": 1})
    assert (result.scores()["count"] == 4).all()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit", "either a yield file or"),
        ("fit absent.csv", "absent.csv"),
        ("fit --sample --model afsn", "Did you mean 'afns'"),
        ("fit --sample --decay fast", "--decay takes numbers"),
        ("fit --sample --maturities 4Y", "no maturity '4Y'"),
        ("forecast --sample --level 90", "between 0 and 1"),
        ("backtest --sample --horizons 1,x", "whole numbers"),
        ("backtest --sample --first-origin 2003-03", "outside the panel"),
        ("backtest --sample --maturities 1Y,5Y --models dns", "Too few maturities"),
        ("run absent.toml", "absent.toml"),
    ],
)
@pytest.mark.filterwarnings("default::dtsm.RefitWarning")
def test_bad_input_gives_a_short_message(command, line, words):
    status, printed = command(*line.split())
    assert status == 1
    assert words in " ".join(printed.split())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("horizon = [1]", "Unknown key 'horizon' in the study. Did you mean 'horizons'?"),
        ("[models.a]\nmodel = 'dns'\ndecai = 1", "Did you mean 'decay'?"),
        ("[models.dns]\n[data]\nsampel = true", "Did you mean 'sample'?"),
        ("[models.dns]\n[data]\nfile = 3", "must be a path"),
        ("[models.dns]", "A [data] table is needed"),
        ("horizons = [", "not valid TOML"),
    ],
)
def test_mistakes_in_a_study_are_named(command, text, words):
    Path("study.toml").write_text(text)
    status, printed = command("run", "study.toml")
    assert status == 1
    assert words in printed
