"""Hands blocks to the Typst template as JSON, so that no text is ever read as markup."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import typst

from rexlib.report import first_page
from rexlib.report.blocks import (
    BarChart,
    Block,
    Bullets,
    Cell,
    Figure,
    Heading,
    Section,
    Table,
    Topics,
)
from rexlib.report.figures import TEXT_WIDTH, bar_chart_data, figure_data
from rexlib.report.numbers import MISSING, significant
from rexlib.report.reader import Reader
from rexlib.report.symbols import breakable, plain, runs

_TEMPLATE = Path(__file__).with_name("report.typ")
_MOST_COLUMNS = 11
_LONG = 0.7  # of the letters in a column's longest cell
_CHART_HEIGHT = 84.0  # points, of the first page's panels
_NUMERIC = re.compile(rf"[\[(<>≤≥±+−\-\s]*(\d[\d\s.,%×^e±+−\-–;\[\]()∞*]*|∞|{MISSING})?")


def typeset(run: Reader, sections: Sequence[Section]) -> bytes:
    """The PDF: the first page, then each section that has something to show."""
    laid_out = [(section.title, _blocks(section.blocks, run)) for section in sections]
    _number([block for _, blocks in laid_out for block in blocks])
    document = {
        "language": run.language,
        "width": TEXT_WIDTH,
        "title": breakable(first_page.title(run)),
        "subtitle": first_page.subtitle(run),
        "words": {
            "contents": run.say("Contents", "Contenido"),
            "continued": run.say("continued", "continuación"),
            "figure": run.say("Figure", "Gráfico"),
            "further": run.say("Further findings", "Otros resultados"),
            "overleaf": run.say(
                "The next page has further findings.", "La página siguiente da otros resultados."
            ),
            "cautions_overleaf": run.say(
                "The next page has further findings, and more reasons for caution.",
                "La página siguiente da otros resultados, y más motivos de cautela.",
            ),
            "table": run.say("Table", "Cuadro"),
        },
        "first_page": _first_page(run, sections),
        "sections": [{"title": runs(name), "blocks": body} for name, body in laid_out if body],
    }
    return typst.compile(
        str(_TEMPLATE),
        sys_inputs={"report": _json(document)},
        # Matplotlib's DejaVu has the letters that Typst's own fonts lack. The machine's fonts
        # are left out, so that a run gives the same report everywhere.
        font_paths=[str(Path(matplotlib.get_data_path(), "fonts", "ttf"))],
        ignore_system_fonts=True,
    )


def _number(blocks: list[dict[str, Any]]) -> None:
    for kinds in (("Table",), ("Figure", "BarChart")):
        for number, block in enumerate((b for b in blocks if b["kind"] in kinds), start=1):
            block["number"] = number


def _first_page(run: Reader, sections: Sequence[Section]) -> dict[str, Any]:
    """The template shows as many statements as fit, in the order of their `turn`s."""
    summary, charts = first_page.summary(run, sections), {}
    if offered := first_page.chart(run, sections):
        question, figure = offered
        height = _CHART_HEIGHT * (1.0 if len(figure.panels) > 2 else 1.2)
        if data := figure_data(figure, run.say("Q", "T"), height):
            charts[question] = data | _captions(figure)
    every = [s for part in summary.parts for group in part.groups for s in group.statements]
    turns = {id(s): turn for turn, s in enumerate(sorted(every, key=lambda s: s.rank))}
    parts = [
        {
            "heading": part.heading,
            "chart": charts.get(part.question),
            "groups": [
                {
                    "statements": [
                        {"text": runs(s.text), "kind": s.kind, "turn": turns[id(s)]}
                        for s in group.statements
                    ],
                    "cautions": [runs(text) for text in group.cautions],
                }
                for group in part.groups
            ],
        }
        for part in summary.parts
    ]
    alarms = [{"text": runs(alarm)} for alarm in summary.alarms]
    return {
        "alarms": alarms,
        "parts": parts,
        "caution": summary.caution,
        "count": len(every),
        "main": sum(s.rank < first_page.BACKGROUND for s in every),
    }


def _json(document: dict[str, Any]) -> str:
    """Bytes of a file's name that are not text become "?"."""
    return (
        json.dumps(document, allow_nan=False, ensure_ascii=False).encode(errors="replace").decode()
    )


def _blocks(blocks: Sequence[Block], run: Reader) -> list[dict[str, Any]]:
    fitted = (part for b in blocks for part in (_narrowed(b) if isinstance(b, Table) else [b]))
    contents = ((block, _content(block, run)) for block in fitted)
    return [
        {"kind": type(block).__name__, **content, **_captions(block)}
        for block, content in contents
        if content
    ]


def _content(block: Block, run: Reader) -> dict[str, Any] | None:
    match block:
        case Figure():
            return figure_data(block, run.say("Q", "T"))
        case BarChart():
            return bar_chart_data(block)
        case Table():
            return _table(block)
        case Bullets():
            items = [runs(item) for item in block.items if item]
            return {"items": items} if items else None
        case Topics():
            return {"entries": [(runs(key), [*map(runs, texts)]) for key, texts in block.entries]}
        case Heading() if block.text:
            return {"text": runs(block.text), "new_page": block.new_page}
        case _:
            return {"text": runs(block.text)} if block.text else None


def _captions(block: Block) -> dict[str, Any]:
    if isinstance(block, Figure | BarChart | Table):
        return {"caption": runs(block.caption), "note": runs(block.note)}
    return {}


def _narrowed(table: Table) -> list[Table]:
    """A table that is too wide for the page as several, each with its first column."""
    count = len(table.header)
    parts = math.ceil((count - 1) / (_MOST_COLUMNS - 1))
    if parts < 2:
        return [table]
    groups = [[0, *group] for group in np.array_split(range(1, count), parts)]
    return [
        replace(
            table,
            caption=f"{table.caption} ({number}/{parts})",
            header=[table.header[column] for column in group],
            rows=[[row[column] for column in group] for row in table.rows],
        )
        for number, group in enumerate(groups, start=1)
    ]


def _table(table: Table) -> dict[str, Any] | None:
    rows = [[_cell(cell) for cell in row] for row in table.rows]
    if not rows:
        return None
    columns = list(zip(table.header, *rows, strict=True))
    return {
        "header": [runs(str(name)) for name in table.header],
        "numeric": [_is_numeric(column[1:]) for column in columns],
        "rows": [[runs(cell) for cell in row] for row in rows],
        "longest": [[runs(cell) for cell in _longest(column[1:])] for column in columns],
    }


def _longest(cells: Sequence[str]) -> list[str]:
    """The cells that could be a column's widest. Measuring is slow, and digits are all as wide."""
    shapes = {re.sub(r"\d", "0", cell): cell for cell in cells}
    lengths = {cell: len(plain(cell)) for cell in shapes.values()}
    least = _LONG * max(lengths.values()) - 2
    return [cell for cell, length in lengths.items() if length >= least]


def _is_numeric(cells: Sequence[str]) -> bool:
    """Numbers, of which a few may give way to a word or two on why there is none."""
    words = [cell for cell in cells if not _NUMERIC.fullmatch(plain(cell))]
    numbers = sum(cell not in ("", MISSING) for cell in cells) - len(words)
    return not words or (len(words) < numbers and max(map(len, words)) <= 16)


def _cell(cell: Cell) -> str:
    if isinstance(cell, int | float | np.number):
        return significant(cell)
    return cell if isinstance(cell, str) else MISSING
