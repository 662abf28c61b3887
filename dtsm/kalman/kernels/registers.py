"""A Numba type for vectors and matrices that live in the processor's registers, and its operators.

A vector is one LLVM vector of doubles, and a matrix is an LLVM array of its rows. Like a number,
such a value is never allocated and never changes. ``+``, ``-``, ``*``, ``@``, ``.T`` and ``[i]``
mean what they do in NumPy, except that only a number is broadcast.

This file and ``small.py`` are the only ones that write LLVM instructions.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr,
    models,
    register_model,
    type_callable,
)

_FUSED = ("contract",)
"""A product and a sum may become one instruction."""


class Small(types.Type):  # type: ignore[misc]  # Numba has no types
    """The type of a vector or a matrix of a given shape."""

    def __init__(self, *shape: int) -> None:
        self.shape = shape
        super().__init__(name=f"small{shape}")


@register_model(Small)
class _Model(models.PrimitiveModel):  # type: ignore[misc]  # Numba has no types
    def __init__(self, manager: Any, small: Small) -> None:
        *rows, columns = small.shape
        row = ir.VectorType(ir.DoubleType(), columns)
        super().__init__(manager, small, ir.ArrayType(row, *rows) if rows else row)


class Code:
    """Writes the instructions of one operation. Its arguments and results are LLVM values."""

    def __init__(self, context: Any, builder: Any, signature: Any) -> None:
        self.context = context
        self.builder = builder
        self.signature = signature

    def parts(self, value: Any) -> list[Any]:
        """Give a vector's entries, or a matrix's rows."""
        if isinstance(value.type, ir.VectorType):
            return [self.builder.extract_element(value, _at(i)) for i in range(value.type.count)]
        return [self.builder.extract_value(value, i) for i in range(len(value.type))]

    def joined(self, parts: Sequence[Any]) -> Any:
        """Give the vector of some numbers, or the matrix of some rows."""
        if isinstance(parts[0].type, ir.VectorType):
            whole = ir.ArrayType(parts[0].type, len(parts))(ir.Undefined)
            for i, row in enumerate(parts):
                whole = self.builder.insert_value(whole, row, i)
            return whole
        whole = ir.VectorType(parts[0].type, len(parts))(ir.Undefined)
        for i, entry in enumerate(parts):
            whole = self.builder.insert_element(whole, entry, _at(i))
        return whole

    def rows(self, value: Any) -> list[Any]:
        """Give a matrix's rows, or a vector as the only one."""
        return [value] if isinstance(value.type, ir.VectorType) else self.parts(value)

    def repeated(self, vector: Any, i: int, count: int) -> Any:
        """Give a vector of `count` copies of entry `i`."""
        choice = ir.VectorType(ir.IntType(32), count)([i] * count)
        return self.builder.shuffle_vector(vector, vector, choice)

    def entrywise(self, instruction: str, left: Any, right: Any) -> Any:
        """Apply an instruction such as "fadd" to two values, of one shape or one a number."""
        shape = right.type if isinstance(left.type, ir.DoubleType) else left.type
        left = self._broadcast(left, shape)
        right = self._broadcast(right, shape)
        if isinstance(shape, ir.ArrayType):
            pairs = zip(self.parts(left), self.parts(right), strict=True)
            return self.joined([self.entrywise(instruction, *pair) for pair in pairs])
        return getattr(self.builder, instruction)(left, right, flags=_FUSED)

    def _broadcast(self, value: Any, shape: Any) -> Any:
        if value.type == shape:
            return value
        if isinstance(shape, ir.ArrayType):
            return self.joined([self._broadcast(value, shape.element)] * shape.count)
        return self.repeated(self.joined([value]), 0, shape.count)

    def sum(self, terms: Sequence[Any]) -> Any:
        """Add up numbers or vectors, in their order."""
        return reduce(lambda so_far, term: self.entrywise("fadd", so_far, term), terms)

    def total(self, vector: Any) -> Any:
        """Add up a vector's entries, by halves."""
        while (count := vector.type.count) % 2 == 0:
            halves = range(count // 2), range(count // 2, count)
            choices = (ir.VectorType(ir.IntType(32), count // 2)(list(each)) for each in halves)
            vector = self.sum([self.builder.shuffle_vector(vector, vector, c) for c in choices])
        return self.sum(self.parts(vector))

    def product(self, left: Any, right: Any) -> Any:
        """Give left @ right."""
        if isinstance(right.type, ir.VectorType):
            sums = [self.total(self.entrywise("fmul", row, right)) for row in self.rows(left)]
            return sums[0] if isinstance(left.type, ir.VectorType) else self.joined(sums)
        if isinstance(left.type, ir.ArrayType):
            return self.joined([self.product(row, right) for row in self.parts(left)])
        rows = enumerate(self.parts(right))
        return self.sum(
            [self.entrywise("fmul", self.repeated(left, i, r.type.count), r) for i, r in rows]
        )

    def transposed(self, matrix: Any) -> Any:
        columns = zip(*map(self.parts, self.parts(matrix)), strict=True)
        return self.joined([self.joined(column) for column in columns])

    def item(self, value: Any, position: Any) -> Any:
        """Give an entry or a row whose position may be known only at run time."""
        if isinstance(value.type, ir.VectorType):
            return self.builder.extract_element(value, position)
        chosen, *others = self.parts(value)
        for i, row in enumerate(others, 1):
            here = self.builder.icmp_signed("==", position, position.type(i))
            chosen = self.builder.select(here, row, chosen)
        return chosen


def _at(position: int) -> Any:
    return ir.IntType(32)(position)


def define(
    function: Any,
    result_type: Callable[..., Any],
    write: Callable[..., Any],
    *accepted: tuple[Any, ...],
) -> None:
    """Teach Numba a function for each `accepted` tuple of argument types.

    `result_type` maps the arguments' types to the result's, or to None to refuse them.
    ``write(code, *arguments)`` gives the result.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return write(Code(context, builder, signature), *arguments)

    type_callable(function)(lambda context: result_type)
    for each in accepted:
        lower_builtin(function, *each)(lower)


def _entrywise_type(left: Any, right: Any) -> Small | None:
    shaped = {left, right} - {types.float64}
    return only if len(shaped) == 1 and isinstance(only := shaped.pop(), Small) else None


def _product_type(left: Any, right: Any) -> Any:
    if isinstance(left, Small) and isinstance(right, Small) and left.shape[-1] == right.shape[0]:
        return Small(*shape) if (shape := left.shape[:-1] + right.shape[1:]) else types.float64
    return None


def _item_type(value: Any, position: Any) -> Any:
    if isinstance(value, Small) and isinstance(position, types.Integer):
        return Small(*value.shape[1:]) if value.shape[1:] else types.float64
    return None


def _define_entrywise(instruction: str, *operators: Any) -> None:
    def write(code: Code, left: Any, right: Any) -> Any:
        return code.entrywise(instruction, left, right)

    for each in operators:
        accepted = (Small, Small), (Small, types.float64), (types.float64, Small)
        define(each, _entrywise_type, write, *accepted)


_define_entrywise("fadd", operator.add, operator.iadd)
_define_entrywise("fsub", operator.sub, operator.isub)
_define_entrywise("fmul", operator.mul, operator.imul)
define(operator.matmul, _product_type, Code.product, (Small, Small))
define(operator.getitem, _item_type, Code.item, (Small, types.Integer))


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]  # Numba has no types
    key = Small

    def resolve_T(self, matrix: Small) -> Small | None:
        return Small(*matrix.shape[::-1]) if len(matrix.shape) == 2 else None


def _transposed(context: Any, builder: Any, _: Small, matrix: Any) -> Any:
    return Code(context, builder, None).transposed(matrix)


lower_getattr(Small, "T")(_transposed)
