"""Which kind of rate a heading or a title names."""

import re
from collections.abc import Iterable

from dtsm.support.vocabulary import EDGE, mentions, spaced

ZERO, PAR, FORWARD = "zero yields", "par yields", "forward rates"
DISCOUNT, PRICE, OTHER = "rates on a discount basis", "prices or discount factors", "not yields"
NO_RATES = (PRICE, OTHER)

_CONCEPTS = {
    OTHER: ("flag", "spread", "other series"),
    PRICE: ("discount factor", "price"),
    DISCOUNT: ("discount basis",),
    FORWARD: ("forward",),
    PAR: ("par",),
    ZERO: ("zero",),
}
_FORWARD_LABEL = re.compile(r"^f ?[\d.]+ ?[my]$|(?<![a-z])\d+[my](?: ?x ?)?\d+y(?![a-z])")
_BETA = re.compile(rf"{EDGE}(?:beta|β|b) ?[0-4](?![\da-z])")
_TAU = re.compile(rf"{EDGE}(?:(?:tau|τ|lambda|λ) ?[12]?|t[12])(?![\da-z])")
_PARAMETER = re.compile(rf"{EDGE}(?:beta ?|β|tau|τ|lambda|λ)\d(?![\da-z])")


def kinds_in(texts: Iterable[str]) -> list[str]:
    """The kinds that the texts mention, the most telling first."""
    texts = list(texts)
    found = {kind for kind, concepts in _CONCEPTS.items() if mentions(texts, *concepts)}
    if is_real(texts) and not mentions(texts, "flag", "spread"):
        found.discard(OTHER)  # the inflation of "inflation-indexed"
    plain = list(map(spaced, texts))
    found |= {FORWARD} if any(map(_FORWARD_LABEL.search, plain)) else set()
    found |= {OTHER} if any(map(_PARAMETER.search, plain)) else set()
    if not found and mentions(texts, "coupon-bearing"):
        return [PAR]
    return [kind for kind in _CONCEPTS if kind in found]


def kind_in(texts: Iterable[str]) -> str | None:
    """The kind that a series' own texts name."""
    return next(iter(kinds_in(texts)), None)


def announced(title: str) -> str | None:
    """What a title announces, if that is no rate at all and it speaks of no yields."""
    if mentions([title], "yield") or re.search(r"\band\b|&", title.lower()):
        return None
    if mentions([title], "discount factor"):
        return PRICE
    return OTHER if mentions([title], "spread") else None


def is_real(texts: list[str]) -> bool:
    """Whether the texts speak of inflation-linked yields."""
    return mentions(texts, "real", "indexed") and not mentions(texts, "nominal")


def curve_parameters(texts: Iterable[str]) -> list[str]:
    """Those of the texts that name a Nelson-Siegel or Svensson curve's parameters, if some do."""
    plain = {text: spaced(text) for text in texts if text}
    betas, taus = ([t for t in plain if each.search(plain[t])] for each in (_BETA, _TAU))
    spelt = any(_PARAMETER.search(plain[text]) for text in betas)
    return list(dict.fromkeys(betas + taus)) if spelt or (betas and taus) else []
