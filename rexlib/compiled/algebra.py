"""Arithmetic on pool matrices: `@`, `+`, `-`, `*` by a number, `+=`, `-=`, copying and assigning.

A product of two 20 x 20 matrices takes about as long as a call to BLAS does before it starts.
"""

import operator
from typing import Any

from numba import types
from numba.extending import overload, overload_method

from rexlib.arrays import Floats, Ints
from rexlib.compiled.kernel import inner
from rexlib.compiled.lanes import first, fma, load, plus, splat, store, store_first, times, total
from rexlib.compiled.matrix import LANES, PLAIN, Matrix, MatrixType, bare, empty, outline


@inner
def zeros(like: Matrix, rows: int, columns: int) -> Matrix:
    outline()
    out = empty(like, rows, columns)
    for j in range(0, rows * ((columns + LANES - 1) & -LANES), LANES):
        store(out, 0, j, splat(0.0))
    return out


@inner
def identity(like: Matrix, size: int) -> Matrix:
    outline()
    out = zeros(like, size, size)
    for i in range(size):
        out[i, i] = 1.0
    return out


@inner
def from_array(like: Matrix, array: Floats) -> Matrix:
    outline()
    out = zeros(like, array.shape[0], array.shape[1])
    for i in range(array.shape[0]):
        for j in range(array.shape[1]):
            out[i, j] = array[i, j]
    return out


@inner
def to_array(X: Matrix, array: Floats) -> None:
    outline()
    for i in range(array.shape[0]):
        for j in range(array.shape[1]):
            array[i, j] = X[i, j]


@inner
def take_rows(X: Matrix, rows: Ints) -> Matrix:
    outline()
    out = empty(X, len(rows), X.shape[1])
    for i in range(len(rows)):
        for j in range(0, X.shape[1], LANES):
            store(out, i, j, load(X, rows[i], j))
    return out


@inner
def add_row(out: Matrix, i: int, factor: float, X: Matrix, k: int, width: int) -> None:
    """`out[i, :width] += factor * X[k, :width]`, and on to the end of the last register."""
    for j in range(0, width, LANES):
        store(out, i, j, fma(splat(factor), load(X, k, j), load(out, i, j)))


@inner
def set_row(out: Matrix, i: int, factor: float, X: Matrix, k: int, width: int) -> None:
    """`out[i, :width] = factor * X[k, :width]`, and on to the end of the last register."""
    for j in range(0, width, LANES):
        store(out, i, j, times(splat(factor), load(X, k, j)))


@inner
def dot(X: Matrix, Y: Matrix) -> float:
    """The sum of the products of matching elements."""
    outline()
    rows, columns = X.shape
    result = splat(0.0)
    for j in range(0, columns, LANES):
        part = splat(0.0)
        for i in range(rows):
            part = fma(load(X, i, j), load(Y, i, j), part)
        result = plus(result, first(part, columns - j))
    return total(result)


@inner
def symmetric(X: Matrix) -> Matrix:
    outline()
    return 0.5 * (X + X.T)


@inner
def recur(X: Matrix, M: Matrix, backwards: bool) -> None:
    """Add `X[t] @ M` to the next row, for each row t in turn, from the first or from the last."""
    count, size = X.shape
    step = -1 if backwards else 1
    t = count - 1 if backwards else 0
    for _ in range(count - 1):
        for j in range(0, size, LANES):
            # Four sums, since each addition must wait for the one before it.
            a, b, c, d = load(X, t + step, j), splat(0.0), splat(0.0), splat(0.0)
            for k in range(0, size - 3, 4):
                a = fma(splat(X[t, k]), load(M, k, j), a)
                b = fma(splat(X[t, k + 1]), load(M, k + 1, j), b)
                c = fma(splat(X[t, k + 2]), load(M, k + 2, j), c)
                d = fma(splat(X[t, k + 3]), load(M, k + 3, j), d)
            for k in range(size & -4, size):
                d = fma(splat(X[t, k]), load(M, k, j), d)
            store(X, t + step, j, plus(plus(a, b), plus(c, d)))
        t += step


