"""What is known of publishers' series, by their codes or by the look of their files."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from dtsm.data.reader.kinds import DISCOUNT, FORWARD, OTHER, PAR, ZERO
from dtsm.support.vocabulary import folded


class Known(NamedTuple):
    """A kind of series, and the pattern that shows it."""

    pattern: str
    kind: str
    years: float = 0
    """How many years the pattern's number counts; 0 if it has none."""
    compounding: str | None = None
    """That of its rates, where the publisher states one other than continuous."""
    coupons: str | None = None
    """How often the bonds behind par yields pay."""
    real: bool = False


_BUNDESBANK = Known("", ZERO, compounding="annual")
_TREASURY = Known("", PAR, coupons="semiannual")

CODES = (
    # Federal Reserve: Gürkaynak-Sack-Wright, and H.15
    Known(r"sveny(\d\d)", ZERO, 1),
    _TREASURY._replace(pattern=r"svenpy(\d\d)", years=1),
    Known(r"sven1?f(\d\d)", FORWARD, 1),
    Known(r"tipsy(\d\d)", ZERO, 1, real=True),
    _TREASURY._replace(pattern=r"tipspy(\d\d)", years=1, real=True),
    Known(r"(?:tips[15]?f|bkeven(?:py|[15]?f)?)(\d\d?)", OTHER, 1),
    _TREASURY._replace(pattern=r"riflgfcy(\d\d)_xii", years=1, real=True),
    _TREASURY._replace(pattern=r"riflgfcy(\d\d)", years=1),
    _TREASURY._replace(pattern=r"riflgfcm(\d\d)", years=1 / 12),
    Known(r"rifsgfsm(\d\d)", DISCOUNT, 1 / 12),
    # FRED: daily, weekly and monthly
    _TREASURY._replace(pattern=r"[dw]?gs(\d\d?)mo?", years=1 / 12),
    _TREASURY._replace(pattern=r"[dw]?gs(\d\d?)(?:yr)?", years=1),
    _TREASURY._replace(pattern=r"[dw]?fii(\d\d?)", years=1, real=True),
    Known(r"[dw]?tb(4)wk", DISCOUNT, 7 / 365),
    Known(r"[dw]?tb(1)yr", DISCOUNT, 1),
    Known(r"(?:dtb|w?tb(?=\dms))([36])(?:ms)?", DISCOUNT, 1 / 12),
    Known(r"threefy(\d\d?)", ZERO, 1),
    Known(r"threeff(\d\d?)", FORWARD, 1),
    Known(r"(?:t(?=\d+y(?:\d|ie|ff))|threefytp|acmtp|acmrny)(\d+)\w*", OTHER, 1),
    Known(r"baa(10)ym?", OTHER, 1),
    # New York Fed, US Treasury, Bank of Canada
    Known(r"acmy(\d\d)", ZERO, 1),
    _TREASURY._replace(pattern=r"bc_(?=\d)\w+(?<!display)"),
    Known(r"zc(\d{3,4})yr", ZERO, 0.01),
    # European Central Bank
    Known(r"sr_\d\w+", ZERO),
    Known(r"py_\d\w+", PAR),
    Known(r"if_\d\w+", FORWARD),
    # Bundesbank
    _BUNDESBANK._replace(pattern=r"zst\.[\w.]+\.r(\d\d)xx", years=1),
    _BUNDESBANK._replace(pattern=r"zst\.[\w.]+\.r(\d\d5)x", years=0.1),
    _BUNDESBANK._replace(pattern=r"bbk01\.wz98\d\d"),
    Known(r"zar\.[\w.]+\.r(\d\d)xx", PAR, 1, compounding="annual", coupons="annual"),
)

FILES = (
    _TREASURY._replace(pattern="^" + "".join(rf"(?=.*\b{n} yr\b)" for n in (1, 2, 3, 5, 7, 10))
                       + r"(?=.*\b3 mo\b).*\b6 mo\b"),
    _BUNDESBANK._replace(pattern="(?:term structure|zinsstruktur).*svensson"
                         ".*(?:residual maturity|rlz|restlaufzeit)"
                         "|term structure of interest rates on (?:listed federal|pfandbriefe)"),
    # Japan's Ministry of Finance
    Known(r"国債金利情報|^interest rate (?:\(\w+ \d{4}\) )?\(unit : %\)$|^jgbcm", PAR,
          compounding="semiannual", coupons="semiannual"),
)  # fmt: skip
"""Matched against a file's name, header and notes."""

_CODES = [(re.compile(rf"(?<![a-z\d]){code.pattern}(?![a-z\d])"), code) for code in CODES]


def code_in(text: str) -> tuple[Known, float | None] | None:
    """The series code in a text, and the years that it names."""
    text = folded(text)
    for regex, code in _CODES:
        if hit := regex.search(text):
            return code, round(int(hit[1]) * code.years, 10) if code.years else None
    return None


def known_series(texts: Iterable[str]) -> Known | None:
    """By the first code among a series' texts."""
    return next((found[0] for text in texts if (found := code_in(text))), None)


def known_file(texts: Iterable[str]) -> Known | None:
    """By a file's name, header and notes."""
    plain = list(map(folded, texts))
    return next((each for each in FILES if any(re.search(each.pattern, t) for t in plain)), None)
