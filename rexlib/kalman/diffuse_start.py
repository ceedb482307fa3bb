"""The state before the first quarter under the diffuse start, and the reverse pass.

Its covariance is P + κ D, where κ → ∞. The columns of N are an orthonormal basis of the unit
roots' subspace, so `A N = N R`, and `Π = I - N N'` projects off it:

    P = Π (A P A' + Σ) Π        D = N G N'        G = (E' E)⁻¹

E is A N in the variables whose lags enter the solution, which gives D the scale that it has in
Dynare. The other letters are those of system.py.
"""

from typing import NamedTuple

from rexlib.arrays import Floats
from rexlib.compiled.algebra import dot, from_array, identity, zeros
from rexlib.compiled.elimination import solve
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix, mark, release
from rexlib.kalman.system import KalmanSystem
from rexlib.solve.doubling import MOST_DOUBLINGS, lyapunov, stein
from rexlib.solve.unit_roots import Schur, unit_root_basis

NO_EFFECT = 1e-10
"""A lag with no larger coefficient does not enter the solution, as in Dynare."""

_CLEARLY_STABLE = 22
"""Powers that vanish within this many doublings have no root within 4e-6 of the unit circle."""


class Guess(NamedTuple):
    """N and R at the calibration. In most models no parameter moves them."""

    N: Floats
    R: Floats


class Start(NamedTuple):
    """`stable` is Π A."""

    P: Matrix
    N: Matrix
    stable: Matrix
    E: Matrix
    G: Matrix


@inner
def diffuse_start(
    system: KalmanSystem, lags: Matrix, guess: Guess, schur: Schur
) -> tuple[Start, bool]:
    """The start, and whether it was found. `lags` has every variable's coefficients on s."""
    m = system.Z.shape[1]
    A, N, P = system.Z[:m, :], from_array(lags, guess.N), zeros(lags, m, m)
    stable, found = zeros(lags, m, m), False
    missed = A @ N - N @ from_array(lags, guess.R)
    for attempt in range(0 if dot(missed, missed) < 1e-27 else 1, 2):
        if attempt:
            N, found = unit_root_basis(A, schur)
            if not found:
                break
        marked = mark(A)
        off = identity(A, m) - N @ N.T
        stable[:, :] = off @ A
        doublings = MOST_DOUBLINGS if attempt else _CLEARLY_STABLE
        P[:, :], found = lyapunov(stable.T.copy(), off @ system.Sigma[:m, :m] @ off, doublings)
        release(A, marked)
        if found:
            break

    E = A @ N
    for j in range(m):
        largest = 0.0
        for i in range(lags.shape[0]):
            largest = max(largest, abs(lags[i, j]))
        for k in range(N.shape[1] if largest < NO_EFFECT else 0):
            E[j, k] = 0.0
    G = solve(E.T @ E, identity(A, N.shape[1]))[0]
    return Start(P, N, stable, E, G), found


@inner
def pull_back_start(
    system: KalmanSystem, start: Start, dP: Matrix, direct: Matrix, dG: Matrix,
    dsystem: KalmanSystem,
) -> None:  # fmt: skip
    """Add to `dsystem`. `direct` is the adjoint of N in D, with G held fixed.

    The likelihood does not depend on P along N, so `dP N = 0`. A change δA turns N by δN, which
    solves `δN R = Π A δN + Π δA N`.
    """
    P, N, stable, E, G = start
    m, r = N.shape
    A = system.Z[:m, :]
    dJ, AP = lyapunov(stable, dP, MOST_DOUBLINGS)[0], A @ P
    dE = -2.0 * (E @ (G @ dG @ G))
    dN = direct - 2.0 * (dJ @ (AP @ (A.T @ N) + system.Sigma[:m, :m] @ N)) + A.T @ dE
    back = solve((A @ N).T @ N, identity(A, r))[0]
    moved = stein(stable.T.copy(), (dN - N @ (N.T @ dN)) @ back, back)
    dsystem.Sigma[:m, :m] += dJ
    dsystem.Z[:m, :] += 2.0 * (dJ @ AP) + (dE + moved) @ N.T
