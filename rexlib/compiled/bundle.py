"""The same small matrix at several draws, with one draw in each lane of the vector registers.

A row of ten numbers fills its registers badly, and a product of such matrices is mostly the cost of
starting its loops. A bundle shares that cost among `LANES` draws. They also have their zeros in the
same places, and products skip those of the left factor.

A bundle is sliced and transposed like a matrix, without a copy, and `X[i, j, lane]` is a number.
It comes from a pool as matrix.py's matrices do, and checks no bounds. Lanes never mix.
"""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload_attribute,
    register_model,
)

from rexlib.arrays import Floats
from rexlib.compiled.kernel import WITHIN_CALLERS, inner
from rexlib.compiled.lanes import VECTOR, LanesType, fma, is_zero, plus, splat, times
from rexlib.compiled.matrix import LANES, bare, empty, make_pool, open_pool, operation, outline

Bundle: TypeAlias = Any

_FIELDS = ("address", "rows", "columns", "down", "across", "pool")
"""`down` and `across` are the bytes from an entry to the next in its column and in its row."""

_ENTRY = 8 * LANES


class BundleType(types.Type):
    """Numba's type for a bundle."""

    mutable = True


_BUNDLE, _LANES, _WHOLE = BundleType("Bundle"), LanesType("Lanes"), types.int64


@register_model(BundleType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [(field, _WHOLE) for field in _FIELDS])


for _field in _FIELDS:
    make_attribute_wrapper(BundleType, _field, _field)


@intrinsic
def _bundle(
    typing: Any, address: Any, rows: Any, columns: Any, down: Any, across: Any, pool: Any
) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, arguments)

    return _BUNDLE(*[_WHOLE] * len(_FIELDS)), generate


def _pointer(target: Any, builder: Any, X: Any, i: Any, j: Any, *lane: Any) -> Any:
    """Code for the address of an entry's lanes, or of one `lane` of it."""
    own = cgutils.create_struct_proxy(_BUNDLE)(target, builder, value=X)
    offset = builder.add(builder.mul(i, own.down), builder.mul(j, own.across))
    first = builder.gep(builder.inttoptr(own.address, ir.IntType(8).as_pointer()), [offset])
    kind = ir.DoubleType() if lane else VECTOR
    return builder.gep(builder.bitcast(first, kind.as_pointer()), lane or [offset.type(0)])


def _read(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_pointer(target, builder, *arguments), align=8)


