"""The columns of a portfolio file, and the values in their cells."""

import re
from typing import Any

import numpy as np

from dtsm.curves.bonds.schedule import frequency_named
from dtsm.data.plausibility import could_be_decimal
from dtsm.data.tables.headings import Layout
from dtsm.data.tables.records import Records
from dtsm.support.errors import InputError
from dtsm.support.maturities import NUMBER, parse_label
from dtsm.support.vocabulary import folded

RATES = ("rate", "fixing", "strike")
OF_OPTIONS = ("strike", "expiry", "tenor", "volatility_bp")
_TIMES = ("maturity", "start", "first_coupon", "expiry", "tenor")
_SUM = "(notional|nominal|amount)"
LAYOUT = Layout(
    "positions",
    {
        "name": ("(position)?name", "position", "(trade|deal|position)?id", "isin|cusip",
                 "securityname", "securityid", "security", "identifier", "description",
                 "bezeichnung|nom|nombre|nome|наименование|名称|銘柄名|종목명",
                 "libelle|название|銘柄"),
        "type": ("(instrument|product)?type|kind", "instrument|product",
                 "(security|asset|trade|deal)type|typ|art|tipo|тип|类型|種類|種別|유형"),
        "notional": ("notional(amount)?|nominal|face(value|amount)?|principal", "amount",
                     "(par|nominal|principal)(value|amount)|notionalvalue|nennwert|nominale|nocional"
                     "|nominal(wert|betrag)|notionnel|номинал|面值|面额|額面|액면(금액)?"),
        "bought": (f"{_SUM}?(buy|bought|purchases|long|kauf|achat){_SUM}?",),
        "sold": (f"{_SUM}?(sell|sold|sales|short|verkauf|vente){_SUM}?",),
        "rate": ("(fixed|coupon)?rate|coupon",
                 "cpn|interestrate|kupon|zins(satz)?|taux|cupon|cedola|купон|ставка|(票面|表面)?利率|금리"),
        "maturity": ("maturity(date)?|enddate", "end|tenor|term|pay(ment)?date",
                     "matdate|(end)?fa?e?lligkeit|(dated?)?echeance|scadenza"
                     "|(fechade)?vencimi?ento"
                     "|(дата)?погашени[яе]|到期日|償還日|満期日?|만기일?"),
        "start": ("(start|effective|issue)(date)?", "beginn|(datede)?debut|起息日|開始日"),
        "strike": ("strike(rate|price|level)?",),
        "expiry": ("(option)?(expiry|expiration|exercise)(date)?",),
        "tenor": ("(swap|underlying)(tenor|term|length)",),
        "volatility_bp": ("(implied)?(normal|bp)?vol(atility)?(in)?(bps?|basispoints)?",),
        "first_coupon": ("firstcoupon",),
        "side": ("side|direction|payreceive", "payrec|richtung|seite|направление|方向"),
        "sign": ("buysell|longshort",
                 "bs|ls|buyorsell|kaufverkauf|achatvente|compraventa|[买売][卖買]"),
        "fixing": ("(current|last)?fixing",),
        "spread_bp": ("(spread|margin)(in)?(bps?|basispoints)?",),
        "frequency": ("(fixed|coupon)?freq(uency)?", "periodicite|periodicidad"),
        "day_count": ("(fixed)?daycount|basis",),
        "float_frequency": ("float(ing)?freq(uency)?",),
        "float_day_count": ("float(ing)?daycount",),
        "ex_dividend_days": ("exdiv(idend)?days",),
        "currency": ("currency|ccy", "(market|trade|local|notional)(currency|ccy)",
                     "wahrung|devise|divisa|moneda|валюта|币种|通貨|통화"),
    },
    (("type", "rate"), ("notional", "bought"), ("maturity", "tenor")),
    "columns= (--portfolio-columns)",
)  # fmt: skip

WITHOUT_OPTIONS = LAYOUT._replace(
    headings={field: each for field, each in LAYOUT.headings.items() if field not in OF_OPTIONS}
)
_LENGTHS = Layout("tenors", {"tenor": ("(tenor|term)(years|yrs)?",)}, ())


