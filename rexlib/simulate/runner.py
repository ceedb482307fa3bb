"""Runs a file's commands in order, each by its handler."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from rexlib.errors import InputError
from rexlib.model.meaning.command_options import OPTIONS
from rexlib.model.meaning.options import check_names, refusal
from rexlib.model.meaning.script import Command, Script
from rexlib.model.syntax.keywords import COMPUTING, words
from rexlib.model.syntax.lists import leading_options
from rexlib.model.syntax.record import Record
from rexlib.model.syntax.scanner import Statement
from rexlib.phrases import listed
from rexlib.simulate.commands import CHANGE_THE_MODEL, ONLY_WRITE, handler
from rexlib.simulate.result import Result
from rexlib.simulate.simulation import Simulation, labelled
from rexlib.simulate.step import Request, Step, Unsupported
from rexlib.simulate.workspace import left_for_matlab
from rexlib.solve.failure import NoUniqueSolution
from rexlib.solve.qz import Verdict

_SIMULATING = ("stoch_simul", "ramsey_policy", "discretionary_policy", "osr")
_FURTHER_OUTPUTS = ("epilogue", "generate_irfs")
# These matter only to commands, operators or options that are refused wherever they are used.
_UNUSED = words("""
    var_model trend_component_model var_expectation_model pac_model pac_target_info svar
    svar_identification markov_switching matched_moments matched_irfs matched_irfs_weights
    init2shocks set_time prior dsample varexobs filter_initial_state deterministic_trends
    irf_calibration moment_calibration perfect_foresight_controlled_paths
""")


def simulate(
    path: Path | str,
    *,
    defines: Mapping[str, object] | None = None,
    order: int | None = None,
    shocks: Mapping[str, float] | None = None,
    seed: int = 1,
) -> Simulation:
    """Run the commands of the .mod file at `path`.

    `defines` sets macro variables, as -D does. `order` replaces that of each stoch_simul.
    `shocks` are innovations in period 1: the file is then run as far as its first stoch_simul,
    whose `path` has 40 periods from the steady state. `seed` decides every random draw.

    Returns the `Simulation`. If a command fails after others have given results, the fault is
    its `error`. Otherwise it is raised.
    """
    if order is not None and order < 1:
        raise InputError(f"there is no order {order}", where="order", mend="Give 1, 2 or 3.")
    for name, size in (shocks or {}).items():
        if not math.isfinite(size):
            raise InputError(f"'{name}' cannot be {size}", mend="Give a finite number.")
    script = Script(Path(path), defines or {}, Record())
    simulation = run_script(script, Request(order, shocks or {}, seed))
    fault = simulation.error or next(iter(simulation.not_run), None)
    if fault and not any(result.tables for result in simulation.results):
        raise fault
    return simulation


def run_script(script: Script, request: Request) -> Simulation:
    """Run commands until the file ends or one of them fails."""
    log = _Log()
    error = None
    script.run_within_functions(partial(_run_within, script, request, log))
    try:
        _check_blocks(script)
        for command in _commands(script, request):
            step = Step(command, script.statements, tuple(log.results), request)
            try:
                result = _run(step, log)
            except NoUniqueSolution as failure:
                script.set_matlab({"info": _passed_over(step, failure, log)})
                continue
            if result and script.reads_results:
                script.set_matlab(left_for_matlab(step, result))
            if result and result.values is not None:
                script.set_result(result.values)
    except InputError as fault:
        error = fault
    results = log.results
    if request.shocks:
        results = [r if r.name in _SIMULATING else replace(r, path=None) for r in results]
    if not (results or error or log.not_run):
        log.warnings.append(f"{script.state.path}: the file has no command that computes.")
    if not error and (epilogue := script.epilogue):
        log.notes.append(f"{epilogue.where}: the MATLAB code after the last command was not run.")
    record = script.state.record
    return Simulation(
        labelled(results),
        error,
        tuple({str(fault): fault for fault in log.not_run}.values()),
        tuple(dict.fromkeys([*record.notes, *log.notes])),
        tuple(dict.fromkeys([*record.warnings, *log.warnings])),
    )


@dataclass
class _Log:
    results: list[Result] = field(default_factory=list)
    not_run: list[InputError] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _check_blocks(script: Script) -> None:
    for block in script.statements:
        if block.keyword in OPTIONS and block.keyword not in COMPUTING:
            given = leading_options(block.rest)[0]
            check_names(block.keyword, given, block.span.where, script.state.record)
        elif block.keyword in _FURTHER_OUTPUTS:
            remark = f"rex does not give the further output of {block.keyword}."
            script.state.record.warn(block.span.where, remark)
        elif block.keyword in _UNUSED:
            remark = f"{block.keyword} was skipped, as nothing that rex runs makes use of it."
            script.state.record.note(block.span.where, remark)


def _commands(script: Script, request: Request) -> Iterator[Command]:
    """The file's commands. An order or a shock asks for a stoch_simul, if the file has none."""
    simulated = False
    for command in script.commands():
        yield command
        simulated |= command.name in _SIMULATING
        if simulated and request.shocks:
            return
    if not simulated and (request.order or request.shocks):
        span = script.statements[-1].span
        yield Command(Statement("stoch_simul", span, span.part(0, 0)), script.state.copy())


