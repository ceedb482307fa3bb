"""The product of pool matrices, a tile at a time, with each tile's sums held in registers.

A product of two 20 x 20 matrices takes about as long as a call to BLAS does before it starts.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rexlib.compiled.kernel import inner
from rexlib.compiled.lanes import (
    VECTOR,
    below,
    first,
    fused,
    is_zero,
    load,
    magnitudes,
    plus,
    repeat,
    splat,
    transpose_block,
    vector_pointer,
)
from rexlib.compiled.matrix import (
    LANES,
    PLAIN,
    Matrix,
    element_pointer,
    empty,
    mark,
    outline,
    release,
    tally,
)

_WORD = ir.IntType(64)
_ROWS = 4
"""With three registers across, a tile's sums and operands fill the sixteen that AVX2 has."""

_BLOCK = 128
"""Rows of B at a time, so that a tile's columns of them stay in the first cache."""

SPARSE = 32
"""From this depth on it pays to look for zeros at the ends of A's rows and B's columns."""


def _tile(rows: int, registers: int) -> Any:
    """Code for one tile of `multiply`: from (i, j) of `out`, over `start:stop` of the depth.

    A tile that reaches past the last row repeats it. A tile of one row keeps a sum for each of
    four terms in turn, since an addition must wait for the one before it.
    """

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, i, j, factor, add, A, row_step, step, B, start, stop = arguments
        size = cgutils.create_struct_proxy(PLAIN)(target, builder, value=out)
        last = builder.sub(size.rows, _WORD(1))
        places = [builder.add(i, _WORD(r)) for r in range(rows)]
        origins = [
            element_pointer(target, builder, A, _WORD(0), builder.mul(row, row_step))
            for row in (builder.select(builder.icmp_signed("<", p, last), p, last) for p in places)
        ]
        columns = [builder.add(j, _WORD(c * LANES)) for c in range(registers)]
        zero = VECTOR([0.0] * LANES)
        sums = [[cgutils.alloca_once_value(builder, zero) for _ in columns] for _ in range(_ROWS)]

        def add_term(k: Any, totals: list[list[Any]]) -> None:
            b = [builder.load(vector_pointer(target, builder, (B, k, c)), align=8) for c in columns]
            for origin, own in zip(origins, totals, strict=True):
                a = repeat(builder, builder.load(builder.gep(origin, [builder.mul(k, step)])))
                for total, part in zip(own, b, strict=True):
                    builder.store(fused(builder, a, part, builder.load(total)), total)

        if rows == 1:
            rest = builder.sub(stop, builder.and_(builder.sub(stop, start), _WORD(_ROWS - 1)))
            with cgutils.for_range_slice(builder, start, rest, _WORD(_ROWS)) as (k, _):
                for turn in range(_ROWS):
                    add_term(builder.add(k, _WORD(turn)), [sums[turn]])
            start = rest
        with cgutils.for_range_slice(builder, start, stop, _WORD(1)) as (k, _):
            add_term(k, sums[-rows:])
        found = [[builder.load(total) for total in own] for own in sums]
        if rows == 1:
            pairs = zip(*found, strict=True)
            found = [[builder.fadd(builder.fadd(*x[:2]), builder.fadd(*x[2:])) for x in pairs]]
        inside = below(builder, builder.sub(size.columns, columns[-1]))
        for row, own in zip(places, found, strict=True):
            with builder.if_then(builder.icmp_signed("<=", row, last), likely=True):
                targets = [vector_pointer(target, builder, (out, row, c)) for c in columns]
                _finish(builder, targets, own, repeat(builder, factor), add, inside)

    whole, real = types.int64, types.float64
    signature = types.void(
        PLAIN, whole, whole, real, types.boolean, PLAIN, whole, whole, PLAIN, whole, whole
    )

    def tile(
        typing: Any, out: Any, i: Any, j: Any, factor: Any, add: Any,
        A: Any, row_step: Any, step: Any, B: Any, start: Any, stop: Any,
    ) -> Any:  # fmt: skip
        return signature, generate

    return intrinsic(tile)


def _finish(builder: Any, targets: Any, sums: Any, factor: Any, add: Any, inside: Any) -> None:
    """Store a row of a tile, or add it. Adding leaves what is past the last column as it is."""
    with builder.if_else(add) as (adding, storing):
        with adding:
            for place, total in zip(targets, sums, strict=True):
                old = builder.load(place, align=8)
                new = fused(builder, factor, total, old)
                builder.store(
                    builder.select(inside, new, old) if total is sums[-1] else new, place, 8
                )
        with storing:
            for place, total in zip(targets, sums, strict=True):
                builder.store(builder.fmul(factor, total), place, 8)


