"""The text of a commented study to start from."""

import json
import os
import re
import tomllib
import unicodedata
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

from rexlib import bundled
from rexlib.discount_filter.seasonality import seasonality_warning
from rexlib.dlm.automatic import FEWEST_TO_DAMP
from rexlib.errors import InputError, suggest
from rexlib.model import Model, load_model
from rexlib.model.syntax.record import from_disk
from rexlib.series import list_series, read_series
from rexlib.series.datafile import read_datafile
from rexlib.series.document import Entry
from rexlib.study.keys import quoted
from rexlib.study.suggestion import (
    RATES,
    Kind,
    measurement,
    named_kind,
    series_kind,
    suggestion,
    variable_kind,
)
from rexlib.text import read_bytes

_MOST_FORECAST, _MOST_READ, _MOST_LISTED = 3, 8, 30
_MATLAB_SUFFIXES = (".m", ".mat")
_UNFILLED = "# to be filled in"
_CHECK_RATES = "# Check each rate against the model: a year's is 4 times a quarter's."

_HEAD = """\
# A rex study. Paths are relative to this file, and a line that starts with # is a comment.
# Each stage runs when its tables are here.
"""
_TOP = """\
title = {title}
language = "en"                 # of the report: "en" or "es"
seed = 1
"""
_NO_MODEL = """\
# To estimate a model on these data, name its Dynare file, and give an expression for each
# observed variable.
# [model]
# file = "model.mod"
# [observables]
# y = "{expression}"
"""
_NO_DATA = """\
# {purpose}, name a CSV file or a spreadsheet,
# and give an expression for each observed variable.
# [data]
# file = "data.xlsx"
# [observables]
# {variable} = "{expression}"
# A file for Dynare goes in [model] instead, as datafile = "data.mat".
"""
_MODEL_KEYS = """\
# calibrate.{parameter} = {value:.6g}
# priors.{parameter} = {{ family = "normal", mean = {value:.6g}, sd = {sd:.2g} }}
# measurement_error.{variable} = 0.01     # a standard deviation
# presample = 4                 # quarters that start the filter but are not scored
# prefilter = true              # remove the means of the data and of the model
"""
_FORECAST = """\
[dlm.{name}]                    # a forecast by a dynamic linear model
trend = {{ order = 2, discount = "auto"{damping} }}        # order 1 is a level; 2 adds its growth
{seasonal}seasonal = {{ period = 4, discount = "auto" }}
# log = true                    # for a series that grows by a share of itself
horizon = 8
"""
_SAMPLER = """\
# [sampler]                     # by default it tunes itself, and runs until it converges
# name = "nuts"                 # or "rwmh", "emcee", "importance", "smc"
# ess = 1000                    # effective draws wanted for each parameter
"""


def from_template(name: str, target: Path) -> dict[Path, bytes]:
    """A copy of a bundled study at `target`, and of its model and data beside it."""
    studies = bundled.studies()
    if name not in studies:
        cause = f"there is no bundled study '{name}'"
        raise InputError(cause, where="--template", mend=suggest(name, studies))
    text = studies[name].read_text(encoding="utf-8")
    values, files = tomllib.loads(text), {}
    for path in re.findall(r'file = "([^"]+)"', text):
        files[target.with_name(Path(path).name)] = (studies[name].parent / path).read_bytes()
        text = text.replace(f'"{path}"', f'"{Path(path).name}"')
    hints = [_SAMPLER] if "model" in values and "sampler" not in values else []
    return {target: "\n".join([_HEAD, text, *hints]).encode(), **files}


def from_files(model_file: Path | None, data_file: Path | None, target: Path) -> dict[Path, bytes]:
    """A study at `target` of the user's model, data or both, which stay where they are."""
    model = load_model(model_file) if model_file else None
    parts = [_HEAD, _TOP.format(title=_string(target.stem))]
    if model and model_file:
        table = _model_table(model, _relative(model_file, target))
        parts += [table + _model_data(model, data_file, target), _SAMPLER]
    else:
        assert data_file
        series = _series(data_file)
        parts.append(_data_table(series, _relative(data_file, target)))
        example = suggestion(None, _kinds(series, data_file))
        parts += [*_forecasts(series, data_file), _NO_MODEL.format(expression=example)]
    return {target: "\n".join(parts).encode()}


def unfilled(content: bytes) -> dict[int, str]:
    """The observables that a study written here leaves to the user, by line."""
    lines = enumerate(content.decode().split("\n"), start=1)
    guess = re.compile(rf'# (\S+) = ".*" +{_UNFILLED}')
    return {number: found[1] for number, line in lines if (found := guess.match(line))}


def _model_data(model: Model, path: Path | None, target: Path) -> str:
    """What follows the keys of [model]: where the observables come from."""
    if path is None:
        return "\n" + _without_data(model)
    file = _relative(path, target)
    datafile = f"datafile = {file}     # as in Dynare: a series for each observed variable\n"
    if path.suffix.lower() in _MATLAB_SUFFIXES:
        return datafile
    try:
        series = _series(path)
    except InputError:
        if _is_datafile(path, model):
            return datafile
        raise
    return f"\n{_data_table(series, file)}\n{_observables(model, series, path)}"


def _is_datafile(path: Path, model: Model) -> bool:
    """Whether Dynare could estimate from the file, which needs no dates."""
    try:
        content, names = read_bytes(path), model.observed
        return bool(names and read_datafile(content, str(path), names, read=from_disk))
    except InputError:
        return False


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _relative(path: Path, target: Path) -> str:
    if path.is_absolute():
        return _string(path.as_posix())
    try:
        return _string(Path(os.path.relpath(path.resolve(), target.parent.resolve())).as_posix())
    except ValueError:  # on another drive
        return _string(path.resolve().as_posix())


