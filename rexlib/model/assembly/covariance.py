"""The covariances of shocks and of measurement errors, as formulas in the estimated ones."""

from collections.abc import Mapping, Sequence

from rexlib.errors import InputError
from rexlib.model.algebra.graph import ZERO, Graph, Node, Role
from rexlib.model.assembly.first_order import Entries
from rexlib.model.meaning.calibration import Number
from rexlib.model.meaning.shocks import Moments, Pair, pair
from rexlib.model.program import Block, Op


def covariance_entries(
    graph: Graph,
    block: Block,
    names: Sequence[str],
    moments: Moments,
    estimated: Mapping[Pair, str],
) -> Entries:
    """The covariance of `names`. `estimated` names the parameter of each pair that has one.

    As in Dynare, a correlation follows the estimated standard deviations, whether it is estimated
    or calibrated, and a covariance that was given as such stays as it is.
    """

    def calibrated(table: Mapping[Pair, Number], key: Pair) -> Node:
        return graph.number(_needed(table.get(key, 0.0), key))

    def deviation(name: str) -> Node:
        if (name, name) in estimated:
            return graph.apply(Op.ABS, graph.symbol(Role.PARAMETER, estimated[name, name]))
        return graph.apply(Op.SQRT, calibrated(moments.covariances, (name, name)))

    def entry(key: Pair) -> Node:
        if key in estimated:
            factor = graph.symbol(Role.PARAMETER, estimated[key])
            if key[0] == key[1]:
                return graph.multiply(factor, factor)
        elif any_estimated and key in moments.correlations:
            factor = calibrated(moments.correlations, key)
        else:
            return calibrated(moments.covariances, key)
        return graph.multiply(factor, graph.multiply(*map(deviation, key)))

    index = {name: position for position, name in enumerate(names)}
    any_estimated = any(a in index for a, _ in estimated)
    entries: Entries = {}
    for a, b in dict.fromkeys([*moments.covariances, *moments.correlations, *estimated]):
        if a in index and b in index and (node := entry(pair(a, b))) != ZERO:
            entries[block, index[a], index[b]] = entries[block, index[b], index[a]] = node
    return entries


def _needed(number: Number, key: Pair) -> float:
    if isinstance(number, InputError):
        size = f"the size of '{key[0]}'" if key[0] == key[1] else f"the covariance of {key}"
        raise needed(size, number)
    return number


def needed(what: str, why: InputError) -> InputError:
    """The error for something that the model needs, and whose value is unknown."""
    cause = f"the model needs {what}, but {why.cause}"
    return InputError(cause, where=why.where, mend=why.mend, excerpt=why.excerpt)
