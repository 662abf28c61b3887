"""A portfolio on one date: the positions that are left, with their fixings."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dtsm.curves.instrument import Instrument
from dtsm.data.panel import YieldPanel
from dtsm.results.fit import Fit
from dtsm.risk.book import Book
from dtsm.risk.fixings import Fixings, Running
from dtsm.risk.ledger import Ledger, Positions
from dtsm.risk.market import Today, panel_of
from dtsm.risk.options.contracts import Swaption
from dtsm.support.errors import (
    DtsmWarning,
    ExtrapolationWarning,
    InputError,
    LeftOutWarning,
    QuoteWarning,
)
from dtsm.support.text import count, excerpt


def matured_by(
    date: datetime.date, positions: Positions, dated: list[str]
) -> dict[str, Instrument]:
    """Those of the `dated` positions that have matured, been settled or expired."""
    return {name: positions[name][0] for name in dated if positions[name][0].has_ended(date)}


@dataclass(frozen=True, eq=False)
class Holdings:
    """The `ledger` of the positions that are left on a date, and those that have `matured`.

    The `cautions` are about the portfolio's table of fixings, and are None if it has no table.
    """

    ledger: Ledger
    matured: dict[str, Instrument]
    cautions: list[str] | None

    @classmethod
    def on(
        cls, date: datetime.date, positions: Positions, dated: list[str], fixings: Fixings | None
    ) -> "Holdings":
        """`dated` names the positions that can mature."""
        if matured := matured_by(date, positions, dated):
            positions = {name: each for name, each in positions.items() if name not in matured}
        if not positions:
            raise InputError(
                f"Every position has matured by {date}, so the portfolio pays nothing: "
                f"{excerpt([*matured])}. Check the dates."
            )
        ledger = Ledger(positions, date)
        if fixings is None:
            return cls(ledger, matured, None)
        positions, cautions = fixings.applied(ledger)
        return cls(Ledger(positions, date), matured, cautions)

    @cached_property
    def _running(self) -> Running:
        return Running.of(self.ledger)

    def valued(self, market: Any) -> tuple[Book, list[DtsmWarning]]:
        """The book on a market's last curve, and the `warnings` about it.

        The result for the last market is kept, since one run asks many things of the same book.
        """
        last, book, warnings = vars(self).get("_last", (None, None, None))
        if last is not market or not isinstance(market, YieldPanel | Fit):  # which never change
            book = Book.of_ledger(self.ledger, Today.of(panel := panel_of(market)), market)
            warnings = self.warnings(book, panel)
            vars(self)["_last"] = market, book, warnings
        return book, warnings

    def warnings(self, book: Book, panel: YieldPanel | None = None) -> list[DtsmWarning]:
        """What a user must hear. Fixings are judged by the `panel`, if there is one."""
        cautions = list(self.cautions or [])
        if panel is not None:
            cautions += self._running.implausible(panel, from_table=self.cautions is not None)
        if panel is not None and panel.quoted_on and (self.matured or self.ledger.dated):
            cautions.append(
                f"The last quotes are of {panel.quoted_on.date()}, but resampling has dated them "
                f"{self.ledger.date}, and positions are valued as of then. End the yields with a "
                "whole period, or do not resample."
            )
        warnings: list[DtsmWarning] = [*map(QuoteWarning, cautions)]
        if overreach := book.overreach:
            warnings.append(ExtrapolationWarning(overreach))
        if self.matured:
            message = (
                f"Left out, as matured or expired by {self.ledger.date}: "
                f"{count(len(self.matured), 'position')}, {excerpt([*self.matured], 10)}."
            )
            if any(isinstance(each, Swaption) for each in self.matured.values()):
                message += " If a swaption was exercised, book its swap."
            warnings.append(LeftOutWarning(message))
        return warnings
