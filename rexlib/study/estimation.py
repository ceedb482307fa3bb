"""The filter's and the sampler's settings: the model file's, under the study's own."""

from collections.abc import Mapping
from typing import Any

from rexlib.errors import InputError
from rexlib.inference import SamplerSettings
from rexlib.inference.settings import settings_from_estimation
from rexlib.kalman import FilterOptions
from rexlib.model import Model
from rexlib.study.faults import validated
from rexlib.study.settings import ModelSettings


def filter_options(model: Model, settings: ModelSettings) -> FilterOptions:
    """How the filter starts, and which quarters count."""
    names = ("presample", "prefilter", "start")
    inherited = {name: getattr(model.estimation, name) for name in names if model.estimation}
    return FilterOptions(**inherited | settings.model_dump(include=set(names), exclude_none=True))


def sampler_settings(
    model: Model, own: Mapping[str, Any], chosen: str | None
) -> tuple[SamplerSettings, list[str]]:
    """The settings, and notes on those that gave way. `chosen` is the name after --sampler."""
    inherited = (
        settings_from_estimation(model.estimation) if model.estimation else SamplerSettings()
    )
    notes: list[str] = []
    if "name" in own:
        name = validated(SamplerSettings, {"name": own["name"]}, ("sampler",)).name
        inherited, notes = _switched(inherited, name, "The study's sampler")
    replaced = {"scale"} if "acceptance" in own else None
    merged = {**inherited.model_dump(exclude_unset=True, exclude=replaced), **own}
    settings = validated(SamplerSettings, merged, ("sampler",))
    if chosen is None or chosen == own.get("name", None if model.estimation else settings.name):
        return settings, notes
    try:
        return _switched(settings, chosen, "--sampler")
    except InputError as error:
        error.where = "--sampler"
        raise


def _switched(
    settings: SamplerSettings, name: str, cause: str
) -> tuple[SamplerSettings, list[str]]:
    switched = settings.with_sampler(name)
    dropped = [
        f"{key} = {value}"
        for key, value in settings.model_dump(exclude_unset=True, exclude={"name"}).items()
        if getattr(switched, key) != value
    ]
    note = f"{cause} {name} takes the place of these settings: "
    return switched, [note + ", ".join(dropped) + "."] if dropped else []
