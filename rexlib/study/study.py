"""A study: its file, model, data and settings, read once and checked before any long work."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from rexlib.analysis import AnalysisSettings, information
from rexlib.analysis.endogenous_prior import file_posterior
from rexlib.control import ControlSettings
from rexlib.dlm.settings import DlmSettings
from rexlib.errors import InputError
from rexlib.inference import Posterior
from rexlib.inference.curvature import Information
from rexlib.kalman import Likelihood
from rexlib.series.labels import period_labels
from rexlib.stage import StageResult
from rexlib.study import keys
from rexlib.study.checks import check_model
from rexlib.study.contents import Contents, read_contents
from rexlib.study.document import Document
from rexlib.study.facts import study_facts
from rexlib.study.inputs import StudyInputs
from rexlib.study.misfit.judging import PROVISIONAL
from rexlib.study.operations import CheckSettings, SweepSettings
from rexlib.study.reader import InputReader
from rexlib.study.source import MODEL_SUFFIXES, as_stored, open_reader, read_document


@dataclass(frozen=True, repr=False, eq=False)
class Study(Contents):
    """Made by `Study.load`. `folder` is that of its file, or None if it came from stored inputs."""

    inputs: StudyInputs
    folder: Path | None
    variants: Mapping[str, "Study"] = field(default_factory=dict)

    @classmethod
    def load(
        cls,
        source: str | Path,
        *,
        overrides: Mapping[str, Any] | None = None,
        defines: Mapping[str, Any] | None = None,
        sampler: str | None = None,
        offline: bool = False,
        on_read: Callable[["Study"], None] | None = None,
    ) -> "Study":
        """Read and check a TOML file, a bundled study by name, or a .mod file.

        `overrides` change values by dotted key, and None removes one. `defines` are macro
        variables, as after -D. `sampler` replaces the file's sampler and its tuning. `offline`
        uses the last snapshot of each download. `on_read` is given the study before its likelihood
        is checked, which may have to compile it.

        Args:
            source: The file's path, or the bundled study's name.

        Returns:
            The `Study`, with its model and its data.
        """
        return _load(open_reader(source, overrides or {}, defines or {}, sampler, offline), on_read)

    @classmethod
    def from_inputs(
        cls, inputs: StudyInputs, overrides: Mapping[str, Any] | None = None
    ) -> "Study":
        """Load a study again from its `inputs` alone, with no disk and no network.

        Args:
            overrides: Further values by dotted key, as for `load`.

        Returns:
            The `Study`.
        """
        return _load(InputReader(_overridden(inputs, overrides or {}), None))

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Study":
        """The study with other values for some dotted keys. Only new files are read.

        Args:
            overrides: Values by dotted key, as for `load`.

        Returns:
            A new `Study`. This one is unchanged.
        """
        return _load(InputReader(_overridden(self.inputs, overrides), self.folder))

    def __repr__(self) -> str:
        return f"Study({self.name!r})"

    @property
    def name(self) -> str:
        """The name of the study's file, without its extension."""
        return Path(self.inputs.entry).stem

    @property
    def seed(self) -> int:
        return self.settings.seed

    @property
    def label(self) -> str:
        """What the report calls this estimation beside its variants."""
        label = self.settings.label
        if isinstance(label, str):
            return label
        return label.get(self.settings.language) or next(iter(label.values()), "")

    @property
    def estimates(self) -> bool:
        """Whether there are both data and parameters to estimate."""
        return self.sampler is not None

    @cached_property
    def likelihood(self) -> Likelihood | None:
        """The likelihood of the observables, or None without a model and data."""
        if self.model is None or self.data is None:
            return None
        names = [parameter.name for parameter in self.model.estimated]
        return Likelihood(self.model, self.data.to_numpy(float), names, self.filter)

    @cached_property
    def posterior(self) -> Posterior:
        """It has `names`, `initial`, `log_likelihood(theta)` and `log_posterior(theta)`."""
        if self.model is None or self.likelihood is None or not self.estimates:
            raise InputError(
                "the study estimates nothing, so it has no posterior",
                where=self.inputs.entry,
                mend="That takes a model, its estimated_params (or model.priors), and data.",
            )
        return file_posterior(self.likelihood)

    @property
    def calibrated(self) -> Mapping[str, float]:
        """The values that `model.calibrate` fixes."""
        return self.settings.model.calibrate if self.settings.model else {}

    @property
    def analysis(self) -> AnalysisSettings | None:
        return self.settings.analysis if self.model else None

    @property
    def control(self) -> ControlSettings | None:
        return self.settings.control

    @property
    def dlm(self) -> Mapping[str, DlmSettings]:
        return self.settings.dlm

    @property
    def check(self) -> CheckSettings:
        return self.settings.check

    @property
    def sweep(self) -> SweepSettings | None:
        return self.settings.sweep

    @property
    def information(self) -> Information:
        """The sample information matrix, as a function of the parameters."""
        assert self.likelihood
        return partial(information, self.likelihood, exact=False)

    @property
    def model_and_data(self) -> tuple[Any, ...]:
        """All that decides the model and its likelihood, for the inputs of a cached stage."""
        files = dict(self.inputs.local)
        if not self.inputs.entry.lower().endswith(MODEL_SUFFIXES):
            del files[self.inputs.entry]
        observed = self.model.observed if self.model else ()
        return files, self.settings.model, observed, self.filter, self.data

    @property
    def result(self) -> StageResult:
        """What the study itself adds to a run: the table `data`, facts and warnings."""
        tables = {}
        if self.data is not None:
            tables["data"] = self.data.reset_index(drop=True).rename(columns={"period": "period_"})
            tables["data"].insert(0, "period", period_labels(self.data.index))
        lasting = tuple(text for text in self.warnings if not text.startswith(PROVISIONAL))
        facts = study_facts(replace(self, warnings=lasting), self.inputs, self.variants).entries()
        return StageResult(tables, facts, lasting)


