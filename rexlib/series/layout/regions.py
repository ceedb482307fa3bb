"""Cuts a grid into its tables: side by side, each with its periods, or one under another."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rexlib.arrays import Ints
from rexlib.series import words
from rexlib.series.cells import BLANK, NUMBER, TEXT
from rexlib.series.grid import Grid
from rexlib.series.layout.axis import Axis
from rexlib.series.layout.facets import Mask
from rexlib.series.periods import Form

_HEADER_ROWS = 40


@dataclass(frozen=True)
class Region:
    """The place of a table. Its `rows` have a period, or else numbers and no readable period."""

    grid: Grid
    axis: Axis
    header: Ints
    rows: Ints
    columns: Ints


def count(grid: Grid, rows: Ints, columns: Ints, kind: int) -> Ints:
    """How many cells of this kind each column has in these rows."""
    return np.count_nonzero(grid.kinds[rows] == kind, axis=0)[columns]


def holds_numbers(grid: Grid, rows: Ints, columns: Ints) -> Mask:
    """Which columns are of numbers, though a cell or two may be wrong."""
    numbers = count(grid, rows, columns, NUMBER)
    return (numbers > 0) & (numbers >= count(grid, rows, columns, TEXT))


def period_text(grid: Grid, axis: Axis, row: int) -> str:
    """What a row has in the place of its period."""
    return " ".join(grid.strings(grid.codes[row, sorted(axis.columns)])).strip()


def resembles_period(text: str) -> bool:
    """Whether a text that could not be read was probably meant as a period, like 199OQ1."""
    span = re.fullmatch(r"\d{4}\S*\s?[-/–]\s?\d{4}\S*", text)
    return len(text) <= 12 and sum(map(str.isdigit, text)) >= 3 and not span


def regions(grid: Grid, axes: list[Axis]) -> Iterator[Region]:
    """Each table of a grid whose periods run down."""
    for axis, columns in _side_by_side(grid, axes):
        values = columns[holds_numbers(grid, np.flatnonzero(axis.dated), columns)]
        if values.size:
            yield from _stacked(grid, _spread_periods(grid, axis, columns, values), columns, values)


def _side_by_side(grid: Grid, axes: list[Axis]) -> Iterator[tuple[Axis, Ints]]:
    main = axes[0]
    twins = [axis for axis in axes if np.array_equal(axis.days[main.dated], main.days[main.dated])]
    peers = [axis for axis in axes if _stands_alone(axis) and axis.numeric == main.numeric]
    if not _stands_alone(main):
        peers = [main, *(axis for axis in peers + twins if grid.turned and axis is not main)]
    taken = {column for axis in peers + twins for column in axis.columns}
    free = np.setdiff1d(np.arange(grid.width), list(taken))
    any_dated = np.flatnonzero(np.logical_or.reduce([axis.dated for axis in peers]))
    values = free[holds_numbers(grid, any_dated, free)]
    # Of the axes with no numbers between them, the best stands for all.
    by_gap = {int(np.searchsorted(values, axis.columns[0])): axis for axis in reversed(peers)}
    trailing = len(values) in by_gap and 0 not in by_gap
    if not trailing and len(by_gap) > 1:
        by_gap.pop(len(values), None)
    chosen = [by_gap[gap] for gap in sorted(by_gap)]
    edges = (
        [max(a.columns) for a in chosen[:-1]] if trailing else [min(a.columns) for a in chosen[1:]]
    )
    yield from zip(chosen, np.split(free, np.searchsorted(free, edges)), strict=True)


def _stands_alone(axis: Axis) -> bool:
    """Whether an axis could head a table of its own: its periods are successive, each once."""
    dated = np.count_nonzero(axis.dated)
    return dated >= 2 and axis.score * (2 if axis.numeric else 1) >= max(2, 0.6 * dated)


def _spread_periods(grid: Grid, axis: Axis, columns: Ints, values: Ints) -> Axis:
    """A period printed once for several labelled rows holds for all of them."""
    labels = np.setdiff1d(columns, values)
    blank = grid.kinds[:, axis.columns[0]] == BLANK
    if not labels.size or np.count_nonzero(blank) < 0.3 * np.count_nonzero(axis.dated):
        return axis
    source = np.maximum.accumulate(np.where(blank, 0, np.arange(grid.height)))
    labelled = (grid.kinds[:, labels] == TEXT).any(axis=1)
    under = blank & labelled & (axis.form != Form.YEAR) & (axis.form[source] != Form.NONE)
    under &= (grid.kinds[:, values] == NUMBER).any(axis=1)
    if len(np.unique(source[under & axis.dated[source]])) < 0.6 * np.count_nonzero(axis.dated):
        return axis
    source = np.where(under, source, np.arange(grid.height))
    return replace(axis, form=axis.form[source], days=axis.days[source])


def _stacked(grid: Grid, axis: Axis, columns: Ints, values: Ints) -> Iterator[Region]:
    kinds = grid.kinds[:, values]
    has_number = (kinds == NUMBER).any(axis=1)
    filled = (grid.kinds[:, [*axis.columns, *columns]] != BLANK).any(axis=1)
    # A year heads its quarters or totals them. With text over the numbers it is a corner cell.
    passed_over = (axis.form != Form.NONE) & (has_number | ~(kinds == TEXT).any(axis=1))
    plain = filled & ~passed_over & ~axis.dated
    if grid.turned or len(axis.columns) > 1:
        titled = (grid.kinds[:, columns] == TEXT).any(axis=1) & ~has_number
        plain |= titled & (axis.form == Form.SPAN)
    stretches = _stretches(axis.dated, plain & ~has_number, has_number)
    if not stretches:
        return
    sections = _sections(grid, axis, values, plain, stretches)
    starts = [section[0] for section in sections[1:]]
    top, header = 0, np.array([], dtype=np.int64)
    for section, bottom in zip(sections, [*starts, grid.height], strict=True):
        above = top + np.flatnonzero(plain[top : section[0]])
        below = section[0] + np.flatnonzero((plain & has_number)[section[0] : bottom])
        slips = [
            row
            for row in above[has_number[above]][-3:]
            if resembles_period(period_text(grid, axis, row))
        ]
        own = np.setdiff1d(above, slips)[-_HEADER_ROWS:]
        header = own if (kinds[own] == TEXT).any() else np.union1d(header, own)
        strays = [row for row in [*slips, *below] if not _is_summary(grid, axis, row)]
        rows = np.sort(np.concatenate([section, strays]).astype(np.int64)) if strays else section
        yield Region(grid, axis, _with_right_stub(grid, header, plain, rows, kinds), rows, columns)
        top = section[-1] + 1


def _is_summary(grid: Grid, axis: Axis, row: int) -> bool:
    return bool(words.SUMMARY.search(words.fold(period_text(grid, axis, row))))


def _with_right_stub(grid: Grid, header: Ints, plain: Mask, rows: Ints, kinds: Ints) -> Ints:
    """Where periods run across, the names may also stand to the right of the numbers."""
    if not grid.turned or header.size:
        return header
    after = rows[-1] + np.flatnonzero(plain[rows[-1] :])
    return after[(kinds[after] == TEXT).mean(axis=1) > 0.5][:_HEADER_ROWS]


def _stretches(dated: Mask, breaks: Mask, has_number: Mask) -> list[Ints]:
    """The dated rows between one line of text and the next, but for a date in a title or note."""
    rows = np.flatnonzero(dated)
    cuts = np.unique(np.searchsorted(rows, np.flatnonzero(breaks)))
    stretches = [stretch for stretch in np.split(rows, cuts) if stretch.size]
    numbered = [at for at, stretch in enumerate(stretches) if has_number[stretch].any()]
    return stretches[numbered[0] : numbered[-1] + 1] if numbered else []


def _sections(
    grid: Grid, axis: Axis, values: Ints, plain: Mask, stretches: list[Ints]
) -> list[Ints]:
    """Joins stretches into tables. A new one begins where the headings change or time restarts."""
    sections = [[stretches[0]]]
    headings = _texts_between(grid, plain, 0, stretches[0][0])
    seen = set(np.unique(axis.days[stretches[0]]).tolist())
    for earlier, stretch in itertools.pairwise(stretches):
        between = _texts_between(grid, plain, earlier[-1], stretch[0])
        days = np.unique(axis.days[stretch]).tolist()
        corners = {line[axis.columns[0]] for line in headings} - {""}
        renamed = any(
            line[axis.columns[0]] in corners and any(line[at] for at in values)
            for line in between - headings
        )
        long = len(days) < len(stretch) or _is_labelled(grid, axis, stretch)
        if renamed or (not seen.isdisjoint(days) and not (long and between <= headings)):
            sections.append([])
            headings, seen = headings | between if not renamed else between, set()
        sections[-1].append(stretch)
        seen.update(days)
    return [np.concatenate(section) for section in sections]


def _is_labelled(grid: Grid, axis: Axis, rows: Ints) -> bool:
    return bool(np.delete((grid.kinds[rows] == TEXT).all(axis=0), axis.columns).any())


def _texts_between(grid: Grid, plain: Mask, start: int, stop: int) -> set[tuple[str, ...]]:
    rows = start + np.flatnonzero(plain[start:stop])[-_HEADER_ROWS:]
    return {tuple(grid.strings(grid.codes[row])) for row in rows}
