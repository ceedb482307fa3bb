"""Newton's method on a program that gives residuals, then the entries of their Jacobian."""

import math
from typing import NamedTuple

from rexlib.arrays import Floats, Ints
from rexlib.compiled.algebra import dot, zeros
from rexlib.compiled.elimination import pseudo_inverse
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix, empty, mark, outline, release
from rexlib.model.evaluate import clear, execute, pull_back
from rexlib.model.program import Program

MOST_STEPS = 60


class Machine(NamedTuple):
    """A program with registers for its values and their adjoints."""

    program: Program
    values: Floats
    adjoints: Floats


@inner
def residuals_of(static: Machine, size: int, pool: Matrix) -> Matrix:
    outline()
    outputs = static.program.outputs
    last = 0
    for i in range(size):
        last = max(last, outputs[i])
    execute(static.program, static.values, last + 1)
    residuals = zeros(pool, 1, size)
    for i in range(size):
        residuals[0, i] = static.values[outputs[i]]
    return residuals


@inner
def _largest_entries(static: Machine, entries: Ints, row: Matrix) -> Matrix:
    """The size of each equation's largest slope, or 1 if it has none. Below it, its place or -1."""
    outline()
    size = row.shape[1]
    largest = empty(row, 2, size)
    for i in range(size):
        largest[0, i], largest[1, i] = 1.0, -1.0
    for k in range(len(entries)):
        i, slope = entries[k, 0], abs(static.values[static.program.outputs[size + k]])
        if slope > (1e-14 if largest[1, i] < 0.0 else largest[0, i]):
            largest[0, i], largest[1, i] = slope, k
    return largest


@inner
def inverse_jacobian(static: Machine, entries: Ints, row: Matrix) -> tuple[Matrix, int]:
    """The Jacobian's inverse (generalised, with unit roots), and its rank or -1 if not finite."""
    outline()
    size, outputs = row.shape[1], static.program.outputs
    execute(static.program, static.values, len(static.values))
    jacobian, largest = zeros(row, size, size), _largest_entries(static, entries, row)
    scale = zeros(row, size, size)
    for i in range(size):
        scale[i, i] = 1.0 / largest[0, i]
    for k in range(len(entries)):
        i = entries[k, 0]
        jacobian[i, entries[k, 1]] = scale[i, i] * static.values[outputs[size + k]]
    inverse, rank = pseudo_inverse(jacobian)
    inverse = inverse @ scale
    return inverse, rank if dot(jacobian, jacobian) + dot(inverse, inverse) < math.inf else -1


@inner
def newton(static: Machine, entries: Ints, inputs: int, residuals: Matrix) -> tuple[bool, Matrix]:
    """Newton's method on the unknowns, which are the last of the inputs.

    A step is halved until the step after it, on the same Jacobian, is shorter: a test that does
    not depend on the equations' units (Deuflhard 2004). Returns whether it converged, and a row
    for each step: the point that it left, then the share of the full step that it took.
    """
    outline()
    size = residuals.shape[1]
    first, steps = inputs - size, empty(residuals, MOST_STEPS, size + 1)
    marked = mark(steps)
    for k in range(MOST_STEPS):
        if dot(residuals, residuals) == 0.0:
            return True, steps[:k, :]
        point = steps[k : k + 1, :size]
        for i in range(size):
            point[0, i] = static.values[first + i]
        inverse, rank = inverse_jacobian(static, entries, point)
        if rank < 0:
            break
        transposed = inverse.T.copy()
        step = residuals @ transposed
        length, share = dot(step, step), 1.0
        small = 1e-28 * (1.0 + dot(point, point) + length)
        while True:
            for i in range(size):
                static.values[first + i] = point[0, i] - share * step[0, i]
            steps[k, size] = share
            residuals[:, :] = residuals_of(static, size, point)
            after = residuals @ transposed
            if dot(after, after) <= small or (length <= 1e8 * small and share == 1.0):
                release(steps, marked)
                return True, steps[: k + 1, :]
            if dot(after, after) < length:
                break
            share *= 0.5
            if share < 1e-6:
                return False, steps
        release(steps, marked)
    return False, steps


@inner
def _pull_back_weighting(
    static: Machine, entries: Ints, inverse: Matrix, dr: Matrix, left: Matrix
) -> None:
    """Add the terms in ρ of `pull_back_newton`, where `left` is ρ."""
    outline()
    size, outputs = dr.shape[1], static.program.outputs
    largest, weighted = _largest_entries(static, entries, dr), empty(dr, 1, size)
    for i in range(size):
        weighted[0, i] = dr[0, i] * largest[0, i] * largest[0, i]
    along = weighted @ inverse.T
    for e in range(len(entries)):
        i, at = entries[e, 0], outputs[size + e]
        static.adjoints[at] += along[0, entries[e, 1]] * left[0, i] / largest[0, i] / largest[0, i]
        if e == largest[1, i]:
            static.adjoints[at] -= 2.0 * dr[0, i] * left[0, i] / static.values[at]


@inner
def pull_back_newton(
    static: Machine, entries: Ints, inputs: int, steps: Matrix, adjoints: Floats
) -> None:
    """Take the adjoints of the inputs from the root back to the first guess, in place.

    The root s solves r(p, s) = 0, so its adjoint reaches p as `-(ds J⁻¹) dr/dp`. Where J is
    singular, as with a unit root, the steps decide which root is reached, so they are taken back
    too. A step `x = J⁺ r` is least squares with the equations scaled by S, and leaves
    `ρ = r - J x`. It moves by

        δx = J⁺ (δr - δJ x) + (I - J⁺ J) δJ' J⁺' x + J⁺ (S⁻² J⁺' δJ' S² + 2 S⁻¹ δS) ρ
    """
    outline()
    count, size = steps.shape[0], steps.shape[1] - 1
    first, outputs, marked = inputs - size, static.program.outputs, mark(steps)
    for k in range(count, -1, -1):
        dx, share = empty(steps, 1, size), steps[k, size] if k < count else 1.0
        for i in range(size):
            dx[0, i] = -share * adjoints[first + i]
            if k < count:
                static.values[first + i] = steps[k, i]
        inverse, rank = inverse_jacobian(static, entries, dx)
        dr = dx @ inverse
        clear(static.adjoints)
        for i in range(size):
            static.adjoints[outputs[i]] += dr[0, i]
        if k < count:
            left = residuals_of(static, size, dx)
            x = left @ inverse.T
            multipliers = x @ inverse
            for e in range(len(entries)):
                i, j, slope = entries[e, 0], entries[e, 1], static.values[outputs[size + e]]
                dx[0, j] -= dr[0, i] * slope
                left[0, i] -= slope * x[0, j]
            for e in range(len(entries)):
                i, j = entries[e, 0], entries[e, 1]
                slope = multipliers[0, i] * dx[0, j] - dr[0, i] * x[0, j]
                static.adjoints[outputs[size + e]] += slope
            if rank < size:
                _pull_back_weighting(static, entries, inverse, dr, left)
        pull_back(static.program, static.values, static.adjoints)
        for i in range(inputs):
            adjoints[i] += static.adjoints[i]
        release(steps, marked)
        if k == count and rank == size:
            break
