"""The recursions on bundles and on NumPy's stacks, against each other and plain formulas."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigvals

from rexlib.compiled.matrix import LANES
from rexlib.control import ControlProblem, moments, solve_control
from rexlib.control.moments import expected_losses, paths
from rexlib.control.policy.simple_rule import UNIT_CIRCLE, root_margins
from rexlib.control.policy.tables import spread_of
from rexlib.control.rules import SOLVERS, sweep
from rexlib.control.rules.given import given, given_value
from rexlib.control.stacks import WIDEST_ALONE, suits_bundles
from rexlib.control.system import Layout, LQSystem, Uncertainty

HORIZON = 5
quickly = settings(max_examples=25, deadline=None, derandomize=True)
each_rule = pytest.mark.parametrize("rule", ["cerda", "discretion", "commitment"])
sizes = {
    "seed": st.integers(0, 10**6),
    "draws": st.integers(1, 19),
    "states": st.integers(2, 9),
    "forwards": st.integers(0, 4),
}


def random_system(seed, draws, states, forwards, periods=1):
    """With two instruments, a rule for them, and zeros in other places in each draw."""
    rng, layout = np.random.default_rng(seed), Layout(states, forwards, 3)
    width = states + forwards + 2
    maps = 0.4 * rng.normal(size=(periods, draws, layout.loss.stop + 1, width))
    maps[..., :-2] *= rng.random(maps[..., :-2].shape) < 0.5
    maps[..., 0, :] = np.eye(width)[0]
    root, terminal = (rng.normal(size=(draws, rows, states)) for rows in (states, forwards))
    system = LQSystem(maps, layout, terminal, root @ root.mT, 0.9, HORIZON)
    return system, rng.normal(size=(HORIZON, draws, 2, width))


@contextmanager
def worked(on_bundles):
    with pytest.MonkeyPatch.context() as patch:
        for module in (sweep, moments):
            patch.setattr(module, "suits_bundles", lambda *_: on_bundles)
        yield


@pytest.fixture(scope="class", params=[True, False], ids=["bundles", "stacks"])
def either_way(request):
    with worked(request.param):
        yield


def alone(system, draw):
    ends = {name: getattr(system, name)[[draw]] for name in ("terminal", "continuation")}
    return replace(system, maps=system.maps[:, [draw]], **ends)


@pytest.mark.usefixtures("either_way")
@quickly
@for_all(**sizes)
def test_a_given_rule_and_its_loss_equal_the_formulas(seed, draws, states, forwards):
    system, rows = random_system(seed, draws, states, forwards, HORIZON)
    layout, law = system.layout, given(system, rows)
    start, root = np.random.default_rng(seed).normal(size=(2, draws, states, 1))
    start[:, 0], root[:, 0] = 1.0, 0.0
    forward, value, noise = system.terminal, system.continuation, root @ root.mT
    for period in reversed(range(HORIZON)):
        maps = system.maps[period]
        expected = forward @ maps[:, layout.state] - np.eye(maps.shape[-1])[layout.forward]
        equations = np.concatenate([expected, rows[period]], axis=1)
        solved = np.linalg.solve(equations[..., states:], equations[..., :states])
        choice = maps[..., :states] - maps[..., states:] @ solved
        assert_allclose(law.maps[period], choice, rtol=1e-6, atol=1e-9)
        Z, L, forward = (choice[:, part] for part in (layout.state, layout.loss, layout.forward))
        surprise = root.mT @ value @ root * np.diag(np.arange(states) == 0)
        value = L.mT @ L + 0.9 * (Z.mT @ value @ Z + surprise)
    assert_allclose(given_value(system, rows, noise), value, rtol=1e-6, atol=1e-9)

    terms, last = expected_losses(law, Uncertainty(start, 0 * root, root[None]), 0.9, HORIZON)
    beyond = 0.9 ** (HORIZON + 1) * (system.continuation * last).sum(axis=(1, 2))
    assert_allclose(terms.sum(axis=1) + beyond, 0.9 * (start.mT @ value @ start).ravel(), rtol=1e-6)


@pytest.mark.usefixtures("either_way")
@each_rule
@quickly
@for_all(**sizes)
def test_a_draw_that_is_lost_changes_no_other(rule, seed, draws, states, forwards):
    system, _ = random_system(seed, draws, states, forwards, HORIZON)
    idle = seed % draws
    system.maps[2, idle, :, -1] = 0.0
    law = SOLVERS[rule](system)
    assert law.failures[idle][:2] == ("no_effect", 2)
    assert np.isnan(law.maps[:3, idle]).all() and np.isfinite(law.maps[3:, idle]).all()
    for draw in range(draws):
        assert_array_equal(law.maps[:, [draw]], SOLVERS[rule](alone(system, draw)).maps)


@each_rule
@quickly
@for_all(**sizes)
def test_bundles_and_stacks_agree(rule, seed, draws, states, forwards):
    system, _ = random_system(seed, draws, states, forwards, HORIZON)
    system.maps[1, seed % draws, 1, 1] = np.nan
    root, found = system.continuation, []
    for on_bundles in (True, False):
        with worked(on_bundles):
            law = SOLVERS[rule](system)
            losses = expected_losses(
                law, Uncertainty(root[..., :1], root, root[None]), 0.9, HORIZON
            )
        found.append((law.maps, *losses))
        assert law.failures[seed % draws].period == 1
    for compiled, plain in zip(*found, strict=True):
        assert_allclose(compiled, plain, rtol=1e-6, atol=1e-7)


@pytest.mark.usefixtures("either_way")
@each_rule
def test_an_overflow_behind_zeros_is_a_failure_whatever_the_neighbours(rule):
    """The last state explodes, and nothing that policy moves has to do with it."""
    system, _ = random_system(1, 2, 3, 0)
    system.maps[:, 0, :, 2] = system.maps[:, 0, 2] = system.continuation[0] = 0.0
    system.maps[:, 0, 2, 2], system.continuation[0, 2, 2] = 1e100, 1.0
    for own in (system, alone(system, 0)):
        assert SOLVERS[rule](own).failures[0][:2] == ("ill_posed", 2)


@pytest.mark.usefixtures("either_way")
@each_rule
def test_instruments_that_appear_nowhere_have_no_effect(rule):
    system, _ = random_system(1, 3, 3, 0)
    system.maps[..., -2:] = 0.0
    assert [failure.kind for failure in SOLVERS[rule](system).failures.values()] == [
        "no_effect"
    ] * 3


def test_large_matrices_are_left_to_blas():
    def suits(draws, columns, periods=40):
        return suits_bundles(np.empty((1, draws, 0, columns)), periods)

    assert suits(250, 40) and suits(2, 20) and suits(1, 10, 10_000)
    assert not (suits(250, 120) or suits(2, 50) or suits(1, 40, 10_000))


def test_sparse_matrices_stay_longer_in_the_kernel():
    size = round(1.25 * WIDEST_ALONE * LANES**0.4)
    dense = np.ones((1, 4 * LANES, size, size))
    assert suits_bundles(dense * np.eye(size), 40) and not suits_bundles(dense, 40)


@each_rule
def test_one_problem_waits_for_no_kernel(rule, monkeypatch):
    monkeypatch.delattr(sweep, "_on_bundles")
    monkeypatch.delattr(moments, "_sum_losses")
    problem = ControlProblem(horizon=40, A=[[0.5]], C=[[1.0]], K=[[1.0]], y0=[1.0], noise=[[1.0]])
    assert solve_control(problem, rule).expected_loss == pytest.approx(40.0)


def test_many_paths_are_those_of_a_few_at_a_time():
    law = SOLVERS["commitment"](random_system(1, 3, 6, 2)[0])
    start, *surprises = np.random.default_rng(0).normal(size=(1 + HORIZON, 3, 6, 200))
    few = paths(law, start[..., :2], np.array(surprises)[..., :2], HORIZON)
    assert_allclose(paths(law, start, np.array(surprises), HORIZON)[..., :2], few, atol=1e-10)


@quickly
@for_all(**sizes)
def test_margins_with_exogenous_states_are_those_of_the_whole_pencil(seed, draws, states, forwards):
    system, rows = random_system(seed, draws, states, forwards)
    maps, layout, unit = system.maps[0], system.layout, np.eye(system.maps.shape[-1])
    for state in range(1, 1 + states // 2):
        maps[:, state, state + 1 :], maps[:, state, state] = 0.0, 3.0 * rows[1, :, 0, state] / 4
    for draw, found in enumerate(zip(*root_margins(system, rows[0]), strict=True)):
        now = np.r_[maps[draw, layout.state], unit[layout.forward], rows[0, draw]]
        later = np.r_[unit[layout.state], maps[draw, layout.forward], 0 * rows[0, draw]]
        roots = np.minimum(np.sort(np.abs(eigvals(now[1:, 1:], later[1:, 1:]))), 1e3)
        stable, unstable = roots[states - 2 : states] - UNIT_CIRCLE
        margins = (1.0 if stable < 0.0 else -stable, unstable)
        assert_allclose(np.clip(found, -100, 100), np.clip(margins, -100, 100), atol=1e-4)


@quickly
@for_all(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=30))
def test_the_spread_is_that_of_pandas(values):
    series = pd.Series(values, dtype=float)
    expected = [series.mean(), *series.quantile([0.05, 0.5, 0.95])]
    assert_allclose(list(spread_of(series).values()), expected, atol=1e-8)
