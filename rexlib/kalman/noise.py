"""Each regime's Σ from the shocks' and the measurement errors' covariances, and the reverse pass.

With the impact R of the shocks on (s, y), `Σ = R Q R'` plus the errors' covariance H. A regime's Q
is the model's own with some standard deviations changed, which keeps the correlations. The other
letters are those of system.py.
"""

import math
from typing import NamedTuple

from rexlib.arrays import Floats, Ints
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix, empty, mark, outline, release
from rexlib.compiled.product import multiply


class Changes(NamedTuple):
    """The standard deviations that differ in each of the `regimes`, of which the first has none.

    A row of `table` is (regime, shock, parameter, absolute). The size is that parameter or, where
    it is -1, the row's entry in `sizes`. It multiplies the model's own, unless it is `absolute`.
    """

    regimes: int
    table: Ints
    sizes: Floats


@inner
def _size(changes: Changes, row: int, parameters: Floats) -> float:
    parameter = changes.table[row, 2]
    return changes.sizes[row] if parameter < 0 else parameters[parameter]


@inner
def _changed(Q: Matrix, changes: Changes, regime: int, parameters: Floats) -> tuple[Matrix, Matrix]:
    """The regime's Q, and the factor on each standard deviation. That is 0 where there was none."""
    outline()
    k, factors, changed = Q.shape[0], empty(Q, 1, Q.shape[0]), Q.copy()
    for j in range(k):
        factors[0, j] = 1.0
    for row in range(len(changes.table)):
        if changes.table[row, 0] == regime:
            j, size = changes.table[row, 1], abs(_size(changes, row, parameters))
            factors[0, j] = size
            if changes.table[row, 3]:
                factors[0, j] = size / math.sqrt(Q[j, j]) if Q[j, j] > 0.0 else 0.0
            for i in range(k):
                changed[i, j] *= factors[0, j]
                changed[j, i] *= factors[0, j]
            if changes.table[row, 3]:
                changed[j, j] = size * size
    return changed, factors


@inner
def form_noise(
    R: Matrix, Q: Matrix, H: Matrix, changes: Changes, parameters: Floats
) -> tuple[Matrix, Matrix]:
    """Each regime's Σ, one above the other, and a row with its number of shocks and errors."""
    q, p = R.shape[0], H.shape[0]
    Sigmas, sources = empty(R, changes.regimes * q, q), empty(R, 1, changes.regimes)
    for regime in range(changes.regimes):
        marked = mark(R)
        changed = _changed(Q, changes, regime, parameters)[0]
        Sigma = Sigmas[regime * q : (regime + 1) * q, :]
        multiply(Sigma, 1.0, False, R @ changed, False, R.T.copy(), True)
        Sigma[q - p :, q - p :] += H
        sources[0, regime] = 0.0
        for covariance in (changed, H):
            for i in range(covariance.shape[0]):
                sources[0, regime] += covariance[i, i] > 0.0
        release(R, marked)
    return Sigmas, sources


@inner
def pull_back_noise(
    R: Matrix, Q: Matrix, changes: Changes, parameters: Floats, dSigmas: Matrix,
    dR: Matrix, dQ: Matrix, dH: Matrix, dparameters: Floats,
) -> None:  # fmt: skip
    """Add what `dSigmas` implies to the last four."""
    outline()
    (q, k), p = R.shape, dH.shape[0]
    for regime in range(changes.regimes):
        marked = mark(R)
        changed, factors = _changed(Q, changes, regime, parameters)
        dSigma = dSigmas[regime * q : (regime + 1) * q, :]
        pulled = dSigma @ R
        dchanged = R.T @ pulled
        dR += 2.0 * (pulled @ changed)
        dH += dSigma[q - p :, q - p :]
        for i in range(k):
            for j in range(k):
                dQ[i, j] += factors[0, i] * factors[0, j] * dchanged[i, j]
        for row in range(len(changes.table)):
            if changes.table[row, 0] != regime:
                continue
            j, size, dsize = changes.table[row, 1], _size(changes, row, parameters), 0.0
            for i in range(k):
                dsize += 2.0 * dchanged[j, i] * factors[0, i] * Q[j, i]
            if changes.table[row, 3] and Q[j, j] > 0.0:
                dQ[j, j] -= 0.5 * dsize * factors[0, j] / Q[j, j]
                dsize /= math.sqrt(Q[j, j])
            elif changes.table[row, 3]:
                dsize = 2.0 * abs(size) * dchanged[j, j]
            if changes.table[row, 2] >= 0:
                dparameters[changes.table[row, 2]] += dsize if size >= 0.0 else -dsize
        release(R, marked)
