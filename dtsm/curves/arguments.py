"""The types of the arguments that several public functions and instruments share."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from dtsm.support.maturities import Maturity

Date: TypeAlias = datetime.date | np.datetime64 | str
"""One day, such as "2030-02-15"."""

DateOrTerm: TypeAlias = Date | float
"""A day, or a time from the valuation date, in years or as a label such as "10Y"."""

Decays: TypeAlias = float | Iterable[float]
"""A decay per year, or a pair for a family that has two."""

RateUnits: TypeAlias = Literal["percent", "decimal"]
"""How a file writes its coupons and rates."""

Columns: TypeAlias = str | int | Iterable[str | int] | Mapping[Any, str | None]
"""The headings of a file's columns to read, or a dict of what they hold."""


class SeveralMaturities(Protocol):
    """A list, an array or an index of maturities.

    A string is one maturity. It does not match, since its ``in`` takes only other strings.
    """

    def __iter__(self) -> Iterator[Maturity]: ...

    def __contains__(self, value: object, /) -> bool: ...
