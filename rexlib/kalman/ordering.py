"""The order in which the hot path holds the variables. It changes the work, not the answer."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from rexlib.arrays import Floats, Ints
from rexlib.compiled.product import SPARSE
from rexlib.kalman.system import Pattern
from rexlib.model import Model
from rexlib.model.program import Block

_BLOCK_ROWS = 12


class Ordering(NamedTuple):
    """`places` has each variable's place. The next three hold their numbers in the model."""

    places: Ints
    lagged: Ints
    leading: Ints
    observed: Ints
    pattern: Pattern


def order_variables(model: Model, data: Floats, whole_state: bool) -> Ordering:
    """Exogenous variables come first, where elimination leaves their zeros exact, and static ones
    last. The state has the exogenous first too, and ends with those that the data give outright.

    If `whole_state`, every variable counts as lagged.
    """
    entries, n = model.programs.dynamic_entries, len(model.variables)
    lagged, leading = (np.unique(_entries(entries, block)[1]) for block in (Block.LAG, Block.LEAD))
    observed = np.array([model.variables.index(name) for name in model.observed], dtype=np.int64)
    endogenous, groups = _endogenous(entries, n)
    static = ~np.isin(np.arange(n), [*lagged, *leading])
    places = np.argsort(np.lexsort((static, endogenous)))

    readings = np.full(n, -1, dtype=np.int64)
    readings[observed] = np.arange(len(observed))
    readings[observed[_entries(entries, Block.MEASUREMENT_COVARIANCE)[0]]] = -1
    given = np.append((~np.isnan(data)).mean(axis=0), 0.0)[readings]
    state = np.arange(n) if whole_state else lagged
    state = state[np.lexsort((endogenous[state], given[state]))]
    # Discretion adds a term that the entries do not show.
    depends = (
        (groups[state, None] == groups[state]) | endogenous[state, None] | bool(model.discretion)
    )
    pattern = Pattern(readings[state], _blocks(depends, len(observed)))
    return Ordering(places, state, leading, observed, pattern)


def _blocks(depends: np.ndarray, p: int) -> Ints:
    """Blocks that cover p whole rows, and below them the lags that each state `depends` on."""
    m = len(depends)
    blocks = [[0, p, 0, m]]
    for top in range(0, m, _BLOCK_ROWS):
        columns = np.flatnonzero(depends[top : top + _BLOCK_ROWS].any(axis=0) | (m < SPARSE))
        if blocks[-1][2:] != (span := [columns[0], columns[-1] + 1]):
            blocks.append([p + top, 0, *span])
        blocks[-1][1] = p + top + _BLOCK_ROWS
    return np.array(blocks, np.int64)


def _entries(entries: Ints, *blocks: Block) -> Ints:
    """The rows and the columns of these blocks' entries."""
    return entries[np.isin(entries[:, 0], blocks), 1:].T


def _endogenous(entries: Ints, n: int) -> tuple[np.ndarray, Ints]:
    """Which variables depend on an expectation, through any chain of equations, and a number for
    each group of the others that depend on one another."""

    def pattern(*blocks: Block) -> sparse.csr_array:
        rows, columns = _entries(entries, *blocks).astype(np.int32)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))

    equations = maximum_bipartite_matching(pattern(Block.CURRENT), perm_type="row")
    reads = pattern(Block.CURRENT, Block.LAG)[equations]
    found = (equations < 0) | np.isin(equations, _entries(entries, Block.LEAD)[0])
    while (more := ~found & (reads @ found > 0)).any():
        found |= more
    return found, connected_components(reads.multiply(~found[:, None]) > 0)[1]
