"""Expectations formed in the past (Cerdá 1987, chapter IV), for any number p of them:

    y[t] = A y[t-1] + B_1 E[y[t] | t-1] + ... + B_p E[y[t] | t-p] + C x[t] + b + η[t]

Split y[t] - η[t] by the age of the news in it. Layer j < p is E[y[t] | t-j] - E[y[t] | t-j-1],
and layer p is E[y[t] | t-p]. Only B_1 + ... + B_j sees layer j, so each layer is a system of the
usual form, which passes into the next layer as time moves on. With T_j its transition and L_j
its loss, the product of the losses that layers i and j go on to cause is

    V_ij[t] = L_i' L_j + β T_i' V_(i+1)(j+1)[t+1] T_j        (no index passes p)

The rules differ in how they expect a move of the instruments to spread. Cerdá's holds every
expectation of y[t] fixed, and lets the move go on as layer p, which at p = 2 is theorem IV.1.1.
Under discretion the move is news, so layer 1. Under commitment it is announced with the news
that it answers, so it is in that news's own layer.
"""

from dataclasses import replace
from itertools import accumulate

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.linalg import at, eliminate, is_singular, join
from rexlib.control.matrices import Matrices
from rexlib.control.recursion import Arrays, Recursion, Sweep
from rexlib.control.stacking import rule_rows, system_of
from rexlib.control.system import Failures, Law, Layout, LQSystem


def law_with_past(matrices: Matrices, rule: str) -> Law:
    """The law on the state (z[t], η[t], ..., η[t-p+2]), with no surprise before period 1."""
    sums = accumulate(matrices.past, initial=np.zeros_like(matrices.A[:1]))
    layers = [system_of(matrices, total) for total in sums]
    maps = np.stack(np.broadcast_arrays(*(layer.maps for layer in layers)), axis=2)
    system = replace(layers[0], maps=maps, horizon=None if rule == "chow" else matrices.horizon)
    failures: Failures = {}
    if rule == "given":
        rules, own = rule_rows(matrices, system), maps[:, :, 1:]
        feedback = rules[:, :, None, :, system.layout.state]
        choices = own[..., system.layout.state] + own[..., system.layout.instrument] @ feedback
    else:
        choices, failures = _recursion(system, rule).run(system.horizon)
    count = len(matrices.past)
    by_layer = choices.reshape(len(choices), count, -1, system.layout.states)
    return _on_surprises(by_layer, system.layout, len(matrices.y0), failures)


def _recursion(system: LQSystem, rule: str) -> Recursion:
    """`system.maps` has a layer axis after the draw's, where layer 0 holds expectations fixed."""
    layout, p = system.layout, system.maps.shape[2] - 1
    own = np.arange(1, p + 1)
    felt = {"discretion": np.full(p, 1), "commitment": own}.get(rule, np.full(p, 0))
    later = np.minimum(own, p - 1)
    spread = np.full(p, p - 1) if rule in ("cerda", "chow") else later[felt - 1]

    def conditions(maps: Floats, value: Floats) -> Floats:
        move = maps[felt][..., layout.instrument].mT
        now = move[..., layout.loss] @ maps[1:, layout.loss]
        future = move[..., layout.state] @ value[spread, later] @ maps[1:, layout.state]
        return now + system.discount * future

    @np.errstate(all="ignore")
    def sweep(data: Arrays, ahead: Arrays, periods: int, kept: int) -> Sweep:
        value, lost = ahead[0][0], -1
        choices = np.full((periods, p, data[0].shape[-2], layout.states), np.nan)
        for period in reversed(range(periods)):
            maps = at(data[0], period)[0]
            choice = eliminate(maps[1:], conditions(maps, value))
            if not np.isfinite(choice).all():
                lost = period
                break
            T, L, choices[period] = choice[:, layout.state], choice[:, layout.loss], choice
            future = T.mT[:, None] @ value[np.ix_(later, later)] @ T
            value = L.mT[:, None] @ L + system.discount * future
        stacked = choices[:kept].reshape(kept, 1, -1, layout.states)
        return Sweep(stacked, (value[None],), np.array([lost]))

    def no_effect(data: Arrays, ahead: Arrays) -> bool:
        move = data[0][0, felt][..., layout.instrument]
        Z, L = move[:, layout.state], move[:, layout.loss]
        return is_singular(L.mT @ L + system.discount * Z.mT @ ahead[0][0][spread, spread] @ Z)

    last = np.broadcast_to(system.continuation, (1, p, p, layout.states, layout.states))
    return Recursion(sweep, (system.maps,), (last,), no_effect)


def _on_surprises(choices: Floats, layout: Layout, n: int, failures: Failures) -> Law:
    """Write the layers in terms of the surprises that gave rise to them.

    Layer j of z[t] is Ψ_j[t] η[t-j], with Ψ_0 = I and Ψ_j[t] = T_j[t] Ψ_(j-1)[t-1]. A surprise
    moves y and the latest exogenous value, so only those entries of it are carried.
    """
    p, size = choices.shape[1], layout.states
    carried = np.eye(size)[:, 1 : 1 + 2 * n]
    width = carried.shape[1] * (p - 1)
    reach, maps = [carried] * (p - 1), []
    # Before period 1 the layers are taken to follow period 1's law, though they hold nothing.
    for period in range(1 - p, len(choices)):
        layers = at(choices, max(period, 0))
        news = [(layers[j] - layers[-1]) @ reach[j] for j in range(p - 1)]
        maps.append(np.concatenate([layers[-1], *news], axis=1))
        reach = [carried, *(layers[j, layout.state] @ reach[j] for j in range(p - 2))]
    stacked = np.stack(maps[p - 1 :])[:, None]
    ageing = np.eye(width, size + width, size - carried.shape[1])
    ageing[:, :size] = 0.0
    entry = np.concatenate([np.eye(size), carried.T, np.zeros((width, size))])[: size + width]
    rows = [stacked[..., layout.state, :], ageing, stacked[..., layout.loss.start :, :]]
    return Law(join(rows, -2), Layout(size + width, 0, layout.losses), entry, failures)
