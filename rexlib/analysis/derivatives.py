"""Exact derivatives of the steady state, the linearised model and its solution.

Every array here has a leading axis over the parameters differentiated.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rexlib.arrays import Floats
from rexlib.kalman.state_space import used_columns
from rexlib.model import LinearModel, Model
from rexlib.model.evaluate import evaluate, jacobian
from rexlib.model.induction import limit
from rexlib.model.program import Block
from rexlib.solve import Solution
from rexlib.solve.linalg import solve_stein


@dataclass(frozen=True)
class ModelDerivatives:
    """The derivatives of the arrays of a `LinearModel`, under the same names."""

    steady_state: Floats
    current: Floats
    lead: Floats
    lag: Floats
    impact: Floats
    shock_covariance: Floats
    measurement_covariance: Floats
    mean: Floats
    trend: Floats


def differentiate_model(
    model: Model,
    linear: LinearModel,
    values: Floats,
    names: Sequence[str],
    gradient: Callable[[Floats], Floats] | None = None,
) -> ModelDerivatives:
    """The derivatives in `names` of `linear`, which is `model` linearised at `values`.

    Among many steady states, `gradient(w)` is that of `w @ steady state` for the one chosen.
    Without it, the steady state moves as little as it can.
    """
    programs, split = model.programs, len(model.parameters)
    point = np.concatenate([evaluate(programs.setup, values)[:split], linear.steady_state])
    d_point = jacobian(programs.setup, values)[:, [model.parameters.index(name) for name in names]]
    if not programs.closed_form:
        correction, free = _newton_correction(model, point, d_point)
        d_point[split:] += correction
        if gradient:
            for direction in free:
                missing = gradient(direction) - direction @ d_point[split:]
                d_point[split:] += np.outer(direction, missing)
    d_entries = _chain(jacobian(programs.dynamic, point), d_point)

    def gather(block: Block, like: Floats) -> Floats:
        chosen = programs.dynamic_entries[:, 0] == block
        _, rows, columns = programs.dynamic_entries[chosen].T
        filled = np.zeros((len(names), *np.atleast_2d(like).shape))
        filled[:, rows, columns] = d_entries[chosen].T
        return filled.reshape(len(names), *like.shape)

    blocks = {block.name.lower(): block for block in Block}
    arrays = {name: gather(block, getattr(linear, name)) for name, block in blocks.items()}
    return ModelDerivatives(steady_state=d_point[split:].T, **arrays)


def differentiate_solution(solution: Solution, d: ModelDerivatives) -> tuple[Floats, Floats]:
    """dA and dB, where `M A = lag` and `M B = impact` with `M = current - lead A`.

    Differentiating the first gives a Sylvester equation, solved on the lagged columns alone:

        dA = M⁻¹ lead dA A + M⁻¹ (d lag - (d current - d lead A) A).
    """
    linear, A, B = solution.linear, solution.transition, solution.impact
    lagged = used_columns(linear.lag, d.lag)
    inverse = np.linalg.inv(linear.current - linear.lead @ A)
    direct = d.current - d.lead @ A
    dA = np.zeros_like(d.lag)
    if planner := linear.discretion:  # whose feedback moves with `lead A` too

        def dM(dA: Floats) -> Floats:
            expected = d.lead @ A + linear.lead @ dA
            return d.current - expected - planner.feedback(expected)

        dA = limit(lambda dA: inverse @ (d.lag - dM(dA) @ A), dA)
        return dA, inverse @ (d.impact - dM(dA) @ B)
    dA[:, :, lagged] = solve_stein(
        inverse @ linear.lead,
        inverse @ (d.lag[:, :, lagged] - direct @ A[:, lagged]),
        A[np.ix_(lagged, lagged)],
    )
    return dA, inverse @ (d.impact - direct @ B + linear.lead @ (dA @ B))


def _newton_correction(model: Model, point: Floats, d_point: Floats) -> tuple[Floats, Floats]:
    """What the implicit function theorem adds to the derivative of the steady state's guess.

    Unit roots leave the static equations singular. The correction is then the one of least norm,
    and the second result has orthonormal rows for the directions that the equations leave free.
    """
    size = len(model.variables)
    d_residuals = jacobian(model.programs.static, point)[:size]
    static = d_residuals[:, -size:]
    scale = np.abs(static).max(axis=1, keepdims=True)
    scale[scale <= 1e-14 * scale.max()] = 1.0
    static, moved = static / scale, _chain(d_residuals, d_point) / scale
    correction, _, rank, _ = np.linalg.lstsq(static, -moved, rcond=1e-13)
    return correction, np.linalg.svd(static)[2][rank:] if rank < size else static[:0]


def _chain(outer: Floats, inner: Floats) -> Floats:
    """The chain rule. An input that does not move adds nothing, even with an infinite slope."""
    moving = inner.any(axis=1)
    return outer[:, moving] @ inner[moving]
