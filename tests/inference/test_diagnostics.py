import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special, stats

from rexlib.errors import InputError
from rexlib.inference import SamplerSettings, diagnostics, select_draws
from rexlib.inference.draws import resample
from rexlib.inference.importance import tempered
from rexlib.inference.mixture import Mixture, fit_mixture


def autoregression(shape, rho, seed=0):
    """Unit variance, along the second axis."""
    noise = np.random.default_rng(seed).standard_normal(shape) * math.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise, axis=1)


def test_chains_have_the_effective_size_of_an_autoregression():
    found = diagnostics.of_chains(autoregression((4, 5000, 2), 0.6))
    assert found.ess == pytest.approx([20_000 * 0.4 / 1.6] * 2, rel=0.15)
    assert found.reached(SamplerSettings())


def test_chains_apart_or_at_rest_have_not_converged():
    apart = autoregression((4, 1000, 1), 0.0) + np.array([0, 0, 0, 0.6])[:, None, None]
    assert diagnostics.of_chains(apart).rhat > 1.02
    assert not diagnostics.of_chains(np.ones((4, 1000, 1))).reached(SamplerSettings())


def test_walkers_that_move_together_are_worth_only_one():
    common = autoregression((4, 500, 1, 1), 0.0)
    together = diagnostics.of_ensembles(np.repeat(common, 16, axis=2))
    apart = diagnostics.of_ensembles(autoregression((4, 500, 16, 1), 0.0))
    assert together.ess == pytest.approx(2000, rel=0.2)
    assert apart.ess == pytest.approx(16 * 2000, rel=0.2)


def test_one_stuck_walker_is_noticed():
    theta = autoregression((4, 200, 16, 1), 0.0)
    theta[0, :, 3] = 4.0
    assert diagnostics.of_ensembles(theta).ess < 0.15 * theta.size


def test_weighted_draws_have_the_effective_size_of_theory():
    """From N(0, 1) to N(m, 1), 1 / Σw² is n exp(-m²), and the mean loses a further 1 + m²."""
    x, chain = np.random.default_rng(0).standard_normal((40_000, 1)), np.repeat(range(4), 10_000)
    found = diagnostics.of_weighted(x, special.softmax(0.5 * x[:, 0]), chain, 0.0)
    assert found.ess == pytest.approx(40_000 * math.exp(-0.25) / 1.25, rel=0.05)
    assert found.rhat < 1.001


@pytest.mark.parametrize("shape", [0.3, 0.9])
def test_pareto_k_recovers_the_tail_of_pareto_weights(shape):
    log_weights = shape * np.random.default_rng(0).standard_exponential(100_000)
    assert diagnostics.pareto_shape(log_weights - 900) == pytest.approx(shape, abs=0.12)


@given(st.lists(st.integers(0, 50), min_size=1, max_size=30).filter(any), st.integers(1, 200))
def test_resampling_gives_each_row_its_share_to_within_one(weights, count):
    weights = np.array(weights, dtype=float)
    chosen = np.bincount(resample(weights, count, np.random.default_rng(0)), minlength=len(weights))
    assert (abs(chosen - count * weights / weights.sum()) < 1).all()


@given(st.floats(0, 12), st.integers(0, 100))
def test_tempering_reaches_the_size_asked_for(log_scale, seed):
    log_weights = 10**log_scale * np.random.default_rng(seed).standard_normal(200)
    power = tempered(log_weights, 150)
    assert diagnostics.kish_size(power * log_weights) == pytest.approx(150, rel=1e-3)


def test_selection_repeats_no_draw_unless_it_must():
    table = pd.DataFrame({"a": np.arange(100.0)})
    assert len(np.unique(select_draws(table, ["a"], 70, 1))) == 70
    assert select_draws(table[:1], ["a"], 3, 1).tolist() == [[0.0]] * 3
    with pytest.raises(InputError, match="no draws of 'b'"):
        select_draws(table, ["b"], 1, 1)


def test_a_mixture_has_scipys_density_and_is_recovered_from_its_draws():
    factors = np.array([[[1.0, 0], [0.5, 0.3]], [[0.4, 0], [-0.2, 1.0]]])
    truth = Mixture(np.array([0.25, 0.75]), np.array([[-4.0, 0], [4, 1]]), factors)
    points = truth.draw(4000, np.random.default_rng(0))
    parts = zip(truth.weights, truth.centres, factors, strict=True)
    density = sum(w * stats.multivariate_t(c, L @ L.T, df=5).pdf(points) for w, c, L in parts)
    assert truth.log_density(points) == pytest.approx(np.log(density))

    fitted = fit_mixture(Mixture.single(np.zeros(2), np.eye(2)), points, np.ones(4000), 4000)
    assert abs(np.mean(fitted.log_density(points) - np.log(density))) < 0.05


@pytest.mark.parametrize("lead", [15.0, 100.0, 800.0, 1e6])
@pytest.mark.parametrize("leaders", [1, 3])
def test_pareto_k_is_large_when_a_few_draws_hold_all_the_weight(lead, leaders):
    log_weights = np.random.default_rng(0).normal(0, 0.3, 8000)
    log_weights[:leaders] += lead
    assert 1 < diagnostics.pareto_shape(log_weights) < np.inf


@pytest.mark.parametrize("k", [0.2, 2.0])
def test_pareto_k_tells_light_tails_from_heavy_ones_where_weights_are_tied(k):
    log_weights = k * np.random.default_rng(0).standard_exponential(8000).round()
    assert (diagnostics.pareto_shape(log_weights) > diagnostics.MAX_PARETO_K) == (k > 0.5)


@pytest.mark.parametrize("k", [0.3, 3.0, 300.0, 1e5])
def test_pareto_k_is_that_of_pareto_weights_even_where_they_underflow(k):
    log_weights = k * np.random.default_rng(0).standard_exponential(40_000)
    assert diagnostics.pareto_shape(log_weights) == pytest.approx(k, rel=0.4)
