"""The loops of the smoother: the univariate, exactly diffuse one of Koopman and Durbin (2000).

The state follows `a[t+1] = T a[t] + noise` with noise covariance W, and observable i of quarter t
reads `y[t, i] = Z[i] a[t]`. It starts with covariance P + κ D, where κ → ∞. No state covariance
is ever inverted, so it may be singular.
"""

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.kernel import inner, kernel

# Below this share of its first value, an innovation's variance is rounding error: the observation
# follows from the others, and is passed over.
_REDUNDANT = 1e-13


@inner
def _predict_covariance(T: Floats, P: Floats, work: Floats) -> None:
    """Overwrite P with T P T'. Zeros in T cost nothing."""
    size = len(T)
    for _ in range(2):
        for i in range(size):
            for j in range(size):
                work[i, j] = 0.0
            for k in range(size):
                factor = T[i, k]
                if factor != 0.0:
                    for j in range(size):
                        work[i, j] += factor * P[k, j]
        for i in range(size):
            for j in range(size):
                P[i, j] = work[j, i]


@inner
def _project(P: Floats, z: Floats, out: Floats) -> float:
    """Put P z in `out`, for a symmetric P, and return z' P z."""
    size = len(z)
    for j in range(size):
        out[j] = 0.0
    for i in range(size):
        if z[i] != 0.0:
            for j in range(size):
                out[j] += z[i] * P[i, j]
    total = 0.0
    for j in range(size):
        total += z[j] * out[j]
    return total


@kernel
def fill_gains(
    T: Floats,
    W: Floats,
    Z: Floats,
    y: Floats,
    P: Floats,
    D: Floats,
    tolerance: float,
    gains: Floats,
    precisions: Floats,
) -> None:
    """Run the covariance recursion, leaving in P and D their values after the last quarter.

    The gain of observation (t, i) is `K0 + K1 / κ`, and its innovation's precision `f0 + f1 / κ`.
    They go to `gains[t, i]` and `precisions[t, i]`, which start at zero and stay so at a gap.
    `tolerance` is the least diffuse variance that counts.
    """
    size = len(T)
    work = np.empty((size, size))
    M, E, floor = work[0], np.empty(size), np.empty(len(Z))
    for t in range(len(y)):
        for i in range(len(Z)):
            floor[i] = _REDUNDANT * _project(P, Z[i], M)
        for i in range(len(Z)):
            if np.isnan(y[t, i]):
                continue
            K0, K1 = gains[t, i, 0], gains[t, i, 1]
            finite, diffuse = _project(P, Z[i], M), _project(D, Z[i], E)
            if diffuse > tolerance:
                precisions[t, i, 1] = 1.0 / diffuse
                for j in range(size):
                    K0[j] = E[j] / diffuse
                    K1[j] = (M[j] - K0[j] * finite) / diffuse
                for j in range(size):
                    for k in range(size):
                        P[j, k] -= K0[j] * M[k] + K1[j] * E[k]
                        D[j, k] -= K0[j] * E[k]
            elif finite > floor[i]:
                precisions[t, i, 0] = 1.0 / finite
                for j in range(size):
                    K0[j] = gain = M[j] / finite
                    for k in range(size):
                        P[j, k] -= gain * M[k]
        if t + 1 < len(y):
            _predict_covariance(T, P, work)
            largest = 0.0
            for j in range(size):
                largest = max(largest, D[j, j])
                for k in range(size):
                    P[j, k] += W[j, k]
            if largest > tolerance:
                _predict_covariance(T, D, work)


@kernel
def fill_weights(
    T: Floats, Z: Floats, y: Floats, gains: Floats, precisions: Floats, r: Floats
) -> None:
    """Filter y forwards, then fill `r[t] = (r0, r1)`, which start at zero, backwards.

    The smoothed noise that enters quarter t is W r0, and the smoothed first state P r0 + D r1.
    """
    size = len(T)
    v, a, ahead = np.empty((len(y), len(Z))), np.empty(size), np.empty(size)
    for j in range(size):
        ahead[j] = 0.0
    last_diffuse = -1
    for t in range(len(y)):
        a, ahead = ahead, a
        for i in range(len(Z)):
            error = 0.0
            if not np.isnan(y[t, i]):
                error = y[t, i]
                for j in range(size):
                    error -= Z[i, j] * a[j]
                for j in range(size):
                    a[j] += gains[t, i, 0, j] * error
                if precisions[t, i, 1] != 0.0:
                    last_diffuse = t
            v[t, i] = error
        for j in range(size):
            total = 0.0
            for k in range(size):
                total += T[j, k] * a[k]
            ahead[j] = total
    for t in range(len(y) - 1, -1, -1):
        orders = 2 if t <= last_diffuse else 1
        for i in range(len(Z) - 1, -1, -1):
            for order in range(orders - 1, -1, -1):
                total = precisions[t, i, order] * v[t, i]
                for part in range(order + 1):
                    for j in range(size):
                        total -= gains[t, i, part, j] * r[t, order - part, j]
                for j in range(size):
                    r[t, order, j] += Z[i, j] * total
        for order in range(orders if t > 0 else 0):
            for k in range(size):
                weight = r[t, order, k]
                for j in range(size):
                    r[t - 1, order, j] += T[k, j] * weight


@kernel
def fill_paths(lagged: Ints, columns: Floats, paths: Floats) -> None:
    """Turn each path of inputs e into the x with `x[t] = A x[t-1] + e[t]`.

    Row i of `columns` is column `lagged[i]` of A, whose other columns are zero.
    """
    for k in range(len(paths)):
        for t in range(1, paths.shape[1]):
            for i in range(len(lagged)):
                earlier = paths[k, t - 1, lagged[i]]
                for j in range(paths.shape[2]):
                    paths[k, t, j] += columns[i, j] * earlier
