"""Simulated economies against brute-force Gaussian conditioning, with no recursion involved."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rexlib.control import ControlProblem, solve_control
from tests.control.problems import (
    KINDS,
    conditional,
    constant,
    lead_matrices,
    loadings,
    random_problem,
)

RULES = ("cerda", "discretion", "commitment", "given")


def seen_by(paths, periods):
    """All that has been observed after so many periods."""
    return np.concatenate([paths.observations, paths.exogenous], axis=1)[: max(periods, 0)]


def beyond_the_end(problem, y):
    """The states, continued by the terminal condition."""
    states = list(y)
    for _ in lead_matrices(problem):
        states.append(problem.terminal @ states[-1] + constant(problem.terminal_constant, y))
    return states


def residuals(problem, paths):
    """What is left of each equation once the true conditional means are put in it."""
    y, found = paths.states, []
    future = beyond_the_end(problem, y)
    for t in range(problem.horizon):
        left = y[t] - problem.C[t] @ paths.instruments[t] - paths.exogenous[t]
        left -= constant(problem.b[t], y) + problem.A[t] @ (
            y[t - 1] if t else constant(problem.y0, y)
        )
        for age, B in enumerate(problem.past or [problem.B]):
            left -= B[t] @ conditional(y[t], seen_by(paths, t - age))
        for ahead, B in enumerate(lead_matrices(problem), 1):
            left -= B[t] @ conditional(future[t + ahead], seen_by(paths, t))
        found.append(left)
    return np.concatenate(found)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_expectations_are_the_models_own_conditional_means(kind, rule):
    problem = random_problem(len(kind), m=2 if "exogenous" in kind else 1, **KINDS[kind])
    solution = solve_control(problem, rule)
    paths, n = loadings(solution), len(problem.y0)
    noise = np.zeros((n * problem.horizon,) * 2)
    for t in range(problem.horizon):
        noise[n * t : n * t + n, n * t : n * t + n] = problem.noise[t]
        before = seen_by(paths, t)
        assert_allclose(paths.expected[t], conditional(paths.states[t], before), atol=1e-8)
        assert_allclose(paths.instruments[t], conditional(paths.instruments[t], before), atol=1e-8)
    if problem.observation:
        noise[:n, :n] += problem.A[0] @ problem.observation.y0_covariance @ problem.A[0].T
    left = residuals(problem, paths)
    assert_allclose(left @ left.T, noise, atol=1e-8)

    gaps = paths.states - [constant(target, paths.states) for target in problem.target]
    losses = np.einsum("tis,tij,tjs->t", gaps, problem.K, gaps)
    assert solution.expected_loss == pytest.approx(losses @ 0.9 ** np.arange(1, 7))
    assert solution.value(problem.y0) == pytest.approx(solution.expected_loss)
    both = np.concatenate([paths.states, paths.instruments], axis=1)
    assert_allclose(solution.standard_deviations, np.linalg.norm(both[..., 1:], axis=2), atol=1e-7)
    assert_allclose(solution.mean_path, paths.states[..., 0], atol=1e-10)


def without_control(problem):
    return problem.model_copy(update={"C": None, "given": None})


def open_loop(problem):
    return problem.model_copy(update={"given": problem.given.model_copy(update={"F": None})})


@pytest.mark.parametrize("kind", ["hidden", "hidden exogenous", "past hidden"])
@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (without_control, "given"),
        (open_loop, "given"),
        *((lambda same: same, rule) for rule in RULES),
    ],
)
def test_filters_equal_gaussian_conditioning(kind, change, rule):
    problem = change(random_problem(5, **KINDS[kind]))
    solution = solve_control(problem, rule)
    paths = loadings(solution)
    shocks = np.r_[1.0, np.random.default_rng(0).normal(size=paths.states.shape[-1] - 1)]
    exogenous = paths.exogenous @ shocks if problem.exogenous else None
    found = solution.filter(paths.observations @ shocks, exogenous)
    for t in range(problem.horizon):
        mean = conditional(paths.states[t], seen_by(paths, t + 1))
        error = paths.states[t] - mean
        assert_allclose(found.filtered[t], mean @ shocks, atol=1e-8)
        assert_allclose(found.covariance[t], error @ error.T, atol=1e-8)
        before = conditional(paths.states[t], seen_by(paths, t))
        assert_allclose(found.predicted[t], before @ shocks, atol=1e-8)
    assert_allclose(found.instruments, paths.instruments @ shocks, atol=1e-8)


def test_a_gap_is_an_observation_that_says_nothing():
    problem = random_problem(2, hidden=True)
    data = np.random.default_rng(1).normal(size=(6, 2))
    noise = problem.observation.noise.copy()
    noise[2, 0, 0] = noise[4, 0, 0] = noise[4, 1, 1] = 1e10
    blurred = problem.model_copy(
        update={"observation": problem.observation.model_copy(update={"noise": noise})}
    )
    expected = solve_control(blurred).filter(data)
    data[2, 0] = data[4] = np.nan
    assert_allclose(solve_control(problem).filter(data).filtered, expected.filtered, atol=1e-7)


@pytest.mark.parametrize("kind", ["hidden", "past hidden"])
def test_incomplete_information_keeps_the_rule_and_raises_the_loss(kind):
    problem = random_problem(3, **KINDS[kind])
    complete = problem.model_copy(update={"observation": None})
    for name, term in solve_control(problem).feedback.terms().items():
        assert_allclose(term, solve_control(complete).feedback.terms()[name])
    losses = [solve_control(each, "commitment").expected_loss for each in (complete, problem)]
    assert losses[0] < losses[1]


def test_perfect_foresight_satisfies_the_equation_with_the_actual_future():
    problem = random_problem(4).model_copy(update={"noise": None})
    solution = solve_control(problem)
    path = solution.simulate()
    y, x = path.states[0], path.instruments[0]
    y = np.vstack([problem.y0, y, problem.terminal @ y[-1] + problem.terminal_constant])
    terms = zip(
        (problem.A, problem.B, problem.B1, problem.C), (y[:-2], y[1:-1], y[2:], x), strict=True
    )
    assert_allclose(y[1:-1], sum(np.einsum("tij,tj->ti", *term) for term in terms) + problem.b)
    assert path.losses[0] == pytest.approx(solution.foresight_loss)
    assert solution.expected_loss == pytest.approx(solution.foresight_loss)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", ["plain", "hidden exogenous", "past 4"])
def test_monte_carlo_loss_equals_the_value_function(kind, rule):
    problem = random_problem(7, **KINDS[kind])
    solution = solve_control(problem, rule)
    losses = solution.simulate(20_000, seed=1).losses
    assert abs(losses.mean() - solution.value(problem.y0)) < 4 * losses.std() / len(losses) ** 0.5


def test_the_value_in_a_later_period_is_the_loss_of_the_rest_of_the_problem():
    problem, state = random_problem(8), [1.0, -2.0, 0.5]
    keys = {
        key: getattr(problem, key)[2:] for key in ("A", "B", "B1", "C", "b", "K", "target", "noise")
    }
    ends = {"terminal": problem.terminal, "terminal_constant": problem.terminal_constant}
    rest = ControlProblem(horizon=4, discount=0.9, y0=state, **keys, **ends)
    for rule in RULES[:3]:
        later = solve_control(problem, rule).value(state, period=3)
        assert later == pytest.approx(0.9**2 * solve_control(rest, rule).expected_loss)


@pytest.mark.parametrize("kind", ["exogenous", "past exogenous"])
def test_the_reported_terms_give_the_simulated_path(kind):
    problem = random_problem(9, **KINDS[kind])
    solution = solve_control(problem)
    rule, path = solution.feedback, solution.simulate(seed=2)
    y, e = [problem.y0, *path.states[0]], [*problem.exogenous.start[::-1], *path.exogenous[0]]
    surprises = [np.zeros(6)] * rule.N.shape[1]
    for t in range(problem.horizon):
        recent = np.concatenate([e[t + 1], e[t]])
        news = np.reshape(surprises[::-1][: rule.N.shape[1]], (-1, 6))
        x = rule.F[t] @ y[t] + rule.f[t] + rule.F_exogenous[t] @ recent
        mean = rule.P[t] @ y[t] + rule.s[t] + rule.P_exogenous[t] @ recent
        assert_allclose(x + np.einsum("jik,jk->i", rule.N[t], news), path.instruments[0, t])
        assert_allclose(mean + np.einsum("jik,jk->i", rule.T[t], news), path.expected[0, t])
        shift = e[t + 2] - np.hstack(list(problem.exogenous.R)) @ recent
        surprises.append(np.r_[y[t + 1] - path.expected[0, t], shift])
