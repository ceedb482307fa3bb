import pytest
from pydantic import ValidationError

from rexlib.errors import InputError
from rexlib.inference import SamplerSettings
from rexlib.inference.settings import settings_from_estimation
from rexlib.model.estimation import EstimationOptions


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {}),
        ({"mh_nblocks": 3, "find_mode": False}, {"chains": 3, "starts": 0}),
        ({"mh_replic": 0}, {"name": "rwmh", "draws": 0, "warmup": 0, "chains": 2}),
        ({"mh_replic": 101}, {"name": "rwmh", "draws": 51, "warmup": 50, "chains": 2}),
        (
            {"mh_replic": 1000, "mh_drop": 0.2, "mh_nblocks": 1, "mh_jscale": 0.3},
            {"name": "rwmh", "draws": 800, "warmup": 200, "chains": 1, "scale": 0.3},
        ),
        ({"mh_drop": 0.1}, {"name": "rwmh", "warmup": 2000}),
        ({"mh_init_scale": 2.0}, {"name": "rwmh", "start_scale": 2.0}),
        ({"sampler": "smc"}, {"name": "smc"}),
    ],
)
def test_dynares_options_become_settings(options, expected):
    found = settings_from_estimation(EstimationOptions("a.mod:9", **options))
    assert found == SamplerSettings(**expected)


@pytest.mark.parametrize("option", [{"mh_jscale": 0.0}, {"mh_nblocks": 0}, {"mh_replic": -5}])
def test_an_option_out_of_range_is_named(option):
    with pytest.raises(InputError, match=f"a.mod:9: {next(iter(option))}"):
        settings_from_estimation(EstimationOptions("a.mod:9", **option))


def test_naming_a_sampler_drops_the_tuning_and_keeps_the_goals():
    settings = SamplerSettings(name="rwmh", draws=10, scale=0.2, chains=1, starts=0, ess=900)
    assert settings.with_sampler("smc") == SamplerSettings(name="smc", starts=0, ess=900)
    with pytest.raises(InputError, match="Did you mean 'nuts'"):
        settings.with_sampler("nut")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": "nuts", "walkers": 50}, "no use for 'walkers'"),
        ({"name": "smc", "warmup": 50}, "no use for 'warmup'"),
        ({"name": "rwmh", "scale": 0.2, "acceptance": 0.3}, "only one"),
        ({"ess": 40_000}, "at least 80000"),
        ({"rhat": 1.0}, "greater than 1"),
    ],
)
def test_keys_that_would_be_ignored_or_never_met_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        SamplerSettings(**keys)
