"""A study at one set of parameter values, for the commands that estimate nothing."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rexlib.arrays import Floats
from rexlib.errors import InputError, suggest
from rexlib.model import Model
from rexlib.study import keys
from rexlib.study.checks import check_model, starting_values
from rexlib.study.contents import read_contents
from rexlib.study.faults import validated
from rexlib.study.model import study_model
from rexlib.study.settings import StudySettings
from rexlib.study.source import open_shelf, read_document
from rexlib.study.study import Study


def calibrated_model(source: str | Path, defines: Mapping[str, Any]) -> Model:
    """The study's model, in levels. No data are read."""
    shelf = open_shelf(source, {}, defines)
    document = read_document(shelf)
    with document.locating():
        settings = validated(StudySettings, document.values)
        if settings.model is None:
            raise InputError("the study has no [model] to solve", mend="Give a .mod file.")
        in_levels = settings.model.model_copy(update={"loglinear": False})
        return study_model(in_levels, settings.observables, shelf)


def study_at(
    source: str | Path,
    values: Mapping[str, float],
    defines: Mapping[str, Any],
    offline: bool = False,
) -> tuple[Study, Floats]:
    """The study, and its estimated parameters with `values` in place of their starting ones.

    Values of other parameters change the calibration. The model is checked at that point alone.
    """
    shelf = open_shelf(source, {}, defines, None, offline)
    document = read_document(shelf)
    with document.locating():
        contents = read_contents(document, shelf)
        if contents.model is None or contents.data is None:
            raise InputError(
                "there is no likelihood without both a model and data",
                mend="Give a study with [model] and [data], or a .mod with an estimation command.",
            )
        start = starting_values(contents)
        known = [*contents.model.parameters, *(f"stderr_{e}" for e in contents.model.shocks)]
        for name in values:
            if name not in known and not name.startswith(("stderr_", "corr_")):
                cause = f"the model has no parameter '{name}'"
                raise InputError(cause, where="--set", mend=suggest(name, known))
    if fixed := {
        keys.join(("model", "calibrate", n)): v for n, v in values.items() if n not in start
    }:
        document = document.with_overrides(fixed)
        with document.locating():
            try:
                contents = read_contents(document, shelf)
            except InputError as error:
                error.where = "--set" if error.where in fixed else error.where
                raise
    point = {name: values.get(name, initial) for name, initial in start.items()}
    with document.locating():
        warnings = (*contents.warnings, *check_model(contents, point))
        study = Study(
            **vars(replace(contents, warnings=warnings)), inputs=shelf.used, folder=shelf.folder
        )
        theta = np.array(list(point.values()), dtype=float)
        assert study.likelihood
        study.likelihood.check(theta)
    return study, theta