def _overridden(inputs: StudyInputs, overrides: Mapping[str, Any]) -> StudyInputs:
    """Later overrides are applied later, also where a key is given again.

    A table is merged into what is there, so it cannot take the place of an earlier override of the
    same key. It is stored as its single values, which can.
    """
    merged = dict(inputs.overrides)
    for dotted, value in as_stored(overrides).items():
        changes = {dotted: value}
        if dotted in merged:
            leaves = keys.leaves(value, keys.split(dotted))
            changes = {keys.join(key): leaf for key, leaf in leaves if leaf != {}}
        merged = {key: old for key, old in merged.items() if key not in changes} | changes
    return replace(inputs, overrides=merged)


def _load(reader: InputReader, on_read: Callable[[Study], None] | None = None) -> Study:
    """Every variant is read and solved before any likelihood is compiled."""
    document = read_document(reader)
    if reader.stored.variant:
        document = document.variant(reader.stored.variant)
    main = _checked(document, reader)
    with document.locating():
        documents = {name: document.variant(name) for name in main.settings.variants}
    others = {name: _checked(own, reader) for name, own in documents.items()}
    variants = {
        name: replace(own, inputs=replace(reader.used, variant=name))
        for name, own in others.items()
    }
    study = replace(main, inputs=reader.used, variants=variants)
    if on_read:
        on_read(study)
    for own, written in zip(
        [study, *variants.values()], [document, *documents.values()], strict=True
    ):
        with written.locating():
            if own.estimates or variants:
                own.posterior.check()
            elif own.likelihood:
                own.likelihood.check(np.empty(0))
    return study


def read_study(document: Document, reader: InputReader) -> Study:
    """The study, once each of its stages has checked its own table."""
    study = Study(**vars(read_contents(document, reader)), inputs=reader.used, folder=reader.folder)
    for table, _ in study.settings.stage_tables():
        if study.model or not table.needs_model:
            table.check(study)
    return study


def _checked(document: Document, reader: InputReader) -> Study:
    with document.locating():
        study = read_study(document, reader)
        return replace(study, warnings=(*study.warnings, *check_model(study)))
