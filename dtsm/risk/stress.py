"""Prescribed shifts of the zero curve, in percent, at the times of a book's cash flows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dtsm.curves.interpolation import check_distinct, sorted_points
from dtsm.data.maturities import parse_label
from dtsm.data.panel import YieldPanel
from dtsm.risk.book import Book
from dtsm.risk.market import factor_moves, observed_moves
from dtsm.support.arrays import Floats
from dtsm.support.checks import is_number, one_of
from dtsm.support.errors import InputError

SIZES_2016 = {
    currency: sizes
    for currencies, sizes in {
        "ARS BRL INR MXN RUB TRY ZAR": (400, 500, 300),
        "AUD": (300, 450, 200),
        "CAD SAR SEK USD": (200, 300, 150),
        "CHF": (100, 150, 100),
        "CNY GBP": (250, 300, 150),
        "EUR HKD": (200, 250, 100),
        "IDR": (400, 500, 350),
        "JPY": (100, 100, 100),
        "KRW": (300, 400, 200),
        "SGD": (150, 200, 100),
    }.items()
    for currency in currencies.split()
}
"""Parallel, short and long shocks in basis points: the Basel Committee's calibration of April
2016, as the annex of Regulation (EU) 2024/856 has it."""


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
        return np.interp(book.years, years, moves)
    return np.interp(book.years, book.today.years, factor_moves(market, sizes)[book.today.columns])


def replay(book: Book, history: YieldPanel, dates: Any) -> Floats:
    """The change in the quotes between two dates."""
    if not isinstance(dates, list | tuple) or len(dates) != 2:
        raise InputError(f"A replay is two dates, such as ('1994-01', '1994-11'); got {dates!r}.")
    first, last = history._row("start", dates[0]), history._row("end", dates[1])
    if first >= last:
        raise InputError(f"The end {dates[1]!r} must come after the start {dates[0]!r}.")
    moves = observed_moves(history._values[[first]], history._values[[last]], history.maturities)
    if np.isnan(moves).any():
        raise InputError(f"No maturity is quoted on both of {dates!r}. Name other dates.")
    return np.interp(book.years, history.maturities, moves[0])


def basel_sizes(currency: Any, sizes_bp: Any) -> tuple[float, ...]:
    """The parallel, short and long shocks in basis points."""
    if (currency is None) == (sizes_bp is None):
        raise InputError(
            "Give either a currency, such as 'USD', or sizes_bp, such as (200, 300, 150)."
        )
    if currency is not None:
        return SIZES_2016[one_of("currency", str(currency).upper(), sorted(SIZES_2016))]
    sizes = tuple(sizes_bp) if isinstance(sizes_bp, list | tuple | np.ndarray) else ()
    if len(sizes) != 3 or not all(is_number(each) and each >= 10 for each in sizes):
        raise InputError(
            "sizes_bp must be the parallel, short and long shocks, each of at least 10 basis "
            f"points, such as (200, 300, 150); got {sizes_bp!r}."
        )
    return sizes


def basel(book: Book, sizes_bp: tuple[float, ...], floor: Any) -> dict[str, Floats]:
    """The six shocks for the banking book."""
    decay = np.exp(-book.years / 4)
    parallel, short, long = (
        size / 100 * shape
        for size, shape in zip(sizes_bp, (np.ones_like(decay), decay, 1 - decay), strict=True)
    )
    shifts = {
        "parallel up": parallel,
        "parallel down": -parallel,
        "steepener": -0.65 * short + 0.9 * long,
        "flattener": 0.8 * short - 0.6 * long,
        "short up": short,
        "short down": -short,
    }
    if floor is None:
        return shifts
    if floor == "eu":
        floor = np.minimum(-1.5 + 0.03 * book.years, 0)
    elif not is_number(floor) or not -10 <= floor <= 0:
        raise InputError(f"floor must be None, 'eu' or from -10 to 0 percent; got {floor!r}.")
    room = np.minimum(floor - book.today.zero(book.years), 0)
    return {name: np.maximum(shift, room) for name, shift in shifts.items()}
