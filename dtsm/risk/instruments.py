"""What a portfolio can hold. One curve both projects floating rates and discounts.

A time is a date, or a term (years or a label) counted from whichever day the valuation is on.
"""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, Self, TypeAlias, get_args

import numpy as np

from dtsm.curves.arguments import DateOrTerm
from dtsm.curves.bonds.daycounts import DayCount, day_count_named, year_fraction
from dtsm.curves.bonds.periods import Periods
from dtsm.curves.bonds.schedule import Schedule, checked_frequency, day_numbers
from dtsm.curves.instrument import Flows, Instrument, Resets, column
from dtsm.risk import legs
from dtsm.support.arrays import Floats, Integers
from dtsm.support.checks import is_number, one_of
from dtsm.support.errors import InputError

Side: TypeAlias = Literal["receive-fixed", "pay-fixed"]

SIDES: dict[Side, float] = {"receive-fixed": 1.0, "pay-fixed": -1.0}

FLOAT_LEG = "float_"
"""What the names of the fields of a swap's floating leg start with."""


def bounded(name: str, value: Any, unit: str, most: float) -> float:
    if not is_number(value) or abs(value) > most:
        raise InputError(f"{name} must be from {-most:g} to {most:g} {unit}; got {value!r}.")
    return float(value)


def signs_of(batch: Sequence[Any]) -> Floats:
    return np.array([SIDES[each.side] for each in batch])


class Contract(Instrument):
    """An instrument with a start and a maturity."""

    def __post_init__(self) -> None:
        """Check the fields that the instruments share, and store them in one form."""
        fields = vars(self)
        fields["start"], fields["maturity"] = legs.checked_term(fields["start"], fields["maturity"])
        for name, value in fields.items():
            if name in ("rate", "strike") or (name == "fixing" and value is not None):
                fields[name] = bounded(name, value, "percent", 100)
            elif name == "spread_bp":
                fields[name] = bounded(name, value, "basis points", 10_000)
            elif name == "side":
                one_of(name, value, get_args(Side))
            elif name.endswith("frequency"):
                fields[name] = checked_frequency(value)
            elif name.endswith("day_count"):
                fields[name] = day_count_named(value)

    @property
    def is_dated(self) -> bool:
        return not isinstance(vars(self)["maturity"], float)

    def has_ended(self, today: datetime.date) -> bool:
        return isinstance(end := vars(self)["maturity"], datetime.date) and end <= today


class Floating(Contract):
    """A contract whose rate is set as each period begins. It has a `fixing` for the current one."""

    _LEG: ClassVar[str] = ""
    """What the names of the floating leg's fields start with."""

    @classmethod
    def _periods(cls, batch: Sequence[Self], today: datetime.date) -> Periods:
        return legs.periods_left(batch, today, cls._LEG)

    @classmethod
    def current_periods(cls, batch: Sequence[Self], today: datetime.date) -> tuple[Any, Integers]:
        """For dated contracts, the day on which each floating period began, and its usual months.

        :meta private:
        """
        return legs.current_periods(batch, today, cls._LEG)


