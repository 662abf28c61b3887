"""The interface of an instrument: what it is worth on any curve at a date."""

import datetime
from abc import ABC, abstractmethod
from typing import NamedTuple

from dtsm.support.arrays import Floats


class Flows(NamedTuple):
    """Amounts, and the years until they are paid."""

    years: Floats
    amounts: Floats


class Instrument(ABC):
    """Something that a portfolio can hold."""

    @abstractmethod
    def _flows(self, today: datetime.date) -> Flows:
        """Fixed cash flows that are worth the same on every curve as a notional of 1."""

    @property
    @abstractmethod
    def _dated(self) -> bool:
        """Whether any of its times is a date, so that it shortens from one day to the next."""
