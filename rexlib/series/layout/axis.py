"""Finds the lines of a grid that hold its periods, and turns the grid so that they run down."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rexlib.arrays import Ints
from rexlib.errors import InputError
from rexlib.series import words
from rexlib.series.cells import BLANK, NUMBER, TEXT
from rexlib.series.grid import Grid
from rexlib.series.layout.calendar import Calendar, calendars, could_be_period, to_days
from rexlib.series.layout.years import BARRIER, NO_YEAR, spread_years
from rexlib.series.periods import Form, stamp

_LINES_TRIED = 3000
_MOST_PERIODS = 200_000
_SAMPLED = 40


@dataclass(frozen=True)
class Axis:
    """The period of each row: its form, and its first day counted from 1970.

    `columns` hold the periods, the finest first. `score` is about the number of successive
    periods. A `numeric` axis (1990.1, 32874) could also be a column of data. `doubt` is raised,
    and `notes` shown, when a series is read along this axis.
    """

    columns: tuple[int, ...]
    form: NDArray[np.int8]
    days: NDArray[np.int32]
    score: float
    numeric: bool
    heading: str
    doubt: InputError | None = None
    notes: tuple[str, ...] = ()

    @property
    def dated(self) -> NDArray[np.bool_]:
        return self.form >= Form.QUARTER


def find_axes(grid: Grid, order: str | None) -> tuple[Grid, list[Axis]]:
    """The grid, turned if its periods run across, and its lines of periods, the best first."""
    best: tuple[Grid, list[Axis]] = (grid, [])
    score = 0.0
    for side in sorted((grid, grid.turn()), key=lambda side: -side.height):
        if side.height >= score and (axes := axes_down(side, order)):
            side_score = axes[0].score - (0.25 if side.turned else 0)
            if side_score > score:
                best, score = (side, axes), side_score
    return best


def axes_down(grid: Grid, order: str | None) -> list[Axis]:
    """The columns of periods, the best first."""
    numbers = (grid.kinds == NUMBER).sum(axis=1, dtype=np.int32)
    found = []
    for column in range(min(grid.width, _LINES_TRIED)):
        if _worth_reading(grid, column):
            readings = _readings(grid, column, numbers, order)
            found += sorted(readings, key=lambda axis: -axis.score)[:1]
    return sorted(found, key=lambda axis: -axis.score)


def _sample(grid: Grid, column: int) -> list[str]:
    filled = np.flatnonzero(grid.kinds[:, column] >= NUMBER)
    chosen = filled[np.linspace(0, len(filled) - 1, min(len(filled), _SAMPLED)).astype(int)]
    return grid.strings(grid.codes[chosen, column])


def _worth_reading(grid: Grid, column: int) -> bool:
    sample = _sample(grid, column)
    hits = sum(map(could_be_period, sample))
    return hits > (1 if grid.turned else 0) and hits >= 0.1 * len(sample)


def _heading(grid: Grid, column: int) -> str:
    """The last text above the first number or period of a column, folded."""
    heading = ""
    for text, kind in zip(
        grid.strings(grid.codes[:60, column]), grid.kinds[:, column], strict=False
    ):
        if heading and (kind == NUMBER or stamp(text).form):
            break
        heading = text if kind == TEXT and not stamp(text).form else heading
    return words.fold(heading) if len(heading) <= 40 else ""


def _readings(grid: Grid, column: int, numbers: Ints, order: str | None) -> Iterator[Axis]:
    ids, distinct = grid.distinct(grid.codes[:, column])
    if len(distinct) > _MOST_PERIODS:
        return
    heading = _heading(grid, column)
    for calendar in calendars(distinct.to_pylist(), heading, order):
        columns, form, days = _periods(grid, column, calendar, ids)
        beside = numbers > (grid.kinds[:, columns] == NUMBER).sum(axis=1, dtype=np.int8)
        used = (form >= Form.QUARTER) & beside
        if not used.any():
            continue
        numeric = bool(np.mean(grid.kinds[used, column] == NUMBER) > 0.5)
        if numeric and not _orderly(grid.kinds[:, column] == NUMBER, form, days, heading):
            continue
        if score := _score(form[used], days[used]):
            score *= (0.5 if numeric else 1) * (0.01 if words.BOOKKEEPING.search(heading) else 1)
            doubt, notes = _doubt(grid, column, calendar, ids)
            yield Axis(columns, form, days, score, numeric, heading, doubt, notes)


def _periods(
    grid: Grid, column: int, calendar: Calendar, ids: NDArray[np.int32]
) -> tuple[tuple[int, ...], NDArray[np.int8], NDArray[np.int32]]:
    """The columns used, and each row's form and day, with the years that bare periods lack."""
    form = calendar.form.astype(np.int8)[ids]
    dated = form >= Form.QUARTER
    bare = dated & (calendar.year < 0)[ids]
    if bare.sum() < 0.25 * dated.sum() or not bare.any():
        form[bare] = Form.NONE
        days = to_days(calendar.year, calendar.month, calendar.day).astype(np.int32)
        return (column,), form, days[ids]
    columns: tuple[int, ...] = (column,)
    years, months, day = calendar.year[ids], calendar.month[ids], calendar.day[ids]
    if (beside := _year_column(grid, column, bare)) is not None:
        columns += (beside,)
        printed = _years(grid, beside)
        years = np.where(years > 0, years, printed)
        form[(grid.kinds[:, column] == BLANK) & (printed != BARRIER)] = Form.SPAN
        form[(form == Form.SPAN) & (printed > 0)] = Form.YEAR
    years = spread_years(years, months, dated)
    form[dated & (years < 0)] = Form.NONE
    if (daily := _day_column(grid, column)) is not None:
        columns += (daily,)
        day = _whole_numbers(grid, daily)
        form[dated & ((day < 1) | (day > 31))] = Form.NONE
    return columns, form, to_days(years, months, day).astype(np.int32)


