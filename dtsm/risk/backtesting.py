"""Value at risk out of sample, against historical simulation."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dtsm.data.panel import YieldPanel, as_panel, check_scale
from dtsm.data.spacing import DateLike, span
from dtsm.forecasting.run import outcomes
from dtsm.forecasting.run.jobs import check_workers, complete
from dtsm.forecasting.run.plan import Plan, chain_length
from dtsm.forecasting.run.refits import Question, Segment, stacked
from dtsm.forecasting.run.scheduling import Job
from dtsm.models.benchmarks import Benchmark
from dtsm.models.combination import Combination
from dtsm.models.user_models import fitted
from dtsm.results.base import BaseFit
from dtsm.results.forecast import checked_horizon
from dtsm.results.simulation import checked_seed, derived_seed
from dtsm.risk.backtest_result import VarBacktest
from dtsm.risk.book import Book
from dtsm.risk.market import Today
from dtsm.risk.portfolio import Portfolio
from dtsm.risk.scenarios import observed_moves, simulated_moves
from dtsm.risk.value_at_risk import HISTORY, checked_level, checked_size, quantile
from dtsm.support.arrays import Floats
from dtsm.support.checks import whole_number
from dtsm.support.errors import (
    DtsmWarning,
    EstimationError,
    InputError,
    RefitWarning,
    quietly,
    warn,
    within,
)
from dtsm.support.files import PathLike


def backtest_var(
    panel: YieldPanel | pd.DataFrame,
    model: Any,
    portfolios: Mapping[str, Portfolio | Callable[[YieldPanel], Portfolio]],
    first_origin: DateLike,
    *,
    level: float = 0.99,
    horizon: int = 1,
    as_of: DateLike | None = None,
    refit: int = 21,
    window: int | None = None,
    history: int = HISTORY,
    paths: int = 10_000,
    seed: int | None = None,
    warm_start: bool | int = False,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> VarBacktest:
    """Predict the value at risk from each date on, and compare it with the loss that followed.

    At each origin the model sees only the dates up to it. The benchmark is historical
    simulation.

    Parameters
    ----------
    panel
        The history of yields.
    model
        One factor model, such as ``dtsm.recommended_model()``.
    portfolios
        A dict of portfolios by name. Their maturities are terms, which stay constant. One that is
        rebalanced is a function that takes the panel up to an origin and gives that date's
        portfolio. Options need a quoted volatility.
    first_origin
        The first date from which to predict.
    level
        The confidence level, from 0.5 to below 1.
    horizon
        The horizon in periods of the panel. Each loss is that of the curve's whole move, on the
        portfolio as it was.
    as_of
        A date of the panel. Positions with dates keep, at every origin, the time to run that they
        have then. Without it they are refused.
    refit
        The model is estimated once in this many periods, and the dates in between are appended.
    window
        The number of latest dates on which it is estimated; by default all.
    history
        How many of the latest changes over the horizon make the historical simulation.
    paths
        The number of scenarios at each origin. One set serves every portfolio.
    seed
        A whole number that makes the scenarios repeatable. By default one is drawn, and the result
        records it.
    warm_start, workers, executor, checkpoint
        How the refits are started, shared out and stored, as in `backtest`. A checkpoint needs a
        `seed`.
    progress
        Whether to show the progress of the refits.

    Returns
    -------
    VarBacktest
        Each date's values at risk and loss, with their scores.

    References
    ----------
    Kupiec, P. H. (1995). "Techniques for verifying the accuracy of risk measurement models."
    *Journal of Derivatives* 3(2), 73-84.

    Christoffersen, P. F. (1998). "Evaluating interval forecasts." *International Economic Review*
    39, 841-862.

    Examples
    --------
    >>> panel, model = dtsm.sample_yields(), dtsm.DNS(method="two-step")
    >>> books = {"ten": dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 100)})}
    >>> result = dtsm.backtest_var(panel, model, books, "1988", seed=1, workers=1, progress=False)
    >>> result.scores().loc["ten", "traffic_light"].to_dict()
    {'model': 'green', 'historical': 'green'}
    """
    if checkpoint is not None and seed is None:
        raise InputError("A checkpoint needs a seed, since a rerun must draw the same scenarios.")
    panel = as_panel(panel)
    level = checked_level(level)
    seed = checked_seed(seed)
    refit = whole_number("refit", refit)
    paths = checked_size("paths", paths, level)
    window = None if window is None else whole_number("window", window)
    check_workers(workers, executor)
    check_scale(panel)
    if not callable(getattr(model, "fit", None)) or isinstance(
        model, type | Benchmark | Combination
    ):
        raise InputError(
            f"model must be one factor model, such as dtsm.recommended_model(); got {model!r}."
        )
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise InputError(f"Give portfolios by name, as {{'book': portfolio}}; got {portfolios!r}.")
    horizon = checked_horizon(horizon)
    frozen_on = None if as_of is None else panel.date_index[panel.row_of("as_of", as_of)].date()
    moves = observed_moves(panel.quotes[:-horizon], panel.quotes[horizon:], panel.maturities)
    usable = np.flatnonzero(~np.isnan(moves[:, 0]))
    history = checked_size("history", history, level, 1)
    first = _first_row(panel, first_origin, usable, history, horizon)
    plan = Plan(range(first, len(moves)), (horizon,), window, refit, chain_length(warm_start))

    rows = []
    questions = {}
    cautions: dict[type[DtsmWarning], DtsmWarning] = {}
    for origin in usable[usable >= first].tolist():
        known = np.searchsorted(usable, origin - horizon, "right")
        observed = moves[[*usable[known - history : known], origin]]
        books = _books(portfolios, panel, origin, frozen_on, cautions)
        for name, book in books.items():
            losses = -book.profits(observed)
            rows.append((name, origin, losses[-1], quantile(losses[:-1], level)))
        own_seed = derived_seed(seed, panel.date_index[origin].toordinal())
        netted = [book.netted() for book in books.values()]
        questions[origin] = _ValuesAtRisk(netted, level, horizon, paths, own_seed)
    for caution in cautions.values():
        warn(caution)

    segments = [
        Segment(each, [questions.get(origin) for origin in each]) for each in plan.segments()
    ]
    job = Job("", "model", model, plan, segments)
    refits, answers = complete({"": panel}, [job], workers, executor, checkpoint, progress)[job]
    origins = np.array(list(questions))
    predicted = stacked([answers[origin - first] for origin in origins], (len(portfolios),))
    if np.isnan(predicted).all():  # then the model's own error says most
        origin, question = questions.popitem()
        question.answer(fitted(model, panel.known_on(origin, since=plan.window_start(origin))))
        raise EstimationError(f"Every refit failed. The last: {refits[-1].message}")
    troubles = outcomes.troubles("model", refits, panel.dates)
    for trouble in troubles:
        warn(RefitWarning(trouble))

    frame = pd.DataFrame(rows, columns=["portfolio", "origin", "loss", "historical"])
    frame.insert(2, "target", panel.dates[frame["origin"] + horizon])
    frame.insert(4, "model", predicted.T.ravel())
    frame["origin"] = panel.dates[frame["origin"]]
    skipped = panel.dates[np.setdiff1d(plan.origins, origins)]
    notes = troubles + outcomes.cautions("model", refits, panel.dates)
    tabulated = outcomes.tabulated(refits, panel.dates)
    return VarBacktest(level, horizon, seed, skipped, frame, tabulated, notes, panel.spacing.period)


@dataclass(frozen=True, eq=False)
class _ValuesAtRisk(Question):
    """What a backtest asks of the fit at one origin: the value at risk of each book."""

    books: list[Book]
    level: float
    horizon: int
    paths: int
    seed: int

    def answer(self, fit: BaseFit) -> Floats:
        moves = simulated_moves(fit.original, self.horizon, self.paths, self.seed)
        if moves.shape[1] != len(fit.panel.maturities):
            raise InputError("The model's fit must keep all of the panel's maturities.")
        return np.array([quantile(-book.profits(moves), self.level) for book in self.books])

    def identity(self) -> bytes:
        held = [tuple(each.tobytes() for each in _content(book)) for book in self.books]
        return repr((self.level, self.paths, self.seed, held)).encode()


def _content(book: Book) -> Iterator[Any]:
    """The arrays that tell one netted book from another."""
    yield from (book.years, book.present)
    if book.options:
        yield from (book.options.years, book.options.holdings, *book.options.terms)


def _books(
    portfolios: Mapping[str, Any],
    panel: YieldPanel,
    origin: int,
    frozen_on: datetime.date | None,
    cautions: dict[type[DtsmWarning], DtsmWarning],
) -> dict[str, Book]:
    """Each portfolio on an origin's curve. `cautions` gains the first warning of each class."""
    today = Today.of(panel, origin)
    books = {}
    for name, each in portfolios.items():
        with within(f"Portfolio {name!r}"), quietly():
            date = today.date if callable(each) else frozen_on or today.date
            holdings = _held(each, panel, origin, frozen_on).holdings_on(date)
            for row in holdings.ledger.optionlets.unquoted[:1]:
                raise InputError(
                    f"Position {holdings.ledger.names[row]!r} needs a volatility_bp, since a "
                    "realised loss cannot depend on the model that is being tested."
                )
            books[name] = book = Book.of_ledger(holdings.ledger, today, None)
        for caution in holdings.warnings(book):
            cautions.setdefault(type(caution), caution)
    return books


