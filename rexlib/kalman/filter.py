"""The log likelihood of a sample, by the fastest filter that is exact for each part of it.

The longest stretch that is scored and has no gaps is leapt over by settled.py. The quarters before
and after it, and the stretch itself if the leap declines, go through ordinary.py.
"""

import math
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix
from rexlib.kalman.ordinary import advance, retreat
from rexlib.kalman.settled import Leap, leap, leap_back
from rexlib.kalman.system import State, System

_SHORTEST_LEAP = 20
"""Below this many quarters the ordinary filter is as fast."""


class Plan(NamedTuple):
    """The filter begins at `begin`, scores from `scored`, and leaps from `takeoff` to `landing`."""

    begin: int
    scored: int
    takeoff: int
    landing: int


class Trail(NamedTuple):
    """What the reverse pass needs. `plan` is the one that was followed."""

    plan: Plan
    head: Matrix
    body: Leap
    tail: Matrix


def plan_filter(data: Floats, begin: int, presample: int) -> Plan:
    usable = ~np.isnan(data).any(axis=1) & (np.arange(len(data)) >= max(begin, presample))
    runs = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2).tolist()
    takeoff, landing = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
    if landing - takeoff < _SHORTEST_LEAP:
        takeoff = landing = begin
    return Plan(begin, presample, takeoff, landing)


@inner
def run_filter(
    system: System, y: Matrix, plan: Plan, revealing: bool, state: State, keep: bool
) -> tuple[float, Trail]:
    begin, scored, takeoff, landing = plan
    before, head = advance(system, y[begin:takeoff, :], scored - begin, state, keep)
    during, body = leap(system, y[takeoff:landing, :], revealing, state)
    if math.isnan(during):
        during, landing = 0.0, takeoff
    after, tail = advance(system, y[landing:, :], scored - landing, state, keep)
    return before + during + after, Trail(Plan(begin, scored, takeoff, landing), head, body, tail)


@inner
def pull_back_filter(
    system: System, y: Matrix, trail: Trail, dstate: State, dsystem: System, dy: Matrix
) -> None:
    begin, scored, takeoff, landing = trail.plan
    retreat(system, y[landing:, :], scored - landing, trail.tail, dstate, dsystem, dy[landing:, :])
    if landing > takeoff:
        rows = slice(takeoff, landing)
        leap_back(system, y[rows, :], trail.body, dstate, dsystem, dy[rows, :])
    rows = slice(begin, takeoff)
    retreat(system, y[rows, :], scored - begin, trail.head, dstate, dsystem, dy[rows, :])
