"""The thesis's two worked examples, against values computed apart from this code."""

import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rexlib.control import ControlSettings, controllability, solve_control

# P, s and the steady state of the first period, then the loss without noise under three rules.
SECOND_EXAMPLE = {
    "base": (
        [[0.294570, -0.147285], [-0.361252, 0.180626]],
        [4.610904, 2.361252],
        [6.536305, 0.0],
        [434.0405, 375.1878, 344.4082],
    ),
    "stronger": (
        [[0.661219, -0.110203], [-0.363353, 0.060559]],
        [2.783976, 2.985885],
        [8.2176, 0.0],
        [781.7979, 527.1141, 379.8850],
    ),
    "crossed": (
        [[0.247647, -0.123823], [-0.279411, 0.139705]],
        [3.695624, 4.807161],
        [4.217898, 4.217898],
        [77.4660, 78.3360, 73.8555],
    ),
    "no-expectations": (
        [[0.236645, -0.118323], [-0.263355, 0.131677]],
        [4.081607, 4.081607],
        [4.846154, 3.230769],
        [2.906164] * 3,
    ),
    "uncontrollable": ([[0.5, -0.5], [-0.5, 0.5]], [4.0, 4.0], None, [78.0] * 3),
}


@pytest.mark.parametrize("variant", SECOND_EXAMPLE)
def test_second_example(two_targets, variant):
    P, s, steady, losses = SECOND_EXAMPLE[variant]
    problem = two_targets.problem(variant)
    solution = solve_control(problem)
    assert_allclose(solution.feedback.P[0], P, atol=1e-6)
    assert_allclose(solution.feedback.s[0], s, atol=1e-6)
    assert solution.stability.stable == controllability(problem).controllable == bool(steady)
    if steady is None:
        assert solution.stability.steady_state is None
    else:
        assert_allclose(solution.stability.steady_state, steady, atol=5e-5)
    for rule, loss in zip(("cerda", "discretion", "commitment"), losses, strict=True):
        assert solve_control(problem, rule).foresight_loss == pytest.approx(loss, abs=5e-5)


def test_reference_study_with_its_noise(reference):
    settings = ControlSettings(
        **tomllib.loads((reference / "two_targets.toml").read_text())["control"]
    )
    assert solve_control(settings).expected_loss == pytest.approx(525.9976, abs=5e-5)


@pytest.mark.parametrize(("variant", "sign"), [("fading", 1), ("growing", -1)])
def test_a_changing_effect_of_money_is_neutral(two_targets, variant, sign):
    base, varied = (solve_control(two_targets.problem(name)) for name in ("base", variant))
    effect = 1 + sign / np.arange(2, 41)
    assert_allclose(varied.mean_path, base.mean_path, atol=1e-10)
    assert_allclose(varied.mean_instruments[:, 0] * effect, base.mean_instruments[:, 0])


def test_less_noise_only_shrinks_the_deviations(two_targets):
    base, calmer = (solve_control(two_targets.problem(name)) for name in ("base", "calmer"))
    deviations = [each.simulate(seed=3).states - each.mean_path for each in (base, calmer)]
    assert_allclose(deviations[1], deviations[0] / 2, atol=1e-12)


@pytest.mark.parametrize(
    ("variant", "loss"),
    [("base", 49), ("heavier", 147), ("current-expectations", 49), ("target", 49)],
)
def test_first_example(bundled_settings, variant, loss):
    solution, t = (
        solve_control(bundled_settings("cerda-inflation").problem(variant)),
        np.arange(2, 51),
    )
    assert_allclose(solution.feedback.F[:, 0, 0], -t / (2 * (t + 1)))
    assert_allclose(solution.feedback.P, 0, atol=1e-14)
    assert solution.expected_loss == pytest.approx(loss)


def test_first_example_with_a_target_and_a_constant(bundled_settings):
    solution = solve_control(bundled_settings("cerda-inflation").problem("target"))
    a, b, B1, C = 2.0, 0.5, 0.5, 1 + 1 / np.arange(2, 51)
    assert_allclose(solution.feedback.f[:, 0], -(b - a) / C - B1 * a / C, atol=1e-14)
    assert_allclose(solution.mean_path, a)


def test_first_example_with_everything_varying(bundled_settings):
    solution, t = (
        solve_control(bundled_settings("cerda-inflation").problem("varying")),
        np.arange(2, 51),
    )
    assert_allclose(
        solution.feedback.F[:, 0, 0], -(0.5 + 0.2 * np.cos(np.pi * t / 6)) / (1 + 1 / t)
    )


def test_first_example_in_two_dimensions(bundled_settings):
    solution = solve_control(bundled_settings("cerda-inflation").problem("two-prices"))
    assert_allclose(solution.feedback.P[-1], [[0.5, -0.5], [-0.5, 0.5]])
