"""What a cell holds: nothing, a missing mark, a number in either convention, or text."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

BLANK, MISSING, NUMBER, TEXT = range(4)

# These patterns run both in Python and, over millions of cells, in Arrow's RE2.
_GAP = "[ \u00a0\u202f\u2009]"
_FLAGS = (
    rf"(?:{_GAP}*(?:[*†‡¹²³]{{1,3}}|\([a-zA-Z0-9]{{1,4}}\)|\[[a-zA-Z0-9 ]{{1,8}}\]"
    rf"|[bcdefnprsuz]{{1,3}}/?|[EPR]/?|@[CNP])|{_GAP}+(?:[0-9]/|/[0-9a-z]|[AFi])){{0,2}}"
)
_LEADING_FLAG = rf"(?:\([epr]\){_GAP}?|[epr]{_GAP})?"
_MISSING = (
    r"(?:(?i:[-–—_.…][-–—_.… ]{0,9}|:|/{1,3}|x|\?|\*{1,3}|\.[a-z]|nan|null|none|<na>|#n/a n/a"
    r"|#?n[./]? ?[adcpv]\.?|n[./] ?e\.?|s[./]? ?d\.?|s[./]i\.?|missing|not available"
    r"|no disponible|n[aã]o dispon[ií]vel|sin datos?|\((?:na|d|x|s|-|\.{1,3}|…)\)|\[[xzcu]\])"
    + _FLAGS
    + ")"
)


def _number(decimal: str, thousands: str) -> str:
    point, mark = re.escape(decimal), re.escape(thousands)
    whole = (
        rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+|[1-9][0-9]?(?:{mark}[0-9]{{2}})+{mark}[0-9]{{3}}"
        rf"|[1-9][0-9]{{0,2}}(?:(?:{_GAP}|['’])[0-9]{{3}})+|[0-9]+"
    )
    digits = rf"(?:(?:{whole})(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?"
    return rf"{_LEADING_FLAG}([-+−–]?){_GAP}?(?:[$€£]{_GAP}?)?({digits})(?:{_GAP}?[%€])?{_FLAGS}"


NUMBER_WITH = {".": re.compile(_number(".", ",")), ",": re.compile(_number(",", "."))}
_ANY_NUMBER = "|".join(pattern.pattern for pattern in NUMBER_WITH.values())


def matching(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """Which texts match the pattern from end to end."""
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def classify(texts: pa.Array) -> NDArray[np.uint8]:
    """The kind of each trimmed text."""
    kinds = np.full(len(texts), NUMBER, dtype=np.uint8)
    rest = np.flatnonzero(~matching(texts, _ANY_NUMBER))
    others = texts.take(rest)
    kinds[rest] = np.select(
        [matching(others, ""), matching(others, _MISSING)], [BLANK, MISSING], TEXT
    )
    return kinds


def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in NUMBER_WITH.values())


def to_number(text: str, decimal: str) -> float | None:
    """The number that a cell holds under this decimal mark, or None."""
    found = NUMBER_WITH[decimal].fullmatch(text)
    if not found or text.endswith("bn"):  # billions, though b and n are status flags too
        return None
    digits = re.sub(rf"[^0-9eE+\-{decimal}]", "", found[2]).replace(",", ".")
    return float(digits) if found[1] in ("", "+") else -float(digits)
