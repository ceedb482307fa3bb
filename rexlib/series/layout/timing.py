"""Puts one series' periods on the calendar, by what only the series or the user can settle."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rexlib.arrays import Floats, Ints
from rexlib.errors import InputError
from rexlib.series import words
from rexlib.series.labels import first_days, months_of, quarter_name
from rexlib.series.layout.regions import period_text
from rexlib.series.layout.table import Table
from rexlib.series.periods import CLOCK, Form
from rexlib.series.quarters import Observations
from rexlib.series.settings import ReadOptions

_DAY = 24 * 3600
_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?")
_FISCAL_TITLE = re.compile(r"(fiscal|financial) (year|quarter)|(ano|trimestre)s? fiscal|年度")


def observations(
    table: Table, rows: Ints, values: Floats, labels: list[str], options: ReadOptions
) -> tuple[Observations, list[str]]:
    """The values of these rows by the first day of their period, and how that was decided."""
    grid, axis = table.grid, table.axis
    days, whole = axis.days[rows].astype(np.int64), axis.form[rows] == Form.QUARTER
    notes: list[str] = []
    if axis.numbered and (counted := _quarters_among_months(days, whole, values, labels)).any():
        months = months_of(days)
        days = np.where(counted, first_days(months + 2 * (months % 12)), days)
        whole = whole | counted
        example = period_text(grid, axis, rows[counted.argmax()])
        notes.append(f"its periods, such as {example}, were read as quarters in a table of months")
    elif axis.numbered and set(months_of(days[~whole & ~np.isnan(values)]) % 12) == {0, 1, 2, 3}:
        longer = (months_of(axis.days[axis.dated].astype(np.int64)) % 12 > 3).any()
        notes += ["its periods 1 to 4 were read as months, like the table's others"] * bool(longer)
    days = days + _clock_shift(table, rows, days, options.timezone, notes)
    days = _from_fiscal(table, rows, days, whole, options, notes)
    seen = Observations(
        days, whole, values, lambda at: grid.place(rows[at], axis.columns[0]), options.fiscal_start
    )
    return seen, notes


def _quarters_among_months(
    days: Ints, whole: NDArray[np.bool_], values: Floats, labels: list[str]
) -> NDArray[np.bool_]:
    """1990/02 is a quarter in a series that never passes 4, year after year or by its label."""
    years, parts = np.divmod(months_of(days), 12)
    known = ~np.isnan(values) & ~whole
    cycles = len(set(years[known])) > 1 and len(set(parts[known])) > 1
    said = any(words.QUARTERLY.search(words.fold(label)) for label in labels)
    return ~whole & (parts < 4) & (bool(cycles or said) and (parts[known] < 4).all())


def _clock_shift(table: Table, rows: Ints, days: Ints, zone: str | None, notes: list[str]) -> Ints:
    """The days to add to time stamps.

    A midnight east of the stamps' zone is the evening before, and a day's last second west of it
    is the morning after. With no `zone`, stamps are taken for such midnights if they keep to about
    one late hour, from 21:00 on unless they name a zone, and all fall on a month's last day or on
    Sunday to Thursday. With one, a stamp that names no zone is in UTC.
    """
    texts = table.grid.strings(table.grid.codes[rows, table.axis.columns[0]])
    clocks = [CLOCK.search(words.fold(text)) if ":" in text else None for text in texts]
    shift = np.zeros(len(rows), dtype=np.int64)
    timed = np.flatnonzero([clock is not None for clock in clocks])
    if not timed.size:
        notes += ["the time zone was not used, as no date has a time of day"] * bool(zone)
        return shift
    seconds, offsets, zoned = np.array([_time(clock) for clock in clocks if clock]).T
    if zone:
        instants = pd.to_datetime(_DAY * days[timed] + seconds - offsets, unit="s", utc=True)
        local = instants.tz_convert(zone).tz_localize(None).to_numpy().astype("datetime64[D]")
        shift[timed] = local.astype(np.int64) - days[timed]
        return shift
    late = (seconds >= 10 * 3600) & (seconds % 900 == 0)
    crossing = timed[late & (months_of(days[timed] + 1) // 3 > months_of(days[timed]) // 3)]
    weekdays = set((days[timed[late]] + 3) % 7)  # Monday is 0
    firsts = (months_of(days[timed[late]] + 1) > months_of(days[timed[late]])).all()
    steady = late.any() and (late | (seconds == 0)).all() and np.ptp(seconds[late]) <= 7200
    foreign = (zoned.astype(bool) | (seconds >= 21 * 3600))[late].all()
    settle = words.option("timezone", "Europe/Berlin")
    if steady and foreign and (firsts or weekdays == {6, 0, 1, 2, 3}):
        shift[timed[late]] = 1
        notes.append(
            f"times such as {texts[timed[late][0]]} were read as the local midnight that begins "
            f"the next day; to choose the zone, give one like {settle}"
        )
    elif ((seconds % 900 == 899) & (seconds < 12 * 3600)).all() and np.ptp(seconds) <= 7200:
        shift[timed] = -1
        notes.append(
            f"times such as {texts[timed[0]]} were read as the local end of the day before; "
            f"to choose the zone, give one like {settle}"
        )
    elif crossing.size:
        notes.append(
            f"times such as {texts[crossing[0]]} were dated as written, though further east they "
            f"are in the next quarter; to choose the zone, give one like {settle}"
        )
    return shift


def _time(clock: re.Match[str]) -> tuple[int, int, bool]:
    """The seconds from midnight, those ahead of UTC, and whether a zone is given."""
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    ahead = 0
    if offset := _OFFSET.search(clock["zone"]):
        ahead = int(f"{offset[1]}1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    seconds = 3600 * hour + 60 * int(clock["minute"]) + int(clock["second"] or 0)
    return seconds, ahead, bool(clock["zone"].strip())


def _from_fiscal(
    table: Table,
    rows: Ints,
    days: Ints,
    whole: NDArray[np.bool_],
    options: ReadOptions,
    notes: list[str],
) -> Ints:
    """Periods of a fiscal year, moved to the calendar's.

    `fiscal_start` also moves quarters that are not marked as fiscal, but never full dates. A year
    such as 2011-12 always begins in 2011, whatever `fiscal_name` says.
    """
    grid, axis, start = table.grid, table.axis, options.fiscal_start
    give = f"{words.option('fiscal_start', '10')}, with the fiscal year's first month"
    moved = np.ones_like(whole) if axis.fiscal else whole & (not axis.by_month)
    if not moved.any():
        if start and not (len(days) > 1 and np.diff(np.sort(days)).min() >= 360):
            notes.append("the fiscal year's start was not used, as the dates are the calendar's")
        return days
    at = int(moved.argmax())
    example = words.brief(period_text(grid, axis, rows[at]))
    if not start:
        if axis.fiscal or options.fiscal_name:
            cause = f"'{example}' is a period of a fiscal year, which may begin in any quarter"
            where = grid.place(rows[at], axis.columns[0])
            raise InputError(cause, where=where, mend=f"Give {give}: 1, 4, 7 or 10.")
        if any(_FISCAL_TITLE.search(words.fold(title)) for title in table.titles):
            notes.append(
                f"its title speaks of fiscal years; if the periods are fiscal, give {give}"
            )
        return days
    named_for = "start" if axis.fiscal == "start" else options.fiscal_name or "end"
    months = months_of(days)
    years, month = np.divmod(months, 12)
    # "Q1" counts from the fiscal year's start, and "Apr-Jun" or "April" is the calendar's.
    # Numbered months count from the start too, if the year turns between 12 and 1.
    steps = np.diff(months)
    turns = axis.numbered and ((steps > 0).all() or (steps < 0).all())
    counted = np.where(whole, not axis.by_month, turns and months.min() % 12 != start - 1)
    within = np.where(counted, month, (month - start + 1) % 12)
    calendar = 12 * (years - (named_for == "end" and start > 1)) + start - 1 + within
    note = f"fiscal periods were moved to the calendar: {example} is in "
    note += quarter_name(int(calendar[at]) // 3)
    if start > 1 and named_for == "end" and not options.fiscal_name:
        note += f"; if a year is named for its start, give {words.option('fiscal_name', 'start')}"
    notes.append(note)
    return np.where(moved, days + first_days(calendar) - first_days(months), days)
