"""The nonlinear equations, E[t] f(x[t-1], x[t], x[t+1], u[t]) = 0, and their derivatives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.model.algebra.derivative import Derivatives, derivatives
from rexlib.model.algebra.flatten import flatten
from rexlib.model.algebra.graph import ZERO, Graph, Node, Role, Symbol
from rexlib.model.evaluate import evaluate
from rexlib.model.many_points import evaluate_each
from rexlib.model.meaning.equations import Row
from rexlib.model.program import Program


@dataclass(frozen=True, eq=False)
class DatedEquations:
    """f is the residuals of `rows`. `auxiliary.py` makes them from a file's equations.

    `variables` are the declared ones and then the auxiliary ones, and `copies` says which dated
    name each copy holds. `shocks` are those of varexo and then of varexo_det. `parameters` are
    the declared ones: a longer vector of values, such as a `Model`'s, starts with them.
    """

    graph: Graph
    rows: tuple[Row, ...]
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameters: tuple[str, ...]
    copies: Mapping[str, Symbol]

    def arguments(self) -> list[Symbol]:
        """The columns of a derivative: x[t-1], x[t], x[t+1] and u[t]."""
        dated = [Symbol(Role.VARIABLE, name, t) for t in (-1, 0, 1) for name in self.variables]
        return dated + [Symbol(Role.SHOCK, name) for name in self.shocks]

    def derivatives(self, order: int) -> list[Derivatives]:
        """The residuals, and their derivatives of each order up to this one."""
        return derivatives(self.graph, [row.residual for row in self.rows], self.arguments(), order)

    def program(self, order: int = 1) -> "DatedProgram":
        """What evaluates `derivatives(order)`. Make it once, and keep it."""
        orders = self.derivatives(order)
        inputs = [self.graph.symbol(*symbol) for symbol in self.arguments()]
        inputs += self._constants(self.variables)
        program = flatten(self.graph, inputs, [node for o in orders for node in o.values()])
        entries = [np.array(list(o), np.int64).reshape(-1, k) for k, o in enumerate(orders, 1)]
        return DatedProgram(self, program, entries)

    def auxiliary_levels(self, given: Callable[[Symbol], Node | None]) -> dict[str, Node]:
        """Each auxiliary variable's steady state, with `given` in place of other symbols."""
        levels: dict[str, Node] = {}

        def level(symbol: Symbol) -> Node | None:
            if symbol.role is Role.PARAMETER:
                return given(symbol)
            name = symbol.name
            return levels[name] if name in levels else given(Symbol(Role.STEADY, name))

        for row in self.rows:
            if row.defines:  # the row is a - f, which is -f where a is zero
                levels[row.defines] = ZERO
                levels[row.defines] = self.graph.negate(*self.graph.substitute([row.static], level))
        return levels

    def steady_state(self, parameters: Floats, levels: Floats, shocks: Floats) -> Floats:
        """All variables, then the shocks, where `levels` starts with the declared variables."""
        graph = self.graph
        auxiliary = self.auxiliary_levels(lambda symbol: graph.symbol(*symbol))
        declared = self.variables[: len(self.variables) - len(auxiliary)]
        program = flatten(graph, self._constants(declared), list(auxiliary.values()))
        inputs = np.r_[parameters[: len(self.parameters)], levels[: len(declared)], shocks]
        _check_length(len(inputs), len(self.parameters) + len(declared) + len(self.shocks))
        return np.r_[levels[: len(declared)], evaluate(program, inputs), shocks]

    def _constants(self, variables: tuple[str, ...]) -> list[Node]:
        steady = [self.graph.symbol(Role.STEADY, name) for name in (*variables, *self.shocks)]
        return [self.graph.symbol(Role.PARAMETER, name) for name in self.parameters] + steady


@dataclass(frozen=True, eq=False)
class DatedProgram:
    """`entries[k]` has a line (row, column 1, ..., column k) for each derivative of order k."""

    equations: DatedEquations
    program: Program
    entries: list[Ints]

    def evaluate(self, points: Floats, parameters: Floats, steady_state: Floats) -> list[Floats]:
        """The residuals, then the values of the entries of each order, with a line for each point.

        A line of `points` is x[t-1], x[t], x[t+1] and u[t] side by side. `steady_state`, for
        STEADY_STATE(), has the variables and then the shocks. What has no value is NaN.
        """
        n, k = len(self.equations.variables), len(self.equations.shocks)
        first, count = 3 * n + k, len(self.equations.parameters)
        constants = np.r_[parameters[:count], steady_state]
        _check_length(points.shape[1], first)
        _check_length(len(constants), count + n + k)
        outputs = evaluate_each(self.program, points, constants)
        return np.split(outputs, np.cumsum([len(e) for e in self.entries[:-1]], dtype=int), axis=1)


def _check_length(given: int, needed: int) -> None:
    if given != needed:  # a kernel checks no bounds
        raise ValueError(f"the equations take {needed} values here, not {given}")
