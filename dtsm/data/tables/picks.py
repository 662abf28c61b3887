"""``columns=``: what the user says about a table's columns."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

from dtsm.support.checks import suggestion
from dtsm.support.errors import InputError
from dtsm.support.text import excerpt
from dtsm.support.vocabulary import folded

Columns: TypeAlias = str | float | Iterable[str | float] | Mapping[Any, str | float | None]
"""A pattern, some headings, or what each heading holds. A heading may be a number."""

IGNORE = "ignore"
OPTION = "columns= (--columns)"


class Picks:
    """Headings or patterns, each with what its columns hold; None where it only picks them.

    A column also answers to its position, as "column 3". The keys that have matched are noted, so
    that a mistyped one is not passed over.
    """

    def __init__(self, given: Any = None) -> None:
        if isinstance(given, Mapping):
            pairs = [(key, IGNORE if each is None else each) for key, each in given.items()]
        elif isinstance(given, Iterable) and not isinstance(given, str):
            pairs = [(key, None) for key in given]
        else:
            pairs = [] if given is None else [(given, None)]
        items = [item for pair in pairs for item in pair if item is not None]
        if given is not None and not (items and all(isinstance(i, str | Real) for i in items)):
            raise InputError(
                "columns must be a pattern such as 'AG_*', a list of headings, or a dict that says "
                f"what each heading holds; got {given!r:.200}."
            )
        self.meanings = {_text(key): each and _text(each) for key, each in pairs}
        self._patterns = {key: _pattern(key) for key in self.meanings}
        self._matched: set[str] = set()
        self._headings: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self.meanings)

    def plain(self) -> Any:
        """A list or a dict that says the same, for a stored file."""
        return dict(self.meanings) if any(self.meanings.values()) else list(self.meanings)

    def key_of(self, texts: Iterable[str]) -> str | None:
        """The key that matches one of a column's texts; a whole heading before a pattern."""
        if not self:
            return None
        own = {folded(text): text for text in texts if text}
        self._headings |= dict.fromkeys(own.values())
        keys = [key for key, each in self._patterns.items() if any(map(each.fullmatch, own))]
        self._matched.update(keys)
        return min(keys, key=lambda key: folded(key) not in own, default=None)

    def check_matched(self) -> None:
        """Refuse a key that has matched nothing."""
        headings = [each for each in self._headings if not re.fullmatch(r"(column|row) \d+", each)]
        for key in self.meanings:
            if key not in self._matched:
                raise InputError(
                    f"columns= names {key!r}, but no heading matches it. The headings are "
                    f"{excerpt(headings, 12)}.{suggestion(key, headings[:500])}"
                )


def _text(item: Any) -> str:
    return item if isinstance(item, str) else f"{float(item):.10g}"


def _pattern(key: str) -> re.Pattern[str]:
    """Only * and ? are special, since headings often hold brackets."""
    return re.compile(re.escape(folded(key)).replace(r"\*", ".*").replace(r"\?", "."))
