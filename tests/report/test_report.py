"""The verdict is right, names stay text, and the commands leave a whole report."""

import json
import re
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dtsm
from dtsm.report.findings import examine
from dtsm.report.folders import write_fit
from dtsm.report.manifest import panel_hash
from dtsm.report.verdict import judge
from dtsm.report.words import slugs, stretches
from dtsm.tables.latex import escape

pytestmark = pytest.mark.filterwarnings("ignore::dtsm.RefitWarning")

NAMES = ["<script>", "=1+1", "a_b&c", "$x^"]
WALK = pd.DataFrame(
    8 + 0.1 * np.random.default_rng(0).normal(size=(240, 3)).cumsum(axis=0),
    pd.date_range("1990-01-31", periods=240, freq="ME"),
    [1.0, 5.0, 10.0],
)


class Seer:
    """Forecasts a share of the coming change, plus noise; fails on windows of given lengths."""

    def __init__(self, share, noise=0.0, fails=()):
        self.share, self.noise, self.fails = share, noise, fails

    def fit(self, panel):
        if (n := len(panel)) in self.fails:
            raise ValueError("<b>no luck</b>")

        def forecast(horizon):
            today, later = WALK.to_numpy()[n - 1], WALK.to_numpy()[np.r_[n : n + horizon] % 240]
            noise = self.noise * np.random.default_rng(n).normal(size=later.shape)
            return today + self.share * (later - today) + noise

        return SimpleNamespace(forecast=forecast)


def race(models, horizons=1, first_origin=None):
    return dtsm.backtest(dtsm.YieldPanel(WALK), models, horizons, first_origin, workers=1)


def verdict(result):
    found = judge(examine(result))
    return found, " ".join(found.text().split())


def test_a_clear_winner():
    found, text = verdict(race({"seer": Seer(0.5), "noisy": Seer(0, 0.1)}))
    assert found.tone == "good"
    assert found.headline == (
        "'seer' beat the random walk 1 month ahead, and that survives the 2 comparisons made."
    )
    for words in ("50.0% lower", "every maturity", "119 forecasts", "excludes the random walk"):
        assert words in text


def test_a_lucky_winner_and_the_markets_that_count_against_it():
    alone = race({"lucky": Seer(0.20, 0.05)})
    assert 0.05 / 9 < alone.comparison().at[("lucky", 1), "win_pvalue"] < 0.05
    assert verdict(alone)[0].headline.startswith("'lucky' beat")
    others = dict.fromkeys("bcdefghi", race({"lucky": Seer(0, 0.1)}))
    found, text = verdict(dtsm.Study({"a": alone} | others))
    assert found.tone == "doubtful"
    assert "after the 9 comparisons made that could be luck" in found.headline
    assert "1 month ahead in a," in text


def test_a_gain_too_small_for_any_one_market_wins_across_them():
    markets = {}
    for seed, name in enumerate("abcdefghijkl"):
        rng = np.random.default_rng(seed)
        changes = np.convolve(rng.normal(0, 0.1, 241), [1, 0.13], "valid")
        markets[name] = WALK * 0 + 8 + changes.cumsum()[:, None]

    class Momentum:
        def fit(self, panel):
            before, last = panel.frame.to_numpy()[-2:]
            return SimpleNamespace(forecast=lambda _: (last + 0.13 * (last - before))[None])

    found, text = verdict(dtsm.backtest(markets, {"momentum": Momentum()}, 1, workers=1))
    assert "on average across the markets, but not reliably in any one" in found.headline
    assert "allowing for their correlation, 'momentum' 1 month ahead (RMSE" in text


def test_no_winner():
    found, text = verdict(race({"noisy": Seer(0, 0.1), "same": Seer(0)}))
    assert found.headline == "No model beat the random walk."
    assert "in 1 the model was significantly worse" in text


def test_short_samples_claim_little():
    found, _ = verdict(race({"seer": Seer(0.9)}, 6, "2008-12"))
    assert "too short to test" in found.headline
    found, text = verdict(race({"seer": Seer(0.9)}, 1, "2009-04"))
    assert found.tone == "doubtful"
    assert "too few forecasts for SPA" in text


