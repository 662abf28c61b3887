"""Whether numbers look like yields in percent, whatever their headings say.

Every way into dtsm asks here. Real yields near zero are small too, so size alone proves nothing:
each test also looks at the curve's shape, or at a quote's neighbours in time and in maturity.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dtsm.support.arrays import Booleans, Floats, Integers
from dtsm.support.checks import is_number
from dtsm.support.errors import ScaleWarning, warn
from dtsm.support.maturities import could_be_months, label
from dtsm.support.text import count, day

REACH = 30
"""How many dates or maturities away a quote may be, and still be a neighbour."""
_CLEAR = 0.3
"""Percent from zero. A yield further off than this does not fall to nothing and come back."""
_SAMPLE = 500
"""Dates on which the shape of the curves is judged."""


def warn_of(cautions: Iterable[str]) -> None:
    """Give each as a `ScaleWarning`."""
    for caution in cautions:
        warn(ScaleWarning(caution))


def check_curve(maturities: Any, years: Floats, yields: Floats) -> None:
    """Warn of what is implausible in one curve. `maturities` are the `years` as they were given."""
    order = np.argsort(years, kind="stable")
    warn_of(maturity_cautions(np.ravel(np.asarray(maturities, dtype=object))))
    warn_of(cautions_about(yields[None, order], years[order]))


def cautions_about(
    values: Floats,
    years: Floats,
    dates: pd.DatetimeIndex | None = None,
    stated: bool = False,
    since: int = 0,
) -> list[str]:
    """Sentences on a table of dates by ascending maturities.

    If the unit was `stated`, it takes stronger evidence to warn of it. Rows before `since` serve
    only to judge the later ones by.
    """
    whole = scale_cautions(values[since:], years, stated or since > 0)
    if whole and not (since and scale_cautions(values[:since], years, stated=True)):
        return whole
    sizes = np.abs(values)
    largest = np.fmax.reduce(sizes, axis=1)
    quotes = _Quotes(values, years, dates, since)
    return quotes.breaks(largest) or quotes.outliers(sizes, largest)


def scale_cautions(values: Floats, years: Floats, stated: bool = False) -> list[str]:
    """A sentence if the table as a whole looks like decimals, basis points or prices."""
    low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    face = 1 if high < 1.2 else 100
    priced = low > 0 and 0.6 < high / face < 1.2
    if priced and _discount_factors(_sample(values) / face, years):
        return [
            f"The values run from {low:g} to {high:g} and fall with maturity as discount factors "
            "or prices do. dtsm needs yields: −100 log(D) / years, for a factor D."
        ]
    if low > -0.02 and high < 0.25 and _decimals(_sample(values), years, stated):
        unit, remedy = "decimals", "multiply them by 100"
    elif high > 60 and np.nanmedian(np.abs(_sample(values))) > (150 if stated else 60):
        unit, remedy = "basis points", "divide them by 100"
    else:
        return []
    found = f"dtsm works in percent, but the yields run from {low:g} to {high:g}"
    return [
        f"{found}. If they are {unit}, {remedy}, or tell read_yields or YieldPanel their units=."
    ]


def mixed_curve_cautions(values: Floats, years: Floats) -> list[str]:
    """A sentence if neighbouring maturities usually lie too far apart to be on one curve."""
    sample = _sample(values)
    gaps, levels = np.abs(np.diff(sample)), np.fmax(sample[:, 1:], sample[:, :-1]).clip(0)
    # Real curves change less than this with the log of maturity, and more when rates are high.
    allowed = 0.75 + np.diff(np.log(years.clip(1 / 365))) * (1.2 + 0.3 * levels)
    apart = (gaps > allowed).sum(axis=0) > np.maximum(0.8 * np.isfinite(gaps).sum(axis=0), 1)
    return [
        f"The {label(years[j])} and {label(years[j + 1])} yields lie about "
        f"{np.nanmedian(gaps[:, j]):.1f} points apart, as if one were a spread, a real yield or "
        "another market's. Pick one curve's series with columns= (--columns)."
        for j in np.flatnonzero(apart)[:1]
    ]


def maturity_cautions(given: Iterable[Any]) -> list[str]:
    """A sentence if maturities without a unit, which are taken as years, run as months do."""
    plain = [str(each).strip() for each in given]
    if not all(each.removesuffix(".0").isdecimal() for each in plain):
        return []
    numbers = sorted(map(float, plain))
    if len(numbers) < 2 or not could_be_months(numbers):
        return []
    return [
        f"The maturities {', '.join(f'{each:g}' for each in numbers[:8])} were taken as years. If "
        "they are months, use labels such as '3M', or give YieldPanel maturity_unit='months'."
    ]


def could_be_decimal(rate: Any) -> bool:
    """Whether one contract's rate in percent may be a decimal. Coupons of 0.1 or 0.01 are real."""
    return is_number(rate) and 0.001 < abs(rate) < 0.1 and abs(rate) not in (0.005, 0.01)