def _write(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
    builder.store(arguments[-1], _pointer(target, builder, *arguments[:-1]), align=8)


@intrinsic
def entry(typing: Any, X: Any, i: Any, j: Any) -> Any:
    """All the lanes of X[i, j]."""
    return _LANES(_BUNDLE, _WHOLE, _WHOLE), _read


@intrinsic
def set_entry(typing: Any, X: Any, i: Any, j: Any, lanes: Any) -> Any:
    return types.void(_BUNDLE, _WHOLE, _WHOLE, _LANES), _write


@intrinsic
def _get(typing: Any, X: Any, i: Any, j: Any, lane: Any) -> Any:
    return types.float64(_BUNDLE, _WHOLE, _WHOLE, _WHOLE), _read


@intrinsic
def _set(typing: Any, X: Any, i: Any, j: Any, lane: Any, value: Any) -> Any:
    return types.void(_BUNDLE, _WHOLE, _WHOLE, _WHOLE, types.float64), _write


@overload_attribute(BundleType, "T", jit_options=WITHIN_CALLERS)
@bare
def _transpose(X: Any) -> Any:
    return lambda X: _bundle(X.address, X.columns, X.rows, X.across, X.down, X.pool)


@operation(operator.getitem)
@bare
def _getitem(X: Any, index: Any) -> Any:
    @bare
    def view(X: Any, index: Any) -> Any:
        rows, columns = index
        return _bundle(
            X.address + rows.start * X.down + columns.start * X.across,
            min(rows.stop, X.rows) - rows.start,
            min(columns.stop, X.columns) - columns.start,
            X.down,
            X.across,
            X.pool,
        )

    if X != _BUNDLE:
        return None
    return view if len(index) == 2 else lambda X, index: _get(X, index[0], index[1], index[2])


@operation(operator.setitem)
@bare
def _setitem(X: Any, index: Any, value: Any) -> Any:
    if X != _BUNDLE:
        return None
    return lambda X, index, value: _set(X, index[0], index[1], index[2], value)


def make_bundles(count: int, size: int) -> Floats:
    """Memory for `count` bundles of at most `size` rows and columns."""
    return make_pool(count * (size * size + 2) * LANES)


@inner
def open_bundles(memory: Floats) -> Bundle:
    """Empty the pool, and return a bundle of no size to allocate from."""
    first: Any = open_pool(memory)
    return _bundle(0, 0, 0, 0, 0, first.pool)


@inner
def blank(like: Bundle, rows: int, columns: int) -> Bundle:
    """A new bundle from the pool of `like`, whose entries are yet to be set."""
    numbers: Any = empty(like, 1, rows * columns * LANES)
    return _bundle(numbers.address, rows, columns, columns * _ENTRY, _ENTRY, like.pool)


@inner
def zeros(like: Bundle, rows: int, columns: int) -> Bundle:
    outline()
    out = blank(like, rows, columns)
    for j in range(rows * columns):
        set_entry(out, 0, j, splat(0.0))
    return out


@inner
def gather(out: Bundle, stack: Floats, period: int, first: int) -> Bundle:
    """Fill `out` from the draws that start at `first`, in a stack by period and draw.

    The last period stands for any later one, and so does the last draw.
    """
    outline()
    period = min(period, len(stack) - 1)
    for lane in range(LANES):
        draw = np.uint64(min(first + lane, stack.shape[1] - 1))
        for i in range(out.rows):
            for j in range(out.columns):
                _set(out, i, j, lane, stack[np.uint64(period), draw, np.uint64(i), np.uint64(j)])
    return out


@inner
def gathered(like: Bundle, stack: Floats, period: int, first: int) -> Bundle:
    """The same as a new bundle."""
    return gather(blank(like, stack.shape[2], stack.shape[3]), stack, period, first)


@inner
def scatter(X: Bundle, lane: int, stack: Floats, period: int, first: int) -> None:
    """Write one lane back to where `gather` would take it from."""
    outline()
    draw = np.uint64(first + lane)
    for i in range(X.rows):
        for j in range(X.columns):
            stack[np.uint64(period), draw, np.uint64(i), np.uint64(j)] = _get(X, i, j, lane)


@inner
def assign(out: Bundle, X: Bundle) -> Bundle:
    outline()
    for i in range(X.rows):
        for j in range(X.columns):
            set_entry(out, i, j, entry(X, i, j))
    return out


@inner
def copy(X: Bundle) -> Bundle:
    return assign(blank(X, X.rows, X.columns), X)


@inner
def summed(X: Bundle) -> Bundle:
    """The sum of the entries, with one row and one column."""
    out, total = zeros(X, 1, 1), splat(0.0)
    for i in range(X.rows):
        for j in range(X.columns):
            total = plus(total, entry(X, i, j))
    set_entry(out, 0, 0, total)
    return out


@inner
def add_product(out: Bundle, factor: float, A: Bundle, B: Bundle) -> Bundle:
    """`out += factor * A @ B`. `out` shares no memory with the others."""
    outline()
    for i in range(A.rows):
        for k in range(A.columns):
            if not is_zero(entry(A, i, k)):
                scale = times(splat(factor), entry(A, i, k))
                for j in range(B.columns):
                    set_entry(out, i, j, fma(scale, entry(B, k, j), entry(out, i, j)))
    return out


@inner
def product(A: Bundle, B: Bundle) -> Bundle:
    return add_product(zeros(A, A.rows, B.columns), 1.0, A, B)


@inner
def add_quadratic(out: Bundle, factor: float, A: Bundle, X: Bundle) -> Bundle:
    """`out += factor * A @ X @ A.T`, skipping A's zeros on both sides."""
    return add_product(out, factor, A, product(A, X.T).T)


@inner
def reduce_rows(W: Bundle) -> None:
    """Turn [A | B] into [I | A⁻¹ B] by Gauss-Jordan elimination, with each lane's own pivots."""
    outline()
    scale = zeros(W, 1, 1)
    for k in range(W.rows):
        for lane in range(LANES):
            best = k
            for i in range(k + 1, W.rows):
                if abs(_get(W, i, k, lane)) > abs(_get(W, best, k, lane)):
                    best = i
            _set(scale, 0, 0, lane, 1.0 / _get(W, best, k, lane))
            for j in range(k, W.columns if best != k else 0):
                held = _get(W, best, j, lane)
                _set(W, best, j, lane, _get(W, k, j, lane))
                _set(W, k, j, lane, held)
        for j in range(k, W.columns):
            set_entry(W, k, j, times(entry(scale, 0, 0), entry(W, k, j)))
        for i in range(W.rows):
            factor = times(splat(-1.0), entry(W, i, k))
            for j in range(k, 0 if i == k or is_zero(factor) else W.columns):
                set_entry(W, i, j, fma(factor, entry(W, k, j), entry(W, i, j)))
