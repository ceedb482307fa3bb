"""Reported series as functions of the model's paths, for many paths at once.

A formula reads each variable in levels, as the model's equations do. No function looks ahead, so
a quarter's value depends on that quarter and earlier ones alone.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rexlib.analysis.reported.settings import Annual, ReportedSettings, ReportedTable
from rexlib.arrays import Floats
from rexlib.errors import InputError, suggest
from rexlib.formula import ELEMENTARY, OPERATORS, Formula, Node, parse
from rexlib.model import Model

_LONGEST_WINDOW = 400


def _lagged(x: Floats, quarters: int = 1) -> Floats:
    moved = np.full(x.shape, np.nan)
    moved[..., quarters:] = x[..., : max(x.shape[-1] - quarters, 0)]
    return moved


def _change(x: Floats, quarters: int = 1) -> Floats:
    return x - _lagged(x, quarters)


def _moving_sum(x: Floats, quarters: int) -> Floats:
    total = x.copy()
    for lag in range(1, quarters):
        total[..., lag:] += x[..., :-lag]
    total[..., : quarters - 1] = np.nan
    return total


# Each takes a path, with its quarters on the last axis, and a number of quarters.
_OF_WINDOW: Mapping[str, Callable[..., Floats]] = {
    "diff": _change,
    "lag": _lagged,
    "mean": lambda x, quarters: _moving_sum(x, quarters) / quarters,
    "sum": _moving_sum,
}
_POINTWISE: Mapping[str, Callable[..., Any]] = {
    **{name: ELEMENTARY[name] for name in ("abs", "exp", "log", "max", "min", "sqrt")},
    "annualise": lambda x: 4 * x,
    "annualize": lambda x: 4 * x,
}
_ELEMENTWISE = {**OPERATORS, **_POINTWISE}
_FUNCTIONS = {**_POINTWISE, **_OF_WINDOW, "cumsum": lambda x: x, "steady_state": lambda x: x}


@dataclass(frozen=True)
class Series:
    """A checked formula. It has no value in the `first` quarters, whose lags are not there."""

    formula: Formula
    annual: Annual
    first: int


@dataclass(frozen=True)
class Reported:
    """A study's reported series, by name and in its order. It is false if there are none."""

    series: Mapping[str, Series]
    variables: tuple[str, ...]
    parameters: tuple[str, ...]

    @classmethod
    def of(cls, table: ReportedTable, model: Model) -> "Reported":
        """Parse the [reported] `table`, or raise an InputError that names the key at fault."""
        series: dict[str, Series] = {}
        for name, given in table.items():
            own = ReportedSettings(formula=given) if isinstance(given, str) else given
            formula = parse(own.formula, where=f"reported.{name}")
            _check(name, formula, model, series)
            series[name] = Series(formula, own.annual, _first(formula, formula.root, series))
        return cls(series, tuple(model.declared_variables), tuple(model.parameters))

    def __len__(self) -> int:
        return len(self.series)

    @cached_property
    def reach(self) -> int | None:
        """How many earlier quarters a value may depend on, or None if on all of them."""
        firsts = (series.first for series in self.series.values())
        return None if "cumsum" in self._calls else max(firsts, default=0)

    @cached_property
    def read(self) -> np.ndarray:
        """Which of the `variables` some formula names."""
        names = [name for series in self.series.values() for name in series.formula.names]
        return np.isin(self.variables, names)

    @cached_property
    def _calls(self) -> set[str]:
        nodes = (node for series in self.series.values() for node in series.formula.root.walk())
        return {node.word for node in nodes if node.kind == "call"}

    def evaluate(self, levels: Floats, steady: Floats, parameters: Floats) -> Floats:
        """The series by [..., quarter, series], with NaN where they have no finite value.

        `levels` holds the declared variables by [..., quarter, variable], from the first quarter
        of the sample on, or from `reach` quarters before the first that is wanted. `steady` is
        their path without shocks, by [quarter, variable], and `parameters` holds the values of all
        the model's parameters.
        """
        fixed = dict(zip(self.parameters, parameters, strict=True))
        paths, calm = (
            {**fixed, **dict(zip(self.variables, np.moveaxis(values, -1, 0), strict=True))}
            for values in (levels, steady)
        )
        found = np.empty((*levels.shape[:-1], len(self.series)))
        with np.errstate(all="ignore"):
            for place, (name, series) in enumerate(self.series.items()):
                formula = series.formula
                if "steady_state" in self._calls:
                    calm[name] = self._value(formula, formula.root, calm, calm)
                found[..., place] = paths[name] = self._value(formula, formula.root, paths, calm)
        found[np.isinf(found)] = np.nan
        return found

    def _value(
        self, formula: Formula, node: Node, paths: Mapping[str, Any], calm: Mapping[str, Any]
    ) -> Any:
        if node.kind in ("number", "name"):
            return float(node.word) if node.kind == "number" else paths[node.word]
        if node.word == "steady_state":
            return self._value(formula, node.arguments[0], calm, calm)
        arguments = [self._value(formula, part, paths, calm) for part in node.arguments]
        if node.kind == "operator" or node.word in _POINTWISE:
            return _ELEMENTWISE[node.word](*arguments)
        x = arguments[0] + np.zeros(len(calm[self.variables[0]]))
        if node.word in _OF_WINDOW:
            return _OF_WINDOW[node.word](x, _window(formula, node))
        first = _first(formula, node, self.series)
        x[..., first:] = x[..., first:].cumsum(axis=-1)
        return x


def _check(name: str, formula: Formula, model: Model, earlier: Mapping[str, Series]) -> None:
    series = (*model.declared_variables, *earlier)
    if name in (*series, *model.parameters, *model.shocks) and formula.text.strip() != name:
        raise InputError(
            f"the model already has something named '{name}'",
            where=formula.where,
            mend="Give the reported series a name of its own.",
        )
    for node in formula.root.walk():
        if node.kind == "call" and node.word in series and node.word not in _FUNCTIONS:
            mend = f"Write lag({node.word}, 1) for the quarter before. There are no leads."
            raise formula.error(node, f"'{node.word}' is not a function", mend)
    formula.check_calls(_FUNCTIONS)
    for node in formula.root.walk():
        if node.kind == "name" and node.word not in series and node.word not in model.parameters:
            cause = f"'{node.word}' is no variable, parameter or earlier reported series"
            raise formula.error(node, cause, suggest(node.word, [*series, *model.parameters]))
    if not any(word in series for word in formula.names):
        raise formula.error(formula.root, "the formula reads no variable", "Name one in it.")


def _first(formula: Formula, node: Node, earlier: Mapping[str, Series]) -> int:
    """How many quarters pass before this part of a formula has a value."""
    if node.kind == "name":
        return earlier[node.word].first if node.word in earlier else 0
    first = max((_first(formula, part, earlier) for part in node.arguments), default=0)
    if node.kind == "call" and node.word in _OF_WINDOW:
        return first + _window(formula, node) - (node.word in ("mean", "sum"))
    return first


def _window(formula: Formula, node: Node) -> int:
    if len(node.arguments) == 1:
        return 1
    part = Formula(formula.text, node.arguments[1], formula.where)
    if part.root.kind == "number":
        value = float(part.root.word)
    else:
        value = np.nan if part.names else float(part.evaluate({}))
    if not 1 <= value <= _LONGEST_WINDOW or value % 1:
        cause = f"the quarters of {node.word} must be a whole number from 1 to {_LONGEST_WINDOW}"
        raise formula.error(part.root, cause, "A year is 4.")
    return int(value)
