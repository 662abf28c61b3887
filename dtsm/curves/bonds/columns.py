"""The columns of a bond file: their headings, and their values in dtsm's units."""

import datetime
import re
from typing import Any

import numpy as np

from dtsm.curves.bonds.daycounts import day_count_named
from dtsm.curves.bonds.quotes import check_scale
from dtsm.curves.bonds.schedule import FREQUENCIES, frequency_named
from dtsm.data.tables.headings import Layout
from dtsm.data.tables.numbers import Numbers
from dtsm.data.tables.records import Records
from dtsm.support.arrays import Booleans, Floats
from dtsm.support.errors import InputError, within
from dtsm.support.maturities import PER_YEAR, parse_label, unit_named

NAMES = ("isin", "cusip", "sedol", "wkn", "id", "name")
_NAME_HEADINGS = {
    "isin": ["isin(code|number)?"],
    "cusip": ["cusip(number)?"],
    "sedol": ["sedol"],
    "wkn": ["wkn"],
    "id": ["(bond|security)?(id|identifier|code)", "ticker|symbol"],
    "name": [
        "(bond|security)?name|bond|security|instrument|anleihe|giltname|libelle|nombre|nome"
        "|наименование|название|銘柄名?|债券(简称|名称)|종목명",
        "description|bezeichnung",
    ],
}
_PRICE = "(price|px)"
QUOTES = Layout(
    "bonds",
    {
        **_NAME_HEADINGS,
        "coupon": ["(annual)?(coupon|cpn)(rate)?|kupon|cupon|cupao|cedola|nominalzins(satz)?|kupong"
                   "|купон|ставкакупона|票面利率|表面利率|クーポン|표면금리",
                   "(interest)?rate|zins(satz)?|taux|利率"],
        "maturity": ["(maturity|mat|redemption|expiry|due)(date|dt)|dated?echeance"
                     "|fechadevencimiento|(дата)?погашени[яе]|到期日|償還(期?日)|만기일",
                     "maturity|matures|mat|(end)?fa?e?lligkeit|echeance|vencimi?ento|scadenza",
                     "(years|months|days|time)tomaturity|(maturity|term)(in)?(years|months|days)",
                     "term|tenor|years|(rest)?laufzeit"],
        "price": [f"mid{_PRICE}?|pxmid",
                  f"(market|bond|quoted)?{_PRICE}(per100)?|kurs|preis|prix|cours|pre[cz]+i?o|цена"
                  "|価格|単価|价格|가격",
                  f"(last|close|closing|endofday){_PRICE}?|pxlast|schlusskurs"],
        "clean": [f"(mid)?(clean|flat){_PRICE}?|{_PRICE}clean|prixpieddecoupon|净价"],
        "dirty": [f"(mid)?(dirty|full|gross|invoice){_PRICE}|dirty|{_PRICE}dirty|全价"],
        "bid": [f"(clean)?bid{_PRICE}?|pxbid|geld(kurs)?"],
        "ask": [f"(clean)?(ask|asked|offer){_PRICE}?|pxask|brief(kurs)?"],
        "accrued": ["accrued(int|interest)?|accint|intacc|ai|stue?ckzins(en)?|couponcouru|нкд"
                    "|应计利息|経過利[息子]"],
        "settlement": ["(settlement|settle|value)(date|dt)?date|settle(ment)?(dt)?|valuta"],
        "date": ["(quote|quotation|trade|price|pricing|valuation|closeofbusiness|asof)date|asof",
                 "date|today|datum|handelstag|fecha|data"],
        "issue": ["dateddate|(interest|accrual)start(date)?|zinslaufbeginn",
                  "(first)?issued?(date|dt)?|emission(sdatum|stag)?"],
        "first coupon": ["first(coupon|cpn|interest|int|payment)(payment)?(date|dt)?"
                         "|erste(rkupon|zinszahlung|rzinstermin)"],
        "ex-dividend date": ["(current|next|currentnext)?ex(div(idend)?|coupon|interest)(date|dt)"],
        "frequency": ["(coupon|cpn|payment)?freq(uency)?|(coupons|payments)(per|a)year"
                      "|periodicite|periodicidad"],
        "day count": ["daycount(convention|basis)?|dcc|zinsmethode"],
    },
    (["coupon"], ["maturity"], ["price", "clean", "dirty", "bid", "ask"]),
)  # fmt: skip
FLOWS = Layout(
    "cash flows",
    {
        **_NAME_HEADINGS,
        "date": ["(payment|pay|cashflow|cf|flow|coupon)date|zahltag", "date|datum"],
        "amount": ["(cashflow|payment)?amount|cashflows?|cf|flow|payment|betrag|zahlung|montant"],
    },
    (NAMES, ["date"], ["amount"]),
)

_PRICES = ("clean", "price", "bid", "ask", "dirty")
_THIRTY_SECONDS = re.compile(r"(\d+)[-:']([0-2]\d|3[01])([0-7+]?)")
_LARGEST_DECIMAL = 0.25
"""Coupons that are all at most this could be decimals."""
_ROUNDING = 0.011
"""Per 100: how far clean plus accrued may be from dirty when each is rounded to cents."""


