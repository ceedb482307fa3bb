"""The loops of the univariate, exactly diffuse filter and smoother (Koopman and Durbin 2000).

The state follows `a[t+1] = T a[t] + noise` with noise covariance W, and observable i of quarter t
reads `y[t, i] = Z[i] a[t]`. It starts with covariance P + κ D, where κ → ∞. No state covariance
is ever inverted, so it may be singular.
"""

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.kernel import inner, kernel

DIFFUSE_TOLERANCE = 1e-9
"""The least diffuse variance that is not rounding error; the start gives each unit root 1."""

DIFFUSE_ROUNDING = 1e-13
"""A diffuse variance that falls to this share is gone. In large units it may pass the tolerance."""


@inner
def _project(P: Floats, z: Floats, out: Floats) -> float:
    """Put P z in `out`, for a symmetric P, and return z' P z."""
    for j in range(len(z)):
        out[j] = 0.0
    for i in range(len(z)):
        if z[i] != 0.0:
            for j in range(len(z)):
                out[j] += z[i] * P[i, j]
    total = 0.0
    for j in range(len(z)):
        total += z[j] * out[j]
    return total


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


@kernel
def fill_gains(
    T: Floats,
    W: Floats,
    regimes: Ints,
    Z: Floats,
    y: Floats,
    P: Floats,
    D: Floats,
    redundant: float,
    gains: Floats,
    precisions: Floats,
) -> None:
    """Run the covariance recursion, leaving in P and D their values after the last quarter.

    The noise that enters quarter t has the covariance `W[regimes[t]]`.
    The gain of observation (t, i) is `K0 + K1 / κ`, and its innovation's precision `f0 + f1 / κ`.
    They go to `gains[t, i]` and `precisions[t, i]`, which start at zero and stay so at a gap.
    They stay so too where earlier observations of the quarter leave less than the share
    `redundant` of an observation's variance, since it then follows from them.
    """
    size = len(T)
    work = np.empty((size, size))
    M, E, before, floor = work[0], np.empty(size), np.empty(size), np.empty(len(Z))
    largest = np.inf  # The largest diffuse variance, once a quarter has shown it.
    for t in range(len(y)):
        for j in range(size):
            before[j] = D[j, j]
        for i in range(len(Z)):
            floor[i] = redundant * abs(_project(P, Z[i], M))
        for i in range(len(Z)):
            if np.isnan(y[t, i]):
                continue
            K0, K1 = gains[t, i, 0], gains[t, i, 1]
            finite = _project(P, Z[i], M)
            diffuse = _project(D, Z[i], E) if largest > 0.0 else 0.0
            if diffuse > DIFFUSE_TOLERANCE:
                precisions[t, i, 1] = 1.0 / diffuse
                for j in range(size):
                    K0[j] = E[j] / diffuse
                    K1[j] = (M[j] - K0[j] * finite) / diffuse
                    for k in range(size):
                        P[j, k] -= K0[j] * M[k] + K1[j] * E[k]
                        D[j, k] -= K0[j] * E[k]
                for j in range(size):
                    for k in range(size if D[j, j] < DIFFUSE_ROUNDING * before[j] else 0):
                        D[j, k] = D[k, j] = 0.0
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
                    P[j, k] += W[regimes[t + 1], j, k]
            if largest > DIFFUSE_TOLERANCE:
                _predict_covariance(T, D, work)


@kernel
def fill_innovations(T: Floats, Z: Floats, y: Floats, gains: Floats, a: Floats, v: Floats) -> None:
    """Take the mean `a` through y, and fill the innovations v, which start at zero."""
    ahead = np.empty(len(a))
    for t in range(len(y)):
        if t > 0:
            for j in range(len(a)):
                total = 0.0
                for k in range(len(a)):
                    total += T[j, k] * a[k]
                ahead[j] = total
            for j in range(len(a)):
                a[j] = ahead[j]
        for i in range(len(Z)):
            if not np.isnan(y[t, i]):
                error = y[t, i]
                for j in range(len(a)):
                    error -= Z[i, j] * a[j]
                for j in range(len(a)):
                    a[j] += gains[t, i, 0, j] * error
                v[t, i] = error


@kernel
def fill_weights(
    T: Floats, Z: Floats, v: Floats, gains: Floats, precisions: Floats, r: Floats
) -> None:
    """Fill `r[t] = (r0, r1)`, which start at zero, backwards from the innovations v.

    The smoothed noise that enters quarter t is W r0, and the smoothed first state P r0 + D r1.
    """
    size, orders = len(T), 1
    for t in range(len(v) - 1, -1, -1):
        for i in range(len(Z) - 1, -1, -1):
            if precisions[t, i, 1] != 0.0:  # r1 is zero after the last diffuse observation.
                orders = 2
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
