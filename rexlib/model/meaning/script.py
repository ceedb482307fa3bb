"""Takes a file's statements in order, up to the command at which the model is wanted."""

import re
from pathlib import Path

from rexlib.errors import InputError
from rexlib.model.algebra.graph import Node, Role, Symbol
from rexlib.model.meaning.calibration import Calibration, Number
from rexlib.model.meaning.matlab import Matlab
from rexlib.model.meaning.options import Options
from rexlib.model.meaning.priors import EstimatedList
from rexlib.model.meaning.shocks import Moments, read_covariance_matrix, read_shocks
from rexlib.model.meaning.structure import Structure
from rexlib.model.syntax.expressions import parse_expression
from rexlib.model.syntax.keywords import DECLARATIONS, words
from rexlib.model.syntax.lists import (
    Option,
    assignment,
    declared_names,
    fields,
    leading_options,
)
from rexlib.model.syntax.record import Record
from rexlib.model.syntax.scanner import ASSIGNMENT, MATLAB, Statement
from rexlib.model.syntax.source import Source, Span

SOLVING = words("stoch_simul estimation")
OTHER_COMPUTING = words("""
    simul perfect_foresight_setup perfect_foresight_with_expectation_errors_setup extended_path
    osr occbin_setup calib_smoother identification dynare_sensitivity sensitivity method_of_moments
""")
ESTIMATION_BLOCKS = words("""
    estimated_params estimated_params_init estimated_params_bounds estimated_params_remove
""")
STRUCTURAL = DECLARATIONS | words("""
    model model_replace model_remove model_options var_remove change_type model_local_variable
    predetermined_variables steady_state_model varobs observation_trends external_function
""")
_BARS_ESTIMATION = words("""
    prior dsample heteroskedastic_shocks filter_initial_state deterministic_trends varexobs
    irf_calibration moment_calibration occbin_constraints
""")
_LASTING_OPTIONS = words("order loglinear qz_criterium partial_information nocheck homotopy_mode")


