"""Floors and ceilings, against a stacked system whose equations switch, and brute force."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import norm

from rexlib import InputError
from rexlib.analysis import AnalysisSettings
from rexlib.complementarity import has_other_solutions, search_all_spells, solve_complementarity
from rexlib.control import ControlSettings
from rexlib.scenarios import ScenarioSettings, central_paths, scenario_stage
from tests.scenarios.stacked import Stacked, deviations

RULE = ControlSettings(instruments=["r"], drop=["taylor"])


def every_solution(M, q):
    for binding in map(np.array, product([False, True], repeat=len(q))):
        y = np.zeros(len(q))
        y[binding] = np.linalg.solve(M[np.ix_(binding, binding)], -q[binding])
        if y.min() > -1e-9 and (q + M @ y).min() > -1e-9:
            yield y


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 6), st.booleans())
def test_the_solver_agrees_with_trying_every_set(seed, size, definite):
    rng = np.random.default_rng(seed)
    M, q = rng.normal(size=(size, size)), rng.normal(size=size)
    M = M @ M.T + 0.1 * np.eye(size) + (M - M.T) if definite else M
    solutions = list(every_solution(M, q))
    y, found = solve_complementarity(M[None], q[None, None])
    searched = search_all_spells(M, q)
    assert (searched is not None) == bool(solutions) and (found.all() or not definite)
    for answer in [y[0, 0]] * int(found.all()) + [searched] * bool(solutions):
        assert any(np.allclose(answer, known, atol=1e-7) for known in solutions)
    if found.all() and has_other_solutions(M[None], q[None, None], y).any():
        assert len(solutions) > 1


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 2), st.booleans())
def test_every_other_single_spell_is_noticed(seed, bounds, needs_pivots):
    rng = np.random.default_rng(seed)
    M, q = rng.normal(size=(8, 8)) - 1.0, rng.uniform(-0.1, 1.0, size=6)
    M[0, 0] *= 1e-9 if needs_pivots else 1.0
    spells = [np.flatnonzero(y) for y in every_solution(M[:6, :6], q)]
    single = [s for s in spells if len(s) and (np.diff(s) == bounds).all() and s[-1] < 6 - bounds]
    noticed = has_other_solutions(M[None], q[None, None], np.zeros((1, 1, 6)), bounds)
    assert noticed.item() == bool(single)


@pytest.mark.parametrize("announced", [False, True])
def test_a_floor_and_a_ceiling_replace_the_rule(likelihood, draws, quarters, announced):
    linear, (state, _) = likelihood.solution(draws[0]).linear, likelihood.filtered_state(draws[0])
    stacked, shocks = Stacked(linear), np.zeros((4, 3))
    shocks[0, 0], shocks[2:, 1] = 0.6, -1.2

    def foreseen(state, shocks):
        return stacked.bounded(state, shocks, 2, floor=-0.75, ceiling=0.3)

    expected = foreseen(state, shocks) if announced else stacked.surprised(state, shocks, foreseen)
    scenario = ScenarioSettings(
        shocks={"e_u": {"2007Q3": 0.6}, "e_d": {"2008Q1-2008Q2": -1.2}},
        announced=announced,
        floor={"rate": 1.0},
        ceiling={"r": 0.3},
    )
    path = central_paths({"s": scenario}, likelihood, draws[:1], quarters, control=RULE)["s"]
    assert_allclose(deviations(path, linear, len(quarters)), expected[:12, :7], atol=1e-8)
    assert path["rate"].min() == 1.0 and (announced or path["r"].max() == 0.3)


@pytest.mark.parametrize("announced", [False, True])
def test_conditions_hold_with_a_floor_by_the_least_shocks(model, announced):
    keys = {"floor": {"rate": 1.0}, "announced": announced}
    short = AnalysisSettings(forecast=4)
    scenario = ScenarioSettings(set={"y": {"3": -5.0}}, using=["e_d"], **keys)
    tables = scenario_stage({"s": scenario}, model, analysis=short, control=RULE).tables
    rows = tables["scenario_paths"].query("scenario == 's'").set_index(["variable", "horizon"])
    assert_allclose(rows.loc[("y", 3), ["central", "q05", "q95"]].astype(float), -5.0, atol=1e-4)
    assert rows.central["rate"].min() == rows.q05["rate"].min() == 1.0

    def miss(shocks):
        own = ScenarioSettings(shocks={"e_d": {"1-3": shocks.tolist()}}, **keys)
        return central_paths({"s": own}, model, analysis=short, control=RULE)["s"]["y"].iloc[2] + 5

    met = {"type": "eq", "fun": miss}
    best = minimize(lambda x: x @ x, np.full(3, -0.5), constraints=met, method="SLSQP", tol=1e-10)
    assert_allclose(tables["scenario_shocks"]["mean"], best.x, atol=1e-4)


STATIC = """
var r x; varexo e; model(linear); x = 0.5*x(+1) - r; [name='taylor'] r = e; end;
shocks; var e; stderr 1; end;
"""


def test_the_chance_of_the_floor_and_of_each_time_there(model_from):
    """The rate is independent from quarter to quarter, so its time at the floor is binomial."""
    scenario, settings = ScenarioSettings(floor={"r": -0.5}), AnalysisSettings(forecast=3)
    result = scenario_stage({"s": scenario}, model_from(STATIC), analysis=settings, control=RULE)
    p, tables = norm.cdf(-0.5), result.tables
    assert_allclose(tables["scenario_bounds"]["probability"], p, atol=0.02)
    binomial = [(1 - p) ** 3, 3 * p * (1 - p) ** 2, 3 * p**2 * (1 - p), p**3]
    assert_allclose(tables["scenario_spells"]["probability"], binomial, atol=0.025)
    assert not result.warnings and not tables["scenario_bounds"]["central"].any()


def test_a_bound_is_foreseen_for_as_long_as_it_binds(model_from):
    text = STATIC.replace("r x;", "r x v;").replace("r = e;", "r = v; v = 0.98*v(-1) + e;")
    scenario = ScenarioSettings(shocks={"e": {"1": -4.0}}, floor={"r": -1.0})
    model = model_from(text.replace("0.5*x", "0.9*x"))
    path = central_paths({"s": scenario}, model, control=RULE)["s"]
    t = np.arange(2000)
    assert path["x"].iloc[0] == pytest.approx(0.9**t @ np.minimum(4 * 0.98**t, 1.0), rel=1e-9)
    with pytest.raises(InputError, match=r"s\.floor: the economy never leaves the floor of 1 on r"):
        central_paths({"s": ScenarioSettings(floor={"r": 1.0})}, model, control=RULE)


# Fisher's equation, with a rule that reads last quarter's inflation too.
FISHER = """
var r pi; varexo e; model(linear); r = pi(+1) + e; [name='taylor'] r = 2*pi - 0.93*pi(-1); end;
shocks; var e; stderr 0.001; end;
"""


def test_several_paths_and_none_are_told(model_from):
    model = model_from(FISHER)
    calm = scenario_stage({"s": ScenarioSettings(floor={"r": -1.0})}, model, control=RULE)
    assert "several paths meet the floor of -1 on r" in calm.warnings[0]
    assert not calm.tables["scenario_paths"]["central"].any()
    slump = ScenarioSettings(shocks={"e": {"1": -9.0}}, floor={"r": -1.0})
    with pytest.raises(InputError, match="no path meets the floor of -1 on r"):
        central_paths({"s": slump}, model, control=RULE)
