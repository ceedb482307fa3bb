"""The first quarters under the exact diffuse start, and the reverse pass.

Given a row δ with covariance κ G, where κ → ∞, (s, y) has the mean `(1, δ) M` and the covariance J.
Observation i then misses its mean by `-(1, δ) n'`, with the variance `f = c[i]`, where c is row i
of J. Its diffuse variance is `e = n G n'`, in which G has a zero for the constant.

If e is above the tolerance, the observation fixes δ along `k = n G / e`, as in Koopman and Durbin
(2000), and has the gain `g = k M`. If not, its gain is `c / f`, and the little that it says of δ
waits in the density `exp(-(1, δ) Q (1, δ)' / 2)`, as in de Jong (1991). So a loading may be
near zero, or pass through it, at no cost in the value or the gradient. In both cases

    J -= g'b + b'g + f g'g + α ρ b'b        M += ρ u'b - n'g
    Q -= n'u + u'n + α n'n + f ρ u'u        log likelihood -= (log 2πd + Q[0, 0]) / 2

after which Q[0, 0] is cleared. In the first, `α = k Q k'`, `u = k Q - α n`, `b = c - f g`,
`ρ = 1 / (1 + α f)` and `d = e / ρ`. In the second, `α = -1 / f`, `d = f`, and the rest are zero.

A small e loses digits of J, so a quarter's observations come in the order of e / f. Once the data
can see no more of δ, the other filters take over. The other letters are those of system.py.

This is a C function of its own, so that only a study with the diffuse start has to compile it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from rexlib.arrays import Floats, Ints
from rexlib.compiled.algebra import add_product, dot, symmetric, zeros
from rexlib.compiled.context import loader
from rexlib.compiled.kernel import CFunction, inner
from rexlib.compiled.matrix import Matrix, empty, mark, outline, release
from rexlib.compiled.records import restorer, save
from rexlib.kalman.diffuse_start import Guess, Start, diffuse_start, pull_back_start
from rexlib.kalman.ordinary import SINGULAR
from rexlib.kalman.system import DiffuseCall, system_of
from rexlib.kalman.univariate import DIFFUSE_TOLERANCE
from rexlib.solve.linalg import split_unit_roots
from rexlib.solve.unit_roots import Schur, make_schur


class DiffuseContext(NamedTuple):
    """One thread's. `records` holds the addresses of the start's, and of the last quarter's."""

    scored: int
    regimes: Ints
    guess: Guess
    schur: Schur
    records: Ints


class _Quarter(NamedTuple):
    """M before it, Z P, and the address of its last observation's record."""

    previous: int
    M: Matrix
    ZP: Matrix
    last: int


class _Observation(NamedTuple):
    """M and Q are those before it. Unless it fixes part of δ, they are not kept and k is empty."""

    previous: int
    i: int
    n: Matrix
    c: Matrix
    k: Matrix
    M: Matrix
    Q: Matrix


_call_at, _start_at = restorer(DiffuseCall), restorer(Start)
_quarter_at, _observation_at = restorer(_Quarter), restorer(_Observation)


def diffuse_context(scored: int, regimes: Ints, nearby: Floats) -> DiffuseContext:
    """`nearby` is the state's transition at any one set of parameters, or else zeros."""
    N = np.ascontiguousarray(split_unit_roots(nearby)[0])
    guess = Guess(N, N.T @ nearby @ N)
    return DiffuseContext(scored, regimes, guess, make_schur(len(N)), np.zeros(2, np.int64))


@inner
def _bordered(G: Matrix) -> Matrix:
    out = zeros(G, G.shape[0] + 1, G.shape[0] + 1)
    out[1:, 1:] = G
    return out


@inner
def _diffuse_variance(M: Matrix, i: int, G: Matrix) -> float:
    outline()
    e = 0.0
    for k in range(1, M.shape[0]):
        for j in range(1, M.shape[0]):
            e += M[k, i] * G[k, j] * M[j, i]
    return e


@inner
def _will_be_seen(Zt: Matrix, M: Matrix, G: Matrix) -> bool:
    """Whether any later observation depends on what is still diffuse."""
    (m, q), marked, largest = Zt.shape, mark(M), 0.0
    for _ in range(M.shape[0] - 1):
        M = M @ Zt
        for i in range(m, q):
            largest = max(largest, _diffuse_variance(M, i, G))
        if largest > DIFFUSE_TOLERANCE:
            break
    release(M, marked)
    return largest > DIFFUSE_TOLERANCE


