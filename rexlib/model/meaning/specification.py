"""Everything that a file says about a model, at one of its commands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rexlib.errors import InputError
from rexlib.model.estimated import EstimatedParameter
from rexlib.model.estimation import EstimationOptions
from rexlib.model.meaning.calibration import Calibration, Number
from rexlib.model.meaning.handlers import set_discount
from rexlib.model.meaning.heteroskedastic import read_scales
from rexlib.model.meaning.mode_file import with_mode_file
from rexlib.model.meaning.options import check_names, check_solver_options, estimation_options
from rexlib.model.meaning.planner import DISCOUNT
from rexlib.model.meaning.shocks import Moments
from rexlib.model.meaning.starting import calibrated_value, starting_value
from rexlib.model.meaning.state import State
from rexlib.model.meaning.steady_file import SteadyCode
from rexlib.model.meaning.structure import Structure
from rexlib.model.syntax.lists import leading_options
from rexlib.model.syntax.record import Record
from rexlib.model.syntax.scanner import Statement
from rexlib.phrases import listed


@dataclass(frozen=True)
class Specification:
    """`values` are those of the parameters, and `levels` what initval gave variables and shocks.

    `origins` names the parameters from which each was computed. `checked` is false where the
    file asks that its closed-form steady state be taken on trust. `steady_code` is MATLAB that
    gives the steady state.
    """

    path: Path
    structure: Structure
    values: Mapping[str, Number]
    levels: Mapping[str, Number]
    origins: Mapping[str, frozenset[str]]
    moments: Moments
    observed: tuple[str, ...]
    estimated: tuple[EstimatedParameter, ...]
    estimation: EstimationOptions | None
    loglinear: bool
    checked: bool
    sources: tuple[Path, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    steady_code: SteadyCode | None = None


def ready_to_solve(written: State, command: Statement | None) -> State:
    """A copy of the state with the search's start settled, and the warnings of any solution."""
    state = written.copy()
    if (planner := state.structure.policy) and DISCOUNT not in state.calibration.parameters:
        set_discount(state, planner.command)
    if state.steady_code:
        state.steady_code = state.steady_code.seeing(state.calibration.workspace)
        state.record.files |= dict.fromkeys(state.steady_code.library.contents)
    if state.structure.closed_form is None:
        _without_unknown_starts(state.calibration, state.record)
    check_solver_options(state.options, state.record)
    if command and state.doubt:
        remark = (
            f"this command is inside MATLAB code ({state.doubt.where}) whose course is not known."
        )
        taken = "The model is taken as it first reaches the command."
        state.record.warn(command.span.where, f"{remark} {taken}")
    return state


def specify(state: State, command: Statement | None, *, estimating: bool) -> Specification:
    """The specification at a state from `ready_to_solve`, which becomes part of it."""
    structure, record, options = state.structure, state.record, state.options
    estimated = [_as_dynare_shifts(p, record) for p in _started(state)]
    estimation = None
    values = {p.name: value for p in estimated if math.isfinite(value := starting_value(p))}
    if estimating:
        _check_can_estimate(state)
        if command and command.keyword == "estimation":
            check_names("estimation", leading_options(command.rest)[0], command.span.where, record)
            estimation = estimation_options(options, command.span, state.path, record)
            scales = read_scales(state, [parameter.name for parameter in estimated])
            estimation = replace(estimation, scales=scales)
            estimated, estimation = with_mode_file(estimated, estimation, structure.sizes, record)
    else:
        _without_unknown_sizes(state.moments, record)
    on_trust = options.flag("nocheck") or options.flag("diffuse_filter")
    return Specification(
        path=state.path,
        structure=structure,
        values=values | state.calibration.parameters,
        levels=state.calibration.levels,
        origins=state.calibration.origins,
        moments=state.moments,
        observed=structure.observed if estimating else (),
        estimated=tuple(estimated) if estimating else (),
        estimation=estimation,
        loglinear=estimating and options.flag("loglinear"),
        checked=not on_trust,
        sources=tuple(record.files),
        notes=tuple(record.notes),
        warnings=tuple(record.warnings),
        steady_code=state.steady_code,
    )


def without_planner(specification: Specification, instruments: Sequence[str]) -> Specification:
    """The model with a row named "no rule for r" for each instrument, in place of its planner."""
    return replace(specification, structure=specification.structure.without_rules(instruments))


def _started(state: State) -> list[EstimatedParameter]:
    """The estimated parameters, starting at their calibration where they should."""
    started = []
    for parameter in state.estimated.parameters.values():
        wanted = state.estimated.use_calibration or parameter.prior is None
        if wanted and math.isnan(parameter.initial):
            targets = state.structure.sizes.targets(parameter.name)
            parameters = state.calibration.parameters
            value = calibrated_value(parameter.name, targets, parameters, state.moments)
            is_inverse = parameter.prior is not None and parameter.prior.family.startswith("inv")
            if not (value == 0 and is_inverse):
                parameter = replace(parameter, initial=value)
        started.append(parameter)
    return started


def _as_dynare_shifts(parameter: EstimatedParameter, record: Record) -> EstimatedParameter:
    """Dynare fits an inverse gamma to the stated mean and only then shifts it, unlike the rest."""
    prior = parameter.prior
    if prior is None or not prior.family.startswith("inv") or not 0 < abs(prior.third) < math.inf:
        return parameter
    mean = prior.mean + prior.third
    remark = f"as in Dynare, the third argument moves this prior's mean to {mean:g}."
    record.note(parameter.where, remark)
    return replace(parameter, prior=replace(prior, mean=mean), initial=starting_value(parameter))


def _without_unknown_starts(calibration: Calibration, record: Record) -> None:
    """Drop the variables' initial values that are unknown, since they only start the search."""
    levels, variables = calibration.levels, calibration.declarations.of("var")
    unknown = {name: why for name in variables if isinstance(why := levels.get(name), InputError)}
    for name in unknown:
        del levels[name]
    if first := next(iter(unknown.values()), None):
        remark = f"the search does not start from the initial value of {listed(list(unknown))},"
        doubt = "If the model has several steady states, it may find another."
        record.warn(first.where, f"{remark} because {first.cause}. {doubt}")


def _without_unknown_sizes(moments: Moments, record: Record) -> None:
    """Take as zero the covariances that are unknown, since the solution does not need them."""
    for key, why in list(moments.covariances.items()):
        if isinstance(why, InputError):
            what = "size" if key[0] == key[1] else "covariance"
            remark = f"the {what} of {listed(list(key))} is taken as zero, because {why.cause}."
            record.warn(why.where, f"{remark} Responses to unit shocks do not depend on it.")
            del moments.covariances[key]


def _check_can_estimate(state: State) -> None:
    if state.estimation_errors:
        raise state.estimation_errors[0]
    restrictions = state.path.with_name(f"{state.path.stem}_prior_restrictions.m")
    if file := state.record.first_of(restrictions):
        cause = "these restrictions would change the prior, and rex does not apply them"
        mend = "Express them as bounds in estimated_params, and remove the file."
        raise InputError(cause, where=str(file), mend=mend)
