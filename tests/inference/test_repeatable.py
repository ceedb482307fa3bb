import errno
import pickle
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from rexlib.inference import SamplerSettings, find_mode, inference_stage, sample, sampler
from rexlib.inference.settings import SAMPLERS
from tests.inference import toys


class Killed(Exception):
    pass


def settings(name):
    return SamplerSettings(name=name, chains=2, ess=200, rhat=1.03, starts=2)


def run(name, seed=1, posterior=None, **options):
    return inference_stage(posterior or toys.skewed(edge=2.0), settings(name), seed, **options)


@cache
def plain(name):
    return run(name)


def assert_same(result, expected):
    assert result.facts == expected.facts
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(result.tables[name], table, check_exact=True)


class Rounds:
    """A `map_chains` that counts its rounds, and dies in the middle of one."""

    def __init__(self, last=None):
        self.count, self.last = 0, last

    def __call__(self, function, items):
        results = [function(item) for item in items]
        self.count += 1
        if self.count == self.last:
            raise Killed
        return results


@pytest.mark.parametrize("name", SAMPLERS)
def test_threads_and_the_length_of_rounds_change_nothing(name, monkeypatch):
    expected = plain(name)
    monkeypatch.setenv("REX_THREADS", "3")
    monkeypatch.setattr(sampler, "ROUND_SECONDS", 0.0)
    assert_same(run(name), expected)


@pytest.mark.parametrize("name", SAMPLERS)
def test_chains_may_run_elsewhere_in_any_order_and_be_retried(name):
    def elsewhere(function, items):
        function(items[0])
        copies = pickle.loads(pickle.dumps([(function, item) for item in reversed(items)]))
        return pickle.loads(pickle.dumps([work(item) for work, item in copies]))[::-1]

    assert_same(run(name, map_chains=elsewhere), plain(name))


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_killed_run_resumes_to_the_same_draws(name, tmp_path, monkeypatch):
    expected = plain(name)
    monkeypatch.setattr(sampler, "ROUND_SECONDS", 0.0 if name == "smc" else 60.0)
    whole, rest = Rounds(), Rounds()
    run(name, map_chains=whole)
    with pytest.raises(Killed):
        run(name, checkpoint=tmp_path, map_chains=Rounds(last=whole.count))
    assert_same(run(name, checkpoint=tmp_path, map_chains=rest), expected)
    assert rest.count < whole.count


def test_another_seed_gives_other_draws():
    assert not run("nuts", seed=2).tables["posterior"].equals(plain("nuts").tables["posterior"])


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:-9], lambda b: b"", lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]],
    ids=["cut short", "empty", "one bit"],
)
def test_a_damaged_checkpoint_is_discarded(damage, tmp_path):
    with pytest.raises(Killed):
        run("rwmh", checkpoint=tmp_path, map_chains=Rounds(last=3))
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert_same(run("rwmh", checkpoint=tmp_path), plain("rwmh"))


@pytest.mark.parametrize("other", [{"seed": 2}, {"posterior": toys.skewed(2.0, mean=1.001)}])
def test_another_jobs_checkpoint_is_not_resumed(other, tmp_path):
    run("rwmh", checkpoint=tmp_path, **other)
    assert_same(run("rwmh", checkpoint=tmp_path), plain("rwmh"))


def test_a_full_disk_costs_only_the_checkpoint(tmp_path, monkeypatch):
    tried, real = [], Path.open

    def write_half(path, mode="r", *more, **keywords):
        if path.parent != tmp_path or "r" in mode:
            return real(path, mode, *more, **keywords)
        with real(path, mode) as file:
            tried.append(file.write(b"half"))
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "open", write_half)
    assert_same(run("rwmh", checkpoint=tmp_path), plain("rwmh"))
    assert tried and list(tmp_path.iterdir()) == []


def test_progress_never_goes_back():
    shares, posterior = [], toys.ridge()
    modes = find_mode(posterior, SamplerSettings(), 1)
    sample(posterior, modes, SamplerSettings(), 1, progress=lambda _, share: shares.append(share))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_progress_goes_on_when_the_first_draws_are_too_few():
    shares, posterior = [], toys.skewed(edge=2.0)
    own = SamplerSettings(name="rwmh", chains=2, ess=8000, starts=2)
    sample(posterior, find_mode(posterior, own, 1), own, 1, progress=lambda _, s: shares.append(s))
    assert any(0.701 < share < 1 for share in shares)


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_warm_start_forgets_the_earlier_posterior(name):
    earlier = run("importance", posterior=toys.skewed(mean=0.6)).tables["posterior"]
    result = run(name, earlier=earlier)
    summary, expected = result.tables["summary"], toys.skewed_by_quadrature(2.0)
    assert result.facts["estimation"]["warm_start"]
    assert (abs(summary["mean"] - expected.mean) < 4 * summary["mcse_mean"]).all()


def test_a_warm_start_finds_a_mode_that_the_initial_values_miss():
    earlier = pd.DataFrame({"x": [-2.1], "y": [-1.8]})
    cold, warm = (
        find_mode(toys.two_modes(), SamplerSettings(starts=1), 1, earlier=table).best.theta
        for table in (None, earlier)
    )
    assert [*cold, *warm] == pytest.approx([2, 2, -2, -2], abs=1e-3)


@pytest.mark.parametrize(
    ("earlier", "words"),
    [({"mu": [1.0]}, "no draws of sigma"), ({"mu": [5.0], "sigma": [1.0]}, "this one is zero")],
)
def test_an_unusable_warm_start_is_set_aside_with_a_warning(earlier, words):
    result = run("nuts", earlier=pd.DataFrame(earlier))
    assert any(words in warning for warning in result.warnings)
    assert_same(result, plain("nuts"))