def _sample(values: Floats) -> Floats:
    quoted = values[~np.isnan(values).all(axis=1)]
    return quoted[:: 1 + len(quoted) // _SAMPLE]


def _spreads(values: Floats) -> Floats:
    spreads: Floats = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
    return spreads


def _decimals(values: Floats, years: Floats, stated: bool) -> bool:
    """Whether small values, times 100, would be curves that a market could have."""
    quoted = years[~np.isnan(values).all(axis=0)]
    lowest, spreads = np.fmin.reduce(values, axis=1), _spreads(values)
    if not np.nanmax(np.abs(values)) or np.mean(spreads > 0.05 + lowest.clip(0) / 2) > 0.1:
        return False  # near zero in percent, a curve that rises by 0.1 would rise by 10 points
    if quoted[-1] >= 5 and len(quoted) > 1:
        return True
    whole_points = np.allclose(values, values.round(2), rtol=0, atol=1e-12, equal_nan=True)
    return not stated and not (whole_points and quoted[-1] <= 3)


def _discount_factors(values: Floats, years: Floats) -> bool:
    """Whether the curves fall from about 1, as the discount factors of an ordinary curve would."""
    quotes = np.isfinite(values).sum(axis=1)
    if np.median(quotes) < (3 if len(values) < 6 else 2):
        return False
    rates = -100 * np.log(values) / years.clip(1 / 365)
    lowest, highest = np.fmin.reduce(rates, axis=1), np.fmax.reduce(rates, axis=1)
    ordinary = (lowest > -1.5) & (highest < 50) & (highest - lowest < 5 + lowest.clip(0) / 2)
    # Yields of about 1% pass so far. But as factors, they would imply rates that fall as 1 / years.
    typical = np.nanmedian(rates[:, np.isfinite(rates).any(axis=0)], axis=0)
    flat = typical[-1] > 0.4 * typical.max() > 0
    return bool(flat and np.mean(ordinary & (_spreads(values) > 0)) > 0.9)


class _Quotes:
    """A table whose quotes are judged by their neighbours."""

    def __init__(
        self, values: Floats, years: Floats, dates: pd.DatetimeIndex | None, since: int
    ) -> None:
        self.values, self.years, self.dates, self.since = values, years, dates, since

    def _on(self, row: int) -> str:
        return "" if self.dates is None else f" on {day(self.dates[row])}"

    def breaks(self, largest: Floats) -> list[str]:
        """A curve that is about a hundredth of the one before, or a hundred times it."""
        rows = np.flatnonzero(largest > 0)
        steps = largest[rows[1:]] / largest[rows[:-1]]
        for i in np.flatnonzero(((steps > 20) | (steps < 1 / 20)) & (rows[1:] >= self.since))[:200]:
            pair = np.abs(self.values[rows[i : i + 2]])
            shared = ~np.isnan(pair).any(axis=0)
            before, after = pair[:, shared].max(axis=1, initial=0)
            small, large = sorted((before, after))
            if shared.sum() > 2 and self.years[shared][-1] >= 2:
                broken = large > 0.1 and large > 40 * small > 0
            else:  # a short rate alone may well fall to nothing
                broken = large > 1 and 70 * small < large < 140 * small
            if broken:
                return [
                    f"The yields{self._on(rows[i + 1])} reach {after:g}, and those"
                    f"{self._on(rows[i])} {before:g}, as if in different units. Give all in "
                    "percent, and none as decimals or basis points."
                ]
        return []

    def outliers(self, sizes: Floats, largest: Floats) -> list[str]:
        """Zeros and other quotes that are nothing beside their neighbours, and huge ones."""
        cautions, small = [], sizes <= largest[:, None] / 40
        small[: self.since] = False
        if small.any():
            rows, columns = np.nonzero(small)
            zeros, decimals = self._collapsed(rows, columns, largest)
            remedy = "If they stand for missing quotes, leave them blank, or use NaN."
            cautions += self._named(rows[zeros], columns[zeros], "exactly 0", remedy)
            remedy = "If they are decimals, multiply them by 100."
            cautions += self._named(rows[decimals], columns[decimals], "tiny", remedy)
        if (largest[self.since :] > 15).any():
            rows, columns = np.nonzero(sizes[self.since :] > 15)
            rows += self.since
            own, beside = self.values[rows, columns], np.abs(self._neighbours(rows, columns)[0])
            huge = (own < -20) | (own > 250) | (np.abs(own) > 10 * np.fmax.reduce(beside))
            remedy = "If they mark missing quotes, blank them; otherwise check their unit."
            cautions += self._named(rows[huge], columns[huge], "huge", remedy)
        return cautions

    def _named(self, rows: Integers, columns: Integers, what: str, remedy: str) -> list[str]:
        if not len(rows):
            return []
        first = f"the {label(self.years[columns[0]])} yield{self._on(rows[0])}"
        return [
            f"Some quotes are {what}, unlike their neighbours: {count(len(rows), 'quote')}, from "
            f"{first} ({self.values[rows[0], columns[0]]:g}%). {remedy}"
        ]

    def _collapsed(
        self, rows: Integers, columns: Integers, largest: Floats
    ) -> tuple[Booleans, Booleans]:
        """Which of some small quotes seem to be missing, and which to be decimals."""
        own, (beside, apart) = self.values[rows, columns], self._neighbours(rows, columns)
        # A curve can rise from zero by half a point a year, so a longer yield proves less.
        margins = np.full(beside.shape, _CLEAR)
        margins[3] += apart / 2
        absent = np.isnan(beside)
        above, below = ((absent | (sign * beside > margins)).all(axis=0) for sign in (1, -1))
        evidence = (~absent).sum(axis=0)
        clear = (above & (evidence > 0)) | (below & (evidence > 1))
        blank = (largest[rows] == 0) & (np.isfinite(self.values[rows]).sum(axis=1) > 2)
        blank &= (self.years[-1] >= 1) & (evidence > 0)
        # A decimal's neighbours in time may be decimals too, so those in maturity can suffice.
        hundredfold = np.abs(100 * own - beside) < 0.4 * np.abs(beside)
        between = (hundredfold[2:] & (np.abs(beside[2:]) > _CLEAR)).all(axis=0)
        longest = hundredfold[2] & absent[3] & (beside[2] > 1)
        decimals = (clear & (hundredfold.sum(axis=0) >= evidence.clip(1, 2))) | between | longest
        return (own == 0) & (clear | blank), (own != 0) & decimals

    def _neighbours(self, rows: Integers, columns: Integers) -> tuple[Floats, Floats]:
        """The earlier, later, shorter and longer quote that is not 0, and the years to the last."""
        earlier, later = (_nearest(self.values.T, columns, rows, step)[0] for step in (-1, 1))
        shorter = _nearest(self.values, rows, columns, -1)[0]
        longer, column = _nearest(self.values, rows, columns, 1)
        return np.array([earlier, later, shorter, longer]), self.years[column] - self.years[columns]


def _nearest(
    table: Floats, rows: Integers, columns: Integers, step: int
) -> tuple[Floats, Integers]:
    """Along each cell's row, the first value but 0 within `REACH` steps, or NaN; and its column."""
    found, columns, left = np.full(len(rows), np.nan), columns.copy(), np.arange(len(rows))
    for _ in range(REACH):
        left = left[columns[left] != (0 if step < 0 else table.shape[1] - 1)]
        if not len(left):
            break
        columns[left] += step
        values = table[rows[left], columns[left]]
        usable = np.abs(values) > 0
        found[left[usable]], left = values[usable], left[~usable]
    return found, columns