@inner
def _next(waiting: Matrix, M: Matrix, J: Matrix, G: Matrix, left: int) -> tuple[int, float]:
    """The next i among those `waiting`, or -1, and its e, or 0 if that is within the tolerance."""
    best, largest, m = -1, 0.0, J.shape[0] - waiting.shape[1]
    for i in range(m, J.shape[0]):
        if not math.isnan(waiting[0, i - m]):
            e = _diffuse_variance(M, i, G) if left else 0.0
            e = e if e > DIFFUSE_TOLERANCE else 0.0
            if best < 0 or (e > 0.0 and e * abs(J[best, best]) >= largest * abs(J[i, i])):
                best, largest = i, e
    return best, largest


@inner
def _terms(seen: _Observation) -> tuple[Matrix, Matrix, Matrix, float, float, float]:
    """(g, b, u, f, α, ρ)."""
    outline()
    _, i, n, c, k, M, Q = seen
    f = c[0, i]
    if not k.shape[0]:
        return (1.0 / f) * c, 0.0 * c, 0.0 * n, f, -1.0 / f, 0.0
    g, kQ = k @ M, k @ Q
    alpha = dot(kQ, k)
    return g, c - f * g, kQ - alpha * n, f, alpha, 1.0 / (1.0 + alpha * f)


@inner
def _lower(Y: Matrix, a: Matrix, b: Matrix, aa: float, bb: float) -> None:
    """`Y -= a'b + b'a + aa a'a + bb b'b`."""
    outline()
    add_product(Y, -1.0, a.T, b + aa * a)
    add_product(Y, -1.0, b.T, a + bb * b)


@inner
def _pull_back_lower(
    dY: Matrix, a: Matrix, b: Matrix, aa: float, bb: float
) -> tuple[Matrix, Matrix, float, float]:
    """The adjoints of the last four."""
    outline()
    by_a, by_b = -2.0 * (a @ dY), -2.0 * (b @ dY)
    return by_b + aa * by_a, by_a + bb * by_b, 0.5 * dot(by_a, a), 0.5 * dot(by_b, b)


@inner
def _run(context: DiffuseContext, call: DiffuseCall, keep: bool) -> float:
    systems, y, (a, P) = call.systems, call.y, call.state
    Z, m = systems.Z, P.shape[0]
    start, found = diffuse_start(system_of(systems, 0), call.lags, context.guess, context.schur)
    if not found:
        return -math.inf
    Zt, G, left = Z.T.copy(), _bordered(start.G), start.N.shape[1]
    means, Q = zeros(Z, left + 1, m), zeros(Z, left + 1, left + 1)
    P[:, :], means[1:, :] = start.P, start.N.T.copy()
    context.records[0], context.records[1] = save(Z, start), 0
    M, J = empty(Z, left + 1, Z.shape[0]), empty(Z, Z.shape[0], Z.shape[0])
    total, t = 0.0, 0
    while t < y.shape[0] and left > 0 and _will_be_seen(Zt, means, G):
        before, ZP, waiting = mark(Z), Z @ P, y[t : t + 1, :].copy()
        floors, marked, last = waiting.copy(), mark(Z), 0
        M[:, :], J[:, :] = means @ Zt, ZP @ Zt + system_of(systems, context.regimes[t]).Sigma
        release(Z, marked)
        for i in range(m, J.shape[0]):
            floors[0, i - m] = SINGULAR * abs(J[i, i])
        while True:
            i, e = _next(waiting, M, J, G, left)
            if i < 0:
                break
            n, c = M[:, i : i + 1].T.copy(), J[i : i + 1, :].copy()
            n[0, 0], waiting[0, i - m] = n[0, 0] - y[t, i - m], math.nan
            seen = _Observation(last, i, n, c, n[:0, :], M, Q)
            if e > 0.0:
                seen = _Observation(last, i, n, c, (1.0 / e) * (n @ G), M.copy(), Q.copy())
                left -= 1
            elif not c[0, i] > floors[0, i - m]:
                return -math.inf
            last = save(Z, seen)
            marked = mark(Z)
            g, b, u, f, alpha, rho = _terms(seen)
            _lower(J, g, b, f, alpha * rho)
            _lower(Q, n, u, alpha, f * rho)
            add_product(M, rho, u.T, b)
            add_product(M, -1.0, n.T, g)
            if t >= context.scored:
                total -= 0.5 * (math.log(2.0 * math.pi * (e / rho if e > 0.0 else f)) + Q[0, 0])
            Q[0, 0] = 0.0
            release(Z, marked)
        context.records[1] = save(Z, _Quarter(context.records[1], means.copy(), ZP, last))
        means[:, :], P[:, :] = M, J
        if not keep:
            release(Z, before)
        t += 1
    a[:, :], call.quarters[0, 0] = means, t
    return total


