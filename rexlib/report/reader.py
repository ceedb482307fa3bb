"""A run as a page sees it: its tables, its facts, and words in the reader's language."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

import pandas as pd

from rexlib.facts import Facts, Wording
from rexlib.report import numbers
from rexlib.report.spanish import in_spanish
from rexlib.report.symbols import from_name, from_tex
from rexlib.runs.facts import RunFacts
from rexlib.study.facts import LabelFacts, StudyFacts

LANGUAGES = ("en", "es")
_F = TypeVar("_F", bound=Facts)


@dataclass(frozen=True)
class Reader:
    """The tables and manifest of one run, to be told in `language`.

    `variables` and `shocks` are those that were asked for, in place of the pages' own choice.
    """

    tables: Mapping[str, pd.DataFrame]
    manifest: Mapping[str, Any]
    language: str = "en"
    variables: tuple[str, ...] = ()
    shocks: tuple[str, ...] = ()

    def __contains__(self, name: str) -> bool:
        return name in self.tables

    def table(self, name: str) -> pd.DataFrame:
        """One of the run's tables."""
        return self.tables[name]

    def facts(self, record: type[_F]) -> _F:
        """What a stage says of itself, as in `run.facts(AnalysisFacts).draws`."""
        return record.read(self.manifest)

    def first(self, names: Iterable[str], most: int) -> list[str]:
        """The variables to draw among `names`: those asked for, or else the first `most`."""
        every = list(names)
        return [name for name in self.variables if name in every] or every[:most]

    @cached_property
    def study(self) -> StudyFacts:
        """The study's title, labels and model."""
        return self.facts(StudyFacts)

    @cached_property
    def header(self) -> RunFacts:
        """Which run this is, how it ended and what made it."""
        return self.facts(RunFacts)

    def say(self, english: str, spanish: str) -> str:
        """Whichever is in the report's language."""
        return spanish if self.language == "es" else english

    def message(self, english: str) -> str:
        """A warning, failed check or error that the run stores, in the report's language."""
        return in_spanish(english, self._names) if self.language == "es" else english

    def translated(self, text: Wording) -> str:
        """Text from the study, which may give it in each language."""
        if isinstance(text, Mapping):
            return text.get(self.language) or next(filter(None, text.values()), "")
        return text

    def symbol(self, name: str) -> str:
        """The short form of a variable, shock or parameter: its TeX name, or else its name."""
        if tex := self._label(name).tex:
            return from_tex(tex) or name
        if name.startswith("stderr_"):
            return f"σ({self.symbol(name.removeprefix('stderr_'))})"
        if pair := self._correlated(name):
            return f"corr({self.symbol(pair[0])}, {self.symbol(pair[1])})"
        return from_name(name)

    def long_name(self, name: str) -> str:
        """What the model file calls `name` in words, or nothing."""
        if long := self.translated(self._label(name).long):
            return long
        if name.startswith("stderr_"):
            source = name.removeprefix("stderr_")
            if not self.long_name(source):
                return ""
            if source in self.study.observables:
                return f"{self.long_name(source)}: " + self.say("error s.d.", "d. e. del error")
            return f"{self.long_name(source)}: " + self.say("s.d.", "d. e.")
        if (pair := self._correlated(name)) and any(map(self.long_name, pair)):
            return self.say("Correlation: ", "Correlación: ") + self.join(
                self.long_name(shock) or self.symbol(shock) for shock in pair
            )
        return ""

    def label(self, name: str) -> str:
        """The long name, or else the symbol. Both, if another name has the same long one."""
        long = self.long_name(name)
        return self.full_name(name) if self._uses[long] > 1 else long or self.symbol(name)

    def full_name(self, name: str) -> str:
        """The long name with the symbol after it."""
        long, symbol = self.long_name(name), self.symbol(name)
        if not long or long == symbol:
            return symbol
        return f"{long} {symbol}" if symbol.endswith(")") else f"{long} ({symbol})"

    def mention(self, name: str) -> str:
        """A name for the middle of a sentence: the long one in quotes, and the symbol."""
        long, symbol = self.long_name(name), self.symbol(name)
        if not long:
            return symbol
        return f"{self.quote(long)} " + (symbol if symbol.endswith(")") else f"({symbol})")

    def quote(self, text: str) -> str:
        """`text` in the language's quotation marks."""
        return self.say(f"“{text}”", f"«{text}»")

    def yes_no(self, answer: bool) -> str:
        return self.say("yes", "sí") if answer else "no"

    def unit(self, name: str) -> str:
        """What the study says that a variable is measured in, or nothing."""
        return self.translated(self._label(name).unit)

    def number(self, value: float | None, digits: int = 3) -> str:
        """`value` to so many significant digits."""
        return numbers.significant(value, digits)

    def percent(self, share: float, decimals: int = 0) -> str:
        """A share of one, in per cent. It is "100" only if it is within a thousandth of all."""
        if pd.isna(share):
            return numbers.MISSING
        decimals = max(decimals, 1) if 0.995 <= share < 0.9995 else decimals
        return numbers.fixed(100 * share, decimals) + self.say("%", "\u202f%")

    def interval(self, low: str, high: str) -> str:
        """A 90% interval, in brackets, to follow a figure in a sentence."""
        return self.say(
            f"(90% interval {low} to {high})", f"(intervalo del 90\u202f%: de {low} a {high})"
        )

    def period(self, period: object) -> str:
        """A quarter as the language writes it, or "period 17" in an undated sample."""
        if str(period).isdigit():
            return self.say("period ", "el periodo ") + str(period)
        return re.sub(r"(?<=\d)Q(?=\d)", self.say("Q", "T"), str(period))

    def span(self, periods: Iterable[object]) -> str:
        """The first and the last of `periods`."""
        every = list(map(str, periods))
        first, last = every[0], every[-1]
        if first == last:
            return self.period(first)
        if first.isdigit():
            return self.say("periods ", "los periodos ") + f"{first}–{last}"
        return f"{self.period(first)}–{self.period(last)}"

    def join(self, items: Iterable[str], most: int = 6) -> str:
        """A list in words, which counts the items that come after the first `most`."""
        words = list(items)
        if len(words) > most + 1:
            rest = len(words) - most
            words[most:] = [self.say(f"{rest} more", f"{rest} más")]
        if len(words) < 2:
            return "".join(words)
        sounds_like_y = re.match(r"«?(h?[ií](?![aeo])|ι)", words[-1], re.IGNORECASE)
        return (
            f"{', '.join(words[:-1])} {self.say('and', 'e' if sounds_like_y else 'y')} {words[-1]}"
        )

    @cached_property
    def _uses(self) -> Counter[str]:
        return Counter(filter(None, map(self.long_name, self.study.labels)))

    @cached_property
    def _names(self) -> set[str]:
        """Users' names of several words: of scenarios, files, variants and a sweep's cases."""
        columns = (
            table[column].unique()
            for table in self.tables.values()
            for column in ("variant", "case")
            if column in table
        )
        names = chain(_keys(self.manifest), *columns)
        return {name for name in map(str, names) if " " in name}

    def _label(self, name: str) -> LabelFacts:
        return self.study.labels.get(name) or LabelFacts()

    def _correlated(self, name: str) -> tuple[str, str] | None:
        """The two shocks in `corr_<a>_<b>`, whose own names may hold underscores."""
        if not name.startswith("corr_"):
            return None
        words = name.split("_")[1:]
        splits = (("_".join(words[:cut]), "_".join(words[cut:])) for cut in range(1, len(words)))
        known = self.study.labels
        return next((pair for pair in splits if all(part in known for part in pair)), None)


def _keys(facts: object) -> Iterator[str]:
    if isinstance(facts, Mapping):
        for key, value in facts.items():
            yield key
            yield from _keys(value)
