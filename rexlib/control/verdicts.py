"""Telling when a rule is not to be trusted, and saying why it failed."""

import numpy as np

from rexlib.control.entries import fault
from rexlib.control.linalg import root_sizes
from rexlib.control.matrices import Matrices
from rexlib.control.system import Failure, Failures, Law
from rexlib.errors import InputError

LARGEST_GAIN = 1e6
"""How many times its natural size a gain may be before the problem counts as ill-posed."""

REASONS = {
    "no_effect": "the instruments have no effect on the loss",
    "singular": "the equations do not fix the expectations",
    "unsettled": "the iteration does not settle",
    "explosive": "the economy explodes",
    "ill_posed": "the gains grow without bound",
    "indeterminate": "the rule gives no unique stable solution",
    "unsolved": "the estimated model has no solution",
}

_UNSEEN = "This happens when the loss leaves out a variable that the instruments can drive away"


def explosions(law: Law, discount: float) -> Failures:
    """The draws in which a stationary law grows faster than discounting shrinks it."""
    roots = root_sizes(law.transition[0, :, 1:, 1:]).max(axis=1, initial=0.0)
    draws = np.flatnonzero(discount * roots**2 >= 1.0).tolist()
    return {draw: Failure("explosive", None, float(roots[draw])) for draw in draws}


def check_law(matrices: Matrices, rule: str, law: Law) -> Failure | None:
    """An endless explosion, or gains out of all proportion to the matrices they come from."""
    if matrices.horizon is None and (found := explosions(law, matrices.discount)):
        return found[0]
    if rule == "given":
        return None
    n = len(matrices.y0)
    gains = np.abs(matrices.C) @ np.abs(law.outputs[:, 0, n:, 1 : 1 + n])
    off_diagonal = [np.abs(matrix) for matrix in (matrices.A, matrices.B, *matrices.leads)]
    natural = max(1.0, *(matrix.max() for matrix in off_diagonal)) * _spread(matrices)
    sizes = gains.max(axis=(1, 2))
    wild = np.flatnonzero(sizes > LARGEST_GAIN * natural)
    if not len(wild):
        return None
    return Failure("ill_posed", int(wild[-1]) if len(law.outputs) > 1 else None, float(sizes.max()))


def _spread(matrices: Matrices) -> float:
    """How far apart the units of the variables may be, to judge by the instruments' effects."""
    effects = np.abs(matrices.C)
    least = np.where(effects > 0.0, effects, np.inf).min(axis=1)
    return max(1.0, float((effects.max(axis=1) / least).max()))


def matrix_error(matrices: Matrices, rule: str, failure: Failure) -> InputError:
    """The error for a problem given as matrices."""
    period = failure.period
    when = "in the stationary rule" if period is None else f"in period {matrices.periods[period]}"
    if failure.kind == "no_effect":
        cause = f"{_idle(matrices, period or 0)} on the loss {when}, so C' H C is singular"
        mend = "Each instrument must move something that K weighs, in a way the others do not."
        return fault("C", cause, f"{mend} Check C and K, above all for the last period.")
    if failure.kind == "singular":
        name = {"discretion": "I - B1 P", "given": "I - B1 P"}.get(rule, "I - R1 P")
        key = "past" if matrices.past else "B1"
        name = "I - R1 - ... - Rp" if matrices.past else name
        cause = f"{name} is singular {when}, so {rule} does not fix the expectations"
        return fault(
            key, f"the problem is ill-posed: {cause}", f"Change {key}, or the terminal condition."
        )
    if failure.kind == "ill_posed":
        cause = f"the problem is ill-posed: the gains F of {rule} are out of bounds {when}"
        return fault("K", f"{cause}, and reach {failure.size:.1e}", f"{_UNSEEN}: weigh it in K.")
    return _endless_error("horizon", rule, failure)


def model_error(rule: str, failure: Failure, culprit: str) -> InputError:
    """The error for a problem on a model. `culprit` is the variable that runs away, if one does."""
    period = failure.period
    when = "in the stationary rule" if period is None else f"in quarter {period + 1}"
    if failure.kind == "no_effect":
        cause = f"the instruments have no separate effects on the loss {when}: C' H C is singular"
        return fault("weights", cause, "Weigh a variable that each one moves, or its own changes.")
    if failure.kind == "singular":
        cause = f"under {rule} the equations do not fix the variables {when}: I - B or I - R1 P"
        mend = "Check that each equation left in the model has a variable of the current quarter."
        return fault("drop", f"{cause} is singular", mend)
    if culprit and failure.kind in ("ill_posed", "explosive"):
        cause = f"the problem is ill-posed: under {rule}, {culprit} grows without bound"
        return fault("weights", cause, f"{_UNSEEN}. Weigh {culprit}, or the instruments.")
    if failure.kind in ("unsettled", "explosive"):
        return _endless_error("rules", rule, failure)
    cause = f"the problem is ill-posed: under {rule}, {REASONS[failure.kind]} {when}"
    return fault("weights", cause, f"{_UNSEEN}. Weigh it, or the instruments.")


def _endless_error(key: str, rule: str, failure: Failure) -> InputError:
    if failure.kind == "explosive":
        cause = f"under {rule} the system explodes, with a root of modulus {failure.size:.4g}"
        return fault(key, cause, "Shorten the horizon, or choose a rule or loss that steadies it.")
    cause = (
        f"{rule} has no stationary rule: its iteration does not settle, and after"
        f" {failure.steps} steps the gains still move by {failure.size:.1e} of their size a step"
    )
    return fault(key, cause, "Use a finite horizon with cerda or discretion, or use commitment.")


def _idle(matrices: Matrices, period: int) -> str:
    C = matrices.C[min(period, len(matrices.C) - 1)]
    names = [
        name for name, column in zip(matrices.instruments, C.T, strict=True) if not column.any()
    ]
    if names or len(matrices.instruments) == 1:
        return f"the instrument {(names or matrices.instruments)[0]} has no effect"
    return "some combination of the instruments has no effect"