_tile_1, _tile_2, _tile_3 = (_tile(_ROWS, registers) for registers in (1, 2, 3))
_row_1, _row_2, _row_3 = (_tile(1, registers) for registers in (1, 2, 3))


@inner
def _registers(columns: int) -> int:
    """How many the next tile takes across, of this many columns. One alone would be slow."""
    left = (columns + LANES - 1) // LANES
    return 2 if left == 4 else min(left, 3)


@inner
def _reach(X: Matrix, left: int, count: int, start: int, stop: int) -> tuple[int, int]:
    """The rows `start:stop`, less those at each end with zeros in `count` columns from `left`."""
    outline()
    for direction in (1, -1):
        while start < stop:
            row, sizes = start if direction > 0 else stop - 1, splat(0.0)
            for j in range(0, count, LANES):
                sizes = plus(sizes, magnitudes(first(load(X, row, left + j), count - j)))
            if not is_zero(sizes):
                break
            start, stop = (start + 1, stop) if direction > 0 else (start, stop - 1)
    return start, stop


@inner
def _reach_across(X: Matrix, top: int, count: int, start: int, stop: int) -> tuple[int, int]:
    """The same for the columns `start:stop` of `count` rows from `top`, a register at a time."""
    outline()
    for direction in (1, -1):
        while start < stop:
            j, sizes = start if direction > 0 else (stop - 1) & -LANES, splat(0.0)
            for row in range(top, top + count):
                sizes = plus(sizes, magnitudes(load(X, row, j)))
            if not is_zero(first(sizes, stop - j)):
                break
            start, stop = (start + LANES, stop) if direction > 0 else (start, j)
    return start, stop


@inner
def multiply_row(
    out: Matrix, i: int, factor: float, add: bool, A: Matrix, step: int, B: Matrix
) -> None:
    """`multiply` for row i of `out` alone. A's one row has its elements `step` apart."""
    depth, columns = B.shape
    tally(out, depth * columns)
    j = 0
    while j < columns:
        registers = _registers(columns - j)
        if registers == 3:
            _row_3(out, i, j, factor, add, A, 0, step, B, 0, depth)
        elif registers == 2:
            _row_2(out, i, j, factor, add, A, 0, step, B, 0, depth)
        else:
            _row_1(out, i, j, factor, add, A, 0, step, B, 0, depth)
        j += registers * LANES


@inner
def multiply(
    out: Any, factor: float, add: bool, A: Any, transposed: bool, B: Matrix, symmetric: bool
) -> None:
    """Store `factor * A @ B` in `out`, or `add` it, with A' in place of A if `transposed`.

    Unless it is added to, `out` must be whole rows of a matrix, and so too if the result is known
    to be `symmetric`. Then only its lower triangle is computed.
    """
    outline()
    (rows, columns), depth = out.shape, B.shape[0]
    row_step, step = (1, A.stride) if transposed else (A.stride, 1)
    if rows == 1:
        multiply_row(out, 0, factor, add, A, step, B)
        return
    marked, sparse = mark(out), depth >= SPARSE
    reach = empty(out, 2, rows) if sparse else out
    for block in range(0, max(depth, 1), _BLOCK):
        end = min(block + _BLOCK, depth)
        for i in range(0, rows if sparse else 0, _ROWS):
            count = min(_ROWS, rows - i)
            if transposed:
                reach[0, i], reach[1, i] = _reach(A, i, count, block, end)
            else:
                reach[0, i], reach[1, i] = _reach_across(A, i, count, block, end)
        j = 0
        while j < columns:
            registers, low, high = _registers(columns - j), block, end
            count, terms = min(registers * LANES, columns - j), 0
            if sparse:
                low, high = _reach(B, j, count, block, end)
            for i in range(j if symmetric else 0, rows, _ROWS):
                start, stop = low, high
                if sparse:
                    start, stop = max(low, int(reach[0, i])), min(high, int(reach[1, i]))
                terms += max(stop - start, 0) * min(_ROWS, rows - i)
                if registers == 3:
                    _tile_3(out, i, j, factor, add, A, row_step, step, B, start, stop)
                elif registers == 2:
                    _tile_2(out, i, j, factor, add, A, row_step, step, B, start, stop)
                else:
                    _tile_1(out, i, j, factor, add, A, row_step, step, B, start, stop)
            tally(out, terms * count)
            j += registers * LANES
        add = True
    release(out, marked)
    for i in range(0, rows if symmetric else 0, LANES):
        for j in range(0, i + 1, LANES):
            transpose_block(out, out, i, j, i == j)
