"""Planners whose steady state the kernels cannot find, so that they call back for it.

Under discretion, a target that cannot be met makes the steady state depend on the solution. Under
either policy, steady-state code may find a parameter with a solver, for any instruments. With a
solver, a likelihood of 12 variables takes about 0.1 s.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.model.assembly.programs import Assembler
from rexlib.model.meaning.starting import starting_value
from rexlib.model.model import Model
from rexlib.model.steady.ramsey import misses_target
from rexlib.model.steady.state import find_steady_state
from rexlib.model.traced_setup import Rerun


@dataclass(frozen=True, eq=False)
class _Search(Rerun):
    model: Model

    def run(self, inputs: Floats) -> Floats:
        found = find_steady_state(self.model, inputs)
        return np.r_[found.parameters, found.levels]


def with_search_if_needed(model: Model, assembler: Assembler) -> Model:
    """The model as it is if Newton's method on its conditions gives the planner's steady state."""
    if assembler.trace and assembler.trace.solves_for_parameters:
        why = "the steady-state code finds a parameter with a solver"
    elif model.discretion and _has_bias(model):
        why = "the objective has a target that cannot be met"
    else:
        return model
    declared = model.specification.structure.declarations.of("parameters")
    given = {name: float(model.values[model.parameters.index(name)]) for name in declared}
    search = _Search((*model.parameters, *model.variables), len(model.parameters), given, model)
    slow = (
        f"{model.sources[0]}: {why}, so the planner's steady state is sought afresh for each "
        "likelihood. That is slow, and a gradient takes two more searches for each parameter."
    )
    return replace(
        model,
        programs=assembler.around(model.programs, search),
        conditional=None,
        warnings=(*model.warnings, slow) if model.estimated else model.warnings,
    )


def _has_bias(model: Model) -> bool:
    """At the calibration, or just beside where estimation starts, since a target may start at 0."""
    starts = {parameter.name: starting_value(parameter) for parameter in model.estimated}
    point = model.parameter_vector({name: x for name, x in starts.items() if math.isfinite(x)})
    free = np.isin(model.parameters, list(starts) or model.parameters)
    beside = point - 1e-3 * free * np.sin(np.arange(len(point)) + 0.5) ** 2 * np.maximum(point, 0.1)
    for values in (model.values, beside):
        with suppress(InputError):
            if misses_target(model, find_steady_state(model, values).levels):
                return True
    return False
