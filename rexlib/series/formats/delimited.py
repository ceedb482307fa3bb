"""CSV and its kin: find the separator, then split with Python's csv or, if large, with Arrow."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rexlib.errors import InputError
from rexlib.series import cells
from rexlib.series.formats.blocks import Block, assemble, blocks_of
from rexlib.series.grid import Grid, Origin, check_cells
from rexlib.series.periods import Form, stamp
from rexlib.text import decode

LARGE = 2_000_000
_SAMPLE = 200_000
_SEPARATORS = "\t;|,"  # A tie goes to the earlier, since commas are also decimal marks.
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)
_SPACED_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_STRAY_QUOTE = "Look for a quotation mark that is never closed."


def read(content: bytes, file: str) -> Grid:
    """The cells of delimited text."""
    if len(content) <= LARGE:
        text = decode(content, where=file)
        grid = _split(text, Origin(file, separator=_separator(text[:_SAMPLE])))
    else:
        grid = _read_large(content, file)
    _check_quotes(grid)
    return grid


def _separator(sample: str) -> str:
    """The separator under which most cells are numbers or periods."""
    if declared := _DECLARED.match(sample):
        return declared[1]
    lines = sample.split("\n")[:400]
    scores = {mark: _score(lines, mark) for mark in _SEPARATORS if mark in sample}
    best = max(scores, key=scores.__getitem__, default=",")
    return " " if _score(lines, " ") > 4 * scores.get(best, 0) + 1 else best


def _score(lines: list[str], separator: str) -> int:
    """Counts the numbers and periods in the lines that have several, or one beside a gap."""
    total = 0
    for line in lines:
        fields = next(_records(line[:2000], separator), (0, []))[1][:30]
        clean = sum(_is_datum(field.strip()) for field in fields)
        total += clean if clean > 1 else 0
    return total


def _is_datum(text: str) -> bool:
    numbers = (pattern.fullmatch(text) for pattern in cells.NUMBER_WITH.values())
    return any(numbers) or stamp(text).form != Form.NONE


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, after the number of the line on which it ends."""
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield number, [quoted or bare for quoted, bare in _SPACED_FIELD.findall(line)]
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for fields in reader:
        yield reader.line_num, fields


def _split(text: str, origin: Origin) -> Grid:
    ends, rows = [0], []
    try:
        for end, fields in _records(text, origin.separator):
            ends.append(end)
            rows.append(fields)
    except csv.Error as error:
        where = f"{origin}, line {ends[-1] + 1}"
        raise InputError(str(error), where=where, mend=_STRAY_QUOTE) from None
    lines = np.array(ends[:-1], dtype=np.int64) + 1
    widths = np.array([len(row) for row in rows], dtype=np.int32)
    return Grid.from_rows(rows, replace(origin, lines=lines, widths=widths))


def _read_large(content: bytes, file: str) -> Grid:
    if not _is_utf8(content) or b"\r\r\n" in content[:_SAMPLE]:
        content = decode(content, where=file).encode()
    sample = decode(content[:_SAMPLE], where=file)
    origin = Origin(file, separator=_separator(sample))
    if origin.separator == " " or f'{origin.separator} "' in sample:  # beyond Arrow's dialect
        return _split(decode(content, where=file), origin)
    lines = sample.split("\n")[:2000]
    widths = [
        len(fields) for line in lines for _, fields in _records(line[:100_000], origin.separator)
    ]
    try:
        return _split_in_arrow(content, origin, int(np.bincount(widths, widths).argmax()) or 1)
    except (pa.ArrowInvalid, csv.Error) as error:
        cause = f"the text cannot be split into cells ({str(error)[:120]})"
        raise InputError(cause, where=file, mend=_STRAY_QUOTE) from None


def _is_utf8(content: bytes) -> bool:
    offsets = pa.py_buffer(np.array([0, len(content)], dtype=np.int64))
    try:
        pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(content)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return b"\0" not in content


def _split_in_arrow(content: bytes, origin: Origin, width: int) -> Grid:
    """Arrow takes the rows of the usual width. Titles, footnotes and the like are put back."""
    from pyarrow import csv as arrow_csv

    odd: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(column) for column in range(width)]
    reader = arrow_csv.open_csv(
        pa.BufferReader(content),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
        arrow_csv.ParseOptions(
            delimiter=origin.separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    blocks: list[Block] = []
    for block in blocks_of(reader):
        blocks.append(block)
        check_cells(width * sum(len(each.codes) for each in blocks), str(origin))
    odd_rows = {row: next(_records(text, origin.separator))[1] for row, text in odd.items()}
    widths = np.full(sum(len(block.codes) for block in blocks) + len(odd), width, dtype=np.int32)
    widths[list(odd_rows)] = [len(fields) for fields in odd_rows.values()]
    origin = replace(origin, lines=np.arange(1, len(widths) + 1), widths=widths)
    return assemble(blocks, odd_rows, origin)


def _check_quotes(grid: Grid) -> None:
    """An unclosed quote swallows the lines after it, and the series would just end early."""
    for code in np.flatnonzero(pc.match_substring(grid.texts, "\n").to_numpy(zero_copy_only=False)):
        later = grid.texts[code].as_py()[:_SAMPLE].split("\n")[1:20]
        if _score(later, grid.origin.separator) > len(later):
            row, column = np.argwhere(grid.codes == code)[0]
            cause = "this cell runs on over lines of data"
            raise InputError(cause, where=grid.place(row, column), mend=_STRAY_QUOTE)
