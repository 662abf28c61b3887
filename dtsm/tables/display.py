"""How a table of results is shown: maturities as labels, and numbers to the digits that matter."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dtsm.support.maturities import LONGEST, label

MATURITY = "maturity"


def maturities_on(axis: pd.Index) -> pd.Index | None:
    """The distinct years, if the axis or one of its levels holds maturities."""
    if axis.names.count(MATURITY) != 1:
        return None
    years = axis.levels[axis.names.index(MATURITY)] if isinstance(axis, pd.MultiIndex) else axis
    if years.dtype.kind == "O":  # a user has added columns with names
        years = pd.Index([each for each in years if isinstance(each, float)], dtype=float)
    return years if years.dtype.kind == "f" and years.max() <= LONGEST else None


def as_pandas(table: Any) -> Any:
    """A DataFrame or Series of pandas' own class, with the same data."""
    return pd.DataFrame(table) if table.ndim == 2 else pd.Series(table)


def with_labels(table: Any) -> Any:
    """A plain DataFrame or Series, with "10Y" where an axis has the maturity 10."""
    plain = as_pandas(table)
    for number, axis in enumerate(plain.axes):
        if (years := maturities_on(axis)) is not None:
            labels = {each: label(each) for each in years if math.isfinite(each)}
            plain = plain.rename(labels, axis=number, level=MATURITY if axis.nlevels > 1 else None)
    return plain


def decimals(table: pd.DataFrame) -> list[int]:
    """The number of decimals to show in each column.

    Columns that are maturities hold one kind of number, so they all get the same.
    """
    columns = [
        column.to_numpy(dtype=float, na_value=np.nan) if column.dtype.kind == "f" else np.empty(0)
        for _, column in table.items()
    ]
    if table.columns.names == [MATURITY] and columns:
        return [_decimals("", np.concatenate(columns))] * len(columns)
    names = table.columns.get_level_values(-1)
    return [_decimals(str(name), each) for name, each in zip(names, columns, strict=True)]


def _decimals(name: str, values: Any) -> int:
    """The decimals that the values were rounded to, or else enough for most to show 3 digits."""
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
    """A plain DataFrame or Series rounded to its `decimals`, but to no fewer than pandas' one."""
    if table.ndim == 1:
        return rounded(table.to_frame()).iloc[:, 0].rename(table.name)
    table = table.copy()
    for j, places in enumerate(decimals(table)):
        if table.dtypes.iloc[j].kind == "f":
            column = table.iloc[:, j].round(max(places, 1))
            table.isetitem(j, column + 0.0)  # adding 0 turns -0.0 into 0.0
    return table


def formats(table: pd.DataFrame) -> list[str]:
    """For each column, the format that gives its `decimals`; none if it does not hold floats."""
    return [
        f"z.{places}f" if dtype.kind == "f" else ""
        for places, dtype in zip(decimals(table), table.dtypes, strict=True)
    ]
