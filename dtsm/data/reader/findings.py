"""What the reader is asked, and what it finds on the way to a panel."""

from dataclasses import dataclass, field
from typing import Any

from dtsm.data.compounding import Compounding, to_continuous
from dtsm.data.maturities import PER_YEAR, unit_named
from dtsm.data.tables.grid import Grid
from dtsm.support.arrays import Floats, Integers
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError

TO_PERCENT = {"percent": 1.0, "decimal": 100.0, "basis-points": 0.01}
_OTHER_NAMES = {"%": "percent", "decimals": "decimal"} | dict.fromkeys(
    ("bp", "bps", "basis points", "basis_points"), "basis-points"
)


@dataclass
class Options:
    """The arguments of ``read_yields``, checked and in one spelling."""

    units: str | None = None
    maturity_unit: str | None = None
    compounding: Compounding | None = None
    quote: str | None = None
    sheet: str | int | None = None
    dayfirst: bool | None = None

    def __post_init__(self) -> None:
        if self.units is not None:
            self.units = one_of("units", _OTHER_NAMES.get(str(self.units), self.units), TO_PERCENT)
        if self.maturity_unit is not None:
            named = unit_named(str(self.maturity_unit).lower()) or self.maturity_unit
            self.maturity_unit = one_of("maturity_unit", named, PER_YEAR)
        if self.compounding is not None:
            to_continuous(0.0, 1.0, self.compounding)
        if self.quote is not None:
            one_of("quote", self.quote, ("zero", "par"))
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False; got {self.dayfirst!r}.")


@dataclass
class Log:
    """Sentences for ``dtsm inspect``. `doubts` are also given as warnings."""

    understood: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Table:
    """A grid's dated rows. `dates` has one entry for each row of the grid."""

    name: str
    grid: Grid
    date_columns: list[int]
    dates: Any
    rows: Integers
    notes: list[str] = field(default_factory=list)
    title: str = ""


@dataclass(eq=False)
class Series:
    """The cells of one maturity: some rows of one column, and the texts that describe them."""

    table: Table
    column: int
    rows: Integers
    years: float
    texts: list[str]
    kind: str | None
    values: Floats = field(init=False)
    signed: bool = False
    """Whether its cells carry a percent sign."""

    def place(self, position: int) -> str:
        return f"{self.table.grid.place(self.rows[position], self.column)} of {self.table.name}"


def by_table(series: list[Series]) -> dict[Table, list[Series]]:
    """The series of each table."""
    groups: dict[Table, list[Series]] = {}
    for each in series:
        groups.setdefault(each.table, []).append(each)
    return groups


def excerpt(texts: list[str], most: int = 4) -> str:
    """A few texts for a message."""
    shown = ", ".join(repr(text if len(text) <= 50 else text[:47] + "...") for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
