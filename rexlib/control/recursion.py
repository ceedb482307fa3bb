"""Running a rule's recursion backwards from the last period, or until it stops changing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rexlib.arrays import Floats, Ints
from rexlib.control.linalg import at
from rexlib.control.system import Failure, Failures

Arrays = tuple[Floats, ...]

TOLERANCE = 1e-11
ROUNDING_FLOOR = 1e-7
STEPS_BETWEEN_CHECKS = 8
PATIENCE = 400
MOST_STEPS = 20_000
OVERFLOW = 1e100


class Sweep(NamedTuple):
    """The first periods' choices, by period and draw, and what lies ahead of the period before.

    `lost` is the period in which a draw's choice was not finite, or -1. Such a draw stops there:
    `ahead` holds what lay ahead of that period, and its choices up to it are NaN.
    """

    choices: Floats
    ahead: Arrays
    lost: Ints


@dataclass(frozen=True)
class Recursion:
    """`sweep(data, ahead, periods, kept)` goes back through so many periods, and keeps the choices
    of the first `kept`. `data` is by period and draw, and `last` lies ahead of the last period.

    For a lost draw, `no_effect` says from that period's data and what lay ahead of it whether the
    instruments are to blame rather than the expectations.
    """

    sweep: Callable[[Arrays, Arrays, int, int], Sweep]
    data: Arrays
    last: Arrays
    no_effect: Callable[[Arrays, Arrays], bool]

    def run(self, horizon: int | None) -> tuple[Floats, Failures]:
        """The choices by period: one for all periods when the horizon is None."""
        if horizon is None:
            return self._settle()
        choices, ahead, lost = self.sweep(self.data, self.last, horizon, horizon)
        draws = np.flatnonzero(lost >= 0).tolist()
        return choices, {d: self._blame(self.data, ahead, d, int(lost[d])) for d in draws}

    def _settle(self) -> tuple[Floats, Failures]:
        """The choice that the recursion tends to. A draw leaves the batch once it is judged."""
        data = tuple(array[:1] for array in self.data)
        first, ahead, _ = self.sweep(data, self.last, 1, 1)
        limit = np.full_like(first[0], np.nan)
        watch, failures, steps = _Unsettled(len(limit)), {}, 1
        while len(watch.draws):
            # A change can take a step for each state to show, so the first check waits that long.
            count = STEPS_BETWEEN_CHECKS if steps > 1 else max(limit.shape[1:])
            (choice, previous), ahead, lost = self.sweep(data, ahead, count, 2)
            steps += count
            change = _change(choice, previous)
            settled, hopeless = watch.judge(change, steps)
            limit[watch.draws[settled]] = choice[settled]
            for index in np.flatnonzero(hopeless).tolist():
                failures[int(watch.draws[index])] = (
                    self._blame(data, ahead, index, None)
                    if lost[index] >= 0
                    else Failure("unsettled", None, float(change[index]), steps)
                )
            going = ~(settled | hopeless)
            if not going.all():
                watch.keep(going)
                data, ahead = tuple(array[:, going] for array in data), _take(ahead, going)
        return limit[None], failures

    def _blame(self, data: Arrays, ahead: Arrays, draw: int, period: int | None) -> Failure:
        data, ahead = _take(tuple(at(x, period or 0) for x in data), [draw]), _take(ahead, [draw])
        size = float(np.max([np.abs(array).max(initial=0.0) for array in ahead]))
        if not size < OVERFLOW:
            return Failure("ill_posed", period, size)
        with np.errstate(all="ignore"):
            return Failure("no_effect" if self.no_effect(data, ahead) else "singular", period)


class _Unsettled:
    """The draws that are still iterating, with each one's least change and when it came."""

    def __init__(self, count: int) -> None:
        self.draws = np.arange(count)
        self.least = np.full(count, np.inf)
        self.since = np.zeros(count)

    def judge(self, change: Floats, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Which draws have settled, and which never will."""
        better = change < 0.9 * self.least
        self.least[better], self.since[better] = change[better], steps
        stalled = (steps - self.since > PATIENCE) | (steps > MOST_STEPS)
        settled = change < np.where(stalled, ROUNDING_FLOOR, TOLERANCE)
        return settled, ~settled & (stalled | np.isnan(change))

    def keep(self, going: np.ndarray) -> None:
        self.draws, self.least, self.since = self.draws[going], self.least[going], self.since[going]


def _change(choice: Floats, previous: Floats) -> Floats:
    """The largest move in any column, relative to that column's size."""
    with np.errstate(all="ignore"):
        size = np.abs(choice).max(axis=1)
        size += 1e-3 * size.max(axis=1, keepdims=True)
        return (np.abs(choice - previous).max(axis=1) / size).max(axis=1)


def _take(arrays: Arrays, draws: np.ndarray | list[int]) -> Arrays:
    return tuple(array[draws] for array in arrays)
