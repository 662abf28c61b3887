"""The record of a backtest's estimates and failures."""

from typing import NamedTuple

import pandas as pd

from dtsm.prediction.adjustments.pooling import SHARE
from dtsm.support.text import day

CONVERGED, UNCONVERGED, FAILED = "converged", "unconverged", "failed"

NO_APPEND = "Its fit has no append(rows) to carry it between refits."


class Outcome(NamedTuple):
    """An estimate or a failure. `origin` is a row of the panel."""

    origin: int
    status: str
    message: str
    params: dict[str, float]


def tabulated(outcomes: list[Outcome], dates: pd.DatetimeIndex) -> pd.DataFrame:
    """Columns origin, status and message."""
    table = pd.DataFrame([each[:3] for each in outcomes], columns=["origin", "status", "message"])
    return table.assign(origin=dates[table["origin"].to_numpy(dtype=int)])


def troubles(name: str, outcomes: list[Outcome], dates: pd.DatetimeIndex) -> list[str]:
    """A sentence for each way in which a model's refits did not go as asked."""
    kinds = {
        "failed": [each for each in outcomes if each.status == FAILED],
        "did not converge": [each for each in outcomes if each.status == UNCONVERGED],
        "were extra": [each for each in outcomes if each.message.startswith(NO_APPEND)],
    }
    return [_counted(name, what, some, outcomes, dates) for what, some in kinds.items() if some]


def cautions(name: str, outcomes: list[Outcome], dates: pd.DatetimeIndex) -> list[str]:
    """Sentences on the refits that converged, but came with a caution or had nothing to pool."""
    some = [e for e in outcomes if e.status == CONVERGED and e.message not in ("", NO_APPEND)]
    sentences = [_counted(name, "came with a caution", some, outcomes, dates)] if some else []
    if alone := sum(each.params.get(SHARE) == 0 for each in outcomes):
        sentences.append(
            f"{alone} of {len(outcomes)} refits of {name!r} had no peers to pool with."
        )
    return sentences


def _counted(
    name: str, what: str, some: list[Outcome], outcomes: list[Outcome], dates: pd.DatetimeIndex
) -> str:
    return (
        f"{len(some)} of {len(outcomes)} refits of {name!r} {what}, the first at "
        f"{day(dates[some[0].origin])}: {some[0].message}"
    )
