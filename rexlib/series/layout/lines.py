"""One column of a grid read as periods, with the help of the year and day columns beside it."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rexlib.arrays import Floats, Ints
from rexlib.series import words
from rexlib.series.cells import BLANK, NUMBER, TEXT, to_number
from rexlib.series.grid import Grid
from rexlib.series.layout.calendar import Calendar, to_days
from rexlib.series.layout.years import NO_YEAR, NOT_A_YEAR, UNREADABLE, spread_years
from rexlib.series.periods import Form, stamp

MOST_PERIODS = 200_000
_SAMPLED = 40


@dataclass(frozen=True)
class Periods:
    """The form of each row's period, and its first day from 1970. The finest column is first."""

    columns: tuple[int, ...]
    form: NDArray[np.int8]
    days: NDArray[np.int32]

    @property
    def dated(self) -> NDArray[np.bool_]:
        return self.form >= Form.QUARTER


def sample(grid: Grid, column: int) -> list[str]:
    """Some of a column's numbers and texts, from top to bottom."""
    filled = np.flatnonzero(grid.kinds[:, column] >= NUMBER)
    chosen = filled[np.linspace(0, len(filled) - 1, min(len(filled), _SAMPLED)).astype(int)]
    return grid.strings(grid.codes[chosen, column])


def heading(grid: Grid, column: int) -> str:
    """The last text above the first number or period of a column, folded, unless it is prose."""
    found = ""
    top = np.flatnonzero(grid.kinds[:60, column])
    kinds = grid.kinds[top, column]
    for at, text in enumerate(grid.strings(grid.codes[top, column])):
        # Over numbers, "x" is a name and not a missing mark, and "I" is not a quarter.
        name = at == 0 and text.isalpha() and NUMBER in kinds[1:2]
        if name or (kinds[at] == TEXT and not stamp(text).form):
            found = text
        elif found and kinds[at] >= NUMBER:
            break
    return words.fold(found) if len(found) <= 40 else ""


def periods(grid: Grid, column: int, calendar: Calendar, ids: NDArray[np.int32]) -> Periods:
    """The period of each row, given that of each of the column's texts, which `ids` number."""
    form = calendar.form.astype(np.int8)[ids]
    dated = form >= Form.QUARTER
    bare = dated & (calendar.year < 0)[ids]
    if bare.sum() < 0.25 * dated.sum() or not bare.any():
        form[bare] = Form.NONE
        days = to_days(calendar.year, calendar.month, calendar.day).astype(np.int32)
        return Periods((column,), form, days[ids])
    columns: tuple[int, ...] = (column,)
    years, months, day = calendar.year[ids], calendar.month[ids], calendar.day[ids]
    if (beside := _year_column(grid, column, bare)) is not None:
        columns += (beside,)
        printed = years_in(grid, beside)
        years = np.where(years > 0, years, printed)
        form[(grid.kinds[:, column] == BLANK) & (printed >= NO_YEAR)] = Form.SPAN
        form[(form == Form.SPAN) & (printed > 0)] = Form.YEAR
    if not (years > 0).any():
        return Periods(columns, np.zeros_like(form), np.zeros(len(form), dtype=np.int32))
    years = spread_years(years, months, dated, functools.partial(_a_series, grid, columns, dated))
    form[dated & (years < 0)] = Form.NONE
    form[dated & (years == NOT_A_YEAR)] = Form.SPAN
    for daily in _neighbours(grid, column):
        if words.DAY.fullmatch(heading(grid, daily)):
            columns += (daily,)
            day = _each(grid, daily, lambda text: int(text) if re.fullmatch(r"\d\d?", text) else 0)
            form[dated & ((day < 1) | (day > 31))] = Form.NONE
    return Periods(columns, form, to_days(years, months, day).astype(np.int32))


def years_in(grid: Grid, column: int) -> Ints:
    """The year in each cell of a column, or one of the marks of `years`."""

    def year(text: str) -> int:
        if (found := stamp(text)).form == Form.YEAR:
            return found.year
        summary = words.SUMMARY.search(words.fold(text)) or words.TWO_YEARS.fullmatch(text)
        return NOT_A_YEAR if summary else UNREADABLE if text else NO_YEAR

    return _each(grid, column, year)


def has_years(grid: Grid, column: int) -> bool:
    """A quick test of a few cells."""
    return any(stamp(text).form == Form.YEAR for text in sample(grid, column))


def _each(grid: Grid, column: int, read: Callable[[str], float]) -> NDArray:
    ids, distinct = grid.distinct(grid.codes[:, column])
    if len(distinct) > MOST_PERIODS:
        return np.full(grid.height, read(""))
    return np.array([read(text) for text in distinct.to_pylist()])[ids]


def _neighbours(grid: Grid, column: int) -> list[int]:
    return [column + step for step in (-1, 1, -2, 2, -3, 3) if 0 <= column + step < grid.width]


def _year_column(grid: Grid, column: int, bare: NDArray[np.bool_]) -> int | None:
    """The column of years: the one headed so, or else the nearest."""
    near = sorted(
        range(max(0, column - 12), min(grid.width, column + 12)), key=lambda c: abs(c - column)
    )
    years_named, times_named = (
        [other for other in near[1:] if word.fullmatch(heading(grid, other))]
        for word in (words.YEAR, words.TIME)
    )
    for other in dict.fromkeys(years_named + _neighbours(grid, column) + times_named):
        if has_years(grid, other):
            years = years_in(grid, other)
            if np.count_nonzero(years > 0) > 2 * np.count_nonzero(years[bare] == UNREADABLE):
                return other
    return None


def _a_series(grid: Grid, taken: tuple[int, ...], dated: NDArray[np.bool_]) -> Floats:
    """The fullest column of numbers near the periods, roughly read."""
    near = [c for c in range(taken[0], min(grid.width, taken[0] + 12)) if c not in taken]
    if not near:
        return np.full(grid.height, np.nan)
    column = near[int((grid.kinds[:, near][dated] == NUMBER).sum(axis=0).argmax())]
    return _each(grid, column, lambda text: to_number(text, ".") or to_number(text, ",") or np.nan)
