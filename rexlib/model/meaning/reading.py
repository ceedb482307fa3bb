"""Reads a file to the command at which the model is wanted, and says what was left aside."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rexlib.errors import InputError
from rexlib.model.estimated import EstimatedParameter
from rexlib.model.meaning.calibration import Calibration
from rexlib.model.meaning.mode_file import with_mode_file
from rexlib.model.meaning.options import check_names, estimation_options
from rexlib.model.meaning.remarks import remark_on_command, remark_on_skipped
from rexlib.model.meaning.script import ESTIMATION_BLOCKS, OTHER_COMPUTING, SOLVING, Script
from rexlib.model.meaning.shocks import Moments
from rexlib.model.meaning.specification import Specification
from rexlib.model.meaning.starting import calibrated_value, starting_value
from rexlib.model.meaning.steady_file import allow_for_steady_state_file
from rexlib.model.meaning.structure import Structure, read_structure
from rexlib.model.syntax.lists import leading_options
from rexlib.model.syntax.macros import expand
from rexlib.model.syntax.record import Record
from rexlib.model.syntax.scanner import Statement, scan
from rexlib.phrases import listed


def read_specification(
    path: Path, defines: Mapping[str, object], record: Record, *, estimating: bool
) -> Specification:
    """The model at the first estimation command if `estimating`, else at the first that solves."""
    statements = scan(expand(path, defines, record), record)
    structure = read_structure(statements, path, record)
    script = Script(structure, path, record)
    command = _run(script, statements, estimating)
    allow_for_steady_state_file(path, script.calibration, record)
    if structure.closed_form is None:
        _without_unknown_starts(script.calibration, record)
    remark_on_command(command, script, statements, record, estimating=estimating)
    remark_on_skipped(command, script, statements, record)
    estimated = [_as_dynare_shifts(p, record) for p in _started(script, structure)]
    estimation = None
    values = {p.name: value for p in estimated if math.isfinite(value := starting_value(p))}
    if estimating:
        _check_obstacles(script, path, record)
        if command and command.keyword == "estimation":
            check_names(leading_options(command.rest)[0], command.span.where, record)
            estimation = estimation_options(script.options, command.span, path, record)
            estimated, estimation = with_mode_file(estimated, estimation, structure.sizes, record)
    else:
        _without_unknown_sizes(script.moments, record)
    on_trust = script.options.flag("nocheck") or script.options.flag("diffuse_filter")
    return Specification(
        path=path,
        structure=structure,
        values=values | script.calibration.parameters,
        levels=script.calibration.levels,
        origins=script.calibration.origins,
        moments=script.moments,
        observed=structure.observed if estimating else (),
        estimated=tuple(estimated) if estimating else (),
        estimation=estimation,
        loglinear=estimating and script.options.flag("loglinear"),
        checked=not on_trust,
        sources=tuple(record.files),
        notes=tuple(record.notes),
        warnings=tuple(record.warnings),
    )


def _run(script: Script, statements: list[Statement], estimating: bool) -> Statement | None:
    """Run the script as far as is wanted, and give the command that it stopped at, if any."""
    keywords = [statement.keyword for statement in statements]
    if estimating and "estimation" in keywords:
        return script.run(statements, frozenset({"estimation"}))
    command = script.run(statements, SOLVING if SOLVING & set(keywords) else OTHER_COMPUTING)
    blocks = [index for index, keyword in enumerate(keywords) if keyword in ESTIMATION_BLOCKS]
    if estimating and command and blocks:
        script.run(statements[statements.index(command) + 1 : blocks[-1] + 1], frozenset())
    return command


def _started(script: Script, structure: Structure) -> list[EstimatedParameter]:
    """The estimated parameters, starting at their calibration where they should."""
    started = []
    for parameter in script.estimated.parameters.values():
        wanted = script.estimated.use_calibration or parameter.prior is None
        if wanted and math.isnan(parameter.initial):
            targets = structure.sizes.targets(parameter.name)
            parameters = script.calibration.parameters
            value = calibrated_value(parameter.name, targets, parameters, script.moments)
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


def _check_obstacles(script: Script, path: Path, record: Record) -> None:
    if script.obstacles:
        raise script.obstacles[0]
    if file := record.first_of(path.with_name(f"{path.stem}_prior_restrictions.m")):
        cause = "these restrictions would change the prior, and rex does not run MATLAB"
        mend = "Express them as bounds in estimated_params, and remove the file."
        raise InputError(cause, where=str(file), mend=mend)
