"""Prescribed shifts of the zero curve, in percent, at the times of a book's cash flows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dtsm.curves.interpolation import check_distinct, sorted_points
from dtsm.data.panel import YieldPanel
from dtsm.risk.book import Book
from dtsm.risk.market import factor_moves
from dtsm.risk.scenarios import observed_moves
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number
from dtsm.support.errors import InputError
from dtsm.support.maturities import parse_label


def named(scenarios: Any, example: str) -> Mapping[Any, Any]:
    """`scenarios`, if it is a mapping that holds some."""
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError(f"Give scenarios by name, such as {example}; got {scenarios!r}.")
    return scenarios


def shock(book: Book, market: Any, sizes: Any) -> Floats:
    """A shock to factors, or to maturities with straight lines between them."""
    if not isinstance(sizes, Mapping) or not sizes or not all(map(is_number, sizes.values())):
        raise InputError(
            "A shock gives percent by factor or by maturity, such as {'level': 1.0} or "
            f"{{'2Y': 0.5, '10Y': -0.25}}; got {sizes!r}."
        )
    if (largest := max(sizes.values(), key=abs)) and abs(largest) >= 25:
        raise InputError(f"Shocks are in percent; got {largest:g}. Divide basis points by 100.")
    if all(is_number(key) or parse_label(str(key)) is not None for key in sizes):
        years, moves = sorted_points(list(sizes), list(sizes.values()), "shocks")
        check_distinct(years)
        return np.interp(book.times, years, moves)
    return np.interp(book.times, book.today.years, factor_moves(market, sizes)[book.today.columns])


def replay(book: Book, history: YieldPanel, dates: Any) -> Floats:
    """The change in the quotes between two dates."""
    if not isinstance(dates, list | tuple) or len(dates) != 2:
        raise InputError(f"A replay is two dates, such as ('1994-01', '1994-11'); got {dates!r}.")
    first, last = history.row_of("start", dates[0]), history.row_of("end", dates[1])
    if first >= last:
        raise InputError(f"The end {dates[1]!r} must come after the start {dates[0]!r}.")
    moves = observed_moves(history.quotes[[first]], history.quotes[[last]], history.maturities)
    if np.isnan(moves).any():
        raise InputError(f"No maturity is quoted on both of {dates!r}. Name other dates.")
    shift: Floats = np.interp(book.times, history.maturities, moves[0])
    return shift
