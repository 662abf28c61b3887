"""Files of bond quotes."""

import datetime
import os
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from dtsm.curves.arguments import Columns, Date, RateUnits
from dtsm.curves.bonds import columns as fields
from dtsm.curves.bonds import selection
from dtsm.curves.bonds.bond import Bond, listed_payments, payments
from dtsm.curves.bonds.conventions import Row, infer, rounding
from dtsm.curves.bonds.daycounts import DayCount, day_count_named
from dtsm.curves.bonds.flows import Flows, read_flows, usual_frequency
from dtsm.curves.bonds.payments import Payments
from dtsm.curves.bonds.quotes import BondQuotes
from dtsm.curves.bonds.schedule import business_days_after, checked_frequency, to_date
from dtsm.data.tables.formats import open_grids
from dtsm.data.tables.headings import Headings
from dtsm.data.tables.picks import Picks
from dtsm.data.tables.records import Records, read_records
from dtsm.support.arrays import frozen
from dtsm.support.checks import one_of, whole_number
from dtsm.support.errors import InputError, ReadingWarning, warn, within
from dtsm.support.text import count, excerpt

PriceKind: TypeAlias = Literal["clean", "dirty"]
"""Whether prices leave out the accrued interest, or include it."""

_DATES = ("maturity", "issue", "first coupon", "ex-dividend date", "settlement", "date")
_LONGEST_LAG = 3
"""Business days from a quote to its settlement."""


