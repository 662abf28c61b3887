"""Opening what dtsm has saved."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.estimation.search import Search
from dtsm.forecasting.benchmarks import RULES, Benchmark, BenchmarkFit
from dtsm.forecasting.combination import Combination, CombinedFit
from dtsm.forecasting.result import Backtest
from dtsm.forecasting.storage import stored_markets
from dtsm.forecasting.study import gathered
from dtsm.models.fit import Fit
from dtsm.models.specification import AFNS, DNS, BjorkChristensen
from dtsm.models.stage import Stage
from dtsm.models.two_step import TwoStepFit
from dtsm.prediction.trends import Trend
from dtsm.prediction.volatility import Volatility
from dtsm.support.files import PathLike
from dtsm.support.formats import opening
from dtsm.support.records import read_record

_MODELS = {kind.__name__: kind for kind in (DNS, BjorkChristensen, AFNS)}


def load(path: PathLike) -> Any:
    """The fit, backtest or study that ``save`` wrote. Opening a file never runs code from it."""
    with opening(path):
        with Path(path).open("rb") as stream:
            is_archive = stream.read(2) == b"PK"
        if is_archive:
            return gathered({name: Backtest(*fields) for name, fields in stored_markets(path)})
        record = read_record(path)
        return _fit(record, YieldPanel._decoded(record["panel"], record["yields"]))


def _fit(record: dict[str, Any], panel: YieldPanel) -> Any:
    kind, arguments = record["model"], record["arguments"]
    if kind == "Combination":
        members = {name: _fit(each, panel) for name, each in record["members"].items()}
        model = Combination({name: fit.model for name, fit in members.items()}, **arguments)
        return CombinedFit(model, panel, members, np.array(record["weights"]))
    if kind == "Benchmark":
        rule = RULES[arguments["kind"]](panel._part(slice(record["estimated"])))
        return BenchmarkFit(Benchmark(**arguments), panel, record["estimated"], rule)
    search, stage = record["search"], record["stage"]
    if search:
        gain = math.nan if search["gain"] is None else search["gain"]
        search = Search(**search | {"gain": gain, "shortfalls": tuple(search["shortfalls"])})
    if stage:
        trend = Trend(np.array(stage["on_change"]), np.array(stage["on_gap"]), stage["shrinkage"])
        volatility = Volatility(stage["keep"], stage["weight"], stage["degrees"] or math.inf)
        stage = Stage(trend, stage["carry"], volatility)
    values = np.array(list(record["params"].values()), dtype=float)
    fields = panel, values, record["estimated"], search, stage, record["new"]
    return (Fit if search else TwoStepFit)(_MODELS[kind](**arguments), *fields)