def test_failed_and_unconverged_refits_are_owned_up_to():
    result = race({"shaky": Seer(0.5, fails=[130, 131]), "dead": Seer(0, fails=range(999))})
    own = next(iter(result.record.outcomes.values()))
    own[0] = own[0]._replace(status="unconverged")
    _, text = verdict(result)
    assert "2 of 119 refits of 'shaky' failed" in text
    assert "1 of 119 refits of 'shaky' did not converge" in text
    assert "Every refit of 'dead' failed" in text


def test_a_report_with_nothing_to_score(tmp_path):
    page = dtsm.write_report(race({"dead": Seer(0, fails=range(999))}), tmp_path)
    assert "There is no verdict" in page.read_text(encoding="utf-8")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    result = race({name: Seer(0.1 * i, 0.01, [130]) for i, name in enumerate(NAMES)})
    earlier = dtsm.backtest(dtsm.YieldPanel(WALK[:150]), {"seer": Seer(0.5)}, 1, workers=1)
    study = dtsm.Study({"../<script>": result, "=1+1": earlier})  # one ends before the period
    periods = {"$x^\n\\input{a}": ("2005", None)}
    folder = tmp_path_factory.mktemp("report")
    assert dtsm.write_report(study, folder, periods, "</title><script>") == folder / "report.html"
    return study, folder


def test_the_page_is_self_contained_and_names_stay_text(written):
    page = Page(written[1] / "report.html")
    assert not page.tags & {"script", "link", "iframe", "b"}
    assert all(each.startswith(("#", "data:image/png;base64,")) for each in page.links)
    assert not re.search(r"url\(|@import", "".join(page.texts))
    assert {*NAMES, "</title><script>"} <= set(page.texts)


def test_names_stay_text_in_csv_and_latex(written):
    study, folder = written
    table = pd.read_csv(folder / "tables" / "comparison_script.csv")
    assert list(table["model"]) == ["random-walk", "<script>", "'=1+1", "a_b&c", "$x^"]
    ratios = study.comparison().loc["../<script>"].xs(1, level="horizon")["rmse_ratio"]
    assert_allclose(table["rmse_ratio"][1:], ratios[NAMES])
    assert set(pd.read_csv(folder / "scores.csv")["market"]) == {"../<script>", "'=1+1"}
    latex = (folder / "tables" / "comparison_script.tex").read_text()
    for words in (r"\textless{}script\textgreater{}", r"a\_b\&c", r"\$x\textasciicircum{}"):
        assert words in latex
    for path in folder.glob("tables/*.tex"):
        assert r"\input" not in path.read_text(encoding="utf-8")
    assert escape("[1]\n50%") == r"{[}1{]} 50\%"


def test_the_manifest_lists_safe_files_settings_and_hashes(written):
    folder = written[1]
    manifest = json.loads((folder / "manifest.json").read_text())
    files = {each.relative_to(folder).as_posix() for each in folder.rglob("*") if each.is_file()}
    assert files == {*manifest["files"], "manifest.json"}
    assert all(re.fullmatch(r"(\w+/)?[a-z0-9_-]+\.\w+", each) for each in files)
    assert (manifest["format"], manifest["version"]) == ("dtsm-manifest", 1)
    assert manifest["versions"]["numpy"] == np.__version__
    market = manifest["markets"][0]
    assert market["settings"]["first_origin"] == "2000-01-31"
    assert market["panel"]["sha256"] == panel_hash(dtsm.YieldPanel(WALK))
    assert market["panel"]["sha256"] != panel_hash(dtsm.YieldPanel(WALK + 1e-12))


def test_file_names_differ_and_maturities_run_together():
    assert list(slugs(["US", "us", "us-2", "..", "日本"]).values()) == [
        *("us", "us-2", "us-2-2", "unnamed", "unnamed-2")
    ]
    assert stretches([0.25, 1, 2, 5, 10], [True, True, True, False, True]) == "3M to 2Y and 10Y"


STUDY = (
    'horizons = [1]\nrefit = 60\nworkers = 1\nout = "a"\nmodels = ["ar1"]\n[data]\nsample = true\n'
)


