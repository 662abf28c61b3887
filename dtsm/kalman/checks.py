"""Checks of the matrices and the data that users give to a `StateSpace`."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from dtsm.kalman.kernels.covariances import all_valid, any_infinite, first_invalid
from dtsm.kalman.kernels.dated import read_only
from dtsm.kalman.matrices import DatedMatrices, SystemMatrices, dated
from dtsm.support.arrays import Floats, as_floats
from dtsm.support.errors import InputError

_FLOAT = np.dtype(float)

_NOT_REAL = {"c": "complex numbers", "m": "durations", "M": "dates"}

_AXES = {
    "design": ("series", "states"),
    "obs_intercept": ("series",),
    "obs_cov": ("series", "series"),
    "transition": ("states", "states"),
    "state_intercept": ("states",),
    "state_cov": ("states", "states"),
    "initial_mean": ("states",),
    "initial_cov": ("states", "states"),
}
_INITIAL = "initial_mean", "initial_cov"
_LEADING_IN = "transition", "state_intercept", "state_cov"
"""Row 0 of these would lead into the first date. It is never read, so it may hold anything."""


def numbers(name: str, value: ArrayLike) -> Floats:
    """Give a read-only copy of `value` as floats in C order."""
    try:
        if type(value) is np.ndarray and value.dtype is _FLOAT:
            array = value.copy()
        elif value is None or (kinds := _kinds_of(value) & _NOT_REAL.keys()):
            raise TypeError("got None" if value is None else f"got {_NOT_REAL[kinds.pop()]}")
        else:
            array = as_floats(value).astype(float, order="C", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be an array of real numbers, with rows of equal length: {error}. "
            "Leave out any dates, labels and text."
        ) from None
    array.setflags(write=False)
    return array


def _kinds_of(value: Any) -> set[str]:
    """Give NumPy's letters for the type of an array, or for those of a DataFrame's columns."""
    columns = value.dtypes if np.ndim(value) == 2 and hasattr(value, "dtypes") else ()
    return {each.kind for each in (*columns, np.asarray(value).dtype)}


def checked_matrices(system: SystemMatrices) -> tuple[DatedMatrices, dict[str, int]]:
    """Give the matrices of a valid system, and the number of dates of each one that varies."""
    if system.design.ndim not in (2, 3) or system.design.size == 0:
        raise InputError(
            f"design has shape {system.design.shape}. It must be series by states, or dates by "
            "series by states, with at least one of each; a single series is [[1.0, 0.0]], say."
        )
    series, k = system.design.shape[-2:]
    shapes = (series, k), (series,), (series, series), (k, k), (k,), (k, k), (k,), (k, k)
    varying = {}
    for name, shape in zip(_AXES, shapes, strict=True):
        matrix = getattr(system, name)
        if matrix.shape != shape:
            if matrix.shape[1:] != shape or name in _INITIAL or len(matrix) == 0:
                _refuse_shape(name, matrix, shape, series, k)
            varying[name] = len(matrix)
    if len(varying) > 1 and len(set(varying.values())) > 1:
        raise InputError(
            f"The matrices that vary in time differ in their dates: {_lengths(varying)}. Give each "
            "one row for every date of y, including a row 0 that leads into the first."
        )
    matrices = dated(system)
    work = np.empty((max(series, k),) * 2)
    if not all_valid(*matrices[:-1], system.initial_cov[None], work):
        for name in _AXES:
            _check_entries(name, getattr(system, name), name in varying)
    return matrices, varying


def checked_data(y: ArrayLike, series: int, varying: dict[str, int]) -> Floats:
    """Give y as a read-only array of dates by series, if it suits the system."""
    plain = type(y) is np.ndarray and y.dtype is _FLOAT
    given = np.asarray(y) if plain else numbers("y", y)
    table = read_only(given[:, None] if given.ndim == 1 else given)
    if table.ndim != 2 or table.shape[1] != series or len(table) == 0:
        turned = table.ndim == 2 and len(table) == series
        raise InputError(
            f"y has shape {given.shape}, and design has {series} series. Give y a row for each "
            f"date, at least one, and a column for each series{': transpose it' * turned}."
        )
    if varying and len(table) not in varying.values():
        raise InputError(
            f"y has {len(table)} dates, but {_lengths(varying)}. Give a matrix that varies in time "
            "one row for every date of y, and a constant one no axis of dates."
        )
    if any_infinite(table):
        t, i = np.argwhere(np.isinf(table))[0]
        raise InputError(
            f"y is {table[t, i]} on date {t}, in series {i} (both counted from 0). "
            "Use NaN for a value that is missing."
        )
    return table


def _check_entries(name: str, matrix: Floats, varies: bool) -> None:
    """Refuse the first entry that is read and is not finite, or else an invalid covariance."""
    first = int(varies and name in _LEADING_IN)
    if not np.isfinite(matrix[first:]).all():
        _refuse_entry(name, matrix, first)
    if name.endswith("_cov"):
        covs = matrix[first:] if varies else matrix[None]
        t, i, j = first_invalid(covs, np.empty(covs.shape[1:]))
        if t >= 0:
            _refuse_cov(_place(name, first + t if varies else None), covs[t], i, j)


def _lengths(varying: dict[str, int]) -> str:
    return ", ".join(f"{name} has {dates}" for name, dates in varying.items())


def _place(name: str, date: int | None) -> str:
    return name if date is None else f"{name} on date {date} (counted from 0)"


def _refuse_shape(
    name: str, matrix: Floats, shape: tuple[int, ...], series: int, k: int
) -> NoReturn:
    remedy = f"Give it the shape {shape}, which is {' by '.join(_AXES[name])}"
    if name not in _INITIAL:
        remedy += f", or (dates, {', '.join(map(str, shape))}) if it varies in time"
    if name.endswith("_cov") and matrix.shape == shape[:1]:
        remedy += "; np.diag makes a matrix of variances"
    raise InputError(
        f"{name} has shape {matrix.shape}, and design has {series} series and {k} states. {remedy}."
    )


def _refuse_entry(name: str, matrix: Floats, first: int) -> NoReturn:
    position = np.argwhere(~np.isfinite(matrix[first:]))[0].tolist()
    position[0] += first
    value = matrix[tuple(position)]
    date = position.pop(0) if matrix.ndim > len(_AXES[name]) else None
    remedy = "Every entry must be finite; only y may have gaps."
    if name in _INITIAL:
        remedy = (
            "Dynamics that are not stationary imply no distribution for the first state. "
            f"Give a finite one, as with dataclasses.replace(space, {name}=...)."
        )
    raise InputError(f"{_place(name, date)} has {value} at {position}. {remedy}")


def _refuse_cov(place: str, cov: Floats, i: int, j: int) -> NoReturn:
    if i != j:
        raise InputError(
            f"{place} is not symmetric: it has {cov[i, j]:.12g} at [{i}, {j}] and "
            f"{cov[j, i]:.12g} at [{j}, {i}]. Give the covariance itself: for a root R, R @ R.T."
        )
    raise InputError(
        f"{place} is not positive semi-definite: its least eigenvalue is "
        f"{np.linalg.eigvalsh(cov)[0]:.6g}. Check the variances and correlations, or build it from "
        "a root R as R @ R.T."
    )
