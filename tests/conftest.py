import json
import os
import re
import sys
from functools import cache
from pathlib import Path

import joblib
import pytest
from hypothesis import settings

import dtsm
from dtsm.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"

QUICK_FOLDERS = {"kalman", "support", "tables"}
"""The folders of tests that are wholly part of `make quick`."""

READER_FOLDERS = {"data", "tables"}
"""The folders of tests whose subject is text, which no processor changes."""

LINEAR_RECOMMENDED = dtsm.DNS(
    "correlated",
    "two-step",
    trend="shrunk-changes",
    errors="persistent",
    volatility="ewma",
    tails="student",
    parameter_risk=True,
)
"""What earlier releases recommended. Its forecasts are Student's t, and must never change."""

MODELS = {
    "afns": dtsm.AFNS(),
    "svensson": dtsm.DNS("correlated", "two-step", (0.9, 0.2), family="svensson"),
    "level": dtsm.BjorkChristensen(noise=0.1, trend="random-walk-level"),
    "recommended": dtsm.recommended_model(),
    "combination": dtsm.Combination(
        {"a": dtsm.DNS(method="two-step"), "b": dtsm.DNS(method="two-step", trend="integrated")},
        "learned",
    ),
}


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Count a skipped test as failed.")


def pytest_configure(config):
    """The workers fill the cores, so each of them inherits one thread for linear algebra."""
    if config.getoption("numprocesses", None):
        for library in ("OMP", "OPENBLAS", "MKL"):
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """A worker for each core. Unlike xdist's own count, joblib's heeds a container's limits."""
    return None if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else joblib.cpu_count()


def pytest_collectstart(collector):
    """Let a test file import the files beside it by their bare names."""
    if isinstance(collector, pytest.Module) and str(collector.path.parent) not in sys.path:
        sys.path.append(str(collector.path.parent))


def pytest_itemcollected(item):
    """Give the marks that follow from a test's folder and source."""
    folder = item.path.relative_to(ROOT / "tests").parts[0]
    if folder in QUICK_FOLDERS:
        item.add_marker("quick")
    if folder not in READER_FOLDERS and may_fit_models(item.path):
        item.add_marker("fits")


@cache
def may_fit_models(path):
    """Whether a file speaks of fits or filters, and does not drive a browser or LaTeX.

    It errs towards yes: a needless run costs only time.
    """
    source = path.read_text("utf-8")
    fits = re.search("fit|backtest|kalman|loglike", source, re.IGNORECASE)
    return bool(fits) and not re.search("selenium|pdflatex", source)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Skipped: {report.longrepr}"
    return report


class Reference:
    """The folder of published data and figures, which is not part of the project."""

    def __init__(self, folder):
        self.folder = folder

    def panel(self, name):
        return dtsm.read_yields(self.folder / "panels" / f"{name}.csv")

    def figures(self, name):
        return json.loads((self.folder / "reference" / f"{name}.json").read_text())


@pytest.fixture(scope="session")
def reference():
    folder = Path(os.environ.get("DTSM_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no reference data; DTSM_REFERENCE_DATA names their folder")
    return Reference(folder.resolve())


@pytest.fixture(scope="session")
def panel():
    """Ten years of the built-in sample."""
    return dtsm.sample_yields().between("1981-03")


@pytest.fixture(scope="session")
def fits(panel):
    """Each of MODELS, with the last eight dates appended."""
    early, late = panel.between(end="1990-06"), panel.between("1990-07")
    return {name: model.fit(early).append(late) for name, model in MODELS.items()}


@pytest.fixture
def read(tmp_path):
    """read_yields on some text or bytes."""

    def read(content, name="yields.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return dtsm.read_yields(path, **options)

    return read


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run dtsm in an empty folder; gives the exit status and everything printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["dtsm", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        code, printed = stop.value.code, "".join(capsys.readouterr())
        return (1, printed + code) if isinstance(code, str) else (code or 0, printed)

    return run