def read_numbers(records: Records, dated: bool) -> dict[str, Numbers]:
    """Every column of numbers. Prices may be in 32nds, and undated maturities labels."""
    commas = any("," in cell for cell in records.text("coupon"))

    def digits(field: str, cell: str) -> str:
        if field in _PRICES and (match := _THIRTY_SECONDS.fullmatch(cell)):
            eighths = 4 if match[3] == "+" else int(match[3] or 0)
            price = f"{int(match[1]) + int(match[2]) / 32 + eighths / 256:.8f}"
            return price.replace(".", ",") if commas else price
        return "" if field == "maturity" and parse_label(cell) is not None else cell

    return records.numbers(
        ["coupon", "accrued", *_PRICES, *([] if dated else ["maturity"])], digits
    )


def is_dated(records: Records) -> bool:
    """Whether maturities are dates, not terms."""
    cells = records.text("maturity")
    terms = [bool(parse_label(cell) or re.fullmatch(r"\d{0,4}([.,]\d+)?", cell)) for cell in cells]
    return 2 * sum(terms) <= len(terms)


def terms(records: Records, numbers: Floats) -> list[float]:
    """Years from labels, and from numbers in the heading's unit or else in years."""
    words = re.findall(r"[a-z]{3,}", records.heading("maturity").lower())
    unit = next(filter(None, map(unit_named, words)), "years")
    pairs = zip(records.text("maturity"), numbers.tolist(), strict=True)
    return [parse_label(cell) or number / PER_YEAR[unit] for cell, number in pairs]


def coupons(records: Records, numbers: Numbers, units: str | None) -> list[float]:
    """Percent a year."""
    values, signed = np.nan_to_num(numbers.values), numbers.percent  # a bill has none
    bare = values[~signed]
    if units is None and bare.size and 0 < bare.max() <= _LARGEST_DECIMAL:
        raise records.refusal(
            "coupon",
            int(np.where(signed, -1, values).argmax()),
            "could be a coupon in percent or a decimal. Give units='percent' or units='decimal'.",
        )
    percents: list[float] = np.where(
        signed | (units != "decimal"), values, (100 * values).round(10)
    ).tolist()
    return percents


def _price_fields(records: Records) -> tuple[str, ...]:
    """The field that gives the price, or bid and ask."""
    field = next(each for each in _PRICES if each in records)
    return ("bid", "ask") if field == "bid" and "ask" in records else (field,)


def unpriced(records: Records) -> Booleans:
    """Which bonds have a missing price, or the 0 that some systems write for one."""
    columns = (records.text(field) for field in _price_fields(records))
    return np.any([[not cell.strip("0.,") for cell in cells] for cells in columns], axis=0)


def prices(
    records: Records, numbers: dict[str, Numbers], quote: str | None
) -> tuple[Floats, Floats, str | None]:
    """Prices, the accrued interest that the file states or NaN, and "clean", "dirty" or None."""
    columns = {field: each.values for field, each in numbers.items()}
    field = (sides := _price_fields(records))[0]
    for each in sides:
        for i in np.flatnonzero(columns[each] <= 0).tolist():
            raise records.refusal(each, i, "is not a price. Correct it, or delete the row.")
    values = np.mean([columns[each] for each in sides], axis=0)
    check_scale(values)
    accrued = columns.get("accrued", np.full(len(values), np.nan))
    named = field if field in ("clean", "dirty") else None
    if named and quote and quote != named:
        raise InputError(f"quote={quote!r} contradicts the heading {records.heading(field)!r}.")
    if field != "dirty" and "dirty" in columns and quote != "dirty":
        implied = columns["dirty"] - values
        for i in np.flatnonzero(np.abs(implied - accrued) > _ROUNDING).tolist():
            why = f"is not the clean price {values[i]:g} plus the accrued interest {accrued[i]:g}."
            raise records.refusal("dirty", i, f"{why} Correct one, or ignore it with columns=.")
        return values, np.where(np.isnan(accrued), implied, accrued), "clean"
    is_clean = field in ("bid", "ask") or not np.isnan(accrued).all()
    return values, accrued, named or quote or ("clean" if is_clean else None)


def one_date(records: Records, field: str, days: Any) -> datetime.date | None:
    """The date that a column repeats, if it has any."""
    filled = np.flatnonzero(~np.isnat(days))
    for i in filled[days[filled] != days[filled[:1]]].tolist():
        why = f"differs from {days[filled[0]]} above it. Keep the quotes of one day in the file."
        raise records.refusal(field, i, why)
    return days[filled[0]].item() if len(filled) else None


def frequencies(records: Records) -> list[int | None]:
    """Coupons a year; None where the file does not say, or says 0 as for a bill."""
    found: list[int | None] = []
    for i, cell in enumerate(_cells(records, "frequency")):
        found.append(frequency_named(cell) or None)
        if found[-1] not in FREQUENCIES and cell not in ("", "0"):
            raise records.refusal("frequency", i, "is not a number of coupons a year, such as 2.")
    return found


def day_counts(records: Records) -> list[str | None]:
    """None where the file does not say."""
    found = []
    for i, cell in enumerate(_cells(records, "day count")):
        with within(records.place("day count", i) if cell else ""):
            found.append(day_count_named(cell) if cell else None)
    return found


def _cells(records: Records, field: str) -> list[str]:
    return records.text(field) if field in records else [""] * len(records)
