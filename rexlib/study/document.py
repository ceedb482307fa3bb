"""A study's values, with overrides and a variant merged in, and where each of them was written."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from rexlib.errors import InputError, suggest
from rexlib.study import keys
from rexlib.study.keys import Key
from rexlib.study.settings import StudySettings
from rexlib.text import decode

_TOML_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_FILE = re.compile(r"""[:/,]|^\w+\.(mod|m|mat|csv|tsv|txt|xls\w?|ods|toml)$""", re.IGNORECASE)
_TOML_MENDS = {
    "Invalid value": 'Put text in quotes, as in end = "2007Q4"; true and false are lower case.',
    "Expected newline": 'Put text in quotes, as in end = "2007Q4", and use a point for decimals.',
    "Cannot": "Each key and each [table] may appear once.",
    "Unescaped": "Write paths with / or in 'single quotes'.",
    "Invalid hex": "Write paths with / or in 'single quotes'.",
}


@dataclass(frozen=True)
class Document:
    """`text` is the TOML of `file`, and is empty when the study is a model file alone.

    `layers` are the keys of the variants that were merged in, the last first, and `varied`
    the keys that they set.
    """

    file: str
    text: str
    values: Mapping[str, Any]
    overridden: tuple[Key, ...] = ()
    layers: tuple[Key, ...] = ()
    varied: tuple[Key, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def parse(cls, file: str, content: bytes) -> "Document":
        """Read TOML."""
        text = decode(content, where=file)
        guessed = b"\0" not in content and content.decode(errors="ignore").encode() != content
        warning = f"{file} is not in UTF-8, so it was read as Windows-1252. Save it as UTF-8."
        try:
            return cls(file, text, tomllib.loads(text), warnings=(warning,) if guessed else ())
        except tomllib.TOMLDecodeError as error:
            raise _syntax_error(file, text, str(error)) from None
        except RecursionError:
            raise InputError("its lists are nested too deeply to read", where=file) from None

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Document":
        """The document with the values of some dotted keys changed."""
        values, overridden = self.values, self.overridden
        for dotted, value in overrides.items():
            changes = dict(keys.leaves(value, keys.split(dotted) or ("",)))
            values, overridden = keys.changed(values, changes), (*overridden, *changes)
        return replace(self, values=values, overridden=overridden)

    def variant(self, name: str) -> "Document":
        """The document with [variants.<name>] merged in, after the variant that it is like."""
        variants = self.values["variants"]
        own, earlier = dict(variants[name]), list(variants)[: list(variants).index(name)]
        like = own.pop("like", None)
        if like is not None and like not in earlier:
            raise InputError(
                f"no variant before this one is named '{like}'",
                where=keys.join(("variants", name, "like")),
                mend=suggest(str(like), earlier),
            )
        if name == "main" or "variants" in own:
            raise InputError(
                "a variant cannot be named 'main', nor have variants of its own",
                where=keys.join(("variants", name)),
                mend='Rename it, or use like = "NAME" to build on an earlier variant.',
            )
        base = self if like is None else self.variant(like)
        changes = dict(keys.leaves({"variants": None, "label": name, **own}))
        values = keys.changed(base.values, changes)
        layers = (("variants", name), *base.layers)
        return replace(base, values=values, layers=layers, varied=(*base.varied, *changes))

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and line to an InputError that names a key of the study, or no place."""
        try:
            yield
        except InputError as error:
            key = keys.split(error.where)
            if not key:
                error.where = self.file
            elif self._is_key(key):
                self._locate(error, key)
            if self.layers and "variants." not in error.where:
                error.where += f" (with {keys.join(self.layers[0])})"
            raise

    def _is_key(self, key: Key) -> bool:
        """Whether `key` is one, and not the name of a file such as model.mod or data.csv."""
        if keys.depth(self.values, key) == len(key):
            return True
        known = key[0] in StudySettings.model_fields or key[0] in self.values
        return known and not _FILE.search(keys.join(key))

    def _locate(self, error: InputError, key: Key) -> None:
        written = tomllib.loads(self.text)
        within = any(key[: len(other)] == other for other in self.overridden)
        around = any(other[: len(key)] == key for other in self.overridden)
        if within or (around and keys.depth(written, key) < len(key)):
            error.where = f"{self.file}: {keys.join(key)} (as overridden)"
            return
        places = [*(layer + key for layer in self.layers), key]
        place = max(places, key=lambda other: keys.depth(written, other) - len(other))
        line = keys.line_of(self.text, place)
        error.where = f"{self.file}{f':{line}' if line else ''}: {keys.join(place)}"


def _syntax_error(file: str, text: str, message: str) -> InputError:
    found = _TOML_PLACE.fullmatch(message)
    cause, lines = found[1] if found else message, text.rstrip("\n").split("\n")
    line = min(int(found[2]), len(lines)) if found and found[2] else len(lines)
    shown = lines[line - 1].replace("\t", " ")
    column = int(found[3]) if found and found[3] else len(shown) + 1
    mends = (mend for start, mend in _TOML_MENDS.items() if cause.startswith(start))
    pasted = (
        re.search("[\xa0“”‘’]", shown) and "Retype its spaces and quotes: some are typographic."
    )
    return InputError(
        f"this is not valid TOML: {cause[:1].lower()}{cause[1:]}",
        where=f"{file}:{line}",
        excerpt=f"  {shown}\n  {'^':>{column}}",
        mend=pasted
        or next(mends, "Each line is key = value or a [table]; close every quote and bracket."),
    )
