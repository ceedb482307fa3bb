"""The lines of text that tell series apart, and how a name is matched against them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rexlib.series.words import fold

Mask = NDArray[np.bool_]
Match = Callable[[str, str], bool]

_FOOTNOTE = re.compile(
    r"( ?([*:;]|\((\w{1,2}|\*+)\)|\[[^\]]{1,12}\]|\\\d+\\)| \w{1,2}/| /[a-z]?\d?)+$|[ .]{2,}$"
)
_NUMBERING = re.compile(r"^([\d.)-]+ |[a-z][.)] |\d+\.(?=[a-z])|[-–.] ?)")
_FOOTNOTE_NUMBERS = re.compile(r"( \d\d?)+$")
_LAST_CODE = re.compile(r"[a-z].* ([A-Z][A-Z\d_.]{4,})$")
_BRACKETED = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")


def same(wanted: str, text: str) -> bool:
    """The very text, apart from padding."""
    return wanted == text


def alike(wanted: str, text: str) -> bool:
    """The same text in any case, with or without accents and footnote marks."""
    return fold(wanted) in (fold(text), _FOOTNOTE.sub("", fold(text[:400])))


def part_of(wanted: str, text: str) -> bool:
    """The code or the words of "B1GQ: GDP", "01 Andalucía", "GDP (bn)" or "Accounts - GDP"."""
    wanted, written, text = fold(wanted), text[:400], fold(text[:400])
    if not wanted or wanted not in text:
        return False
    parts = [*text.split(":", 1), *text.split(" - "), *_LAST_CODE.findall(written)]
    parts += [_NUMBERING.sub("", text), _FOOTNOTE_NUMBERS.sub("", text)]
    if bracketed := _BRACKETED.fullmatch(text):
        parts += bracketed.groups()
    return any(alike(wanted, part.strip()) for part in parts)


MATCHES: tuple[Match, ...] = (same, alike, part_of)


@dataclass(frozen=True, eq=False)
class Facet:
    """A row of headings or a column of labels: `ids` into `texts`, along a table's other side.

    `line` is its row or column in the grid, and `names` are what --where may call it, the best
    first. `spanned` marks the entries that took their text from a merged cell before them.
    """

    line: int
    names: tuple[str, ...]
    ids: NDArray[np.int32]
    texts: list[str]
    spanned: Mask | None = None

    def text(self, position: int) -> str:
        return self.texts[self.ids[position]]

    def having(self, wanted: str, match: Match) -> Mask:
        """The entries with this text."""
        return np.array([match(wanted, text) for text in self.texts], dtype=bool)[self.ids]

    def filled(self) -> Mask:
        return ~self.having("", same)

    def respelt(self) -> "Facet":
        """With one spelling for "Perú" and "PERU". Short codes, such as R and r, stay apart."""
        first: dict[str, int] = {}
        ids = [
            first.setdefault(fold(t) if len(t) > 3 else t, at) for at, t in enumerate(self.texts)
        ]
        if len(first) == len(ids):
            return self
        kept, renumbered = np.unique(ids, return_inverse=True)
        texts = [self.texts[at] for at in kept]
        return replace(self, ids=renumbered.astype(np.int32)[self.ids], texts=texts)

    def spread(self, within: Mask | None = None) -> "Facet":
        """Each text repeated over the blanks after it (those `within`), as a merged cell is."""
        own = self.filled() if within is None else self.filled() | ~within
        source = np.maximum.accumulate(np.where(own, np.arange(len(own)), 0))
        return replace(self, ids=self.ids[source], spanned=~own)

    def split(self) -> list["Facet"]:
        """Eurostat packs several into one: "Q,SCA,ES" under "freq,s_adj,geo\\TIME_PERIOD"."""
        names = self.names[0].partition("\\")[0].split(",")
        if "\\" not in self.names[0]:
            return [self]
        fields = [(text.split(",") + [""] * len(names)) for text in self.texts]
        facets = [self]
        for position, name in enumerate(names):
            texts, ids = np.unique([each[position] for each in fields], return_inverse=True)
            facets.append(Facet(self.line, (name,), ids.astype(np.int32)[self.ids], texts.tolist()))
        return facets[1:] + facets[:1]
