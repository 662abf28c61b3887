"""Checkpoints, executors, clusters, crashes and interrupts."""

import contextlib
import errno
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest
from distributed import Client

import dtsm
from dtsm.forecasting.run import scheduling

MODELS = {"dns": dtsm.DNS(), "ar1": dtsm.Benchmark("ar1")}
DESIGN = {"horizons": [1, 3], "first_origin": "1989-07"}
LONG = "backtest --sample --start 1960 --models dns --horizons 1 --first-origin 1980-01"


@pytest.fixture(scope="module")
def expected(panel):
    return dtsm.backtest(panel, MODELS, **DESIGN, workers=1).forecasts


@pytest.fixture(scope="module")
def expected_long():
    panel = dtsm.sample_yields().between("1960")
    return dtsm.backtest(panel, {"dns": dtsm.DNS()}, 1, "1980-01", workers=1).forecasts


@pytest.fixture
def resume(panel, tmp_path, monkeypatch):
    """Run with one checkpoint; gives the forecasts and the number of refits made."""
    made, run_segment = [], scheduling.run_segment
    monkeypatch.setattr(scheduling, "run_segment", lambda *a: made.append(a[-1]) or run_segment(*a))

    def run(data=panel, models=MODELS, **options):
        made.clear()
        result = dtsm.backtest(
            data, models, **DESIGN | options, workers=1, checkpoint=tmp_path / "c"
        )
        return result.forecasts, len(made)

    return run


def test_a_rerun_does_only_what_is_missing(resume, panel, expected):
    assert resume(panel.between(end="1990-10"))[1] == 2 * 15
    for refits in (2 * 4, 0):
        forecasts, made = resume()
        assert made == refits
        assert forecasts.equals(expected)
    assert resume(first_origin="1989-05")[1] == 2 * 2


def test_a_refit_is_reused_only_for_the_same_model_and_window(resume, panel):
    resume()
    assert resume(models={"renamed": dtsm.DNS(), "ar1": dtsm.Benchmark("drift")})[1] == 19
    assert resume(models={"dns": dtsm.DNS(noise_floor=0.02)})[1] == 19
    assert resume(window=90)[1] == 2 * 19
    revised = panel.frame
    revised.loc["1990-11-30", 5.0] += 1e-9
    assert resume(revised)[1] == 2 * 3


def test_a_users_model_is_known_by_its_code_and_attributes(resume):
    def variant(shift):
        class Mine:
            def __init__(self, scale):
                self.scale = scale

            def fit(self, panel):
                return MODELS["ar1"].fit(self.scale * panel.frame + shift)

        return Mine

    runs = [variant(0)(1), variant(0)(1), variant(0)(2), variant(1)(1)]
    assert [resume(models={"mine": each})[1] for each in runs] == [19, 0, 19, 19]


@pytest.mark.parametrize("kept", [0, 0.0002, 0.0008, 0.5, 0.999])
@pytest.mark.filterwarnings("ignore::dtsm.CheckpointWarning")
def test_a_truncated_checkpoint_resumes(resume, expected, tmp_path, kept):
    resume()
    os.truncate(tmp_path / "c", int(kept * (tmp_path / "c").stat().st_size))
    forecasts, made = resume()
    assert forecasts.equals(expected)
    assert made == pytest.approx(38 * (1 - kept), abs=5)
    assert resume()[1] == 0


def test_a_damaged_line_is_done_again(resume, expected, tmp_path):
    resume()
    content = (tmp_path / "c").read_bytes()
    (tmp_path / "c").write_bytes(content[:-50] + content[-50:].swapcase())
    with pytest.warns(dtsm.CheckpointWarning, match="1 damaged line"):
        forecasts, made = resume()
    assert made == 1
    assert forecasts.equals(expected)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("date,1Y\n", "not a checkpoint"),
        ('{"format": "dtsm-checkpoint", "version": 99}\n', "newer"),
    ],
)
def test_another_file_is_left_alone(resume, tmp_path, content, words):
    (tmp_path / "c").write_text(content)
    with pytest.raises(dtsm.InputError, match=words):
        resume()
    assert (tmp_path / "c").read_text() == content


def test_a_full_disk_does_not_stop_the_study(resume, expected, monkeypatch):
    real = Path.open

    def nearly_full(path, mode="r"):
        if mode == "ab" and path.exists() and path.stat().st_size > 5000:
            with real(path, mode) as stream:
                stream.write(b"half a li")
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, mode)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", nearly_full)
        with pytest.warns(dtsm.CheckpointWarning, match="No space left"):
            assert resume()[0].equals(expected)
    with pytest.warns(dtsm.CheckpointWarning, match="damaged"):
        forecasts, made = resume()
    assert 0 < made < 38
    assert forecasts.equals(expected)


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_any_executor_gives_the_same_forecasts(panel, expected, kind):
    pool = (
        ThreadPoolExecutor(2) if kind == "threads" else ProcessPoolExecutor(2, get_context("spawn"))
    )
    with pool:
        assert dtsm.backtest(panel, MODELS, **DESIGN, executor=pool).forecasts.equals(expected)


def wait_for(condition, what):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


@pytest.fixture
def launch(tmp_path):
    """Start Python modules in groups of their own, and leave none running."""
    started = []

    def start(line):
        options = {"stdout": subprocess.DEVNULL, "start_new_session": True, "cwd": tmp_path}
        with (tmp_path / f"{len(started)}.log").open("w") as log:
            started.append(
                subprocess.Popen(
                    [sys.executable, "-m", *line.split()],
                    stderr=log,
                    preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                    **options,
                )
            )
        return started[-1]

    yield start
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def stored(path):
    return len(path.read_bytes().splitlines()) - 1 if path.exists() else 0


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("how", ["kill -9", "Ctrl-C"])
def test_a_stopped_run_leaves_no_process_and_resumes(launch, tmp_path, expected_long, how):
    process = launch(f"dtsm {LONG} --workers 2 --checkpoint c")
    wait_for(lambda: stored(tmp_path / "c") > 5, "the workers' first refits")
    children = psutil.Process(process.pid).children(recursive=True)
    if how == "kill -9":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    assert process.wait() != 0
    wait_for(lambda: not any(map(alive, children)), "the workers to go")
    assert len(children) >= 2
    assert stored(tmp_path / "c") < 133
    assert "Traceback" not in (tmp_path / "0.log").read_text()
    assert launch(f"dtsm {LONG} --workers 1 --checkpoint c --out out").wait() == 0
    assert dtsm.load(tmp_path / "out" / "backtest.npz").forecasts.equals(expected_long)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_forecasts(
    launch, tmp_path, expected_long
):
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    launch(f"dask scheduler {local} --port 0 --scheduler-file s.json")
    wait_for(
        lambda: (tmp_path / "s.json").exists() and "}" in (tmp_path / "s.json").read_text(), "Dask"
    )
    address = json.loads((tmp_path / "s.json").read_text())["address"]
    workers = [launch(f"dask worker {address} {local} --nthreads 1 --no-nanny") for _ in range(2)]
    with Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    process = launch(f"dtsm {LONG} --scheduler {address} --checkpoint c --out out")
    wait_for(lambda: stored(tmp_path / "c") > 5, "the cluster's first refits")
    workers[0].kill()
    assert stored(tmp_path / "c") < 133
    assert process.wait(timeout=300) == 0
    assert dtsm.load(tmp_path / "out" / "backtest.npz").forecasts.equals(expected_long)
