"""Dotted keys: reading them, finding them in TOML text, and changing values by them."""

import bisect
import copy
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from rexlib.errors import InputError

Key = tuple[str | int, ...]

_PART = re.compile(r"""\[(\d+)\]|"([^"]*)"|'([^']*)'|([^.\[\]]+)""")
_OPPOSITES = {"priors": "calibrate", "calibrate": "priors"}


def split(dotted: str) -> Key:
    """The parts of a key such as `control.A[0]` or `dlm."real gdp".horizon`."""
    parts = _PART.findall(dotted)
    return tuple(int(index) if index else "".join(names).strip() for index, *names in parts)


def join(key: Key) -> str:
    """A key as it is written."""
    written = (f"[{part}]" if isinstance(part, int) else f".{quoted(part)}" for part in key)
    return "".join(written).removeprefix(".")


def quoted(name: str) -> str:
    """One part of a key, in quotes if TOML needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def depth(values: Any, key: Key) -> int:
    """How many of the key's leading parts lead somewhere in `values`."""
    for found, part in enumerate(key):
        in_table = isinstance(values, Mapping) and part in values
        if not in_table and not (isinstance(values, list) and part in range(len(values))):
            return found
        values = values[part]
    return len(key)


def line_of(text: str, key: Key) -> int | None:
    """The line of valid TOML that sets `key`, or else the nearest table that would hold it."""
    key = key[: depth(tomllib.loads(text), key)]
    if not key:
        return None
    lines = text.split("\n")
    ends = list(_statement_ends(lines))

    def is_set(end: int) -> bool:
        return depth(tomllib.loads("\n".join(lines[:end])), key) == len(key)

    statement = bisect.bisect_left(ends, True, key=is_set)
    first = ends[statement - 1] if statement else 0
    name = re.compile(rf"(?<![\w-]){re.escape(str(key[-1]))}[\"']?\s*=")
    return 1 + next((n for n in range(first, ends[statement]) if name.search(lines[n])), first)


def _statement_ends(lines: list[str]) -> Iterator[int]:
    start = 0
    for end in range(1, len(lines) + 1):
        try:
            tomllib.loads("\n".join(lines[start:end]))
        except tomllib.TOMLDecodeError:
            continue
        yield (start := end)


def leaves(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Each value of nested tables, with its key. A prior counts as one value."""
    if isinstance(value, Mapping) and value and key[:-1] != ("model", "priors"):
        for name, inner in value.items():
            yield from leaves(inner, (*key, name))
    else:
        yield key, value


def changed(values: Mapping[str, Any], changes: Mapping[Key, Any]) -> dict[str, Any]:
    """A copy of `values` with `changes` made. None removes a key.

    To calibrate a parameter removes the prior that it had, and the other way round.
    """
    result = copy.deepcopy(dict(values))
    for key in changes:
        if len(key) > 2 and key[0] == "model" and key[1] in _OPPOSITES:
            _put(result, ("model", _OPPOSITES[str(key[1])], key[2]), None)
    for key, value in changes.items():
        _put(result, key, copy.deepcopy(value))
    return result


def _put(values: Any, key: Key, value: Any) -> None:
    present = depth(values, key) == len(key)
    if (value is None and not present) or (value == {} and present):
        return
    for place, part in enumerate(key):
        if not (isinstance(values, dict) and isinstance(part, str)) and not depth(values, (part,)):
            raise InputError(
                f"{join(key[:place])} has no entry '{part}' to change",
                where=join(key),
                mend=f"Set {join(key[:place])} as a whole.",
            )
        if place < len(key) - 1:
            values = values.setdefault(part, {}) if isinstance(values, dict) else values[part]
    if value is None:
        del values[key[-1]]
    else:
        values[key[-1]] = value
