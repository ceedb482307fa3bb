"""Models above the sizes at which the kernels change their ways, and the memory that they take."""

import re
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rexlib.errors import InputError
from rexlib.kalman import Likelihood, memory, plan
from rexlib.kalman.system import Pattern
from rexlib.model.estimation import ShockScale
from tests.kalman import plain
from tests.kalman.models import MODELS, likelihood_of, model_of, simulate

RING = """
@#define N = %d
@#for i in 1:N
var y@{i} c@{i} pi@{i} r@{i} d@{i} u@{i} level@{i}; varexo e@{i} v@{i} w@{i} z@{i};
@#endfor
parameters kappa rho; kappa = 0.1; rho = 0.8;
model(linear);
@#for i in 1:N
@#define j = mod(i, N) + 1
c@{i} = 0.4*c@{i}(-1) + 0.6*c@{i}(+1) - 0.3*(r@{i} - pi@{i}(+1)) + d@{i};
y@{i} = 0.8*c@{i} + 0.2*c@{j} + level@{i};
pi@{i} = 0.7*pi@{i}(+1) + 0.29*pi@{i}(-1) + kappa*c@{i} + u@{i};
r@{i} = 0.7*r@{i}(-1) + 0.6*pi@{i} + 0.02*r@{j}(-1) + w@{i};
d@{i} = rho*d@{i}(-1) + 0.05*d@{j}(-1) + e@{i};
u@{i} = 0.5*u@{i}(-1) + v@{i};
level@{i} = %g*level@{i}(-1) + z@{i};
@#endfor
end;
shocks;
@#for i in 1:N
var e@{i}; stderr 0.3; var v@{i}; stderr 0.2; var w@{i}; stderr 0.1; var z@{i}; stderr 0.4;
@#endfor
end;
estimated_params; kappa, 0.12; rho, 0.7; stderr z1, 0.5; end;
varobs
@#for i in 1:N
y@{i} pi@{i} r@{i}
@#endfor
;
"""
GAPS = {
    "none": np.s_[:0],
    "a ragged end": np.s_[-2:, 1::2],
    "every year": np.s_[::4, -1],
    "here and there": np.s_[[3, 8, 19, 23, 24, 37], -2],
}


def ring(economies, folder, gaps="none", quarters=45, start="stationary", **options):
    model = model_of(RING % (economies, 1 if start == "diffuse" else 0.6), folder)
    data = simulate(model, quarters)
    data[GAPS[gaps]] = np.nan
    return likelihood_of(model, data, start=start, **options)


def dirtied(likelihood):
    """Its pool, filled so that no result can lean on padding, and what is used can be seen."""
    pool = likelihood._workspace().context.memory
    pool[:] = np.nan
    return pool


def check(likelihood, theta, expected):
    dirtied(likelihood)
    value, gradient = likelihood.gradient(theta)
    assert value == likelihood(theta)
    assert value == pytest.approx(expected, rel=1e-10)
    assert_allclose(
        gradient, plain.differences(lambda x: likelihood(x - 1), theta + 1), rtol=1e-6, atol=1e-6
    )


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("start", ["stationary", "wide"])
def test_thirty_states_match_the_plain_filter(tmp_path, start, gaps):
    scales = (ShockScale("e1", (30, 31), 4.0),) if start == "wide" else ()
    likelihood, theta = ring(5, tmp_path, gaps, start=start, scales=scales)
    value, mean, covariance, _ = plain.kalman(likelihood, theta)
    check(likelihood, theta, value)
    fast_mean, fast_covariance = likelihood.filtered_state(theta)
    assert_allclose(fast_mean, mean, atol=1e-8)
    assert_allclose(fast_covariance, covariance, atol=1e-8)


@pytest.mark.parametrize("gaps", GAPS)
def test_five_unit_roots_match_the_dense_normal(tmp_path, gaps):
    likelihood, theta = ring(5, tmp_path, gaps, quarters=38, start="diffuse")
    check(likelihood, theta, plain.dense(likelihood, theta))


@pytest.mark.parametrize("start", ["stationary", "wide"])
def test_the_reductions_save_work_and_keep_the_answer(tmp_path, start):
    """At rho = 0 more of the state is known, but the gradient must see that this does not last."""
    likelihood, theta = ring(9, tmp_path, quarters=32, start=start)
    workspace = likelihood._workspace()
    check(likelihood, theta, plain.kalman(likelihood, theta)[0])
    assert workspace.context.exchange.fixed_gain[0] > 30
    likelihood(theta)
    assert workspace.multiplications < 60 * 54**3
    theta[1] = 0.0
    check(likelihood, theta, plain.kalman(likelihood, theta)[0])


