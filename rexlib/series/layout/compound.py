"""The header whose cells join a period to a label: "1990K1 Current prices", "X1990.Q1"."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from rexlib.series.cells import TEXT
from rexlib.series.grid import Grid

_SEARCHED = 60
_PERIOD = re.compile(r"(?<!\d)\d{4}[ ._-]?(?:[QKT][1-4]|M\d\d?)(?!\d)\**", re.IGNORECASE)


def separated(grid: Grid) -> Grid | None:
    """The grid with that header as a row of labels over one of periods, or None if it has none."""
    for header in range(min(grid.height, _SEARCHED)):
        if np.count_nonzero(grid.kinds[header] == TEXT) < 2:
            continue
        labels, periods = zip(*map(_apart, grid.strings(grid.codes[header])), strict=True)
        if len({period for label, period in zip(labels, periods, strict=True) if label}) > 1:
            return _with_two_rows(grid, header, [*labels, *periods])
    return None


def _apart(text: str) -> tuple[str, str]:
    """The label and the period. A cell with no period keeps its text in the row of periods."""
    if not (found := _PERIOD.search(text[:400])):
        return "", text
    return f"{text[: found.start()]} {text[found.end() :]}".strip(" _-,.:"), found[0]


def _with_two_rows(grid: Grid, header: int, cells: list[str]) -> Grid:
    rows = np.insert(np.arange(grid.height), header, header)
    taller = grid.rearranged(*np.meshgrid(rows, np.arange(grid.width), indexing="ij"))
    taller.codes[header : header + 2] = len(grid.texts) + np.arange(len(cells)).reshape(2, -1)
    texts = pa.concat_arrays([grid.texts, pa.array(cells, pa.string())])
    typed = np.append(grid.typed, np.zeros(len(cells), dtype=bool))
    return replace(
        Grid.from_codes(taller.codes, texts, typed, taller.origin), sources=taller.sources
    )
