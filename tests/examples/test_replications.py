"""The replications in examples/ agree with their sources, and with docs/replications.md."""

import importlib
import re
import runpy
import shlex
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose

import dtsm

pytestmark = pytest.mark.fits

EXAMPLES = ROOT / "examples"
PAGE = (ROOT / "docs" / "replications.md").read_text("utf-8")
SHOWN = re.findall(
    r"^```sh\npython examples/(\w+)\.py(.*?)\n```\s+```text\n(.*?)^```", PAGE, re.M | re.S
)
FILES = {
    "FBFitted.txt": "published/FBFitted.txt",
    "macro.csv": "macro/dra_macro.csv",
    "fama_bliss_1987_2002.csv": "panels/us_fama_bliss_1987_2002.csv",
    "BBK01.WZ98*.csv": "published/bundesbank/BBK01.WZ98*.csv",
}
"""The manual's name for each file, and its place among the reference data."""

fast_mode = pytest.mark.filterwarnings("ignore:.*dies within one period:dtsm.ModelWarning")


@pytest.fixture
def example(monkeypatch):
    """Imports a script by name."""
    monkeypatch.syspath_prepend(EXAMPLES)
    return importlib.import_module


@pytest.fixture
def script(example, monkeypatch, capsys):
    """Runs a script as from the shell; gives its exit status or message, and what it printed."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return stop.value.code, capsys.readouterr().out

    return run


@pytest.fixture
def fama_bliss(reference):
    return reference.folder / FILES["FBFitted.txt"]


def words(text):
    """The text with a mark in place of each decimal, whose last digits can vary by machine."""
    return re.sub(r"-?\d+\.\d+", "#", text).split()


def by_name(figures, states):
    """A MATLAB fit's estimates under dtsm's names."""
    named = {"decay": figures["decay"]}
    for row, mean, entries in zip(states, figures["mean"], figures["transition"], strict=True):
        named[f"mean.{row}"] = mean
        named |= {f"transition.{row}.{to}": x for to, x in zip(states, entries, strict=True)}
    noise = figures["noise_sd"]
    return pd.Series(named | {"noise.3M": noise[0], "noise.10Y": noise[-1]})


def test_the_manual_shows_every_script():
    scripts = {path.stem for path in EXAMPLES.glob("*.py")} - {"replication"}
    guide = (ROOT / "docs" / "building-models.md").read_text("utf-8")
    explained = re.findall(r"python examples/(\w+)\.py", guide)
    assert {*explained, *(name for name, _, _ in SHOWN)} == scripts


@fast_mode
@pytest.mark.parametrize(("name", "line", "shown"), SHOWN, ids=[each[0] for each in SHOWN])
def test_scripts_print_what_the_manual_shows(script, reference, name, line, shown):
    arguments = []
    for word in shlex.split(line):
        arguments += sorted(reference.folder.glob(FILES[word])) if word in FILES else [word]
    status, printed = script(name, *arguments)
    assert status == 0
    assert words(printed) == words(shown)


def test_diebold_and_li(example, reference, fama_bliss):
    theirs, table = reference.figures("diebold_li"), example("diebold_li").compare(fama_bliss)
    for model, key in (("DNS", "published_dns"), ("random walk", "published_random_walk")):
        published = np.ravel(list(theirs[key].values()))
        assert_allclose(table[model, "published"], published)
        # One unit of the last printed digit. Half would fail even for the random walk, which has
        # nothing to estimate.
        assert_allclose(table[model, "dtsm"], published, rtol=0, atol=0.001)


@pytest.mark.parametrize("horizon", [6, 12])
def test_the_ten_year_win_is_lost_with_a_sample_from_1985(example, fama_bliss, horizon):
    row = example("diebold_li").compare(fama_bliss).loc[horizon, 10]
    assert row["DNS", "dtsm"] < row["random walk", "dtsm"] < row["DNS", "from 1985"]


@pytest.mark.parametrize(
    ("name", "source", "files"),
    [
        ("mathworks_dns", "matlab_dns", ["FBFitted.txt"]),
        ("mathworks_macro", "matlab_dra_macro", ["FBFitted.txt", "macro.csv"]),
    ],
)
def test_mathworks(example, reference, name, source, files):
    module, figures = example(name), reference.figures(source)
    theirs = by_name(figures, figures.get("states", ["level", "slope", "curvature"]))
    fit = module.estimate(*(reference.folder / FILES[each] for each in files))
    # The scripts round the estimates to four decimals, and the likelihood to three.
    assert dict(theirs[list(module.PUBLISHED)].round(4)) == pytest.approx(module.PUBLISHED)
    assert round(figures["llf"], 3) == module.LOG_LIKELIHOOD
    # The search promises the maximum to within 0.001, and two optimisers stop at slightly different
    # points of it: 0.0005 is about an eighth of the smallest standard error.
    assert fit.llf == pytest.approx(figures["llf"], abs=0.001)
    assert_allclose(fit.params[theirs.index], theirs, rtol=0, atol=5e-4)


def test_mathworks_yields_are_the_same_from_either_copy(example, reference, fama_bliss, capsys):
    read = example("mathworks_dns").mathworks_yields
    theirs = read(reference.folder / "panels" / "us_fama_bliss.csv")
    assert capsys.readouterr().out == ""
    pd.testing.assert_frame_equal(read(fama_bliss).frame, theirs.frame)


def test_the_funds_rate_predicts_the_slope_through_its_dating(
    example, reference, fama_bliss, tmp_path
):
    macro = pd.read_csv(reference.folder / FILES["macro.csv"], index_col="date")
    redated = macro.shift().bfill()  # MathWorks has no figures for 1972-01 itself
    redated.to_csv(tmp_path / "redated.csv")
    fred_md = reference.folder / "macro" / "us_macro.csv"
    for path, effect in ((tmp_path / "redated.csv", -0.13), (fred_md, -0.14)):
        fit = example("mathworks_macro").estimate(fama_bliss, path)
        # The manual gives two decimals; the rest allows for where the search stops.
        assert fit.params["transition.slope.FFR"] == pytest.approx(effect, abs=0.006)


@fast_mode
@pytest.mark.parametrize(("dynamics", "errors"), [("independent", 0.1), ("correlated", 0.6)])
def test_christensen_diebold_and_rudebusch(example, reference, dynamics, errors):
    module = example("christensen_diebold_rudebusch")
    figures, published = reference.figures(module.__name__), module.PUBLISHED[dynamics]
    for kind, values in figures["published"][f"afns_{dynamics}"].items():
        values = np.array(values)[np.tri(3, dtype=bool)] if np.ndim(values) == 2 else values
        assert_allclose([x for name, x in published.items() if name.startswith(kind)], values)
    fit = module.estimate(reference.folder / FILES["fama_bliss_1987_2002.csv"], dynamics)
    # The best known likelihoods are kept to two decimals.
    assert fit.llf == pytest.approx(figures["llf"][f"afns_{dynamics}"], abs=0.01)
    # In standard errors, since the published figures are rounded and the maxima flat: holding all
    # of them costs at most 0.18 in log-likelihood.
    assert (module.beside(fit, published)["gap / std error"] < errors).all()
    held = fit.model.fit(fit.panel, start=fit.params, fixed=published)
    assert 0 < fit.llf - held.llf < 0.2


def test_kopca(example, reference):
    files = sorted(reference.folder.glob(FILES["BBK01.WZ98*.csv"]))
    table = example("kopca").compare(dtsm.read_yields(files, compounding="annual"))
    separate = reference.figures("german_study")
    for model in ("DNS", "AFNS"):
        ratios = table[model]
        # A separate implementation on the same yields, with the tolerance of docs/validation.md.
        for horizon, values in separate[model.lower()].items():
            ours = ratios.dtsm[int(horizon)]
            assert_allclose(ours, pd.Series(values, separate["maturities"])[ours.index], atol=0.005)
        # Kopča's yields are not these, so no tolerance follows from rounding. The bounds below are
        # the distances that the manual reports, and the rest is his finding.
        assert_allclose(ratios.dtsm, ratios.published, rtol=0, atol=0.14)
        assert (ratios.groupby("horizon").mean() > 1).all(axis=None)
        assert (ratios.loc[12] > 1).all(axis=None)
    walk = table["random walk"].drop((1, 0.5))
    assert_allclose(walk.dtsm, walk.published, rtol=0.08)
    assert_allclose(table["DNS", "dtsm"], table["AFNS", "dtsm"], rtol=0, atol=0.003)


def made_up(path, maturities, start, end):
    """Writes upward-sloping curves that drift, and gives them."""
    dates = pd.date_range(start, pd.Period(end).end_time, freq="ME", name="date")
    values = np.add.outer(np.linspace(4, 6, len(dates)), np.linspace(0, 1, len(maturities)))
    frame = pd.DataFrame(values, dates, maturities)
    frame.to_csv(path)
    return frame


@pytest.mark.parametrize(
    ("name", "needed", "start", "end"),
    [
        ("diebold_li", "FAMA_BLISS", "1984-01", "2000-12"),
        ("mathworks_dns", "FAMA_BLISS", "1972-01", "2000-12"),
        ("christensen_diebold_rudebusch", "MATURITIES", "1987-01", "2002-12"),
        ("kopca", "NEEDED", "1996-04", "2010-02"),
    ],
)
def test_a_file_that_falls_short_is_refused(example, script, tmp_path, name, needed, start, end):
    path = tmp_path / "yields.csv"
    frame = made_up(path, getattr(example(name), needed), start, end)
    gap = frame.copy()
    gap.loc["1999-06-30", "6M"] = np.nan
    for short, message in (
        (frame[12:], f"from {start} to {end}. Months missing or incomplete: 12 of"),
        (frame[:-1], f"the first {end} and the last {end}"),
        (gap, "the first 1999-06"),
        (frame.drop(columns="6M"), "no maturity '6M'"),
    ):
        short.to_csv(path)
        status, printed = script(name, path)
        assert message in status
        assert printed == ""


def test_macro_series_that_fall_short_are_refused(example, script, tmp_path):
    yields, macro = tmp_path / "yields.csv", tmp_path / "macro.csv"
    made_up(yields, example("replication").FAMA_BLISS, "1972-01", "2000-12")
    made_up(macro, ["CU", "FFR", "PI"], "1973-01", "2000-12")
    assert "needs CU, FFR, PI for every month" in script("mathworks_macro", yields, macro)[0]
