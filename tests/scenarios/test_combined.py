"""Several keys at once, against a stacked system, quadratic programming and dense conditioning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from rexlib import InputError
from rexlib.analysis import AnalysisSettings
from rexlib.analysis.levels import observed_path
from rexlib.control import ControlSettings
from rexlib.kalman import FilterOptions, Likelihood, ShockScale
from rexlib.scenarios import ScenarioSettings, central_paths, scenario_stage, simulation, stage
from rexlib.scenarios.assumptions import still_ahead
from tests.scenarios.stacked import Stacked, deviations
from tests.scenarios.test_rules import least_loss

RULE = ControlSettings(instruments=["r"], drop=["taylor"])
SLUMP = {"shocks": {"e_d": {"1-2": -0.7}}, "floor": {"rate": 1.0}}


@pytest.fixture(autouse=True)
def _small_fans(monkeypatch):
    monkeypatch.setattr(stage, "FAN_PATHS", 600)


def test_lower_for_longer_takes_no_shock_where_the_floor_will_do(model):
    """A shock to the rule and the floor's wedge are one thing, and only the first is counted."""
    stacked, shocks = Stacked(model.linearise()), np.zeros((4, 3))
    shocks[2:, 1] = -0.5
    free, moves = stacked.path(np.zeros(stacked.n), shocks), stacked.wedges(9)

    def in_rule(first):
        left = -0.75 - free[1:9, 2] - moves[1:9, 2, 0] * first
        return np.r_[first, np.linalg.solve(moves[1:9, 2, 1:], left)]

    def needed(first):
        return np.r_[first, in_rule(first)[1:].clip(max=0.0)]

    best = minimize_scalar(lambda first: (needed(first) ** 2).sum(), tol=1e-12).x
    assert (in_rule(best)[1:] > 0.0).any() and (free + moves @ in_rule(best))[0, 2] > -0.75
    keys = {"shocks": {"e_d": {"3-4": -0.5}}, "set": {"rate": {"2-9": 1.0}}, "using": "e_r"}
    scenario = ScenarioSettings(**keys, floor={"rate": 1.0}, announced=True)
    tables = scenario_stage({"s": scenario}, model, control=RULE).tables
    found = tables["scenario_shocks"].query("shock == 'e_r'")["mean"]
    assert_allclose(found, needed(best), atol=1e-6)
    output = tables["scenario_paths"].query("scenario == 's' and variable == 'y'")["central"]
    assert_allclose(output, (free + moves @ in_rule(best))[:12, 0], atol=1e-5)


@pytest.mark.parametrize(
    "held", [{"rate": {"2-5": 1.0}}, {"rate": {"2-5": 1.4}}, {"r": {"3": -0.6}}]
)
def test_the_fan_keeps_its_paths_when_the_rate_is_held_near_its_floor(model, held):
    scenario = ScenarioSettings(**SLUMP, set=held, using="e_r")
    short = AnalysisSettings(forecast=5)
    result = scenario_stage({"s": scenario}, model, analysis=short, control=RULE)
    assert not [text for text in result.warnings if "miss the conditions" in text]
    ((variable, values),) = held.items()
    third = result.tables["scenario_paths"].query("scenario == 's' and horizon == 3")
    bands = third.loc[third.variable == variable, ["q05", "q95"]]
    assert_allclose(bands, *values.values(), atol=1e-4)


def test_commitment_at_the_floor_from_an_announced_outlook(
    likelihood, draws, quarters, control, model
):
    """The shocks meet the conditions under the estimated rule, and the plan is best for them."""
    linear, (state, _) = likelihood.solution(draws[0]).linear, likelihood.filtered_state(draws[0])
    scenario = ScenarioSettings(
        set={"y": {"2008": -5.0}, "pi": {"2007Q4": -0.2}},
        using=["e_d", "e_u"],
        announced=True,
        floor={"rate": 1.0},
        rule="commitment",
    )
    tables = scenario_stage(
        {"s": scenario}, likelihood, draws[:1], quarters, control=control()
    ).tables
    stacked, shocks = Stacked(linear), np.zeros((6, 3))
    shocks[:, :2] = tables["scenario_shocks"]["mean"].to_numpy().reshape(2, 6).T
    usual = stacked.bounded(state, shocks, 2, floor=-0.75)
    assert_allclose([usual[2:6, 0].mean(), usual[1, 1], usual[:, 2].min()], [-5.0, -0.2, -0.75])
    best, loss = least_loss(stacked, stacked.path(state, shocks), 16, -0.75, state[2])
    assert best[16:, 2].min() > -0.75
    rows = tables["scenario_paths"].query("scenario == 's'")
    found = rows.pivot(index="period", columns="variable", values="central")
    found = deviations(found[list(model.declared_variables)], linear, len(quarters))
    assert_allclose(found, best[:12, :7], atol=1e-6)
    assert tables["scenario_summary"]["loss"].iloc[1] == pytest.approx(loss, rel=1e-6)


