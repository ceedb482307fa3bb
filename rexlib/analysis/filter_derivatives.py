"""The Kalman filter with the derivatives of each of its quantities beside it.

The state a is predicted with covariance P + κ D, where κ → ∞ and D is zero unless the start is
diffuse. One step reads the observations y, and predicts again:

    ε = y - Z a       F = Z P Z'       G = T P Z' F⁻¹       L = T - G Z
    a⁺ = T a + G ε    P⁺ = L P L' + W    D⁺ = L D L'

A step is normally a whole quarter. While Z D Z' is not zero, a quarter's observations are read
one at a time (T = I and W = 0 between them), and those with a diffuse variance take their gain
from D in place of P (Koopman and Durbin 2000). A leading axis runs over the parameters.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rexlib.analysis.system import Covariance, DifferentiatedSystem, carry
from rexlib.arrays import Floats, Ints
from rexlib.kalman.univariate import DIFFUSE_ROUNDING, DIFFUSE_TOLERANCE


class Step(NamedTuple):
    """What one step does, whatever the values observed.

    `columns` are the observables read. `whitener' whitener` is F⁻¹ where the step counts towards
    the likelihood, and otherwise zero. A diffuse step has no finite `variance`, and holds zero.
    """

    quarter: int
    columns: Ints
    diffuse: bool
    reading: Floats
    whitener: Floats
    variance: Floats
    d_variance: Floats
    transition: Floats
    d_transition: Floats
    gain: Floats
    d_gain: Floats
    closed_loop: Floats


def filter_steps(system: DifferentiatedSystem) -> list[Step]:
    """Run the covariance recursions, which need to know only where the gaps are."""
    finite, diffuse = system.finite, system.diffuse
    steps = []
    for quarter, values in enumerate(system.deviations):
        for columns, last in _readings(system, diffuse, np.flatnonzero(~np.isnan(values))):
            step = _step(system, quarter, columns, last, finite, diffuse)
            d_closed_loop = step.d_transition - step.d_gain @ step.reading
            noise = system.noises[quarter + 1] if last else None
            finite = carry(finite, step.closed_loop, d_closed_loop, noise)
            if np.abs(diffuse.value).max() > DIFFUSE_TOLERANCE:
                before = (step.transition @ diffuse.value * step.transition).sum(axis=1)
                D, dD = carry(diffuse, step.closed_loop, d_closed_loop)
                left = D.diagonal() >= DIFFUSE_ROUNDING * before
                diffuse = Covariance(D * np.outer(left, left), dD)
            steps.append(step)
    return steps


def innovations(
    system: DifferentiatedSystem, steps: list[Step], imposed: list[Floats] | None = None
) -> tuple[list[Floats], list[Floats]]:
    """ε and dε of each step: the data's, or those of data whose ε would be the `imposed` ones.

    Diffuse steps are conditioned on, so they always take their ε from the data.
    """
    count, size, _ = system.d_transition.shape
    state, d_state = np.zeros(size), np.zeros((count, size))
    errors, d_errors = [], []
    for number, step in enumerate(steps):
        error = system.deviations[step.quarter, step.columns] - step.reading @ state
        if imposed is not None and not step.diffuse:
            error = imposed[number]
        d_error = system.d_deviations[:, step.quarter, step.columns] - d_state @ step.reading.T
        d_state = d_state @ step.transition.T + step.d_transition @ state
        d_state += step.d_gain @ error + d_error @ step.gain.T
        state = step.transition @ state + step.gain @ error
        errors.append(error)
        d_errors.append(d_error)
    return errors, d_errors


def _readings(
    system: DifferentiatedSystem, diffuse: Covariance, seen: Ints
) -> Iterator[tuple[Ints, bool]]:
    """The observables that each step of a quarter reads, and whether it is the quarter's last."""
    if _is_diffuse(system.reading[seen], diffuse):
        for position in range(len(seen)):
            yield seen[position : position + 1], position == len(seen) - 1
    else:
        yield seen, True


def _is_diffuse(reading: Floats, diffuse: Covariance) -> bool:
    return bool(np.any(np.diag(reading @ diffuse.value @ reading.T) > DIFFUSE_TOLERANCE))


def _step(
    system: DifferentiatedSystem,
    quarter: int,
    columns: Ints,
    last: bool,
    finite: Covariance,
    diffuse: Covariance,
) -> Step:
    Z, T, dT = system.reading[columns], system.transition, system.d_transition
    if not last:
        T, dT = np.eye(len(T)), np.zeros_like(dT)
    is_diffuse = _is_diffuse(Z, diffuse)
    P, dP = diffuse if is_diffuse else finite
    M, dM = P @ Z.T, dP @ Z.T
    F, dF = Z @ M, Z @ dM
    whitener = np.linalg.inv(np.linalg.cholesky(F))
    K = M @ whitener.T @ whitener
    dK = (dM - K @ dF) @ whitener.T @ whitener
    counts = not is_diffuse and quarter >= system.presample
    return Step(
        quarter=quarter,
        columns=columns,
        diffuse=is_diffuse,
        reading=Z,
        whitener=whitener if counts else np.zeros_like(F),
        variance=np.zeros_like(F) if is_diffuse else F,
        d_variance=dF,
        transition=T,
        d_transition=dT,
        gain=T @ K,
        d_gain=dT @ K + T @ dK,
        closed_loop=T - T @ K @ Z,
    )
