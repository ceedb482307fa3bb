"""The forward and backward recursions, in square-root information form.

    y_t = F_t'θ_t + ν_t,                    ν_t ~ N(0, V)
    θ_t = G θ_{t-1} + shift_t + Γ_t u_t,    u_t ~ N(0, V I),    W_t = Γ_t Γ_t'

What is known of θ is kept as the equations U θ = z + N(0, V I), with U upper triangular, so that
U'U and U'z are K and k of Garrafa (2002, theorem 3.5). The reference prior is U = 0, exactly.
Once U has full rank, m = U⁻¹z and C = (U'U)⁻¹ are those of theorem 3.3. Every covariance
is in units of V, whose estimate is S = d / n, on n degrees of freedom.

Neither loop allocates, and neither subtracts one covariance from another.
"""

import numpy as np

from rexlib.arrays import Floats
from rexlib.compiled.kernel import kernel
from rexlib.dlm.system import LOSS, RESTART, SHIFT, VARIANCE, History, System

_RANK_TOLERANCE = 1e-8


@kernel
def run_filter(system: System, Z: Floats, n: float, d: float, out: History) -> int:
    """Fill `out` from the prior Z = [U z], n, d. Z has a spare last row.

    Returns the first period whose restart leaves earlier states unknowable, or else -1.
    """
    y, F, G, G_inverse, block, loss, given, variance_discount, learnt, event, acts = system
    size = G.shape[0]
    X = np.zeros((2 * size, 2 * size + 1))
    L, GL = np.zeros((size, size)), np.zeros((size, size))
    P, W = np.zeros((size, size)), np.zeros((size, size))
    seen = np.zeros(size)
    identified = _has_full_rank(Z, seen)
    for t in range(y.shape[0]):
        e = event[t]
        if t > 0:
            for i in range(size):
                for j in range(i + 1):
                    L[i, j] = W[i, j] + given[i, j]
                    if e > 0 and block[i] == block[j]:
                        L[i, j] += acts[e, LOSS, i] * P[i, j]
                    if e > 0 and acts[e, RESTART, i] + acts[e, RESTART, j] > 0:
                        L[i, j] = 0.0
                if acts[e, VARIANCE, i] > 0 and acts[e, RESTART, i] == 0:
                    L[i, i] += acts[e, VARIANCE, i] * (n / d if learnt else 1.0)
            _factor(L)
            if not _evolve(Z, G_inverse, L, acts[e], X):
                return t
            for i in range(size):
                n -= acts[e, RESTART, i]
                identified = identified and acts[e, RESTART, i] == 0
                for j in range(i + 1):
                    out.noise[t, i, j] = L[i, j]
                for j in range(i, 2 * size + 1):
                    out.backward[t, i, j] = X[i, j]
        if identified:
            # U'v = F gives the forecast f = v'z and its variance Q = 1 + v'v.
            f, Q = 0.0, 1.0
            for i in range(size):
                v = F[t, i]
                for k in range(i):
                    v -= Z[k, i] * Z[size, k]
                v /= Z[i, i]
                Z[size, i] = v
                f += v * Z[i, size]
                Q += v * v
            out.f[t], out.Q[t] = f, Q
        observed = not np.isnan(y[t])
        if observed:
            for j in range(size):
                Z[size, j] = F[t, j]
            Z[size, size] = y[t]
            for j in range(size):
                _rotate(Z, j, size)
            n, d = n + 1, d + Z[size, size] ** 2
        identified = identified or _has_full_rank(Z, seen)
        if identified:
            _invert(Z, L)
            _multiply(G, L, GL)
            for i in range(size):
                mean = 0.0
                for j in range(size):
                    mean += L[i, j] * Z[j, size]
                    out.root[t, i, j] = L[i, j]
                out.m[t, i] = mean
                for j in range(i + 1):
                    if block[i] == block[j]:
                        total = 0.0
                        for k in range(size):
                            total += GL[i, k] * GL[j, k]
                        P[i, j] = total
        if identified and (n > 0 or not learnt):
            out.S[t], out.n[t] = d / n, n
            if observed:
                # W and the variance's discount are renewed by an observation, and held otherwise.
                n, d = n * variance_discount, d * variance_discount
                for i in range(size):
                    for j in range(i + 1):
                        W[i, j] = loss[i] * P[i, j]
            out.n_ahead[t] = n
            for i in range(size):
                for j in range(i + 1):
                    out.W[t, i, j] = out.W[t, j, i] = W[i, j]
    return -1


