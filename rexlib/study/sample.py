"""The study's data: its observables, and the series that its stages ask for."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from rexlib.errors import InputError, suggest
from rexlib.files import written_path
from rexlib.model import Model
from rexlib.series import Sample, ingest
from rexlib.series.datafile import read_datafile
from rexlib.series.sample import ingest_with_later
from rexlib.study import keys
from rexlib.study.reader import InputReader
from rexlib.study.settings import ModelSettings, StudySettings


def observed_sample(
    settings: StudySettings, model: Model | None, reader: InputReader
) -> Sample | None:
    """The observables, from [data] or else from the model's datafile. None if there are none."""
    if not (settings.data and settings.data.input_keys):
        return _from_datafile(settings, model, reader)
    if model is None or settings.model is None:
        observables = settings.observables
        return (
            ingest(reader.fetch(settings.data), settings.data, observables) if observables else None
        )
    if settings.model.datafile:
        raise InputError(
            "the data are named twice, here and in [data]", where="model.datafile", mend="Keep one."
        )
    if not model.observed:
        return None
    try:
        sample = ingest(reader.fetch(settings.data), settings.data, definitions(settings, model))
    except InputError as error:
        table, _, name = error.where.partition(".")
        if table == "observables" and name not in settings.observables:
            error.excerpt = ""  # it would show an expression that the user never wrote
            define = f'The model observes {name}: define it in [observables], as {name} = "...".'
            error.mend = f"{define} {error.mend}".strip()
        raise
    return _cut_as_in_model(sample, settings, settings.model, model)


def definitions(settings: StudySettings, model: Model | None) -> dict[str, str]:
    """The expression behind each observable."""
    if model is None or settings.model is None:
        return dict(settings.observables)
    form = "log({})" if _takes_logs(settings.model, model) else "{}"
    return {name: form.format(settings.observables.get(name, name)) for name in model.observed}


def _takes_logs(settings: ModelSettings, model: Model) -> bool:
    if settings.logdata is not None:
        return model.loglinear and not settings.logdata
    return bool(model.loglinear and model.estimation and model.estimation.take_logs)


def rows_of(settings: ModelSettings, model: Model) -> tuple[int, int | None]:
    """Dynare's first_obs and nobs."""
    first, count = (
        (model.estimation.first_obs, model.estimation.nobs) if model.estimation else (1, None)
    )
    return settings.first_obs or first, settings.nobs or count


def datafile_of(settings: ModelSettings, model: Model) -> Path | None:
    """The file of data that the study, or else the model's estimation command, names."""
    if settings.datafile:
        return written_path(settings.datafile)
    return model.estimation.datafile if model.estimation else None


def _cut_as_in_model(
    sample: Sample, study: StudySettings, settings: ModelSettings, model: Model
) -> Sample:
    """Honour first_obs unless [data] has a start, and nobs unless it has an end.

    They count from the first quarter that the observables have.
    """
    assert study.data
    for own, other in (("first_obs", "start"), ("nobs", "end")):
        if getattr(settings, own) and getattr(study.data, other):
            cause = f"data.{other} sets the same thing"
            raise InputError(cause, where=f"model.{own}", mend="Keep one.")
    first, count = rows_of(settings, model)
    first, count = 1 if study.data.start else first, None if study.data.end else count
    if (first, count) == (1, None):
        return sample
    frame = sample.frame.iloc[first - 1 :].iloc[:count]
    options = f"first_obs={first}" + (f" and nobs={count}" if count else "")
    if len(frame) < (count or 1):
        raise InputError(
            f"with the model's {options}, the {len(sample.frame)} quarters of data are too few",
            where="data",
            mend="Set start and end in [data]; they take the place of first_obs and nobs.",
        )
    told = (
        f"With the model's {options}, counted from {sample.frame.index[0]}, the sample is "
        f"{frame.index[0]} to {frame.index[-1]}. Set start and end in [data] to choose another."
    )
    return replace(sample, frame=frame, warnings=(*sample.warnings, told))


def _from_datafile(study: StudySettings, model: Model | None, reader: InputReader) -> Sample | None:
    settings, command = study.model, model.estimation if model else None
    own = settings.datafile if settings else None
    if model is None or settings is None or not (own or command):
        if study.data or study.observables:
            raise InputError(
                "the study names no data",
                where="data" if study.data else "observables",
                mend='Add file = "..." to a [data] table.',
            )
        return None
    path = datafile_of(settings, model)
    where = command.where if command and not own else "model.datafile"
    if path is None or not model.observed:
        missing = "no data are named" if path is None else "no variable is observed"
        mend = "Name a datafile, or add a [data] table." if path is None else "Add varobs."
        raise InputError(f"there is nothing to estimate from: {missing}", where=where, mend=mend)
    if study.observables:
        raise InputError(
            "expressions need dated series, and the model's datafile is read as it is",
            where="observables",
            mend='Name the file in [data], as file = "...".',
        )
    first, count = rows_of(settings, model)
    start, end = (study.data.start, study.data.end) if study.data else (None, None)
    sample = read_datafile(
        reader.require(path, where),
        str(path),
        model.observed,
        sheet=command.xls_sheet if command else None,
        cell_range=command.xls_range if command else None,
        first_obs=start or first,
        nobs=None if end else count,
        take_logs=_takes_logs(settings, model),
        read=reader.read,
    )
    return _until(sample, end) if end else sample


def _until(sample: Sample, end: str) -> Sample:
    if not isinstance(sample.frame.index, pd.PeriodIndex) or end not in sample.frame.index:
        raise InputError(
            f"the model's datafile has no row dated {end}",
            where="data.end",
            mend="Count its rows with first_obs and nobs in [model].",
        )
    return replace(sample, frame=sample.frame.loc[:end])


def wanted_series(settings: StudySettings) -> list[tuple[str, keys.Key]]:
    """Each expression that a stage asks for, with the key that does."""
    return [wanted for table, value in settings.stage_tables() for wanted in table.series(value)]


def stage_series(settings: StudySettings, observed: Sample | None, reader: InputReader) -> Sample:
    """A column for each of the `wanted_series`, running on past the sample's end."""
    columns = {}
    warnings: list[str] = []
    for text, key in wanted_series(settings):
        where = keys.join(key)
        if settings.data and settings.data.input_keys:
            expression = settings.observables.get(text, text)
            raw = reader.fetch(settings.data)
            within, later, told = ingest_with_later(raw, settings.data, expression, where=where)
            columns[text] = pd.concat([within, later])
            warnings += told
        elif observed and text in observed.frame:
            columns[text] = observed.frame[text]
        else:
            mend = suggest(text, observed.frame) if observed else "Add a [data] table."
            raise InputError(f"there is no series '{text}'", where=where, mend=mend)
    return Sample(pd.DataFrame(columns), tuple(warnings))