@dataclass(frozen=True)
class CashFlows(Instrument):
    """Known amounts that are received or paid at given times.

    In a `Portfolio` they need no notional.

    Parameters
    ----------
    amounts
        Amounts by date or term, as a dict such as ``{"2030-02-15": 5e5, "10Y": -1e6}``, a Series or
        a list of pairs. A term, in years or as a label, counts from the valuation date. A positive
        amount is received. One dated on or before the valuation date has been paid.

    Examples
    --------
    >>> pensions = dtsm.CashFlows({"1995-06-30": -2e6, "10Y": -3e6})
    >>> round(dtsm.Portfolio({"pensions": pensions}).value(dtsm.sample_yields()))
    -2784685
    """

    amounts: Any

    def __post_init__(self) -> None:
        try:
            given = self.amounts.items() if hasattr(self.amounts, "items") else self.amounts
            pairs = [(when, amount) for when, amount in given]
        except (TypeError, ValueError):
            pairs = []
        if not pairs or not all(is_number(amount) for _, amount in pairs):
            raise InputError(
                "CashFlows takes finite amounts by date or term, such as {'10Y': 1e6}; "
                f"got {self.amounts!r:.200}."
            )
        checked = tuple((legs.checked_when("A time", when), float(each)) for when, each in pairs)
        object.__setattr__(self, "amounts", checked)

    @property
    def is_dated(self) -> bool:
        return not all(isinstance(when, float) for when, _ in self.amounts)

    def has_ended(self, today: datetime.date) -> bool:
        return not _unpaid(self.amounts, today)

    @classmethod
    def equivalent_flows(cls, batch: Sequence[Self], today: datetime.date) -> Flows:
        left = [_unpaid(each.amounts, today) for each in batch]
        times, amounts = zip(*(pair for pairs in left for pair in pairs), strict=True)
        owners = np.repeat(np.arange(len(batch)), list(map(len, left)))
        return Flows(owners, legs.years_to(times, today), np.array(amounts))


def _unpaid(amounts: Any, today: datetime.date) -> list[tuple[Any, float]]:
    """The pairs of a time and an amount that are still to be paid."""
    return [pair for pair in amounts if isinstance(pair[0], float) or pair[0] > today]


@dataclass(frozen=True)
class Floater(Floating):
    """A note that pays each period's simple rate plus a spread, and its principal at maturity.

    The rate is set as a period begins. One curve both projects the rates and discounts them.

    Parameters
    ----------
    maturity
        A date, or a term in years or as a label, which counts from the valuation date. Periods are
        counted back from it.
    spread_bp
        The spread over the floating rate, in basis points a year.
    fixing
        The rate of the current period, in percent and without the spread. If that period began
        before the valuation date, it must be given here or by `Portfolio.with_fixings`.
    start
        The date or term at which the first period begins. By default the note is already running.
    frequency
        How many periods there are in a year.
    day_count
        The periods' day count, as in `Bond`. It plays no part if the times are terms.

    Examples
    --------
    >>> notes = {"flat": dtsm.Floater("3Y"), "rich": dtsm.Floater("3Y", spread_bp=25)}
    >>> book = dtsm.Portfolio({name: (note, 100) for name, note in notes.items()})
    >>> book.values(dtsm.sample_yields()).round(2).to_dict()
    {'flat': 100.0, 'rich': 100.67}
    """

    maturity: DateOrTerm
    _: KW_ONLY
    spread_bp: float = 0.0
    fixing: float | None = None
    start: DateOrTerm | None = None
    frequency: int = 4
    day_count: DayCount = "ACT/360"

    @classmethod
    def equivalent_flows(cls, batch: Sequence[Self], today: datetime.date) -> Flows:
        return legs.floating_leg(batch, cls._periods(batch, today))

    @classmethod
    def future_resets(cls, batch: Sequence[Self], today: datetime.date) -> Resets:
        return legs.resets(batch, cls._periods(batch, today))