@kernel
def _evolve(Z: Floats, G_inverse: Floats, root: Floats, act: Floats, X: Floats) -> bool:
    """Move Z on one period, given Γ in `root`. False if a restarted state was still unknown.

    With H = U G⁻¹, the rows of X are the equations u = 0 and -H Γ u + H θ_t = z + H shift.
    Made triangular, its first rows give u from θ_t, for the smoother, and the rest are the new Z.
    A restarted state gets a u of its own that lacks the equation u = 0.
    """
    size = root.shape[0]
    for i in range(size):
        for j in range(2 * size + 1):
            X[i, j] = 0.0
        X[i, i] = 1.0 - act[RESTART, i]
        root[i, i] += act[RESTART, i]
    for i in range(size):
        z = Z[i, size]
        for j in range(size):
            total = 0.0
            for k in range(i, size):
                total += Z[i, k] * G_inverse[k, j]
            X[size + i, size + j] = total
            z += total * act[SHIFT, j]
        X[size + i, 2 * size] = z
        for j in range(size):
            total = 0.0
            for k in range(j, size):
                total -= X[size + i, size + k] * root[k, j]
            X[size + i, j] = total
    for j in range(2 * size):
        for i in range(2 * size - 1, max(j, size - 1), -1):
            _rotate(X, j, i)
        if j < size and act[RESTART, j] > 0:
            length = 0.0
            for i in range(j + 1):
                length += X[i, j] ** 2
            if X[j, j] ** 2 <= _RANK_TOLERANCE**2 * length:
                return False
            for i in range(size, 2 * size):
                X[i, size + j] = 0.0
    for i in range(size):
        for j in range(size + 1):
            Z[i, j] = X[size + i, size + j]
    return True


@kernel
def _rotate(X: Floats, j: int, i: int) -> None:
    """Rotate rows j and i so that X[i, j] becomes zero. Both are zero left of column j."""
    a, b = X[j, j], X[i, j]
    length = np.sqrt(a * a + b * b)
    if b != 0.0 and length != 0.0:
        cosine, sine = a / length, b / length
        X[j, j] = length
        for k in range(j + 1, X.shape[1]):
            a, b = X[j, k], X[i, k]
            X[j, k], X[i, k] = cosine * a + sine * b, cosine * b - sine * a
    X[i, j] = 0.0


@kernel
def _has_full_rank(Z: Floats, seen: Floats) -> bool:
    """Whether each pivot of U stands out from the longest that its column has been, in `seen`."""
    full = True
    for j in range(Z.shape[0] - 1):
        length = 0.0
        for i in range(j + 1):
            length += Z[i, j] ** 2
        seen[j] = max(seen[j], length)
        full = full and Z[j, j] ** 2 > _RANK_TOLERANCE**2 * seen[j]
    return full


@kernel
def _factor(L: Floats) -> None:
    """Replace the lower triangle of a semidefinite matrix by its Cholesky factor."""
    for j in range(L.shape[0]):
        floor, scale = 1e-14 * L[j, j], 0.0
        for i in range(j, L.shape[0]):
            total = L[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            if i == j and total > floor:
                scale = 1 / np.sqrt(total)
            L[i, j] = total * scale


@kernel
def _invert(Z: Floats, L: Floats) -> None:
    """L = U⁻¹."""
    for i in range(L.shape[0] - 1, -1, -1):
        scale = 1 / Z[i, i]
        for j in range(L.shape[0]):
            total = 1.0 if i == j else 0.0
            for k in range(i + 1, j + 1):
                total -= Z[i, k] * L[k, j]
            L[i, j] = total * scale


@kernel
def _multiply(A: Floats, B: Floats, product: Floats) -> None:
    for i in range(A.shape[0]):
        for j in range(B.shape[1]):
            total = 0.0
            for k in range(A.shape[1]):
                total += A[i, k] * B[k, j]
            product[i, j] = total


@kernel
def run_smoother(B: Floats, mean: Floats, covariance: Floats) -> None:
    """Add to each period's moments those of B_t θ_{t+1}, from the last period back."""
    size = B.shape[1]
    product = np.zeros((size, size))
    for t in range(B.shape[0] - 1, -1, -1):
        _multiply(B[t], covariance[t + 1], product)
        for i in range(size):
            for j in range(size):
                mean[t, i] += B[t, i, j] * mean[t + 1, j]
                for k in range(size):
                    covariance[t, i, j] += product[i, k] * B[t, j, k]
