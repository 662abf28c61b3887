"""Caps, floors and European swaptions.

With a `volatility_bp`, a normal volatility in basis points a year, one is valued by Bachelier's
formula. Without one it takes the volatilities of an AFNS fit. Either way the curve is today's.
"""

import datetime
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from dtsm.curves.arguments import DateOrTerm
from dtsm.curves.bonds.daycounts import DayCount
from dtsm.curves.instrument import Flows, Instrument, Resets, column
from dtsm.risk import legs
from dtsm.risk.instruments import FLOAT_LEG, Floating, Side, Swap, bounded, signs_of
from dtsm.risk.options.optionlets import Optionlets
from dtsm.support.checks import is_number
from dtsm.support.errors import InputError, ScaleWarning, warn

_CALMEST_BP, _WILDEST_BP = 5, 2000
"""Yen rates under yield-curve control were quoted at twice the first."""


class Option(Instrument):
    """An instrument that is worth its `equivalent_flows` and its `optionlets`."""

    volatility_bp: float | None

    @classmethod
    @abstractmethod
    def optionlets(cls, batch: Sequence[Self], today: datetime.date) -> Optionlets:
        """The options on single rates that make up a notional of 1 in each instrument.

        :meta private:
        """

    def _check_volatility(self) -> None:
        if (value := self.volatility_bp) is None:
            return
        if not is_number(value) or not 0 <= value <= _WILDEST_BP:
            raise InputError(
                f"volatility_bp must be a normal volatility from 0 to {_WILDEST_BP:,} basis points "
                f"a year, such as 100; got {value!r}."
            )
        if 0 < value < _CALMEST_BP:
            message = f"volatility_bp is in basis points, but {value:g} looks like a percentage."
            warn(ScaleWarning(message))
        vars(self)["volatility_bp"] = float(value)


