"""Text files: their encoding, their delimiter and their cells."""

import codecs
import csv
import re
from collections import Counter

import pyarrow as pa
import pyarrow.csv

from dtsm.data.tables.aligned import split_aligned, words
from dtsm.data.tables.dates import DATE
from dtsm.data.tables.grid import TEXT, Grid, make_grid
from dtsm.data.tables.limits import check_size
from dtsm.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EAST_ASIAN = re.compile(r"\d\s*(?:年|[ヶケかカヵ个個]月)|基準日|日付|日期|単位")
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_DIGIT = re.compile(rb"\d")
_DATUM = re.compile(DATE + r"|[-+−]?[\d.,]*\d(e[-+]?\d+)?\s*[%my]?")


def text_grid(content: bytes) -> Grid:
    """The cells of delimited or space-aligned text."""
    content, encoding = _in_utf8(content)
    if b"\0" in content:
        raise InputError("This is not text, a workbook or Parquet. If it is compressed, unpack it.")
    if not content or content.isspace():
        raise InputError("The file is empty.")
    if re.match(rb"\s*<(!doctype|html|\?xml)", content[:200], re.I):
        raise InputError("This is a web page or XML, not a table. Download the data as CSV.")
    if b"\r" in content and content.count(b"\r") > content.count(b"\n"):
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        delimiter, width = _delimiter(content)
        if delimiter is None:
            rows = split_aligned(content.decode().replace("\r", ""))
            return make_grid([], rows, f"space-aligned text in {encoding}")
        form = f"{_DELIMITERS[delimiter]}-separated text in {encoding}"
        return make_grid(*_split(content, delimiter, width), form)
    except (csv.Error, pa.ArrowInvalid) as error:
        if "straddl" in str(error):
            raise InputError("A line is far too long for a row of this table.") from error
        raise InputError(f"The text cannot be split into cells: {error}.") from error


def _in_utf8(content: bytes) -> tuple[bytes, str]:
    """The text in UTF-8, and the name of the encoding that it was in."""
    if content.isascii() and b"\0" not in content[:2000]:
        return content, "ASCII"
    text, encoding = _decoded(content)
    return text.encode(errors="replace"), encoding


def _decoded(content: bytes) -> tuple[str, str]:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8-sig"), (encoding or "utf-8").upper()
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"This looks like {encoding.upper()}, but is damaged.") from error
    # Digits are alike in every code page, so the choice matters only for a few words.
    for name, title in (("cp932", "Shift-JIS"), ("gb18030", "GB 18030"), ("cp950", "Big5")):
        if _EAST_ASIAN.search(content[:100_000].decode(name, errors="replace")):
            return content.decode(name, errors="replace"), title
    return content.decode("cp1252", errors="replace"), "a Windows code page"


def _sample(content: bytes) -> list[str]:
    """Pairs of lines from all over, each from one with a digit in case notes abound."""
    lines = []
    for part in range(8):
        digit = _DIGIT.search(content, len(content) * part // 8)
        start = content.rfind(b"\n", 0, digit.start() if digit else 0) + 1
        lines += content[start : start + 100_000].splitlines()[:2]
    return [line.decode(errors="replace") for line in lines]


def _delimiter(content: bytes) -> tuple[str | None, int]:
    """The delimiter under which most of a sample are numbers or dates, and the usual row length.

    None stands for spaces.
    """
    lines = _sample(content)
    splits = {
        each: [next(csv.reader([line[:4000]], delimiter=each)) for line in lines]
        for each in _DELIMITERS
    }

    def merit(rows: list[list[str]]) -> int:
        return sum(
            bool(_DATUM.fullmatch(cell.strip()))
            for row in rows
            if len(row) > 1
            for cell in row[:12]
        )

    best = max(splits, key=lambda each: merit(splits[each]))
    spaced = [words(line[:4000]) for line in lines]
    delimited = sum(len(row) > 1 for row in splits[best]) > len(list(filter(None, lines))) / 2
    if merit(spaced) > merit(splits[best]) * (1.5 if delimited else 1):
        return None, 0
    widths = Counter(len(next(csv.reader([line], delimiter=best))) for line in lines if line)
    return best, max(widths, key=lambda width: width * widths[width], default=1)


def _split(
    content: bytes, delimiter: str, width: int
) -> tuple[list[pa.Array], dict[int, list[str]]]:
    """Columns of the rows of the usual length, and the other rows by position."""
    lines, quoted = content.count(b"\n"), b'"' in content
    check_size(lines * width, "cells")
    check_size(width, "columns")
    names, odd_rows = [str(i) for i in range(width)], {}

    def keep(row: pyarrow.csv.InvalidRow) -> str:
        odd_rows[row.number - 1] = row.text
        return "skip"

    block = max(1 << 20, 200 * width)
    table = pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=block),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
            invalid_row_handler=keep,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT)),
    )
    if quoted and table.num_rows + len(odd_rows) < lines:
        _check_quotes(content.decode(), delimiter)
    split = {i: next(csv.reader([row], delimiter=delimiter)) for i, row in odd_rows.items()}
    return table.columns, split


def _check_quotes(text: str, delimiter: str) -> None:
    """A cell may run over lines, but one whose quote is never closed would swallow rows."""
    between = re.escape(delimiter)
    for cell in re.finditer(rf'(?:^|{between})"((?:[^"]|"")*+)("?)', text, re.M):
        if not cell[2] or re.search(rf"\n[^\n]*\d{between}-?\d[^\n]*{between}", cell[1]):
            row = text.count("\n", 0, cell.start()) + 1
            raise InputError(f"A quotation mark in row {row} is not closed.")
