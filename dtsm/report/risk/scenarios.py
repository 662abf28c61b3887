"""The folder that ``dtsm simulate`` writes: a scenario set, its test, a figure and a manifest."""

import json
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from dtsm.report.figures.files import save_figure
from dtsm.report.manifest import describe_panel, write_manifest
from dtsm.report.page import Verdict
from dtsm.report.renewal import listed, renewing
from dtsm.report.risk import figures
from dtsm.report.spreadsheet import write_csv
from dtsm.report.words import ahead
from dtsm.risk.scenario_set import ScenarioSet
from dtsm.support.files import replacing

FORMATS = ("parquet", "csv")

_ROWS = 100_000
"""Gathered for each write, so that few paths do not make many small row groups."""

_MISS = 4.0
"""Standard errors. Of a hundred normal means, one misses by more in under 1% of sets."""

_ROUGH = 0.05
"""A price's standard error, as a share of it."""


def write_scenarios(
    scenarios: ScenarioSet,
    form: str,
    inputs: Mapping[str, str],
    folder: Path,
    judged: Callable[[], Verdict],
) -> None:
    """`inputs` are files' paths and hashes. The set is `judged` once it has been drawn."""
    fit, priced = scenarios.fit, scenarios.priced
    settings = {name: getattr(scenarios, name) for name in ("measure", "horizon", "paths", "seed")}
    settings |= {"model": repr(fit.model), "date": str(fit.panel.date_index[-1].date())}
    settings |= {"curve": repr(priced.curve)} if priced else {}
    earlier = [*listed(folder), *(f"scenarios.{each}" for each in FORMATS)]
    with renewing(folder, earlier, map(Path, inputs)) as scratch:
        tables = _tables(scenarios)
        first = next(tables)
        with (
            replacing(scratch / f"scenarios.{form}") as stream,
            _writer(stream, form, first.schema, settings) as writer,
        ):
            for table in chain([first], tables):
                writer.write_table(table)
        write_csv(scenarios.test, scratch / ("martingale.csv" if priced else "means.csv"))
        save_figure(figures.scenario_set(scenarios), scratch / "figures", "scenarios")
        entries = {"seed": scenarios.seed, "settings": settings, "inputs": dict(inputs)}
        write_manifest(
            scratch, entries | {"panel": describe_panel(fit.panel), "cautions": judged().cautions}
        )


def _writer(stream: Any, form: str, schema: pa.Schema, settings: dict[str, Any]) -> Any:
    if form == "csv":
        return csv.CSVWriter(stream, schema)
    described = schema.with_metadata({"dtsm": json.dumps(settings)})
    return parquet.ParquetWriter(stream, described, use_dictionary=["horizon", "years"])


def _tables(scenarios: ScenarioSet) -> Iterator[pa.Table]:
    """One row a horizon and path, in that order."""
    count, waiting = scenarios.paths, []
    for horizon, columns in scenarios.steps():
        keys = {
            "path": np.arange(1, count + 1, dtype=np.int32),
            "horizon": np.full(count, horizon, np.int32),
            "years": np.full(count, horizon * scenarios.step),
        }
        waiting.append(pa.table(keys | {name: each.copy() for name, each in columns.items()}))
        if len(waiting) * count >= _ROWS or horizon == scenarios.horizon:
            yield pa.concat_tables(waiting)
            waiting = []


def verdict(scenarios: ScenarioSet, cautions: list[str]) -> Verdict:
    """What was drawn, and how the test went."""
    fit, test, priced = scenarios.fit, scenarios.test, scenarios.priced
    headline = (
        f"{scenarios.paths:,} {scenarios.measure} paths over {ahead(fit.panel, scenarios.horizon)} "
        f"from {fit.panel.date_index[-1].date()}, with seed {scenarios.seed}."
    )
    worst = test.reset_index().iloc[test["z"].abs().argmax()]
    passed, name = abs(worst["z"]) <= _MISS, "martingale test" if priced else "test of the means"
    low, high = scenarios.fans[-1, [1, -2], 1]
    points = [
        f"The {name} is {'passed' if passed else 'failed'}: the largest miss is "
        f"{abs(worst['z']):.1f} standard errors, for the {worst['item']} at {worst['years']:.3g} "
        "years." + ("" if priced else " Only risk-neutral paths have a martingale test."),
        f"At the end, 90% of the {scenarios.labels[-1]} yields lie from {low:.1f}% to {high:.1f}%.",
    ]
    cautions = cautions if passed else [*cautions, f"The {name} is failed. Draw more paths."]
    if priced and len(rough := test[test["error"] > _ROUGH * test["expected"]]):
        cautions.append(
            f"From {rough['years'].min():.3g} years on, some prices have a standard error of over "
            f"{_ROUGH:.0%}, since a few paths with very low rates carry them. Draw more paths."
        )
    return Verdict("doubtful" if cautions else "plain", headline, points, cautions)
