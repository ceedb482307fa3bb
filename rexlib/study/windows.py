"""Quarters that a study treats apart: with other variances, or with an observable left blank.

The state before the sample keeps its usual variance, and a shock with no variance of its own is
uncorrelated with the others. A window outside the sample is only warned of, so that the sample can
be shortened without editing these keys.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rexlib.errors import InputError
from rexlib.model import Model
from rexlib.model.estimation import ShockScale
from rexlib.phrases import listed
from rexlib.series import Sample
from rexlib.series.labels import quarter_number
from rexlib.study import keys
from rexlib.study.faults import require_name
from rexlib.study.settings import StudySettings

_BETWEEN = re.compile(r"\.\.|[-:–/]|\bto\b")


def rows_named(text: str, index: pd.Index, key: keys.Key) -> list[int]:
    """The sample's rows, from 0, within a quarter, a year or a range of either."""
    dated = isinstance(index, pd.PeriodIndex)
    cuts = [(text[: cut.start()], text[cut.end() :]) for cut in _BETWEEN.finditer(text)]
    for ends in [(text, text), *cuts]:
        first, last = (_periods(end.strip(), dated) for end in ends)
        if first and last and first.start < last.stop:
            start = index[0].ordinal if dated else int(index[0])
            return [*range(max(first.start - start, 0), min(last.stop - start, len(index)))]
    numbered = "" if dated else "The data have no dates, so their rows are numbered. "
    raise InputError(
        f"'{text}' is not a {'quarter' if dated else 'row'}, or a range that runs forwards",
        where=keys.join(key),
        mend=f'{numbered}Write one as "{index[-1]}", or a range as "{index[0]}-{index[-1]}".',
    )


def _periods(text: str, dated: bool) -> range | None:
    whole = text.isascii() and text.isdecimal() and len(text) < 10
    if dated and whole and len(text) == 4:
        return range(4 * (int(text) - 1970), 4 * (int(text) - 1969))
    number = quarter_number(text) if dated else int(text) if whole else None
    return None if number is None else range(number, number + 1)


def blanked(settings: StudySettings, sample: Sample | None) -> Sample | None:
    """The sample without the values that `model.blank` names."""
    if not (sample and settings.model and settings.model.blank):
        return sample
    frame, warnings = sample.frame.copy(), []
    for name, windows in settings.model.blank.items():
        key = ("model", "blank", name)
        require_name(name, [*frame], "observed variable", key)
        for text in [windows] if isinstance(windows, str) else windows:
            rows = rows_named(text, frame.index, key)
            frame.loc[frame.index[rows], name] = np.nan
            warnings += [] if rows else [_outside(key, text, frame.index)]
        if not frame[name].count():
            cause = f"this leaves no value of '{name}'"
            mend = "Shorten the window, or take the variable out of model.observed."
            raise InputError(cause, where=keys.join(key), mend=mend)
    return replace(sample, frame=frame, warnings=(*sample.warnings, *warnings))


def shock_scales(
    settings: StudySettings, model: Model, index: pd.Index, wide: bool
) -> tuple[tuple[ShockScale, ...], list[str]]:
    """The study's, and the model file's for the shocks that it leaves alone, with warnings."""
    assert settings.model
    scales, warnings = [], []
    taken: dict[tuple[str, int], tuple[str, ...]] = {}
    for table, absolute in (("shock_scale", False), ("shock_stderr", True)):
        for shock, sizes in getattr(settings.model, table).items():
            require_name(shock, model.shocks, "shock", ("model", table, shock))
            for text, size in sizes.items():
                key = ("model", table, shock, text)
                rows = rows_named(text, index, key)
                for row in rows:
                    if (other := taken.setdefault((shock, row), key)) != key:
                        cause = f"{keys.join(other)} also sets '{shock}' in {index[row]}"
                        raise InputError(cause, where=keys.join(key), mend="Keep one.")
                scales += [ShockScale(shock, tuple(rows), size, absolute)] if rows else []
                warnings += [] if rows else [_outside(key, text, index)]
    if wide and (early := [scale.shock for scale in scales if 0 in scale.rows]):
        cause = "as the wide start ties the first quarter to no shock"
        warnings.append(f"The size of {listed(early)} in {index[0]} has no effect, {cause}.")
    return (*scales, *_inherited(settings, model, index, warnings)), warnings


def _inherited(
    settings: StudySettings, model: Model, index: pd.Index, warnings: list[str]
) -> Iterator[ShockScale]:
    """Dynare's periods are rows of the data file, and one at the sample's start has no effect."""
    own, command = settings.model, model.estimation
    assert own
    for scale in command.scales if command else ():
        assert command
        if scale.shock in own.shock_scale or scale.shock in own.shock_stderr:
            told = "take the place of its entries in heteroskedastic_shocks"
            warnings.append(f"The study's sizes for '{scale.shock}' {told}.")
            continue
        if settings.data and settings.data.start:
            raise InputError(
                "heteroskedastic_shocks counts rows of the data, and this moves them",
                where="data.start",
                mend="Choose the start with model.first_obs, or give the quarters of "
                f"'{scale.shock}' as model.shock_scale.{scale.shock}.",
            )
        first_obs = own.first_obs or command.first_obs
        if first_obs - 1 in scale.rows:
            told = "has no effect in the sample's first period, as in Dynare"
            warnings.append(f"The entry for '{scale.shock}' in heteroskedastic_shocks {told}.")
        if inside := tuple(row for row in scale.from_row(first_obs).rows if row < len(index)):
            yield scale._replace(rows=inside)


def _outside(key: keys.Key, text: str, index: pd.Index) -> str:
    sample = f"{index[0]} to {index[-1]}"
    return f"{keys.join(key[:3])} has no effect in {text}, which is outside the sample, {sample}."