class Script:
    """The state that the statements build up. `passed` lists the commands that were not run."""

    def __init__(self, structure: Structure, path: Path, record: Record) -> None:
        self.calibration = Calibration(structure.declarations)
        self.moments = Moments()
        self.options = Options(self.calibration.number)
        self.estimated = EstimatedList(structure.sizes, self.calibration.number, record)
        self.matlab = Matlab(path.parent, self.calibration, self.moments, self.options, record)
        self.obstacles = self.matlab.obstacles
        self.passed: list[Statement] = []
        self._structure = structure
        self._folder = path.parent
        self._record = record
        self._optimised: list[str] = []
        self._homotopy: list[tuple[Span, Number]] = []

    def run(self, statements: list[Statement], stops: frozenset[str]) -> Statement | None:
        """Take statements up to the first of `stops` that is reached, and give that one."""
        for statement in statements:
            if self.matlab.returned:
                break
            if statement.keyword == MATLAB:
                self.matlab.read(statement.span)
            elif not self.matlab.flow.running:
                for span in statement.items or (statement.span,):
                    self.matlab.flow.anticipate(span)
            elif statement.keyword not in STRUCTURAL:
                self._keep_options(statement)
                if statement.keyword in stops:
                    return statement
                self._take(statement)
        return None

    def _keep_options(self, statement: Statement) -> None:
        if statement.keyword in ("stoch_simul", "steady", "check", "estimation"):
            given = leading_options(statement.rest)[0]
            if statement.keyword == "estimation":
                self.options.given.pop("order", None)  # the one option that Dynare resets
            lasting = given if statement.keyword == "estimation" else _LASTING_OPTIONS
            self.options.given |= {name: given[name] for name in given if name in lasting}
        elif statement.keyword == "unit_root_vars":
            self.options.given["diffuse_filter"] = Option("diffuse_filter", None, statement.span)

    def _take(self, statement: Statement) -> None:
        keyword = statement.keyword
        if keyword == ASSIGNMENT:
            name, definition = assignment(statement.span)
            self.calibration.assign(name.text, definition)
        elif keyword in ("initval", "endval"):
            self._levels(statement)
        elif keyword == "shocks":
            read_shocks(statement, self.moments, self.calibration)
        elif keyword == "sigma_e":
            read_covariance_matrix(statement, self.moments, self.calibration)
        elif keyword in ESTIMATION_BLOCKS:
            self._estimation_block(statement)
        elif keyword in ("steady", "resid", "stoch_simul"):
            self._steady(statement)
        elif keyword == "homotopy_setup":
            self._homotopy = [
                (parts[0], self.calibration.attempt(parse_expression(parts[-1])))
                for parts in map(fields, statement.items)
            ]
        elif keyword == "load_params_and_steady_state":
            self._load(statement)
        elif keyword == "data":
            self._data(statement)
        elif keyword not in ("check", "unit_root_vars"):
            self._pass_over(statement)

    def _levels(self, statement: Statement) -> None:
        calibration = self.calibration
        for name, definition in map(assignment, statement.items):
            value = calibration.attempt(parse_expression(definition))
            if calibration.declarations.kind(name.text) in ("var", "varexo", "varexo_det"):
                calibration.store(calibration.levels, name.text, value)
                calibration.solved_at.pop(name.text, None)
            else:
                remark = f"'{name.text}' is not a variable or a shock, so this sets nothing in"
                self._record.warn(name.where, f"{remark} the model.")
                calibration.store(calibration.helpers, name.text, value)

    def _set(self, name: Span, value: Number) -> None:
        calibration = self.calibration
        kinds = ("parameters", "var", "varexo", "varexo_det")
        kind = calibration.declarations.kind(
            calibration.declarations.require(name, "declared", *kinds)
        )
        table = calibration.parameters if kind == "parameters" else calibration.levels
        calibration.store(table, name.text, value)

    def _load(self, statement: Statement) -> None:
        """The names and values that save_params_and_steady_state wrote."""
        name = statement.rest.text.strip("()'\" ")
        if not (file := self._record.first_of(self._folder / name)):
            raise statement.rest.error(f"there is no file '{name}'", "Put it beside the model.")
        source = Source.plain(self._record.text(file), file)
        whole = Span(source, 0, source.text)
        for entry in re.finditer(r"(\S+)\s+(\S+)", source.text):
            if entry[1] in self.calibration.declarations:
                value = self.calibration.number(whole.part(*entry.span(2)))
                self._set(whole.part(*entry.span(1)), value)

    def _data(self, statement: Statement) -> None:
        for name, option in leading_options(statement.rest)[0].items():
            if name in ("file", "nobs", "xls_sheet", "xls_range"):
                self.options.given["datafile" if name == "file" else name] = option
            else:
                mend = "Name a file, and choose its rows with the options of estimation."
                self.obstacles.append(
                    option.span.error(f"rex does not read data({name}=...)", mend)
                )

    def _estimation_block(self, statement: Statement) -> None:
        if doubt := self.matlab.flow.doubt:
            cause = "what is estimated depends on this MATLAB code, which rex does not run"
            self.obstacles.append(doubt.error(cause, "Use @#if instead."))
        try:
            self.estimated.read(statement)
        except InputError as error:
            self.obstacles.append(error)

    def _steady(self, statement: Statement) -> None:
        """As in Dynare, a command that finds the steady state leaves what its block assigned."""
        if statement.keyword == "stoch_simul":
            self.passed.append(statement)
        calibration = self.calibration
        if self._structure.closed_form is None and statement.keyword == "steady":
            self._follow_homotopy(statement)
            calibration.solved_at = dict.fromkeys(
                calibration.declarations.of("var"), statement.span
            )
        for name, value in self._closed_form_values().items():
            is_parameter = calibration.declarations.kind(name) == "parameters"
            (calibration.parameters if is_parameter else calibration.levels)[name] = value

    def _follow_homotopy(self, steady: Statement) -> None:
        """Take the final values of homotopy_setup, which only homotopy_mode puts to use."""
        if self.options.flag("homotopy_mode"):
            for name, value in self._homotopy:
                self._set(name, value)
        elif self._homotopy:
            remark = "without homotopy_mode the values in homotopy_setup are not used, as in"
            self._record.warn(steady.span.where, f"{remark} Dynare 5.")

    def _closed_form_values(self) -> dict[str, float]:
        """What steady_state_model gives at this point, where its inputs are known."""
        graph, formulas = self._structure.graph, self._structure.closed_form or {}

        def number(symbol: Symbol) -> Node | None:
            if symbol.role is Role.PARAMETER:
                value = self.calibration.parameters.get(symbol.name)
            else:
                value = self.calibration.levels.get(symbol.name, 0.0)
            return graph.number(value) if isinstance(value, float) else None

        values = map(graph.value, graph.substitute(formulas.values(), number))
        return {name: v for name, v in zip(formulas, values, strict=True) if v is not None}

    def _pass_over(self, statement: Statement) -> None:
        self.passed.append(statement)
        keyword, calibration = statement.keyword, self.calibration
        if keyword in _BARS_ESTIMATION:
            cause = f"{keyword} would change the estimates, and rex does not support it"
            mend = "Use estimated_params, and the options of estimation, or else remove it."
            self.obstacles.append(statement.span.error(cause, mend))
        elif keyword == "osr_params":
            self._optimised = [item.name for item in declared_names(statement.rest)]
        elif keyword in ("osr", "method_of_moments"):
            cause = f"its value is chosen by {keyword}, which rex does not run"
            why = statement.span.error(cause, "Remove the command, or assign the value after it.")
            for name in self._optimised if keyword == "osr" else self.estimated.parameters:
                calibration.store(calibration.parameters, name, why)
        elif keyword == "initval_file":
            self._record.warn(statement.span.where, "initval_file was not read.")
