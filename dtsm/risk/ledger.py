"""What positions have left to pay on a date, whatever the curve."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from dtsm.curves.instrument import Flows, Instrument, Refusal, Resets
from dtsm.risk.options.contracts import Option
from dtsm.risk.options.optionlets import Optionlets
from dtsm.support.arrays import Floats, Integers
from dtsm.support.errors import InputError

Positions = Mapping[str, tuple[Instrument, float]]

_Table = TypeVar("_Table", Flows, Resets)


@dataclass(frozen=True, eq=False)
class Ledger:
    """The cash flows, resets and optionlets of positions that have not ended by a date.

    The owner of each is the row of its position.
    """

    positions: Positions
    date: datetime.date

    @cached_property
    def _names(self) -> pd.Index:
        return pd.Index(list(self.positions), name="position")

    @property
    def names(self) -> pd.Index:
        """A view, so that a user who renames a result's index changes no other."""
        return self._names.view()

    @cached_property
    def notionals(self) -> Floats:
        return np.array([notional for _, notional in self.positions.values()])

    @cached_property
    def batches(self) -> list[tuple[type[Instrument], list[Any], Integers]]:
        """The class, the instruments and the rows of each batch that is scheduled together."""
        instruments = [instrument for instrument, _ in self.positions.values()]
        kinds: dict[tuple[type[Instrument], bool], list[int]] = {}
        for row, each in enumerate(instruments):
            kinds.setdefault((type(each), each.is_dated), []).append(row)
        return [
            (kind, [instruments[row] for row in rows], np.array(rows))
            for (kind, _), rows in kinds.items()
        ]

    @property
    def dated(self) -> bool:
        """Whether any position shortens from one day to the next."""
        return any(batch[0].is_dated for _, batch, _ in self.batches)

    @contextmanager
    def naming(self, rows: Any = slice(None)) -> Iterator[None]:
        """Say which position, among those in `rows`, was refused."""
        try:
            yield
        except Refusal as refusal:
            raise InputError(f"Position {self.names[rows][refusal.owner]!r}: {refusal}") from None

    def _gathered(self, ask: Callable[[type[Instrument], list[Any]], _Table]) -> Iterator[_Table]:
        """What `ask` gives for each batch, with the positions as owners and at their notionals."""
        for kind, batch, rows in self.batches:
            with self.naming(rows):
                part = ask(kind, batch)
            yield part._replace(owners=rows[part.owners]).times(self.notionals)

    @cached_property
    def cash(self) -> tuple[Floats, Any]:
        """The distinct times in order, and a sparse table of amounts: positions by those."""
        parts = self._gathered(lambda kind, batch: kind.equivalent_flows(batch, self.date))
        owners, times, amounts = Flows.joined(*parts)
        columns, years = pd.factorize(times.round(12) + 0.0, sort=True)
        table = sparse.csr_array((amounts, (owners, columns)), (len(self.positions), len(years)))
        # SciPy 1.13.0 would sum them later and in place, in index arrays that a `Book` shares.
        table.sum_duplicates()
        return years, table

    @cached_property
    def resets(self) -> Resets:
        """The floating periods whose rates are still to be set."""
        parts = self._gathered(lambda kind, batch: kind.future_resets(batch, self.date))
        return Resets.joined(*parts)

    @cached_property
    def optionlets(self) -> Optionlets:
        parts = []
        for kind, batch, rows in self.batches:
            if issubclass(kind, Option):
                with self.naming(rows):
                    own = kind.optionlets(batch, self.date)
                owners = rows[own.owners]
                parts.append(replace(own, owners=owners, notionals=self.notionals[owners]))
        return Optionlets.joined(Optionlets.none(), *parts)