def read_bonds(
    path: str | os.PathLike[str],
    settlement: Date | int | None = None,
    frequency: int | None = None,
    day_count: DayCount | None = None,
    cash_flows: str | os.PathLike[str] | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    *,
    quote: PriceKind | None = None,
    units: RateUnits | None = None,
    ex_dividend_days: int = 0,
    columns: Columns | None = None,
    encoding: str | None = None,
) -> BondQuotes:
    """Read one day's bond quotes from a table with a coupon, a maturity and a price per 100.

    Bonds without a price, floaters, and indexed bonds among nominal ones are passed over, with a
    warning that names them. `settlement`, `frequency` and `day_count` override the file's columns.
    Where neither gives them, they are found from the accrued interest.

    Parameters
    ----------
    path
        The file, in any format that `read_yields` takes.
    settlement
        The settlement date, or a number of business days after the file's quote date.
    frequency
        How many coupons the bonds pay a year.
    day_count
        The bonds' day count, as in `Bond`.
    cash_flows
        A file of identifiers, dates and amounts per 100, which replaces the regular schedules.
    sheet
        A workbook's sheet, by name or counted from 0.
    dayfirst
        Whether the day comes first in dates such as 01/02/2030, if no date shows the order.
    quote
        Whether a price whose heading does not say is "clean" or "dirty".
    units
        Whether the coupons are in "percent" or "decimal".
    ex_dividend_days
        The length of the ex-dividend period in business days, as in `Bond`. Negative accrued
        interest also shows that a bond is ex dividend.
    columns
        A list of the headings to read, or a dict of what they hold, such as ``{"Last": "clean"}``.
    encoding
        The encoding of a text file, such as "cp1251". By default it is detected.

    Returns
    -------
    BondQuotes
        The bonds, their clean prices and the settlement date, ready for `fit_bonds`.

    Examples
    --------
    >>> with open("bonds.csv", "w") as file:
    ...     print("name,maturity,coupon,clean price", file=file)
    ...     print("A,2027-02-15,4.125,100.21", file=file)
    ...     print("B,2035-02-15,4.625,102.49", file=file)
    >>> quotes = dtsm.read_bonds("bonds.csv", settlement="2025-03-14", frequency=2)
    >>> quotes
    <BondQuotes: 2 bonds, settled on 2025-03-14>
    >>> quotes.frame["yield"].round(2).to_dict()
    {'A': 4.01, 'B': 4.31}
    """
    file = _as_path("path", path)
    frequency = None if frequency is None else checked_frequency(frequency)
    day_count = None if day_count is None else day_count_named(day_count)
    if quote is not None:
        one_of("quote", quote, get_args(PriceKind))
    if units is not None:
        one_of("units", units, get_args(RateUnits))
    with within(str(file)):
        records, remarks = selection.selected(
            read_records(file, fields.QUOTES, sheet, columns, encoding)
        )
        records = records.with_dates_in(["first coupon", "ex-dividend date"])
        selection.require_coupons(records)
        records.require("maturity")
        dated = fields.is_dated(records)
        if not dated and (settlement is not None or cash_flows is not None):
            raise InputError("settlement= and cash_flows= need maturities that are dates.")
        given = (
            None if isinstance(settlement, Integral | None) else to_date("settlement", settlement)
        )
        days = records.dates(_DATES if dated else [], dayfirst, given)
        numbers = fields.read_numbers(records, dated)
        prices, accrued, kind = fields.prices(records, numbers, quote)
        bonds = _bonds(records, numbers, days, units, ex_dividend_days)
        flows = None
        if cash_flows is not None:
            flows = read_flows(_as_path("cash_flows", cash_flows), records, dayfirst, encoding)
        frequencies = [frequency] * len(bonds) if frequency else fields.frequencies(records)
        if flows:
            usual = usual_frequency(flows)
            own = (usual_frequency([each]) or usual for each in flows)
            frequencies = [a or b for a, b in zip(frequencies, own, strict=True)]
        day_counts = [day_count] * len(bonds) if day_count else fields.day_counts(records)
        stated = (
            _listed(days, field, len(bonds)) for field in ("first coupon", "ex-dividend date")
        )
        rows = list(map(Row, bonds, frequencies, day_counts, accrued.tolist(), *stated))
        settlements = _settlements(records, days, settlement) if dated else [None]
        tolerance = rounding(accrued)
        convention, borne_out = infer(rows, settlements, tolerance)
        date = convention.settlement
        if len(settlements) > 1 and not borne_out and (kind == "dirty" or flows):
            raise InputError(
                f"The file gives only the quote date, {date}. Give settlement= as a date, or as "
                "business days after that one, such as 0 or 2."
            )
        bonds = [row.under(convention, tolerance) for row in rows]
        left = _payments(records, rows, bonds, date, flows)
        earned = np.array([each.accrued for each in left])
        if kind is None and earned.any():
            raise InputError(
                "Nothing shows whether the prices include accrued interest. Give quote='clean' "
                "(as markets quote them) or quote='dirty'."
            )
    cautions = list(dict.fromkeys(records.cautions))
    cautions += _cautions(rows, bonds, date, left if flows else None, tolerance)
    for caution in cautions:
        warn(ReadingWarning(f"{file}: {caution}"))
    notes = (
        *_notes(records, rows, bonds, date if len(settlements) > 1 else None, borne_out),
        *remarks,
        *cautions,
    )
    clean = prices - earned if kind == "dirty" else prices
    return BondQuotes(tuple(bonds), frozen(clean), date, left, notes)


def is_bond_file(
    path: str | os.PathLike[str],
    sheet: str | int | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
) -> bool:
    """Whether a file has a header that names a coupon, a maturity and a price."""
    with within(str(path)):
        grids = open_grids(Path(path), sheet, encoding)
    picks = Picks(columns)
    try:
        headings = Headings(fields.QUOTES, picks)
    except InputError:  # columns= names what no bond file has, such as a yield's maturity
        return False
    return any(headings.header_row(grid) is not None for grid in grids)


def _as_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{name} must be the path of one file; got a {type(path).__name__}.")
    return Path(path).expanduser()


def _listed(days: dict[str, Any], field: str, length: int) -> list[datetime.date | None]:
    return days[field].tolist() if field in days else [None] * length


def _bonds(
    records: Records,
    numbers: dict[str, Any],
    days: dict[str, Any],
    units: str | None,
    ex_dividend: int,
) -> list[Bond]:
    """The bonds, without their frequency and day count as yet."""
    coupons = fields.coupons(records, numbers["coupon"], units)
    ends = days["maturity"].tolist() if days else fields.terms(records, numbers["maturity"].values)
    issues, names = _listed(days, "issue", len(records)), selection.names(records)
    bonds = []
    for i, row in enumerate(records.rows):
        with within(records.grid.row_name(row)):
            name = names[i] or None
            bonds.append(
                Bond(coupons[i], ends[i], issue=issues[i], name=name, ex_dividend_days=ex_dividend)
            )
    return bonds