@dataclass(frozen=True)
class FRA(Contract):
    """A forward rate agreement, which exchanges a fixed rate for one period's simple rate.

    It is settled as the period begins. For a notional of 1, the receiver's value is
    ``(1 + δ rate / 100) D(maturity) − D(start)``, where δ is the period's year fraction.

    Parameters
    ----------
    rate
        The fixed rate, in percent a year.
    start, maturity
        When the period begins and ends, as dates, or as terms from the valuation date.
    side
        "pay-fixed", which is the buyer's, or "receive-fixed".
    day_count
        The period's day count, as in `Bond`. It plays no part if the times are terms.

    Examples
    --------
    >>> fra = dtsm.FRA(6.7, "6M", "9M", "receive-fixed")
    >>> round(dtsm.Portfolio({"fra": (fra, 1e6)}).value(dtsm.sample_yields()))
    361
    """

    rate: float
    start: DateOrTerm
    maturity: DateOrTerm
    side: Side
    _: KW_ONLY
    day_count: DayCount = "ACT/360"

    def __post_init__(self) -> None:
        legs.checked_when("start", self.start)
        super().__post_init__()

    def has_ended(self, today: datetime.date) -> bool:
        return isinstance(self.start, datetime.date) and self.start < today

    @classmethod
    def future_resets(cls, batch: Sequence[Self], today: datetime.date) -> Resets:
        # They pay the difference as the period ends, which is worth the same at settlement.
        begins = legs.years_to([each.start for each in batch], today)
        ends = legs.years_to([each.maturity for each in batch], today)
        return Resets(np.arange(len(batch)), begins, ends, -signs_of(batch))

    @classmethod
    def equivalent_flows(cls, batch: Sequence[Self], today: datetime.date) -> Flows:
        starts, maturities = (column(batch, field, object) for field in ("start", "maturity"))
        begins, ends = legs.years_to(starts, today), legs.years_to(maturities, today)
        fractions = ends - begins
        day_counts = column(batch, "day_count", str)
        for day_count in np.unique(day_counts).tolist() if batch[0].is_dated else ():
            chosen = day_counts == day_count
            first, last = day_numbers(starts[chosen]), day_numbers(maturities[chosen])
            fractions[chosen] = year_fraction(day_count, first, last, Schedule.of(last, 1))
        owners = np.arange(len(batch))
        repaid = 1 + fractions * column(batch, "rate") / 100
        lent = Flows(owners, begins, np.full(len(batch), -1.0))
        return Flows.joined(lent, Flows(owners, ends, repaid)).times(signs_of(batch))


@dataclass(frozen=True)
class Swap(Floating):
    """An interest-rate swap, which exchanges a fixed rate for the coupons of a `Floater`.

    One curve both projects the floating rates and discounts.

    Parameters
    ----------
    rate
        The fixed rate, in percent a year.
    maturity
        A date, or a term in years or as a label, which counts from the valuation date. Periods are
        counted back from it.
    side
        "pay-fixed" or "receive-fixed".
    spread_bp
        The spread over the floating rate, in basis points a year.
    fixing
        The rate of the current floating period, in percent and without the spread. If that period
        began before the valuation date, it must be given here or by `Portfolio.with_fixings`.
    start
        The date or term at which the swap begins. By default it is already running.
    frequency, day_count
        The fixed leg's number of payments a year, and its day count as in `Bond`. Day counts play
        no part if the times are terms.
    float_frequency, float_day_count
        The same for the floating leg.

    Examples
    --------
    >>> swap = dtsm.Swap(7.5, "5Y", "pay-fixed")
    >>> round(dtsm.Portfolio({"swap": (swap, 1e6)}).value(dtsm.sample_yields()))
    13694
    """

    rate: float
    maturity: DateOrTerm
    side: Side
    _: KW_ONLY
    spread_bp: float = 0.0
    fixing: float | None = None
    start: DateOrTerm | None = None
    frequency: int = 1
    day_count: DayCount = "30/360"
    float_frequency: int = 4
    float_day_count: DayCount = "ACT/360"

    _LEG = FLOAT_LEG

    @classmethod
    def future_resets(cls, batch: Sequence[Self], today: datetime.date) -> Resets:
        return legs.resets(batch, cls._periods(batch, today)).times(-signs_of(batch))

    @classmethod
    def equivalent_flows(cls, batch: Sequence[Self], today: datetime.date) -> Flows:
        fixed = legs.periods_left(batch, today).fixed_leg(column(batch, "rate"))
        floating = legs.floating_leg(batch, cls._periods(batch, today))
        signs = signs_of(batch)
        return Flows.joined(fixed.times(signs), floating.times(-signs))
