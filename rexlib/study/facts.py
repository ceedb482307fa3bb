"""What a run's manifest keeps of its study, for the report."""

import math
from collections.abc import Mapping

from pydantic import Field

from rexlib.facts import Facts, Record, Wording
from rexlib.model import Model
from rexlib.series.labels import period_labels
from rexlib.study.contents import Contents
from rexlib.study.inputs import StudyInputs
from rexlib.study.sample import definitions


class LabelFacts(Record):
    """What a variable, shock or parameter is called, and what it is measured in."""

    long: Wording = ""
    tex: str = ""
    unit: Wording = ""


class ModelFacts(Record):
    """The model's size and fixed values, and the filter's options.

    `scaled_shocks` has the periods in which a shock's standard deviation differs.
    `in_objective` has the estimated parameters of the objective that a planner pursues.
    """

    variables: int = 0
    shocks: int = 0
    calibrated: dict[str, float] = Field(default_factory=dict)
    mode_sought: bool = True
    presample: int = 0
    start: str = "stationary"
    prefilter: bool = False
    scaled_shocks: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    in_objective: tuple[str, ...] = ()


class DownloadFacts(Record):
    """Where a file came from, and when."""

    origin: str = ""
    retrieved: str = ""


class StudyFacts(Facts):
    """`observables` holds their definitions. A variant's label is under `variants.<name>`."""

    title: Wording = ""
    language: str = "en"
    labels: dict[str, LabelFacts] = Field(default_factory=dict)
    input_warnings: tuple[str, ...] = ()
    observables: dict[str, str] = Field(default_factory=dict)
    model: ModelFacts = ModelFacts()
    downloads: dict[str, DownloadFacts] = Field(default_factory=dict)


def study_facts(
    study: Contents, inputs: StudyInputs, variants: Mapping[str, Contents]
) -> StudyFacts:
    """The title, language, names, observables' definitions and the model's fixed values."""
    labels = _labels(study)
    for name, variant in {"main": study, **variants}.items() if variants else ():
        labels[f"variants.{name}"] = LabelFacts(long=variant.settings.label)
    facts = StudyFacts(
        title=study.settings.title,
        language=study.settings.language,
        labels=labels,
        input_warnings=study.warnings,
        observables={} if study.data is None else definitions(study.settings, study.model),
        downloads={name: DownloadFacts(**own) for name, own in inputs.downloads.items()},
    )
    if not study.model:
        return facts
    model = ModelFacts(
        variables=len(study.model.declared_variables),
        shocks=len(study.model.shocks),
        calibrated=_calibrated(study.model, estimating=study.sampler is not None),
        mode_sought=bool(study.sampler and study.sampler.starts != 0),
        presample=study.filter.presample,
        start=study.filter.start,
        prefilter=study.filter.prefilter,
        scaled_shocks=_scaled_shocks(study),
        in_objective=_in_objective(study.model),
    )
    return facts | StudyFacts(model=model)


def _scaled_shocks(study: Contents) -> dict[str, tuple[str, ...]]:
    rows: dict[str, list[int]] = {}
    for scale in study.filter.scales:
        rows.setdefault(scale.shock, []).extend(scale.rows)
    periods = [] if study.data is None else period_labels(study.data.index)
    return {shock: tuple(periods[row] for row in sorted(own)) for shock, own in rows.items()}


def _in_objective(model: Model) -> tuple[str, ...]:
    structure = model.specification.structure
    if not structure.policy or structure.objective is None:
        return ()
    names = {symbol.name for symbol in structure.graph.symbols([structure.objective])}
    return tuple(parameter.name for parameter in model.estimated if parameter.name in names)


def _labels(study: Contents) -> dict[str, LabelFacts]:
    written = study.model.labels if study.model else {}
    labels = {name: LabelFacts(long=label.long, tex=label.tex) for name, label in written.items()}
    for name, long in study.settings.labels.items():
        label = labels.get(name, LabelFacts())
        # A study that only translates keeps the model file's name for the other language.
        english = written[name].long if name in written else ""
        labels[name] = label | LabelFacts(
            long=long if isinstance(long, str) else {"en": english, **long}
        )
    for name, unit in study.settings.units.items():
        labels[name] = labels.get(name, LabelFacts()) | LabelFacts(unit=unit)
    return labels


def _calibrated(model: Model, *, estimating: bool) -> dict[str, float]:
    estimated = {parameter.name for parameter in model.estimated if estimating}
    values = zip(model.parameters, map(float, model.values), strict=True)
    return {name: value for name, value in values if name not in estimated and math.isfinite(value)}
