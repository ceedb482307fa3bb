"""What holds for the whole file, wherever it is written: names, equations and steady state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rexlib.errors import InputError
from rexlib.model.algebra.derivative import gradient
from rexlib.model.algebra.graph import Graph, Node, Role
from rexlib.model.meaning.declarations import (
    Declaration,
    Declarations,
    read_declarations,
    read_observed,
)
from rexlib.model.meaning.equations import EquationReader, Row
from rexlib.model.meaning.formula_blocks import read_observation_trends, read_steady_state_model
from rexlib.model.meaning.occbin import Constraint, read_constraints, warn_of_constraints
from rexlib.model.meaning.planner import (
    Planner,
    check_freedom,
    conditions,
    declare,
    multiplier_names,
    read_objective,
    read_planner,
)
from rexlib.model.meaning.priors import SizeNames
from rexlib.model.meaning.trends import detrended
from rexlib.model.syntax.lists import Declared, leading_options
from rexlib.model.syntax.record import Record
from rexlib.model.syntax.scanner import Statement
from rexlib.phrases import listed

NO_RULE = "no rule for "
"""How the name starts of a row that holds still an instrument with no equation."""


@dataclass(frozen=True)
class Structure:
    """`closed_form` is the steady_state_model block, and `slopes` the observation_trends.

    `objective` is planner_objective, and `policy` the planner who pursues it, if one does.
    `constraints` are OccBin's, and `binding_rows` the equations that hold while some of them bind.
    """

    graph: Graph
    declarations: Declarations
    rows: list[Row]
    closed_form: dict[str, Node] | None
    observed: tuple[str, ...]
    slopes: dict[str, Node]
    sizes: SizeNames
    objective: Node | None = None
    policy: Planner | None = None
    constraints: tuple[Constraint, ...] = ()
    binding_rows: tuple[Row, ...] = ()

    @property
    def declared_variables(self) -> tuple[str, ...]:
        """The variables that the file itself declares, without a planner's multipliers."""
        added = set(self.policy.multipliers if self.policy else ())
        return tuple(name for name in self.declarations.of("var") if name not in added)

    @property
    def written(self) -> Declarations:
        """The declarations without a planner's multipliers."""
        added = self.policy.multipliers if self.policy else ()
        return Declarations({k: x for k, x in self.declarations.items() if k not in added})

    def with_equations(self, swapped: Mapping[int, Row], added: Mapping[str, Row]) -> "Structure":
        """Other rows at some positions, and new variables with a row each, all in `graph`."""
        rows = [swapped.get(index, row) for index, row in enumerate(self.rows)]
        new = {name: Declaration("var", Declared(row.span)) for name, row in added.items()}
        rows = sorted([*rows, *added.values()], key=lambda row: bool(row.defines))
        return replace(self, declarations=Declarations(self.declarations | new), rows=rows)

    def without_rules(self, instruments: Sequence[str]) -> "Structure":
        """The file's own equations with no planner, and a row that holds each instrument still."""
        rows, graph = [row for row in self.rows if not row.condition_of], self.graph
        for name in instruments:
            span = self.declarations[name].written.span
            gap = graph.subtract(graph.symbol(Role.VARIABLE, name), graph.symbol(Role.STEADY, name))
            rows.append(Row(span, gap, gap, {"name": NO_RULE + name}))
        added = self.policy.multipliers if self.policy else ()
        names = Declarations(
            {name: d for name, d in self.declarations.items() if name not in added}
        )
        rows.sort(key=lambda row: bool(row.defines))
        return replace(self, declarations=names, rows=rows, policy=None)


