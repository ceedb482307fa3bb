"""Gives each bare quarter or month its year, which a table often prints only once.

The year may stand at the first of its quarters, in their middle, on a row of its own before
them, or over their total after them. So the quarters are first cut into runs, one for each turn
of the year, and each run looks for its own.
"""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rexlib.arrays import Floats, Ints

NO_YEAR, UNREADABLE, NOT_A_YEAR = -1, -2, -3
"""In the place of a year: a blank, a text such as "199O", and one such as "% change"."""


def spread_years(
    years: Ints, months: Ints, dated: NDArray[np.bool_], numbers: Callable[[], Floats]
) -> Ints:
    """The year of each `dated` row, or a negative mark. `numbers` gives one series of the table."""
    rows = np.flatnonzero(dated)
    if (years[rows] != NO_YEAR).all():
        return years
    steps = np.diff(months[rows])
    forward = np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0)
    runs = np.split(rows, np.flatnonzero(steps < 0 if forward else steps > 0) + 1)
    edges = [-1, *(edge for run in runs for edge in (run[0], run[-1])), len(years)]
    between = [
        start + 1 + np.flatnonzero(years[start + 1 : stop] > 0)
        for start, stop in zip(edges[::2], edges[1::2], strict=True)
    ]
    trailing = _totals_follow(runs, between, numbers())
    spread = np.full_like(years, NO_YEAR)
    previous = rows[:0]
    for run, (before, after) in zip(runs, itertools.pairwise(between), strict=True):
        last = spread[previous[-1]] if previous.size else NO_YEAR
        if (beside := after[:1] if trailing else before[-1:]).size:
            inherited = years[beside[0]]
        elif trailing and last > 0:  # the year in progress has no total yet
            inherited = last + (1 if forward else -1)
        else:  # the same quarters again are those of another series
            inherited = last if np.isin(months[run], months[previous]).any() else NO_YEAR
        spread[run] = _within(years[run[0] : run[-1] + 1], run - run[0], inherited)
        previous = run
    return spread


def _totals_follow(runs: list[Ints], between: list[Ints], numbers: Floats) -> bool:
    """Whether a year on a row of its own closes the run above it, and does not head the next."""
    if not (between[1].size and np.isfinite(numbers[between[1][0]])):
        return False
    if not between[0].size:
        return True

    def misfit(run: Ints, totals: Ints) -> float:
        values = numbers[run]
        fits = abs(np.array([values.sum(), values.mean(), values[-1]]) - numbers[totals][:, None])
        return float(fits.min()) if fits.size else np.nan

    heading = np.array([misfit(run, rows[-1:]) for run, rows in zip(runs, between, strict=False)])
    closing = np.array([misfit(run, rows[:1]) for run, rows in zip(runs, between[1:], strict=True)])
    return bool(
        np.count_nonzero(10 * closing < heading) > np.count_nonzero(10 * closing >= heading)
    )


def _within(years: Ints, rows: Ints, inherited: int) -> Ints:
    """The years of one run. Those printed in it hold onwards, and the first also backwards."""
    on_a_period = np.isin(np.arange(len(years)), rows)
    marked = np.flatnonzero((years > 0) | ((years != NO_YEAR) & on_a_period))
    if not marked.size:
        return np.full(len(rows), inherited)
    nearest = np.searchsorted(marked, rows, side="right") - 1
    # A year on a row of its own is a heading, and says nothing of the rows above it.
    reaches_back = on_a_period[marked[0]] and years[marked[0]] > 0
    return np.where((nearest >= 0) | reaches_back, years[marked[np.maximum(nearest, 0)]], inherited)
