"""The compiled log posterior, on the parameters or on unbounded coordinates.

Samplers move on coordinates z with no bounds: θ = lower + (upper - lower) Φ(z) between two
bounds, lower + exp(z) or upper - exp(-z) with one, and z itself with none. The density of z is
that of θ times dθ/dz, so both have the same integral. With the normal's Φ, unlike the logistic, a
posterior that reaches a bound has a normal tail in z, which every sampler handles better.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import special

from rexlib.arrays import Floats
from rexlib.compiled.density import Density, Handle, log_density, log_density_gradient
from rexlib.compiled.kernel import inner, kernel
from rexlib.compiled.threads import in_threads, thread_count
from rexlib.inference.priors import Prior

_LOWER, _UPPER = 7, 8
"""A row of the table is a prior's `Terms`, and then its bounds."""

_NO_LIKELIHOOD = Handle(0, 0)
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2

# As NumPy booleans these are not literals, each of which would compile `log_target` again.
UNBOUNDED = WITH_GRADIENT = cast(bool, np.True_)
WITHOUT_GRADIENT = cast(bool, np.False_)


@inner
def _log_prior(table: Floats, i: int, x: float, above: float, below: float) -> tuple[float, float]:
    """The log density of `Terms` and its slope at x, given with its distances to the bounds.

    The distances keep their precision where x itself rounds to a bound.
    """
    value, A, B, P = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
    S, l, r = table[i, 4], table[i, 5], table[i, 6]
    left = above if l == table[i, _LOWER] else x - l
    right = below if r == table[i, _UPPER] else r - x
    slope = 0.0
    if A != 0.0:
        value += A * math.log(left)
        slope += A / left
    if B != 0.0:
        value += B * math.log(right)
        slope -= B / right
    if P != 0.0:
        value -= (left / S) ** P
        slope -= P / S * (left / S) ** (P - 1.0)
    return value, slope


@inner
def log_target(
    handle: Handle,
    table: Floats,
    unbounded: bool,
    point: Floats,
    gradient: Floats,
    wanted: bool,
    work: Floats,
) -> float:
    """The log density at `point`, or -inf. If `wanted`, `gradient` is overwritten.

    `work` has four rows: θ, dθ/dz, and the slopes of the prior and of the likelihood.
    """
    total = 0.0
    for i in range(len(point)):
        x, lower, upper = point[i], table[i, _LOWER], table[i, _UPPER]
        above, below, stretch, pull = x - lower, upper - x, 1.0, 0.0
        if unbounded and lower > -math.inf and upper < math.inf:
            width = upper - lower
            near = width * math.erfc(abs(x) / math.sqrt(2.0)) / 2
            above, below = (near, width - near) if x < 0.0 else (width - near, near)
            stretch, pull = width * math.exp(-x * x / 2 - _LOG_ROOT_TWO_PI), -x
        elif unbounded and lower > -math.inf:
            above = math.exp(x)
            below, stretch, pull = math.inf, above, 1.0
        elif unbounded and upper < math.inf:
            below = math.exp(-x)
            above, stretch, pull = math.inf, below, -1.0
        if unbounded and min(above, below) < math.inf:
            x = lower + above if above < below else upper - below
        if not (above >= 0.0 and below >= 0.0 and abs(x) < math.inf):
            return -math.inf
        value, slope = _log_prior(table, i, x, above, below)
        total += value + math.log(stretch)
        work[0, i], work[1, i], work[2, i], work[3, i] = x, stretch, slope * stretch + pull, 0.0
    if handle.function != 0 and abs(total) < math.inf:
        if wanted:
            total += log_density_gradient(handle, work[0], work[3])
        else:
            total += log_density(handle, work[0])
    if wanted:
        for i in range(len(point)):
            gradient[i] = work[2, i] + work[1, i] * work[3, i]
    return total if abs(total) < math.inf else -math.inf


@kernel
def _log_targets(
    handle: Handle,
    table: Floats,
    unbounded: bool,
    points: Floats,
    values: Floats,
    gradients: Floats,
    wanted: bool,
    work: Floats,
) -> None:
    for n in range(len(points)):
        values[n] = log_target(handle, table, unbounded, points[n], gradients[n], wanted, work)


