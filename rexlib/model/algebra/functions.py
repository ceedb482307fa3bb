"""The language's operators and functions, written with the instructions that programs have."""

import math
from collections.abc import Callable
from typing import NamedTuple

from rexlib.model.algebra.graph import ONE, TWO, ZERO, Graph, Node
from rexlib.model.program import Op


class Function(NamedTuple):
    """`build(graph, *arguments)` makes the formula, for any number of arguments in `arities`."""

    build: Callable[..., Node]
    arities: tuple[int, ...] = (1,)


def _plain(op: Op) -> Callable[..., Node]:
    return lambda graph, *operands: graph.apply(op, *operands)


def _is_zero(graph: Graph, x: Node) -> Node:
    return graph.apply(Op.EQUAL, x, ZERO)


def _differ(graph: Graph, a: Node, b: Node) -> Node:
    return _is_zero(graph, graph.apply(Op.EQUAL, a, b))


def _both(graph: Graph, a: Node, b: Node) -> Node:
    return _is_zero(graph, graph.add(_is_zero(graph, a), _is_zero(graph, b)))


def _either(graph: Graph, a: Node, b: Node) -> Node:
    return _is_zero(graph, graph.multiply(_is_zero(graph, a), _is_zero(graph, b)))


def normpdf(graph: Graph, x: Node, mean: Node = ZERO, sd: Node = ONE) -> Node:
    z = graph.divide(graph.subtract(x, mean), sd)
    bell = graph.apply(Op.EXP, graph.multiply(graph.number(-0.5), graph.multiply(z, z)))
    return graph.divide(bell, graph.multiply(sd, graph.number(math.sqrt(2 * math.pi))))


def _normcdf(graph: Graph, x: Node, mean: Node = ZERO, sd: Node = ONE) -> Node:
    return graph.apply(Op.NORMCDF, graph.divide(graph.subtract(x, mean), sd))


def _norminv(graph: Graph, p: Node, mean: Node = ZERO, sd: Node = ONE) -> Node:
    return graph.add(mean, graph.multiply(sd, graph.apply(Op.NORMINV, p)))


def _logncdf(graph: Graph, x: Node, mean: Node = ZERO, sd: Node = ONE) -> Node:
    return _normcdf(graph, graph.apply(Op.LOG, x), mean, sd)


def _lognpdf(graph: Graph, x: Node, mean: Node = ZERO, sd: Node = ONE) -> Node:
    return graph.divide(normpdf(graph, graph.apply(Op.LOG, x), mean, sd), x)


def _erfc(graph: Graph, x: Node) -> Node:
    return graph.multiply(TWO, _normcdf(graph, graph.multiply(graph.number(-math.sqrt(2)), x)))


def _logarithm(base: float) -> Callable[..., Node]:
    return lambda graph, x: graph.divide(graph.apply(Op.LOG, x), graph.number(math.log(base)))


def _hyperbolic(op: Op) -> Callable[..., Node]:
    def build(graph: Graph, x: Node) -> Node:
        rising, falling = graph.apply(Op.EXP, x), graph.apply(Op.EXP, graph.negate(x))
        return graph.divide(graph.apply(op, rising, falling), TWO)

    return build


def _tanh(graph: Graph, x: Node) -> Node:
    growth = graph.apply(Op.EXP, graph.multiply(TWO, x))
    return graph.subtract(ONE, graph.divide(TWO, graph.add(growth, ONE)))


def _inverse_hyperbolic(op: Op) -> Callable[..., Node]:
    def build(graph: Graph, x: Node) -> Node:
        root = graph.apply(Op.SQRT, graph.apply(op, graph.multiply(x, x), ONE))
        return graph.apply(Op.LOG, graph.add(x, root))

    return build


def _atanh(graph: Graph, x: Node) -> Node:
    odds = graph.divide(graph.add(ONE, x), graph.subtract(ONE, x))
    return graph.divide(graph.apply(Op.LOG, odds), TWO)


_SAME_NAME = "exp log sqrt cbrt abs sign erf sin cos tan asin acos atan"
FUNCTIONS: dict[str, Function] = {
    **{name: Function(_plain(Op[name.upper()])) for name in _SAME_NAME.split()},
    "ln": Function(_plain(Op.LOG)),
    "log10": Function(_logarithm(10)),
    "log2": Function(_logarithm(2)),
    "min": Function(_plain(Op.MIN), (2,)),
    "max": Function(_plain(Op.MAX), (2,)),
    "erfc": Function(_erfc),
    "normpdf": Function(normpdf, (1, 3)),
    "normcdf": Function(_normcdf, (1, 3)),
    "norminv": Function(_norminv, (1, 3)),
    "lognpdf": Function(_lognpdf, (1, 3)),
    "logncdf": Function(_logncdf, (1, 3)),
    "sinh": Function(_hyperbolic(Op.SUB)),
    "cosh": Function(_hyperbolic(Op.ADD)),
    "tanh": Function(_tanh),
    "asinh": Function(_inverse_hyperbolic(Op.ADD)),
    "acosh": Function(_inverse_hyperbolic(Op.SUB)),
    "atanh": Function(_atanh),
}

OPERATORS: dict[tuple[str, int], Callable[..., Node]] = {
    ("+", 1): lambda graph, a: a,
    ("-", 1): Graph.negate,
    ("+", 2): Graph.add,
    ("-", 2): Graph.subtract,
    ("=", 2): Graph.subtract,
    ("<", 2): _plain(Op.LESS),
    ("<=", 2): _plain(Op.LESS_EQUAL),
    (">", 2): lambda graph, a, b: graph.apply(Op.LESS, b, a),
    (">=", 2): lambda graph, a, b: graph.apply(Op.LESS_EQUAL, b, a),
    ("==", 2): _plain(Op.EQUAL),
    **dict.fromkeys([("*", 2), (".*", 2)], Graph.multiply),
    **dict.fromkeys([("/", 2), ("./", 2)], Graph.divide),
    **dict.fromkeys([("^", 2), (".^", 2)], _plain(Op.POW)),
    **dict.fromkeys([("!", 1), ("~", 1)], _is_zero),
    **dict.fromkeys([("!=", 2), ("~=", 2)], _differ),
    **dict.fromkeys([("&", 2), ("&&", 2)], _both),
    **dict.fromkeys([("|", 2), ("||", 2)], _either),
}
"""By symbol and number of operands. An equation's `=` gives its residual."""
