"""Running a program at many points in one call."""

import numpy as np

from rexlib.arrays import Floats
from rexlib.compiled.kernel import kernel
from rexlib.model.evaluate import blank_registers, execute
from rexlib.model.program import Procedure, Program


def evaluate_each(program: Program, points: Floats, shared: Floats | None = None) -> Floats:
    """A row of outputs for each row of inputs. `shared` holds further inputs, the same for all."""
    rest = np.zeros(0) if shared is None else shared
    if isinstance(program, Procedure):
        return np.array([program.evaluate(np.r_[point, rest]) for point in points])
    first = points.shape[1]
    values = blank_registers(program, first + len(rest))
    values[first : first + len(rest)] = rest
    outputs = np.empty((len(points), len(program.outputs)))
    _execute_each(program, values, np.ascontiguousarray(points, np.float64), outputs)
    return outputs


@kernel
def _execute_each(program: Program, values: Floats, points: Floats, outputs: Floats) -> None:
    for t in range(len(points)):
        for i in range(points.shape[1]):
            values[i] = points[t, i]
        execute(program, values, len(values))
        for i in range(len(program.outputs)):
            outputs[t, i] = values[program.outputs[i]]
