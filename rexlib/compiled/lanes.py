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
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PLACES = ir.VectorType(_WORD, LANES)(list(range(LANES)))
_AT = (PLAIN, types.int64, types.int64)


class LanesType(types.Type):
    """Numba's type for `LANES` floats in a register."""


_LANES = LanesType("Lanes")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def vector_pointer(target: Any, builder: Any, place: Any) -> Any:
    return builder.bitcast(element_pointer(target, builder, *place), VECTOR.as_pointer())


def repeat(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    first = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INDEX, LANES)([0] * LANES))


def fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
    return builder.call(function, [a, b, c])


def below(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", _PLACES, repeat(builder, count))


@intrinsic
def load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """`matrix[row, column : column + LANES]`, which may reach into the padding."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(vector_pointer(target, builder, arguments), align=8)

    return _LANES(*_AT), generate


@intrinsic
def store(typing: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """Write all the lanes, so only where what lies past the row's end does not matter."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], vector_pointer(target, builder, arguments[:3]), align=8)

    return types.void(*_AT, _LANES), generate


@intrinsic
def store_first(typing: Any, matrix: Any, row: Any, column: Any, lanes: Any, count: Any) -> Any:
    """Write the first `count` lanes alone."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = vector_pointer(target, builder, arguments[:3])
        # A masked store takes ten times as long on some processors.
        old = builder.load(place, align=8)
        builder.store(builder.select(below(builder, arguments[4]), arguments[3], old), place, 8)

    return types.void(*_AT, _LANES, types.int64), generate


@intrinsic
def prefetch(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Ask for an element to be brought into the second cache, and do not wait for it."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        place = builder.bitcast(element_pointer(target, builder, *arguments), pointer)
        builder.call(function, [place, _INDEX(0), _INDEX(2), _INDEX(1)])

    return types.void(*_AT), generate


@intrinsic
def first(typing: Any, lanes: Any, count: Any) -> Any:
    """The first `count` lanes, then zeros."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(below(builder, arguments[1]), arguments[0], VECTOR([0.0] * LANES))

    return _LANES(_LANES, types.int64), generate


@intrinsic
def with_lane(typing: Any, lanes: Any, lane: Any, value: Any) -> Any:
    """The lanes with another value in one of them."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.icmp_signed("==", _PLACES, repeat(builder, arguments[1]))
        return builder.select(chosen, repeat(builder, arguments[2]), arguments[0])

    return _LANES(_LANES, types.int64, types.float64), generate


@intrinsic
def transpose_block(typing: Any, out: Any, X: Any, i: Any, j: Any, keep_lower: Any) -> Any:
    """Write the square of `LANES` rows at X[i, j], transposed, at out[j, i].

    It stops at the last row of each matrix. With `keep_lower`, the lower triangle is X's own.
    """

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, X, i, j, keep_lower = arguments
        height, last = (
            cgutils.create_struct_proxy(PLAIN)(target, builder, value=M).rows for M in (out, X)
        )
        last, given = builder.sub(last, _WORD(1)), []
        for row in (builder.add(i, _WORD(r)) for r in range(LANES)):
            row = builder.select(builder.icmp_signed("<", row, last), row, last)
            given.append(builder.load(vector_pointer(target, builder, (X, row, j)), align=8))
        for r, turned in enumerate(_transposed(builder, given)):
            row = builder.add(j, _WORD(r))
            lower = builder.select(below(builder, _WORD(r)), given[r], turned)
            with builder.if_then(builder.icmp_signed("<", row, height), likely=True):
                place = vector_pointer(target, builder, (out, row, i))
                builder.store(builder.select(keep_lower, lower, turned), place, align=8)

    return types.void(PLAIN, *_AT, types.boolean), generate


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Swap the off-diagonal halves of blocks of 2 rows, then of 4, and so on."""
    rows, half = rows.copy(), 1
    while half < LANES:
        upper = [LANES + c - half if c & half else c for c in range(LANES)]
        lower = [LANES + c if c & half else c + half for c in range(LANES)]
        for r in (r for r in range(LANES) if not r & half):
            pair = rows[r], rows[r + half]
            rows[r], rows[r + half] = (
                builder.shuffle_vector(*pair, ir.VectorType(_INDEX, LANES)(order))
                for order in (upper, lower)
            )
        half *= 2
    return rows


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float64), lambda target, builder, _, values: repeat(builder, values[0])


@intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda target, builder, _, values: builder.fmul(*values)


@intrinsic
def magnitudes(typing: Any, lanes: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = ir.FunctionType(VECTOR, [VECTOR]), f"llvm.fabs.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _LANES(_LANES), generate


@intrinsic
def is_zero(typing: Any, lanes: Any) -> Any:
    """Whether every lane is."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        others = builder.fcmp_unordered("!=", arguments[0], VECTOR([0.0] * LANES))
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("==", builder.bitcast(others, bits), bits(0))

    return types.boolean(_LANES), generate


@intrinsic
def plus(typing: Any, a: Any, b: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda target, builder, _, values: builder.fadd(*values)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return fused(builder, *arguments)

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
