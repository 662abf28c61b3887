import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import dtsm
from dtsm.cli.study import read_data, read_toml
from dtsm.data import download

PAGES = {
    "/history": b"Interest Rate,,(Unit : %)\nDate,1Y,2Y\n2026/10/29,1.6,1.8\n2026/10/30,1.7,1.9\n",
    "/month": b"Interest Rate (November 2026),,(Unit : %)\nDate,1Y,2Y\n2026/11/2,1.5,-\n",
    "/later": b"Interest Rate (December 2026),,(Unit : %)\nDate,1Y,2Y\n2026/12/1,1.5,-\n",
    "/ecb": b"KEY,FREQ,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nYC.B.SR_3M,B,SR_3M,2026-11-02,2.5\n"
    b"YC.B.SR_10Y,B,SR_10Y,2026-11-02,3.1\nYC.B.SR_10Y,B,SR_10Y,2026-11-03,3.2\n",
    "/page": b"<html>Maintenance</html>",
}


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        body = PAGES.get(self.path, PAGES["/history"])
        if self.path == "/slow":
            time.sleep(1)
            return
        self.send_response(404 if self.path == "/gone" else 200)
        self.send_header("Content-Length", str(len(body) + 10 * (self.path == "/cut")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_download_joins_history_and_the_present_month(command, server, monkeypatch):
    monkeypatch.setitem(download.ADDRESSES, "mof", [f"{server}/history", f"{server}/month"])
    assert command("download", "mof")[0] == 0
    assert dtsm.read_yields("mof.csv", quote="zero", compounding="continuous").frame[
        1.0
    ].tolist() == [1.6, 1.7, 1.5]


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (("history", "page"), "/page is not a yield file"),
        (("page", "month"), "/page is not a yield file"),
        (("history", "later"), "ends on 2026-10-30, and .*/later starts on 2026-12-01"),
    ],
)
def test_download_checks_each_part_and_their_join(command, server, monkeypatch, parts, words):
    monkeypatch.setitem(download.ADDRESSES, "mof", [f"{server}/{each}" for each in parts])
    status, printed = command("download", "mof")
    assert (status, list(Path().iterdir())) == (1, [])
    assert re.search(words, printed)


def test_download_saves_what_was_served(command, server):
    assert command("download", "ecb", "--url", f"{server}/ecb", "--out", "a.csv")[0] == 0
    assert Path("a.csv").read_bytes() == PAGES["/ecb"]


@pytest.mark.parametrize(
    ("path", "words"),
    [("gone", "404"), ("cut", "broke off"), ("slow", "timed out"), ("page", "not a yield file")],
)
def test_a_failed_download_keeps_the_old_file(command, server, path, words):
    Path("fed.csv").write_text("old")
    status, printed = command("download", "fed", "--url", f"{server}/{path}", "--timeout", 0.3)
    assert status == 1
    assert words in printed
    assert [each.read_text() for each in Path().iterdir()] == ["old"]


def test_inspect_reports_and_alters_nothing(command):
    dates = pd.bdate_range("2020-01-01", periods=60)
    moves = np.random.default_rng(0).normal(0, 0.03, (60, 2))
    frame = pd.DataFrame(3 + moves.cumsum(axis=0), dates, ["2Y", "10Y"]).round(3)
    frame.iloc[30, 0], frame.iloc[40:45, 1], frame["2Y forward"] = 31.0, np.nan, 4.0
    frame.to_csv("a.csv")
    status, printed = command("inspect", "a.csv")
    assert status == 0
    assert printed.count("spike") == 1
    for words in ("spike: 2Y on 2020-02-12 is 31", "10Y: 5 dates from 2020-02-26", "'2Y forward'"):
        assert words in printed
    assert dtsm.read_yields("a.csv").frame.iloc[30, 0] == 31


def test_commands_and_studies_take_the_readers_options(command, panel):
    (panel.frame / 100).rename(columns=lambda years: round(12 * years)).to_csv("a.csv")
    status, printed = command("fit", "a.csv", "--units", "decimal", "--maturity-unit", "months")
    assert status == 0
    assert f"{dtsm.DNS().fit(panel).llf:.3f}" in printed
    Path("s.toml").write_text(
        'first_origin = "1990-01"\n[models.dns]\nmethod = "two-step"\n'
        '[data]\nfile = "a.csv"\nunits = "decimal"\nmaturity_unit = "months"\ncompounding = 2'
    )
    assert command("run", "s.toml")[0] == 0


@pytest.mark.parametrize(
    ("flag", "key"),
    [
        ("AG_*", '"AG_*"'),
        ("AG_3 yrs=3Y,NSW_10 yrs=30Y", '{"AG_3 yrs" = "3Y", "NSW_10 yrs" = "30Y"}'),
    ],
)
def test_columns_are_a_flag_and_a_key(command, flag, key):
    path, longest = ROOT / "tests" / "cases" / "two_issuers.csv", "30Y" if "=" in flag else "10Y"
    status, printed = command("inspect", path, "--columns", flag)
    assert status == 0
    assert f"Y to {longest}" in printed
    Path("s.toml").write_text(f"[data]\nfile = '{path}'\ncolumns = {key}")
    panel = read_data(Path("s.toml"), "data", read_toml(Path("s.toml"))["data"])
    assert panel.description() in printed


@pytest.mark.parametrize(
    "text",
    [
        "maturity,yield\n1Y,2.1\n2Y,2.3\n5Y,2.7\n10Y,3.0\n30Y,3.2",
        "Kurve vom 31.01.2024\n\nLaufzeit (Jahre);Rendite\n1;2,1\n2;2,3\n5;2,7\n10;3,0\n30;3,2",
        "1Y,2Y,5Y,10Y,30Y\n2.1,2.3,2.7,3.0,3.2",
        "months,12,24,60,120,360\nyield,2.1,2.3,2.7,3.0,3.2",
        "tenor,zero,forward\n1Y,2.1,9\n2Y,2.3,9\n5Y,2.7,9\n10Y,3.0,9\n30Y,3.2,9",
    ],
)
def test_one_undated_curve_is_fitted(command, text):
    Path("a.csv").write_text(text)
    expected = dtsm.fit_curve([1, 2, 5, 10, 30], [2.1, 2.3, 2.7, 3.0, 3.2]).summary()
    status, printed = command("curve", "a.csv")
    assert status == 0
    assert printed.startswith(expected)
    assert "dtsm curve" in command("fit", "a.csv")[1]


def test_a_curve_is_fitted_at_its_exact_maturities(command):
    years, quotes = (
        [0.123456789, 1.23456789, 3.4567891, 7.7777777, 12.3456789],
        [2, 2.4, 3, 3.1, 3.5],
    )
    pd.DataFrame([quotes], ["2024-01-31"], years).to_csv("a.csv")
    assert (
        command("curve", "a.csv", "--maturity-unit", "years", "--decay", 0.7, "--out", "out")[0]
        == 0
    )
    expected = dtsm.fit_curve(years, quotes, decay=0.7).params
    np.testing.assert_allclose(pd.read_csv("out/params.csv")["estimate"], expected, rtol=1e-9)


def test_a_curves_results_do_not_overwrite_its_quotes(command):
    quotes = "maturity,yield\n3M,3.0\n1Y,3.2\n2Y,3.4\n5Y,3.7\n10Y,3.9\n"
    Path("curve.csv").write_text(quotes)
    status, printed = command("curve", "curve.csv", "--out", ".")
    assert status == 1
    assert "overwrite" in printed
    assert Path("curve.csv").read_text() == quotes