def is_tenor(heading: str) -> bool:
    """Whether a heading tells of a length. `LAYOUT` lets such a one stand in for the maturity."""
    return _LENGTHS.meaning(heading) is not None


def word(cell: str) -> str:
    """A cell in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]", "", folded(cell))


def values(records: Records, dayfirst: bool | None, units: str | None) -> dict[str, list[Any]]:
    """The instruments' arguments by field; None where a cell is blank."""
    found = _times(records, dayfirst) | _rates(records, units)
    if "ex_dividend_days" in records:
        found["ex_dividend_days"] = [_whole(cell) for cell in records.text("ex_dividend_days")]
    for field in (each for each in ("spread_bp", "volatility_bp") if each in records):
        heading = records.heading(field)
        if field not in records.named and not re.search("bp|basis", heading.lower()):
            raise InputError(f"{heading!r} has no unit. Give basis points, as {field!r}.")
        points, percent = records.numbers([field])[field]
        for record in np.flatnonzero(percent).tolist():
            raise records.refusal(field, record, "is a percentage. Give basis points.")
        found[field] = _listed(points)
    for leg in ("", "float_"):
        if (field := f"{leg}day_count") in records:
            found[field] = [cell or None for cell in records.text(field)]
        if (field := f"{leg}frequency") in records:
            found[field] = [frequency_named(cell) or _whole(cell) for cell in records.text(field)]
    return found


def _listed(numbers: Any) -> list[float | None]:
    return [None if np.isnan(each) else each for each in numbers.tolist()]


def _whole(cell: str) -> Any:
    """An int, or else the cell, for the instrument to refuse."""
    match = re.fullmatch(r"(\d+)([.,]0*)?", cell)
    return int(match[1]) if match else cell or None


def _rates(records: Records, units: str | None) -> dict[str, list[Any]]:
    rates = {}
    for field, (numbers, percent) in records.numbers(RATES).items():
        bare, heading = np.abs(numbers[~percent]), records.heading(field)
        stated = units or re.search("%|percent|pct", heading.lower())
        if re.search(r"bps?\b|basis", heading.lower()):
            raise InputError(f"{heading!r} is in basis points. Give percent.")
        if not stated and 0 < np.nanmax(bare, initial=0) < 0.25:
            raise InputError(
                f"{heading!r} is at most {np.nanmax(bare):g}, which may be percent or a decimal. "
                "Put % in the heading, or give units='percent' or units='decimal'."
            )
        rates[field] = _listed(np.where(percent | (units != "decimal"), numbers, 100 * numbers))
        _check_rates(records, field, rates[field], percent | (units == "percent"))
    return rates


def _check_rates(records: Records, field: str, rates: list[float | None], sure: Any) -> None:
    """Warn of a rate that seems to be a decimal among percents, or a percent among decimals."""
    highest = max((abs(rate) for rate in rates if rate), default=0)
    for i, rate in enumerate(rates):
        small = highest >= 0.5 and could_be_decimal(rate) and not sure[i]
        if small or abs(rate or 0) > 60:
            records.cautions.append(
                f"The {field} in {records.place(field, i)} was read as {rate:g}%. Check whether it "
                "is a decimal or a percent; a % sign in its cell settles that."
            )
            return


def _times(records: Records, dayfirst: bool | None) -> dict[str, list[Any]]:
    """Dates and terms."""
    fields = [each for each in _TIMES if each in records]
    terms = {
        field: [_term(records, field, i, cell) for i, cell in enumerate(records.text(field))]
        for field in fields
    }
    days = records.dates(fields, dayfirst, read=terms)
    return {
        field: [
            day if term is None else term
            for term, day in zip(own, days[field].astype("datetime64[D]").tolist(), strict=True)
        ]
        for field, own in terms.items()
    }


def _term(records: Records, field: str, record: int, cell: str) -> float | None:
    if not re.fullmatch(NUMBER, cell) or (years := float(cell.replace(",", "."))) >= 10_000:
        return parse_label(cell) if cell else None
    if years and not re.search("year|yrs", records.heading(field).lower()):
        raise records.refusal(field, record, "has no unit. Write a term as 10Y or 6M, or a date.")
    return years
