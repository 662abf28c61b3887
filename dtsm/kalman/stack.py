"""Small arrays on the stack, and the few operations that the filter needs on them.

``size`` is a tuple with one item a state. Its length k is part of its Numba type, so loops over
it unroll and the arrays below end up in registers. They are uninitialised, and must not outlive
the function that made them.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dtsm.support.arrays import Floats
from dtsm.support.compiled import inner_kernel

Size: TypeAlias = tuple[int, ...]

BLOCK = 128
"""Dates handled at a time, few enough to stay in the first-level cache."""

GROUP = 3
"""Series handled in one sweep over a block: as many as the registers hold."""

SETTLED = 1e-12
"""Relative change below which a covariance recursion has converged."""


def _allocator(shape_for: Callable[[int], tuple[int, ...]]) -> Callable[[Size], Floats]:
    def allocate(_: Any, size: Any) -> Any:
        shape = shape_for(size.count)
        strides = [8 * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        array_type = types.Array(types.float64, len(shape), "C")

        def generate(context: Any, builder: Any, *_: Any) -> Any:
            memory = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), math.prod(shape)))
            memory.align = 32  # vector loads and stores then never straddle a cache line
            array = context.make_array(array_type)(context, builder)
            context.populate_array(
                array,
                data=builder.bitcast(memory, array.data.type),
                shape=[cgutils.intp_t(length) for length in shape],
                strides=[cgutils.intp_t(stride) for stride in strides],
                itemsize=cgutils.intp_t(8),
                meminfo=None,
            )
            return array._getvalue()

        return array_type(size), generate

    return intrinsic(allocate)


vector = _allocator(lambda k: (k,))
matrix = _allocator(lambda k: (k, k))
record_space = _allocator(lambda k: (5, k, k))
block = _allocator(lambda k: (k, BLOCK))
group = _allocator(lambda k: (GROUP, k + 2))


@inner_kernel
def copy(source: Floats, out: Floats, size: Size) -> None:
    """out = source, both k by k."""
    for i in range(len(size)):
        for j in range(len(size)):
            out[i, j] = source[i, j]


@inner_kernel
def fill(out: Floats, diagonal: float, size: Size) -> None:
    """out = diagonal · I."""
    for i in range(len(size)):
        for j in range(len(size)):
            out[i, j] = diagonal if i == j else 0.0


@inner_kernel
def add_product(out: Floats, scale: float, left: Floats, right: Floats, size: Size) -> None:
    """out += scale · left right."""
    for i in range(len(size)):
        for j in range(len(size)):
            total = 0.0
            for m in range(len(size)):
                total += left[i, m] * right[m, j]
            out[i, j] += scale * total


@inner_kernel
def add_sandwich(out: Floats, scale: float, outer: Floats, inner: Floats, size: Size) -> None:
    """out += scale · outer inner outer′, for symmetric `inner` and `out`."""
    half = matrix(size)
    fill(half, 0.0, size)
    add_product(half, scale, outer, inner, size)
    for i in range(len(size)):
        for j in range(i + 1):
            for m in range(len(size)):
                out[i, j] += half[i, m] * outer[j, m]
            out[j, i] = out[i, j]


@inner_kernel
def replace(old: Floats, new: Floats, size: Size) -> bool:
    """Overwrite one covariance with the next, and say whether the recursion has converged."""
    settled = True
    for i in range(len(size)):
        for j in range(len(size)):
            settled &= (new[i, j] - old[i, j]) ** 2 <= SETTLED**2 * new[i, i] * new[j, j]
            old[i, j] = new[i, j]
    return settled
