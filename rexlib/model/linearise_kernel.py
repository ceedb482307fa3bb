"""Parameters to steady state to Jacobians on the compiled path, and the reverse pass."""

from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.density import call
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix, outline
from rexlib.model.evaluate import blank_registers, clear, execute, pull_back, vanish
from rexlib.model.newton_kernel import Machine, newton, pull_back_newton, residuals_of
from rexlib.model.program import ModelPrograms, Procedure, Program
from rexlib.model.traced_kernel import Recipe, Status, blank_recipe, follow


class Lineariser(NamedTuple):
    """One thread's copy of a model's programs. `free` is where theta goes among the parameters."""

    setup: Machine
    static: Machine
    dynamic: Machine
    static_entries: Ints
    closed_form: bool
    free: Ints
    size: int
    recipe: Recipe


def make_lineariser(programs: ModelPrograms, values: Floats, free: Ints) -> Lineariser:
    def machine(program: Program, inputs: int) -> Machine:
        registers = blank_registers(program, inputs)
        return Machine(program, registers, np.zeros_like(registers))

    inputs = len(programs.setup.outputs)
    recipe = (
        programs.setup.recipe(free) if isinstance(programs.setup, Procedure) else blank_recipe()
    )
    slots = int(np.sum(recipe.solves[:, 0] * (1 + recipe.solves[:, 0])))
    setup = machine(Program(*programs.setup), len(values) + slots)
    setup.values[: len(values)] = values
    return Lineariser(
        setup,
        machine(programs.static, inputs),
        machine(programs.dynamic, inputs),
        programs.static_entries,
        programs.closed_form,
        free,
        inputs - len(values),
        recipe,
    )


@inner
def linearise(model: Lineariser, theta: Floats, pool: Matrix) -> tuple[bool, Matrix]:
    """Fill the dynamic program's registers: (whether there is a steady state, Newton's steps)."""
    setup, static, dynamic = model.setup, model.static, model.dynamic
    for i in range(len(theta)):
        setup.values[model.free[i]] = theta[i]
    if not _set_up(setup, model.recipe, static.values):
        return False, pool
    inputs = len(setup.program.outputs)

    residuals, found, steps = residuals_of(static, model.size, pool), True, pool
    if not model.closed_form:
        found, steps = newton(static, model.static_entries, inputs, residuals)
    if not (found and vanish(static.program, static.values, static.adjoints, model.size)):
        return False, steps

    for i in range(inputs):
        dynamic.values[i] = static.values[i]
    execute(dynamic.program, dynamic.values, len(dynamic.values))
    return True, steps


@inner
def _set_up(setup: Machine, recipe: Recipe, outputs: Floats) -> bool:
    """Put the outputs of `setup` at the start of `outputs`. False if there are none."""
    if not recipe.interpreter:
        execute(setup.program, setup.values, len(setup.values))
    else:
        recipe.status[0] = follow(setup, recipe)
        if recipe.status[0] == Status.REJECTED:
            return False
        if recipe.status[0] == Status.INTERPRETED:
            return call(recipe.interpreter, 0, setup.values.ctypes.data, outputs.ctypes.data, 0) > 0
    for i in range(len(setup.program.outputs)):
        outputs[i] = setup.values[setup.program.outputs[i]]
    return True


@inner
def pull_back_linearisation(model: Lineariser, gradient: Floats, steps: Matrix) -> None:
    """Take the adjoints of the dynamic program's outputs back to theta."""
    outline()
    setup, static, dynamic = model.setup, model.static, model.dynamic
    pull_back(dynamic.program, dynamic.values, dynamic.adjoints)
    inputs = len(setup.program.outputs)
    if not model.closed_form:
        pull_back_newton(static, model.static_entries, inputs, steps, dynamic.adjoints)

    clear(setup.adjoints)
    if model.recipe.status[0] == Status.INTERPRETED:
        for i in range(len(gradient)):
            setup.adjoints[model.free[i]] = 1.0
        weighted, wanted = np.int64(dynamic.adjoints.ctypes.data), setup.adjoints.ctypes.data
        call(model.recipe.interpreter, weighted, setup.values.ctypes.data, wanted, 1)
    else:
        for i in range(inputs):
            setup.adjoints[setup.program.outputs[i]] += dynamic.adjoints[i]
        pull_back(setup.program, setup.values, setup.adjoints)
    for i in range(len(gradient)):
        gradient[i] = setup.adjoints[model.free[i]]
