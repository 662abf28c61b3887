"""Currencies, and the scales in which amounts are stated."""

import re
from collections.abc import Iterable

from dtsm.support.vocabulary import EDGE, meaning, pattern, spaced

SCALES = {
    "thousands": 1e3,
    "ten thousands": 1e4,
    "lakhs": 1e5,
    "millions": 1e6,
    "crores": 1e7,
    "hundred millions": 1e8,
    "billions": 1e9,
    "trillions": 1e12,
}

_SIGNS = {
    "€|euros?": "EUR",
    "£": "GBP",
    r"\$": "USD CAD AUD NZD HKD SGD MXN",
    r"us\$": "USD",
    r"c\$": "CAD",
    r"a\$": "AUD",
    r"nz\$": "NZD",
    r"hk\$": "HKD",
    r"s\$": "SGD",
    r"r\$": "BRL",
    "¥": "JPY CNY",
    "円": "JPY",
    "元|rmb": "CNY",
    "₽|руб|р": "RUB",
    "₩|원": "KRW",
    "₹|rs": "INR",
    "₺|tl": "TRY",
    "zł": "PLN",
    "kc": "CZK",
    "ft": "HUF",
    "s?fr": "CHF",
    "kr": "SEK NOK DKK",
    "zar": "ZAR",
}
_CODES = sorted({code.lower() for codes in _SIGNS.values() for code in codes.split()})
CURRENCY = f"(?:{'|'.join([*_CODES, *_SIGNS])})"

_WORD = pattern(*SCALES)
_POWER = r"1(?:[.,' ]?0)*|000(?:[.,' ]?000)*"
_SIZE = re.compile(
    rf"(?<![\d.,])(?<!\d )(?:(?P<power>{_POWER})(?![.,' ]?\d)s? ?(?P<times>{_WORD})?"
    rf"|{EDGE}(?P<before>{CURRENCY})?(?P<word>{_WORD}))(?P<after>{CURRENCY})?{EDGE}"
)
_M_WITH_CURRENCY = re.compile(rf"{EDGE}(?:{CURRENCY} ?m|m ?{CURRENCY}){EDGE}")
_INTRODUCED = re.compile(
    rf"(?:\b(?:in|en|em|i|w|в|x|units?)|:|×|[単单]位|단위) ?:? ?{CURRENCY}?[ .']*$"
)


def currencies_of(sign: str) -> set[str]:
    """The codes for which a sign or a code may stand."""
    codes = (codes for signs, codes in _SIGNS.items() if re.fullmatch(signs, sign.lower()))
    return set(next(codes, sign.upper()).split())


def scale_of(word: str) -> float:
    """Of a word of `SCALES`, or of m."""
    return SCALES[meaning(word, SCALES) or "millions"]


def scales_in(texts: Iterable[str], prose: bool = False) -> set[float]:
    """Those that the texts state, as in "USD mn", "100 million" or "'000".

    In `prose`, such as a title, the words may be a name or a figure. There they count only after
    "in" or the like, beside a currency, or alone in brackets.
    """
    found = set()
    for text in (_M_WITH_CURRENCY.sub("eur million", spaced(each)) for each in texts):
        for hit in _SIZE.finditer(text):
            word, digits = hit["word"] or hit["times"], re.sub(r"\D", "", hit["power"] or "")
            scale = 10 ** digits.count("0") * (scale_of(word) if word else 1)
            if scale >= 1000 and (not prose or _is_unit(hit)):
                found.add(float(scale))
    return found


def _is_unit(hit: re.Match[str]) -> bool:
    before, after = hit.string[: hit.start()], hit.string[hit.end() :]
    if _INTRODUCED.search(before) or (re.search(r"[(\[]'?$", before) and after[:1] in (")", "]")):
        return True
    priced = (
        hit["before"]
        or hit["after"]
        or re.search(rf"{EDGE}{CURRENCY}[ .']*$", before)
        or re.match(rf"\.? ?(?:of )?{CURRENCY}{EDGE}", after)
    )
    joined = re.fullmatch(r"[tkm](?:[a-z]{3}|kr)", hit[0]) and re.fullmatch(CURRENCY, hit[0][1:])
    return bool(joined or priced) and not (hit["power"] or "").startswith("1")
