"""A light matrix for kernels, cut from a pool of memory that is allocated once.

It is indexed, sliced and transposed like a two-dimensional NumPy array, and algebra.py gives it
the same operators, so a kernel reads as the formulas do. Unlike an array it costs nothing to make
or to pass, checks no bounds, and has no negative indices. Each row is padded to a whole number of
vector registers, so that loops need no remainder.

Every matrix knows its pool, and results come from the pool of their operands. Nothing is freed
until `release` winds the pool back to an earlier `mark`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    register_model,
)

from rexlib.arrays import Floats
from rexlib.compiled.kernel import WITHIN_CALLERS, inner

Matrix: TypeAlias = Floats
"""For the type checker, a matrix is the array that it imitates."""


def _lanes() -> int:
    """For the processor that Numba compiles for, which is also part of its cache's key."""
    features = numba.config.CPU_FEATURES
    return 8 if "+avx512f" in (get_host_cpu_features() if features is None else features) else 4


LANES = _lanes()
"""Numbers in a vector register. LLVM splits the work on processors whose registers are shorter."""

_BYTES = 8
_FIELDS = ("address", "rows", "columns", "stride", "pool")
_WORD = ir.IntType(64)


class MatrixType(types.Type):
    """Numba's type for a matrix, or for the transpose of the matrix that its fields describe."""

    mutable = True

    def __init__(self, transposed: bool) -> None:
        self.transposed = transposed
        super().__init__("Transposed" if transposed else "Matrix")


PLAIN, TRANSPOSED = MatrixType(False), MatrixType(True)


@register_model(MatrixType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [(field, types.int64) for field in _FIELDS])


for _field in _FIELDS:
    make_attribute_wrapper(MatrixType, _field, _field)


def make_pool(size: int) -> Floats:
    """Memory for matrices with `size` numbers in all. Pages that are never used cost nothing."""
    return np.zeros(size + 8 * LANES)


