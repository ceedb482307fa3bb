"""The log likelihood of a sample, by the fastest filter that is exact for each part of it.

A segment of the plan whose gaps repeat, or that has none, goes to fixed_gain.py. The others, and
that one too if the fixed-gain filter would lose accuracy, go through ordinary.py.
"""

import math
from typing import NamedTuple

from rexlib.compiled.algebra import zeros
from rexlib.compiled.kernel import inner
from rexlib.compiled.matrix import Matrix, mark, release
from rexlib.compiled.records import restorer, save
from rexlib.kalman.fixed_gain import FixedGainRecord, pull_back_fixed_gain, run_fixed_gain
from rexlib.kalman.ordinary import pull_back_ordinary, run_ordinary
from rexlib.kalman.plan import Plan
from rexlib.kalman.stacking import Stacked, pull_back_stack, stack
from rexlib.kalman.system import State, Systems, blank_system, system_of


class _Stretch(NamedTuple):
    """The fixed-gain filter's record."""

    period: int
    stacked: Stacked
    record: FixedGainRecord


class _Segment(NamedTuple):
    """The fixed-gain filter took `start:middle`, and the ordinary one `middle:stop`.

    `previous` and `stretch` are the addresses of records, or 0. Where the ordinary filter's
    records would take too much memory, there are none, and it is run again from the state `before`.
    """

    previous: int
    start: int
    middle: int
    stop: int
    stretch: int
    before: State
    ordinary: Matrix


_stretch_at, _segment_at = restorer(_Stretch), restorer(_Segment)


@inner
def run_filter(
    systems: Systems, sources: Matrix, y: Matrix, plan: Plan, begin: int, state: State, keep: bool
) -> tuple[float, int, int]:
    """Take `state` through y, from quarter `begin`. `sources` counts each regime's noises.

    Returns the log likelihood, the quarters that had a fixed gain, and the last record's address.
    """
    total, fixed, last = 0.0, 0, 0
    for i in range(len(plan.segments)):
        start, stop = max(plan.segments[i, 0], begin), plan.segments[i, 1]
        if start >= stop:
            continue
        period, regime = plan.segments[i, 2], plan.regimes[start]
        system, marked, middle, stretch = system_of(systems, regime), mark(y), start, 0
        if 0 < period <= stop - start:
            end = stop - (stop - start) % period
            stacked = stack(system, y[start:end, :], period)
            revealing = period * sources[0, regime] <= stacked.y.shape[1]
            inside = mark(y)
            # From 0 the fixed point is the quickest to find, but in a model that is not invertible
            # it is unstable. The one that the filter itself would reach never is.
            for origin in (state.P[:0, :], state.P):
                value, record = run_fixed_gain(
                    stacked.system, stacked.y, origin, revealing, plan.whole[i] != 0, state
                )
                if value < math.inf:
                    total, fixed, middle = total + value, fixed + end - start, end
                    stretch = save(y, _Stretch(period, stacked, record))
                    break
                release(y, inside)
                if value == math.inf:
                    break
            if not stretch:
                release(y, marked)
        while True:
            end, before, ordinary = min(stop, middle + plan.longest), state, y
            again = keep and plan.longest < y.shape[0]
            if again:
                before = State(state.a.copy(), state.P.copy())
            if middle < end:
                inside, rows, scored = mark(y), y[middle:end, :], plan.scored - middle
                value, ordinary = run_ordinary(
                    system, rows, plan.pattern.readings, scored, state, keep and not again
                )
                total += value
                if again:
                    release(y, inside)
            last = save(y, _Segment(last, start, middle, end, stretch, before, ordinary))
            start, middle, stretch = end, end, 0
            if end == stop:
                break
        if not total > -math.inf:
            break
        if not keep:
            release(y, marked)
    return total, fixed, last


@inner
def pull_back_filter(
    systems: Systems, y: Matrix, plan: Plan, last: int,
    dstate: State, dsystems: Systems, dy: Matrix,
) -> None:  # fmt: skip
    """Take `dstate` back over `run_filter`, adding to `dsystems` and filling `dy`."""
    Z = systems.Z
    while last:
        last, start, middle, stop, stretch, before, ordinary = _segment_at(last)
        marked, dsystem = mark(y), system_of(dsystems, plan.regimes[start])
        if middle < stop:
            rows, drows, scored = y[middle:stop, :], dy[middle:stop, :], plan.scored - middle
            if not ordinary.shape[0]:
                system = system_of(systems, plan.regimes[start])
                ordinary = run_ordinary(system, rows, plan.pattern.readings, scored, before, True)[
                    1
                ]
            pull_back_ordinary(Z, rows, plan.pattern, scored, ordinary, dstate, dsystem, drows)
            release(y, marked)
        if stretch:
            period, (whole, rows, history), record = _stretch_at(stretch)
            dwhole, drows = dsystem, dy[start:middle, :]
            if history.shape[1]:
                dwhole = blank_system(y, Z.shape[1], whole.Z.shape[0])
                drows = zeros(y, rows.shape[0], rows.shape[1])
            pull_back_fixed_gain(whole.Z, rows, record, dstate, dwhole, drows)
            if history.shape[1]:
                seen, dseen = y[start:middle, :], dy[start:middle, :]
                pull_back_stack(Z, seen, period, history, dwhole, drows, dsystem, dseen)
        release(y, marked)
