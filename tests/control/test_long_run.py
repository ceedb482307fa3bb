"""Stationary rules, infinite horizons, stability and controllability."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rexlib.control import ControlProblem, controllability, solve_control
from rexlib.errors import InputError


def test_chow_is_the_limit_of_cerda(two_targets):
    problem = two_targets.problem("stronger")
    limit = solve_control(problem, "chow").feedback.terms()
    gaps = []
    for horizon in (10, 40, 160):
        finite = solve_control(problem.model_copy(update={"horizon": horizon})).feedback.terms()
        gaps.append(max(np.abs(finite[name][0] - limit[name][0]).max() for name in limit))
    assert gaps[0] > 1e-3 > gaps[1] > 1e-9 > gaps[2]


def test_chow_satisfies_his_own_equations(two_targets):
    problem = two_targets.problem("crossed")
    A, B1, C, a = (np.array(each) for each in (problem.A, problem.B1, problem.C, problem.target))
    rule, eye = solve_control(problem, "chow").feedback, np.eye(2)
    P, s = rule.P[0], rule.s[0]
    H = np.linalg.solve(np.eye(4) - np.kron(P.T, P.T), eye.ravel()).reshape(2, 2)
    h = np.linalg.solve(eye - P.T, a - P.T @ H @ s)
    M = np.linalg.solve(C.T @ H @ C, C.T)
    G, G1, g = -M @ H @ A, -M @ H @ B1, M @ h
    R1 = B1 + C @ G1
    assert_allclose(P, np.linalg.solve(eye - R1 @ P, A + C @ G), atol=1e-9)
    assert_allclose(s, np.linalg.solve(eye - R1 @ (P + eye), C @ g), atol=1e-9)
    assert_allclose(rule.F, np.broadcast_to(G + G1 @ P @ P, rule.F.shape), atol=1e-9)
    assert_allclose(rule.f[-1], g + G1 @ (P + eye) @ s, atol=1e-9)


@pytest.mark.parametrize("rule", ["cerda", "discretion", "commitment"])
@pytest.mark.parametrize("variant", ["infinite", "exogenous", "hidden", "past-hidden"])
def test_an_infinite_horizon_is_the_limit_of_long_ones(bundled_settings, variant, rule):
    problem = bundled_settings("cerda-extensions").problem(variant)
    endless = {"horizon": "infinite", "periods": 10, "discount": 0.8}
    long = {
        "horizon": 130,
        "periods": None,
        "discount": 0.8,
        "terminal": None if problem.past else np.eye(2),
    }
    limit, finite = (
        solve_control(problem.model_copy(update=keys), rule) for keys in (endless, long)
    )
    assert limit.expected_loss == pytest.approx(finite.expected_loss, rel=1e-9)
    assert limit.value(problem.y0) == pytest.approx(finite.expected_loss, rel=1e-9)
    assert_allclose(limit.mean_path, finite.mean_path[:10], atol=1e-8)


def complex_roots():
    """The second variable is beyond control, and y = 0.9 E y(+1) + 0.5 y(-1) has no real root."""
    half = {"A": np.diag([0.5, 0.5]), "B1": np.diag([0.0, 0.9]), "terminal": np.zeros((2, 2))}
    return ControlProblem(horizon=10, C=[[1.0], [0.0]], K=np.eye(2), y0=[1.0, 1.0], **half)


@pytest.mark.parametrize("rule", ["chow", "discretion"])
def test_an_iteration_that_never_settles_gets_a_verdict(rule):
    endless = complex_roots().model_copy(update={"horizon": "infinite", "discount": 0.99})
    with pytest.raises(InputError, match=f"{rule} has no stationary rule.*does not settle"):
        solve_control(endless, rule)


def test_an_endless_explosion_gets_a_verdict():
    keys = {"A": np.diag([0.5, 1.2]), "C": [[1.0], [0.0]], "K": np.diag([1.0, 0.0]), "y0": [1, 1]}
    with pytest.raises(InputError, match=r"explodes, with a root of modulus 1\.2"):
        solve_control(ControlProblem(horizon="infinite", discount=0.99, **keys))
    stability = solve_control(ControlProblem(horizon=5, **keys)).stability
    assert (stability.stable, stability.largest_root, stability.half_life) == (False, 1.2, np.inf)


def test_an_instrument_that_acts_with_a_delay_needs_no_last_period():
    keys = {"A": [[0.9, 1.0], [0.0, 0.0]], "C": [[0.0], [1.0]], "K": np.diag([1.0, 0.0])}
    problem = ControlProblem(horizon="infinite", discount=0.9, y0=[1.0, 0.0], **keys)
    assert_allclose(solve_control(problem).mean_path[:3, 0], [0.9, 0.0, 0.0], atol=1e-9)


@pytest.mark.parametrize("rule", ["chow", "discretion", "commitment"])
def test_the_path_comes_to_the_steady_state_at_the_largest_root(two_targets, rule):
    problem = two_targets.problem().model_copy(update={"horizon": 200})
    solution = solve_control(problem, rule)
    stability = solution.stability
    assert_allclose(solution.mean_path[100], stability.steady_state, atol=1e-8)
    assert_allclose(solution.mean_instruments[100], stability.steady_instruments, atol=1e-8)
    assert stability.largest_root**stability.half_life == pytest.approx(0.5)
    if rule != "commitment":
        gaps = np.linalg.norm(solution.mean_path[:12] - stability.steady_state, axis=1)
        assert gaps[11] / gaps[10] == pytest.approx(stability.largest_root, rel=1e-5)


def test_fixed_roots_are_those_of_the_combination_that_policy_misses(two_targets):
    """y1 - y2 follows d = 0.3 E d(+1) + 0.5 d(-1) whatever the instrument does."""
    changes = {"A": np.eye(2) / 2, "B1": 0.3 * np.eye(2)}
    problem = two_targets.problem().model_copy(update=changes)
    found = controllability(problem)
    assert (found.rank, found.controllable) == (1, False)
    assert_allclose(found.fixed_roots, np.sort(np.roots([0.3, -1.0, 0.5])), atol=1e-6)
    for rule in ("cerda", "discretion", "commitment"):
        roots = solve_control(problem, rule).stability.roots
        assert np.abs(roots - found.fixed_roots[0]).min() < 1e-5


def test_expectations_can_give_control_that_the_rank_denies(two_targets):
    """With A = I/2 the instrument misses y1 - y2 directly, but moves it through unequal leads."""
    changes = {"A": np.eye(2) / 2, "B1": np.diag([0.4, 0.1])}
    found = controllability(two_targets.problem().model_copy(update=changes))
    assert (found.rank, found.controllable) == (1, True)


def test_rank_follows_the_horizon_and_matrices_that_vary():
    keys = {"A": np.eye(2), "K": np.eye(2), "y0": [1, 1]}
    assert controllability(ControlProblem(C=[[1.0], ["t"]], horizon=2, **keys)).rank == 2
    assert controllability(ControlProblem(C=[[1.0], ["t"]], horizon=1, **keys)).rank == 1
    assert controllability(ControlProblem(C=np.eye(2), horizon=2, **keys)).controllable
    assert controllability(ControlProblem(horizon=2, **keys)).rank == 0