@dataclass(frozen=True)
class Target:
    """Prior times likelihood, as a density of θ or, if `unbounded`, of z."""

    likelihood: Density | None
    table: Floats
    unbounded: bool = False

    @classmethod
    def of(cls, likelihood: Density | None, priors: Sequence[Prior]) -> "Target":
        rows = [(*prior.terms(), prior.lower, prior.upper) for prior in priors]
        return cls(likelihood, np.array(rows, dtype=float))

    @property
    def size(self) -> int:
        return len(self.table)

    @property
    def lower(self) -> Floats:
        return self.table[:, _LOWER]

    @property
    def upper(self) -> Floats:
        return self.table[:, _UPPER]

    def prior_alone(self) -> "Target":
        return replace(self, likelihood=None)

    def likelihood_alone(self) -> "Target":
        table = np.zeros_like(self.table)
        table[:, _LOWER], table[:, _UPPER] = -math.inf, math.inf
        return Target(self.likelihood, table)

    def handle(self) -> Handle:
        return _NO_LIKELIHOOD if self.likelihood is None else self.likelihood.handle()

    def value(self, point: Floats) -> float:
        return float(self.values(point[None])[0])

    def values(self, points: Floats) -> Floats:
        """The log density at each row, on all cores."""
        return self._evaluate(points, wanted=False)[0]

    def slope(self, point: Floats) -> tuple[float, Floats]:
        values, gradients = self.slopes(point[None])
        return float(values[0]), gradients[0]

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """Log densities and gradients. A point without both has -inf and zeros."""
        values, gradients = self._evaluate(points, wanted=True)
        lost = ~(np.isfinite(values) & np.isfinite(gradients).all(axis=1))
        values[lost], gradients[lost] = -math.inf, 0.0
        return values, gradients

    def _evaluate(self, points: Floats, *, wanted: bool) -> tuple[Floats, Floats]:
        points = np.array(points, dtype=float, order="C")
        values, gradients = np.empty(len(points)), np.empty_like(points)

        def fill(part: slice) -> None:
            arrays = points[part], values[part], gradients[part]
            work = np.empty((4, self.size))
            _log_targets(self.handle(), self.table, self.unbounded, *arrays, wanted, work)

        if len(points) < 16 or self.likelihood is None:
            fill(slice(None))
        else:
            length = -(-len(points) // (2 * thread_count()))
            in_threads(fill, [slice(n, n + length) for n in range(0, len(points), length)])
        return values, gradients

    def to_parameters(self, z: Floats) -> Floats:
        lower, upper = self.lower, self.upper
        with np.errstate(invalid="ignore", over="ignore"):
            near = (upper - lower) * special.ndtr(-np.abs(z))
            between = np.where(z < 0, lower + near, upper - near)
            return self._by_bounds(between, lower + np.exp(z), upper - np.exp(-z), z)

    def to_unbounded(self, theta: Floats) -> Floats:
        """The inverse of `to_parameters`. A value on or past a bound is taken just inside it."""
        with np.errstate(invalid="ignore"):
            above, below = (
                np.log(np.maximum(distance, np.maximum(np.spacing(np.abs(bound)), 1e-300)))
                for distance, bound in [
                    (theta - self.lower, self.lower),
                    (self.upper - theta, self.upper),
                ]
            )
            near = special.ndtri_exp(np.minimum(above, below) - np.log(self.upper - self.lower))
            return self._by_bounds(np.where(above < below, near, -near), above, -below, theta)

    def log_stretch(self, z: Floats) -> Floats:
        """log dθ/dz for each parameter."""
        between = np.log(self.upper - self.lower) - z**2 / 2 - _LOG_ROOT_TWO_PI
        return self._by_bounds(between, z, -z, np.zeros_like(z))

    def _by_bounds(self, both: Floats, lower: Floats, upper: Floats, neither: Floats) -> Floats:
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        return np.where(
            has_lower, np.where(has_upper, both, lower), np.where(has_upper, upper, neither)
        )
