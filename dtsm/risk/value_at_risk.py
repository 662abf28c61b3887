"""Value at risk and expected shortfall from simulated losses."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.models.forecast import checked_horizon
from dtsm.models.simulation import checked_seed
from dtsm.risk.book import Book
from dtsm.risk.market import simulated_moves
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import is_number, whole_number
from dtsm.support.errors import InputError
from dtsm.support.text import Text, count, table

_LEAST_IN_TAIL = 10


@dataclass(frozen=True, eq=False, repr=False)
class ValueAtRisk:
    """Losses, as positive amounts in the notionals' currency.

    Attributes
    ----------
    var, es
        The least loss that is not exceeded with probability `level`, and the mean loss in the
        worst 1 − `level` of scenarios.
    var_error, es_error
        Their Monte Carlo standard errors, which say nothing of the model's own error.
    profits
        The portfolio's profit in each scenario.
    """

    var: float
    es: float
    var_error: float
    es_error: float
    level: float
    horizon: int
    seed: int
    date: datetime.date
    profits: Floats
    _contributions: pd.DataFrame

    @property
    def contributions(self) -> pd.DataFrame:
        """Each position's part of `var` and of `es`; the columns sum to those."""
        return self._contributions.copy()

    def summary(self) -> Text:
        """The two measures and their errors, as text."""
        rows = [
            ("Value at risk", f"{self.var:,.2f}", f"{self.var_error:,.2f}"),
            ("Expected shortfall", f"{self.es:,.2f}", f"{self.es_error:,.2f}"),
        ]
        heading = (
            f"{100 * self.level:g}% over {count(self.horizon, 'period')} from {self.date}; "
            f"{len(self.profits):,} scenarios, seed {self.seed}"
        )
        return Text(f"{heading}\n\n{table(('', 'Loss', 'Monte Carlo error'), rows)}")

    def __repr__(self) -> str:
        return f"<ValueAtRisk: {100 * self.level:g}%, var {self.var:,.2f}, es {self.es:,.2f}>"


def checked_level(level: Any) -> float:
    """`level`, if it is a confidence and not the tail's probability."""
    if not is_number(level) or not 0.5 <= level < 1:
        raise InputError(f"level must be from 0.5 to below 1, such as 0.99; got {level!r}.")
    return float(level)


def checked_size(name: str, size: Any, level: float, in_tail: int = _LEAST_IN_TAIL) -> int:
    """A number of scenarios, if enough of them lie beyond the level."""
    least = math.ceil(in_tail / (1 - level) - 1e-6)
    return whole_number(f"At level {level:g}, {name}", size, least)


def rank(size: int, level: float) -> int:
    """Where the value at risk stands among `size` ascending losses, counting from 0."""
    return math.ceil(size * level - 1e-9) - 1


def measure(
    book: Book, names: pd.Index, fit: Any, level: float, horizon: int, paths: int, seed: int | None
) -> ValueAtRisk:
    """See ``Portfolio.value_at_risk``."""
    level, horizon, seed = checked_level(level), checked_horizon(horizon), checked_seed(seed)
    moves = simulated_moves(fit, horizon, checked_size("paths", paths, level), seed)
    book = book.condensed()
    profits = book.profits(moves)
    order = np.argsort(-profits, kind="stable")
    losses, at = -profits[order], rank(paths, level)

    def parts(first: int, stop: int) -> Floats:
        return -book.mean_profits(moves[order[first:stop]])

    # The quantile's rank is binomial, so the losses some ranks away measure its error.
    deviation = math.sqrt(paths * level * (1 - level))
    var, reach = float(losses[at]), math.ceil(2 * deviation)
    var_error = (losses[at + reach] - losses[at - reach]) * deviation / (2 * reach)
    excess = (losses - var).clip(0) / (1 - level)

    # Scenarios on either side of the quantile, mixed so that their mean loss is exactly it.
    below, above = parts(at - reach, at), parts(at + 1, at + reach + 1)
    gap = above.sum() - below.sum()
    share = np.clip((var - below.sum()) / gap, 0, 1) if gap > 0 else 0.5
    beyond = (paths - at - 1) / (paths * (1 - level))
    contributions = {
        "var": below + share * (above - below),
        "es": beyond * parts(at + 1, paths) + (1 - beyond) * parts(at, at + 1),
    }
    return ValueAtRisk(
        var=var,
        es=var + float(excess.mean()),
        var_error=float(var_error),
        es_error=float(excess.std(ddof=1)) / math.sqrt(paths),
        level=level,
        horizon=horizon,
        seed=seed,
        date=book.today.date,
        profits=frozen(profits),
        _contributions=pd.DataFrame(contributions, names),
    )
