"""The same small matrix at several draws, with one draw in each lane of the vector registers.

A row of ten numbers fills its registers badly, and a product of such matrices is mostly the cost of
starting its loops. A bundle shares that cost among `LANES` draws. They also have their zeros in the
same places, and products skip those of the left factor.

A bundle imitates a NumPy stack by draw, row and column. It has `A @ B`, `A + B`, `A += B`,
`0.5 * A`, `A.mT`, slices `A[:, :n, :]` and numbers `A[lane, i, j]`. So a `formula` is written once,
and runs on either. A bundle comes from a pool as matrix.py's matrices do, and checks no bounds.
Lanes never mix, but zero times infinity may be skipped, so a caller must itself notice an overflow.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    register_model,
)

from rexlib.arrays import Floats
from rexlib.compiled.kernel import WITHIN_CALLERS, Function, inner
from rexlib.compiled.lanes import VECTOR, LanesType, fma, is_zero, plus, splat, times
from rexlib.compiled.matrix import LANES, bare, empty, open_pool, operation, outline

Bundle: TypeAlias = Any

_FIELDS = ("address", "rows", "columns", "down", "across", "pool")
"""`down` and `across` are the bytes from an entry to the next in its column and in its row."""

_ENTRY = 8 * LANES
_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **WITHIN_CALLERS}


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


def on_bundles(function: Any) -> Callable[[Function], Function]:
    """Give a function of stacks, or an operator, the body that kernels run on bundles."""

    def register(body: Function) -> Function:
        overload(function, jit_options=_OPTIONS, strict=False)(
            lambda *kinds: body if _BUNDLE in kinds else None
        )
        with suppress(AttributeError):  # The disk cache then notices edits to its module.
            function.py_func = body
        return body

    return register


def formula(function: Function) -> Function:
    """A function that NumPy runs on stacks, and that kernels compile for bundles."""
    return on_bundles(function)(function)


@overload_attribute(BundleType, "mT", jit_options=WITHIN_CALLERS)
@bare
def _transpose(X: Any) -> Any:
    return lambda X: _bundle(X.address, X.columns, X.rows, X.across, X.down, X.pool)


@overload_attribute(BundleType, "shape", jit_options=WITHIN_CALLERS)
@bare
def _shape(X: Any) -> Any:
    return lambda X: (LANES, X.rows, X.columns)


@operation(operator.getitem)
@bare
def _getitem(X: Any, index: Any) -> Any:
    @bare
    def view(X: Any, index: Any) -> Any:
        _, rows, columns = index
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
    if isinstance(index[0], types.SliceType):
        return view
    return lambda X, index: _get(X, index[1], index[2], index[0])


@operation(operator.setitem)
@bare
def _setitem(X: Any, index: Any, value: Any) -> Any:
    if X != _BUNDLE:
        return None
    return lambda X, index, value: _set(X, index[1], index[2], index[0], value)


def make_bundles(count: int, rows: int, columns: int) -> Floats:
    """Memory for `count` bundles of this size, or of `columns` square, and for a few numbers."""
    return np.empty(count * (max(rows, columns) * columns + 8) * LANES)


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
def _combine(out: Bundle, a: float, X: Bundle, b: float, Y: Bundle) -> Bundle:
    """`out = a * X + b * Y`."""
    outline()
    for i in range(X.rows):
        for j in range(X.columns):
            set_entry(out, i, j, fma(splat(a), entry(X, i, j), times(splat(b), entry(Y, i, j))))
    return out


@on_bundles(operator.add)
def _add(X: Bundle, Y: Bundle) -> Bundle:
    return _combine(blank(X, X.rows, X.columns), 1.0, X, 1.0, Y)


@on_bundles(operator.iadd)
def _add_in_place(X: Bundle, Y: Bundle) -> Bundle:
    return _combine(X, 1.0, X, 1.0, Y)


@on_bundles(operator.mul)
def _scale(factor: float, X: Bundle) -> Bundle:
    return _combine(blank(X, X.rows, X.columns), factor, X, 0.0, _repeated_zero(X))


@on_bundles(operator.matmul)
def _product(A: Bundle, B: Bundle) -> Bundle:
    return _plus_product(_repeated_zero(A), 1.0, A, B)


@inner
def _repeated_zero(like: Bundle) -> Bundle:
    """Zeros of any size, to read from."""
    return _bundle(zeros(like, 1, 1).address, 0, 0, 0, 0, like.pool)


def plus_product(X: Floats, factor: float, A: Floats, B: Floats) -> Floats:
    """`X + factor * A @ B`, which takes bundles one pass in place of three."""
    result = A @ B
    if factor == -1.0:
        return np.subtract(X, result, out=result)
    if factor != 1.0:
        result *= factor
    result += X
    return result


@on_bundles(plus_product)
def _fused(X: Bundle, factor: float, A: Bundle, B: Bundle) -> Bundle:
    return _plus_product(X, factor, A, B)


@inner
def _plus_product(X: Bundle, factor: float, A: Bundle, B: Bundle) -> Bundle:
    """B's rows are added two at a time, which halves the passes over the result."""
    outline()
    out = blank(A, A.rows, B.columns)
    for i in range(A.rows):
        so_far, held, a = X, -1, splat(0.0)
        for k in range(A.columns):
            if is_zero(entry(A, i, k)):
                continue
            b = times(splat(factor), entry(A, i, k))
            if held < 0:
                held, a = k, b
                continue
            for j in range(B.columns):
                partial = fma(a, entry(B, held, j), entry(so_far, i, j))
                set_entry(out, i, j, fma(b, entry(B, k, j), partial))
            so_far, held = out, -1
        if held >= 0:
            for j in range(B.columns):
                set_entry(out, i, j, fma(a, entry(B, held, j), entry(so_far, i, j)))
        elif so_far.address != out.address:
            for j in range(B.columns):
                set_entry(out, i, j, entry(X, i, j))
    return out


@formula
def plus_quadratic(X: Bundle, factor: float, A: Bundle, V: Bundle) -> Bundle:
    """`X + factor * A @ V @ A.mT`, with A on the left both times, where its zeros are skipped."""
    return plus_product(X, factor, A, (A @ V.mT).mT)


def stacked(top: Floats, bottom: Floats) -> Floats:
    return np.concatenate([top, bottom], axis=1)


@on_bundles(stacked)
def _stacked(top: Bundle, bottom: Bundle) -> Bundle:
    out = blank(top, top.rows + bottom.rows, top.columns)
    assign(out[:, top.rows :, :], bottom)
    return assign(out, top)


def row_products(X: Floats, Y: Floats) -> Floats:
    """The inner product of each row with its fellow, as a column."""
    return np.vecdot(X, Y)[..., None]


@on_bundles(row_products)
def _row_products(X: Bundle, Y: Bundle) -> Bundle:
    outline()
    out = blank(X, X.rows, 1)
    for i in range(X.rows):
        total = splat(0.0)
        for j in range(X.columns):
            total = fma(entry(X, i, j), entry(Y, i, j), total)
        set_entry(out, i, 0, total)
    return out


def summed(X: Floats) -> Floats:
    """The sum of the entries, with one row and one column."""
    return np.add.reduce(X, (1, 2), keepdims=True)


@on_bundles(summed)
def _summed(X: Bundle) -> Bundle:
    outline()
    out, total = blank(X, 1, 1), splat(0.0)
    for i in range(X.rows):
        row = splat(0.0)
        for j in range(X.columns):
            row = plus(row, entry(X, i, j))
        total = plus(total, row)
    set_entry(out, 0, 0, total)
    return out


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
