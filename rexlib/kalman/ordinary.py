"""The Kalman filter, one observation at a time, and its reverse pass.

Each quarter it predicts the joint mean `z = a Z'` and covariance `J = Z P Z' + Σ` of the
observables and the state, then conditions on each observable i that is there, from the last to the
first. With the surprise `v = y[i] - z[i]`, its variance `f = J[i, i]` and `c = J[i]`:

    z += c v / f        J -= c' c / f        log likelihood -= (log 2πf + v² / f) / 2

The letters are those of system.py. This serves for any start, any gaps, and correlated errors.

The state ends with those that the data give outright, which have no variance once they are seen.
So the observables are put first here, and a quarter works on the first w rows and columns of J
alone. Of the state, u were uncertain before it.
"""

import math

from rexlib.arrays import Ints
from rexlib.compiled.algebra import add_product, add_row, add_symmetric, dot, set_row, zeros
from rexlib.compiled.kernel import inner
from rexlib.compiled.lanes import prefetch, splat, store, transpose_block, with_lane
from rexlib.compiled.matrix import (
    LANES,
    Matrix,
    empty,
    mark,
    outline,
    release,
    reshaped,
    whole_registers,
)
from rexlib.compiled.product import SPARSE, multiply
from rexlib.kalman.system import KalmanSystem, Pattern, State

SINGULAR = 1e-12
"""An observable is redundant if the others leave less than this share of its variance."""

_MANY_SERIES = 16
"""From this many on, a product of a row and a matrix repays the call to it."""

_CACHED = 2**16


@inner
def _rotated(X: Matrix, first: int) -> Matrix:
    """The rows of X from `first` on, then those before it."""
    outline()
    rows, columns = X.shape
    out = empty(X, rows, columns)
    for i in range(rows):
        set_row(out, i - first if i >= first else i - first + rows, 1.0, X, i, columns)
    return out


@inner
def _uncertain(y: Matrix, t: int, readings: Ints) -> int:
    """The number of states, less the last ones that quarter t of y gives outright."""
    u = len(readings)
    while t >= 0 and u and readings[u - 1] >= 0 and not math.isnan(y[t, readings[u - 1]]):
        u -= 1
    return u


@inner
def _record(records: Matrix, t: int, m: int, p: int, u: int, w: int) -> tuple[Matrix, Matrix]:
    """After its a, a quarter's row of the records holds P, then v / f, 1 / f and each -c / f."""
    r = whole_registers(m)
    return reshaped(records[t:, r:], u, u), reshaped(records[t:, r + r * u :], p + 2, w)


@inner
def _fetch(records: Matrix, t: int) -> None:
    """Records that outgrow the cache would cost a third of the gradient's time in waiting."""
    rows, size = records.shape
    if rows * size > _CACHED and 0 <= t < rows:
        for j in range(0, min(size, 2048), 8):
            prefetch(records, t, j)


