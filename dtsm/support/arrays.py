"""Array types, and small operations on arrays, shared by every layer."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
UserFloats: TypeAlias = NDArray[Any]
"""`Floats` where users' code meets dtsm's, so that it may call them NDArray[np.float64] too."""
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = Any
"""An array of booleans. NumPy types its reductions as "array or scalar", which is of no use."""
Index: TypeAlias = Any
"""A position in a kernel. Starting one at np.int64(0) spares a compilation for the literal 0."""


def as_floats(values: Any) -> Floats:
    """A new array, with NaN where a masked array is masked or pandas has NA."""
    if hasattr(values, "to_numpy"):
        values = values.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(values, np.ma.MaskedArray):
        return np.array(np.ma.filled(values.astype(float), np.nan))
    return np.array(values, dtype=float)


def frozen(values: Any) -> Floats:
    """A read-only copy, for results that must not change."""
    array = np.array(values, dtype=float, order="C")
    array.flags.writeable = False
    return array


def average(series: Floats) -> Floats:
    """The mean along the first axis of what is not NaN; NaN if there is nothing."""
    sums: Floats = zeroed(series).sum(axis=0)
    counts: Integers = (~np.isnan(series)).sum(axis=0)
    with np.errstate(invalid="ignore"):
        return sums / counts


def zeroed(values: Floats) -> Floats:
    """A copy with 0 for NaN, in a third of the time of ``numpy.nan_to_num``."""
    return np.where(np.isnan(values), 0.0, values)


def where_both(one: Floats, other: Floats, fill: float = np.nan) -> tuple[Floats, Floats]:
    """Two arrays with `fill` wherever either is NaN."""
    lacking = np.isnan(one) | np.isnan(other)
    return np.where(lacking, fill, one), np.where(lacking, fill, other)


def symmetric_root(cov: Floats) -> Floats:
    """The root that is unique, and allows a singular covariance."""
    variances, axes = np.linalg.eigh(cov)
    root: Floats = (axes * np.sqrt(variances.clip(0))) @ axes.T
    return root


def spread_over(items: Any, most: int) -> Any:
    """At most `most` of an array's items, evenly spaced from the first to the last."""
    return items[_evenly(len(items), most)]


@lru_cache
def _evenly(count: int, most: int) -> Integers:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))
