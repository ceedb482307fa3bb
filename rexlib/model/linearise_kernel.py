"""Parameters to steady state to Jacobians on the compiled path, and the reverse pass."""

import math
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.algebra import dot, zeros
from rexlib.compiled.elimination import pseudo_inverse
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix, mark, release
from rexlib.model.evaluate import blank_registers, clear, execute, pull_back, vanish
from rexlib.model.program import ModelPrograms, Program


class Machine(NamedTuple):
    """A program with registers for its values and their adjoints."""

    program: Program
    values: Floats
    adjoints: Floats


class Lineariser(NamedTuple):
    """One thread's copy of a model's programs. `free` is where theta goes among the parameters."""

    setup: Machine
    static: Machine
    dynamic: Machine
    static_entries: Ints
    closed_form: bool
    free: Ints
    size: int


def make_lineariser(programs: ModelPrograms, values: Floats, free: Ints) -> Lineariser:
    def machine(program: Program, inputs: int) -> Machine:
        registers = blank_registers(program, inputs)
        return Machine(program, registers, np.zeros_like(registers))

    inputs = len(programs.setup.outputs)
    setup = machine(programs.setup, len(values))
    setup.values[: len(values)] = values
    return Lineariser(
        setup,
        machine(programs.static, inputs),
        machine(programs.dynamic, inputs),
        programs.static_entries,
        programs.closed_form,
        free,
        inputs - len(values),
    )


@inner
def linearise(model: Lineariser, theta: Floats, pool: Matrix) -> bool:
    """Fill the dynamic program's registers. False if there is no steady state."""
    setup, static, dynamic = model.setup, model.static, model.dynamic
    for i in range(len(theta)):
        setup.values[model.free[i]] = theta[i]
    execute(setup.program, setup.values, len(setup.values))
    inputs = len(setup.program.outputs)
    for i in range(inputs):
        static.values[i] = setup.values[setup.program.outputs[i]]

    residuals = _residuals(static, model.size, pool)
    if not (model.closed_form or _newton(static, model.static_entries, inputs, residuals)):
        return False
    if not vanish(static.program, static.values, static.adjoints, model.size):
        return False

    for i in range(inputs):
        dynamic.values[i] = static.values[i]
    execute(dynamic.program, dynamic.values, len(dynamic.values))
    return True


@inner
def pull_back_linearisation(model: Lineariser, gradient: Floats, pool: Matrix) -> None:
    """Take the adjoints of the dynamic program's outputs back to theta."""
    setup, static, dynamic = model.setup, model.static, model.dynamic
    pull_back(dynamic.program, dynamic.values, dynamic.adjoints)
    inputs = len(setup.program.outputs)
    if not model.closed_form:
        # The steady state s solves r(p, s) = 0, so its adjoint reaches p as -(ds' J⁻¹) dr/dp.
        parameters = inputs - model.size
        steady = zeros(pool, 1, model.size)
        for i in range(model.size):
            steady[0, i] = dynamic.adjoints[parameters + i]
        weights = steady @ _inverse_jacobian(static, model.static_entries, steady)[0]
        clear(static.adjoints)
        for i in range(model.size):
            static.adjoints[static.program.outputs[i]] -= weights[0, i]
        pull_back(static.program, static.values, static.adjoints)
        for i in range(inputs):
            dynamic.adjoints[i] += static.adjoints[i]

    clear(setup.adjoints)
    for i in range(inputs):
        setup.adjoints[setup.program.outputs[i]] += dynamic.adjoints[i]
    pull_back(setup.program, setup.values, setup.adjoints)
    for i in range(len(gradient)):
        gradient[i] = setup.adjoints[model.free[i]]


@inner
def _residuals(static: Machine, size: int, pool: Matrix) -> Matrix:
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
def _inverse_jacobian(static: Machine, entries: Ints, row: Matrix) -> tuple[Matrix, bool]:
    """The static Jacobian's inverse (generalised, with unit roots), and whether it is finite."""
    size, outputs = row.shape[1], static.program.outputs
    execute(static.program, static.values, len(static.values))
    jacobian, scale = zeros(row, size, size), zeros(row, size, size)
    for k in range(len(entries)):
        i, value = entries[k, 0], static.values[outputs[size + k]]
        jacobian[i, entries[k, 1]] = value
        scale[i, i] = max(scale[i, i], abs(value))
    for i in range(size):
        scale[i, i] = 1.0 / scale[i, i] if scale[i, i] > 1e-14 else 1.0
    inverse = pseudo_inverse(scale @ jacobian) @ scale
    return inverse, dot(inverse, inverse) < math.inf


@inner
def _newton(static: Machine, entries: Ints, inputs: int, residuals: Matrix) -> bool:
    """Newton's method on the steady state, which is the last of the inputs.

    A step is halved until the step after it, on the same Jacobian, is shorter: a test that does
    not depend on the equations' units (Deuflhard 2004).
    """
    size = residuals.shape[1]
    first = inputs - size
    point = zeros(residuals, 1, size)
    for _ in range(60):
        if dot(residuals, residuals) == 0.0:
            return True
        marked = mark(point)
        for i in range(size):
            point[0, i] = static.values[first + i]
        inverse, finite = _inverse_jacobian(static, entries, point)
        if not finite:
            return False
        transposed = inverse.T.copy()
        step = residuals @ transposed
        length, share = dot(step, step), 1.0
        small = 1e-28 * (1.0 + dot(point, point) + length)
        while True:
            for i in range(size):
                static.values[first + i] = point[0, i] - share * step[0, i]
            residuals[:, :] = _residuals(static, size, point)
            after = residuals @ transposed
            if dot(after, after) <= small or (length <= 1e8 * small and share == 1.0):
                return True
            if dot(after, after) < length:
                break
            share *= 0.5
            if share < 1e-6:
                return False
        release(point, marked)
    return False
