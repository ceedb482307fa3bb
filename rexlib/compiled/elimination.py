"""Linear systems on pool matrices, by Gauss-Jordan elimination with partial pivoting."""

import math

from rexlib.compiled.algebra import add_row, identity, zeros
from rexlib.compiled.kernel import inner
from rexlib.compiled.lanes import load, splat, store, times
from rexlib.compiled.matrix import LANES, Matrix


@inner
def eliminate(W: Matrix) -> tuple[Matrix, float, float]:
    """For W = [B | A], which is overwritten: (A⁻¹ B, the least pivot, log |det A|).

    The least pivot is 0 if A is singular or not finite. Columns go from the last to the first,
    so the rows shorten as it goes, and zeros in A are skipped.
    """
    n = W.shape[0]
    r = W.shape[1] - n
    least, determinant, log_scale = math.inf, 1.0, 0.0
    for k in range(n - 1, -1, -1):
        column = r + k
        best, size = k, abs(W[k, column])
        for i in range(k):
            if abs(W[i, column]) > size:
                best, size = i, abs(W[i, column])
        if not 0.0 < size < math.inf:
            return W[:, :r], 0.0, -math.inf
        least = min(least, size)
        determinant *= size
        if not 1e-100 < determinant < 1e100:
            log_scale += math.log(determinant)
            determinant = 1.0

        inverse = splat(1.0 / W[best, column])
        for j in range(0, column + 1, LANES):
            pivot_row = times(load(W, best, j), inverse)
            store(W, best, j, load(W, k, j))
            store(W, k, j, pivot_row)
        for i in range(n):
            factor = W[i, column]
            if factor != 0.0 and i != k:
                add_row(W, i, -factor, W, k, column)
    return W[:, :r], least, log_scale + math.log(determinant)


@inner
def solve(A: Matrix, B: Matrix) -> tuple[Matrix, float, float]:
    """(A⁻¹ B, the least pivot, log |det A|)."""
    n, r = B.shape
    W = zeros(A, n, r + n)
    W[:, :r] = B
    W[:, r:] = A
    return eliminate(W)


@inner
def invert_covariance(F: Matrix) -> tuple[Matrix, float, float]:
    """(F⁻¹, the least pivot of the correlation matrix, log det F), whatever the units of F."""
    n = F.shape[0]
    scale = zeros(F, n, n)
    log_scale = 0.0
    for i in range(n):
        scale[i, i] = 1.0 / math.sqrt(F[i, i])
        log_scale += math.log(F[i, i])
    inverse, least, log_determinant = solve(scale @ F @ scale, scale)
    return scale @ inverse, least, log_determinant + log_scale


@inner
def pseudo_inverse(A: Matrix) -> Matrix:
    """A⁻¹ for a square A with entries near 1, or a ridge approximation of A⁺ if it is singular."""
    unit = identity(A, A.shape[0])
    inverse, least, _ = solve(A, unit)
    if least > 1e-12:
        return inverse
    return solve(A.T @ A + 1e-11 * unit, A.T.copy())[0]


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