@inner
def _product(A: Matrix, rows: int, row_step: int, inner_step: int, B: Matrix) -> Matrix:
    """The product with B of the matrix whose (i, k) is `A[0, i * row_step + k * inner_step]`.

    It works on tiles of four rows by two registers, or one. The last tile repeats its last row.
    """
    depth, columns = B.shape
    out = empty(B, rows, columns)
    for i in range(0, rows, 4):
        i1, i2, i3 = min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
        for j in range(0, columns, 2 * LANES):
            left0 = left1 = left2 = left3 = right0 = right1 = right2 = right3 = splat(0.0)
            wide = j + LANES < columns
            for k in range(depth):
                at = k * inner_step
                a0, a1 = splat(A[0, at + i * row_step]), splat(A[0, at + i1 * row_step])
                a2, a3 = splat(A[0, at + i2 * row_step]), splat(A[0, at + i3 * row_step])
                b = load(B, k, j)
                left0, left1 = fma(a0, b, left0), fma(a1, b, left1)
                left2, left3 = fma(a2, b, left2), fma(a3, b, left3)
                if wide:
                    b = load(B, k, j + LANES)
                    right0, right1 = fma(a0, b, right0), fma(a1, b, right1)
                    right2, right3 = fma(a2, b, right2), fma(a3, b, right3)
            store(out, i, j, left0)
            store(out, i1, j, left1)
            store(out, i2, j, left2)
            store(out, i3, j, left3)
            if wide:
                store(out, i, j + LANES, right0)
                store(out, i1, j + LANES, right1)
                store(out, i2, j + LANES, right2)
                store(out, i3, j + LANES, right3)
    return out


@inner
def _combine(out: Matrix, a: float, X: Matrix, b: float, Y: Matrix) -> Matrix:
    """`out[:, :] = a * X + b * Y`, touching nothing beside `out`, which may be a view."""
    outline()
    rows, columns = out.shape
    whole = columns & -LANES
    for i in range(rows):
        for j in range(0, whole, LANES):
            store(out, i, j, fma(splat(a), load(X, i, j), times(splat(b), load(Y, i, j))))
        if whole < columns:
            rest = fma(splat(a), load(X, i, whole), times(splat(b), load(Y, i, whole)))
            store_first(out, i, whole, rest, columns - whole)
    return out


@inner
def _sum(a: float, X: Matrix, b: float, Y: Matrix) -> Matrix:
    outline()
    rows, columns = X.shape
    out = empty(X, rows, columns)
    for i in range(rows):
        for j in range(0, columns, LANES):
            store(out, i, j, fma(splat(a), load(X, i, j), times(splat(b), load(Y, i, j))))
    return out


@inner
def _transposed(X: Matrix) -> Matrix:
    outline()
    rows, columns = X.shape
    out = zeros(X, columns, rows)
    for i in range(rows):
        for j in range(columns):
            out[j, i] = X[i, j]
    return out


def _plain(X: Any) -> Any:
    """X with its elements in rows: a transpose is written out."""


@overload(_plain)
@bare
def _plain_overload(X: Any) -> Any:
    return (lambda X: _transposed(X.T)) if X.transposed else (lambda X: X)


def _matrices(*kinds: Any) -> bool:
    return all(isinstance(kind, MatrixType) for kind in kinds)


@overload(operator.matmul)
@bare
def _matmul(A: Any, B: Any) -> Any:
    if not _matrices(A, B):
        return None
    if A.transposed:
        return lambda A, B: _product(A.T, A.columns, 1, A.stride, _plain(B))
    return lambda A, B: _product(A, A.rows, A.stride, 1, _plain(B))


@overload(operator.add)
@bare
def _add(X: Any, Y: Any) -> Any:
    return (lambda X, Y: _sum(1.0, _plain(X), 1.0, _plain(Y))) if _matrices(X, Y) else None


@overload(operator.sub)
@bare
def _subtract(X: Any, Y: Any) -> Any:
    return (lambda X, Y: _sum(1.0, _plain(X), -1.0, _plain(Y))) if _matrices(X, Y) else None


@overload(operator.iadd)
@bare
def _add_to(X: Any, Y: Any) -> Any:
    return (lambda X, Y: _combine(X, 1.0, X, 1.0, _plain(Y))) if _matrices(X, Y) else None


@overload(operator.isub)
@bare
def _subtract_from(X: Any, Y: Any) -> Any:
    return (lambda X, Y: _combine(X, 1.0, X, -1.0, _plain(Y))) if _matrices(X, Y) else None


@overload(operator.mul)
@bare
def _scale(a: Any, X: Any) -> Any:
    return (lambda a, X: _sum(a, X, 0.0, X)) if isinstance(a, types.Float) and X == PLAIN else None


@overload_method(MatrixType, "copy")
@bare
def _copy(X: Any) -> Any:
    return (lambda X: _plain(X)) if X.transposed else (lambda X: _sum(1.0, X, 0.0, X))


@overload(operator.setitem)
@bare
def _assign(X: Any, index: Any, Y: Any) -> Any:
    @bare
    def assign(X: Any, index: Any, Y: Any) -> None:
        source = _plain(Y)
        _combine(X[index], 1.0, source, 0.0, source)

    return assign if _matrices(X, Y) else None
