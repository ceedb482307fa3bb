"""Taking every draw back through the periods: by NumPy, or in a kernel a bundle at a time."""

import math
from collections.abc import Callable

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.compiled.bundle import (
    assign,
    gather,
    gathered,
    make_bundles,
    open_bundles,
    scatter,
    summed,
)
from rexlib.compiled.kernel import kernel
from rexlib.compiled.matrix import LANES, mark, release
from rexlib.control.linalg import at
from rexlib.control.recursion import Arrays, Sweep
from rexlib.control.rules.steps import Step, step_back
from rexlib.control.stacks import for_kernel, suits_bundles
from rexlib.control.system import Layout, LQSystem


def sweeper(
    step: Step, system: LQSystem, noise: Floats | None = None
) -> Callable[[Arrays, Arrays, int, int], Sweep]:
    """The `sweep` of a `Recursion`. It works in the same way however many draws remain.

    Its `data` holds the maps, and then a given rule's rows or commitment's Lagrangian, if any.
    `ahead` holds Φ and V, which may have no rows under a given rule. With `noise`, the covariance
    of the surprises, V counts their cost too, as a constant.
    """
    states, forwards, losses = map(int, system.layout)
    promises = forwards if step == Step.COMMITMENT else 0
    layout = Layout(states + promises, forwards - promises, losses)
    is_compiled = suits_bundles(system.maps, system.horizon or 0, 2 * promises)
    problem = (int(step), layout, float(system.discount))

    def sweep(data: Arrays, ahead: Arrays, periods: int, kept: int) -> Sweep:
        draws, rows, width = data[0].shape[1:]
        maps, own = (for_kernel(x, draws) for x in (*data, data[0][:1, :, :0])[:2])
        forward, value = (for_kernel(x[None], draws).copy() for x in ahead)
        noises = for_kernel(value[:, :, :0] if noise is None else noise[None], draws)
        choices, lost = np.empty((kept, draws, rows, layout.states)), np.full(draws, -1)
        arrays = (maps, own, noises, forward, value, choices)
        if is_compiled:
            _on_bundles(*problem, int(periods), *arrays, lost, make_bundles(24, rows, width))
        else:
            _on_stacks(*problem, periods, *arrays, lost)
        for draw in np.flatnonzero(lost >= 0):
            choices[: lost[draw] + 1, draw] = np.nan
        return Sweep(choices, (forward[0], value[0]), lost)

    return sweep


@np.errstate(all="ignore")
def _on_stacks(
    step: int, layout: Layout, discount: float, periods: int, all_maps: Floats, all_own: Floats,
    noises: Floats, forwards: Floats, values: Floats, choices: Floats, lost: Ints,
) -> None:  # fmt: skip
    """Fill `choices` and `lost`, and overwrite `forwards` and `values` with those of `Sweep`."""
    forward, value = forwards[0], values[0]
    for period in reversed(range(periods)):
        data = at(all_maps, period), at(all_own, period), noises[0]
        choice, before, total = step_back(step, layout, discount, *data, forward, value)
        if not math.isfinite(sum(total.flat)):
            new = (lost < 0) & ~np.isfinite(total[:, 0, 0])
            lost[new], forwards[0, new], values[0, new] = period, forward[new], value[new]
        if period < len(choices):
            choices[period] = choice
        forward, value = choice[:, layout.forward], before
    going = lost < 0
    forwards[0, going], values[0, going] = forward[going], value[going]


@kernel
def _on_bundles(
    step: int, layout: Layout, discount: float, periods: int, all_maps: Floats, all_own: Floats,
    noises: Floats, forwards: Floats, values: Floats, choices: Floats, lost: Ints, memory: Floats,
) -> None:  # fmt: skip
    """The same, compiled."""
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
            choice, before, total = step_back(
                step, layout, discount, maps, own, noise, forward, value
            )
            total += summed(value)  # A skipped zero could hide an overflow.
            for lane in range(lanes):
                if lost[first + lane] < 0 and not abs(total[lane, 0, 0]) < np.inf:
                    lost[first + lane] = period
                    scatter(forward, lane, forwards, 0, first)
                    scatter(value, lane, values, 0, first)
                if period < len(choices):
                    scatter(choice, lane, choices, period, first)
            assign(forward, choice[:, layout.states : layout.states + layout.forwards, :])
            assign(value, before)
        for lane in range(lanes):
            if lost[first + lane] < 0:
                scatter(forward, lane, forwards, 0, first)
                scatter(value, lane, values, 0, first)
