"""One period of each rule's recursion, compiled, and the loop that takes a draw through them all.

Ahead of a period lie f[t+1] = Φ z[t] and a loss of z[t]' V z[t]. A step finds the equations that
fix v, solves them for v in terms of z[t-1], and so gives the Φ and V of the period before. Each
rule's own file has its reasoning.
"""

from enum import IntEnum

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.bundle import (
    Bundle,
    add_product,
    add_quadratic,
    assign,
    copy,
    entry,
    gather,
    gathered,
    make_bundles,
    open_bundles,
    product,
    reduce_rows,
    scatter,
    set_entry,
    summed,
    zeros,
)
from rexlib.compiled.kernel import inner, kernel
from rexlib.compiled.lanes import magnitudes, plus, splat, times
from rexlib.compiled.matrix import LANES, mark, release
from rexlib.control.linalg import ROUNDING, WORST_CONDITION, for_kernel
from rexlib.control.recursion import Arrays, Sweep
from rexlib.control.system import Layout


class Step(IntEnum):
    """Whose recursion it is."""

    GIVEN = 0
    CERDA = 1
    DISCRETION = 2
    COMMITMENT = 3


def sweep(
    step: Step,
    layout: Layout,
    discount: float,
    data: Arrays,
    ahead: Arrays,
    periods: int,
    kept: int,
    noise: Floats | None = None,
) -> Sweep:
    """What `Recursion.sweep` asks for, from the last four of its arguments.

    `data` holds the maps, and then a given rule's rows or commitment's Lagrangian, if any. `ahead`
    holds Φ and V, which may have no rows under a given rule. With `noise`, the covariance of the
    surprises, V counts their cost too, as a constant.
    """
    draws, rows, width = data[0].shape[1:]
    maps = for_kernel(data[0], draws)
    own = for_kernel(data[1] if len(data) > 1 else maps[:1, :, :0], draws)
    forward, value = (for_kernel(x[None], draws).copy() for x in ahead)
    noises = for_kernel(value[:, :, :0] if noise is None else noise[None], draws)
    choices, lost = np.empty((kept, draws, rows, layout.states)), np.full(draws, -1)
    _sweep(
        int(step), Layout(*map(int, layout)), float(discount), int(periods), maps, own, noises,
        forward, value, choices, lost, make_bundles(16, max(rows, width)),
    )  # fmt: skip
    for draw in np.flatnonzero(lost >= 0):
        choices[: lost[draw] + 1, draw] = np.nan
    return Sweep(choices, (forward[0], value[0]), lost)


@kernel
def _sweep(
    step: int, layout: Layout, discount: float, periods: int, all_maps: Floats, all_own: Floats,
    noises: Floats, forwards: Floats, values: Floats, choices: Floats, lost: Ints, memory: Floats,
) -> None:  # fmt: skip
    """Fill `choices` and `lost`, and overwrite `forwards` and `values` with those of `Sweep`."""
    states, first_loss = layout.states, layout.states + layout.forwards
    for first in range(0, len(lost), LANES):
        pool, lanes = open_bundles(memory), min(LANES, len(lost) - first)
        maps = gathered(pool, all_maps, periods, first)
        own = gathered(pool, all_own, periods, first)
        forward, value = gathered(pool, forwards, 0, first), gathered(pool, values, 0, first)
        noise, marked = gathered(pool, noises, 0, first), mark(pool)
        for period in range(periods - 1, -1, -1):
            release(pool, marked)
            if len(all_maps) > 1:
                gather(maps, all_maps, period, first)
            if len(all_own) > 1:
                gather(own, all_own, period, first)
            if step == Step.COMMITMENT:
                choice, before = _saddle(maps, own, value, discount)
            else:
                choice = _equilibrium(step, layout, maps, own, forward, value, discount)
                Z, L = choice[:states, :], choice[first_loss : first_loss + layout.losses, :]
                before = value
                if value.rows:
                    before = add_quadratic(product(L.T, L), discount, Z.T, value)
            for i in range(noise.rows):  # β tr(noise V), in the constant's corner
                add_product(before, discount, noise[i : i + 1, :], value[:, i : i + 1])
            total = summed(choice)
            for lane in range(lanes):
                if lost[first + lane] < 0 and not abs(total[0, 0, lane]) < np.inf:
                    lost[first + lane] = period
                    scatter(forward, lane, forwards, 0, first)
                    scatter(value, lane, values, 0, first)
                if period < len(choices):
                    scatter(choice, lane, choices, period, first)
            assign(forward, choice[states:first_loss, :])
            assign(value, before)
        for lane in range(lanes):
            if lost[first + lane] < 0:
                scatter(forward, lane, forwards, 0, first)
                scatter(value, lane, values, 0, first)


@inner
def _equilibrium(
    step: int, layout: Layout, maps: Bundle, rule: Bundle, forward: Bundle, value: Bundle,
    discount: float,
) -> Bundle:  # fmt: skip
    """The maps in terms of z[t-1], where e = Φ Z v and the rule sets a row for each instrument."""
    states, count = layout.states, layout.forwards
    x = states + count
    Z, L = maps[:states, :], maps[x : x + layout.losses, :]
    equations = zeros(maps, maps.columns - states, maps.columns)
    expected, condition = equations[:count, :], equations[count:, :]
    add_product(expected.T, 1.0, Z.T, forward.T)
    for i in range(count):
        for lane in range(LANES):
            own = expected[i, states + i, lane]
            expected[i, states + i, lane] = 0.0 if abs(own - 1.0) < ROUNDING else own - 1.0
    if step == Step.GIVEN:
        assign(condition, rule)
    else:
        first = x if step == Step.CERDA else states
        slope = product(L[:, first:].T, L)
        add_product(slope.T, discount, Z.T, product(Z[:, first:].T, value).T)
        assign(condition, slope[x - first :, :])
        if step == Step.DISCRETION:  # plus the slope in e times the move in e that x brings about
            response = _solved(expected[:, states:x], expected[:, x:])
            add_product(condition, -1.0, response.T, slope[:count, :])
    return _substituted(maps, _solved(equations[:, states:], equations[:, :states]))


@inner
def _saddle(
    maps: Bundle, lagrangian: Bundle, value: Bundle, discount: float
) -> tuple[Bundle, Bundle]:
    """The maps and the value at the saddle point of the Lagrangian plus the value ahead."""
    size = value.rows
    W = add_quadratic(copy(lagrangian), discount, maps[:size, :].T, value)
    solved = _solved(W[size:, size:], W[size:, :size])
    before = _substituted(W[:size, :], solved)
    for i in range(size):
        for j in range(i):
            mean = times(splat(0.5), plus(entry(before, i, j), entry(before, j, i)))
            set_entry(before, i, j, mean)
            set_entry(before, j, i, mean)
    return _substituted(maps, solved), before


@inner
def _solved(A: Bundle, B: Bundle) -> Bundle:
    """A⁻¹ B, or NaN where `linalg.invert` would give NaN."""
    count = A.rows
    W, condition = zeros(A, count, 2 * count + B.columns), zeros(A, 1, 1)
    inverse, solved = W[:, count:], W[:, 2 * count :]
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
        for i in range(0 if condition[0, 0, lane] < WORST_CONDITION else count):
            for j in range(B.columns):
                solved[i, j, lane] = np.nan
    return solved


@inner
def _substituted(rows: Bundle, solved: Bundle) -> Bundle:
    """Rows in (z, u) as rows in z alone, where u = -`solved` z."""
    known = solved.columns
    return add_product(copy(rows[:, :known]), -1.0, rows[:, known:], solved)
