"""A run of dtsm risk, and its form as a TOML file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dtsm.cli.study import beside, data_files, read_data, read_model, read_toml, table
from dtsm.data.panel import YieldPanel
from dtsm.support.checks import known_keys
from dtsm.support.errors import InputError, within

_PATHS = ("fit", "save", "out")
_KEYS = {
    "value_at_risk": ("level", "horizon", "paths", "seed"),
    "basel": ("currency", "sizes_bp", "floor"),
}
_SCENARIOS = ("shocks", "replays")
DEFAULTS = {"level": 0.99, "horizon": 1, "paths": 100_000, "seed": 0}


@dataclass(frozen=True)
class Job:
    """With a saved `fit`, `panel` holds dates to append; otherwise `model` is fitted to it."""

    portfolio: Path
    reading: dict[str, Any]
    panel: YieldPanel | None
    model: Any
    settings: dict[str, Any]
    sources: list[Path]
    fit: Path | None = None
    save: Path | None = None
    out: Path | None = None


def read_job(path: Path) -> Job:
    """The run that a file describes. Paths count from the file's folder."""
    given = read_toml(path)
    with within(str(path)):
        known_keys(given, (*_PATHS, *_KEYS, *_SCENARIOS, "portfolio", "data", "model"), "the file")
        if "fit" in given and "model" in given:
            raise InputError("A saved fit has its own model. Give fit or [model], not both.")
        settings = {key: table(key, given[key]) for key in (*_KEYS, *_SCENARIOS) if key in given}
        for key, valid in _KEYS.items():
            known_keys(settings.get(key, ()), valid, f"[{key}]")
        settings["value_at_risk"] = DEFAULTS | settings.get("value_at_risk", {})
        reading = table("portfolio", given.get("portfolio"))
        known_keys(
            reading, ("file", "sheet", "dayfirst", "units", "columns", "encoding"), "[portfolio]"
        )
        portfolio, panel, sources = beside(path, "file", reading.pop("file", None)), None, [path]
        if "data" in given or "fit" not in given:
            panel = read_data(path, "data", given.get("data"))
            sources += data_files(path, given["data"])
        model = read_model("model", given.get("model", {}), "recommended")
        paths = {key: beside(path, key, given[key]) for key in _PATHS if key in given}
    return Job(portfolio, reading, panel, model, settings, sources, **paths)