def test_a_study_ends_by_naming_its_report_which_can_be_rebuilt(command):
    Path("study.toml").write_text(STUDY + '[periods]\nlate = {start = "1985"}')
    status, printed = command("run", "study.toml")
    assert status == 0
    assert "In the period 'late'" in printed
    assert printed.splitlines()[-1] == f"The report is {Path('a', 'report.html')}"
    rebuild = "report", "a/backtest.npz", "--out", "b", "--period", "late=1985:", "--workers"
    assert "workers must be" in command(*rebuild, 0)[1]
    assert command(*rebuild, 1)[0] == 0
    assert Path("a/report.html").read_bytes() == Path("b/report.html").read_bytes()
    late = dtsm.load("b/backtest.npz").scores("1985").at[("ar1", 1, 10), "rmse_bp"]
    assert_allclose(pd.read_csv("b/tables/rmse_in_late.csv")["10Y"][1], late)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ('"1985"', "Give a start and an end"),
        ('["1986", "1985"]', "is after end"),
        ('["1950", "1955"]', "no targets"),
        ('["soon", "1985"]', "start must be a date"),
        ('{strat = "1985"}', "Did you mean 'start'?"),
    ],
)
def test_a_bad_period_is_refused_before_the_backtest(command, value, words):
    Path("study.toml").write_text(f"{STUDY}[periods]\nlate = {value}")
    status, printed = command("run", "study.toml")
    assert status == 1
    assert "Period 'late'" in printed
    assert words in printed
    assert not Path("a").exists()


def test_users_choose_the_maturities_and_the_others_are_named(command):
    Path("study.toml").write_text(f'show_maturities = ["10Y", 0.25]\n{STUDY}')
    assert command("run", "study.toml")[0] == 0
    ratios = pd.read_csv("a/tables/ratios.csv")
    assert list(ratios) == ["horizon", "model", "3M", "10Y"]
    assert_allclose(
        ratios["3M"][1], dtsm.load("a/backtest.npz").scores().loc[("ar1", 1, "3M"), "rmse_ratio"]
    )
    assert "leaves out 1M, 2M, 5M, 6M, 11M, 1Y, 3Y, 5Y." in Path("a/report.html").read_text("utf-8")
    status, printed = command("backtest", "--sample", "--show-maturities", "7Y", "--out", "b")
    assert (status, "no maturity '7Y'" in printed, Path("b").exists()) == (1, True, False)


def test_a_star_is_always_better_and_a_dagger_worse(tmp_path):
    result = race({"seer": Seer(0.5), "noisy": Seer(0, 0.1)})
    page = dtsm.write_report(result, tmp_path).read_text("utf-8")
    rows = re.findall(r"<tr>.*?</tr>", page) + result.summary().splitlines()
    rows += [
        line for each in tmp_path.glob("tables/*.tex") for line in each.read_text().split("\n")
    ]
    for name, marks in {"seer": {"*"}, "noisy": {"†", r"\dagger"}}.items():
        found = {mark for row in rows if name in row for mark in re.findall(r"\*|†|\\dagger", row)}
        assert found == marks
    assert "alone”" not in page


def test_fixed_parameters_get_a_note_and_no_panel(panel, tmp_path):
    result = dtsm.backtest(panel, {"dns": dtsm.DNS(method="two-step")}, 1, refit=24, workers=1)
    assert "every refit: decay = 0.7308." in dtsm.write_report(result, tmp_path).read_text("utf-8")
    titles = [each.get_title("left") for each in dtsm.plot.parameter_paths(result, "dns").axes]
    assert titles == ["mean", "transition", "shock", "noise"]


def test_fit_and_forecast_write_the_figures_that_apply(command, panel):
    options = ("--sample", "--start", "1985", "--out", "out")
    assert command("fit", "--method", "two-step", *options)[0] == 0
    assert command("forecast", "--model", "drift", *options)[0] == 0
    for kind in ("png", "pdf"):
        stems = {each.stem for each in Path("out/figures").glob(f"*.{kind}")}
        assert stems == {"surface", "loadings", "factors", "fitted", "fan"}
    members = {kind: dtsm.Benchmark(kind) for kind in ("drift", "ar1")}
    write_fit(dtsm.Combination(members).fit(panel), Path("mix"))
    assert {each.stem for each in Path("mix").rglob("*.*")} == {"fit", "summary", "surface"}
