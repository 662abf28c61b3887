"""What a report was made from: settings, data and versions."""

import hashlib
import json
import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel
from dtsm.data.provenance import encoded
from dtsm.data.series import DatedSeries
from dtsm.forecasting.evaluation.comparison import REPLICATIONS, SEED
from dtsm.forecasting.result import Backtest
from dtsm.report.captioned import CaptionedTable
from dtsm.report.findings import LEVEL, SET_LEVEL, Findings
from dtsm.report.renewal import MANIFEST
from dtsm.support.arrays import Floats
from dtsm.support.files import write_text
from dtsm.support.formats import stamp
from dtsm.support.text import day
from dtsm.support.version import VERSION

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "arch", "statsmodels", "matplotlib", "jinja2")


def panel_hash(panel: YieldPanel) -> str:
    """SHA-256 of the shape, days since 1970, maturities and yields, as little-endian doubles.

    A missing quote counts as infinity, and −0 as 0.
    """
    days = panel.dates.to_numpy().astype("datetime64[D]").astype(float)
    yields = np.nan_to_num(panel.quotes, nan=np.inf) + 0.0
    return _hash(np.concatenate((yields.shape, days, panel.maturities, yields.ravel())))


def describe_panel(panel: YieldPanel) -> dict[str, Any]:
    """A panel's entry in a manifest."""
    series = {name: _describe_series(each) for name, each in panel.dated_series.items()}
    return {
        "sha256": panel_hash(panel),
        "frequency": panel.frequency,
        "dates": len(panel),
        "start": day(panel.dates[0]),
        "end": day(panel.dates[-1]),
        "maturities": panel.maturities.tolist(),
        "missing": int(np.isnan(panel.quotes).sum()),
        "readings": encoded(panel.readings),
    } | ({"series": series} if series else {})


def _describe_series(series: DatedSeries) -> dict[str, Any]:
    """Its hash is of the days since 1970 and then the figures."""
    numbers = np.concatenate((series.days.astype(float), series.figures + 0.0))
    return {"sha256": _hash(numbers), "figures": len(series.figures), "lag": series.lag}


def _hash(numbers: Floats) -> str:
    return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()


def versions() -> dict[str, str]:
    """Of dtsm, Python and the packages that the numbers and figures depend on."""
    found = {"dtsm": VERSION, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def file_hashes(paths: Iterable[Path | None]) -> dict[str, str]:
    """By path; None is no file."""
    return {str(each): file_hash(each.expanduser()) for each in paths if each}


def inputs_table(inputs: Mapping[str, str]) -> CaptionedTable:
    """`file_hashes`, for a page."""
    hashes = pd.Series(inputs, name="SHA-256").rename_axis("file").to_frame()
    return CaptionedTable("inputs", "Input files", hashes)


def write_manifest(folder: Path, entries: Mapping[str, Any]) -> None:
    """With the versions, and the hash of every file in the folder."""
    files = {each.relative_to(folder).as_posix(): each for each in folder.rglob("*.*")}
    hashes = {name: file_hash(files[name]) for name in sorted(files)}
    content = {**stamp("manifest"), **entries, "versions": versions(), "files": hashes}
    write_text(folder / MANIFEST, json.dumps(content, indent=2, default=str) + "\n")


def manifest(found: Findings, title: str, files: list[str]) -> dict[str, Any]:
    """The content of a backtest's manifest.json."""
    periods = {
        name: [None if each is None else str(each) for each in dates]
        for name, dates in found.periods.items()
    }
    tests = {"level": LEVEL, "mcs_level": SET_LEVEL, "replications": REPLICATIONS, "seed": SEED}
    return stamp("manifest") | {
        "title": title,
        "markets": [_market(name, result) for name, result in found.markets.items()],
        "periods": periods,
        "tests": tests,
        "versions": versions(),
        "files": sorted(files),
    }


def _market(name: str, result: Backtest) -> dict[str, Any]:
    plan = result.record.plan
    settings = {
        "models": result.record.models,
        "horizons": plan.horizons,
        "first_origin": day(result.panel.dates[plan.origins[0]]),
        "window": plan.window,
        "refit": plan.refit,
        "warm_start": plan.warm_start,
    }
    return {"name": name or None, "panel": describe_panel(result.panel), "settings": settings}
