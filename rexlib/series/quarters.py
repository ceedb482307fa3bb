"""Dated values to quarters: duplicates are errors, skipped quarters are gaps."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rexlib.arrays import Floats, Ints
from rexlib.errors import InputError
from rexlib.phrases import listed
from rexlib.series.labels import first_days, make_index, months_of, quarter_name
from rexlib.series.words import option

_AGGREGATES: dict[str, Callable[[Floats], float]] = {
    "mean": lambda values: float(values.mean()),
    "sum": lambda values: float(values.sum()),
    "last": lambda values: float(values[-1]),
}
_LONGEST_HOLIDAY = 12
ANNUAL = (
    "it is annual, and each value stands in its year's last quarter; "
    "the model must observe it as a yearly sum or mean"
)


class NoValues(InputError):
    """A series has no value in any of its periods."""


@dataclass(frozen=True)
class Reading:
    """A series from its first value to its last, one period apart, with NaN in the gaps.

    `first` counts quarters from 1970Q1, or rows from 1 if the series is not `dated`.
    `incomplete` quarters lacked some of their months or days, and were left out. `reach` has the
    first and the last quarter that the file lists, which may be blank. `used` are the positions
    of the observations that went into a value or into an incomplete quarter.
    """

    first: int
    values: Floats
    dated: bool = True
    notes: tuple[str, ...] = ()
    incomplete: tuple[int, ...] = ()
    reach: tuple[int, ...] = ()
    used: Ints = field(default_factory=lambda: np.zeros(0, np.int64), compare=False, repr=False)

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    def over(self, first: int, last: int) -> Floats:
        """The values of these periods, with NaN beyond the ends."""
        positions = np.arange(first, last + 1) - self.first
        inside = (positions >= 0) & (positions < len(self.values))
        return np.where(inside, self.values[positions.clip(0, len(self.values) - 1)], np.nan)

    def to_series(self, name: str) -> pd.Series:
        return pd.Series(
            self.values, make_index(self.first, len(self.values), self.dated), name=name
        )

    def remarks(self, first: float = -np.inf, last: float = np.inf) -> tuple[str, ...]:
        """The notes, with one for the incomplete quarters between these two."""
        names = [quarter_name(quarter) for quarter in self.incomplete if first <= quarter <= last]
        return self.notes + (f"left out as incomplete: {listed(names)}",) * bool(names)


@dataclass(frozen=True)
class Observations:
    """Values by the first day of their period. `whole` marks those that are named as quarters."""

    days: Ints
    whole: NDArray[np.bool_]
    values: Floats
    place: Callable[[int], str]
    fiscal_start: int | None = None


def to_quarters(seen: Observations, aggregate: str, name: str) -> Reading:
    """Quarterly values as they are, finer ones aggregated, and annual ones in a last quarter."""
    _check_once(seen, np.arange(len(seen.days)), 2 * seen.days + seen.whole)
    quarters = months_of(seen.days) // 3
    known = ~np.isnan(seen.values)
    if not known.any():
        raise NoValues(f"'{name}' has no values", where=seen.place(0), mend="Check the download.")
    whole, finer = (len(set(quarters[known & side])) for side in (seen.whole, ~seen.whole))
    side = seen.whole if 2 * whole >= finer else ~seen.whole
    used = np.flatnonzero(known & side)
    used = used[np.argsort(seen.days[used])]
    step = 91.0 if seen.whole[used[0]] else _step(seen, used, side)
    if step >= 45:
        notes: tuple[str, ...] = ()
        if step >= 360:
            quarters, notes = _last_quarters(seen, used[0])
        elif step >= 170:
            notes = ("it is half-yearly, and each value stands in the quarter of its date",)
        _check_once(seen, used, quarters[used])
        values = dict(zip(quarters[used], seen.values[used], strict=True))
        return replace(_reading(values, used, quarters), notes=notes)
    if step >= 20:
        _check_once(seen, used, months_of(seen.days[used]))
    complete = _completeness(seen.days[used], seen.days[side], step, aggregate)
    values, incomplete = {}, []
    for rows in np.split(used, np.flatnonzero(np.diff(quarters[used])) + 1):
        if complete(seen.days[rows]):
            values[quarters[rows[0]]] = _AGGREGATES[aggregate](seen.values[rows])
        else:
            incomplete.append(int(quarters[rows[0]]))
    if not values:
        mend = "A quarter needs all of its months, or days from its start to its end."
        raise InputError(f"'{name}' has no complete quarter", where=seen.place(used[0]), mend=mend)
    return replace(_reading(values, used, quarters), incomplete=tuple(incomplete))


def _last_quarters(seen: Observations, first: int) -> tuple[Ints, tuple[str, ...]]:
    """The last quarter of the year that each day is in, and the notes on it."""
    months, start = months_of(seen.days), (seen.fiscal_start or 1) - 1
    notes: tuple[str, ...] = (ANNUAL,)
    if not seen.fiscal_start and months[first] % 12 not in (0, 11):
        notes += (f"its years were taken as the calendar's; see {option('fiscal_start', '10')}",)
    return ((months - start) // 12 * 12 + start) // 3 + 3, notes


def _reading(values: dict[int, float], used: Ints, quarters: Ints) -> Reading:
    span = range(min(values), max(values) + 1)
    filled = np.array([values.get(quarter, np.nan) for quarter in span])
    reach = int(quarters.min()), int(quarters.max())
    return Reading(span.start, filled, reach=reach, used=used)


def _check_once(seen: Observations, rows: Ints, periods: Ints) -> None:
    repeated = pd.Series(periods).duplicated().to_numpy()
    if repeated.any():
        second = rows[repeated.argmax()]
        first = rows[np.argmax(periods == periods[repeated.argmax()])]
        day = seen.days[[second]]
        period = quarter_name(int(months_of(day)[0]) // 3)
        period += "" if seen.whole[second] else f" ({day.astype('datetime64[D]')[0]})"
        cause = f"the period {period} is duplicated: it occurs first at {seen.place(first)}"
        mend = "Remove one of the two, or correct its date."
        raise InputError(cause, where=seen.place(second), mend=mend)


def _step(seen: Observations, used: Ints, side: NDArray[np.bool_]) -> float:
    """The usual number of days from one value to the next."""
    days = seen.days[used] if len(used) > 2 else np.sort(seen.days[side])
    steps = np.diff(days)
    if steps.size and steps.min() >= 170:
        return float(steps.min())
    if not steps.size or len(set(months_of(days) // 3)) == len(days) > 2:
        return 91.0  # one in each quarter, on whatever day
    monthly = np.mean((steps >= 28) & (steps <= 31)) >= 0.5
    return 30.0 if monthly else float(np.median(steps))


def _completeness(days: Ints, every: Ints, step: float, aggregate: str) -> Callable[[Ints], bool]:
    """The test of a quarter's days. `every` has all the days in the file, holidays too.

    A quarter needs all its months or weeks. One of daily data is incomplete if the series begins
    more than two working days into it, if the file ends before its last working day, or if two
    values are over `_LONGEST_HOLIDAY` days apart. A sum of seven-day data needs every day.
    """
    if step >= 20:
        return lambda within: len(within) == 3
    weekends = np.mean(~np.is_busday(days.astype("datetime64[D]"))) > 0.1
    week = "1111111" if weekends else "1111100"
    stride = np.quantile(np.diff(days), 0.75) if len(days) > 1 else step

    def missed(start: int, stop: int) -> int:
        return int(np.busday_count(np.datetime64(start, "D"), np.datetime64(stop, "D"), week))

    def complete(within: Ints) -> bool:
        start, stop = first_days(months_of(within[:1]) // 3 * 3 + np.array([0, 3])).tolist()
        gaps = np.diff([start - 1, *within, stop])
        if step > 4:  # weekly, and the like: no other date of the series could fit in
            return bool(max(gaps[0], gaps[-1]) <= stride and gaps.max() < 1.5 * stride)
        if weekends and aggregate == "sum":
            return len(within) == stop - start
        # A file may begin after a holiday, but must reach the quarter's last working day.
        begins = missed(start, max(start, int(days[0]))) <= (0 if weekends else 2)
        ends = missed(min(stop, int(every.max()) + 1), stop) == 0
        ends &= within[-1] < days[-1] or missed(int(within[-1]) + 1, stop) <= 1
        return bool(begins and ends and gaps.max() <= _LONGEST_HOLIDAY)

    return complete
