"""Small vectors and matrices for kernels: making them, and moving them to and from arrays.

Compiled, they live in registers; see ``registers.py``. Called from Python, the same functions work
on NumPy arrays, so a kernel also runs uncompiled. Each is followed by its machine code.

A size is a tuple with one item an entry, because a tuple's length is known at compile time. A place
in an array is an index or a tuple of them, and those left out at the end are zero. As elsewhere in
a kernel, nothing checks that a read or a write stays inside its array.
"""

from collections.abc import Callable
from functools import reduce
from inspect import signature
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from dtsm.kalman.kernels.registers import Code, Small, define
from dtsm.support.arrays import Floats

Size: TypeAlias = tuple[int, ...]
Place: TypeAlias = Any


MOST_SPECIALISED = 8
"""The most states for which a linear filter is compiled. Beyond that, a general kernel serves.

Up to one row of `LANES`, the time to compile hardly grows. It has tripled by twelve states.
"""


def size_of(count: int) -> Size:
    """Give the size of so many entries."""
    return (0,) * count


WIDTH = 8
LANES = size_of(WIDTH)
"""Long rows are taken this many numbers at a time, as many as the widest register holds."""


def whole_lanes(count: int) -> int:
    """Give the length of a row that holds `count` numbers and can be read in `LANES`."""
    return -(-count // WIDTH) * WIDTH


def _compiles(function: Any, result_type: Callable[..., Any]) -> Callable[[Any], None]:
    accepted = (types.Any,) * len(signature(function).parameters)
    return lambda write: define(function, result_type, write, accepted)


def _constant(code: Code, values: Floats) -> Any:
    if values.ndim == 2:
        return code.joined([_constant(code, row) for row in values])
    return ir.VectorType(ir.DoubleType(), len(values))(values.tolist())


# Making them


def identity(size: Size) -> Floats:
    return np.eye(len(size))


@_compiles(identity, lambda size: Small(len(size), len(size)))
def _(code: Code, size: Any) -> Any:
    return _constant(code, np.eye(len(size.type)))


def zero_vector(size: Size) -> Floats:
    return np.zeros(len(size))


@_compiles(zero_vector, lambda size: Small(len(size)))
def _(code: Code, size: Any) -> Any:
    return _constant(code, np.zeros(len(size.type)))


def ones(size: Size) -> Floats:
    return np.ones(len(size))


@_compiles(ones, lambda size: Small(len(size)))
def _(code: Code, size: Any) -> Any:
    return _constant(code, np.ones(len(size.type)))


def zero_matrix(rows: Size, columns: Size) -> Floats:
    return np.zeros((len(rows), len(columns)))


@_compiles(zero_matrix, lambda rows, columns: Small(len(rows), len(columns)))
def _(code: Code, rows: Any, columns: Any) -> Any:
    return _constant(code, np.zeros((len(rows.type), len(columns.type))))


def stacked(parts: tuple[Any, ...]) -> Floats:
    """Give the vector of some floats, or the matrix of some vectors."""
    return np.array(parts)


@_compiles(stacked, lambda parts: Small(len(parts), *getattr(parts.dtype, "shape", ())))
def _(code: Code, parts: Any) -> Any:
    return code.joined(code.parts(parts))


def outer(left: Floats, right: Floats) -> Floats:
    return left[:, None] * right


@_compiles(outer, lambda left, right: Small(*left.shape, *right.shape))
def _(code: Code, left: Any, right: Any) -> Any:
    copies = (code.repeated(left, i, right.type.count) for i in range(left.type.count))
    return code.joined([code.entrywise("fmul", each, right) for each in copies])


def leading(vector: Floats, count: int) -> Floats:
    """Give the first `count` entries, and then zeros, even in place of NaN."""
    return np.where(np.arange(len(vector)) < count, vector, 0.0)


@_compiles(leading, lambda vector, count: vector)
def _(code: Code, vector: Any, count: Any) -> Any:
    length = vector.type.count
    positions = ir.VectorType(count.type, length)(list(range(length)))
    kept = code.builder.icmp_signed("<", positions, code.repeated(code.joined([count]), 0, length))
    return code.builder.select(kept, vector, vector.type(None))


# Reducing them


def diagonal(matrix: Floats) -> Floats:
    return matrix.diagonal().copy()


@_compiles(diagonal, lambda matrix: Small(matrix.shape[0]))
def _(code: Code, matrix: Any) -> Any:
    rows = enumerate(code.parts(matrix))
    return code.joined([code.item(row, ir.IntType(32)(i)) for i, row in rows])


def total(value: Floats) -> float:
    """Give the sum of all entries."""
    return float(value.sum())


@_compiles(total, lambda value: types.float64)
def _(code: Code, value: Any) -> Any:
    return code.total(code.sum(code.rows(value)))


def all_at_most(value: Floats, limit: Floats) -> bool:
    return bool((value <= limit).all())


@_compiles(all_at_most, lambda value, limit: types.boolean if value == limit else None)
def _(code: Code, value: Any, limit: Any) -> Any:
    builder = code.builder
    pairs = zip(code.rows(value), code.rows(limit), strict=True)
    below = reduce(builder.and_, (builder.fcmp_ordered("<=", *pair) for pair in pairs))
    return reduce(builder.and_, code.parts(below))


# Reading and writing arrays, which must hold floats in C order


def _window(array: Floats, place: Place, shape: tuple[int, ...]) -> Floats:
    given = place if isinstance(place, tuple) else (place,)
    start = given + (0,) * (array.ndim - len(given))
    spans = (slice(i, i + n) for i, n in zip(start[-len(shape) :], shape, strict=True))
    return array[(*start[: -len(shape)], *spans)]


def _pointers(code: Code, array: Any, place: Any, rows: int, unit: Any) -> list[Any]:
    """Give pointers to a `unit` at the place, and at the same place in the following rows."""
    builder = code.builder
    array_type, place_type = code.signature.args[:2]
    given = code.parts(place) if isinstance(place_type, types.BaseTuple) else [place]
    start = given + [given[0].type(0)] * (array_type.ndim - len(given))
    fields = code.context.make_array(array_type)(code.context, builder, array)
    pointers = [cgutils.get_item_pointer(code.context, builder, array_type, fields, start)]
    for _row in range(1, rows):
        pointers.append(builder.gep(pointers[-1], [code.parts(fields.shape)[-1]]))
    return [builder.bitcast(each, unit.as_pointer()) for each in pointers]


def _read(code: Code, array: Any, place: Any, rows: int, unit: Any) -> list[Any]:
    return [code.builder.load(each, align=8) for each in _pointers(code, array, place, rows, unit)]


def _write(code: Code, array: Any, place: Any, rows: list[Any]) -> Any:
    pointers = _pointers(code, array, place, len(rows), rows[0].type)
    for row, pointer in zip(rows, pointers, strict=True):
        code.builder.store(row, pointer, align=8)
    return code.context.get_dummy_value()


def _row_type(size: Any) -> Any:
    return ir.VectorType(ir.DoubleType(), len(size.type))


def _of_floats(array: Any, result: Any) -> Any:
    return result if (array.dtype, array.layout) == (types.float64, "C") else None


def vector_at(array: Floats, place: Place, size: Size) -> Floats:
    """Read a vector along the last axis."""
    return _window(array, place, (len(size),)).copy()


@_compiles(vector_at, lambda array, place, size: _of_floats(array, Small(len(size))))
def _(code: Code, array: Any, place: Any, size: Any) -> Any:
    return _read(code, array, place, 1, _row_type(size))[0]


def column_at(array: Floats, place: Place, size: Size) -> Floats:
    """Read a vector along the last axis but one."""
    return _window(array, place, (len(size), 1))[:, 0].copy()


@_compiles(column_at, lambda array, place, size: _of_floats(array, Small(len(size))))
def _(code: Code, array: Any, place: Any, size: Any) -> Any:
    return code.joined(_read(code, array, place, len(size.type), ir.DoubleType()))


def matrix_at(array: Floats, place: Place, size: Size) -> Floats:
    """Read a square matrix along the last two axes."""
    return _window(array, place, (len(size), len(size))).copy()


@_compiles(matrix_at, lambda array, place, size: _of_floats(array, Small(len(size), len(size))))
def _(code: Code, array: Any, place: Any, size: Any) -> Any:
    return code.joined(_read(code, array, place, len(size.type), _row_type(size)))


def strip_at(array: Floats, place: Place, rows: Size, columns: Size) -> Floats:
    """Read a matrix of any shape along the last two axes."""
    return _window(array, place, (len(rows), len(columns))).copy()


@_compiles(
    strip_at, lambda array, place, rows, columns: _of_floats(array, Small(len(rows), len(columns)))
)
def _(code: Code, array: Any, place: Any, rows: Any, columns: Any) -> Any:
    return code.joined(_read(code, array, place, len(rows.type), _row_type(columns)))


def put(array: Floats, place: Place, value: Floats) -> None:
    """Write a vector along the last axis, or a matrix along the last two."""
    _window(array, place, value.shape)[...] = value


@_compiles(put, lambda array, place, value: _of_floats(array, types.none))
def _(code: Code, array: Any, place: Any, value: Any) -> Any:
    return _write(code, array, place, code.rows(value))


def add_to(array: Floats, place: Place, value: Floats) -> None:
    """Add to what `put` would overwrite."""
    _window(array, place, value.shape)[...] += value


@_compiles(add_to, lambda array, place, value: _of_floats(array, types.none))
def _(code: Code, array: Any, place: Any, value: Any) -> Any:
    rows = code.rows(value)
    pairs = zip(_read(code, array, place, len(rows), rows[0].type), rows, strict=True)
    return _write(code, array, place, [code.sum(pair) for pair in pairs])


def put_column(array: Floats, place: Place, vector: Floats) -> None:
    """Write along the last axis but one."""
    _window(array, place, (len(vector), 1))[:, 0] = vector


@_compiles(put_column, lambda array, place, vector: _of_floats(array, types.none))
def _(code: Code, array: Any, place: Any, vector: Any) -> Any:
    return _write(code, array, place, code.parts(vector))