@inner
def run_ordinary(
    system: KalmanSystem, y: Matrix, readings: Ints, unscored: int, state: State, keep: bool
) -> tuple[float, Matrix]:
    """Take `state` through the rows of y. Returns the log likelihood, and the quarters' records.

    The first `unscored` rows do not count. The reverse pass needs the records.
    """
    (q, m), (quarters, p) = system.Z.shape, y.shape
    size = (m + 1) * whole_registers(m) + (p + 2) * whole_registers(q)
    records = empty(y, quarters + 1 if keep else 0, size)
    marked = mark(y)
    Z, Sigma = _rotated(system.Z, m), _rotated(_rotated(system.Sigma, m).T.copy(), m)
    a, P, z, variance = state.a, state.P, empty(Z, 1, q), empty(Z, 1, p)
    # `left` is [-c / f; P Z'] and `right` [the observables' rows of J; Z']. Their product takes the
    # state's own block of J through the prediction and all the observations at once.
    noted, right = zeros(Z, q + 2, q), zeros(Z, q, q)
    left, Zt = noted[2:, :], right[p:, :]
    Zt[:, :] = Z.T.copy()
    total, determinant, u, spare = 0.0, 1.0, m, empty(Z, m, m)
    if keep:
        _record(records, 0, m, p, m, q)[0][:, :] = P
    for t in range(quarters):
        w = p + _uncertain(y, t, readings)
        J, PZt = right[:p, :w], left[p : p + u, :w]
        multiply(PZt, 1.0, False, P, False, Zt[:u, :w], False)
        multiply(z, 1.0, False, a, False, Zt, False)
        J[:, :] = Sigma
        add_product(J, 1.0, Z, PZt)
        for j in range(p):
            variance[0, j] = J[j, j]
        for j in range(p - 1, -1, -1):
            inverse = scaled = 0.0
            if not math.isnan(y[t, j]):
                f, v = J[j, j], y[t, j] - z[0, j]
                if not f > SINGULAR * abs(variance[0, j]):
                    return -math.inf, records
                inverse = 1.0 / f
                scaled = v * inverse
                if t >= unscored:
                    total -= 0.5 * v * scaled
                    determinant *= 2.0 * math.pi * f
                if not 1e-100 < determinant < 1e100:
                    total, determinant = total - 0.5 * math.log(determinant), 1.0
                for row in range(j - 1, -1, -1):
                    add_row(J, row, -J[row, j] * inverse, J, j, w)
                add_row(z, 0, scaled, J, j, w)
            noted[0, j], noted[1, j] = scaled, inverse
            set_row(left, j, -inverse, J, j, w)
        if keep:
            set_row(records, t, 1.0, a, 0, m)
            _record(records, t, m, p, u, w)[1][:, :] = noted
            _fetch(records, t + 2)
        set_row(a, 0, 1.0, z[:, p:], 0, m)
        depth, u = p + u, w - p
        for i in range(u, m):
            a[0, i] = y[t, readings[i]]
        P = _record(records, t + 1, m, p, u, w)[0] if keep else spare[:u, :u]
        multiply(P, 1.0, False, left[:, p:], True, right[:depth, p:w], True)
        P += Sigma[p:, p:]
    state.P[:, :] = zeros(Z, m, m)
    state.P[:u, :u] = P
    release(y, marked)
    return total - 0.5 * math.log(determinant), records


@inner
def _together(record: Matrix, weight: float, v: int, M: Matrix, H: Matrix, e: Matrix) -> None:
    """Fill `H = [-weight F⁻¹ / 2 | -K']`, where K is a quarter's gain, and e, its surprises by F⁻¹.

    M turns the surprises into those met one at a time, so `F⁻¹ = M' diag(1 / f) M`.
    """
    outline()
    p, r = M.shape[0], whole_registers(M.shape[0])
    for k in range(0, p, LANES):
        store(e, 0, k, splat(0.0))
        for j in range(p):
            store(M, j, k, with_lane(splat(0.0), j - k, 1.0))
    for j in range(p - 1, -1, -1):
        for row in range(j - 1, -1, -1):
            add_row(M, row, record[2 + j, row], M, j, p)
        add_row(e, 0, record[0, j], M, j, p)
        set_row(H, j, -0.5 * weight * record[1, j], M, j, p)
        set_row(H[:, r:], j, 1.0, record[2:, p:], j, v)
    for j in range(1, p):
        if p < _MANY_SERIES:
            for k in range(j):
                add_row(H, j, record[2 + j, k], H, k, r + v)
        else:
            add_product(H[j : j + 1, : r + v], 1.0, record[2 + j :, :], H[:j, : r + v])


