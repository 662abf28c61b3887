"""A fixed-coupon bond."""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from dtsm.curves.arguments import Date, DateOrTerm
from dtsm.curves.bonds.daycounts import DayCount, curve_time, day_count_named, year_fraction
from dtsm.curves.bonds.payments import Payments
from dtsm.curves.bonds.periods import Periods, periods
from dtsm.curves.bonds.schedule import (
    ISO_DATE,
    Days,
    Schedule,
    business_days_between,
    checked_frequency,
    day_numbers,
    to_date,
)
from dtsm.curves.instrument import Flows, Instrument, column
from dtsm.data.spacing import payment_times
from dtsm.support.arrays import Booleans, Floats
from dtsm.support.checks import is_number, positive, whole_number
from dtsm.support.errors import InputError
from dtsm.support.maturities import LONGEST, label, to_years
from dtsm.tables.labelled import labelled

if TYPE_CHECKING:
    from dtsm.curves.curve import Curve

FACE = 100.0
MOST_EX_DIVIDEND = 25
"""Business days. A few markets go ex dividend a month before the coupon."""


@dataclass(frozen=True)
class Bond(Instrument):
    """A bond that pays a fixed coupon, and 100 at maturity.

    Coupon dates are counted back from maturity, and are not moved for holidays. Prices are per 100
    of face value, and clean unless ``dirty`` is set.

    Parameters
    ----------
    coupon
        The coupon rate, in percent a year.
    maturity
        A date, and then every method needs a settlement date. For a textbook bond it is a number of
        years or a label such as "10Y", and there is no settlement date.
    frequency
        How many coupons it pays a year: 1, 2, 3, 4, 6 or 12.
    day_count
        "ACT/ACT" (ICMA), "ACT/360", "ACT/365", "30/360" (bond basis), "30E/360" or "30/360 US".
        Each coupon is the rate times its period's year fraction.
    issue
        The date from which interest runs. If it falls between coupon dates, the first period is
        short.
    end_of_month
        Whether a bond that matures on a month's last day always pays on a month's last day.
    name
        What tables and messages call the bond; by default its coupon and maturity.
    first_coupon
        The date of the first coupon, which makes the first period long if it is a later coupon date
        than the one that follows `issue`.
    ex_dividend_days
        A buyer who settles this many business days or fewer before a coupon does not get it, and
        the accrued interest is then negative.

    Examples
    --------
    >>> bond = dtsm.Bond(4.25, "2034-11-15")
    >>> round(bond.accrued("2025-03-14"), 4)
    1.3971
    >>> round(bond.yield_to_maturity(99.5, "2025-03-14"), 3)
    4.313
    """

    coupon: float
    maturity: Any
    frequency: int = 2
    day_count: DayCount = "ACT/ACT"
    issue: Any = None
    end_of_month: bool = True
    name: str | None = None
    _: KW_ONLY
    first_coupon: Any = None
    ex_dividend_days: int = 0

    if TYPE_CHECKING:  # The times are given in any form, and stored as dates or years.

        def __init__(
            self,
            coupon: float,
            maturity: DateOrTerm,
            frequency: int = ...,
            day_count: DayCount = ...,
            issue: Date | None = ...,
            end_of_month: bool = ...,
            name: str | None = ...,
            *,
            first_coupon: Date | None = ...,
            ex_dividend_days: int = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        if not is_number(self.coupon) or not 0 <= self.coupon <= 100:
            raise InputError(f"coupon must be from 0 to 100 percent a year; got {self.coupon!r}.")
        maturity = _checked_maturity(self.maturity)
        issue = None if self.issue is None else to_date("issue", self.issue)
        if issue and (isinstance(maturity, float) or issue >= maturity):
            raise InputError(f"issue {issue} needs a later date as maturity; got {maturity}.")
        for field, value in (
            ("coupon", float(self.coupon)),
            ("maturity", maturity),
            ("frequency", checked_frequency(self.frequency)),
            ("day_count", day_count_named(self.day_count)),
            ("issue", issue),
        ):
            object.__setattr__(self, field, value)
        if self.first_coupon is not None:
            object.__setattr__(self, "first_coupon", _checked_first_coupon(self))
        if self.ex_dividend_days != 0:
            _check_ex_dividend(self)

    def __str__(self) -> str:
        end = label(self.maturity) if isinstance(self.maturity, float) else self.maturity
        return str(self.name or f"{self.coupon:g}% {end}")

    @property
    def is_dated(self) -> bool:
        return not isinstance(self.maturity, float)

    def has_ended(self, today: datetime.date) -> bool:
        return isinstance(self.maturity, datetime.date) and self.maturity <= today

    @classmethod
    def equivalent_flows(cls, batch: Sequence[Self], today: datetime.date) -> Flows:
        left = _periods(batch, today)
        kept = _buyers_fractions(batch, left, today)
        return left._replace(fractions=kept).fixed_leg(column(batch, "coupon"))

    def cash_flows(self, settlement: Date | None = None) -> pd.DataFrame:
        """List the payments that a buyer receives.

        Parameters
        ----------
        settlement
            The settlement date, if the maturity is a date. A coupon due on it goes to the seller.

        Returns
        -------
        pandas.DataFrame
            One row for each payment, with its ``date`` (if the bond is dated), the ``years`` until
            it (days / 365) and its ``amount`` per 100.

        Examples
        --------
        >>> dtsm.Bond(4, "2026-08-15").cash_flows("2025-03-14")["amount"].tolist()
        [2.0, 2.0, 102.0]
        """
        left = payments(self, settlement)
        dates = {"date": pd.to_datetime(list(left.dates))} if left.dates else {}
        table = pd.DataFrame({**dates, "years": left.years, "amount": left.amounts})
        return labelled(table, "Amounts are per 100 of face value.")

    def accrued(self, settlement: Date | None = None) -> float:
        """The interest earned since the last coupon.

        Parameters
        ----------
        settlement
            The settlement date, if the maturity is a date.

        Returns
        -------
        float
            The accrued interest per 100. Ex dividend, the coming coupon is taken off it.
        """
        date = _checked_settlement(self, settlement)
        if date is None:
            first = payment_times(0.0, self.maturity, self.frequency)[0]
            return self.coupon * max(round(1 / self.frequency - float(first), 12), 0.0)
        if self.ex_dividend_days and _ex_dividend([self], left := _periods([self], date), date)[0]:
            today = date.toordinal()
            due = _next_coupons(left, today)[0]
            return -self.coupon * float(year_fraction(self.day_count, today, due, _schedule(self)))
        return self.coupon * max(_years_accrued(self, date.toordinal()), 0.0)

    def price(
        self, curve: "Curve", settlement: Date | None = None, *, dirty: bool = False
    ) -> float:
        """The bond's price on a curve.

        The dirty price is ``Σ c_i D(t_i)``, where ``t_i`` is the number of days from settlement to
        the payment ``c_i``, over 365.

        Parameters
        ----------
        curve
            The `Curve` that discounts the payments.
        settlement
            The settlement date, if the maturity is a date.
        dirty
            Whether the price includes accrued interest.

        Returns
        -------
        float
            The price per 100.

        Examples
        --------
        >>> curve = dtsm.Curve.from_betas([5, -2, 1], decay=0.7308)
        >>> round(dtsm.Bond(4, "10Y").price(curve), 2)
        93.01
        """
        if not hasattr(curve, "discount"):
            raise InputError(
                f"curve must be a dtsm.Curve; got a {type(curve).__name__}. Take a fit's curve, "
                "or use price_from_yield for a yield."
            )
        left = payments(self, settlement)
        return float(left.amounts @ curve.discount(left.years)) - (0 if dirty else left.accrued)

    def yield_to_maturity(
        self, price: float, settlement: Date | None = None, *, dirty: bool = False
    ) -> float:
        """The one rate that discounts the payments to a given price.

        It is the y at which the dirty price is ``Σ c_i (1 + y / 100f)^(−f t_i)``, where f is the
        bond's frequency and the ``t_i`` are years by its day count.

        Parameters
        ----------
        price
            The price per 100.
        settlement
            The settlement date, if the maturity is a date.
        dirty
            Whether `price` includes accrued interest.

        Returns
        -------
        float
            The yield in percent a year, compounded at the bond's frequency.
        """
        left = payments(self, settlement)
        return left.rate(positive("price", price, "per 100") + (0 if dirty else left.accrued))

    def price_from_yield(
        self, rate: float, settlement: Date | None = None, *, dirty: bool = False
    ) -> float:
        """The price at a given yield, which is the inverse of `yield_to_maturity`.

        Parameters
        ----------
        rate
            The yield to maturity in percent a year, compounded at the bond's frequency.
        settlement
            The settlement date, if the maturity is a date.
        dirty
            Whether the price includes accrued interest.

        Returns
        -------
        float
            The price per 100.

        Examples
        --------
        >>> round(dtsm.Bond(4, "10Y").price_from_yield(5), 2)
        92.21
        """
        if not is_number(rate) or rate <= -100:
            raise InputError(f"rate must be a yield in percent, above -100; got {rate!r}.")
        left = payments(self, settlement)
        return left.value(rate) - (0 if dirty else left.accrued)


def payments(bond: Bond, settlement: Date | None) -> Payments:
    """What the bond's schedule pays after settlement."""
    date = _checked_settlement(bond, settlement)
    left = _periods([bond], date or datetime.date.min)
    years = times = left.ends
    if date is not None:
        times = left.fractions.cumsum() - _years_accrued(bond, date.toordinal())
    amounts = bond.coupon * _buyers_fractions([bond], left, date or datetime.date.min)
    amounts[-1] += FACE
    paid, accrued = amounts > 0, bond.accrued(settlement)
    days = _schedule(bond).date(np.arange(1 - len(paid), 1)[paid]).tolist() if date else []
    dates = tuple(map(datetime.date.fromordinal, days)) or None
    return Payments(amounts[paid], years[paid], times[paid], bond.frequency, accrued, dates)


def listed_payments(
    bond: Bond, settlement: datetime.date, flows: Sequence[tuple[datetime.date, float]]
) -> Payments:
    """Payments as a file lists them, in place of the bond's schedule."""
    if bond.accrued(settlement) < 0:  # ex dividend: the next coupon is the seller's
        first, *later = sorted(flows)
        flows = later or [(first[0], FACE)]
    dates, amounts = zip(*sorted(flows), strict=True)
    today, days = settlement.toordinal(), day_numbers(dates)
    times = year_fraction(bond.day_count, today, days, _schedule(bond))
    accrued = bond.accrued(settlement)
    return Payments(
        np.array(amounts), curve_time(today, days), times, bond.frequency, accrued, dates
    )


def _schedule(bond: Bond) -> Schedule:
    return Schedule.of(bond.maturity.toordinal(), bond.frequency, bond.end_of_month)


def _periods(bonds: Sequence[Bond], today: datetime.date) -> Periods:
    return periods(
        [each.issue for each in bonds],
        [each.maturity for each in bonds],
        column(bonds, "frequency", np.int64),
        [each.day_count for each in bonds],
        today,
        column(bonds, "end_of_month", bool),
        [each.first_coupon for each in bonds],
    )


def _next_coupons(left: Periods, today: Days) -> Days:
    return today + np.rint(365 * left.ends[left.first]).astype(np.int64)


def _ex_dividend(bonds: Sequence[Bond], left: Periods, today: datetime.date) -> Booleans:
    """Which bonds' next coupon goes to the seller."""
    days, now = column(bonds, "ex_dividend_days", np.int64), today.toordinal()
    until = business_days_between(now + 1, _next_coupons(left, now))
    return (days > 0) & (until < days) & (left.begins <= 0)


def _buyers_fractions(bonds: Sequence[Bond], left: Periods, today: datetime.date) -> Floats:
    """The year fractions of the periods whose coupons a buyer gets, and 0 for the others."""
    fractions = left.fractions.copy()
    fractions[left.first[_ex_dividend(bonds, left, today)]] = 0.0
    return fractions


def days_ex_dividend(bond: Bond, settlement: datetime.date) -> int:
    """The fewest `ex_dividend_days` by which a bond is ex dividend on a date."""
    today = settlement.toordinal()
    due = _next_coupons(_periods([bond], settlement), today)[0]
    return 1 + int(business_days_between(today + 1, due))


def is_coupon_date(bond: Bond, date: datetime.date) -> bool:
    """Whether a date after the issue lies on the schedule."""
    on_schedule = _schedule(bond).position(date.toordinal()) % 1 == 0
    return bool(bond.issue and bond.issue < date <= bond.maturity and on_schedule)


def _years_accrued(bond: Bond, settlement: Days) -> float:
    """Since the last coupon or the issue, by the bond's day count; negative before the issue."""
    schedule = _schedule(bond)
    start = schedule.date(schedule.previous(settlement))
    if bond.issue:
        unpaid = bond.first_coupon and settlement < bond.first_coupon.toordinal()
        start = bond.issue.toordinal() if unpaid else max(start, bond.issue.toordinal())
    return float(year_fraction(bond.day_count, start, settlement, schedule))


def _matured(bond: Bond, date: datetime.date) -> str:
    return (
        f"The bond {bond} matures on {bond.maturity}, so it pays nothing after settlement on "
        f"{date}. Leave it out, or correct the date."
    )


def _checked_maturity(value: Any) -> datetime.date | float:
    if isinstance(value, datetime.date | np.datetime64) or ISO_DATE.fullmatch(str(value)):
        return to_date("maturity", value)
    try:
        if 0 < (years := to_years(value)) <= LONGEST:
            return years
    except InputError:
        pass
    raise InputError(
        f"maturity must be a date such as '2030-02-15', a label such as '10Y', or years above 0 "
        f"and up to {LONGEST:g}; got {value!r}."
    )


def _checked_first_coupon(bond: Bond) -> datetime.date:
    date = to_date("first_coupon", bond.first_coupon)
    if bond.issue is None or not is_coupon_date(bond, date):
        raise InputError(
            f"first_coupon {date} needs an earlier issue date, and must be one of the dates "
            f"counted back from {bond.maturity}. Check issue, frequency and end_of_month."
        )
    return date


def _check_ex_dividend(bond: Bond) -> None:
    if whole_number("ex_dividend_days", bond.ex_dividend_days, 0) > MOST_EX_DIVIDEND:
        raise InputError(
            f"ex_dividend_days must be at most {MOST_EX_DIVIDEND}; got {bond.ex_dividend_days}."
        )
    if not bond.is_dated:
        raise InputError(f"ex_dividend_days needs a date as maturity; got {bond.maturity:g} years.")


def _checked_settlement(bond: Bond, settlement: Date | None) -> datetime.date | None:
    if isinstance(bond.maturity, float):
        if settlement is not None:
            raise InputError(
                f"The bond {bond} has its maturity in years, so settlement={settlement} has no "
                "meaning. Leave it out, or give the maturity as a date."
            )
        return None
    if settlement is None:
        raise InputError(f"The bond {bond} matures on a date, so give a date as settlement=.")
    date = to_date("settlement", settlement)
    if date >= bond.maturity:
        raise InputError(_matured(bond, date))
    return date
