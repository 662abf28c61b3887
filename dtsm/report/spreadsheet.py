"""CSV files that a spreadsheet opens without running anything."""

import pandas as pd

from dtsm.support.files import PathLike, replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _inert(cell: object) -> object:
    formula = isinstance(cell, str) and cell.lstrip(" \n").startswith(_FORMULA_STARTS)
    return f"'{cell}" if formula else cell


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table atomically, with its index if that is named.

    Text that a spreadsheet would take for a formula gets a leading apostrophe.
    """
    table = table.reset_index(drop=not any(table.index.names))
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[name] = table[name].map({each: _inert(each) for each in table[name].unique()})
    with replacing(path) as stream:
        table.rename(columns=_inert).to_csv(stream, index=False, lineterminator="\r\n")
