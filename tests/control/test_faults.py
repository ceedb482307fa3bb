"""Bad problems get a message that names the matrix and the period."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pydantic import ValidationError

from rexlib.control import ControlProblem, ControlSettings, solve_control
from rexlib.control.linalg import eliminate
from rexlib.control.stage import control_stage
from rexlib.errors import InputError

EYE = [[1.0, 0.0], [0.0, 1.0]]
ZERO = [[0.0, 0.0], [0.0, 0.0]]
GOOD = {
    "horizon": 3,
    "first_period": 2,
    "A": [[0.5, 0.0], [0.0, 0.25]],
    "B1": [[0.5, 0.0], [0.0, 0.5]],
    "C": [[1.0], [1.0]],
    "K": EYE,
    "terminal": EYE,
    "y0": [1.0, 2.0],
}
PAST = {"B1": None, "terminal": None}

FAULTS = [
    ({"B": [ZERO, EYE, ZERO]}, "B", "I - B is singular in period 3"),
    ({"B": [[0.7, 0.3], [0.6, 0.4]]}, "B", "I - B is singular in period 2, as in every"),
    ({"B": [["(0.1 + 0.2) * t / 1.2", 0], [0, 0]]}, "B", "I - B is singular in period 4"),
    ({"C": [["t - 3"], [0.0]]}, "C", "instrument x has no effect on the loss in period 3"),
    ({"C": [[1.0, 0.0], [1.0, 0.0]]}, "C", "instrument x2 has no effect on the loss in period 4"),
    ({"C": [[0.1, 0.3], [0.2, 0.6]]}, "C", "combination of the instruments has no effect"),
    (
        {"C": [[0.3], ["0.1 + 0.2"]], "K": [[1, -1], [-1, 1]]},
        "C",
        "no effect on the loss in period 4",
    ),
    ({"K": [[1.0, 0.0], [0.0, "3 - t"]]}, "K", "not positive semidefinite in period 4"),
    ({"K": [[1.0, 2.0], [2.0, 1.0]]}, "K", "the eigenvalue -1"),
    ({"K": [[1.0, 0.5], [0.0, 1.0]]}, "K", "not symmetric"),
    ({"noise": [[-1.0, 0.0], [0.0, 1.0]]}, "noise", "not positive semidefinite"),
    ({"A": [[0.5, 0.0]]}, "A", "needs a 2 by 2 matrix in every period, and has a 1 by 2"),
    ({"A": np.eye(3)}, "A", "needs a 2 by 2 matrix in every period, and has a 3 by 3"),
    ({"A": [[[1.0]], EYE, EYE]}, "A", "needs a 2 by 2 matrix in period 2"),
    ({"y0": [1.0]}, "y0", "needs a list of 2 numbers, and has a list of 1 number\n.*flat list"),
    ({"K": [EYE, EYE, ZERO]}, "K", "K is zero in period 4, where the instrument x has no effect"),
    ({"C": [[1.0, 1.0]]}, "C", "needs a matrix with 2 rows"),
    ({"C": [1.0, 1.0]}, "C", "has a list of 2 numbers"),
    ({"B1": [EYE, [[1.0, 0.0], [0.0]], EYE]}, "B1", "in period 3, and has rows of different"),
    ({"B1": [EYE, EYE]}, "B1", "lists 2 period.s., and the horizon is 3"),
    ({"target": [1.0, 2.0, 3.0]}, "target", "needs a list of 2 numbers"),
    ({"target": ["1/(t - 3)", 0.0]}, "target", "in period 3 of target"),
    ({"target": ["__import__('os')", 0.0]}, "target", "there is no function"),
    ({"target": ["tt", 0.0]}, "target", "'tt' is unknown"),
    ({"b": [float("nan"), 0.0]}, "b", "has the entry nan"),
    ({"b": [True, 0.0]}, "b", "has the entry True"),
    ({"y0": ["t", 0.0]}, "y0", "depends on t"),
    ({"horizon": None}, "horizon", "horizon is missing"),
    ({"y0": None}, "y0", "y0 is missing"),
    ({"terminal": None}, "terminal", "past the last period"),
    ({"B1": EYE}, "B1", "ill-posed: I - R1 P is singular in period 4"),
    (
        {"B1": (1 - 1e-9) * np.eye(2), "C": [[1], [2]], "K": [[2, 0], [0, 1]]},
        "K",
        "gains F and P of cerda are out of bounds in period 4",
    ),
    ({"horizon": "infinite"}, "discount", "not finite without discounting"),
    ({"horizon": "infinite", "discount": 0.9, "b": ["t", 0]}, "b", "an infinite horizon needs"),
    ({"periods": 5}, "periods", "this one is finite"),
    ({"past": [ZERO]}, "B1", "cannot be combined"),
    (PAST | {"past": [np.eye(2) / 2] * 2}, "past", r"I - past\[1\] - past\[2\] is singular"),
    (PAST | {"past": EYE}, r"past\[1\]", "needs a 2 by 2 matrix"),
    (PAST | {"past": [ZERO, ZERO], "C": [[0], [0]]}, "C", "no effect on the loss in period 4"),
    ({"variables": ["a"]}, "variables", "have 2 variables"),
    ({"instruments": ["y1"]}, "instruments", "names a variable too"),
    ({"exogenous": {"R": [EYE], "start": [[0, 0]] * 2}}, "exogenous.start", "R has 1 lag"),
    ({"observation": {"M": [[1.0]]}}, "observation.M", "needs a 1 by 2 matrix"),
    ({"given": {"F": EYE}}, "given.F", "needs a 1 by 2 matrix"),
    ({"C": None}, "C", "cerda needs an instrument"),
]


@pytest.mark.parametrize(("changes", "key", "words"), FAULTS)
def test_a_fault_names_the_matrix_and_the_period(changes, key, words):
    with pytest.raises(InputError, match=f"^control.{key}: .*{words}") as caught:
        solve_control(ControlProblem(**GOOD | changes))
    assert caught.value.mend


@pytest.mark.parametrize("rule", ["chow", "discretion", "commitment"])
def test_every_rule_notices_an_instrument_with_no_effect(rule):
    with pytest.raises(InputError, match="instrument x has no effect"):
        solve_control(ControlProblem(**GOOD | {"C": [[0], [0]], "terminal": ZERO}), rule)


@pytest.mark.parametrize(
    ("changes", "rule", "words"),
    [
        ({}, "comitment", "Did you mean 'commitment'"),
        ({}, "given", "no rule is given"),
        ({"C": [["t"], [1]]}, "chow", "C varies in time"),
        ({"B1": EYE}, "discretion", "I - B1 P is singular in period 4"),
        ({"B1": EYE}, "commitment", "control.B1: .*I - B1 P is singular in period 4"),
    ],
)
def test_a_rule_that_does_not_apply(changes, rule, words):
    with pytest.raises(InputError, match=words):
        solve_control(ControlProblem(**GOOD | changes), rule)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weights": {"y": 1.0}}, "weights belongs to a problem on a model"),
        ({"rules": []}, "rules is empty"),
        ({"variants": {"base": {}}}, "'base' is the problem itself"),
        ({"variants": {"wide": {"K": [[1.0]]}}}, "control.variants.wide.K: K needs a 2 by 2"),
        ({"observation": {"M": EYE, "data": [[1.0]]}}, "a row of 2 finite"),
        ({"observation": {"M": EYE, "data": [[1.0, 1.0]] * 4}}, "4 periods of data"),
        (
            {"observation": {"M": EYE, "data": EYE}, "exogenous": {"R": [EYE]}},
            "exogenous_data needs",
        ),
    ],
)
def test_settings_are_checked_before_solving(changes, words):
    with pytest.raises(InputError, match=words):
        ControlSettings(**GOOD | changes).check()


@pytest.mark.parametrize(
    "changes",
    [
        {"horizon": 0},
        {"horizon": 2.5},
        {"horizon": True},
        {"discount": 1.5},
        {"discount": True},
        {"draws": 199},
    ],
)
def test_values_out_of_range_are_refused(changes):
    with pytest.raises(ValidationError):
        ControlSettings(**GOOD | changes)


def test_the_stage_raises_only_when_no_rule_exists():
    with pytest.raises(InputError, match="no effect"):
        control_stage(ControlSettings(**GOOD | {"C": [[0], [0]]}), 0)


def test_lists_and_formulas_say_the_same():
    keys = {"horizon": 3, "A": 0.5, "K": 1, "y0": 2}
    ways = ("1 + t", [2, 3, 4], [[["1 + t"]], [[3]], [["1 + t"]]], np.array([2.0, 3.0, 4.0]))
    for C in ways:
        assert_allclose(
            solve_control(ControlProblem(C=C, **keys)).feedback.F.ravel(), [-1 / 4, -1 / 6, -1 / 8]
        )


@given(scale=st.floats(1e-5, 1e5), unit=st.floats(1e-8, 1e8))
def test_units_do_not_matter(scale, unit):
    D = np.diag([scale, 1.0])
    keys = {"C": unit * D @ GOOD["C"], "K": np.linalg.inv(D @ D), "y0": D @ GOOD["y0"]}
    for rule in ("cerda", "discretion", "commitment"):
        loss = solve_control(ControlProblem(**GOOD | keys), rule).expected_loss
        assert loss == pytest.approx(solve_control(ControlProblem(**GOOD), rule).expected_loss)


JUNK = st.recursive(
    st.floats()
    | st.integers()
    | st.booleans()
    | st.sampled_from(["t", "1/0", "", "x"])
    | st.just({}),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=8,
)


@given(
    key=st.sampled_from(["A", "B", "B1", "further_leads", "C", "b", "K", "terminal", "y0"]),
    junk=JUNK,
)
def test_junk_is_solved_or_refused_in_words(key, junk):
    try:
        assert np.isfinite(solve_control(ControlProblem(**GOOD | {key: junk})).expected_loss)
    except InputError as error:
        assert error.where.startswith("control.")


@given(seed=st.integers(0, 10**6), count=st.integers(0, 5))
def test_elimination_equals_a_linear_solve_and_loses_only_singular_draws(seed, count):
    rng = np.random.default_rng(seed)
    maps, equations = rng.normal(size=(3, 4, 2 + count)), rng.normal(size=(3, count, 2 + count))
    expected = maps[..., :2] - maps[..., 2:] @ np.linalg.solve(
        equations[..., 2:], equations[..., :2]
    )
    if count > 1:
        equations[1, 0, 2:], expected[1] = 0.3 * equations[1, 1, 2:], np.nan
    assert_allclose(eliminate(maps, equations), expected, rtol=1e-6)


@pytest.mark.parametrize("rule", ["cerda", "discretion", "commitment"])
def test_rounding_never_makes_a_loss_negative(rule):
    keys = {"horizon": 2, "B1": 0.3 * np.eye(2), "K": [ZERO, EYE], "target": [5, 3], "y0": [10, 10]}
    assert 0.0 <= solve_control(ControlProblem(**GOOD | keys), rule).expected_loss < 1e-12
