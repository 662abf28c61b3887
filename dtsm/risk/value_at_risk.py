"""Value at risk and expected shortfall from simulated losses."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.results.base import suitable_horizon
from dtsm.results.forecast import checked_horizon
from dtsm.results.simulation import checked_seed
from dtsm.risk.ageing import AgeingBook
from dtsm.risk.book import Book
from dtsm.risk.ledger import Ledger
from dtsm.risk.scenarios import latest_moves, predictive_of, simulated_moves, simulated_paths
from dtsm.support.arrays import Floats, frozen
from dtsm.support.checks import flag, is_number, whole_number
from dtsm.support.errors import InputError, ModelWarning, warn
from dtsm.support.memory import check_memory
from dtsm.support.text import amount, count
from dtsm.tables.labelled import labelled
from dtsm.tables.text import Text, table

HISTORY = 250
"""Changes of the curve in a historical simulation."""

_LEAST_IN_TAIL = 10

_RECENT, _TOO_CALM = 24, 1 / 3
"""Changes that show today's volatility, and the share of their spread that a model should reach."""


@dataclass(frozen=True, eq=False, repr=False)
class ValueAtRisk:
    """A portfolio's simulated risk, as `Portfolio.value_at_risk` returns it.

    Losses are positive amounts in the notionals' currency.

    Attributes
    ----------
    var
        The value at risk, which is the least loss that is not exceeded with probability `level`.
    es
        The expected shortfall, which is the mean loss in the worst 1 − `level` of the scenarios.
    var_error
        The Monte Carlo standard error of `var`, which says nothing of the model's own error.
    es_error
        The Monte Carlo standard error of `es`.
    level
        The confidence level, such as 0.99.
    horizon
        The horizon, in periods of the fit's panel.
    seed
        The seed that repeats the scenarios.
    date
        The valuation date.
    profits
        An array of the portfolio's profit in each scenario, in which a loss is negative.
    historical
        The value at risk if the curve moves as in the panel's last 250 changes over the horizon, or
        in all that there are. It is NaN if those are too few for the level.
    age
        Whether the book aged along each path.

    Examples
    --------
    >>> fit = dtsm.DNS(method="two-step").fit(dtsm.sample_yields())
    >>> book = dtsm.Portfolio({"two": (dtsm.Bond(7, 2), 100), "ten": (dtsm.Bond(8, 10), 100)})
    >>> risk = book.value_at_risk(fit, level=0.95, seed=1)
    >>> round(risk.historical, 2)
    6.27
    >>> (risk.contributions["var"] / risk.var).round(1).to_dict()
    {'two': 0.3, 'ten': 0.7}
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
    historical: float
    age: bool
    _contributions: pd.DataFrame
    _changes: int
    _period: str = "period"

    @property
    def _terms(self) -> str:
        return f"{100 * self.level:g}% over {count(self.horizon, self._period)}"

    @property
    def historical_changes(self) -> int:
        """How many past changes of the curve lie behind `historical`.

        :meta private:
        """
        return self._changes

    @property
    def contributions(self) -> pd.DataFrame:
        """A table of each position's part of `var` and of `es`, whose columns sum to those."""
        note = f"At {self._terms}, in the notionals' currency; a loss is positive."
        return labelled(self._contributions.copy(), note)

    def summary(self) -> Text:
        """Describe the two measures, their Monte Carlo errors and the historical value at risk.

        Returns
        -------
        Text
            A string that also shows as a table in a notebook, and has ``to_latex()``.
        """
        rows = [
            ("Value at risk", f"{self.var:,.2f}", f"{self.var_error:,.2f}"),
            ("Expected shortfall", f"{self.es:,.2f}", f"{self.es_error:,.2f}"),
        ]
        if not math.isnan(self.historical):
            rows.append((f"Historical, {self._changes} changes", f"{self.historical:,.2f}", ""))
        heading = (
            f"{self._terms} from {self.date}; "
            f"{len(self.profits):,} scenarios, seed {self.seed}" + "; the book ages" * self.age
        )
        return Text.of([heading, table(("", "Loss", "Monte Carlo error"), rows)])

    def __repr__(self) -> str:
        return f"<ValueAtRisk: {100 * self.level:g}%, var {self.var:,.2f}, es {self.es:,.2f}>"


def checked_level(level: Any) -> float:
    """`level`, if it is a confidence and not the tail's probability."""
    if not is_number(level) or not 0.5 <= level < 1:
        raise InputError(f"level must be from 0.5 to below 1, such as 0.99; got {level!r}.")
    return float(level)


