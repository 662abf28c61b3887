"""What the reader is asked, and what it finds on the way to a panel."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from dtsm.data.compounding import UncheckedCompounding, to_continuous
from dtsm.data.reader.publishers import Known, known_file
from dtsm.data.scale import checked_units
from dtsm.data.tables.grid import Grid
from dtsm.data.tables.picks import IGNORE, Picks
from dtsm.support.arrays import Floats, Integers
from dtsm.support.checks import one_of
from dtsm.support.errors import InputError, within
from dtsm.support.maturities import checked_unit, to_years

Quote: TypeAlias = Literal["zero", "par"]
"""The kind of yield that a file holds."""

DATE, MATURITY, YIELD = "date", "maturity", "yield"
ROLES = (DATE, MATURITY, YIELD, IGNORE)
"""What ``columns=`` may call a column, besides giving its maturity."""


@dataclass
class Options:
    """The arguments of ``read_yields``, checked and in one spelling."""

    units: str | None = None
    maturity_unit: str | None = None
    compounding: UncheckedCompounding | None = None
    quote: str | None = None
    sheet: str | int | None = None
    dayfirst: bool | None = None
    columns: Any = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.units is not None:
            self.units = checked_units(self.units)
        if self.maturity_unit is not None:
            self.maturity_unit = checked_unit(self.maturity_unit)
        if self.compounding is not None:
            to_continuous(0.0, 1.0, self.compounding)
        if self.quote is not None:
            one_of("quote", self.quote, get_args(Quote))
        if self.dayfirst not in (None, True, False):
            raise InputError(f"dayfirst must be True or False; got {self.dayfirst!r}.")
        self.picks = Picks(self.columns)
        self.columns = self.picks.plain() or None
        with within(f"columns= gives a heading a maturity, or one of {', '.join(ROLES)}"):
            meanings = self.picks.meanings.items()
            self.named = {
                key: to_years(each) for key, each in meanings if each not in (None, *ROLES)
            }

    def role(self, key: str | None) -> str | None:
        """What ``columns=`` says that the columns of a key hold."""
        return None if key is None else self.picks.meanings[key]

    @property
    def narrows(self) -> bool:
        """Whether ``columns=`` picks some series, so that the others are left out."""
        return any(each not in (DATE, MATURITY, IGNORE) for each in self.picks.meanings.values())


@dataclass
class Log:
    """Sentences for ``dtsm inspect``. `cautions` are also given as warnings."""

    understood: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Table:
    """A grid's dated rows. `dates` has one entry for each row of the grid.

    A lone curve has no `date_columns`, and stands on an arbitrary day.
    """

    name: str
    grid: Grid
    date_columns: list[int]
    dates: Any
    rows: Integers
    notes: list[str] = field(default_factory=list)
    title: str = ""

    @cached_property
    def known(self) -> Known | None:
        """What the look of the file shows, once the notes are found."""
        return known_file([*self.notes, Path(self.name).name])


@dataclass(eq=False)
class Series:
    """The cells of one maturity: some rows of one column, and the texts that describe them."""

    table: Table
    column: int
    rows: Integers
    years: float
    texts: list[str]
    demanded: bool = False
    """Whether the user named this very column, so that it is read whatever it seems to hold."""
    kind: str | None = None
    known: Known | None = None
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
