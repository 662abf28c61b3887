"""What headers and notes say of maturities, units and compounding."""

import re
from collections.abc import Iterable
from functools import lru_cache

from dtsm.data.reader.publishers import code_in
from dtsm.support.maturities import (
    LONGEST,
    NUMBER,
    PER_YEAR,
    UNIT,
    in_years,
    parse_label,
    unit_named,
)
from dtsm.support.vocabulary import EDGE, LETTER, folded, meaning, mentions, pattern, spaced

_START = rf"(?<![{LETTER}\d])(?<!\d[.,])"
_TERM = rf"({NUMBER})[\s_.-]*({UNIT}){EDGE}"
_IN_TITLE = re.compile(rf"{_START}{_TERM}|{_START}([my])_?(\d+)(?![a-z\d]|_{UNIT}{EDGE})")
_GLUED = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[._]?(y|yr|year|m|mo|month|w|wk)(?:t=rr)?(?![a-z])")
_OVERNIGHT = re.compile(rf"(?:{EDGE}{pattern('overnight')}|o/n){EDGE}")
_YEARS_AND_MONTHS = re.compile(
    r"(\d+)[\s_-]*(?:y|years?|年)[\s_,]*(\d\d?)[\s_-]*(?:m|months?|[ヶケかカヵ个個]月)(?![a-z])"
)
_ASIAN_DATE = re.compile(r"(?:\d{4}|(?:令和|平成|昭和)\d+) ?[年년](?: ?\d+[月월])?(?: ?\d+[日일])?")
_FRACTION = re.compile(r"(?<![\d/])(?:(\d+)[ -])?([13])/([24])(?=[ -]?[a-z])")
_POINT = re.compile(r"(?<=\d)p(?=\d)|(?<=(?<!\d)0)_(?=(?:25|50?|75)(?!\d))")
_RANGE = re.compile(
    rf"(?<![a-z\d])(?<!\d[.,])(\d\d?)(?:[ -]?{UNIT}(?=[ _]?{pattern('to')}))?"
    rf"(?:[-–_~〜]|[ _]?{pattern('to')}[ _]?)(\d\d?)[ _-]?{UNIT}{EDGE}"
)
_OPEN_RANGE = re.compile(
    rf"{EDGE}{pattern('range before')}[ _.]?\d|\d[ _-]?(?:\+ ?{UNIT}{EDGE}|{UNIT} ?"
    rf"{pattern('range after')}(?! ?\d))"
)
_BARE = re.compile(rf"(?P<prefix>[^\d]*?)(?P<number>{NUMBER})\)?")
_SPELT = dict(
    zip(
        ["one", "two", "three", "four", "five", "six", "seven", "nine", "ten", "twenty", "thirty"],
        ["1", "2", "3", "4", "5", "6", "7", "9", "10", "20", "30"],
        strict=True,
    )
)
_NO_FIGURE = r"(?<!\d)(?<!\d )"
_UNITS = {
    "percent": re.compile(rf"{_NO_FIGURE}(?:%|{EDGE}{pattern('percent')}{EDGE})"),
    "basis-points": re.compile(rf"{_NO_FIGURE}{EDGE}{pattern('basis-points')}{EDGE}"),
    "decimal": re.compile(rf"{EDGE}{pattern('decimal')}{EDGE}"),
}
_OFTEN = ("semiannual", "quarterly", "annual")
_COMPOUNDING = re.compile(
    rf"{EDGE}({pattern(*_OFTEN)})(?:e[rn]?)?[ -]?{pattern('compounded')}"
    rf"|{pattern('compounded')}\W+(?:(?:on|an?|frequency|convention)\W+)*({pattern(*_OFTEN)}){EDGE}"
)


def _in_decimals(text: str) -> str:
    """Folded text in which 1½, 1 1/2, 1年半, 0p5 and 0_5 are written with a decimal point."""
    text = folded(re.sub(r"(?<=\d)(?=[¼½¾])", " ", text)).replace("\N{FRACTION SLASH}", "/")
    text = _FRACTION.sub(lambda m: f"{int(m[1] or 0) + int(m[2]) / int(m[3])}", text)
    return _POINT.sub(".", re.sub(r"(?<=\d)年半", ".5年", text))


@lru_cache(maxsize=20_000)
def maturity_in(text: str) -> float | None:
    """The years that a label, a series code or a title names, if it names just one maturity."""
    text = _in_decimals(text)
    if (years := parse_label(text)) is not None:
        return years
    if (coded := code_in(text)) and coded[1] is not None:
        return round(12 * coded[1]) / 12 if coded[0].years == 1 / 12 else coded[1]
    if is_range(text):
        return None
    text = re.sub(rf"\b({'|'.join(_SPELT)})\b(?<!y.one)(?!-f)", lambda m: _SPELT[m[1]], text)
    text = _ASIAN_DATE.sub(" ", text)
    text = _YEARS_AND_MONTHS.sub(lambda m: f"{12 * int(m[1]) + int(m[2])}m", text)
    terms = [(m[1] or m[4], m[2] or m[3]) for m in _IN_TITLE.finditer(text)]
    found = {in_years(*term) for term in terms + _GLUED.findall(text)}
    if _OVERNIGHT.search(text):
        found.add(1 / 365)
    found = {years for years in found if years <= LONGEST}
    return found.pop() if len(found) == 1 else None


def is_range(text: str) -> bool:
    """Whether a text names a range of maturities, such as "3-5 years" or "over 10Y"."""
    text = _in_decimals(text)
    closed = any(int(low) < int(high) for low, high in _RANGE.findall(text))
    return closed or bool(_OPEN_RANGE.search(text))


def bare_number(text: str) -> tuple[str, float] | None:
    """A number with no unit, and the letters before it: "12" or "r12"."""
    match = None if is_range(text) else _BARE.fullmatch(_in_decimals(text))
    return (match["prefix"], float(match["number"].replace(",", "."))) if match else None


def units_in(texts: Iterable[str]) -> set[str]:
    """The units that the texts state. A figure, as in "rose 25 bp", states none."""
    plain = list(map(spaced, texts))
    return {unit for unit, regex in _UNITS.items() if any(map(regex.search, plain))}


def maturity_units_in(texts: Iterable[str]) -> set[str]:
    """The units in which the texts say that maturities are counted."""
    plural = "days|weeks|months|years|yrs|tagen?|monaten?|jahren?|mois|annees|anos|meses|maneder"
    maturity = EDGE + pattern("maturity") + EDGE
    stated = (
        rf"{maturity}[^.;|]{{0,40}}?\b({plural})\b|{maturity}\W+(year|month)\b"
        rf"|{maturity}(?: ?[(\[]|,| (?:in|en|em|i|w|в) ) ?({UNIT})\.?(?:[)\]]|$)"
        rf"|(?:\bin |^|[(\[/\\] ?)({plural})\b(?! \d)"
    )
    found = (hit for text in texts for hit in re.findall(stated, spaced(text)))
    return {unit_named("".join(hit)) or "years" for hit in found} & PER_YEAR.keys()


def compounding_in(texts: list[str]) -> str | None:
    """A compounding other than continuous, if that is the only one that the texts mention."""
    hit = next(filter(None, (_COMPOUNDING.search(spaced(text)) for text in texts)), None)
    return meaning(hit[1] or hit[2], _OFTEN) if hit and not mentions(texts, "continuous") else None
