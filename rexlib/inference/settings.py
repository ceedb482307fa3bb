"""The `[sampler]` table of a study."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import Field, ValidationError, model_validator

from rexlib.errors import InputError, suggest
from rexlib.stage import Settings

if TYPE_CHECKING:
    from rexlib.model.estimation import EstimationOptions

SamplerName = Literal["auto", "nuts", "rwmh", "emcee", "importance", "smc"]
SAMPLERS: tuple[str, ...] = get_args(SamplerName)[1:]

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Share = Annotated[float, Field(gt=0, lt=1)]

_USED_BY = {
    "warmup": ("auto", "nuts", "rwmh", "emcee"),
    "start_scale": ("auto", "nuts", "rwmh", "emcee"),
    "acceptance": ("auto", "nuts", "rwmh"),
    "scale": ("importance", "rwmh"),
    "proposal": ("importance", "rwmh"),
    "degrees_of_freedom": ("importance",),
    "walkers": ("emcee",),
}
_DYNARE_NAMES = {
    "chains": "mh_nblocks",
    "draws": "mh_replic or mh_drop",
    "warmup": "mh_replic or mh_drop",
    "scale": "mh_jscale",
    "start_scale": "mh_init_scale",
}


class SamplerSettings(Settings):
    """How the mode is sought and the posterior sampled. docs/estimation.md describes each key.

    Args:
        name: The sampler: "nuts", "rwmh", "emcee", "importance" or "smc"; or "auto".
        chains: Independent chains, ensembles, streams of draws or islands of particles.
        draws: A fixed length for each chain after the warm-up. 0 gives the mode alone.
        warmup: Steps to tune on and discard.
        ess, rhat: The effective sample and the R-hat that every parameter must reach.
        max_evaluations, max_seconds: Budgets, in likelihoods and in time. They are checked between
            batches of draws, and "smc" always finishes its pass from the prior to the posterior.
        keep: The most rows to store. Longer runs are thinned.
        starts: A fixed number of starts for the search. 0 takes the initial values as the mode.
        scale: A fixed multiple of the proposal's standard deviations.
        start_scale: How widely chains start, in standard deviations at the mode.
        acceptance: The rate to which "nuts" or "rwmh" tunes its step.
        walkers: Those in each ensemble of "emcee".
        interval: The probability of the shortest interval that is reported.
        proposal: "adaptive", or "information" to fix it from the information matrix.
        degrees_of_freedom: Those of the fixed proposal of "importance".
    """

    name: SamplerName = "auto"
    chains: Annotated[int, Field(ge=1, le=256)] = 4
    draws: Annotated[int, Field(ge=0)] | None = None
    warmup: Annotated[int, Field(ge=0)] | None = None
    ess: _Positive = 400
    rhat: Annotated[float, Field(gt=1, allow_inf_nan=False)] = 1.01
    max_evaluations: Annotated[int, Field(ge=1)] = 10_000_000
    max_seconds: _Positive | None = None
    keep: Annotated[int, Field(ge=1000)] = 50_000
    starts: Annotated[int, Field(ge=0, le=10_000)] | None = None
    scale: _Positive | None = None
    start_scale: _Positive | None = None
    acceptance: _Share | None = None
    walkers: Annotated[int, Field(ge=8)] | None = None
    interval: _Share = 0.9
    proposal: Literal["adaptive", "information"] | None = None
    degrees_of_freedom: Annotated[float, Field(ge=1, allow_inf_nan=False)] | None = None

    @property
    def adapts(self) -> bool:
        """Whether the proposal is fitted to the draws, and not fixed by the information matrix."""
        return self.proposal != "information"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, users in _USED_BY.items():
            if getattr(self, key) is not None and self.name not in users:
                raise ValueError(
                    f"the {self.name} sampler has no use for '{key}': remove it, or set "
                    f'name = "{users[-1]}"'
                )
        for key in ("scale", "degrees_of_freedom"):
            if getattr(self, key) is not None and self.name == "importance" and self.adapts:
                raise ValueError(
                    f"the importance sampler has no use for '{key}' while its proposal adapts: "
                    'remove it, or set proposal = "information"'
                )
        if self.scale is not None and self.acceptance is not None:
            raise ValueError("'scale' fixes the step and 'acceptance' tunes it: give only one")
        if self.ess > self.keep / 2:
            raise ValueError(
                f"{self.keep} stored draws are too few for an 'ess' of {self.ess:g}: raise "
                f"'keep' to at least {2 * self.ess:.0f}"
            )
        return self

    def searches(self, size: int) -> int:
        """The number of starts for the mode. Small problems are cheap to search more widely."""
        return min(max(300 // size, 8), 50) if self.starts is None else self.starts

    def with_sampler(self, name: str) -> "SamplerSettings":
        """These settings for the named sampler, which tunes itself and runs until it converges."""
        if name not in get_args(SamplerName):
            raise InputError(f"there is no sampler '{name}'", mend=suggest(name, SAMPLERS))
        kept = self.model_dump(exclude={"name", "chains", "draws", *_USED_BY}, exclude_unset=True)
        return SamplerSettings.model_validate({**kept, "name": name})


def settings_from_estimation(options: "EstimationOptions | None") -> SamplerSettings:
    """What the sampling options of a file's `estimation` command ask for.

    Any option about the length or steps of Metropolis-Hastings selects `rwmh`. Where the file
    does not say how many draws, sampling goes on until it converges.
    """
    if options is None:
        return SamplerSettings()
    keys: dict[str, Any] = {"chains": options.mh_nblocks}
    if not options.find_mode:
        keys["starts"] = 0
    walk = (options.mh_replic, options.mh_drop, options.mh_jscale, options.mh_init_scale)
    if options.sampler == "smc":
        keys["name"] = "smc"
    elif options.sampler == "rwmh" or any(option is not None for option in walk):
        keys |= _random_walk(options)
    try:
        return SamplerSettings(**{key: value for key, value in keys.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"{_DYNARE_NAMES[str(fault['loc'][0])]} is out of range: {fault['msg'].lower()}",
            where=options.where,
            mend="Change that option of the estimation command, or remove it.",
        ) from None


def _random_walk(options: "EstimationOptions") -> dict[str, Any]:
    keys = {"name": "rwmh", "scale": options.mh_jscale, "start_scale": options.mh_init_scale}
    if options.mh_replic is None and options.mh_drop is None:
        return keys
    total = 20_000 if options.mh_replic is None else options.mh_replic
    dropped = math.floor(total * (0.5 if options.mh_drop is None else options.mh_drop))
    if options.mh_replic is None:
        return keys | {"warmup": dropped}
    return keys | {"warmup": dropped, "draws": total - dropped, "chains": options.mh_nblocks or 2}
