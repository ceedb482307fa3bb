"""Finds the series that a name and some --where conditions pick out of a file's tables."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rexlib.arrays import Ints
from rexlib.errors import InputError, suggest
from rexlib.phrases import listed
from rexlib.series import words
from rexlib.series.layout.facets import MATCHES, Facet, Mask, Match, alike, part_of, same
from rexlib.series.layout.table import Table, column_facet, is_flag
from rexlib.series.words import brief, quoted

_MOST_COMPARED = 2000


@dataclass(frozen=True)
class Part:
    """Some columns and rows of a table."""

    table: Table
    columns: Mask
    rows: Mask


@dataclass(frozen=True)
class Pick:
    """One series: a column of a part, in the rows of the same group as `first`.

    Both are positions in the table's own columns and rows.
    """

    part: Part
    column: int
    first: int

    @property
    def table(self) -> Table:
        return self.part.table

    @property
    def positions(self) -> Ints:
        return np.flatnonzero(self.part.rows & (self.table.groups == self.table.groups[self.first]))

    def attributes(self) -> list[tuple[Facet, str]]:
        """Its headings, then its labels."""
        headings = [(facet, facet.text(self.column)) for facet in self.table.headings]
        keys_first = dict.fromkeys((*self.table.keys, *self.table.labels))
        labels = [(facet, facet.text(self.first)) for facet in keys_first]
        return headings + [(facet, text) for facet, text in labels if not is_flag(facet)]

    def cell(self, name: str) -> str:
        """Where its name stands, or else its first number."""
        table, column = self.table, self.table.columns[self.column]
        for facet in reversed(table.headings):
            if any(match(name, facet.text(self.column)) for match in MATCHES) and not table.keys:
                return table.grid.cell(facet.line, column)
        return table.grid.cell(table.rows[self.first], column)


def narrow(tables: Sequence[Table], where: Mapping[str, str], file: str) -> list[Part]:
    """The parts of the tables that meet every condition."""
    parts = [Part(t, np.ones(len(t.columns), bool), np.ones(len(t.rows), bool)) for t in tables]
    for field, value in where.items():
        found = [(part, *each) for part in parts if (each := _field(part.table, field.strip()))]
        if not found:
            names = [f.names[0] for t in tables for f in (*t.labels, *t.headings)]
            raise InputError(
                f"there is no column '{field}'", where=file, mend=suggest(field, names)
            )
        for match in MATCHES:
            parts = [_restricted(*each, value.strip(), match) for each in found]
            if parts := [part for part in parts if part.columns.any() and part.rows.any()]:
                break
        else:
            known = [text for each in found for text in _values(*each)]
            cause = f"no series has {field} = '{value}'" + (" with the rest" * (len(where) > 1))
            raise InputError(cause, where=file, mend=suggest(value, known[:_MOST_COMPARED]))
    return parts


def _field(table: Table, field: str) -> tuple[Facet, bool] | None:
    """The facet of this name, and whether it runs along the rows."""
    for match in MATCHES:
        for facets, of_rows in ((table.labels, True), (table.headings, False)):
            for facet in facets:
                if any(match(field, name) for name in facet.names):
                    return facet, of_rows
        for heading in reversed(table.headings):
            for column in table.columns[heading.having(field, match)][:1]:
                if label := column_facet(table.grid, table.header, table.rows, column):
                    return label, True
    return None


def _restricted(part: Part, facet: Facet, of_rows: bool, value: str, match: Match) -> Part:
    meets = facet.having(value, match)
    if not value and facet.spanned is not None:
        meets |= facet.spanned
    if of_rows:
        return Part(part.table, part.columns, part.rows & meets)
    return Part(part.table, part.columns & meets, part.rows)


def _values(part: Part, facet: Facet, of_rows: bool) -> list[str]:
    return [facet.texts[at] for at in pd.unique(facet.ids[part.rows if of_rows else part.columns])]


def picks(parts: Sequence[Part]) -> Iterator[Pick]:
    """Every series in these parts."""
    for part in parts:
        table = part.table
        positions = np.flatnonzero(part.rows & table.axis.dated[table.rows])
        firsts = positions[~pd.Series(table.groups[positions]).duplicated().to_numpy()]
        series = part.columns & table.values
        for column in np.flatnonzero(series if series.any() else part.columns):
            yield from (Pick(part, int(column), int(first)) for first in firsts)


def named(parts: Sequence[Part], name: str) -> tuple[list[Part], Match]:
    """What answers to a name under the strictest match that finds anything, and that match."""
    for match in MATCHES:
        found = [each for part in parts if (each := _named(part, name, match))]
        with_numbers = [part for part in found if (part.columns & part.table.values).any()]
        if found:
            return with_numbers or found, match
    return [part for part in parts if _titled(part, name)] or _lettered(parts, name), part_of


def _named(part: Part, name: str, match: Match) -> Part | None:
    table = part.table
    rows = np.zeros_like(part.rows)
    for facet in table.labels:
        if not is_flag(facet):
            rows |= facet.having(name, match) & part.rows
    own, grouped = np.zeros_like(part.columns), np.zeros_like(part.columns)
    for facet in table.headings:
        meets = facet.having(name, match) & part.columns
        spans = facet.spanned is not None and (meets & facet.spanned).any()
        (grouped if spans else own)[meets] = True
    columns = own if (own & table.values).any() or not grouped.any() else grouped
    if (columns & table.values).any():
        return Part(table, columns, rows if rows.any() and table.keys else part.rows)
    if rows.any():
        return Part(table, part.columns & table.values, rows)
    return Part(table, columns, part.rows) if columns.any() else None


def _titled(part: Part, name: str) -> bool:
    """A table with one column of numbers also answers to its title and its sheet's name."""
    single = np.count_nonzero(part.columns & part.table.values) == 1
    return single and any(alike(name, title) or part_of(name, title) for title in part.table.titles)