def test_the_ordinary_filter_leaves_out_what_the_data_give_and_the_zeros(tmp_path):
    """A gap in an observed state makes it uncertain. At rho = 0, zeros still need their adjoint."""
    likelihood, theta = ring(9, tmp_path, "here and there", quarters=38)
    workspace = likelihood._workspace()
    readings, blocks = workspace.context.sample.plan.pattern
    assert (readings[-18:] >= 0).all() and (readings[:-18] < 0).all()
    assert (blocks[:, 3] - blocks[:, 2]).min() < 54
    for rho in (0.7, 0.0):
        theta[1] = rho
        check(likelihood, theta, plain.kalman(likelihood, theta)[0])
    assert workspace.context.exchange.fixed_gain[0] == 0


@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_the_reductions_hold_in_any_units(tmp_path, unit):
    text = re.sub(r"level@\{i\}(?! *[;] varexo)(\(-1\))?", rf"{unit}*\g<0>", RING % (9, 0.6))
    model = model_of(text, tmp_path)
    usual, theta = ring(9, tmp_path, quarters=32)
    value, gradient = likelihood_of(model, usual.data)[0].gradient(theta)
    assert value == pytest.approx(usual(theta), rel=1e-10)
    assert_allclose(gradient, usual.gradient(theta)[1], rtol=1e-7)


def test_more_states_than_a_block_and_the_memory_that_they_use(tmp_path):
    likelihood, theta = ring(23, tmp_path, "a ragged end", quarters=27)
    check(likelihood, theta, plain.kalman(likelihood, theta)[0])
    context = likelihood._workspace().context
    assert context.exchange.fixed_gain[0] == 25
    assert np.flatnonzero(~np.isnan(context.memory))[-1] > len(context.memory) / 4


@pytest.mark.parametrize("gaps", ["a ragged end", "here and there"])
def test_filtering_twice_gives_the_gradient_of_keeping_every_record(tmp_path, gaps):
    kept, theta = ring(3, tmp_path, gaps, presample=9)
    expected = kept.gradient(theta)
    with mock.patch.object(plan, "MOST_RECORDED", 0):
        again = Likelihood(kept.model, kept.data, kept.names, kept.options)
        value, gradient = again.gradient(theta)
    assert again._workspace().context.sample.plan.longest == 6
    assert value == pytest.approx(expected[0], rel=1e-13)
    assert_allclose(gradient, expected[1], rtol=1e-11)


def test_two_thousand_variables_reserve_under_two_gigabytes():
    seen = np.ones((230, 7), bool)
    pattern = Pattern(np.full(1200, -1), np.array([[0, 1207, 0, 1200]]))
    filters = plan.plan_filter(np.zeros(seen.shape), np.zeros(230, int), pattern, 0, 0, False)
    sizes = memory.Sizes(n=2000, k=800, m=1200, f=800, regimes=1, unit_roots=None)
    assert 8 * memory.pool_size(sizes, seen, filters) < 2e9


def test_what_cannot_fit_is_refused(tmp_path, monkeypatch):
    model = model_of(MODELS["more shocks"], tmp_path)
    likelihood, theta = likelihood_of(model, simulate(model, 30))
    needed = likelihood._workspace().context.memory.nbytes
    monkeypatch.setattr(memory, "machine_memory", lambda: 1.5 * needed)
    monkeypatch.setenv("REX_THREADS", "2")
    with pytest.raises(InputError, match=r"(?s)GB of memory for each thread.*REX_THREADS to 1"):
        likelihood.batch([theta] * 40)
    monkeypatch.setattr(memory, "machine_memory", lambda: 0.5 * needed)
    with pytest.raises(InputError, match=r"(?s)likelihood of 8 variables needs.*smaller model"):
        likelihood_of(model, likelihood.data)[0](theta)


def test_a_refused_reservation_is_explained(monkeypatch):
    assert 1e8 < memory.machine_memory() < 1e15
    monkeypatch.setattr(memory, "make_pool", mock.Mock(side_effect=MemoryError))
    with pytest.raises(InputError, match="this process may not have that much more"):
        memory.reserve(1000, 5, 0)