def _run(step: Step, log: _Log) -> Result | None:
    command = step.command
    try:
        result = _handle(step)
    except Unsupported as error:
        if command.name in CHANGE_THE_MODEL:
            raise
        log.not_run.append(error)
        return None
    except InputError as error:
        error.where = error.where or command.where
        raise
    finally:
        log.notes += step.notes
        log.warnings += step.warnings
    if result is not None and (doubt := command.state.doubt):
        cause = f"rex cannot follow the MATLAB code at {doubt.where}, and ran {command.name} once"
        log.not_run.append(step.unsupported(cause, "Use @#if and @#for in its place."))
    if result is not None:
        parameters = command.state.calibration.parameters
        result = replace(
            result,
            number=len(log.results) + 1,
            name=command.name,
            where=command.where,
            text=" ".join(f"{command.name} {command.statement.rest.text}".split()),
            parameters={name: x for name, x in parameters.items() if isinstance(x, float)},
        )
        log.results.append(result)
    return result


def _run_within(script: Script, request: Request, log: _Log, command: Command) -> dict[str, Any]:
    """A stoch_simul that a function calls. It serves that function, and leaves no `Result`."""
    step = Step(command, script.statements, tuple(log.results), replace(request, shocks={}))
    remark = "a stoch_simul within a function gives its results to that function alone."
    log.notes.append(f"{command.where}: {remark}")
    try:
        result = _handle(step)
    except NoUniqueSolution as failure:
        if not step.options.flag("noprint"):
            raise
        return {"info": _info(failure)}
    finally:
        log.warnings += step.warnings
    assert result
    return left_for_matlab(step, result)


def _info(failure: NoUniqueSolution) -> int:
    return {Verdict.EXPLOSIVE: 3, Verdict.INDETERMINATE: 4}.get(failure.verdict, 5)


def _passed_over(step: Step, failure: NoUniqueSolution, log: _Log) -> int:
    """As in Dynare, a loop goes on under noprint. Gives Dynare's code for the failure."""
    state = step.command.state
    if not (state.loop and step.command.name == "stoch_simul" and step.options.flag("noprint")):
        raise failure
    before = log.results[-1].parameters if log.results else {}
    values = state.calibration.parameters.items()
    changed = [
        f"{name}={x:.6g}" for name, x in values if isinstance(x, float) and x != before.get(name)
    ]
    at = f"at {listed(changed, most=4)}" if changed else "in one pass"
    log.warnings.append(f"{step.command.where}: there is no result {at}: {failure.cause}.")
    return _info(failure)


def _check_options(step: Step) -> None:
    command, remarks = step.command, Record()
    check_names(command.name, command.options.given, command.where, remarks)
    step.notes += remarks.notes
    step.warnings += remarks.warnings
    if error := refusal(command.name, command.options.given):
        raise Unsupported.like(error)


def _handle(step: Step) -> Result | None:
    name = step.command.name
    if run := handler(name):
        _check_options(step)
        return run(step)
    if name in ONLY_WRITE:
        step.note(f"{name} was skipped, as it only {ONLY_WRITE[name]}.")
        return None
    cause = f"rex does not run {name}"
    if name in CHANGE_THE_MODEL:
        raise step.error(f"{cause}, on which the commands after it depend", "Remove it.")
    raise step.unsupported(cause, "Remove it. The file's other commands do not depend on it.")
