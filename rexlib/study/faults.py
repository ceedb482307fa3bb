"""Turns pydantic's complaints into InputErrors whose `where` is a study key."""

import difflib
import json
import re
import typing
from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from rexlib.errors import InputError, suggest
from rexlib.inference import SamplerSettings
from rexlib.study import keys
from rexlib.study.keys import Key
from rexlib.study.settings import PRIOR_EXAMPLE, PriorSettings, StudySettings

Table = TypeVar("Table", bound=BaseModel)

_QUOTED = re.compile(r"'(true|false|[-+]?\d+(\.\d+)?)'")
_EXPECTED = {
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "dict_type": "a table",
    "model_type": "a table",
    "list_type": "a list in brackets",
    "tuple_type": "a list in brackets",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
}


def validated(table: type[Table], values: Mapping[str, Any], within: Key = ()) -> Table:
    """`values` as the settings `table`, which stands at the key `within` of the study."""
    try:
        return table.model_validate(values)
    except ValidationError as error:
        faults = [(_key(values, fault), fault) for fault in error.errors()]
    # A misspelt key explains a missing one, and of a union's members the one that got furthest
    # is the one that was meant.
    unknown = [(key, fault) for key, fault in faults if fault["type"] == "extra_forbidden"]
    first = (unknown or faults)[0][0]
    key = max((k for k, _ in unknown or faults if k[: len(first)] == first), key=len)
    if unknown:
        cause, mend = "there is no such key", _nearest(within + key)
    else:
        cause, mend = _described([fault for other, fault in faults if other == key])
    raise InputError(cause, where=keys.join(within + key), mend=mend)


def require_name(name: str, known: Collection[str], kind: str, key: Key) -> None:
    """Refuse a name, given at `key`, that is not among the model's of this kind."""
    if name not in known:
        cause = f"the model has no {kind} '{name}'"
        raise InputError(cause, where=keys.join(key), mend=suggest(name, known))


def _key(values: Mapping[str, Any], fault: Any) -> Key:
    """The fault's place, without the names of union members that pydantic puts among the keys."""
    key: Key = ()
    for part in fault["loc"]:
        if keys.depth(values, (*key, part)) > len(key):
            key += (part,)
    return (*key, fault["loc"][-1]) if fault["type"] == "missing" else key


def _described(faults: list[Any]) -> tuple[str, str]:
    for fault in faults:
        if fault["type"] == "missing":
            return "this key is required", "Add it."
        if fault["type"] == "value_error":
            return str(fault["ctx"]["error"]), ""
    wanted = dict.fromkeys(_EXPECTED.get(f["type"]) or _wanted(f["msg"]) for f in faults)
    given, mend = faults[0]["input"], f"Give {' or '.join(wanted)}"
    return f"{_shown(given)} is not allowed here", f"{mend}{_hint(given, wanted, faults[0])}."


def _hint(given: Any, wanted: Collection[str], fault: Any) -> str:
    """How to write what was evidently meant."""
    if fault.get("ctx", {}).get("class_name") == PriorSettings.__name__:
        return f", as in {PRIOR_EXAMPLE}"
    if isinstance(given, list) and given and isinstance(given[0], Mapping) and "a table" in wanted:
        return ", whose name has single brackets"
    if fault["type"].startswith(("int", "float", "bool")) and _QUOTED.fullmatch(repr(given)):
        return ", without quotes"
    if isinstance(given, str) and "a list in brackets" in wanted:
        return f", as in [{json.dumps(given, ensure_ascii=False)}]"
    return ""


def _wanted(message: str) -> str:
    if message.startswith(("Input should be greater", "Input should be less")):
        return message.replace("Input should be", "a number")
    if " should have " in message:
        return message.partition(" should have ")[2].replace(" after validation", "")
    return message.removeprefix("Input should be ")


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, bool):
        return str(value).lower()
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def _nearest(key: Key) -> str:
    """The nearest key of the same table, or the other table that has this very key."""
    name = str(key[-1])
    known = [*_known_keys(StudySettings, (), ()), *_known_keys(SamplerSettings, ("sampler",), ())]
    siblings = [str(other[-1]) for other in known if _matches(other[:-1], key[:-1])]
    homes = [other[:-1] for other in known if other[-1] == name]
    if not homes or difflib.get_close_matches(name, siblings, cutoff=0.8):
        return suggest(name, siblings, most=30)
    home = ".".join(str(part) for part in min(homes, key=len)).replace("*", "NAME")
    return f"It belongs in [{home}]." if home else "It belongs at the top, before any [table]."


def _matches(pattern: Key, key: Key) -> bool:
    return len(pattern) == len(key) and all(
        a in ("*", b) for a, b in zip(pattern, key, strict=True)
    )


def _known_keys(annotation: Any, key: Key, seen: tuple[type, ...]) -> Iterator[Key]:
    """Every key that a type allows, with * for a name or an index of the user's choice."""
    origin = typing.get_origin(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items() if annotation not in seen else ():
            inner = (*key, field.alias or name)
            yield inner
            yield from _known_keys(field.annotation, inner, (*seen, annotation))
        return
    holds_many = isinstance(origin, type) and hasattr(origin, "__len__")
    for argument in typing.get_args(annotation):
        yield from _known_keys(argument, (*key, "*") if holds_many else key, seen)
