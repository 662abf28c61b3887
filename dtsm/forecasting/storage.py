"""A backtest on disk: a NumPy archive, without pickle, whose first member is a JSON header."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.record import BacktestRecord
from dtsm.forecasting.run.outcomes import Outcome
from dtsm.forecasting.run.plan import Plan
from dtsm.support.files import PathLike, replacing
from dtsm.support.formats import check_stamp, stamp


def save_results(results: Mapping[str, BacktestRecord], path: PathLike) -> None:
    """Write each market's result. A single panel is the market named ""."""
    markets = []
    arrays: dict[str, Any] = {}
    for i, (name, result) in enumerate(results.items()):
        plan = result.plan
        markets.append(
            {
                "name": name,
                "panel": result.panel.encoded(),
                "origins": [plan.origins.start, plan.origins.stop],
                "horizons": plan.horizons,
                "window": plan.window,
                "refit": plan.refit,
                "warm_start": plan.warm_start,
                "models": result.models,
                "refits": [
                    (model, *each) for model, own in result.outcomes.items() for each in own
                ],
            }
        )
        arrays[f"yields{i}"] = result.panel.quotes
        arrays |= {f"forecasts{i}_{m}": each for m, each in enumerate(result.forecasts.values())}
    header = json.dumps(stamp("backtest") | {"markets": markets}).encode()
    with replacing(path) as stream:
        np.savez_compressed(stream, header=np.frombuffer(header, np.uint8), **arrays)


def stored_records(path: PathLike) -> Iterator[tuple[str, BacktestRecord]]:
    """Each market's name, with its record."""
    with Path(path).open("rb") as stream, np.load(stream) as archive:
        header = json.loads(archive["header"].tobytes())
        check_stamp(header, "backtest", path)
        for i, market in enumerate(header["markets"]):
            panel = YieldPanel.decoded(market["panel"], archive[f"yields{i}"])
            origins = range(*market["origins"])
            horizons = tuple(market["horizons"])
            schedule = market["window"], market["refit"], market.get("warm_start", 1)
            plan = Plan(origins, horizons, *schedule)
            models = market["models"]
            if header["version"] == 1:  # one array, with the models as its fourth axis
                arrays = list(np.moveaxis(archive[f"forecasts{i}"], 3, 0))
            else:
                arrays = [archive[f"forecasts{i}_{m}"] for m in range(len(models))]
            outcomes: dict[str, list[Outcome]] = {}
            for model, *outcome in market["refits"]:
                outcomes.setdefault(model, []).append(Outcome(*outcome))
            forecasts = dict(zip(models, arrays, strict=True))
            yield market["name"], BacktestRecord(panel, plan, models, forecasts, outcomes)
