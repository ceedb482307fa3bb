"""Tells the user where rex's reading of a file does less than Dynare would."""

from rexlib.model.meaning.options import REFUSED
from rexlib.model.meaning.script import OTHER_COMPUTING, STRUCTURAL, Script
from rexlib.model.syntax.lists import Option, leading_options
from rexlib.model.syntax.record import Record
from rexlib.model.syntax.scanner import MATLAB, Statement
from rexlib.phrases import counted, listed


def remark_on_command(
    command: Statement | None,
    script: Script,
    statements: list[Statement],
    record: Record,
    *,
    estimating: bool,
) -> None:
    """Say how the answer differs from what the command that reading stopped at asks for."""
    _remark_on_options(script, record, estimating)
    if command is None:
        return
    where = command.span.where
    if doubt := script.matlab.flow.doubt:
        remark = f"this command is inside MATLAB code ({doubt.where}) that rex does not run."
        record.warn(where, f"{remark} The model is taken as it first reaches the command.")
    if command.keyword in OTHER_COMPUTING:
        remark = f"{command.keyword} was not run. rex takes the model as it stands there,"
        record.warn(where, f"{remark} to first order around its steady state.")
    elif command.keyword == "stoch_simul" and not estimating:
        _remark_on_order(command, script.options.given.get("order"), statements, record)
    elif estimating:
        commands = [statement for statement in statements if statement.keyword == "estimation"]
        if others := [other.span.where for other in commands if other is not command]:
            record.warn(where, f"only this estimation is run, and not that at {listed(others)}.")


def _remark_on_options(script: Script, record: Record, estimating: bool) -> None:
    options = script.options
    if options.flag("partial_information"):
        cause = f"the option would change the answer: rex does not {REFUSED['partial_information']}"
        raise options.given["partial_information"].span.error(cause, "Remove it.")
    if abs((options.real("qz_criterium") or 1.0) - 1) > 1e-5:
        remark = "qz_criterium is not used: a root counts as unstable beyond 1.000001."
        record.warn(options.given["qz_criterium"].span.where, remark)
    if options.flag("loglinear") and not estimating:
        remark = "responses are in each variable's own units, and not in logs as loglinear asks."
        record.note(options.given["loglinear"].span.where, remark)
    if script.moments.paths:
        record.note(script.moments.paths[0].where, "paths of shocks through time are not used.")


def _remark_on_order(
    command: Statement, order: Option | None, statements: list[Statement], record: Record
) -> None:
    blocks = [statement for statement in statements if statement.keyword == "model"]
    is_linear = any("linear" in leading_options(block.rest)[0] for block in blocks)
    if not is_linear and (order is None or order.text != "1"):
        asked = f"order={order.text}" if order else "Dynare's default of order=2"
        record.warn(command.span.where, f"solved to first order, in place of {asked}.")


def remark_on_skipped(
    command: Statement | None, script: Script, statements: list[Statement], record: Record
) -> None:
    """One note for all the MATLAB and all the commands that were passed over."""
    later = statements[statements.index(command) + 1 :] if command else []
    matlab = [*script.matlab.skipped, *(s.span for s in later if s.keyword == MATLAB)]
    commands = [*script.passed, *later]
    names = [s.keyword for s in commands if s.keyword not in STRUCTURAL and s.keyword.islower()]
    lines = len({span.where for span in matlab})
    parts = [f"{counted(lines, 'line')} of MATLAB"] * bool(lines) + names
    if parts:
        path = (matlab[0] if matlab else commands[0].span).line.path
        record.note(str(path), f"skipped {listed(parts, most=8)}.")
