"""Linear systems on pool matrices, by Gauss-Jordan elimination with partial pivoting."""

import math

from rexlib.compiled.algebra import add_row, identity, set_row, zeros
from rexlib.compiled.kernel import inner
from rexlib.compiled.lanes import (
    first,
    fma,
    is_zero,
    load,
    magnitudes,
    plus,
    splat,
    store,
    times,
    total,
    with_lane,
)
from rexlib.compiled.matrix import LANES, Matrix, empty, mark, outline, release, tally

_PANEL = 4


@inner
def eliminate(W: Matrix) -> tuple[Matrix, float, float]:
    """For W = [B | A], which is overwritten: (A⁻¹ B, the least pivot, log |det A|).

    The least pivot is 0 if A is singular or not finite. Columns go from the last to the first,
    so the rows shorten as it goes. Four at a time are eliminated in a panel T of their own, which
    then holds what each row must take of their pivot rows.
    """
    outline()
    n, marked = W.shape[0], mark(W)
    r = W.shape[1] - n
    T, pivot_rows = empty(W, n, LANES), empty(W, _PANEL, W.shape[1])
    least, determinant, log_scale = math.inf, 1.0, 0.0
    for stop in range(n, 0, -_PANEL):
        start = max(stop - _PANEL, 0)
        width = r + start
        for i in range(n):
            store(T, i, 0, first(load(W, i, width), stop - start))
        for k in range(stop - 1, start - 1, -1):
            lane, best, size = k - start, k, abs(T[k, k - start])
            for i in range(k):
                if abs(T[i, lane]) > size:
                    best, size = i, abs(T[i, lane])
            if not 0.0 < size < math.inf:
                release(W, marked)
                return W[:, :r], 0.0, -math.inf
            least = min(least, size)
            determinant *= size
            if not 1e-100 < determinant < 1e100:
                log_scale += math.log(determinant)
                determinant = 1.0

            for j in range(0, width if best != k else 0, LANES):
                held = load(W, best, j)
                store(W, best, j, load(W, k, j))
                store(W, k, j, held)
            pivot = times(with_lane(load(T, best, 0), lane, 1.0), splat(1.0 / T[best, lane]))
            store(T, best, 0, load(T, k, 0))
            for i in range(n):
                store(T, i, 0, fma(splat(-T[i, lane]), pivot, with_lane(load(T, i, 0), lane, 0.0)))
            store(T, k, 0, pivot)
        _apply_panel(W[:, :width], T, start, stop, pivot_rows)
    release(W, marked)
    return W[:, :r], least, log_scale + math.log(determinant)


@inner
def _apply_panel(W: Matrix, T: Matrix, start: int, stop: int, pivot_rows: Matrix) -> None:
    """Rows that take nothing, as most do in a model's equations, are skipped."""
    n, width = W.shape
    for lane in range(_PANEL):
        inside = start + lane < stop
        for j in range(0, width, LANES):
            store(pivot_rows, lane, j, load(W, start + lane, j) if inside else splat(0.0))
            if inside:
                store(W, start + lane, j, splat(0.0))
    waiting, taking = -1, 0
    for i in range(n + 1):
        if i < n and is_zero(load(T, i, 0)):
            continue
        if waiting >= 0:
            _take_pivot_rows(W, waiting, i if i < n else waiting, T, pivot_rows)
        waiting, taking = i if waiting < 0 else -1, taking + (i < n)
    tally(W, taking * (stop - start) * (width + stop - start))


@inner
def _take_pivot_rows(W: Matrix, i: int, k: int, T: Matrix, pivot_rows: Matrix) -> None:
    """Two rows at once, which may be the same, so that each load of a pivot row serves both."""
    a0, a1, a2, a3 = splat(T[i, 0]), splat(T[i, 1]), splat(T[i, 2]), splat(T[i, 3])
    b0, b1, b2, b3 = splat(T[k, 0]), splat(T[k, 1]), splat(T[k, 2]), splat(T[k, 3])
    for j in range(0, W.shape[1], LANES):
        p0, p1 = load(pivot_rows, 0, j), load(pivot_rows, 1, j)
        p2, p3 = load(pivot_rows, 2, j), load(pivot_rows, 3, j)
        a = fma(a3, p3, fma(a2, p2, fma(a1, p1, fma(a0, p0, load(W, i, j)))))
        b = fma(b3, p3, fma(b2, p2, fma(b1, p1, fma(b0, p0, load(W, k, j)))))
        store(W, i, j, a)
        store(W, k, j, b)


