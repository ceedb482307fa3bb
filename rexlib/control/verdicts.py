"""Telling when a rule is not to be trusted, and saying why it failed."""

from collections.abc import Callable

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.entries import fault
from rexlib.control.linalg import at, root_sizes
from rexlib.control.matrices import Matrices
from rexlib.control.system import Failure, Failures, Law, Layout, LQSystem
from rexlib.errors import InputError
from rexlib.phrases import listed

SUSPECT_GAIN = 10.0
LARGEST_GAIN = 1e5
"""How many times its natural size a gain may be before the problem counts as ill-posed."""

REASONS = {
    "no_effect": "the instruments have no effect on the loss",
    "singular": "the equations do not fix the expectations",
    "unsettled": "the iteration does not settle",
    "explosive": "the economy explodes",
    "ill_posed": "the gains are huge and do not settle",
    "indeterminate": "the rule gives no unique stable solution",
    "unsolved": "the estimated model has no solution",
    "unseen": "the filter's error grows without bound",
    "uninformative": "the response to a signal wipes out what the signal tells",
}


class NoRule(InputError):
    """A well-formed problem has no solution under this rule. `failure` says why, for the report."""

    failure: Failure


def explosions(law: Law, discount: float) -> Failures:
    """The draws in which a stationary law grows faster than discounting shrinks it."""
    roots = root_sizes(law.transition[0, :, 1:, 1:]).max(axis=1, initial=0.0)
    draws = np.flatnonzero(discount * roots**2 >= 1.0).tolist()
    return {draw: Failure("explosive", None, float(roots[draw])) for draw in draws}


def wild_gains(
    system: LQSystem, law: Law, usual: Law, solver: Callable[[LQSystem], Law]
) -> Failures:
    """The draws whose gains dwarf the `usual` ones, or are large and tend to no stationary rule."""

    states = system.layout.states

    def gains(maps: Floats, layout: Layout) -> Floats:
        """The largest response of a state or an output to a state, along the leading axes."""
        own = np.r_[:states, layout.output.start : maps.shape[-2]]
        return np.abs(maps[..., own, 1:states]).max(axis=(-2, -1), initial=0.0)

    largest = gains(np.maximum(law.maps.max(axis=0), -law.maps.min(axis=0)), law.layout)
    ratio = largest / np.maximum(gains(usual.maps[0], usual.layout), 1.0)
    wild = np.flatnonzero(ratio > LARGEST_GAIN).tolist()
    suspects = np.flatnonzero((ratio > SUSPECT_GAIN) & (ratio <= LARGEST_GAIN))
    if len(suspects) and system.horizon is not None:
        ends = (system.terminal[suspects], system.continuation[suspects])
        endless = LQSystem(system.maps[:, suspects], system.layout, *ends, system.discount, None)
        wild += suspects[list(solver(endless).failures)].tolist()
    periods = gains(law.maps[:, wild], law.layout).argmax(axis=0).tolist()
    return {
        draw: Failure("ill_posed", period if system.horizon else None, largest[draw])
        for draw, period in zip(wild, periods, strict=True)
    }


def check_law(matrices: Matrices, rule: str, law: Law) -> Failure | None:
    """An endless explosion, or gains out of all proportion to the matrices they come from.

    The largest root of |P| + |C| |F| is set against that of |A|: neither depends on the units.
    """
    if matrices.horizon is None and (found := explosions(law, matrices.discount)):
        return found[0]
    if rule == "given":
        return None
    n = len(matrices.y0)
    gains = np.abs(law.outputs[:, 0, :, 1 : 1 + n])
    sizes = root_sizes(gains[:, :n] + np.abs(matrices.C) @ gains[:, n:])[:, -1]
    wild = np.flatnonzero(sizes > LARGEST_GAIN * max(1.0, root_sizes(np.abs(matrices.A)).max()))
    if not len(wild):
        return None
    return Failure("ill_posed", int(wild[-1]) if len(gains) > 1 else None, float(gains.max()))