def checked_size(name: str, size: Any, level: float, in_tail: int = _LEAST_IN_TAIL) -> int:
    """A number of scenarios, if enough of them lie beyond the level."""
    return whole_number(f"At level {level:g}, {name}", size, _fewest(level, in_tail))


def _fewest(level: float, in_tail: int) -> int:
    return math.ceil(in_tail / (1 - level) - 1e-6)


def rank(size: int, level: float) -> int:
    """Where the value at risk stands among `size` ascending losses, counting from 0."""
    return math.ceil(size * level - 1e-9) - 1


def quantile(losses: Floats, level: float) -> float:
    """The value at risk of some equally likely losses."""
    return float(np.sort(losses)[rank(len(losses), level)])


def measure(
    ledger: Ledger, book: Book, fit: Any, level: Any, horizon: Any, paths: Any, seed: Any, age: Any
) -> ValueAtRisk:
    """Simulate a book's losses and measure them. `Portfolio.value_at_risk` has the arguments."""
    level = checked_level(level)
    horizon = checked_horizon(horizon)
    seed = checked_seed(seed)
    paths = checked_size("paths", paths, level)
    held = _held(ledger, book, fit, horizon, age)
    # The quantile's rank is binomial, so the losses some ranks away measure its error.
    deviation = math.sqrt(paths * level * (1 - level))
    at = rank(paths, level)
    reach = math.ceil(2 * deviation)
    lowest = at - reach
    if age:
        width = horizon * len(fit.panel.maturities)
        check_memory(24 * (paths - lowest) * width + 48 * paths, f"{paths:,} paths")
        batches: Iterable[Floats] = simulated_paths(fit, horizon, paths, seed)
    else:
        batches = [simulated_moves(fit, horizon, paths, seed)]
    profits, worst = _revalued(held, batches, paths - lowest)
    losses = np.sort(-profits)
    past = latest_moves(fit.panel, horizon, HISTORY, age)
    observed = held.profits(past) if len(past) else np.zeros(0)
    if caution := _too_calm(profits, observed, horizon, book):
        warn(ModelWarning(caution))
    historical = quantile(-observed, level) if len(observed) >= _fewest(level, 1) else math.nan

    def parts(first: int, stop: int) -> Floats:
        return -held.mean_profits(worst[first - lowest : stop - lowest])

    var = float(losses[at])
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
        historical=historical,
        age=age,
        _contributions=pd.DataFrame(contributions, ledger.names),
        _changes=len(observed),
        _period=fit.panel.spacing.period,
    )


def _held(ledger: Ledger, book: Book, fit: Any, horizon: int, age: Any) -> Book | AgeingBook:
    """The book as it is revalued."""
    predictive_of(fit)
    suitable_horizon(fit, horizon)
    if flag("age", age):
        return AgeingBook(ledger, book, fit, fit.panel.spacing.step, horizon)
    return book.condensed()


def _revalued(
    book: Book | AgeingBook, batches: Iterable[Floats], kept: int
) -> tuple[Floats, Floats]:
    """Every scenario's profit, and the `kept` worst scenarios, from the least loss up."""
    profits, losses = [], np.zeros(0)
    worst: Floats = np.zeros(0)
    for batch in batches:
        profits.append(book.profits(batch))
        own = np.argsort(-profits[-1], kind="stable")[-kept:]
        losses = np.append(losses, -profits[-1][own])
        worst = np.concatenate((worst, batch[own])) if len(worst) else batch[own]
        order = np.argsort(losses, kind="stable")[-kept:]
        losses, worst = losses[order], worst[order]
    return np.concatenate(profits), worst


def _too_calm(simulated: Floats, observed: Floats, horizon: int, book: Book) -> str:
    """A caution, if the model's profits vary far less than history's, even than its latest."""
    if len(observed) < _RECENT:
        return ""
    seen = min(observed.std(), observed[-max(_RECENT, 4 * horizon) :].std())
    if simulated.std() >= _TOO_CALM * seen or seen <= 1e-10 * abs(book.values).sum():
        return ""
    return (
        "The model gives this book almost no risk: its profits have a standard deviation of "
        f"{amount(simulated.std())}, against {amount(observed.std())} over the curve's last "
        f"{len(observed)} changes. The book may be hedged against the model's factors, and exposed "
        "to what they leave out. Go by the historical value at risk, or by a model that has "
        "errors='persistent', as dtsm.recommended_model() does."
    )
