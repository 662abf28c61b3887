"""Telling file formats apart by their content, and opening workbooks and Parquet."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from dtsm.data.tables.grid import TEXT, Grid, make_grid
from dtsm.data.tables.limits import LIMITS, check_size
from dtsm.data.tables.text import text_grid
from dtsm.support.checks import suggestion
from dtsm.support.errors import InputError

WORKBOOK = "workbook"
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_grids(path: Path, sheet: str | int | None) -> list[Grid]:
    """The file's one grid, the named sheet's, or every sheet's."""
    try:
        check_size(size := path.stat().st_size, "bytes")
        with path.open("rb") as stream:
            content = stream.read(size or LIMITS["bytes"] + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read the file: {error.strerror}.") from error
    check_size(len(content), "bytes")
    if content.startswith(_WORKBOOK_STARTS):
        with _decoding("workbook"):
            return _sheets(content, sheet)
    if sheet is not None:
        raise InputError(f"sheet={sheet!r} was given, but this is not a workbook.")
    if content.startswith(b"PAR1"):
        with _decoding("Parquet file"):
            return [_parquet(content)]
    return [text_grid(content)]


@contextmanager
def _decoding(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        raise InputError(f"This is not a readable {kind} ({error}). Save it again.") from error


def _sheets(content: bytes, sheet: str | int | None) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        _check_archive(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    grids = []
    for name in book.sheet_names if sheet is None else [_sheet_name(book.sheet_names, sheet)]:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = {i: [_as_text(cell) for cell in row] for i, row in enumerate(rows)}
        grids.append(make_grid([], cells, WORKBOOK, name))
    return grids


def _check_archive(content: bytes) -> None:
    """A small archive can unpack to any size, and one far cell makes a sheet huge."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), "bytes")
        for name in archive.namelist():
            if "worksheets/" in name:
                xml = archive.read(name)
                letters = set(re.findall(rb'<c r="([A-Z]+)', xml))
                rows = max(map(int, re.findall(rb'<row r="(\d+)', xml)), default=0)
                check_size(rows * max(map(_column_number, letters), default=0), "cells")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _sheet_name(names: list[str], sheet: str | int) -> str:
    if sheet in names:
        return str(sheet)
    if str(sheet).isdecimal() and int(sheet) < len(names):
        return names[int(sheet)]
    raise InputError(
        f"There is no sheet {sheet!r}; the sheets are {names}.{suggestion(sheet, names)}"
    )


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)


def _parquet(content: bytes) -> Grid:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    check_size(file.metadata.num_rows * file.metadata.num_columns, "cells")
    table = file.read()
    # pandas stores its index last, but row labels belong before the rows.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(table.num_columns), key=lambda i: table.field(i).name not in index)
    table = table.select(order)
    return make_grid(list(map(_column_text, table.columns)), {0: table.column_names}, "Parquet")


def _column_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if getattr(column.type, "extension_name", "") == "pandas.period":
        column = pa.chunked_array([column.to_pandas().astype(str).tolist()])
    elif pa.types.is_nested(column.type):
        column = pa.chunked_array([[str(cell or "") for cell in column.to_pylist()]], TEXT)
    return column.cast(TEXT).fill_null("")
