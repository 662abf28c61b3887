"""The interface of an instrument: what it is worth on any curve at a date."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from dtsm.support.arrays import Booleans, Floats, Integers
from dtsm.support.errors import InputError


class Flows(NamedTuple):
    """Amounts, the years until they are paid, and which of some instruments each belongs to."""

    owners: Integers
    years: Floats
    amounts: Floats

    @classmethod
    def joined(cls, *parts: "Flows") -> "Flows":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def times(self, factors: Floats) -> "Flows":
        """With each owner's amounts multiplied by its factor."""
        return self._replace(amounts=factors[self.owners] * self.amounts)

    def only(self, kept: Booleans) -> "Flows":
        return Flows(self.owners[kept], self.years[kept], self.amounts[kept])

    @classmethod
    def none(cls) -> "Flows":
        return cls(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class Resets(NamedTuple):
    """Floating periods whose rates are still to be set, with the amounts that they float on.

    As one `begins`, its amount is lent until it `ends`, at the rate of that day. That is worth
    nothing beforehand, so it matters only to a book that ages.
    """

    owners: Integers
    begins: Floats
    ends: Floats
    amounts: Floats

    @classmethod
    def joined(cls, *parts: "Resets") -> "Resets":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def times(self, factors: Floats) -> "Resets":
        """With each owner's amounts multiplied by its factor."""
        return self._replace(amounts=factors[self.owners] * self.amounts)

    def only(self, kept: Booleans) -> "Resets":
        return Resets(self.owners[kept], self.begins[kept], self.ends[kept], self.amounts[kept])

    @classmethod
    def none(cls) -> "Resets":
        return cls(np.zeros(0, np.int64), *np.zeros((3, 0)))


class Instrument(ABC):
    """Something that a portfolio can hold, such as a `Bond` or a `Swap`.

    It is the type of the instruments in `Portfolio.positions`, and is not meant to be subclassed.

    Examples
    --------
    >>> book = dtsm.Portfolio({"note": (dtsm.Bond(8, "10Y"), 100)})
    >>> instrument, notional = book.positions["note"]
    >>> print(instrument)
    8% 10Y
    """

    @property
    @abstractmethod
    def is_dated(self) -> bool:
        """Whether any of its times is a date, so that it shortens from one day to the next.

        :meta private:
        """

    @abstractmethod
    def has_ended(self, today: datetime.date) -> bool:
        """Whether it has matured, been settled or expired. One that is not dated never has.

        :meta private:
        """

    @classmethod
    @abstractmethod
    def equivalent_flows(cls, batch: Sequence[Self], today: datetime.date) -> Flows:
        """Fixed cash flows that are worth the same on every curve as a notional of 1 in each.

        The instruments of a batch are all dated, or none is, and none has ended. One that cannot
        be valued is named by `refuse`. An option gives only what no longer depends on rates.

        :meta private:
        """

    @classmethod
    def future_resets(cls, batch: Sequence[Self], today: datetime.date) -> Resets:
        """The floating periods that change the `equivalent_flows` as their rates are set.

        :meta private:
        """
        return Resets.none()


def column(batch: Sequence[Any], field: str, dtype: Any = float) -> Any:
    """A field of every instrument. As a float, None is NaN."""
    return np.array(list(map(attrgetter(field), batch)), dtype=dtype)


class Refusal(InputError):
    """Bad input in one instrument of a batch."""

    owner: int

    @classmethod
    def of(cls, owner: int, why: str) -> "Refusal":
        refusal = cls(why)
        refusal.owner = owner
        return refusal


def refuse(faulty: Booleans, why: Callable[[int], str]) -> None:
    """Raise a `Refusal` for the first instrument that is `faulty`, if any is."""
    if faulty.any():
        raise Refusal.of(owner := int(faulty.argmax()), why(owner))
