"""The steady state of a model at given parameters, or an error that names the equations."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError
from rexlib.model.evaluate import evaluate
from rexlib.model.linearise_kernel import RESIDUAL_TOLERANCE
from rexlib.model.steady.diagnosis import equation_error, first_failure
from rexlib.model.steady.search import search
from rexlib.model.steady.solvers import System, newton_step
from rexlib.model.syntax.record import listed

if TYPE_CHECKING:
    from rexlib.model.model import Model


@dataclass(frozen=True)
class SteadyState:
    """`parameters` are as steady_state_model left them. `doubts` are sentences for the user."""

    parameters: Floats
    levels: Floats
    doubts: tuple[str, ...] = ()


def find_steady_state(model: "Model", given: Floats) -> SteadyState:
    prepared = evaluate(model.programs.setup, given)
    parameters, levels = prepared[: len(given)], prepared[len(given) :]
    if model.programs.closed_form:
        _check_closed_form(model, given, prepared)
        return SteadyState(parameters, levels)
    system = _static_system(model, parameters)
    result = search(
        system, np.where(np.isfinite(levels), levels, 0.0), model.programs.static_entries
    )
    if not result.solved:
        mend = "Give initval values closer to the steady state, or a steady_state_model block."
        inputs = np.concatenate([parameters, result.point])
        raise _unsolved(model, inputs, "at the best point found, so no steady state is known", mend)
    doubts = []
    if result.restarted:
        doubts.append("no steady state was found from initval, so the search started elsewhere.")
    residual, jacobian = system(result.point)
    moved = not np.allclose(result.point, levels, atol=RESIDUAL_TOLERANCE)
    is_finite = np.isfinite(jacobian).all()
    if moved and is_finite and newton_step(residual, jacobian, result.point)[1] < len(levels):
        doubts.append(
            "the steady state is not unique, as with a unit root, and rex took one near the "
            "initial values. To choose it, give it in initval or steady_state_model."
        )
    return SteadyState(parameters, result.point, tuple(doubts))


def _static_system(model: "Model", parameters: Floats) -> System:
    size, (rows, columns) = len(model.variables), model.programs.static_entries.T

    def system(levels: Floats) -> tuple[Floats, Floats]:
        outputs = evaluate(model.programs.static, np.concatenate([parameters, levels]))
        jacobian = np.zeros((size, size))
        jacobian[rows, columns] = outputs[size:]
        return outputs[:size], jacobian

    return system


def _check_closed_form(model: "Model", given: Floats, prepared: Floats) -> None:
    block = model.specification.structure.closed_form or {}
    for output, name in enumerate((*model.parameters, *model.variables)):
        is_variable = output >= len(given)
        if is_variable and not np.isfinite(prepared[output]):
            why = first_failure(model, model.programs.setup, given, output)
            cause = f"the steady state of '{name}' has no finite value: {why}"
            mend = "Check its formula and the parameters."
            raise InputError(cause, where=str(model.sources[0]), mend=mend)
    if not np.all(np.abs(evaluate(model.programs.static, prepared)) <= RESIDUAL_TOLERANCE):
        mend = "Correct the block, or these equations."
        if omitted := [name for name in model.declared_variables if name not in block]:
            mend += f" It omits {listed(omitted)}, for which initval or zero is taken."
        raise _unsolved(model, prepared, "at the steady state that steady_state_model gives", mend)


def _unsolved(model: "Model", inputs: Floats, place: str, mend: str) -> InputError:
    """The error that names the equation with the largest residual, and lists the next few."""
    residuals = evaluate(model.programs.static, inputs)[: len(model.variables)]
    sizes = np.where(np.isfinite(residuals), np.abs(residuals), np.inf)
    worst, *others = (int(row) for row in np.argsort(-sizes, kind="stable"))
    if np.isfinite(sizes[worst]):
        cause = f"is off by {residuals[worst]:.3g} {place}"
    else:
        why = first_failure(model, model.programs.static, inputs, worst)
        cause = f"has no value ({why}) {place}"
    failing = [row for row in others if sizes[row] > RESIDUAL_TOLERANCE]
    also = [f"{model.equations[row]} ({residuals[row]:.3g})" for row in failing]
    return equation_error(
        model, worst, cause, f"Also off: {listed(also)}.\n{mend}" if also else mend
    )