TRENDS = """
var level gap output; varexo e_l e_g; parameters rho; rho = 0.7;
model(linear); level = level(-1) + e_l; gap = rho*gap(-1) + e_g; output = level + gap; end;
shocks; var e_l; stderr 0.3; var e_g; stderr 0.5; var gap; stderr 0.4; end;
varobs output gap; observation_trends; output (0.5); end;
"""


def test_a_nowcast_after_a_diffuse_start_and_a_quarter_of_larger_shocks(model_from):
    """One covariance of the level and the gap, in which the first level has a vast variance."""
    data = np.random.default_rng(3).normal(size=(8, 2)) + np.outer(np.arange(8), [0.5, 0]) + [9, 0]
    data[-1, 0] = data[-2, 1] = np.nan
    options = FilterOptions(start="diffuse", scales=(ShockScale("e_g", (6, 7), 4.0),))
    source = Likelihood(model_from(TRENDS), data, [], options)
    scenario = ScenarioSettings(set={"output": {"8": 14.0, "10": {"value": 12.0, "sd": 0.3}}})
    found = central_paths({"s": scenario}, source, analysis=AnalysisSettings(forecast=4))["s"]

    t, zero = np.arange(12), np.zeros((12, 12))
    walk, decay = np.tri(12), np.tril(0.7 ** np.subtract.outer(t, t))
    level = np.hstack([walk * np.r_[1e4, [0.3] * 11], zero, zero])
    sds = np.r_[0.5 / np.sqrt(0.51), [0.5] * 5, 2.0, 2.0, [0.5] * 4]
    gap = np.hstack([zero, decay * sds, zero])
    read = np.vstack([level + gap, gap + np.hstack([zero, zero, 0.4 * np.eye(12)])])
    values = np.vstack([data, np.full((4, 2), np.nan)])
    values[[7, 9], 0] = 14.0, 12.0
    trend = observed_path(source, source.model.linearise(), 12)
    seen = ~np.isnan(gaps := (values - trend).T.ravel())
    noise = np.diag(0.09 * (np.arange(24) == 9)[seen])
    z = read[seen].T @ np.linalg.solve(read[seen] @ read[seen].T + noise, gaps[seen])
    assert_allclose(found["output"], (trend[:, 0] + read[:12] @ z)[8:], atol=1e-5)
    assert_allclose(found["level"], (level @ z)[8:], atol=1e-5)


@pytest.mark.parametrize("start", ["stationary", "diffuse"])
def test_reported_series_join_each_path_to_its_own_history(model_from, monkeypatch, start):
    """The same formulas as variables of the model reach as far back, and so are their measure."""
    monkeypatch.setattr(stage, "FAN_PATHS", 4000)
    text = TRENDS.replace("level(-1)", "0.9*level(-1)") if start == "stationary" else TRENDS
    equations = "rise = level - level(-4); total = gap + gap(-1) + gap(-2) + output(-1);"
    text = text.replace("var gap; stderr 0.4;", "").replace("varobs output gap;", "varobs output;")
    text = text.replace("observation_trends; output (0.5); end;", "")
    wider = text.replace("gap output;", "gap output rise total;").replace(
        "model(linear);", f"model(linear); {equations}"
    )
    data = np.random.default_rng(4).normal(size=(10, 1))
    data[-1] = np.nan
    index, short = pd.period_range("2005Q1", periods=10, freq="Q"), AnalysisSettings(forecast=3)
    scenarios = {"s": ScenarioSettings(set={"output": {"2007Q2": 3.0, "2007Q4": -1.0}})}

    def tables(text, **more):
        source = Likelihood(model_from(text), data, [], FilterOptions(start=start))
        return scenario_stage(scenarios, source, None, index, short, **more).tables

    formulas = {"rise": "level - lag(level, 4)", "total": "sum(gap, 3) + lag(output, 1)"}
    found = tables(text, reported=formulas)["scenario_reported"].query("frequency == 'quarter'")
    expected = tables(wider)["scenario_paths"].query("variable in @formulas")
    assert_allclose(found["central"], expected["central"], atol=1e-7)
    # From 2,000 pairs, the ratio of two such widths has a standard error of 3.1%.
    assert_allclose(found.q95 - found.q05, expected.q95 - expected.q05, rtol=0.11)


