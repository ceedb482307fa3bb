"""Takes one series out of its table, and refuses rows that would be read wrongly."""

from dataclasses import replace

import numpy as np

from rexlib.arrays import Ints
from rexlib.errors import InputError
from rexlib.phrases import listed
from rexlib.series import words
from rexlib.series.cells import NUMBER
from rexlib.series.layout.choice import Pick
from rexlib.series.layout.regions import period_text, resembles_period
from rexlib.series.layout.table import Table, is_flag
from rexlib.series.numbers import read_numbers
from rexlib.series.periods import Form, stamp
from rexlib.series.quarters import Observations, Reading, to_quarters


def extract(pick: Pick, name: str, decimal: str | None, aggregate: str) -> Reading:
    """The series, by quarter."""
    table, positions = pick.table, pick.positions
    grid, axis = table.grid, table.axis
    if axis.doubt:
        raise axis.doubt
    rows, column = table.rows[positions], int(table.columns[pick.column])
    _check_widths(table, rows, column)
    dated = rows[axis.dated[rows]]
    strays = rows[~axis.dated[rows] & (grid.kinds[rows, column] == NUMBER)]
    notes = (*axis.notes, *_stray_notes(table, strays, column), *_mixed_labels(table, positions))
    values, remarks = read_numbers(grid, dated, column, decimal, table.columns[table.values])
    seen = Observations(
        axis.days[dated].astype(np.int64),
        axis.form[dated] == Form.QUARTER,
        values,
        lambda at: grid.place(dated[at], axis.columns[0]),
    )
    reading = to_quarters(seen, aggregate, name)
    return replace(reading, notes=notes + remarks + reading.notes)


def _check_widths(table: Table, rows: Ints, column: int) -> None:
    grid, widths = table.grid, table.grid.origin.widths
    if widths is None or not (grid.turned or table.header.size):
        return
    heads, lines = (
        (list(table.axis.columns), np.array([column])) if grid.turned else (table.header, rows)
    )
    width = int(widths[heads].max())
    kinds = grid.kinds.T if grid.turned else grid.kinds
    labels = [] if grid.turned else [facet.line for facet in table.labels if is_flag(facet)]
    for line in lines[widths[lines] > width]:
        if (kinds[line, width:] == NUMBER).any() or (kinds[line, labels] == NUMBER).any():
            raise grid.overflow(line, width)
    if grid.origin.separator == " ":
        grid.check_spaced(lines, len(table.axis.columns), width if grid.turned else 0)


def _stray_notes(table: Table, strays: Ints, column: int) -> list[str]:
    """A number with no period is an error among the data, and worth a note beside them."""
    grid, axis = table.grid, table.axis
    unlabelled = [
        row
        for row in table.header[1:][-1:]
        if grid.kinds[row, column] == NUMBER and not (grid.turned or period_text(grid, axis, row))
    ]
    for row in strays:
        text = period_text(grid, axis, row)
        inside = axis.dated[table.rows[table.rows > row]].any()
        if inside or resembles_period(text):
            cause = f"'{words.brief(text)}' is not a period" if text else "a number has no period"
            mend = "Write the period in full, like 1990Q1 or 1990-01-31."
            raise InputError(cause, where=grid.place(row, axis.columns[0]), mend=mend)
    places = [grid.cell(row, axis.columns[0]) for row in (*unlabelled, *strays)]
    return [f"left out, having no period: {listed(places)}"] if places else []


def _mixed_labels(table: Table, positions: Ints) -> list[str]:
    """Rows that never share a period can still be two series, such as two countries in turn."""
    notes = []
    for facet in table.labels:
        texts = [facet.texts[at] for at in np.unique(facet.ids[positions])]
        few = 1 < len(texts) <= len(positions) / 2 and all(texts)
        if few and not is_flag(facet) and not any(stamp(text).form for text in texts):
            which = listed([words.brief(text) for text in texts])
            notes.append(f"it joins rows that differ in '{facet.names[0]}' ({which}); see --where")
    return notes
