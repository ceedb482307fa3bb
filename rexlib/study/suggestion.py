"""The expression that a starter study suggests for an observable, by what its names say it is."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Literal

import numpy as np
import pandas as pd

from rexlib.errors import InputError
from rexlib.model import Model

Kind = Literal["interest", "inflation", "growth", "share", "price", "level"]
RATES = ("interest", "inflation", "growth")
"""The kinds that may be measured by the quarter or by the year."""

# The first pattern that matches decides. Each is tried on the name's words, in lower case.
_PATTERNS: tuple[tuple[Kind, str], ...] = (
    ("level", r"exchange|cambio|^invest|^inversion|\b(fx|rer|[nr]?eer|payments?|[bm]illions?)\b"),
    ("inflation", r"\binfl|\b(pi|pie|pinf|inf|dp)( ?obs)?\b"),
    ("growth", r"growth|crecimiento"),
    ("share", r"unemp|unrate|desempleo|\bparo\b|\b(gap|share|ratio|u)\b"),
    (
        "interest",
        r"interes|(?<!corpo)rate\b|\btasa\b|yield|spread|funds|tbil|bill\b|bond|[le]u?r?ibor|selic|tiie|sofr"
        r"|eonia|\btb ?\d|\bd?gs ?\d|^(r|i|rn|rr|ir|nomr|int|ffr?|dff|tpm|mpr)( ?(obs|hat|\d.*))?$",
    ),
    ("share", r"%|\b(pct|percent|per cent|porcentaje)\b"),
    ("price", r"cpi|\b(ipc|hicp|pce ?pi|p)\b|defl|gdpdef|price|precio"),
    ("level", r"gdp|gnp|\bpib\b|output|consum"),
)
_EXAMPLES: Mapping[Kind, str] = {"interest": "interest_rate", "inflation": "cpi", "share": "rate"}
_SOURCES: Mapping[Kind, tuple[Kind, ...]] = {
    "interest": ("interest",),
    "inflation": ("inflation", "price"),
    "growth": ("growth", "level", "share"),
    "share": ("share", "growth"),
    "price": ("price",),
    "level": ("level", "price"),
}
# What a variable or a series is about. Again the first pattern that matches decides.
_SUBJECTS = {
    "consumption": r"consum(?!er|idor)|cons\b|\b(d?c|pcec\w*)( ?obs)?\b",
    "investment": r"invest|inversion|inve?\b|\b(gfcf|fbcf|gpdi\w*)\b",
    "government": r"gov|gobierno",
    "exports": r"export",
    "imports": r"import",
    "wages": r"wage|salari|\bd?w( ?obs)?\b",
    "hours": r"hours|horas",
    "output": r"gdp|gnp|output|product[o ]|\b(pib|pbi|d?y)( ?obs)?\b",
}
_AS_THEY_ARE = ("inflation", "growth", "share")
_HIGHEST_RATE = 30.0
_ANNUAL = r"\b(ann?ual\w*|yearly|(a|per) (year|annum)|p a)\b"
_QUARTERLY = r"quarter|trimestr"


def named_kind(*names: str) -> Kind | None:
    """What the first of these names that says anything says."""
    for name in names:
        for kind, pattern in _PATTERNS:
            if re.search(pattern, _words(name)):
                return kind
    return None


def series_kind(name: str, values: Callable[[], pd.Series]) -> Kind:
    """By its name, or else by its values: a rate is small and has no steady trend."""
    if named := named_kind(name):
        return named
    known = values().dropna()
    if (known <= 0).any():  # it has no logarithm
        return "share"
    rate = known.max() < _HIGHEST_RATE and (known.diff() > 0).mean() < 0.7
    return "interest" if rate else "level"


def variable_kind(model: Model, name: str) -> Kind | None:
    """What a variable's long name, or else its own, says that it is."""
    return named_kind(_long_name(model, name), name)


def suggestion(wanted: Kind | None, series: Mapping[str, Kind]) -> str:
    """An expression for a variable of the kind `wanted`, in a series that suits it.

    Where none does, a rate gets a name to replace, and anything else the first series as it is.
    """
    return _expression(*_source(wanted, series))


def measurement(
    model: Model, variable: str, series: Mapping[str, Kind], values: Callable[[str], pd.Series]
) -> tuple[str, str]:
    """A `suggestion` for a model's variable, and its unit if it is a rate with a known period.

    The rate is annual if the variable's long name says so. If that names no period, it is annual
    when this brings the mean of the series' `values` within a factor of 2 of the steady state.
    """
    subject = _subject(variable) or _subject(_long_name(model, variable))
    name, kind = _source(variable_kind(model, variable), series, subject)
    if kind in _AS_THEY_ARE:
        return name, ""
    words = _words(_long_name(model, variable))
    annual = bool(re.search(_ANNUAL, words))
    if name in series and not annual and not re.search(_QUARTERLY, words):
        with suppress(InputError):  # loading the study will say why the model has no steady state
            rate = 4 * _quarterly_mean(values(name), kind)
            annual = rate > 0 and 1 / 2 < _steady_state(model, variable) / rate < 2
    return _expression(name, kind, annual), "% a year" if annual else "% a quarter"


def _subject(name: str) -> str | None:
    words = _words(name)
    return next((key for key, pattern in _SUBJECTS.items() if re.search(pattern, words)), None)


def _source(
    wanted: Kind | None, series: Mapping[str, Kind], subject: str | None = None
) -> tuple[str, Kind]:
    """The first series of the most suitable kind, and about the same `subject` if one is."""
    kinds = _SOURCES[wanted or "level"]
    suitable = [(name, own) for kind in kinds for name, own in series.items() if own == kind]
    alike = [(name, own) for name, own in suitable if subject and _subject(name) == subject]
    if suitable:
        return (alike or suitable)[0]
    if wanted and wanted in _EXAMPLES:
        return _EXAMPLES[wanted], "price" if wanted == "inflation" else wanted
    return next(iter(series.items()), ("gdp", "level"))


def _expression(name: str, kind: Kind, annual: bool = False) -> str:
    """Interest is quoted by the year, and a model's period is a quarter."""
    if kind == "interest":
        return name if annual else f"{name} / 4"
    return name if kind in _AS_THEY_ARE else f"{400 if annual else 100} * diff(log({name}))"


def _quarterly_mean(values: pd.Series, kind: Kind) -> float:
    """The mean of the quarterly `_expression`."""
    if kind == "interest":
        return float(values.mean() / 4)
    return float(100 * np.log(values.where(values > 0)).diff().mean())


def _steady_state(model: Model, variable: str) -> float:
    linear = model.linearise()
    return float(linear.steady_state[linear.variables.index(variable)])


def _long_name(model: Model, name: str) -> str:
    return model.labels[name].long if name in model.labels else ""


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    letters = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall(r"[a-z0-9%]+", letters))
