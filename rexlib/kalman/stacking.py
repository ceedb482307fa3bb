"""Several quarters as one step, so that gaps which repeat leave a system without gaps.

The step draws the state at its end together with every value observed on the way. Its system is
built a quarter at a time from `H = [A | V | X]`, in which A takes the step's first state to the
present one, V is the variance that the noise has added to that, and X is its covariance with the
observations so far. The other letters are those of system.py.
"""

import math
from typing import NamedTuple

from rexlib.compiled.algebra import identity, symmetric, zeros
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix, empty, mark, outline, release
from rexlib.kalman.system import KalmanSystem, blank_system


class Stacked(NamedTuple):
    """A step's system, a row of y for each step, and each quarter's H, one above the other.

    Where nothing had to be stacked they are the quarters' own, and `history` has no columns.
    """

    system: KalmanSystem
    y: Matrix
    history: Matrix


@inner
def _places(y: Matrix, period: int) -> Matrix:
    """The quarter and the column of each observation of a step, in two rows."""
    outline()
    places, count = empty(y, 2, period * y.shape[1]), 0
    for t in range(period):
        for j in range(y.shape[1]):
            if not math.isnan(y[t, j]):
                places[0, count], places[1, count] = t, j
                count += 1
    return places[:, :count]


@inner
def stack(system: KalmanSystem, y: Matrix, period: int) -> Stacked:
    """The rows of y must be a whole number of periods, each with the same gaps."""
    outline()
    Z, Sigma = system
    m, places = Z.shape[1], _places(y, period)
    p = places.shape[1]
    if period == 1 and p == y.shape[1]:
        return Stacked(system, y, y[:0, :0])
    rows = empty(y, y.shape[0] // period, p)
    for step in range(rows.shape[0]):
        for c in range(p):
            rows[step, c] = y[step * period + int(places[0, c]), int(places[1, c])]

    whole, history = blank_system(y, m, m + p), zeros(y, (period + 1) * m, 2 * m + p)
    history[:m, :m] = identity(y, m)
    c = 0
    for t in range(period):
        marked, first = mark(y), c
        N = Z @ history[t * m : (t + 1) * m, :]
        J = N[:, m : 2 * m] @ Z.T + Sigma
        H = history[(t + 1) * m : (t + 2) * m, :]
        H[:, :] = N[:m, :]
        H[:, m : 2 * m] = J[:m, :m]
        while c < p and places[0, c] == t:
            i = m + int(places[1, c])
            for k in range(m):
                whole.Z[m + c, k], H[k, 2 * m + c] = N[i, k], J[i, k]
            for k in range(c + 1):
                covariance = N[i, 2 * m + k] if k < first else J[i, m + int(places[1, k])]
                whole.Sigma[m + c, m + k] = whole.Sigma[m + k, m + c] = covariance
            c += 1
        release(y, marked)
    H = history[period * m :, :]
    whole.Z[:m, :] = H[:, :m]
    whole.Sigma[:m, :] = H[:, m:]
    whole.Sigma[m:, :m] = H[:, 2 * m :].T.copy()
    return Stacked(whole, rows, history)


@inner
def pull_back_stack(
    Z: Matrix, y: Matrix, period: int, history: Matrix,
    dwhole: KalmanSystem, drows: Matrix, dsystem: KalmanSystem, dy: Matrix,
) -> None:  # fmt: skip
    """Take the adjoints of a step's system and rows back, adding to `dsystem` and filling `dy`."""
    outline()
    (q, m), places, (dZ, dSigma) = Z.shape, _places(y, period), dsystem
    p = places.shape[1]
    for step in range(drows.shape[0]):
        for c in range(p):
            dy[step * period + int(places[0, c]), int(places[1, c])] = drows[step, c]

    dH = empty(y, m, 2 * m + p)
    dH[:, :m] = dwhole.Z[:m, :]
    dH[:, m : 2 * m] = dwhole.Sigma[:m, :m]
    dH[:, 2 * m :] = 2.0 * dwhole.Sigma[:m, m:]
    c = p - 1
    for t in range(period - 1, -1, -1):
        marked = mark(y)
        dN, dJ = zeros(y, q, 2 * m + p), zeros(y, q, q)
        dN[:m, :] = dH
        dJ[:m, :m] = dH[:, m : 2 * m]
        while c >= 0 and places[0, c] == t:
            i = m + int(places[1, c])
            for k in range(m):
                dN[i, k], dJ[i, k] = dwhole.Z[m + c, k], dH[k, 2 * m + c]
            for k in range(p):
                if places[0, k] < t:
                    dN[i, 2 * m + k] = 2.0 * dwhole.Sigma[m + c, m + k]
                elif places[0, k] == t:
                    dJ[i, m + int(places[1, k])] = dwhole.Sigma[m + c, m + k]
            c -= 1
        dJ = symmetric(dJ)
        dSigma += dJ
        middle = dN[:, m : 2 * m]
        middle[:, :] = dJ @ Z
        dH[:, :] = Z.T @ dN
        middle += middle  # Z stands on both sides of V.
        dZ += dN @ history[t * m : (t + 1) * m, :].T
        release(y, marked)
