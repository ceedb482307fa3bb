"""Explicit vector instructions on the rows of a matrix.

LLVM's own vectoriser does little for loops this short, whose lengths it cannot know.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from rexlib.compiled.matrix import LANES, PLAIN, element_pointer

_WORD, _INDEX = ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_AT = (PLAIN, types.int64, types.int64)


class LanesType(types.Type):
    """Numba's type for `LANES` floats in a register."""


_LANES = LanesType("Lanes")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _pointer(target: Any, builder: Any, place: Any) -> Any:
    return builder.bitcast(element_pointer(target, builder, *place), _VECTOR.as_pointer())


def _repeat(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    first = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _call(builder: Any, name: str, result: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _below(builder: Any, count: Any) -> Any:
    places = ir.VectorType(_WORD, LANES)(list(range(LANES)))
    return builder.icmp_signed("<", places, _repeat(builder, count))


@intrinsic
def load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """`matrix[row, column : column + LANES]`, which may reach into the padding."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(target, builder, arguments), align=8)

    return _LANES(*_AT), generate


@intrinsic
def store(typing: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """Write all the lanes, so only where what lies past the row's end does not matter."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _pointer(target, builder, arguments[:3]), align=8)

    return types.void(*_AT, _LANES), generate


@intrinsic
def store_first(typing: Any, matrix: Any, row: Any, column: Any, lanes: Any, count: Any) -> Any:
    """Write the first `count` lanes alone."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = _pointer(target, builder, arguments[:3])
        operands = [arguments[3], place, _INDEX(8), _below(builder, arguments[4])]
        _call(builder, f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), operands)

    return types.void(*_AT, _LANES, types.int64), generate


@intrinsic
def first(typing: Any, lanes: Any, count: Any) -> Any:
    """The first `count` lanes, then zeros."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_below(builder, arguments[1]), arguments[0], _VECTOR([0.0] * LANES))

    return _LANES(_LANES, types.int64), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float64), lambda target, builder, _, values: _repeat(builder, values[0])


@intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda target, builder, _, values: builder.fmul(*values)


@intrinsic
def plus(typing: Any, a: Any, b: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda target, builder, _, values: builder.fadd(*values)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.fmuladd.v{LANES}f64", _VECTOR, arguments)

    return _LANES(_LANES, _LANES, _LANES), generate


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [builder.extract_element(arguments[0], _INDEX(i)) for i in range(LANES)]
        while len(parts) > 1:
            half = len(parts) // 2
            parts = [builder.fadd(parts[i], parts[half + i]) for i in range(half)]
        return parts[0]

    return types.float64(_LANES), generate
