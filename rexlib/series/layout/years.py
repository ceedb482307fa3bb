"""Gives each bare quarter or month its year, which a table often prints only once.

The year may stand at the first of its quarters, in their middle, on a row of its own before
them, or over their total after them. So the quarters are first cut into runs, one for each turn
of the year, and each run looks for its own.
"""

import numpy as np
from numpy.typing import NDArray

from rexlib.arrays import Ints

NO_YEAR, BARRIER = -1, -2


def spread_years(years: Ints, months: Ints, dated: NDArray[np.bool_]) -> Ints:
    """The year of each `dated` row, or NO_YEAR. A BARRIER, such as "% change", ends a year."""
    rows = np.flatnonzero(dated)
    if (years[rows] > 0).all():
        return years
    steps = np.diff(months[rows])
    forward = np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0)
    runs = np.split(rows, np.flatnonzero(steps < 0 if forward else steps > 0) + 1)
    before = [_marks(years, a[-1] + 1, b[0]) for a, b in zip([[-1], *runs], runs, strict=False)]
    after = [*before[1:], _marks(years, rows[-1] + 1, len(years))]
    trailing = not (years[: runs[0][-1] + 1] > 0).any()
    if trailing and not (after[0] > 0).any():
        trailing = False
    spread = np.full_like(years, NO_YEAR)
    previous = runs[0][:0]
    for run, earlier, later in zip(runs, before, after, strict=True):
        beside = later[:1] if trailing else earlier[-1:]
        last = spread[previous[-1]] if previous.size else NO_YEAR
        if beside.size and not (trailing and beside[0] == BARRIER):
            inherited = beside[0]
        elif trailing and last > 0:
            inherited = last + (1 if forward else -1)
        else:  # the same quarters again, for another series
            inherited = last if np.isin(months[run], months[previous]).any() else NO_YEAR
        spread[run] = _within(years[run[0] : run[-1] + 1], run - run[0], inherited)
        previous = run
    return np.maximum(spread, NO_YEAR)


def _marks(years: Ints, start: int, stop: int) -> Ints:
    stretch = years[start:stop]
    return stretch[stretch != NO_YEAR]


def _within(years: Ints, rows: Ints, inherited: int) -> Ints:
    """The years of one run. Those printed in it hold onwards, and the first also backwards."""
    marked = np.flatnonzero(years != NO_YEAR)
    if not marked.size:
        return np.full(len(rows), inherited)
    nearest = np.searchsorted(marked, rows, side="right") - 1
    # A year on a row of its own is a heading, and says nothing of the rows above it.
    reaches_back = marked[0] in rows and years[marked[0]] > 0
    return np.where((nearest >= 0) | reaches_back, years[marked[np.maximum(nearest, 0)]], inherited)