def _settlements(records: Records, days: dict[str, Any], given: Any) -> Sequence[datetime.date]:
    """The settlement date, or those that the quote date allows."""
    quoted, stated = (
        fields.one_date(records, field, days[field]) if field in days else None
        for field in ("date", "settlement")
    )
    if given is None and stated:
        return [stated]
    if given is not None and not isinstance(given, Integral):
        return [to_date("settlement", given)]
    if quoted is None:
        raise InputError("No column gives the quote date. Give settlement= as a date.")
    if given is None:
        return [business_days_after(quoted, lag) for lag in range(_LONGEST_LAG + 1)]
    if whole_number("settlement", given, 0) > 30:
        raise InputError(f"settlement={given} is too many business days. Give a date instead.")
    return [business_days_after(quoted, int(given))]


def _payments(
    records: Records, rows: list[Row], bonds: list[Bond], date: Any, flows: list[Flows] | None
) -> tuple[Payments, ...]:
    """Each bond's payments, with the file's own accrued interest where it has that."""
    found = []
    for i, (row, bond) in enumerate(zip(rows, bonds, strict=True)):
        with within(records.grid.row_name(records.rows[i])):
            if flows is None:
                left = payments(bond, date)
            elif due := [(day, amount) for day, amount in flows[i] if day > date and amount]:
                left = listed_payments(bond, date, due)
            else:
                raise InputError(f"The cash flows of {bond} end by {date}. Delete the row.")
        found.append(left if np.isnan(row.accrued) else replace(left, accrued=row.accrued))
    return tuple(found)


def _cautions(
    rows: list[Row], bonds: list[Bond], date: Any, listed: Sequence[Any] | None, tolerance: float
) -> list[str]:
    """Where the file disagrees with the schedules."""
    if listed:
        odd = [a for a, b in zip(bonds, listed, strict=True) if b.dates[-1] != a.maturity]
        what = "the last cash flow is not on the maturity date. The cash flows are used as listed"
    else:
        pairs = zip(rows, bonds, strict=True)
        odd = [
            bond
            for row, bond in pairs
            if abs(bond.accrued(date) - row.accrued) > tolerance
            or (row.first_coupon and row.first_coupon > date and not bond.first_coupon)
        ]
        what = (
            "the accrued interest or the first coupon date does not fit the schedule. Any accrued "
            "interest in the file is used, with "
            "scheduled coupons. Check settlement=, frequency= and day_count=, or give cash_flows= "
            "if coupons are irregular"
        )
    names = ", ".join(map(str, odd[:8])) + (", …" if len(odd) > 8 else "")
    return [f"For {count(len(odd), 'bond')} ({names}) {what}."] if odd else []


def _notes(
    records: Records, rows: list[Row], bonds: list[Bond], found: Any, borne_out: bool
) -> list[str]:
    """What was taken without being stated, and what was passed over."""
    taken = [f"settlement on {found}"] if found else []
    paying = [(row, bond) for row, bond in zip(rows, bonds, strict=True) if bond.coupon]
    taken += {f"{count(b.frequency, 'coupon')} a year" for row, b in paying if not row.frequency}
    if not isinstance(bonds[0].maturity, float):
        taken += {bond.day_count for row, bond in paying if not row.day_count}
    source = "Found from the accrued interest" if borne_out else "Not stated, so taken by default"
    notes = [f"{source}: {', '.join(taken)}."] if taken else []
    if not ("clean" in records or "price" in records) and "bid" in records and "ask" in records:
        notes.append("Prices are midway between bid and ask.")
    if ex_dividend := [str(bond) for row, bond in paying if row.accrued < 0]:
        notes.append(
            f"Ex dividend, so that the next coupon goes to the seller: {excerpt(ex_dividend)}."
        )
    if len(records.totals):
        notes.append(f"Rows of totals were passed over: {', '.join(map(str, records.totals + 1))}.")
    if len(records.notes):
        listed = ", ".join(str(row + 1) for row in records.notes)
        notes.append(f"Rows without a number or a date were passed over: {listed}.")
    return notes
