"""LaTeX that fits the page of the standard article class, with no package but booktabs.

A table that is too wide first breaks its headings, then wraps its long texts, and at last
continues in a further tabular below, as does one that is too tall.
"""

import math
import re
from collections.abc import Iterator, Sequence

from dtsm.tables.cells import DASH, WORSE, Cell
from dtsm.tables.table import Row, Table

_PAGE_WIDTH = 340.0
"""Points, of the page's 345."""
_PAGE_LINES = 40
"""Lines of the small font. The page has 50, and a caption and a note need some."""
_HEAD_LINES = 5
"""Lines for a tabular's headings and rules."""
_WAITING = 20
"""Floats that LaTeX can safely keep waiting."""
_GAP = 8.0
"""Points between columns."""
_NARROWEST = 55.0
"""The least width of a wrapped column, in points."""
_EM = 9.25
"""Points in an em of the small font."""
_EMS = (
    dict.fromkeys("ijl.,:;!'`[]|", 0.28)
    | dict.fromkeys(" -f", 0.34)
    | dict.fromkeys("rstI()", 0.4)
    | dict.fromkeys("cez", 0.45)
    | dict.fromkeys("0123456789ago_–/*", 0.5)
    | dict.fromkeys("bdhknpquvxy", 0.56)
    | dict.fromkeys("m%#", 0.84)
    | dict.fromkeys("MW…", 1.03)
)
"""Widths in Computer Modern, rounded up. Other characters have at most 0.79."""

_ESCAPES = str.maketrans(
    {each: "\\" + each for each in "&%$#_{}"}
    | {each: "{" + each + "}" for each in "[]*`"}  # \\ would take [ or * as its own argument
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "−": "$-$",
        "²": "$^2$",
        WORSE: r"\dag{}",
    }
)


def escape(text: str) -> str:
    """Text that LaTeX prints as it stands, on one line."""
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).translate(_ESCAPES).replace("--", "-{}-")


def paragraph(text: str) -> str:
    """Running text in the tables' font."""
    return rf"{{\small\raggedright\noindent {_breakable(text)}\par}}" + "\n"


def tabular(table: Table, comments: Sequence[str] = ()) -> str:
    """A table for ``\\input``, under some lines of comment."""
    head = "".join(f"% {escape(each)}\n" for each in comments if each)
    return head + _small([source for source, _ in _tabulars(table)])


def floats(table: Table, note: str, caption: str | None = None, label: str | None = None) -> str:
    """The table and its note as a float, which continues in others if it is taller than a page."""
    pages: list[list[str]] = []
    room = 0.0
    for source, height in _tabulars(table):
        if height + _HEAD_LINES > room:
            pages.append([])
            room = _PAGE_LINES + _HEAD_LINES
        pages[-1].append(source)
        room -= height + _HEAD_LINES
    caption = re.sub(r"(?<!\\)%", r"\\%", caption or "")  # a bare % would hide the closing brace
    first = [rf"\caption{{{caption}}}"] * bool(caption) + [rf"\label{{{label}}}"] * bool(label)
    later = [rf"\addtocounter{{table}}{{-1}}\caption[]{{{caption} (continued)}}"] * bool(caption)
    lines = []
    for number, page in enumerate(pages, 1):
        lines += [r"\begin{table}", r"\centering", *(first if number == 1 else later)]
        below = "\\par\\smallskip\n" + paragraph(note) if note and number == len(pages) else ""
        lines += [_small(page) + below + r"\end{table}"] + [r"\clearpage"] * (not number % _WAITING)
    return "\n".join(lines) + "\n"


def _small(tabulars: list[str]) -> str:
    return "{\\small\\setlength{\\tabcolsep}{4pt}%\n" + "\\par\\bigskip\n".join(tabulars) + "}\n"


def _tabulars(table: Table) -> Iterator[tuple[str, float]]:
    """Each part of a table that fits the page, and the lines of its body."""
    header, widths, wrapped = _fitted(table)
    sides = ["r" if column.numeric else "l" for column in table.columns]
    for rows, height in _pages(table, wrapped):
        for columns in _across(widths, table.stubs):
            yield _tabular(header, sides, rows, columns, wrapped), height


def _width(text: str, strong: bool = False) -> float:
    return _EM * (1.16 if strong else 1) * sum(_EMS.get(each, 0.79) for each in text)


