"""The members of a sweep, each read and checked before any is estimated.

That reading is done on this machine, once for each case, so more workers do not shorten it.
"""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from rexlib.errors import InputError
from rexlib.links import read_within
from rexlib.series.labels import period_labels
from rexlib.stage import Progress, no_progress
from rexlib.study import Study, StudyInputs, keys
from rexlib.study.operations import SweepSettings, Windows
from rexlib.study.source import as_stored

MEMBERS = "rex-members.json"
_MOST_MEMBERS = 100_000
# No member uses these, and they may not suit its changes, as a scenario may not suit its sample.
_LEFT_OUT = dict.fromkeys(("variants", "sweep", "scenarios"))


@dataclass(frozen=True)
class Member:
    """The study with the `overrides` of its `case`, and with its sample cut at `window` if that is
    not empty. It then forecasts `horizon` quarters. A `refusal` says why it cannot be estimated.
    """

    case: str
    overrides: Mapping[str, Any]
    window: str = ""
    horizon: int = 0
    refusal: str = ""

    @property
    def name(self) -> str:
        return f"{self.case} to {self.window}" if self.window else self.case


@dataclass(frozen=True)
class Plan:
    """`inputs` hold the files that any member reads, so no member needs a disk."""

    inputs: StudyInputs
    members: tuple[Member, ...]

    @classmethod
    def of(cls, study: Study, progress: Progress = no_progress) -> "Plan":
        """The plan of a study's [sweep]. It is bad input only if no member can be estimated."""
        settings = _settings(study)
        ends = _window_ends(study, settings.windows) if settings.windows else [""]
        horizon = settings.windows.horizon if settings.windows else 0
        cases = _cases(settings, len(ends))
        local, data, members, errors = dict(study.inputs.local), dict(study.inputs.data), [], []
        for done, (case, overrides) in enumerate(cases.items()):
            progress("Reading the members", done / len(cases))
            try:
                read, refusal = _estimable(study.with_overrides(overrides)).inputs, ""
            except InputError as error:
                read, refusal = study.inputs, one_line(error)
                errors.append(error)
            local, data = local | dict(read.local), data | dict(read.data)
            members += [Member(case, overrides, end, horizon, refusal) for end in ends]
        if len(errors) == len(cases):
            raise errors[0]
        return cls(replace(study.inputs, local=local, data=data), tuple(members))

    @property
    def files(self) -> dict[str, bytes]:
        """What to write in a folder for `read`."""
        listed = json.dumps([asdict(member) for member in self.members], indent=2) + "\n"
        return {**self.inputs.files, MEMBERS: listed.encode()}

    @classmethod
    def read(cls, folder: Path) -> "Plan":
        """The plan whose `files` were written in `folder`."""
        listed = json.loads(read_within(folder.parent, f"{folder.name}/{MEMBERS}"))
        return cls(StudyInputs.read(folder), tuple(Member(**member) for member in listed))


def one_line(error: Exception) -> str:
    """Why a member failed."""
    if isinstance(error, InputError):
        return " ".join(f"{error.where}: {error.cause}. {error.mend}".strip(": ").split())
    return " ".join(f"{type(error).__name__}: {error}".split())


def _settings(study: Study) -> SweepSettings:
    if study.sweep is None:
        raise InputError(
            "there is nothing to sweep over",
            where=study.inputs.entry,
            mend="Give --vary KEY=A,B or --windows FIRST:LAST, or add a [sweep] table.",
        )
    return study.sweep


def _estimable(study: Study) -> Study:
    if not study.estimates:
        raise InputError(
            "the study estimates nothing, and a sweep compares estimations",
            where=study.inputs.entry,
            mend="That takes a model, its estimated_params (or model.priors), and data.",
        )
    return study


def _cases(settings: SweepSettings, windows: int) -> dict[str, dict[str, Any]]:
    """The study itself and its named members, each at every combination of the varied values."""
    named = {"base": {}, **settings.members}
    count = len(named) * windows * math.prod(map(len, settings.vary.values()))
    if count > _MOST_MEMBERS:
        raise InputError(
            f"that makes {count:,} members, and a sweep may have {_MOST_MEMBERS:,}",
            where="sweep",
            mend="Vary fewer keys, or give each fewer values.",
        )
    cases = {}
    for (name, own), varied in itertools.product(named.items(), _combinations(settings.vary)):
        words = [name] if settings.members or not varied else []
        words += [f"{key.removeprefix('model.')}={_shown(value)}" for key, value in varied.items()]
        changes = {keys.join(key): value for key, value in keys.leaves(own) if key}
        cases[", ".join(words)] = as_stored({**_LEFT_OUT, **changes, **varied})
    return cases


def _combinations(vary: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    for values in itertools.product(*vary.values()):
        yield dict(zip(vary, values, strict=True))


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({', '.join(f'{key} {_shown(inner)}' for key, inner in value.items())})"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _window_ends(study: Study, windows: Windows) -> list[str]:
    data = _estimable(study).data
    assert data is not None
    periods = period_labels(data.index)
    places = []
    for key, given in (("first", windows.first), ("last", windows.last or periods[-1])):
        if (label := str(given).strip().upper()) not in periods:
            raise InputError(
                f"{given} is not a period of the sample",
                where=f"sweep.windows.{key}",
                mend=f"Give one from {periods[0]} to {periods[-1]}.",
            )
        places.append(periods.index(label))
    if places[0] > places[1]:
        raise InputError("the first comes after the last", where="sweep.windows", mend="Swap them.")
    return periods[places[0] : places[1] + 1 : windows.step]
