"""The model to first order, with leads and lags of at most one period and current shocks.

Longer ones get a chain of auxiliary variables, each named for what it holds: `x(-2)` is x two
periods ago, `x(+1)` is its expected next value and `e(0)` is a copy of the shock e. A future shock
drops out, as its expectation is zero.
"""

from dataclasses import dataclass

from rexlib.model.algebra.derivative import gradient
from rexlib.model.algebra.graph import ONE, Graph, Node, Role, Symbol
from rexlib.model.equation import Equation
from rexlib.model.meaning.equations import Row
from rexlib.model.meaning.structure import Structure
from rexlib.model.program import Block, Op

Entries = dict[tuple[Block, int, int], Node]

MOST_VARIABLES = 5000

_BLOCKS = {0: Block.CURRENT, 1: Block.LEAD, -1: Block.LAG}


@dataclass(frozen=True)
class FirstOrder:
    """`entries` are formulas in dated symbols. `copies` names what each chain variable holds."""

    variables: tuple[str, ...]
    equations: tuple[Equation, ...]
    entries: Entries
    copies: dict[str, str]


def first_order(structure: Structure, graph: Graph, *, loglinear: bool) -> FirstOrder:
    """The Jacobians of the equations, with respect to the variables or to their logs."""
    system = _System(structure, graph)
    logged = set(structure.declarations.of("var") if loglinear else ())
    for index, row in enumerate(structure.rows):
        for symbol, slope in gradient(graph, row.residual, (Role.VARIABLE, Role.SHOCK)).items():
            if symbol.name in logged:
                # exp(log(x)) is x where the log exists, and elsewhere rejects the parameters.
                level = graph.apply(Op.LOG, graph.symbol(Role.STEADY, symbol.name))
                slope = graph.multiply(slope, graph.apply(Op.EXP, level))
            system.enter(index, symbol, slope, row)
    return FirstOrder(tuple(system.columns), tuple(system.equations), system.entries, system.copies)


class _System:
    def __init__(self, structure: Structure, graph: Graph) -> None:
        expectations = [row.defines for row in structure.rows if row.defines]
        names = [*structure.declarations.of("var"), *expectations]
        self.columns = {name: column for column, name in enumerate(names)}
        self.equations = [_equation(number, row) for number, row in enumerate(structure.rows, 1)]
        self.entries: Entries = {}
        self.copies: dict[str, str] = {}
        self._shocks = {name: i for i, name in enumerate(structure.declarations.of("varexo"))}
        self._graph = graph

    def enter(self, index: int, symbol: Symbol, slope: Node, row: Row) -> None:
        """Enter the derivative of a row's residual with respect to a dated symbol."""
        if symbol.role is Role.SHOCK and (symbol.shift > 0 or symbol.name not in self._shocks):
            return
        block, column = self._place(symbol, row)
        on_left = block is Block.CURRENT
        self.entries[block, index, column] = slope if on_left else self._graph.negate(slope)

    def _place(self, symbol: Symbol, row: Row) -> tuple[Block, int]:
        """The block and column of a dated symbol, lengthening its chain if need be."""
        role, name, shift = symbol
        step = (shift > 0) - (shift < 0)
        if role is Role.SHOCK:
            place, first = (Block.IMPACT, self._shocks[name]), 0
        else:
            place, first = (_BLOCKS[step], self.columns[name]), step
        for date in range(first, shift, step or 1):
            place = _BLOCKS[step], self._copy(name, date, place, row)
        return place

    def _copy(self, name: str, date: int, source: tuple[Block, int], row: Row) -> int:
        """The column of the variable that holds `name` at `date`, which it takes from `source`."""
        copy = f"{name}({date:+d})" if date else f"{name}(0)"
        if copy not in self.columns:
            if len(self.columns) >= MOST_VARIABLES:
                cause = f"with its leads and lags the model has over {MOST_VARIABLES} variables"
                raise row.span.error(cause, "Write long sums as recursions.")
            column = self.columns[copy] = len(self.columns)
            self.copies[copy] = name
            self.entries[Block.CURRENT, column, column] = ONE
            self.entries[source[0], column, source[1]] = ONE
            self.equations.append(_auxiliary(copy, row))
        return self.columns[copy]


def _equation(number: int, row: Row) -> Equation:
    if row.defines:
        return _auxiliary(row.defines, row)
    name = row.tags.get("name") or f"equation {number}"
    return Equation(name, row.tags, row.span.where, " ".join(row.span.text.split()))


def _auxiliary(name: str, row: Row) -> Equation:
    return Equation(f"the definition of {name}", {}, row.span.where, "", auxiliary=True)