@dataclass(frozen=True)
class _Strip(Floating, Option):
    """One option on each period's simple rate."""

    strike: float
    maturity: DateOrTerm
    _: KW_ONLY
    volatility_bp: float | None = None
    fixing: float | None = None
    start: DateOrTerm | None = None
    frequency: int = 4
    day_count: DayCount = "ACT/360"

    _SIGN: ClassVar[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_volatility()

    @classmethod
    def equivalent_flows(cls, batch: Sequence[Self], today: datetime.date) -> Flows:
        left = cls._periods(batch, today)
        excess = cls._SIGN * (legs.fixings_of(batch, left) - column(batch, "strike"))
        amounts = left.fractions[left.first] * np.fmax(excess, 0) / 100
        return Flows(np.arange(len(batch)), left.ends[left.first], amounts)

    @classmethod
    def optionlets(cls, batch: Sequence[Self], today: datetime.date) -> Optionlets:
        left = cls._periods(batch, today)
        numbers = np.arange(len(left.ends))
        ones = np.ones(len(left.ends))
        every = Optionlets(
            owners=left.owners,
            notionals=ones,
            expiries=left.starts,
            signs=cls._SIGN * ones,
            strikes=column(batch, "strike")[left.owners],
            volatilities_bp=column(batch, "volatility_bp")[left.owners],
            accruals=Flows(numbers, left.ends, left.fractions),
            resets=Resets(numbers, left.starts, left.ends, ones),
        )
        return every.only(legs.unfixed(batch, left))


class Cap(_Strip):
    """A cap, which pays as each period ends the excess of its simple rate over the strike.

    The periods are those of a `Floater`. The current one counts, so a cap less a floor is the
    payer's `Swap` on the same dates. A dealer's quote leaves out the first period; to match it,
    give ``start="3M"``.

    Parameters
    ----------
    strike
        The strike, in percent a year.
    maturity
        A date, or a term in years or as a label, which counts from the valuation date.
    volatility_bp
        One flat normal volatility for all periods, in basis points a year, with which Bachelier's
        formula gives the value. Without it the market must be a fit of `AFNS` with no lower bound,
        whose volatilities are used.
    fixing
        The rate of the current period in percent, as for a `Floater`.
    start
        The date or term at which the first period begins. By default the cap is already running.
    frequency
        How many periods there are in a year.
    day_count
        The periods' day count, as in `Bond`. It plays no part if the times are terms.

    Examples
    --------
    >>> cap = dtsm.Cap(8.0, "5Y", start="3M", volatility_bp=100)
    >>> round(dtsm.Portfolio({"cap": (cap, 1e6)}).value(dtsm.sample_yields()))
    21406
    """

    _SIGN = 1.0


class Floor(_Strip):
    """A floor, which pays as each period ends the shortfall of its simple rate from the strike.

    Its periods are those of a `Cap`, so the current one counts.

    Parameters
    ----------
    strike
        The strike, in percent a year.
    maturity
        A date, or a term in years or as a label, which counts from the valuation date.
    volatility_bp
        One flat normal volatility for all periods, in basis points a year, with which Bachelier's
        formula gives the value. Without it the market must be a fit of `AFNS` with no lower bound,
        whose volatilities are used.
    fixing
        The rate of the current period in percent, as for a `Floater`.
    start
        The date or term at which the first period begins. By default the floor is already running.
    frequency
        How many periods there are in a year.
    day_count
        The periods' day count, as in `Bond`. It plays no part if the times are terms.

    Examples
    --------
    >>> floor = dtsm.Floor(6.5, "5Y", start="3M", volatility_bp=100)
    >>> round(dtsm.Portfolio({"floor": (floor, 1e6)}).value(dtsm.sample_yields()))
    7322
    """

    _SIGN = -1.0


@dataclass(frozen=True)
class Swaption(Option):
    """A European swaption, which is the right to enter a `Swap` that starts at the expiry.

    A position with a negative notional has sold the right.

    Parameters
    ----------
    strike
        The swap's fixed rate, in percent a year.
    expiry
        A date, or a term in years or as a label, which counts from the valuation date.
    tenor
        The swap's length, such as "5Y". If `expiry` is a date, it may be the swap's last date
        instead.
    side
        The holder's side in the swap: "pay-fixed" or "receive-fixed".
    volatility_bp
        The swap rate's normal volatility in basis points a year, with which Bachelier's formula
        gives the value. Without it the market must be a fit of `AFNS` with no lower bound, whose
        volatilities are used.
    frequency, day_count
        The fixed leg's number of payments a year, and its day count.
    float_frequency, float_day_count
        The same for the floating leg.

    Examples
    --------
    >>> payer = dtsm.Swaption(8.5, "1Y", "5Y", "pay-fixed", volatility_bp=110)
    >>> round(dtsm.Portfolio({"payer": (payer, 1e6)}).value(dtsm.sample_yields()))
    12152
    """

    strike: float
    expiry: DateOrTerm
    tenor: DateOrTerm
    side: Side
    _: KW_ONLY
    volatility_bp: float | None = None
    frequency: int = 1
    day_count: DayCount = "30/360"
    float_frequency: int = 4
    float_day_count: DayCount = "ACT/360"

    def __post_init__(self) -> None:
        fields = vars(self)
        fields["strike"] = bounded("strike", self.strike, "percent", 100)
        fields["expiry"] = legs.checked_when("expiry", self.expiry)
        fields["tenor"] = legs.checked_when("tenor", self.tenor)
        self._check_volatility()
        fields |= {name: getattr(self.underlying, name) for name in _OF_LEGS}

    @property
    def underlying(self) -> Swap:
        """The swap that the holder may enter.

        :meta private:
        """
        return self._swap

    @cached_property
    def _swap(self) -> Swap:
        terms = {name: getattr(self, name) for name in _OF_LEGS}
        end = legs.end_of(self.expiry, self.tenor)
        return Swap(self.strike, end, self.side, start=self.expiry, **terms)

    @property
    def is_dated(self) -> bool:
        return not isinstance(self.expiry, float)

    def has_ended(self, today: datetime.date) -> bool:
        return isinstance(self.expiry, datetime.date) and self.expiry < today

    @classmethod
    def equivalent_flows(cls, batch: Sequence[Self], today: datetime.date) -> Flows:
        return Flows.none()

    @classmethod
    def optionlets(cls, batch: Sequence[Self], today: datetime.date) -> Optionlets:
        swaps = [each.underlying for each in batch]
        fixed = legs.periods_left(swaps, today)
        return Optionlets(
            owners=np.arange(len(batch)),
            notionals=np.ones(len(batch)),
            expiries=fixed.begins,
            signs=-signs_of(batch),
            strikes=column(batch, "strike"),
            volatilities_bp=column(batch, "volatility_bp"),
            accruals=Flows(fixed.owners, fixed.ends, fixed.fractions),
            resets=legs.resets(swaps, legs.periods_left(swaps, today, FLOAT_LEG)),
        )


_OF_LEGS = ("frequency", "day_count", "float_frequency", "float_day_count")
