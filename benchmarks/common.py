"""What the benchmarks share. Import it first: it confines the process to one thread."""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

import platform  # noqa: E402
import subprocess  # noqa: E402
import sys  # noqa: E402
import time  # noqa: E402
import timeit  # noqa: E402
from collections.abc import Callable  # noqa: E402
from importlib.metadata import version  # noqa: E402
from pathlib import Path  # noqa: E402
from typing import Any  # noqa: E402

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import dtsm  # noqa: E402

DATA = Path(os.environ.get("DTSM_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data"))

SEVEN = ("us_liu_wu", "us_gsw", "germany", "euro_aaa", "australia", "sweden", "russia")
"""The panels that forecasts are raced on."""

SURVEYS = {"TBILL6": "1Y", "BILL10": (0, "10Y")}


def panel(name: str) -> dtsm.YieldPanel:
    """One of the reference panels."""
    return dtsm.read_yields(DATA / "panels" / f"{name}.csv")


def to_ten_years(name: str) -> dtsm.YieldPanel:
    """One of them, without its longer maturities."""
    whole = panel(name)
    return whole.select(whole.maturities[whole.maturities <= 10])


def us_since_1990() -> dtsm.YieldPanel:
    """Liu and Wu's yields: 420 dates by 8 maturities."""
    return panel("us_liu_wu").between("1990").select([0.25, 0.5, 1, 2, 3, 5, 7, 10])


def with_surveys(us: dtsm.YieldPanel) -> dtsm.YieldPanel:
    """With the `SURVEYS` of professional forecasters, from the month of their release.

    They forecast the 91-day bill's discount rate, which becomes a continuously compounded yield.
    """
    table = pd.read_csv(DATA / "macro" / "spf_mean.csv").groupby("known_by")[list(SURVEYS)].last()
    return us.with_series(-36500 / 91 * np.log1p(-table * 91 / 36000), lag=0)


def published(name: str) -> pd.DataFrame:
    """A table of other authors' monthly estimates."""
    path = DATA / "reference" / f"{name}.csv"
    return pd.read_csv(path, index_col=0, parse_dates=True).to_period("M")


def race(*calls: Callable[[], Any], runs: int = 7, rounds: int = 5) -> np.ndarray:
    """Seconds a call: calls by runs, each the median of its rounds.

    The calls take turns within a round, so that a busy spell slows them alike.
    """
    repeats = []
    for call in calls:
        call()
        repeats.append(max(1, int(0.1 / timeit.timeit(call, number=1))))
    times = [
        [timeit.timeit(call, number=n) / n for call, n in zip(calls, repeats, strict=True)]
        for _ in range(runs * rounds)
    ]
    return np.median(np.reshape(times, (runs, rounds, -1)), axis=1).T


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds and result of one call."""
    started = time.perf_counter()
    result = call()
    return time.perf_counter() - started, result


def in_fresh_process(code: str, **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes of a program in a new interpreter (Linux)."""
    peak = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command, variables = [sys.executable, "-c", code + peak], os.environ | environment
    seconds, output = timed(lambda: subprocess.check_output(command, env=variables, text=True))
    return seconds, int(output.split()[-1]) / 1024


def duration(seconds: Any) -> str:
    """Seconds, or their median, in a handy unit."""
    seconds = np.median(seconds)
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"


def report(work: str, measured: str, target: str = "", met: bool | None = None) -> None:
    """Print one line of results."""
    verdict = "" if met is None else f"  [{'met' if met else 'MISSED'}: {target}]"
    print(f"{work}: {measured}{verdict}", flush=True)


def _compared(ours: Any, theirs: Any, ratios: Any) -> str:
    spread = f" ({np.min(ratios):.3g} to {np.max(ratios):.3g})" if np.size(ratios) > 1 else ""
    return f"{duration(ours)} against {duration(theirs)}, {np.median(ratios):.3g}{spread}"


def report_speedup(work: str, ours: Any, theirs: Any, least: float | None = None) -> None:
    """Print how many times quicker dtsm is: the median over runs, and the range."""
    met = None if least is None else bool(np.median(theirs / ours) >= least)
    report(work, f"{_compared(ours, theirs, theirs / ours)} times", f"{least} times", met)


def report_cost(work: str, ours: Any, unit: Any, most: float | None = None) -> None:
    """Print how many of a `unit` the work takes: the median over runs, and the range."""
    met = None if most is None else bool(np.median(ours / unit) <= most)
    report(work, f"{_compared(ours, unit, ours / unit)} of those", f"at most {most}", met)


def run(benchmarks: list[Callable[[], None]], *packages: str) -> None:
    """Run the benchmarks named on the command line, or all."""
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", *packages))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {sys.version[:6]}, {versions}")
    for benchmark in benchmarks:
        if len(sys.argv) == 1 or benchmark.__name__ in sys.argv:
            benchmark()