def _fitted(table: Table) -> tuple[list[str], list[float], dict[int, float]]:
    """The headings as LaTeX, each column's width, and that of each column whose text wraps."""
    columns = range(len(table.columns))
    body = [
        max((_width(row.cells[j].typeset, row.cells[j].strong) for row in table.rows), default=0.0)
        for j in columns
    ]
    lines = [[column.heading] for column in table.columns]

    def widths() -> list[float]:
        return [max(body[j], *map(_width, lines[j])) for j in columns]

    def excess() -> float:
        return sum(widths()) + _GAP * len(columns) - _PAGE_WIDTH

    if excess() > 0:
        lines = [_broken(column.heading, body[j]) for j, column in enumerate(table.columns)]
    wrapped: dict[int, float] = {}
    long = [j for j in columns if not table.columns[j].numeric and body[j] > 2 * _NARROWEST]
    if long and excess() > 0:
        share = max((sum(body[j] for j in long) - excess()) / len(long), 1.5 * _NARROWEST)
        wrapped = {j: math.floor(share) for j in long if body[j] > share}
        for j, width in wrapped.items():
            body[j] = width
    header = [_stacked(lines[j], table.columns[j].numeric) for j in columns]
    return header, widths(), wrapped


def _broken(heading: str, width: float) -> list[str]:
    """A heading in lines, which are no wider than its column where its words allow."""
    lines: list[str] = []
    for word in re.findall(r"[^ _.]{1,16}[ _.]*|[ _.]+", heading):
        if lines and _width((lines[-1] + word).rstrip()) <= width:
            lines[-1] += word
        else:
            lines.append(word)
    return [each.rstrip() for each in lines] or [""]


def _stacked(lines: list[str], numeric: bool) -> str:
    if len(lines) == 1:
        return escape(lines[0])
    stack = r"\\".join(map(escape, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{'lr'[numeric]}@{{}}}}{stack}\end{{tabular}}"


def _across(widths: list[float], stubs: int) -> list[list[int]]:
    """The columns of each tabular: the stubs, and an even share of the others."""
    room = _PAGE_WIDTH - sum(each + _GAP for each in widths[:stubs])

    def filled(most: int) -> list[list[int]]:
        groups: list[list[int]] = [[]]
        for j in range(stubs, len(widths)):
            needed = sum(widths[i] + _GAP for i in [*groups[-1], j])
            if groups[-1] and (needed > room or len(groups[-1]) == most):
                groups.append([])
            groups[-1].append(j)
        return groups

    tight = filled(len(widths))
    even = filled(math.ceil((len(widths) - stubs) / len(tight)))
    return [[*range(stubs), *group] for group in (even if len(even) == len(tight) else tight)]


def _pages(table: Table, wrapped: dict[int, float]) -> Iterator[tuple[list[Row], float]]:
    """Each tabular's rows and lines. Its first row has all its names, also those that repeat."""
    page: list[Row] = []
    names = [Cell("")] * table.stubs
    used = 0.0
    for row in table.rows:
        names = [cell if cell.text else old for cell, old in zip(row.cells, names, strict=False)]
        lines = [
            math.ceil(1.3 * _width(row.cells[j].typeset) / each) for j, each in wrapped.items()
        ]
        height = max([1, *lines]) + 0.5 * row.opens
        if page and used + height > _PAGE_LINES:
            yield page, used
            page = []
            used = 0.0
            row = Row([*names, *row.cells[table.stubs :]])
        page.append(row)
        used += height
    yield page, used


def _tabular(
    header: list[str],
    sides: list[str],
    rows: list[Row],
    columns: list[int],
    wrapped: dict[int, float],
) -> str:
    alignment = "".join(sides[j] for j in columns)
    lines = [rf"\noindent\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    lines += [" & ".join(header[j] for j in columns) + r" \\", r"\midrule"]
    for row in rows:
        cells = (_cell(row.cells[j], wrapped.get(j)) for j in columns)
        lines += [r"\addlinespace"] * row.opens + [" & ".join(cells) + r" \\"]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _cell(cell: Cell, width: float | None) -> str:
    if width is not None:
        return rf"\parbox[t]{{{width}pt}}{{\raggedright\strut {_breakable(cell.typeset)}\strut}}"
    text = "--" if cell.typeset == DASH else escape(cell.typeset)
    mark = r"\dagger" if cell.mark == WORSE else cell.mark
    text = rf"\textbf{{{text}}}" if cell.strong else text
    return rf"{text}\rlap{{$^{{{mark}}}$}}" if mark else text


def _breakable(text: str) -> str:
    """Escaped text in which a long word, such as a model's specification, may break."""

    def word(letters: str) -> str:
        pieces = (
            re.findall(r"[^(=_.-]{1,11}[(=_.-]?|.", letters) if len(letters) > 15 else [letters]
        )
        return r"\allowbreak{}".join(map(escape, pieces))

    return " ".join(map(word, text.split()))
