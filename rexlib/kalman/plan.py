"""Which filter takes which quarters. It depends on the gaps and the regimes, not the parameters."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.kalman.system import Pattern

_SHORTEST_STRETCH = 20
"""The fixed-gain filter costs about as much as this many quarters of the ordinary one."""

_LONGEST_PERIOD = 12

MOST_RECORDED = 2**25
"""The numbers that a gradient may keep of every quarter. Beyond this it filters twice instead."""

_Segment = tuple[int, int, int]


class Plan(NamedTuple):
    """The likelihood counts from quarter `scored`. `regimes` has each quarter's, as in scales.py.

    A row of `segments` is (start, stop, period), within one regime. The gaps there repeat every
    `period` quarters, which the fixed-gain filter takes as one step. A period of 0 leaves the
    segment to the ordinary filter, which keeps the records of at most `longest` quarters at once.
    Unless a segment's entry in `whole` is 1, only what its own data depend on must be right at its
    end.
    """

    scored: int
    regimes: Ints
    segments: Ints
    longest: int
    whole: Ints
    pattern: Pattern


def plan_filter(
    data: Floats, regimes: Ints, pattern: Pattern, begin: int, presample: int, whole: bool
) -> Plan:
    """The plan for the quarters from `begin` on.

    `whole` says that all of the last state is wanted.
    """
    seen, states, first = ~np.isnan(data), len(pattern.readings), max(begin, presample)
    changes = np.flatnonzero(np.diff(regimes)) + 1
    edges = sorted({begin, first, len(data), *changes[changes > begin].tolist()})
    segments: list[_Segment] = []
    for start, stop in pairwise(edges):
        segments += _divide(seen, states, start, stop) if start >= first else [(start, stop, 0)]
    records = len(data) * (states + data.shape[1]) ** 2
    longest = len(data) if records <= MOST_RECORDED else math.isqrt(len(data))
    needed = np.array([whole or _sees_more_later(seen, *own) for own in segments], np.int64)
    table = np.array(segments, np.int64).reshape(-1, 3)
    return Plan(presample, regimes, table, longest, needed, pattern)


def _sees_more_later(seen: np.ndarray, start: int, stop: int, period: int) -> bool:
    """Whether a later value falls where the segment's gaps would, had they gone on repeating.

    It may then depend on states that the segment's own data do not, as when a series starts late.
    """
    later = seen[stop:]
    return bool((later & ~np.resize(seen[start : start + period], later.shape)).any())


def _divide(seen: np.ndarray, states: int, start: int, stop: int) -> list[_Segment]:
    """Take the stretch that saves the most work, and divide what is left on each side of it."""
    segments, waiting = [], [(start, stop)]
    while waiting:
        start, stop = waiting.pop()
        saving, (left, right, period) = max(
            _savings(seen[start:stop], states), default=(-1.0, (0, 0, 0))
        )
        if saving >= 0:
            segments.append((start + left, start + right, period))
            waiting += [(start, start + left), (start + right, stop)]
        elif start < stop:
            segments.append((start, stop, 0))
    return sorted(segments)


def _savings(seen: np.ndarray, states: int) -> Iterator[tuple[float, _Segment]]:
    """For each period, the longest stretch whose gaps repeat, and the quarters' work it saves."""
    quarter = 2 * (states + seen.shape[1]) ** 2 * states + 3000  # multiplications, and overheads
    for period in range(1, min(_LONGEST_PERIOD, len(seen) // 2) + 1):
        repeats = (seen[period:] == seen[:-period]).all(axis=1)
        runs = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
        if not len(runs):
            continue
        start, stop = runs[np.argmax(np.diff(runs))].tolist()
        length = (stop - start + period) // period * period
        if observations := int(seen[start : start + period].sum()):
            products = 12 * observations**3 + 4 * (states + observations) ** 2 * states
            stacking = 0 if period == 1 else period + products / quarter
            yield length - _SHORTEST_STRETCH - stacking, (start, start + length, period)