def matrix_error(matrices: Matrices, rule: str, failure: Failure) -> NoRule:
    """The error for a problem given as matrices."""
    told = _in_words(matrices, rule, failure)
    error = NoRule(told.cause, where=told.where, mend=told.mend)
    error.failure = failure
    return error


def _in_words(matrices: Matrices, rule: str, failure: Failure) -> InputError:
    period = failure.period
    when = "in the stationary rule" if period is None else f"in period {matrices.periods[period]}"
    if failure.kind == "no_effect":
        cause = f"{_idle(matrices, period or 0)} on the loss {when}, so C' H C is singular"
        if not at(matrices.K, period or 0).any():
            mend = "Give that period a weight, however small, or end the horizon before it."
            return fault("K", f"K is zero {when}, where {_idle(matrices, period or 0)}", mend)
        mend = "Each instrument must move something that K weighs, in a way the others do not."
        return fault("C", cause, f"{mend} Check C and K, above all for the last period.")
    if failure.kind == "singular":
        name = "I - R1 P" if rule in ("cerda", "chow") else "I - B1 P"
        key = "past" if matrices.past else "B1"
        name = "I - R1 - ... - Rp" if matrices.past else name
        cause = f"{name} is singular {when}, so {rule} does not fix the expectations"
        return fault(
            key, f"the problem is ill-posed: {cause}", f"Change {key}, or the terminal condition."
        )
    if failure.kind == "ill_posed":
        reach = f"reach {failure.size:.1e}" if np.isfinite(failure.size) else "overflow"
        cause = f"the gains F and P of {rule} are out of bounds {when}, and {reach}"
        mend = "Weigh in K whatever the instruments are driving away, or change B1 or terminal."
        return fault("K", f"the problem is ill-posed: {cause}", mend)
    return _endless_error("horizon", rule, failure)


def model_error(rule: str, failure: Failure, unweighed: list[str]) -> InputError:
    """The error for a problem on a model.

    `unweighed` are the variables outside the loss that the instruments move and that carry over.
    """
    period = failure.period
    when = "in the stationary rule" if period is None else f"in quarter {period + 1}"
    if failure.kind == "no_effect":
        cause = f"the instruments have no separate effects on the loss {when}: C' H C is singular"
        return fault("weights", cause, "Weigh a variable that each one moves, or its own changes.")
    if failure.kind == "singular":
        cause = f"under {rule} the equations do not fix the variables {when}: I - B or I - R1 P"
        mend = "Check that each equation left in the model has a variable of the current quarter."
        return fault("drop", f"{cause} is singular", mend)
    mend = "Put a weight on the instruments or their changes."
    if unweighed:
        names = listed(unweighed)
        mend = f"The loss leaves out {names}, which policy can drive away at no cost. {mend}"
    if failure.kind != "ill_posed":
        error = _endless_error("rules", rule, failure)
        return fault("rules", error.cause, mend if unweighed else f"{mend} {error.mend}")
    cause = f"the gains F of {rule} reach {failure.size:.1e} {when}, and do not settle"
    return fault("weights", f"the problem is ill-posed: {cause}", mend)


def signal_error(rule: str, kind: str) -> InputError:
    """The error for a rule that exists, but not on the signals of a problem on a model."""
    if kind == "singular":
        cause = "given the instruments and expectations, the equations do not fix the variables"
        mend = "Choose an instrument that the equations which stay leave free."
        return fault("observation", cause, mend)
    mend = "Give the signals of the current quarter an sd or a delay."
    if kind == "unseen":
        mend = "Add a signal of what grows when policy does not respond, or shorten the horizon."
    return fault("observation.sees", f"under {rule} {REASONS[kind]}", mend)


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
    C = at(matrices.C, period)
    names = [
        name for name, column in zip(matrices.instruments, C.T, strict=True) if not column.any()
    ]
    if names or len(matrices.instruments) == 1:
        return f"the instrument {(names or matrices.instruments)[0]} has no effect"
    return "some combination of the instruments has no effect"
