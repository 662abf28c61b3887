"""A backtest on disk: a NumPy archive, without pickle, whose first member is a JSON header."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dtsm.data.panel import YieldPanel
from dtsm.forecasting.run.plan import Plan
from dtsm.forecasting.run.refits import Outcome
from dtsm.support.files import PathLike, replacing
from dtsm.support.formats import check_stamp, stamp

if TYPE_CHECKING:
    from dtsm.forecasting.result import Backtest


def save_results(results: Mapping[str, "Backtest"], path: PathLike) -> None:
    """Write each market's result. A single panel is the market named ""."""
    markets, arrays = [], dict[str, Any]()
    for i, (name, result) in enumerate(results.items()):
        plan = result._plan
        markets.append(
            {
                "name": name,
                "panel": result.panel._encoded(),
                "origins": [plan.origins.start, plan.origins.stop],
                "horizons": plan.horizons,
                "window": plan.window,
                "refit": plan.refit,
                "models": result._models,
                "refits": result._outcomes,
            }
        )
        arrays |= {f"yields{i}": result.panel._values, f"forecasts{i}": result._forecasts}
    header = json.dumps(stamp("backtest") | {"markets": markets}).encode()
    with replacing(path) as stream:
        np.savez_compressed(stream, header=np.frombuffer(header, np.uint8), **arrays)


def stored_markets(path: PathLike) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each market's name, and the fields of its result."""
    with Path(path).open("rb") as stream, np.load(stream) as archive:
        header = json.loads(archive["header"].tobytes())
        check_stamp(header, "backtest", path)
        for i, market in enumerate(header["markets"]):
            panel = YieldPanel._decoded(market["panel"], archive[f"yields{i}"])
            origins, horizons = range(*market["origins"]), tuple(market["horizons"])
            plan = Plan(origins, horizons, market["window"], market["refit"])
            outcomes = [Outcome(*each) for each in market["refits"]]
            yield (
                market["name"],
                (panel, plan, market["models"], archive[f"forecasts{i}"], outcomes),
            )