@inner
def row_basis(M: Matrix, tolerance: float, most: int) -> tuple[Matrix, Matrix]:
    """(B, a row of places) such that `M = M[:, places] B`, by pivoting on the largest row.

    M comes from `zeros`, has more than `most` rows, and is overwritten. What is left of a row is
    dropped once its magnitudes sum to less than `tolerance`. The search ends at `most` rows of B.
    """
    outline()
    rows, columns = M.shape
    places, sizes, pivot = empty(M, 1, most), empty(M, 1, rows), zeros(M, 1, columns)
    rank = column = 0
    while rank < most:
        best = rank
        for i in range(rows):
            if rank == 0 or (i != rank - 1 and (i < rank or sizes[0, i] > tolerance)):
                factor, size = splat(-M[i, column]), splat(0.0)
                for j in range(0, columns, LANES):
                    left = fma(factor, load(pivot, 0, j), load(M, i, j))
                    store(M, i, j, left)
                    size = plus(size, magnitudes(left))
                sizes[0, i] = total(size)
                tally(M, columns)
            if i > rank and sizes[0, i] > sizes[0, best]:
                best = i
        if not sizes[0, best] > tolerance:
            break
        for j in range(columns):
            if abs(M[best, j]) > abs(M[best, column]):
                column = j
        set_row(pivot, 0, 1.0 / M[best, column], M, best, columns)
        pivot[0, column], places[0, rank], sizes[0, best] = 1.0, column, sizes[0, rank]
        set_row(M, best, 1.0, M, rank, columns)
        set_row(M, rank, 1.0, pivot, 0, columns)
        rank += 1
    return M[:rank, :], places[:, :rank]


@inner
def solve(A: Matrix, B: Matrix) -> tuple[Matrix, float, float]:
    """(A⁻¹ B, the least pivot, log |det A|)."""
    outline()
    n, r = B.shape
    W = zeros(A, n, r + n)
    W[:, :r] = B
    W[:, r:] = A
    return eliminate(W)


@inner
def invert_covariance(F: Matrix) -> tuple[Matrix, float, float]:
    """(F⁻¹, the least pivot of the correlation matrix, log det F), whatever the units of F."""
    n = F.shape[0]
    scale, W = empty(F, 1, n), zeros(F, n, 2 * n)
    log_scale = 0.0
    for i in range(n):
        W[i, i] = scale[0, i] = 1.0 / math.sqrt(F[i, i])
        log_scale += math.log(F[i, i])
    for i in range(n):
        for j in range(n):
            W[i, n + j] = F[i, j] * scale[0, i] * scale[0, j]
    inverse, least, log_determinant = eliminate(W)
    for i in range(n):
        set_row(inverse, i, scale[0, i], inverse, i, n)
    return inverse, least, log_determinant + log_scale


@inner
def pseudo_inverse(A: Matrix) -> tuple[Matrix, int]:
    """(A⁺, the rank) for a square A with entries near 1.

    Where the rows of B span those of A, and the rows of C its columns, `A⁺ = B' (C A B')⁻¹ C`.
    A ridge on A' A would instead magnify rounding along the null space.
    """
    outline()
    n, marked = A.shape[0], mark(A)
    inverse, least, _ = solve(A, identity(A, n))
    if least > 1e-12:
        return inverse, n
    release(A, marked)
    rows, columns = zeros(A, n, n), zeros(A, n, n)
    rows[:, :], columns[:, :] = A, A.T.copy()
    B = row_basis(rows, 1e-11, n - 1)[0]
    C = row_basis(columns, 0.0, B.shape[0])[0]
    Bt = B[: C.shape[0], :].T.copy()
    return Bt @ solve(C @ A @ Bt, C)[0], C.shape[0]


@inner
def is_covariance(S: Matrix) -> bool:
    """Whether S is positive semidefinite, to rounding."""
    n = S.shape[0]
    rest = S.copy()
    for k in range(n - 1, -1, -1):
        if not rest[k, k] >= -1e-12 * abs(S[k, k]):
            return False
        pivot = max(rest[k, k], 1e-16 * S[k, k] + 1e-300)
        for i in range(k):
            if rest[i, k] != 0.0:
                add_row(rest, i, -rest[i, k] / pivot, rest, k, k)
    return True
