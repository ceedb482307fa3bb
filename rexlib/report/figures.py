"""Lays out figures and bar charts as the data that the template takes. Lengths are in points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rexlib.arrays import Floats
from rexlib.report import axes, palette
from rexlib.report.blocks import BarChart, Figure
from rexlib.report.drawing import BLEED, Frame, bar_width, draw, stacked
from rexlib.report.marks import Colour, Fan, HLine, Line, Mark, Panel, Points, Stack, VLine
from rexlib.report.symbols import runs

TEXT_WIDTH = 481.0
_GUTTER = 12.0
_RIGHT_MARGIN = 8.0
_HEIGHTS = {1: 140.0, 2: 100.0, 3: 68.0, 4: 52.0}
_BAR_LENGTH = 320.0


@dataclass(frozen=True)
class Layout:
    """A figure's panels with their axes, and its legend's `colours` and `keys` by label."""

    panels: list[tuple[Panel, Frame]]
    columns: int
    indent: float
    colours: dict[str, str]
    keys: dict[str, str]


def lay_out(
    figure: Figure, quarter_letter: str, height: float | None = None, fewest: int = 1
) -> Layout | None:
    """The layout of a figure, or None if it has nothing to show.

    `height` is that of a panel. There are at least `fewest` columns, filled or not.
    """
    panels = [panel for panel in figure.panels if has_data(panel)]
    if not panels:
        return None
    columns = min(figure.columns or _columns(len(panels)), len(panels), max(_HEIGHTS))
    columns = max(columns, fewest)
    height = height or _HEIGHTS[columns] * (0.75 if columns == 1 < len(panels) else 1.0)
    verticals = [_vertical(panel, height) for panel in panels]
    indent = max(map(axes.label_width, verticals)) + 5
    width = (TEXT_WIDTH - _GUTTER * (columns - 1)) / columns - indent - _RIGHT_MARGIN
    entries = [entry for panel in panels for mark in panel.marks for entry in _entries(mark)]
    colours = palette.assign((label, colour) for label, colour, _ in entries)
    framed = [
        (panel, Frame(_horizontal(panel, width, quarter_letter), vertical, width, height))
        for panel, vertical in zip(panels, verticals, strict=True)
    ]
    keys = {label: key for label, _, key in entries if label}
    return Layout(framed, columns, indent, colours, keys)


def figure_data(
    figure: Figure, quarter_letter: str, height: float | None = None
) -> dict[str, Any] | None:
    """The drawings, ticks and legend of a figure, or None if it has nothing to show."""
    small = bool(figure.x_label) and (figure.columns or 0) > 1  # as a response is, even alone
    if not (layout := lay_out(figure, quarter_letter, height, fewest=2 if small else 1)):
        return None
    frame = layout.panels[0][1]
    size = {"gutter": _GUTTER, "indent": layout.indent, "bleed": BLEED}
    return {
        "columns": layout.columns,
        "size": {**size, "w": frame.width, "h": frame.height},
        "legend": _legend(layout.keys, layout.colours),
        "x_label": runs(figure.x_label),
        "panels": [_panel(*pair, layout.colours) for pair in layout.panels],
    }


def bar_chart_data(chart: BarChart) -> dict[str, Any] | None:
    """Where each part of each bar starts and ends, or None if there are no bars."""
    parts = list(stacked(chart.series))
    if not parts or not len(chart.rows):
        return None
    ends = np.concatenate([[0.0], *(end for _, _, end in parts)])
    axis = axes.across(ends.min(), ends.max(), _BAR_LENGTH)
    colours = palette.assign((label, None) for label in chart.series)
    spans = [
        (colours.get(label, palette.code(0)), np.sort(axis.share([start, end]), axis=0))
        for label, start, end in parts
    ]
    return {
        "length": _BAR_LENGTH,
        "ticks": _ticks(axis),
        "unit": runs(chart.unit),
        "legend": _legend(dict.fromkeys(colours, "bar"), colours) if len(parts) > 1 else [],
        "rows": [
            {"label": runs(str(label)), "parts": [(fill, *span[:, row]) for fill, span in spans]}
            for row, label in enumerate(chart.rows)
        ],
    }


def _columns(panels: int) -> int:
    return 2 if panels in (2, 4) else 3 if panels <= 12 else 4


def _panel(panel: Panel, frame: Frame, colours: dict[str, str]) -> dict[str, Any]:
    return {
        "title": runs(panel.title),
        "unit": runs(panel.unit),
        "svg": draw(list(panel.marks), frame, colours),
        "x": _ticks(frame.x),
        "y": _ticks(frame.y),
    }


def _ticks(axis: axes.Axis) -> list[tuple[float, str]]:
    return [(float(axis.share(value)), label) for value, label in axis.ticks.items()]


def _entries(mark: Mark) -> Iterator[tuple[str, Colour, str]]:
    """The label, colour and kind of key of each thing that a mark adds to the legend."""
    match mark:
        case Stack():
            yield from ((label, None, "bar") for label in mark.series)
        case HLine():
            yield mark.label, "grey", "dashed"
        case VLine():
            yield mark.label, "ink", "vline"
        case Line():
            yield mark.label, mark.colour, "dashed" if mark.dashed else "line"
        case Points():
            yield mark.label, mark.colour, "dot"
        case Fan():
            key = "band" if mark.centre is None else "fan" if len(mark.bands) else "line"
            yield mark.label, mark.colour, key


def _legend(keys: dict[str, str], colours: dict[str, str]) -> list[dict[str, Any]]:
    return [
        {"label": runs(label), "key": key, "colour": colours[label]}
        for label, key in keys.items()
        if label
    ]


def _heights(marks: Sequence[Mark]) -> Floats:
    """Every finite value that the vertical axis has to hold."""
    parts: list[Any] = [[]]
    for mark in marks:
        match mark:
            case Line() | Points() | HLine():
                parts.append(mark.y)
            case Fan():
                parts += [edge for band in mark.bands for edge in band]
                parts += [] if mark.centre is None else [mark.centre]
            case Stack():
                parts += [edge for _, *edges in stacked(mark.series) for edge in edges]
    values = np.concatenate([np.asarray(part, dtype=float).ravel() for part in parts])
    return values[np.isfinite(values)]


def has_data(panel: Panel) -> bool:
    """Whether a panel has more to show than lines of reference."""
    return _heights([mark for mark in panel.marks if not isinstance(mark, HLine)]).size > 0


def _vertical(panel: Panel, height: float) -> axes.Axis:
    values = _heights(panel.marks)
    low, high = float(values.min()), float(values.max())
    margin = 0.05 * (high - low)
    bounded = any(isinstance(mark, HLine) and mark.label for mark in panel.marks)
    low, high = panel.y_range or (low - margin if low or bounded else low, high + margin)
    axis = axes.number_axis(low, high, max(int(height / 16), 5))
    return axis if panel.y_ticks else axes.Axis(axis.low, axis.high, {})


def _horizontal(panel: Panel, width: float, quarter_letter: str) -> axes.Axis:
    marks = [mark for mark in panel.marks if not isinstance(mark, HLine)]
    places = [axes.positions(mark.x) for mark in marks]
    whole = panel.whole_x or all(np.array_equal(x, x.round()) for x in places)
    for mark, x in zip(marks, list(places), strict=True):
        if isinstance(mark, Stack):
            places += [x - bar_width(x) / 2, x + bar_width(x) / 2]
    every = np.concatenate(places)
    low, high = float(every[np.isfinite(every)].min()), float(every[np.isfinite(every)].max())
    if any(axes.is_dated(mark.x) for mark in marks):
        return axes.quarter_axis(low, high, width, quarter_letter)
    return axes.across(low, high, width, whole=whole)
