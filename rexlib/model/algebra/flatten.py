"""Turns formulas into a `Program`, leaving out whatever the outputs do not need."""

from collections.abc import Sequence

import numpy as np

from rexlib.model.algebra.graph import Graph, Node, Operation
from rexlib.model.program import Program


def flatten(graph: Graph, inputs: Sequence[Node], *groups: Sequence[Node]) -> Program:
    """The program that computes each group of outputs in turn. All symbols are among `inputs`."""
    needed = [(node, graph.terms[node]) for group in groups for node in graph.reachable(group)]
    constants = {node: term for node, term in needed if isinstance(term, float)}
    operations = {node: term for node, term in needed if isinstance(term, Operation)}
    register = {node: index for index, node in enumerate([*inputs, *constants, *operations])}
    code = [(op, register[a], register[b]) for op, a, b in operations.values()]
    return Program(
        code=np.array(code, dtype=np.int64).reshape(-1, 3),
        constants=np.array(list(constants.values()), dtype=np.float64),
        outputs=np.array([register[node] for group in groups for node in group], dtype=np.int64),
    )
