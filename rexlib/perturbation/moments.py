"""The exact second moments of a pruned solution.

The pruned rule is linear in a few products of the states, whose expectations follow a triangular
linear law. Write z for the first-order arguments, with covariance Ω and `E[t] z[t+1] = T z[t]`.
Write r for the lagged second-order part of the states less its mean, and p for the third-order
part. :zz: and :zzz: are Hermite products, which are uncorrelated with lower powers of z.

    The even part of y loads on r and :zz:, and the odd part on z, z ⊗ r, :zzz: and p.

The two parts are uncorrelated. Moments of Hermite products are known from Ω alone, so no array
here has more than four axes, whereas the covariance of z ⊗ z ⊗ z would have six.

For the cube of a normal AR(1) with persistence 0.5, the first autocorrelation is exactly 0.35.
This gives that, and Dynare 5.3 gives 0.139.

A `Rows` holds an array for each product of a part. It gives either the loadings of some variables
on the products, or their covariances with them.
"""

from typing import NamedTuple, Protocol

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.perturbation.risk import argument_covariance, ergodic_mean, mean_forcing
from rexlib.perturbation.solution import DecisionRule
from rexlib.perturbation.tensors import flat, inner_products, mixed, substituted
from rexlib.perturbation.unit_roots import stationary_part
from rexlib.solve.linalg import plus_transpose, solve_kronecker_stein

Rows = list[Floats]


class PrunedMoments(NamedTuple):
    """The `mean` and `covariance` of the variables, and their `autocovariances` by [lag - 1,
    variable]. They are NaN for a variable that a unit root reaches."""

    mean: Floats
    covariance: Floats
    autocovariances: Floats

    @property
    def sd(self) -> Floats:
        """The standard deviations."""
        return np.sqrt(np.diag(self.covariance).clip(0))


def pruned_moments(rule: DecisionRule, lags: int = 5) -> PrunedMoments:
    """The `PrunedMoments` of a `rule` under normal shocks, with autocovariances up to `lags`.

    Returns:
        The `mean`, `covariance` and `autocovariances`, in the order of `rule.variables`.
    """
    if lags < 0:
        raise InputError(f"there cannot be {lags} lags", mend="Give a whole number from 0 up.")
    own, exists = stationary_part(rule)
    first, n = _First(own), len(exists)
    parts: list[_Part] = [first]
    if rule.order > 1:
        even = _Even(first, own)
        parts = [first if rule.order == 2 else _Odd(first, even, own), even]
    covariance, autocovariances = np.zeros((n, n)), np.zeros((lags, n))
    for part in parts:
        later = part.covariances
        covariance += _paired(later, part.loadings)
        for row in autocovariances:
            later = part.advanced(later)
            row += sum(flat(a * b).sum(axis=1) for a, b in zip(later, part.loadings, strict=True))
    mask = np.where(exists, 1.0, np.nan)
    covariance = plus_transpose(covariance) / 2 * np.outer(mask, mask)
    return PrunedMoments(ergodic_mean(rule), covariance, autocovariances * mask)


class _Part(Protocol):
    loadings: Rows
    covariances: Rows

    def advanced(self, covariances: Rows) -> Rows:
        """The covariances with the products of one period later."""


class _First:
    """The part that loads on z alone, and the law of z."""

    def __init__(self, rule: DecisionRule) -> None:
        g, self.x = rule.derivatives[0], len(rule.states)
        self.H, self.omega = rule.on_states[rule.states], argument_covariance(rule)
        self.T = np.zeros_like(self.omega)
        self.T[: self.x] = g[rule.states]
        self.loadings, self.covariances = [g], [g @ self.omega]

    def advanced(self, covariances: Rows) -> Rows:
        return [self.ahead(covariances[0])]

    def ahead(self, covariance: Floats) -> Floats:
        """With a Hermite product one period later."""
        return substituted(covariance, self.T.T)

    def settled(self, constant: Floats) -> Floats:
        """X = constant + X with H along each axis. Entries for current shocks are zero."""
        block, result = (slice(self.x),) * constant.ndim, np.zeros_like(constant)
        result[block] = solve_kronecker_stein(self.H, constant[block].copy(), self.H.T)
        return result

    def variance(self, forcing: Rows, own: Rows, with_state: Rows) -> Floats:
        """Of `s[t+1] = H s[t] + forcing[t]`, given the covariances of the forcing and of s."""
        crossed = plus_transpose(self.H @ _paired(with_state, forcing))
        return self.settled(_paired(own, forcing) + crossed)