def _neighbours(grid: Grid, column: int) -> list[int]:
    return [column + step for step in (-1, 1, -2, 2, -3, 3) if 0 <= column + step < grid.width]


def _year_column(grid: Grid, column: int, bare: NDArray[np.bool_]) -> int | None:
    """The column of years: the one headed so, or else the nearest."""
    named = [
        other
        for other in range(min(grid.width, 50))
        if other != column and words.YEAR.fullmatch(_heading(grid, other))
    ]
    named.sort(key=lambda other: abs(other - column))
    for other in dict.fromkeys(named + _neighbours(grid, column)):
        if not any(stamp(text).form == Form.YEAR for text in _sample(grid, other)):
            continue
        years = _years(grid, other)
        if np.count_nonzero(years > 0) > 2 * np.count_nonzero(years[bare] == BARRIER):
            return other
    return None


def _years(grid: Grid, column: int) -> Ints:
    ids, distinct = grid.distinct(grid.codes[:, column])
    if len(distinct) > _MOST_PERIODS:
        return np.full(grid.height, BARRIER)
    stamps = [(text, stamp(text)) for text in distinct.to_pylist()]
    years = [s.year if s.form == Form.YEAR else BARRIER if text else NO_YEAR for text, s in stamps]
    return np.array(years)[ids]


def _day_column(grid: Grid, column: int) -> int | None:
    near = _neighbours(grid, column)
    return next((other for other in near if words.DAY.fullmatch(_heading(grid, other))), None)


def _whole_numbers(grid: Grid, column: int) -> Ints:
    ids, distinct = grid.distinct(grid.codes[:, column])
    texts = distinct.to_pylist()
    return np.array([int(text) if re.fullmatch("[0-9]{1,2}", text) else 0 for text in texts])[ids]


def _orderly(
    numbers: NDArray[np.bool_], form: NDArray[np.int8], days: NDArray[np.int32], heading: str
) -> bool:
    """Whether numbers that can be read as periods also behave as periods do."""
    if np.mean(form[numbers] != Form.NONE) < 0.8:
        return False
    if words.TIME.search(heading) and heading != "data":
        return True
    steps = np.abs(np.diff(days[form >= Form.QUARTER]))
    steps = steps[steps > 0]
    regular = ((steps >= 28) & (steps <= 31)) | ((steps >= 89) & (steps <= 92))
    return len(steps) >= 2 and bool(regular.mean() >= 0.6)


def _score(form: NDArray[np.int8], days: NDArray[np.int32]) -> float:
    steps = np.diff(np.unique(days))
    if len(steps) >= 2 and steps.min() >= 360 and not (form == Form.QUARTER).any():
        return 0  # annual data, dated by a day of each year
    return 1 + np.count_nonzero(steps <= 184) + 0.1 * np.count_nonzero(steps > 184)


def _doubt(
    grid: Grid, column: int, calendar: Calendar, ids: NDArray[np.int32]
) -> tuple[InputError | None, tuple[str, ...]]:
    if calendar.doubtful is None:
        return None, ()
    row = int(np.argmax(ids == calendar.doubtful))
    text = grid.text(row, column)
    if calendar.settled:
        order = {"dmy": "day/month/year", "mdy": "month/day/year"}[calendar.settled]
        return None, (f"dates such as {text} were read as {order}, which alone spaces them evenly",)
    cause = f"the date '{text}' is ambiguous: the day or the month could come first"
    mend = f"Give {words.option('dates', 'dmy')} if the day comes first, or --dates mdy."
    return InputError(cause, where=grid.place(row, column), mend=mend), ()