def test_series_of_data_alone_are_as_the_smoother_gives_them(likelihood, draws, quarters):
    source = Likelihood(likelihood.model, np.nan_to_num(likelihood.data), likelihood.names)
    scenarios = {"s": ScenarioSettings(set={"growth": {"+2": 3.0}})}
    alone, smoothed = (
        scenario_stage(scenarios, source, draws, quarters, reported={"g": "sum(growth, 4)", **more})
        .tables["scenario_reported"]
        .query("variable == 'g'")
        .select_dtypes("number")
        for more in ({}, {"total": "cumsum(r)"})
    )
    assert_allclose(alone, smoothed, atol=1e-8)


def test_a_nowcast_with_measurement_error_enters_its_year(likelihood, draws, quarters):
    scenario = ScenarioSettings(set={"growth": {"2007Q2-2007Q4": [3.0, 1.0, 2.0]}})
    result = scenario_stage({"s": scenario}, likelihood, draws, quarters, reported={"g": "growth"})
    year = result.tables["scenario_reported"].query("scenario == 's' and period == '2007'")
    assert_allclose(year[["central", "q05", "q95"]], (likelihood.data[-2, 0] + 6.0) / 4)


def test_no_fan_is_solved_for_a_bound_that_no_draw_can_keep(model, monkeypatch):
    paths, solve = [], simulation.solve_complementarity

    def counted(M, q, *more):
        paths.append(int((q.min(axis=-1) < 0.0).sum()))
        return solve(M, q, *more)

    monkeypatch.setattr(simulation, "solve_complementarity", counted)
    with pytest.raises(InputError, match="the ceiling of 2 on rate"):
        scenario_stage({"s": ScenarioSettings(ceiling={"rate": 2.0})}, model, control=RULE)
    assert max(paths) == 1


def test_a_condition_beyond_the_floor_in_other_units_is_refused_at_once(model, monkeypatch):
    calls, solve = [], simulation.solve_complementarity
    monkeypatch.setattr(
        simulation, "solve_complementarity", lambda *given: calls.append(0) or solve(*given)
    )
    scenario = ScenarioSettings(set={"r": {"1": -3.0}}, floor={"rate": 0.0})
    with pytest.raises(InputError, match="r = -3 in 1 cannot be met together with the floor"):
        central_paths({"s": scenario}, model, control=RULE)
    assert len(calls) < 5


def test_a_floor_of_zero_on_a_deviation_is_questioned(model):
    scenario, short = ScenarioSettings(floor={"r": 0.0}), AnalysisSettings(forecast=1)
    result = scenario_stage({"s": scenario}, model, analysis=short, control=RULE)
    assert "the floor of 0 on r leaves no room at its steady state" in result.warnings[0]


def test_a_schedule_drops_conditions_that_newer_data_put_out_of_reach(likelihood, quarters):
    """Chosen shocks cannot move the ragged last quarter, and no data give y in 2007Q1."""
    data = pd.DataFrame(likelihood.data, quarters, list(likelihood.model.observed))
    conditions = {"growth": {"2007Q2-2007Q3": 1.0}, "y": {"2007-2008": 0.5}}
    kept, said = still_ahead({"s": ScenarioSettings(set=conditions, using="e_d")}, data)
    assert kept["s"].set == {"growth": {"2007Q3": 1.0}, "y": {"2008": 0.5}}
    assert "growth in 2007Q2 and y in 2007" in said[0]


def test_a_mean_loss_that_one_draw_decides_is_told(likelihood, quarters, control):
    draws = np.array([[0.02, 0.5]] * 24 + [[0.03, 0.8]])
    scenario = ScenarioSettings(shocks={"e_d": {"+1": -1.2}}, floor={"rate": 1.0})
    short = AnalysisSettings(forecast=1)
    result = scenario_stage({"s": scenario}, likelihood, draws, quarters, short, control())
    row = result.tables["scenario_summary"].iloc[1]
    assert row.loss > row.loss_q95 and "a few draws decide the mean loss" in result.warnings[0]
