"""What the recursions need both on NumPy's stacks and on bundles, and which of the two to use."""

import math

import numpy as np

from rexlib.arrays import Floats
from rexlib.compiled.bundle import (
    Bundle,
    assign,
    entry,
    on_bundles,
    reduce_rows,
    set_entry,
    zeros,
)
from rexlib.compiled.lanes import magnitudes, plus, splat, times
from rexlib.compiled.matrix import LANES
from rexlib.control.linalg import ROUNDING, WORST_CONDITION, invert

LONGEST_UNCOMPILED = 2000
WIDEST_ALONE = 24
"""The columns at which BLAS overtakes a bundle with one draw, on dense matrices. With more draws
they rise about as the power 0.4 of the lanes in use."""
_SPARSE_SHARE, _SPARSE_REACH = 0.2, 1.5
"""Bundles skip zeros. With fewer entries than this share, as under news, they lead further."""


def suits_bundles(maps: Floats, periods: int, more_columns: int = 0) -> bool:
    """Whether a kernel should take these maps, by period and draw, through so many periods.
    Commitment's multipliers are `more_columns`.

    BLAS is faster on large matrices, and the sooner the more lanes would be idle. One draw over a
    usual horizon takes NumPy milliseconds, so it waits for no compiling. The answer depends on
    shapes and zeros alone, since the two ways round differently.
    """
    draws, _, columns = maps.shape[1:]
    if draws == 1 and periods <= LONGEST_UNCOMPILED:
        return False
    busy_lanes = draws / math.ceil(draws / LANES)
    entries = maps[0].any(axis=0)
    reach = _SPARSE_REACH if entries.sum() < _SPARSE_SHARE * entries.size else 1.0
    return columns + more_columns <= reach * WIDEST_ALONE * busy_lanes**0.4


def for_kernel(stack: Floats, draws: int) -> Floats:
    """A stack by period and draw, as the one type of array that the kernels are compiled for."""
    if stack.shape[1] != draws:
        stack = np.broadcast_to(stack, (len(stack), draws, *stack.shape[2:]))
    return np.require(stack, float, ["C", "W"])


def solve(A: Floats, B: Floats) -> Floats:
    """A⁻¹ B, or NaN where `invert` gives NaN."""
    return invert(A) @ B


@on_bundles(solve)
def _solve(A: Bundle, B: Bundle) -> Bundle:
    count = A.rows
    W, condition = zeros(A, count, 2 * count + B.columns), zeros(A, 1, 1)
    inverse, solved = W[:, :, count:], W[:, :, 2 * count :]
    assign(W, A)
    assign(solved, B)
    for i in range(count):
        set_entry(inverse, i, i, splat(1.0))
    reduce_rows(W)
    for i in range(count):
        for j in range(count):
            size = magnitudes(times(entry(A, i, j), entry(inverse, j, i)))
            set_entry(condition, 0, 0, plus(entry(condition, 0, 0), size))
    for lane in range(LANES):
        for i in range(0 if condition[lane, 0, 0] < WORST_CONDITION else count):
            for j in range(B.columns):
                solved[lane, i, j] = np.nan
    return solved


def subtract_identity(X: Floats) -> None:
    """Take I from square matrices, with exact zeros where an entry is one but for rounding."""
    diagonal = np.einsum("dii->di", X)
    diagonal -= 1.0
    diagonal[np.abs(diagonal) < ROUNDING] = 0.0


@on_bundles(subtract_identity)
def _subtract_identity(X: Bundle) -> None:
    for i in range(X.rows):
        for lane in range(LANES):
            less = X[lane, i, i] - 1.0
            X[lane, i, i] = 0.0 if abs(less) < ROUNDING else less
