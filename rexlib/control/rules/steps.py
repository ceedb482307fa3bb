"""One period of each rule's recursion, as formulas that run on stacks and on bundles.

Ahead of a period lie f[t+1] = Φ z[t] and a loss of z[t]' V z[t]. A step finds the equations that
fix u = (e, x), solves them for u in terms of z[t-1], and so gives the Φ and V of the period before.
Each rule's own file has its reasoning. Where the order is free, the sparser factor is on the left.
"""

from enum import IntEnum

from rexlib.arrays import Floats
from rexlib.compiled.bundle import (
    formula,
    plus_product,
    plus_quadratic,
    row_products,
    stacked,
    summed,
)
from rexlib.control.stacks import solve, subtract_identity
from rexlib.control.system import Layout


class Step(IntEnum):
    """Whose recursion it is."""

    GIVEN = 0
    CERDA = 1
    DISCRETION = 2
    COMMITMENT = 3


@formula
def step_back(
    step: int, layout: Layout, discount: float, maps: Floats, own: Floats, noise: Floats,
    forward: Floats, value: Floats,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """The maps in terms of z[t-1], the V of the period before, and a sum that is finite if all
    went well.

    `own` is a given rule's rows or commitment's Lagrangian. `value` and `noise` may have no rows,
    and then no loss, or no cost of surprises, is counted.
    """
    states, first_loss = layout.states, layout.states + layout.forwards
    if step == Step.COMMITMENT:
        W = plus_quadratic(own, discount, maps[:, :states, :].mT, value)
        equations = W[:, states:, :]
    else:
        W, equations = own, _equations(step, layout, discount, maps, own, forward, value)
    solved = solve(equations[:, :, states:], equations[:, :, :states])
    choice, before = _substituted(maps, solved), value
    if step == Step.COMMITMENT:
        before = _substituted(W[:, :states, :], solved)
        before = 0.5 * (before + before.mT)
    elif value.shape[1]:
        Z, L = choice[:, :states, :], choice[:, first_loss : first_loss + layout.losses, :]
        before = plus_quadratic(L.mT @ L, discount, Z.mT, value)
    if noise.shape[1]:
        constant = before[:, :1, :1]
        constant += discount * summed(row_products(noise, value))
    return choice, before, summed(choice) + summed(solved[:, :1, :1])


@formula
def _equations(
    step: int, layout: Layout, discount: float, maps: Floats, rule: Floats, forward: Floats,
    value: Floats,
) -> Floats:  # fmt: skip
    """Rows whose product with v is zero: Φ Z v - e, and then a row for each instrument."""
    e, count = layout.states, layout.forwards
    x = e + count
    Z, L = maps[:, :e, :], maps[:, x : x + layout.losses, :]
    expected = (Z.mT @ forward.mT).mT
    subtract_identity(expected[:, :, e:x])
    if step == Step.GIVEN:
        return stacked(expected, rule)
    slope = slopes(Z, L, value, discount, slice(x if step == Step.CERDA else e, maps.shape[2]))
    if step == Step.DISCRETION:  # The slope in x, and that in e times the move that x brings about.
        move = solve(expected[:, :, e:x], expected[:, :, x:])
        slope = plus_product(slope[:, count:, :], -1.0, move.mT, slope[:, :count, :])
    return stacked(expected, slope)


@formula
def slopes(Z: Floats, L: Floats, value: Floats, discount: float, columns: slice) -> Floats:
    """Half the derivative of |L v|² + β (Z v)' V (Z v) in some entries of v, as rows in v."""
    ahead = Z[:, :, columns].mT @ value
    return plus_product(L.mT @ L[:, :, columns], discount, Z.mT, ahead.mT).mT


@formula
def _substituted(rows: Floats, solved: Floats) -> Floats:
    """Rows in (z, u) as rows in z alone, where u = -`solved` z."""
    known = solved.shape[2]
    return plus_product(rows[:, :, :known], -1.0, rows[:, :, known:], solved)
