"""What a run's manifest keeps of its study, for the report."""

import math
from typing import Any

from rexlib.model import Model
from rexlib.study.contents import Contents
from rexlib.study.sample import definitions


def study_facts(study: Contents) -> dict[str, Any]:
    """The title, language, names, observables' definitions and the model's fixed values."""
    facts: dict[str, Any] = {
        "title": study.settings.title,
        "language": study.settings.language,
        "labels": _labels(study),
        "input_warnings": list(study.warnings),
        "observables": {} if study.data is None else definitions(study.settings, study.model),
    }
    if study.model:
        facts["model"] = {
            "variables": len(study.model.declared_variables),
            "shocks": len(study.model.shocks),
            "calibrated": _calibrated(study.model, estimating=study.sampler is not None),
            "mode_sought": bool(study.sampler and study.sampler.starts != 0),
            **vars(study.filter),
        }
    return facts


def _labels(study: Contents) -> dict[str, dict[str, Any]]:
    written = study.model.labels if study.model else {}
    labels: dict[str, dict[str, Any]] = {
        name: {"long": label.long, "tex": label.tex} for name, label in written.items()
    }
    for name, long in study.settings.labels.items():
        label = labels.setdefault(name, {})
        # A study that only translates keeps the model file's name for the other language.
        label["long"] = long if isinstance(long, str) else {"en": label.get("long", ""), **long}
    for name, unit in study.settings.units.items():
        labels.setdefault(name, {})["unit"] = unit
    return labels


def _calibrated(model: Model, *, estimating: bool) -> dict[str, float]:
    estimated = {parameter.name for parameter in model.estimated if estimating}
    values = zip(model.parameters, map(float, model.values), strict=True)
    return {name: value for name, value in values if name not in estimated and math.isfinite(value)}