class _Even:
    """Loads on (:zz:, r). R is the covariance of r with :zz:, and V that of r."""

    def __init__(self, first: _First, rule: DecisionRule) -> None:
        self._first, g_x, A = first, rule.on_states, rule.derivatives[1] / 2
        own = 2 * substituted(A, first.omega)
        self.forcing = A[rule.states]
        self.R = first.settled(first.ahead(own[rule.states]))
        self.V = first.variance([self.forcing], [own[rule.states]], [self.R])
        self.loadings = [A, g_x]
        self.covariances = [own + mixed(g_x, self.R), inner_products(A, self.R) + g_x @ self.V]

    def advanced(self, covariances: Rows) -> Rows:
        first = self._first
        return [first.ahead(covariances[0]), _paired(covariances, [self.forcing, first.H])]


class _Odd:
    """Loads on (z, z ⊗ r, :zzz:, p). W is `E[r r :zz:]`, and Y the covariances of p."""

    def __init__(self, first: _First, even: _Even, rule: DecisionRule) -> None:
        self._first, self._even = first, even
        (g_z, g_zz, g_zzz), g_x, states = rule.derivatives, rule.on_states, rule.states
        H, omega, x = first.H, first.omega, first.x
        mean = np.linalg.solve(np.eye(x) - H, mean_forcing(rule, omega)[states])
        spread = g_zzz.reshape(*g_z.shape, omega.size) @ omega.ravel()
        slope = g_zz[:, :, :x] @ mean + (spread + rule.risk_slope) / 2
        higher = [g_zz[:, :, :x], g_zzz / 6]
        self._forcing = [own[states] for own in (slope, *higher)]

        weighted = first.T @ omega @ even.forcing
        other = (mixed(H, even.R) + omega @ even.forcing @ omega) @ first.T.T
        W = plus_transpose(2 * weighted[None] @ other[:, None])
        self._W = first.settled(W + W.swapaxes(0, 1))

        own = self._among_lower(self._forcing)
        Y_z, Y_zzz = (first.settled(first.ahead(own[i])) for i in (0, 2))
        known = [own[0] + H @ Y_z, own[1], own[2] + mixed(H, Y_zzz)]
        Y = [Y_z, first.settled(self._crossed_ahead(known)), Y_zzz]
        variance = first.variance(self._forcing, own, Y)

        lower = [g_z + slope, *higher]
        self.loadings = [*lower, g_x]
        self.covariances = [
            *(a + mixed(g_x, b) for a, b in zip(self._among_lower(lower), Y, strict=True)),
            _paired(lower, Y) + g_x @ variance,
        ]

    def advanced(self, covariances: Rows) -> Rows:
        first, (z, _, zzz, _) = self._first, covariances
        p = _paired(covariances, [*self._forcing, first.H])
        return [first.ahead(z), self._crossed_ahead(covariances), first.ahead(zzz), p]

    def _among_lower(self, loadings: Rows) -> Rows:
        """The covariances with (z, z ⊗ r, :zzz:) of what loads on those alone."""
        (a, B, C), omega, R = loadings, self._first.omega, self._even.R
        with_z = a @ omega + np.tensordot(B, R, ((1, 2), (1, 0)))
        with_zr = np.tensordot(a, R, (1, 1)).mT + np.tensordot(B, self._W, ((1, 2), (2, 0))).mT
        with_zr = with_zr + omega @ (B @ self._even.V + 3 * np.tensordot(C, R, ((2, 3), (1, 2))))
        S = np.tensordot(omega @ B, R, 1)
        return [
            with_z,
            with_zr,
            6 * substituted(C, omega) + S + S.swapaxes(1, 2) + S.swapaxes(1, 3),
        ]

    def _crossed_ahead(self, covariances: Rows) -> Floats:
        """With z ⊗ r one period later, since `z :zz:` is :zzz: plus terms in Ω z."""
        first, forcing, (z, zr, zzz) = self._first, self._even.forcing, covariances[:3]
        linear = 2 * first.omega @ np.tensordot(z, forcing, (1, 2)).mT
        return first.T @ (zr @ first.H.T + np.tensordot(zzz, forcing, ((2, 3), (1, 2))) + linear)


def _paired(first: Rows, second: Rows) -> Floats:
    return np.sum([inner_products(a, b) for a, b in zip(first, second, strict=True)], axis=0)
