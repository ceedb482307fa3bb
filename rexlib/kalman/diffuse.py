"""The first quarters of the exact diffuse filter (Koopman and Durbin 2000).

The covariance is `finite + κ diffuse` with κ → ∞. Each observation that sees the diffuse part
removes one direction from it. Once none is left that the data can see, the usual filter takes over.
"""

import math
from dataclasses import dataclass

import numpy as np

from rexlib.arrays import Floats
from rexlib.kalman.ordinary import SINGULAR
from rexlib.kalman.start import FilterOptions, initial_covariance
from rexlib.solve import Solution

_UNSEEN = 1e-9
"""The diffuse part starts as a projection, so this needs no scale."""


@dataclass(frozen=True)
class Opening:
    """The log likelihood of the first `quarters`, and the moments of x in the last of them."""

    log_likelihood: float
    quarters: int
    mean: Floats
    covariance: Floats


def open_diffusely(solution: Solution, y: Floats, options: FilterOptions) -> Opening:
    """Filter y, the data less their means, for as long as the state is diffuse."""
    linear, A = solution.linear, solution.transition
    n, observed = len(A), [linear.variables.index(name) for name in linear.observed]
    rows = [*range(n), *observed]
    joint = np.ix_(rows, rows)
    noise = solution.impact @ linear.shock_covariance @ solution.impact.T
    mean, total = np.zeros(n), 0.0
    finite, diffuse = initial_covariance(solution, options)
    for t, row in enumerate(y):
        z, J, wide = mean[rows], finite[joint], diffuse[joint]
        J[n:, n:] += linear.measurement_covariance
        terms = _condition(z, J, wide, row)
        total += terms if t >= options.presample or terms == -math.inf else 0.0
        opening = Opening(total, t + 1, z[:n], J[:n, :n])
        if total == -math.inf or not _will_be_seen(A, wide[:n, :n], observed):
            break
        mean, finite, diffuse = A @ z[:n], A @ J[:n, :n] @ A.T + noise, A @ wide[:n, :n] @ A.T
    return opening


def _condition(z: Floats, J: Floats, wide: Floats, row: Floats) -> float:
    """Condition the joint moments on `row`, their last elements, in place."""
    total, before = 0.0, J.diagonal().copy()
    for i, value in enumerate(row, len(z) - len(row)):
        if math.isnan(value):
            continue
        surprise, variance, covariance = value - z[i], J[i, i], J[i].copy()
        if wide[i, i] > _UNSEEN:
            gain = wide[i] / wide[i, i]
            total -= 0.5 * math.log(2 * math.pi * wide[i, i])
            wide -= np.outer(gain, wide[i])
            J += np.outer(gain, variance * gain - covariance) - np.outer(covariance, gain)
        elif variance > SINGULAR * abs(before[i]):
            gain = covariance / variance
            total -= 0.5 * (math.log(2 * math.pi * variance) + surprise**2 / variance)
            J -= np.outer(gain, covariance)
        else:
            return -math.inf
        z += gain * surprise
    return total


def _will_be_seen(A: Floats, diffuse: Floats, observed: list[int]) -> bool:
    """Whether any later observation depends on what is still diffuse."""
    for _ in range(len(A) if diffuse.diagonal().max() > _UNSEEN else 0):
        diffuse = A @ diffuse @ A.T
        if diffuse.diagonal()[observed].max() > _UNSEEN:
            return True
    return False