@inner
def pull_back_ordinary(
    given: Matrix, y: Matrix, pattern: Pattern, unscored: int, records: Matrix,
    dstate: State, dsystem: KalmanSystem, dy: Matrix,
) -> None:  # fmt: skip
    """Take `dstate` back through the rows of y, adding to `dsystem` and filling `dy`.

    `given` is the system's Z, and v states are uncertain after a quarter. The state's columns of
    dJ begin at r, on a register of their own, and `spaced` is Z with rows of zeros to match.
    `total` sums the lower triangles of dJ.
    """
    outline()
    (q, m), (quarters, p), da, (readings, blocks) = given.shape, y.shape, dstate.a, pattern
    Z, r = _rotated(given, m), whole_registers(p)
    spaced, dJ, total = zeros(Z, r + m, m), zeros(Z, q, r + m), zeros(Z, q, r + m)
    dZ, dz = zeros(Z, q, m), zeros(Z, quarters, q)
    M, H, e, marked = empty(Z, p, p), empty(Z, p, r + m), empty(Z, 1, p), mark(Z)
    own, cross, turned, dP = dJ[:p, :p], dJ[:p, r:], dJ[p:, :p], dJ[p:, r:]
    spaced[:p, :], spaced[r:, :], dP[:, :] = Z, given, dstate.P
    for t in range(quarters - 1, -1, -1):
        u, v = _uncertain(y, t - 1, readings), _uncertain(y, t, readings)
        P, noted = _record(records, t, m, p, u, p + v)
        weight, large = 1.0 if t >= unscored else 0.0, v >= SPARSE
        _fetch(records, t - 1)
        if large:  # A copy brings them back into the cache faster than a product does.
            noted, P = noted.copy(), P.copy()
        _together(noted, weight, v, M, H, e)
        multiply(cross[:, :v], 1.0, False, H[:, r:], False, dP[:v, :v], False)
        for j in range(p):
            dz[t, j] = weight * e[0, j] + dot(H[j : j + 1, r : r + v], da)
            dy[t, j] = -dz[t, j]
            add_row(cross, j, 0.5 * e[0, j], da, 0, v)
            set_row(own, j, 1.0, H, j, p)
        for i in range(m):
            if i < v:
                dz[t, p + i] = da[0, i]
            else:
                dy[t, readings[i]] += da[0, i]
        for i in range(0, v, LANES):
            for j in range(0, p, LANES):
                transpose_block(turned, cross, j, i, False)
        for j in range(p):
            add_row(own, j, 0.5 * e[0, j], dz, t, p)
        add_symmetric(own, 1.0, H[:, r:], turned[:v, :])
        for i in range(p + v):
            add_row(total, i, 1.0, dJ, i, r + max(i - p + 1, 0))

        # A large product skips the zeros that A's columns begin with, if C's rows come separately.
        dJZ = empty(Z, p + v, u)
        multiply(dJZ, 1.0, False, dJ[:, r * large :], False, spaced[r * large : r + v, :u], False)
        if large:
            add_product(dJZ, 1.0, dJ, Z[:p, :u])
        multiply(dP[:u, :u], 1.0, False, Z[p * large :, :], True, dJZ[p * large :, :], True)
        if large:
            add_symmetric(dP[:u, :u], 1.0, Z.T, dJZ[:p, :])
        multiply(da, 1.0, False, dz[t : t + 1, :], False, Z[: p + v, :], False)
        for i in range(len(blocks)):
            top, bottom, left, right = blocks[i, 0], blocks[i, 1], blocks[i, 2], blocks[i, 3]
            if top < p + v and left < u:
                part = dZ[: p + v, :u][top:bottom, left:right]
                add_product(part, 2.0, dJZ[top:, :], P[:, left:right])
        release(Z, marked)
    add_product(dZ, 1.0, dz.T, records[:quarters, :m])
    dstate.P[:, :] = dP
    dsystem.Z[:, :] += _rotated(dZ, p)
    for i in range(q):
        for j in range(q):
            low, place = min(i, j), (m + i if i < p else i - p, m + j if j < p else j - p)
            dsystem.Sigma[place] += total[max(i, j), low if low < p else low - p + r]
