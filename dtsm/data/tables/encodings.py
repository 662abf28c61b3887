"""Which encoding a text file is in.

A code page leaves no mark in a file, and the few words of a table are too few for statistics. So
one counts as known only if words of the vocabulary appear in it, or if Western spelling does.
"""

import codecs
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from dtsm.support.errors import InputError
from dtsm.support.vocabulary import EDGE, WORDS, folded, pattern

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN, _CENTRAL = "cp1252", "cp1250"
_OTHER_LATIN = (_CENTRAL, "cp1254")
_OTHER_SCRIPTS = ("cp1251", "cp932", "gb18030", "cp950", "cp949", "cp1253", "koi8-r", "cp866")
_WESTERN_ALPHABETS = ("äöüßé", "àâçéèêëîïôûùüœ", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé")
_CENTRAL_ALPHABETS = ("áčďéěíňóřšťúůýžäôĺľŕ", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_SIGNS = "€£¥§°±²µ·½¼¾ºª«»©®™×–—‘’“”„…•‰\xa0"
_NOT_SPELLING = re.compile(
    rf"[^\x00-\x7f\xa0]{{4}}|[a-z][£¥§°±²µ½¼¾«»©®][a-z]|\b[^\x00-\x7f{_SIGNS}]{{2,}}\b"
)


class Encoding(NamedTuple):
    """An encoding, and `others` that the file might be in, which would give other letters."""

    name: str
    others: tuple[str, ...] = ()
    likely: bool = True

    def alternatives(self, text: str) -> str:
        """How a text of this file reads in each of the others, for a message."""
        content = text.encode(self.name, errors="replace")
        readings = {content.decode(each, errors="replace"): each for each in self.others[::-1]}
        whole = [
            (own, each) for own, each in readings.items() if own != text and "\ufffd" not in own
        ]
        return ", ".join(f"{own[:50]!r} in {each}" for own, each in whole[::-1][:5])


def check_encoding(name: Any) -> None:
    """Refuse a name that is not that of an encoding of text."""
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding must name an encoding, such as 'cp1251' or 'shift-jis'; got {name!r}."
        ) from None


def in_utf8(content: bytes, given: str | None) -> tuple[bytes, Encoding]:
    """The text in UTF-8, and the encoding that it was in. A byte-order mark overrules `given`."""
    name = next((name for mark, name in _MARKS if content.startswith(mark)), given)
    head = content[:2000]
    if name is None and head.count(0) > len(head) / 4:
        name = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if name is None and content.isascii():
        return content, Encoding("ASCII")
    try:
        return content.decode(name or "utf-8").encode(), Encoding(name or "utf-8")
    except UnicodeError as error:
        if name:
            raise InputError(
                f"The file is damaged, or is not text in {name}: {error}. Name its encoding with "
                "encoding= (--encoding)."
            ) from None
    encoding = _code_page(content)
    return content.decode(encoding.name, errors="replace").encode(), encoding


def _code_page(content: bytes) -> Encoding:
    lines = [line[:1000] for line in content[:2_000_000].splitlines() if not line.isascii()][:300]
    plain, others = _known_words(lines, _WESTERN), (*_OTHER_LATIN, *_OTHER_SCRIPTS)
    votes = {name: sum(map(len, _known_words(lines, name) - plain)) for name in others}
    second, best = sorted(votes, key=votes.__getitem__)[-2:]
    if votes[best] > 2 * votes[second]:
        return Encoding(best)
    if not all(map(_spelt_western, lines)):
        return Encoding(_WESTERN, others, likely=False)
    ambiguous = any(
        _spelt_central(line) and line.decode(_CENTRAL) != line.decode(_WESTERN) for line in lines
    )
    return Encoding(_WESTERN, (_CENTRAL,) if ambiguous else ())


def _spelt_central(line: bytes) -> bool:
    return _one_language(line.decode(_CENTRAL, errors="replace"), _CENTRAL_ALPHABETS)


def _spelt_western(line: bytes) -> bool:
    """Whether a line's accents stand among plain letters, and are those of one Western language.

    They may be those of several, unless they are those of one Central European language.
    """
    text = line.decode(_WESTERN, errors="replace")
    if _NOT_SPELLING.search(text):
        return False
    mixed = ["".join(_WESTERN_ALPHABETS)]
    return _one_language(text, _WESTERN_ALPHABETS if _spelt_central(line) else mixed)


def _one_language(text: str, alphabets: Iterable[str]) -> bool:
    letters = {each.lower() for each in text if not each.isascii() and each not in _SIGNS}
    return any(letters <= set(alphabet) for alphabet in alphabets)


def _known_words(lines: list[bytes], name: str) -> set[str]:
    """Those that the first lines hold if they are in `name`, and that chance would not give."""
    try:
        texts = [
            line.decode(name, "strict" if len(line) < 1000 else "ignore") for line in lines[:50]
        ]
    except UnicodeDecodeError:
        return set()
    known = re.compile(rf"(?:\d ?|基準)?{EDGE}{pattern(*WORDS)}{EDGE}")
    words = {word for text in texts for word in known.findall(folded(text))}
    return {word for word in words if len(word.encode()) > 4 or re.match(r"\d.?[年년月]", word)}