def _lettered(parts: Sequence[Part], name: str) -> list[Part]:
    """A column with no heading answers to its letter."""
    found = []
    for part in parts:
        table, columns = part.table, part.columns & part.table.values
        for facet in table.headings:
            columns &= ~facet.filled()
        for at in np.flatnonzero(columns):
            columns[at] = table.grid.column_name(table.columns[at]) == name
        found += [Part(table, columns, part.rows)] * bool(columns.any())
    return found


def choose(parts: Sequence[Part], name: str, file: str) -> tuple[Pick, tuple[str, ...]] | None:
    """The one series of this name, with any note. "Goods#2" is the second called Goods."""
    name, position = name.strip(), None
    found, match = named(parts, name) if name else ([], same)
    if not found and (numbered := re.fullmatch(r"(.*\S) ?#([1-9]\d{0,5})", name)):
        name, position = numbered[1], int(numbered[2])
        found, match = named(parts, name)
    start, stop = (position - 1, position) if position else (0, _MOST_COMPARED)
    fitting = list(itertools.islice(picks(found), start, stop))
    if not fitting:
        return None
    if len(fitting) > 1:
        raise _ambiguous(fitting, name, file)
    return fitting[0], () if match in (same, alike) else _taken_to_mean(fitting[0], name)


def _taken_to_mean(pick: Pick, name: str) -> tuple[str, ...]:
    texts = [text for _, text in pick.attributes() if text]
    meant = [text for text in texts if part_of(name, text)] or texts[::-1]
    return tuple(f"'{name}' was taken to mean '{brief(text, 100)}'" for text in meant[:1])


def conditions(pick: Pick, rivals: Sequence[Pick]) -> dict[str, str] | None:
    """The --where conditions that tell a series from its rivals, or None if none do."""
    others = [
        {facet.names[0]: text for facet, text in rival.attributes()}
        for rival in rivals
        if rival is not pick
    ]
    found = {}
    for facet, text in pick.attributes():
        field = facet.names[0]
        remaining = [other for other in others if other.get(field) == text]
        if len(remaining) < len(others):
            found[field], others = text, remaining
    return None if others else found


def _ambiguous(fitting: list[Pick], name: str, file: str) -> InputError:
    sheets = list(dict.fromkeys(pick.table.grid.origin.sheet for pick in fitting))
    if len(sheets) > 1:
        cause = f"'{name}' is in several sheets: {listed(sheets, 8)}"
        return InputError(
            cause, where=file, mend=f"Choose with {words.option('sheet', sheets[0])}."
        )
    amount = f"{len(fitting)}{' or more' * (len(fitting) == _MOST_COMPARED)}"
    cells = "; ".join(pick.cell(name) for pick in fitting[:4]) + "; …" * (len(fitting) > 4)
    lines = ["Choose one (in a study, with `where` or with the name as shown):"]
    for position, pick in enumerate(fitting[:6], 1):
        where = conditions(pick, fitting) or {}
        options = " ".join(f"--where {quoted(f'{field}={text}')}" for field, text in where.items())
        lines.append(f"  {options or '--series ' + quoted(f'{name}#{position}')}")
    if len(fitting) > 6:
        lines.append("  … `rex data FILE` lists the others.")
    where_in_file = str(fitting[0].table.grid.origin)
    return InputError(
        f"'{name}' fits {amount} series ({cells})", where=where_in_file, mend="\n".join(lines)
    )
