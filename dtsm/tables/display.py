"""How a table of results is shown: maturities as labels, and numbers to the digits that matter."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dtsm.support.maturities import LONGEST, label
from dtsm.support.text import day
from dtsm.tables.cells import MISSING, Cell, Cells, signed

MATURITY = "maturity"


def maturities_on(axis: pd.Index) -> pd.Index | None:
    """The distinct years, if the axis or one of its levels holds maturities."""
    if axis.names.count(MATURITY) != 1:
        return None
    years = axis.levels[axis.names.index(MATURITY)] if isinstance(axis, pd.MultiIndex) else axis
    if years.dtype.kind == "O":  # a user has added columns with names
        years = pd.Index([each for each in years if isinstance(each, float)], dtype=float)
    return years if years.dtype.kind == "f" and years.max() <= LONGEST else None


def with_labels(table: Any) -> Any:
    """A plain DataFrame or Series, with "10Y" where an axis has the maturity 10."""
    plain = pd.DataFrame(table) if table.ndim == 2 else pd.Series(table)
    for number, axis in enumerate(plain.axes):
        if (years := maturities_on(axis)) is not None:
            labels = {each: label(each) for each in years if math.isfinite(each)}
            plain = plain.rename(labels, axis=number, level=MATURITY if axis.nlevels > 1 else None)
    return plain


def decimals(table: pd.DataFrame) -> list[int]:
    """For each column. Those of maturities hold one kind of number, and share theirs."""
    columns = [
        column.to_numpy(dtype=float, na_value=np.nan) if column.dtype.kind == "f" else np.empty(0)
        for _, column in table.items()
    ]
    if table.columns.names == [MATURITY] and columns:
        return [_decimals("", np.concatenate(columns))] * len(columns)
    names = table.columns.get_level_values(-1)
    return [_decimals(str(name), each) for name, each in zip(names, columns, strict=True)]


def _decimals(name: str, values: Any) -> int:
    """Those that the values were rounded to, or else enough for most to show three digits."""
    sizes = np.abs(values[np.isfinite(values)])
    if name.endswith("pvalue"):
        return 3
    for places in range(7):
        if (sizes.round(places) == sizes).all():
            return places
    if name.endswith("_bp") or name in ("llf", "aic", "bic"):
        return 2
    small = np.quantile(sizes[sizes > 1e-9], 0.25) if (sizes > 1e-9).any() else 1.0
    if small >= 10:
        return 0 if small >= 1000 else 2
    return 3 if small >= 0.1 else 4 if small >= 0.001 else 1 - math.floor(math.log10(small))


def rounded(table: Any) -> Any:
    """A plain DataFrame or Series, to its `decimals`, or the one that pandas always prints."""
    if table.ndim == 1:
        return rounded(table.to_frame()).iloc[:, 0].rename(table.name)
    table = table.copy()
    for j, places in enumerate(decimals(table)):
        if table.dtypes.iloc[j].kind == "f":
            column = table.iloc[:, j].round(max(places, 1))
            table.isetitem(j, column + 0.0)  # adding 0 turns -0.0 into 0.0
    return table


def cells(table: pd.DataFrame) -> Cells:
    """Every value as text. An index that only counts the rows is left out."""
    counts = table.index.names == [None] and table.index.equals(pd.RangeIndex(len(table)))
    places, numeric = decimals(table), [dtype.kind in "iuf" for dtype in table.dtypes]
    header = [] if counts else [Cell(str(name or "")) for name in table.index.names]
    stubs = len(header)
    header += [
        Cell(", ".join(_names(key)), right) for key, right in zip(table, numeric, strict=True)
    ]
    rows = [
        (
            () if counts else _names(index),
            [Cell(_text(each, places[j]), numeric[j]) for j, each in enumerate(values)],
        )
        for index, *values in table.itertuples(name=None)
    ]
    return Cells.grouped(header, rows, stubs)


def _names(key: Any) -> tuple[str, ...]:
    return tuple(map(_text, key if isinstance(key, tuple) else (key,)))


def _text(value: Any, places: int | None = None) -> str:
    if pd.isna(value) is True:
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return day(value)
    if isinstance(value, float | np.floating):
        return signed(format(value, "g" if places is None else f"z.{places}f"))
    return signed(str(value)) if isinstance(value, int) else str(value)