def read_structure(
    statements: list[Statement], path: Path, record: Record, instruments: Sequence[str] = ()
) -> Structure:
    """A file with no planner may lack an equation for each of `instruments`."""
    _check_kind_of_problem(statements, path, record)
    graph, declarations = Graph(), read_declarations(statements)
    planner = read_planner(statements, declarations)
    reader = EquationReader(graph, declarations)
    rows = detrended(reader.read(statements), graph, declarations, reader.formula)
    objective, held = read_objective(statements, graph, reader.formula)
    lacking = len(declarations.of("var")) - sum(not row.defines for row in rows)
    unruled = [name for name in instruments if declarations.kind(name) == "var"]
    unruled = unruled if len(unruled) == lacking and not planner else []
    free = planner.instruments if planner else tuple(unruled)
    closed_form = read_steady_state_model(statements, graph, declarations, free)
    observed = read_observed(statements, declarations)
    slopes: dict[str, Node] = {}
    for statement in statements:
        if statement.keyword == "observation_trends":
            slopes |= read_observation_trends(statement, graph, declarations)
    model = next(statement for statement in statements if statement.keyword == "model")
    rows += held
    formulas = [node for row in rows for node in (row.residual, row.static)]
    formulas += [] if objective is None else [objective]
    used = graph.symbols([*formulas, *(closed_form or {}).values(), *slopes.values()])
    sizes = SizeNames(declarations, {s.name for s in used if s.role is Role.PARAMETER})
    structure = Structure(
        graph, declarations, rows, closed_form, observed, slopes, sizes, objective, planner
    )
    structure = structure.without_rules(unruled) if unruled else structure
    _check_counts(model, structure)
    structure = _with_regimes(structure, statements, reader)
    return _committed(structure) if planner and planner.kind == "commitment" else structure


def _committed(structure: Structure) -> Structure:
    """The structure with the multipliers and conditions of a planner who can commit."""
    graph, rows, planner = structure.graph, structure.rows, structure.policy
    assert planner
    assert structure.objective is not None
    variables = [*structure.declarations.of("var"), *(row.defines for row in rows if row.defines)]
    slopes = [gradient(graph, row.residual, (Role.VARIABLE,)) for row in rows]
    added = conditions(graph, structure.objective, variables, slopes, planner.command.span)
    names, declarations = multiplier_names(len(rows)), Declarations(structure.declarations)
    for number, (name, row) in enumerate(zip(names, rows, strict=True), 1):
        declare(declarations, "var", name, row.span, f"Multiplier on {row.described(number)}")
    return replace(
        structure,
        declarations=declarations,
        rows=sorted([*rows, *added], key=lambda row: bool(row.defines)),
        policy=replace(planner, multipliers=names),
    )


def _with_regimes(
    structure: Structure, statements: list[Statement], reader: EquationReader
) -> Structure:
    graph = structure.graph
    binding = detrended(reader.binding_rows, graph, structure.declarations, reader.formula)
    constraints = read_constraints(statements, [*structure.rows, *binding], graph, reader.formula)
    return replace(structure, constraints=constraints, binding_rows=tuple(binding))


def _check_kind_of_problem(statements: list[Statement], path: Path, record: Record) -> None:
    if not any(statement.keyword == "occbin_solver" for statement in statements):
        warn_of_constraints(statements, record)
    for statement in statements:
        if statement.keyword == "var" and "log" in leading_options(statement.rest)[0]:
            remark = (
                "var(log) is read as var, with no LOG_ variables. First-order results for the "
                "declared variables are the same, but those of a higher order can differ."
            )
            record.warn(statement.span.where, remark)
    if not any(statement.keyword == "model" for statement in statements):
        mend = "Write the equations between 'model;' and 'end;'."
        raise InputError("this file has no model block", where=str(path), mend=mend)


def _check_counts(model: Statement, structure: Structure) -> None:
    rows, names, planner = structure.rows, structure.declarations, structure.policy
    variables, formulas = names.of("var"), [row.residual for row in rows]
    if planner and structure.objective is not None:
        formulas.append(structure.objective)
    symbols = structure.graph.symbols(formulas)
    used = {symbol.name for symbol in symbols if symbol.role is Role.VARIABLE}
    equations = sum(not row.defines for row in rows)
    counts = f"the model has {equations} equations for {len(variables)} variables"
    if unused := [name for name in variables if name not in used]:
        cause = f"no equation has {listed([repr(name) for name in unused])}"
        cause += f", and {counts}" if equations != len(variables) else ""
        raise names[unused[0]].written.span.error(cause, "Add an equation, or remove the name.")
    if planner:
        check_freedom(planner, equations, len(variables))
    elif equations != len(variables) or not variables:
        raise model.span.error(counts, "It needs one equation for each name in var.")
