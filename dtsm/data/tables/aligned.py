"""Text whose columns are separated by spaces."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from operator import itemgetter

from dtsm.data.tables.dates import MONTH_NAME
from dtsm.support.errors import InputError
from dtsm.support.maturities import PER_YEAR
from dtsm.support.vocabulary import pattern

_MONTH = f"(?:{MONTH_NAME})"
_WORD = re.compile(
    rf"""(?: (?:\d\d?\ )?{_MONTH}\ (?:\d\d?,?\ )?\d{{4}}      # 18 Mar 2026
           | \d\d?\ {_MONTH}\ \d\d
           | \S+\ \d\d:\d\d(?::\d\d)?                         # a date with its time
           | [\d.,]+\ (?:{pattern(*PER_YEAR)}|år|años?|mån\w*)\.?  # 3 Mo
           | \S+\ % )(?!\S)
        | "[^"]*" | \S+""",
    re.I | re.X,
)
_JOINED = re.compile(r'[^\W\d]|[%:"]')
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)? ?%?|na|nan|nd|[.-]", re.I)


def words(line: str) -> list[str]:
    """A line's cells. A date, a label or a percentage may hold single spaces."""
    return (
        [word.strip('"') for word in _WORD.findall(line)] if _JOINED.search(line) else line.split()
    )


def split_aligned(text: str) -> dict[int, list[str]]:
    """Every line's cells. Blank cells are found from where the others stand."""
    lines = text.expandtabs().split("\n")
    rows = {i: words(line) for i, line in enumerate(lines)}
    numeric = [i for i, row in rows.items() if len(row) > 1 and _NUMBER.fullmatch(row[-1])]
    numeric = [i for i in numeric if re.search(r"\d", rows[i][0])]
    if not numeric:
        return rows
    widths = Counter(len(rows[i]) for i in numeric)
    width = max(widths)
    above = next((i for i in range(numeric[0] - 1, -1, -1) if len(rows[i]) > 1), None)
    short = [i for i in numeric if len(rows[i]) < width]
    if short:
        columns = _extents([lines[i] for i in numeric if len(rows[i]) == width][:50])
        for i in short:
            if (
                i == numeric[0]
                and len(rows[i]) == width - 1
                and lines[i][:1] == " " != lines[numeric[1]][:1]
            ):
                rows[i].insert(0, "")  # bare maturities, with nothing over the dates
            elif i < numeric[-1] or _NUMBER.fullmatch(rows[i][1]):
                rows[i] = _placed(lines[i], columns, i)
    if above is not None and len(rows[above]) > width:
        wide = re.split(r"\s{2,}", lines[above].strip())
        extra = len(rows[above]) - width + 1
        if width - 1 <= len(wide) <= width:
            rows[above] = wide
        elif not re.search(r"\d", name := " ".join(rows[above][:extra])):
            rows[above] = [name, *rows[above][extra:]]
        elif not short:
            rows = _under_header(lines, rows, above, numeric)
    return rows


def _extents(full: list[str]) -> list[tuple[int, int]]:
    """Where each column starts and ends, over lines that lack no cell."""
    spans = [[word.span() for word in _WORD.finditer(line)] for line in full]
    return [(min(s for s, _ in each), max(e for _, e in each)) for each in zip(*spans, strict=True)]


def _under_header(
    lines: list[str], rows: dict[int, list[str]], header: int, numeric: list[int]
) -> dict[int, list[str]]:
    """Rows that all lack a cell, placed by the header."""
    columns = _extents([lines[header]])
    return rows | {i: _placed(lines[i], columns, i) for i in numeric}


def _placed(line: str, columns: list[tuple[int, int]], row: int) -> list[str]:
    """A short line's cells, each in the one column that it overlaps."""
    cells = [""] * len(columns)
    for word in _WORD.finditer(line):
        hits = range(
            bisect_right(columns, word.start(), key=itemgetter(1)),
            bisect_left(columns, word.end(), key=itemgetter(0)),
        )
        if len(hits) != 1 or cells[hits[0]]:
            raise InputError(
                f"Row {row + 1} has fewer cells than the others, and they do not line up with "
                "the columns. Mark each missing value, for example with NA."
            )
        cells[hits[0]] = word[0].strip('"')
    # Cells a single space apart would look the same whichever of them was left out.
    return cells if "  " in line.strip() else words(line)
