"""Conditions, against dense Gaussian conditioning and a stacked linear system."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from rexlib.analysis import AnalysisSettings, analysis_stage
from rexlib.kalman import FilterOptions, Likelihood
from rexlib.scenarios import ScenarioSettings, central_paths, scenario_stage
from rexlib.solve import covariance, solve
from tests.scenarios.stacked import Stacked, deviations

AHEAD, DECLARED = 12, 7


def dense(likelihood, theta, conditions):
    """The mean and sd of the forecasts given the data and the conditions, from one covariance.

    Each condition is (variable, quarters counted from the sample's first, value, sd).
    """
    solution = likelihood.solution(theta)
    linear, A, T = solution.linear, solution.transition, len(likelihood.data) + AHEAD
    n, rows = len(A), [linear.variables.index(name) for name in linear.observed]
    lags = [np.linalg.matrix_power(A, k) @ covariance(solution) for k in range(T)]
    V = np.block([[lags[t - s] if t >= s else lags[s - t].T for s in range(T)] for t in range(T)])
    errors, mean = np.zeros((n, n)), np.zeros((T, n))
    errors[np.ix_(rows, rows)] = linear.measurement_covariance
    V += np.kron(np.eye(T), errors)
    mean[:, rows] = linear.mean + np.outer(np.arange(T), linear.trend)
    seen = np.argwhere(~np.isnan(likelihood.data))
    data = [(linear.observed[i], [t], likelihood.data[t, i], 0.0) for t, i in seen]
    C = np.zeros((len(data) + len(conditions), T, n))
    for row, (name, quarters, _, _) in zip(C, data + conditions, strict=True):
        row[quarters, linear.variables.index(name)] = 1 / len(quarters)
    C, (values, sds) = C.reshape(len(C), -1), np.array([c[2:] for c in data + conditions]).T
    gain = np.linalg.solve(C @ V @ C.T + np.diag(sds**2), C @ V).T
    moments = mean.ravel() + gain @ (values - C @ mean.ravel()), np.diag(V - gain @ C @ V)
    mean, variance = (m.reshape(T, n)[-AHEAD:, :DECLARED] for m in moments)
    return mean, np.sqrt(variance.clip(0.0))


OUTLOOK = ScenarioSettings(
    set={
        "growth": {"2007Q2": 1.0, "2007Q3": -0.5, "2008Q1": {"value": 0.0, "sd": 0.2}},
        "rate": {"2007": 3.6, "2009": 5.0},
        "y": {"2008Q2:2008Q3": [-1.0, -0.5]},
    }
)
AS_OBSERVED = [
    ("growth", [13], 1.0, 0.0),
    ("growth", [14], -0.5, 0.0),
    ("growth", [16], 0.0, 0.2),
    ("rate", [12, 13, 14, 15], 3.6, 0.0),
    ("rate", [20, 21, 22, 23], 5.0, 0.0),
    ("y", [17], -1.0, 0.0),
    ("y", [18], -0.5, 0.0),
]


def test_set_alone_is_gaussian_conditioning(likelihood, draws, quarters):
    paths = central_paths({"s": OUTLOOK}, likelihood, draws, quarters)
    for name, conditions in (("baseline", []), ("s", AS_OBSERVED)):
        expected = np.mean([dense(likelihood, theta, conditions)[0] for theta in draws], axis=0)
        assert_allclose(paths[name], expected, atol=1e-8)
    assert list(paths["s"].index[[0, -1]]) == ["2007Q3", "2010Q2"]


def test_the_fan_is_the_conditional_distribution(likelihood, draws, quarters):
    table = scenario_stage({"s": OUTLOOK}, likelihood, draws[:1], quarters).tables["scenario_paths"]
    for name, conditions in (("baseline", []), ("s", AS_OBSERVED)):
        rows, (mean, sd) = table[table.scenario == name], dense(likelihood, draws[0], conditions)
        assert_allclose(rows["mean"], mean.T.ravel(), atol=1e-8)
        # From 2,000 pairs, this quantile has a standard error of 2.2%.
        assert_allclose((rows.q95 - rows.q05) / 3.29, sd.T.ravel(), rtol=0.09, atol=1e-6)


@pytest.mark.parametrize("options", [FilterOptions(prefilter=True), FilterOptions(start="wide")])
def test_the_baseline_is_the_mean_of_the_forecasts(likelihood, draws, quarters, options):
    source = Likelihood(likelihood.model, likelihood.data, likelihood.names, options)
    settings = AnalysisSettings(forecast=5, horizon=2)
    table = analysis_stage(source, draws, quarters, settings, 1).tables["forecasts"]
    paths = central_paths({}, source, draws, quarters, settings)
    assert_allclose(paths["baseline"].to_numpy().T.ravel(), table["mean"], atol=1e-9)


GROWTH = """
var a k hidden; varexo e u v; parameters rho; rho = 0.8;
model; a = a(-1)*exp(e); k = 2^(1 - rho)*k(-1)^rho*exp(u); hidden = hidden(-1)*exp(v); end;
steady_state_model; a = 3; k = 2; hidden = 1; end;
shocks; var e; stderr 0.1; var u; stderr 0.2; var v; stderr 1; end;
varobs a; stoch_simul(order=1, loglinear);
"""


def test_logs_levels_and_unit_roots(model_from):
    data = np.array([[1.0], [1.2], [1.5]])
    source = Likelihood(model_from(GROWTH), data, [], FilterOptions(start="diffuse"))
    scenario = ScenarioSettings(set={"a": {"5": 2.5}, "k": {"4": 1.0}})
    settings = AnalysisSettings(forecast=3, levels=["k"])
    path = central_paths({"s": scenario}, source, analysis=settings)["s"]
    assert list(path) == ["a", "k"] and list(path.index) == ["4", "5", "6"]
    assert_allclose(path["a"], [2.0, 2.5, 2.5])
    assert_allclose(path["k"], np.log(2) + (1 - np.log(2)) * 0.8 ** np.arange(3))


@pytest.mark.parametrize("announced", [False, True])
@pytest.mark.parametrize("using", [["e_r"], ["e_u", "e_d"], ["e_d", "e_r"]])
def test_chosen_shocks_move_by_the_least_that_will_do(
    likelihood, draws, quarters, using, announced
):
    linear, (state, _) = likelihood.solution(draws[0]).linear, likelihood.filtered_state(draws[0])
    stacked, places = Stacked(linear), [linear.shocks.index(name) for name in using]

    def path(free):
        shocks = np.zeros((6, 3))
        shocks[:4, places], shocks[5, 0] = free.reshape(4, -1), 0.3
        if announced:
            return stacked.path(state, shocks)[:AHEAD]
        return stacked.surprised(state, shocks, stacked.path)[:AHEAD]

    def rates(free):
        return 4 + path(free)[[0, 1, 3], 5]

    size = 4 * len(using)
    J = np.array([rates(unit) - rates(np.zeros(size)) for unit in np.eye(size)]).T
    V = block_diag(*[linear.shock_covariance[np.ix_(places, places)]] * 4)
    free = V @ J.T @ np.linalg.solve(J @ V @ J.T, [3.0, 3.0, 2.5] - rates(np.zeros(size)))
    scenario = ScenarioSettings(
        set={"rate": {"2007Q3-2007Q4": 3.0, "2008Q2": 2.5}},
        using=using,
        shocks={"e_u": {"2008Q4": 0.3}},
        announced=announced,
    )
    tables = scenario_stage({"s": scenario}, likelihood, draws[:1], quarters).tables
    rows = tables["scenario_paths"].query("scenario == 's'")
    found = rows.pivot(index="period", columns="variable", values="central")
    found = deviations(found[list(linear.variables[:DECLARED])], linear, len(quarters))
    assert_allclose(found, path(free)[:, :DECLARED], atol=1e-8)
    held = rows.query("variable == 'rate' and horizon in (1, 2, 4)")
    assert_allclose(held[["q05", "q95"]].T, [[3.0, 3.0, 2.5]] * 2, atol=1e-8)
    moved = tables["scenario_shocks"].query("shock in @using and horizon <= 4")
    assert_allclose(moved["mean"], free.reshape(4, -1).T.ravel(), atol=1e-8)
    distance = np.sqrt(free @ np.linalg.solve(V, free) + 3.0**2)
    assert_allclose(tables["scenario_summary"]["distance"], [0.0, distance])


def test_a_discount_reveals_an_announcement_by_degrees(model):
    linear, shocks = model.linearise(), np.zeros((5, 3))
    shocks[2, 2], shocks[4, 1] = -0.5, 0.4
    stacked, state, expected = Stacked(linear), np.zeros(len(linear.variables)), []
    for t in range(AHEAD):
        heeded = shocks[t:] * 0.7 ** np.arange(len(shocks[t:]))[:, None]
        expected.append(state := stacked.path(state, heeded)[0])
    keys = {"shocks": {"e_r": {"3": -0.5}, "e_d": {"+5": 0.4}}, "announced": True}
    held = {"set": {"rate": {"1-6": 3.0}}, "using": "e_r"}
    paths = central_paths(
        {
            "some": ScenarioSettings(**keys, announcement_discount=0.7),
            "held": ScenarioSettings(**held, announced=True, announcement_discount=0.7),
            "none": ScenarioSettings(**held, announced=True, announcement_discount=0.0),
            "surprise": ScenarioSettings(**held),
        },
        model,
    )
    assert_allclose(deviations(paths["some"], linear), np.array(expected)[:, :DECLARED], atol=1e-9)
    assert_allclose(paths["held"]["rate"][:6], 3.0)
    assert_allclose(paths["none"], paths["surprise"], atol=1e-10)


def test_a_late_condition_lengthens_the_forecast(model):
    paths = central_paths({"s": ScenarioSettings(set={"y": {"20": 1.0}})}, model)
    assert len(paths["baseline"]) == 20 and paths["s"]["y"].iloc[-1] == pytest.approx(1.0)
    assert paths["s"]["y"].iloc[11] > 1e-3


def test_a_given_shock_stays_put_while_the_others_meet_a_condition(model):
    scenario = ScenarioSettings(shocks={"e_d": {"1": 0.5}}, set={"pi": {"1": 0.0}})
    tables = scenario_stage({"s": scenario}, model).tables
    first = tables["scenario_paths"].query("scenario == 's' and horizon == 1").set_index("variable")
    assert_allclose(first.loc[["d", "pi"], ["q05", "q95"]].T, [[0.5, 0.0]] * 2, atol=1e-10)
    solution = solve(model.linearise())
    # Given e_d, e_u has a variance of 0.1² (1 - 0.4²).
    effects, variances = solution.impact[1, [0, 2]], np.array([0.0084, 0.01])
    needed = -0.5 * solution.impact[1, 1] * variances * effects / (variances @ effects**2)
    assert_allclose(tables["scenario_shocks"].query("not given")["mean"], needed)


def test_reported_series_follow_each_scenario(likelihood, draws, quarters):
    scenario = ScenarioSettings(set={"rate": {"2007": 3.6, "2008": 3.0}}, using=["e_r"])
    reported = {"rate": "rate", "yearly": "mean(rate, 4)"}
    tables = scenario_stage({"s": scenario}, likelihood, draws, quarters, reported=reported).tables
    rows = tables["scenario_reported"].set_index(["scenario", "variable", "period"]).sort_index()
    for key, value in ((("rate", "2007"), 3.6), (("rate", "2008"), 3.0), (("yearly", "2008Q4"), 3)):
        assert_allclose(rows.loc[("s", *key), ["central", "q05", "q95"]].astype(float), value)
    gaps = tables["scenario_differences"].set_index(["variable", "period"])["mean"]
    assert gaps["yearly", "2008Q4"] == pytest.approx(3 - rows.central["baseline", "rate", "2008"])


def test_threads_do_not_change_the_result(likelihood, quarters, monkeypatch):
    draws, results = np.random.default_rng(2).uniform([0.03, 0.5], [0.07, 0.75], (130, 2)), []
    for count in "12":
        monkeypatch.setenv("REX_THREADS", count)
        monkeypatch.setattr("rexlib.compiled.threads._FEWEST_VARIABLES", 0)
        results.append(scenario_stage({"s": OUTLOOK}, likelihood, draws, quarters).tables)
    for name, table in results[0].items():
        pd.testing.assert_frame_equal(table, results[1][name], check_exact=True)
