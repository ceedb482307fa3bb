"""Commitment: the least expected loss over whole state-contingent plans.

With a multiplier μ[t] on each promise e[t] = E f[t+1], period t's part of the Lagrangian is

    |L v|² + 2 β μ[t]' e[t] - 2 μ[t-1]' f[t]

The plan is its saddle point. That is a regulator with the state (z, μ[t-1]) and the controls
(e, x, μ[t]), so one Riccati recursion finds it, at a cost linear in the horizon. Nothing is
promised before the first period: μ[0] = 0.
"""

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.linalg import is_singular, join
from rexlib.control.recursion import Arrays, Recursion
from rexlib.control.rules.steps import Step
from rexlib.control.rules.sweep import sweeper
from rexlib.control.system import Law, Layout, LQSystem


def commitment(system: LQSystem) -> Law:
    layout = system.layout
    size = layout.states + layout.forwards
    wide = Layout(size, 0, layout.losses)

    def no_effect(data: Arrays, ahead: Arrays) -> bool:
        """Whether e and μ[t] would have been fixed, had x been given."""
        Z, places = data[0][:, :size], np.r_[size : size + layout.forwards, -layout.forwards : 0]
        saddle = data[1] + Z.mT @ (system.discount * ahead[1] @ Z)
        return not is_singular(saddle[:, places[:, None], places])

    backwards, value = sweeper(Step.COMMITMENT, system), _last(system)
    recursion = Recursion(backwards, _with_multipliers(system), (value[:, :0], value), no_effect)
    choices, failures = recursion.run(system.horizon)
    return Law(choices, wide, np.eye(size, layout.states), failures)


def _with_multipliers(system: LQSystem) -> Arrays:
    """The maps and the Lagrangian in the longer vector (z, μ[t-1], e, x, μ[t])."""
    layout, count = system.layout, system.layout.forwards
    unit = np.eye(system.maps.shape[-1] + 2 * count)
    old, new = unit[layout.forward], unit[len(unit) - count :]
    v = np.concatenate([unit[layout.state], unit[layout.forward.stop : len(unit) - count]])
    maps = system.maps @ v
    L = maps[..., layout.loss, :]
    promises = system.discount * new.T @ v[layout.forward] - old.T @ maps[..., layout.forward, :]
    rows = [maps[..., layout.state, :], new, maps[..., layout.loss.start :, :]]
    return join(rows, -2), L.mT @ L + promises + promises.mT


def _last(system: LQSystem) -> Floats:
    """The continuation loss, and the last promise meeting the terminal f."""
    kept, count = -system.terminal, system.layout.forwards
    return join(
        [join([system.continuation, kept.mT], -1), join([kept, np.zeros((count, count))], -1)], -2
    )
