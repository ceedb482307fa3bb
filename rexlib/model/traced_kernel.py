"""Runs the program of traced steady-state code: its solver calls, then the checks on its path."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.kernel import inner, kernel
from rexlib.compiled.matrix import open_pool
from rexlib.model.evaluate import execute, vanish
from rexlib.model.newton_kernel import Machine, inverse_jacobian, newton, residuals_of
from rexlib.model.program import Program


class Status(IntEnum):
    """INTERPRETED says that the formulas do not hold here, so the code itself must be run."""

    FOLLOWED = 0
    REJECTED = 1
    INTERPRETED = 2


class Recipe(NamedTuple):
    """What a program needs besides its instructions.

    A row of `solves` has the number n of unknowns; the register of the first, after which come the
    rest and the n x n inverse Jacobian; the registers at which its instructions begin and stop; its
    place in `registers`; and its first place in `entries` and their number. `registers` has two
    starts, the residuals and the Jacobian. `first_start` tells which start to try first, or is -1
    if the code must always be run. A row of `guards` is a register that must not be zero, and
    whether there is otherwise no steady state. `interpreter` is the address of a C function that
    runs the code, or zero for a plain program. `status` holds that of the last call.
    """

    solves: Ints
    registers: Ints
    entries: Ints
    guards: Ints
    first_start: int
    interpreter: int
    status: Ints
    memory: Floats


def blank_recipe() -> Recipe:
    tables = [np.zeros(shape, np.int64) for shape in ((0, 7), 0, (0, 2), (0, 2), 1)]
    return Recipe(tables[0], tables[1], tables[2], tables[3], 0, 0, tables[4], np.zeros(0))


@kernel
def run_traced(setup: Machine, recipe: Recipe) -> int:
    """`follow`, for Python. A kernel that counts references must not hold the parts itself."""
    return follow(setup, recipe)


@inner
def follow(setup: Machine, recipe: Recipe) -> int:
    """Fill the registers from the parameters in the first of them, and give the `Status`."""
    if recipe.first_start < 0:
        return Status.INTERPRETED.value
    done = len(setup.values) - len(setup.program.code)
    for k in range(len(recipe.solves)):
        before = _part(setup, done, recipe.solves[k, 2], setup.program.outputs)
        execute(before.program, before.values, len(before.values))
        _solve(setup, recipe, k)
        done = recipe.solves[k, 3]
    rest = _part(setup, done, len(setup.values), setup.program.outputs)
    execute(rest.program, rest.values, len(rest.values))
    for k in range(len(recipe.guards)):
        if not abs(setup.values[recipe.guards[k, 0]]) > 0.0:
            return Status.REJECTED.value if recipe.guards[k, 1] else Status.INTERPRETED.value
    return Status.FOLLOWED.value


@inner
def _part(setup: Machine, begin: int, stop: int, outputs: Ints) -> Machine:
    """The instructions that fill the registers from `begin` to before `stop`."""
    first = len(setup.values) - len(setup.program.code)
    program = Program(
        setup.program.code[begin - first : stop - first], setup.program.constants, outputs
    )
    return Machine(program, setup.values[:stop], setup.adjoints[:stop])


@inner
def _solve(setup: Machine, recipe: Recipe, k: int) -> None:
    """Leave the root and the inverse Jacobian in their registers, or else NaN."""
    row, values = recipe.solves[k], setup.values
    n, slot, at, count = row[0], row[1], row[4], row[6]
    entries = recipe.entries[row[5] : row[5] + count]
    part = _part(setup, row[2], row[3], recipe.registers[at + 2 * n : at + 3 * n + count])
    for attempt in range(2):
        start = at + n * ((attempt + recipe.first_start) % 2)
        for i in range(n):
            values[slot + i] = values[recipe.registers[start + i]]
        residuals = residuals_of(part, n, open_pool(recipe.memory))
        if newton(part, entries, slot + n, residuals)[0]:
            inverse, rank = inverse_jacobian(part, entries, residuals)
            if rank >= 0 and vanish(part.program, part.values, part.adjoints, n):
                for i in range(n * n):
                    values[slot + n + i] = inverse[i // n, i % n]
                return
    for i in range(n):
        values[slot + i] = math.nan