@inner
def _pull_back_observation(
    seen: _Observation, G: Matrix, weight: float, dM: Matrix, dJ: Matrix, dQ: Matrix, dG: Matrix
) -> float:
    """Take dM, dJ and dQ back over it, and add to dG. Returns the adjoint of the value seen."""
    outline()
    _, i, n, _, k, M, Q = seen
    g, b, u, f, alpha, rho = _terms(seen)
    dQ[0, 0], turned = -0.5 * weight, dM.T.copy()
    dg, dc, df, dalpha_rho = _pull_back_lower(dJ, g, b, f, alpha * rho)
    dn, du, dalpha, df_rho = _pull_back_lower(dQ, n, u, alpha, f * rho)
    dg, dn = dg - n @ dM, dn - g @ turned
    if k.shape[0]:
        pulled, e = u @ dM, dot(n @ G, n)
        dc, du = dc + rho * pulled, du + rho * (b @ turned)
        dproduct = -rho * (rho * (dot(pulled, b) + alpha * dalpha_rho + f * df_rho) + 0.5 * weight)
        dalpha += rho * dalpha_rho + f * dproduct - dot(du, n)
        df += rho * df_rho + alpha * dproduct - dot(dc, g)
        dg, dkQ = dg - f * dc, du + dalpha * k
        dk = (dkQ + dalpha * k) @ Q + dg @ M.T
        dlog_e = -dot(dk, k) - 0.5 * weight
        dnG = (1.0 / e) * (dk + dlog_e * n)
        dn = dn - alpha * du + dlog_e * k + dnG @ G
        dQ += symmetric(k.T @ dkQ)
        add_product(dM, 1.0, k.T, dg)
        add_product(dG, 1.0, n.T, dnG)
    else:
        dc = (1.0 / f) * dg
        df += (dalpha / f - dot(dg, g) - 0.5 * weight) / f
    dc[0, i] += df
    for j in range(dJ.shape[0]):
        dJ[i, j] += 0.5 * dc[0, j]
        dJ[j, i] += 0.5 * dc[0, j]
    for j in range(dM.shape[0]):
        dM[j, i] += dn[0, j]
    return -dn[0, 0]


@inner
def _pull_back(context: DiffuseContext, call: DiffuseCall) -> None:
    systems, (da, dP), dsystems = call.systems, call.state, call.dsystems
    Z, dZ, start, previous = (
        systems.Z,
        dsystems.Z,
        _start_at(context.records[0]),
        context.records[1],
    )
    (q, m), G = Z.shape, _bordered(start.G)
    rows = G.shape[0]
    dmeans, dQ, dG = zeros(Z, rows, m), zeros(Z, rows, rows), zeros(Z, rows, rows)
    dmeans[:1, :] = da
    for t in range(int(call.quarters[0, 0]) - 1, -1, -1):
        previous, means, ZP, last = _quarter_at(previous)
        outside, dM, dJ = mark(Z), zeros(Z, rows, q), zeros(Z, q, q)
        dM[:, :m], dJ[:m, :m] = dmeans, dP
        weight, marked = 1.0 if t >= context.scored else 0.0, mark(Z)
        while last:
            seen = _observation_at(last)
            call.dy[t, seen.i - m] = _pull_back_observation(seen, G, weight, dM, dJ, dQ, dG)
            last = seen.previous
            release(Z, marked)
        dSigma = system_of(dsystems, context.regimes[t]).Sigma
        dSigma += dJ
        add_product(dZ, 2.0, dJ, ZP)
        add_product(dZ, 1.0, dM.T, means)
        dmeans[:, :], dP[:, :] = dM @ Z, Z.T @ (dJ @ Z)
        release(Z, outside)
    direct, own = dmeans[1:, :].T.copy(), system_of(dsystems, 0)
    pull_back_start(system_of(systems, 0), start, dP, direct, symmetric(dG[1:, 1:]), own)


def _example() -> DiffuseContext:
    ints, grid = np.empty(0, np.int64), np.empty((0, 0))
    return DiffuseContext(0, ints, Guess(grid, grid), Schur(0, ints, grid, grid, ints, grid), ints)


_load = loader(_example())


def _entry(context: Any, call: int, backwards: int, keep: int) -> float:
    """NaN says that the pool was too small."""
    try:
        if not backwards:
            return _run(_load(context), _call_at(call), keep != 0)
        _pull_back(_load(context), _call_at(call))
    except Exception:
        return math.nan
    return 0.0


DIFFUSE_FILTER = CFunction(_entry, types.float64(types.voidptr, *[types.int64] * 3))