def _first_row(panel: YieldPanel, origin: DateLike, usable: Any, history: int, horizon: int) -> int:
    if len(usable) <= history:
        raise InputError(
            f"Historical simulation needs {history} changes of the curve before first_origin, and "
            f"the whole panel has {len(usable)}. Give a longer panel, or shorten history."
        )
    first = int(panel.dates.searchsorted(span("first_origin", origin)[0]))
    if np.searchsorted(usable, first) == len(usable):
        raise InputError(
            f"first_origin {origin!r} leaves nothing to predict; the panel runs from "
            f"{panel.extent()}."
        )
    if (before := int(np.searchsorted(usable, first - horizon, "right"))) < history:
        raise InputError(
            f"Historical simulation needs {history} changes of the curve before first_origin "
            f"{origin!r}; there are {before}. Start later, or shorten history."
        )
    return first


def _held(entry: Any, panel: YieldPanel, row: int, frozen_on: datetime.date | None) -> Portfolio:
    """The portfolio at an origin."""
    portfolio = entry(panel.known_on(row)) if callable(entry) else entry
    if not isinstance(portfolio, Portfolio):
        raise InputError(f"A Portfolio is needed; got a {type(portfolio).__name__}.")
    if not callable(entry) and frozen_on is None:
        for name, (instrument, _) in portfolio.positions.items():
            if instrument.is_dated:
                raise InputError(
                    f"Position {name!r} has a date, but maturities must stay constant. Give a "
                    "term such as '10Y', or as_of= to hold the book as it stands on one date."
                )
    return portfolio