@inner
def open_pool(memory: Floats) -> Matrix:
    """Empty the pool, and return a matrix of no size to allocate from.

    The first three words hold the next free address, the last one, and the tally.
    """
    pool = np.int64(memory.ctypes.data)
    line = LANES * _BYTES
    _set_word(pool, (pool + 3 * _BYTES + line - 1) // line * line)
    _set_word(pool + _BYTES, pool + (len(memory) - 4 * LANES) * _BYTES)
    _set_word(pool + 2 * _BYTES, 0)
    return _matrix(pool, 0, 0, 0, pool)


@inner
def tally(like: Any, multiplications: int) -> None:
    """Count the work of a product or an elimination, for `tallied`."""
    _set_word(like.pool + 2 * _BYTES, _word(like.pool + 2 * _BYTES) + multiplications)


def tallied(memory: Floats) -> int:
    """The multiplications in products and eliminations since the pool was last opened."""
    return int(memory.view(np.int64)[2])


@inner
def whole_registers(columns: int) -> int:
    """The least number of columns, from this one up, that fills its registers."""
    return (columns + LANES - 1) & -LANES


@inner
def empty(like: Any, rows: int, columns: int) -> Matrix:
    """A new matrix from the pool of `like`."""
    stride = whole_registers(columns)
    if stride & 63 == 0 and stride > 64:  # Such rows would crowd into a few of the cache's sets.
        stride += LANES
    address = _word(like.pool)
    top = address + rows * stride * _BYTES
    if top > _word(like.pool + _BYTES):
        raise MemoryError("the pool of matrices is full")
    _set_word(like.pool, top)
    return _matrix(address, rows, columns, stride, like.pool)


@inner
def reshaped(X: Any, rows: int, columns: int) -> Matrix:
    """A matrix with padded rows, in the memory from the first element of X on."""
    return _matrix(X.address, rows, columns, whole_registers(columns), X.pool)


def with_margin(array: Floats) -> Floats:
    """A copy that `borrow` can take, since a register may be read past its end."""
    return np.concatenate([array.ravel(), np.zeros(LANES)])[: array.size].reshape(array.shape)


@inner
def borrow(like: Any, array: Floats) -> Matrix:
    """A matrix to read from, in the memory of an array from `with_margin`."""
    rows, columns = array.shape
    return _matrix(np.int64(array.ctypes.data), rows, columns, columns, like.pool)


@inner
def mark(like: Any) -> int:
    return _word(like.pool)


@inner
def release(like: Any, marked: int) -> None:
    """Give back every matrix made since `marked`."""
    _set_word(like.pool, marked)


def element_pointer(target: Any, builder: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Code for the address of an element."""
    fields = cgutils.create_struct_proxy(PLAIN)(target, builder, value=matrix)
    first = builder.inttoptr(fields.address, ir.DoubleType().as_pointer())
    return builder.gep(first, [builder.add(builder.mul(row, fields.stride), column)])


@intrinsic
def outline(typing: Any) -> Any:
    """Keep the calling function from being inlined or unrolled.

    Copies of a loop at every call would double the time to compile, and run no faster.
    """

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("optsize")

    return types.void(), generate


@intrinsic
def _matrix(typing: Any, address: Any, rows: Any, columns: Any, stride: Any, pool: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, arguments)

    return PLAIN(*[types.int64] * 5), generate


@intrinsic
def _flip(typing: Any, matrix: Any) -> Any:
    flipped = PLAIN if matrix.transposed else TRANSPOSED
    return flipped(matrix), lambda target, builder, signature, arguments: arguments[0]


@intrinsic
def _word(typing: Any, address: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _WORD.as_pointer()))

    return types.int64(types.int64), generate


@intrinsic
def _set_word(typing: Any, address: Any, value: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[1], builder.inttoptr(arguments[0], _WORD.as_pointer()))

    return types.void(types.int64, types.int64), generate


@intrinsic
def _get(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(element_pointer(target, builder, *arguments))

    return types.float64(PLAIN, types.int64, types.int64), generate


@intrinsic
def _set(typing: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], element_pointer(target, builder, *arguments[:3]))

    return types.void(PLAIN, types.int64, types.int64, types.float64), generate


def bare(overloading: Callable[..., Any]) -> Callable[..., Any]:
    """Drop an overload's annotations, which Numba wants to be those of the lambda it returns."""
    overloading.__annotations__ = {}
    return overloading


def operation(function: Any) -> Any:
    """Numba's `overload`, for a function that is compiled within its callers."""
    return overload(function, jit_options=WITHIN_CALLERS)


def _is_pair(index: Any, kind: type) -> bool:
    return isinstance(index, types.BaseTuple) and all(isinstance(part, kind) for part in index)


@overload_attribute(MatrixType, "shape", jit_options=WITHIN_CALLERS)
@bare
def _shape(matrix: Any) -> Any:
    if matrix.transposed:
        return lambda matrix: (matrix.columns, matrix.rows)
    return lambda matrix: (matrix.rows, matrix.columns)


@overload_attribute(MatrixType, "T", jit_options=WITHIN_CALLERS)
@bare
def _transpose(matrix: Any) -> Any:
    return lambda matrix: _flip(matrix)


@inner
def _view(matrix: Any, top: int, bottom: int, left: int, right: int) -> Matrix:
    return _matrix(
        matrix.address + (top * matrix.stride + left) * _BYTES,
        min(bottom, matrix.rows) - top,
        min(right, matrix.columns) - left,
        matrix.stride,
        matrix.pool,
    )


@operation(operator.getitem)
@bare
def _getitem(matrix: Any, index: Any) -> Any:
    if matrix != PLAIN:
        return None
    if _is_pair(index, types.Integer):
        return lambda matrix, index: _get(matrix, index[0], index[1])
    if _is_pair(index, types.SliceType):
        return lambda matrix, index: _view(
            matrix, index[0].start, index[0].stop, index[1].start, index[1].stop
        )
    return None


@operation(operator.setitem)
@bare
def _setitem(matrix: Any, index: Any, value: Any) -> Any:
    if matrix == PLAIN and _is_pair(index, types.Integer):
        return lambda matrix, index, value: _set(matrix, index[0], index[1], value)
    return None
