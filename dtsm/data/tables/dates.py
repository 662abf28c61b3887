"""Dates as people and publishers write them. A month, quarter or year stands for its last day."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dtsm.data.tables.calendar import NO_DATE, calendar, in_order, with_century
from dtsm.data.tables.date_numbers import numbered_dates
from dtsm.data.tables.grid import TEXT, kept_by, matching, raw
from dtsm.support.arrays import Integers
from dtsm.support.errors import InputError
from dtsm.support.vocabulary import MONTHS

MONTH_NAME = rf"(?:{'|'.join(MONTHS)})[a-zéûıńśа-я]*\.?"
_ERAS = {"m|明治": 1867, "t|大正": 1911, "s|昭和": 1925, "h|平成": 1988, "r|令和": 2018}

_YEAR, _FULL = r"(?P<year>\d{4}|\d\d)", r"(?P<year>(?:1[6-9]|2\d)\d\d)"
_MONTH, _DAY, _NAME = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)", rf"(?P<name>{MONTH_NAME})"
_BY = r"(?: ?[-/.] ?| )"
_SPELLINGS = (
    rf"{_FULL}(?:{_BY}|[年년] ?){_MONTH}(?:{_BY}|[月월] ?){_DAY}[日일.]?",
    rf"(?P<first>\d\d?){_BY}(?P<second>\d\d?){_BY}{_YEAR}",
    rf"{_FULL}(?P<month>\d\d)(?P<day>\d\d)(?:\.0+)?",
    rf"{_FULL}(?:[-/:]|[年년] ?|[- ]?m){_MONTH}[月월]?",
    rf"{_FULL}\.(?P<month>\d\d)",
    rf"{_MONTH}[-/]{_FULL}",
    rf"(?P<month>\d\d)\.{_FULL}",
    rf"{_DAY}(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{_NAME}[-/, ]*(?:de )?{_YEAR}(?: ?г\.?)?",
    rf"{_NAME}[-/ ]{_DAY}(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
    rf"{_NAME}[-/, ']*{_YEAR}",
    rf"{_FULL}[-/ ]?{_NAME}(?:[-/ ]?{_DAY})?",
    rf"{_FULL}[-/: ]?q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[-/ ]?{_FULL}",
    rf"(?P<quarter>[1-4])q[-/ ]?{_YEAR}",
    rf"\d{{4}}-\d\d-\d\d/{_FULL}-{_MONTH}-{_DAY}",  # pandas' weeks
    rf"(?P<era>{'|'.join(_ERAS)}) ?(?P<year>\d\d?|元)[-/.年]{_MONTH}(?:[-/.月]{_DAY}日?|月)?",
    r"(?P<number>\d{5}|(?:1[6-9]|2\d)\d{4}|\d\d[01]\d[0-3]\d)(?:[.,]\d+)?",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )"
_TIME = r"(?:,?[ t]\d\d?:\d\d[\d:.]* ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?)"
_PATTERNS = [f"^{spelling}$" for spelling in _SPELLINGS]
_ANY = "|".join(re.sub(r"\?P<\w+>", "?:", spelling) for spelling in _SPELLINGS)
DATE = f"(?i)^{_WEEKDAY}?(?:{_ANY}){_TIME}?$"
"""Matches what has the shape of a date."""

YEAR_ONLY = r"^(19|20)\d\d(\.0)?$"


def parse_dates(cells: pa.Array, dayfirst: bool | None, place: Callable[[int], str]) -> Any:
    """Days as datetime64, with NaT for a cell that is not a date."""
    encoded = cells.dictionary_encode()
    codes, text = encoded.indices.to_numpy(), encoded.dictionary
    if raw(text)[1].max(initial=0) > 127:
        # Arrow's own normalisation leaves accents apart from their letters before version 26.
        text = pa.array([unicodedata.normalize("NFKC", each) for each in text.to_pylist()], TEXT)
    text = pc.utf8_lower(text)
    if matching(text, f"^{_WEEKDAY}|{_TIME}$").any():
        text = pc.replace_substring_regex(text, f"^{_WEEKDAY}|{_TIME}$", "")
    dates, left = np.full(len(text), NO_DATE), np.arange(len(text))
    for pattern in _PATTERNS:
        if not len(left):
            break
        hits = matching(text.take(left), pattern)
        if not len(found := left[hits]):
            continue
        parts = _parts(text.take(found), pattern)

        def example(i: int, found: Integers = found) -> str:
            return f"{text[found[i]].as_py()!r} in {place(int((codes == found[i]).argmax()))}"

        if "first" in parts:
            dates[found] = _in_one_order(parts, dayfirst, example)
        elif "number" in parts:
            numbers = _integers(parts["number"])
            six_digits = pc.max(pc.binary_length(parts["number"])).as_py() == 6
            if not six_digits and numbers.min() < 10_400:  # the count may begin with fewer digits
                found = np.flatnonzero(matching(text, r"^\d{1,5}(?:[.,]\d+)?$"))
                numbers = _integers(pc.replace_substring_regex(text.take(found), r"[.,].*", ""))
            dates[found] = numbered_dates(numbers, six_digits, example(0, found))
        else:
            dates[found] = _assembled(parts)
        left = left[~hits]
    if np.isnat(dates).all():
        years = matching(text, YEAR_ONLY)
        year = _integers(pc.utf8_slice_codeunits(kept_by(text, years), 0, 4))
        dates[years] = calendar(year, np.full_like(year, 12), np.full_like(year, 31))
    return dates[codes]


def _parts(text: pa.Array, pattern: str) -> dict[str, pa.Array]:
    """Each named group of the pattern. Dates of one shape are cut by position, which is quicker."""
    offsets, content = raw(text)
    width, match = offsets[1], re.match(pattern, text[0].as_py())
    if match and (np.diff(offsets) == width).all() and content.max() < 128:
        digits = (content - ord("0") < 10).reshape(-1, width)
        if (digits == digits[0]).all() and not re.search("[a-z]", match[0]):
            spans = {name: match.span(name) for name in match.groupdict()}
            as_bytes = text.cast(pa.binary())
            return {
                name: pc.binary_slice(as_bytes, *span).cast(text.type)
                for name, span in spans.items()
            }
    groups = pc.extract_regex(text, pattern)
    return {field.name: groups.field(field.name) for field in groups.type}


def _integers(digits: pa.Array) -> Integers:
    """−1 where a part is absent."""
    if pc.min(pc.binary_length(digits)).as_py() == 0:
        digits = pc.if_else(pc.equal(digits, ""), "-1", digits)
    numbers: Integers = digits.cast(pa.int64()).to_numpy()
    return numbers


def _looked_up(names: pa.Array, table: dict[str, int]) -> Integers:
    conditions = [matching(names, f"^(?:{pattern})") for pattern in table]
    return np.select(conditions, list(table.values()))


def month_numbers(names: pa.Array) -> Integers:
    """1 to 12 for the names of months, and 0 for other cells."""
    return _looked_up(pc.utf8_lower(names), {each: i + 1 for i, each in enumerate(MONTHS)})


def _assembled(parts: dict[str, pa.Array]) -> Any:
    year = _integers(pc.replace_substring(parts["year"], "元", "1"))
    year = year + _looked_up(parts["era"], _ERAS) if "era" in parts else with_century(year)
    if "name" in parts:
        month = month_numbers(parts["name"])
    else:
        month = 3 * _integers(parts["quarter"]) if "quarter" in parts else _integers(parts["month"])
    return calendar(
        year, month, _integers(parts["day"]) if "day" in parts else np.full_like(year, -1)
    )


def _in_one_order(
    parts: dict[str, pa.Array], dayfirst: bool | None, example: Callable[[int], str]
) -> Any:
    """Dates such as 01/02/2020, in the one order that suits them all."""
    first, second, last = (_integers(parts[name]) for name in ("first", "second", "year"))
    by_day = calendar(with_century(last), second, first)
    by_month = calendar(with_century(last), first, second)
    if dayfirst is not None:
        chosen, other = (by_day, by_month) if dayfirst else (by_month, by_day)
        for i in np.flatnonzero(np.isnat(chosen) & ~np.isnat(other)).tolist():
            raise InputError(f"The date {example(i)} does not fit dayfirst={dayfirst}.")
        return chosen
    by_year = calendar(with_century(first), second, last)
    others = [each for each in (by_day, by_month) if not np.isnat(each).any()]
    if len(last) > 12 and in_order(by_year) and not any(map(in_order, others)):
        return by_year
    if not np.isnat(by_year).any() and all(3 * np.ptp(by_year) < np.ptp(each) for each in others):
        if others and len(last) == np.ptp(last) + 1 == len(np.unique(last)):
            raise InputError(
                f"The date {example(0)} could have its year first or last. If last, give "
                "dayfirst=True or False (--dayfirst or --monthfirst); if first, write it in full."
            )
        return by_year  # taking days for years scatters a series over decades
    day_only = np.flatnonzero(np.isnat(by_month) & ~np.isnat(by_day)).tolist()
    month_only = np.flatnonzero(np.isnat(by_day) & ~np.isnat(by_month)).tolist()
    if day_only and month_only:
        raise InputError(
            f"The dates mix two orders: {example(day_only[0])} has the day first, and "
            f"{example(month_only[0])} the month. Correct one of them."
        )
    if not day_only and not month_only:
        for i in np.flatnonzero((by_day != by_month) & ~np.isnat(by_day)).tolist():
            raise InputError(
                f"No date shows whether the day or the month comes first, as in {example(i)}. "
                "Give dayfirst=True or False (--dayfirst or --monthfirst)."
            )
    return by_day if day_only else by_month