def _series(path: Path) -> dict[str, Entry]:
    """The file's first series that can be read, by a name that an expression can use."""
    if path.suffix.lower() in _MATLAB_SUFFIXES:
        mend = f"Give that too, as in: rex init model.mod {path}"
        raise InputError("a MATLAB data file is read only for a model", where=str(path), mend=mend)
    entries = list_series(path)
    named: dict[str, Entry] = {}
    for entry in entries:
        if entry.count:
            name = _identifier(entry.series)
            named[f"{name}_{len(named) + 1}" if name in named else name] = entry
    if not named:
        reason = f" ({entries[0].note})" if entries else ""
        mend = f"See what it holds with: rex data {path}"
        raise InputError(f"none of its series can be read{reason}", where=str(path), mend=mend)
    return named


def _identifier(name: str) -> str:
    if name.isidentifier():
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = "_".join(re.findall(r"[a-z0-9]+", letters.lower())[:4])
    return words if words.isidentifier() else f"series_{words}".rstrip("_")


def _model_table(model: Model, file: str) -> str:
    names = [parameter.name for parameter in model.estimated] or model.parameters or ["rho"]
    names = sorted(names, key=lambda name: name.startswith(("stderr_", "corr_")))
    value = dict(zip(model.parameters, model.parameter_vector(), strict=True)).get(names[0], 0.5)
    text = f"[model]\nfile = {file}\n"
    if model.estimation:
        text += "# The options of its estimation command hold, unless this study sets its own.\n"
    elif not model.estimated:
        text += "# It has no estimated_params. Each parameter that is given a prior is estimated.\n"
    variable = quoted((model.observed or model.declared_variables)[0])
    sd = abs(value) / 10 or 0.1
    return text + _MODEL_KEYS.format(
        parameter=quoted(names[0]), value=value, sd=sd, variable=variable
    )


def _data_table(series: dict[str, Entry], file: str) -> str:
    shown = dict(list(series.items())[:_MOST_LISTED])
    first = next(iter(shown.values()))
    lines = [
        "[data]",
        f"file = {file}",
        f'# start = "{first.first}"              # by default, the sample is all the data',
        f'# end = "{first.last}"',
        "# Its series" + (", as far as they are listed here:" if len(shown) < len(series) else ":"),
        *(f"#   {name}, {entry.first} to {entry.last}" for name, entry in shown.items()),
    ]
    sheets = {entry.sheet for entry in series.values()}
    aliases = [
        f"{quoted(name)} = {_source(entry, several_sheets=len(sheets) > 1)}"
        for name, entry in shown.items()
        if name != entry.series or entry.where or len(sheets) > 1
    ]
    if aliases:
        lines += [
            "",
            "[data.series]                   # short names for the file's series",
            *aliases,
        ]
    return "\n".join(lines) + "\n"


def _source(entry: Entry, *, several_sheets: bool) -> str:
    parts = [f"name = {_string(entry.series)}"]
    if several_sheets:
        parts.append(f"sheet = {_string(entry.sheet)}")
    if entry.where:
        labels = ", ".join(f"{quoted(key)} = {_string(text)}" for key, text in entry.where.items())
        parts.append(f"where = {{ {labels} }}")
    return f"{{ {', '.join(parts)} }}"


def _without_data(model: Model) -> str:
    variable = (model.observed or model.declared_variables)[0]
    return _NO_DATA.format(
        purpose="To use other data than the model's own"
        if model.estimation
        else "To estimate the model",
        variable=quoted(variable),
        expression=suggestion(variable_kind(model, variable), {}),
    )


def _observables(model: Model, series: dict[str, Entry], path: Path) -> str:
    """A line for each observed variable, which is a comment if no series has its name."""
    folded = {name.casefold(): name for name in series} | {name: name for name in series}
    matches = {v: folded.get(v) or folded.get(v.casefold()) for v in model.declared_variables}
    observed = model.observed or [v for v, match in matches.items() if match] or list(matches)[:1]
    kinds = {} if all(matches[name] for name in observed) else _kinds(series, path)
    lines = ["[observables]                   # in the model's units; try log, diff, demean"]
    for name in observed:
        if match := matches[name]:
            lines.append(f"{quoted(name)} = {_string(match)}")
        else:
            guess, unit = measurement(model, name, kinds, lambda own: _values(series[own], path))
            lines.append(f'# {quoted(name)} = "{guess}"      {_UNFILLED}{unit and f": {unit}?"}')
    if any(variable_kind(model, name) in RATES for name in observed):
        lines.append(_CHECK_RATES)
    return "\n".join([*lines, ""])


def _forecasts(series: dict[str, Entry], path: Path) -> list[str]:
    tables = []
    for name, entry in list(series.items())[:_MOST_FORECAST]:
        seasonal = "" if seasonality_warning(name, _values(entry, path)) else "# "
        damping = ', damping = "auto"' * (entry.count >= FEWEST_TO_DAMP)
        tables.append(_FORECAST.format(name=quoted(name), seasonal=seasonal, damping=damping))
    return tables


def _values(entry: Entry, path: Path) -> pd.Series:
    with warnings.catch_warnings(action="ignore"):  # loading the study will give them
        return read_series(path, entry.series, where=entry.where, sheet=entry.sheet or None)


def _kinds(series: dict[str, Entry], path: Path) -> dict[str, Kind]:
    """What each listed series is. Reading one opens the file again, so only the first are read."""
    kinds = {}
    for place, (name, entry) in enumerate(list(series.items())[:_MOST_LISTED]):
        if place < _MOST_READ:
            kinds[name] = series_kind(entry.series, partial(_values, entry, path))
        elif kind := named_kind(entry.series):
            kinds[name] = kind
    return kinds
