"""Optimal policy projections, against the comparison of rules and quadratic programming."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from rexlib.analysis import AnalysisSettings
from rexlib.control import policy_stage, solve_policy
from rexlib.model import load_model
from rexlib.scenarios import ScenarioSettings, central_paths, scenario_stage
from tests.scenarios.stacked import QUARTERS, Stacked, deviations

RULES = ("commitment", "discretion", "cerda", "chow", "simple")
SLUMP = {"shocks": {"e_d": {"1": -1.0, "3": -0.8}}}


@pytest.mark.parametrize("horizon", [16, "infinite"])
def test_a_rule_alone_gives_the_comparisons_mean_path(
    likelihood, draws, quarters, control, horizon
):
    """So does one with a floor that is never near, which takes the longer way."""
    keys = {"targets": {"pi": 0.1}, "simple_rule": {"phi_pi": [1.2, 4.0]}, "frontier": []}
    settings, draws = control(horizon=horizon, **keys), draws[:2]
    table = policy_stage(settings, likelihood, draws, quarters, 1).tables["policy_paths"]
    scenarios = {rule: ScenarioSettings(rule=rule) for rule in RULES}
    scenarios |= {f"{r}+": ScenarioSettings(rule=r, floor={"rate": -50.0}) for r in RULES}
    paths = central_paths(scenarios, likelihood, draws, quarters, control=settings)
    for (rule, variable), rows in table[table.rule != "estimated"].groupby(["rule", "variable"]):
        assert_allclose(paths[rule][variable], rows["mean"][:12], atol=1e-6)
        assert_allclose(paths[f"{rule}+"], paths[rule], atol=1e-8)


def least_loss(stacked, free, horizon, floor, before=0.0):
    """The path with the least loss, and that loss, by bounded least squares in the rates.

    `free` is the path under the estimated rule, which returns after `horizon` quarters.
    """
    moves = stacked.wedges(horizon) @ np.linalg.inv(stacked.wedges(horizon)[:horizon, 2])
    start, roots = free - moves @ free[:horizon, 2], 0.99 ** (np.arange(1, QUARTERS + 1) / 2)

    def gaps(x, last):
        changes = np.diff(x[:, 2], axis=0, prepend=last)
        terms = (x[:, 1], np.sqrt(0.5) * x[:, 0], np.sqrt(0.2) * changes)
        return np.concatenate([(roots * term.T).T for term in terms])

    best = lsq_linear(gaps(moves, 0.0), -gaps(start, before), (floor, np.inf), "bvls", tol=1e-14)
    return start + moves @ best.x, 2 * best.cost


@pytest.mark.parametrize("floor", [-np.inf, -1.0])
def test_commitment_is_the_least_loss_within_the_floor(model, control, floor):
    linear, shocks = model.linearise(), np.zeros((3, 3))
    shocks[:, 1] = -1.0, 0.0, -0.8
    stacked = Stacked(linear)
    path, loss = least_loss(stacked, stacked.path(np.zeros(stacked.n), shocks), 16, floor)
    bound = {"floor": {"rate": 0.0}} if floor > -np.inf else {}
    scenario = ScenarioSettings(**SLUMP, **bound, announced=True, rule="commitment")
    longer = AnalysisSettings(forecast=20)
    found = central_paths({"s": scenario}, model, analysis=longer, control=control())["s"]
    assert_allclose(deviations(found, linear), path[:20, :7], atol=1e-7)
    assert (found["rate"] == 0.0).sum() > 2 if bound else found["rate"].min() < 0.0
    summary = scenario_stage({"s": scenario}, model, control=control()).tables["scenario_summary"]
    assert summary["loss"].iloc[1] == pytest.approx(loss, rel=1e-7)


def test_commitment_keeps_its_promises_after_a_surprise(model, control):
    """With no bound, the path is the sum of the responses to each shock under the first plan."""
    settings = control(horizon="infinite")
    responses = solve_policy(settings, model, "commitment").impulse_responses[1]
    expected = -responses[:12] - 0.8 * np.vstack([np.zeros((2, 7)), responses[:10]])
    scenario = ScenarioSettings(**SLUMP, rule="commitment", floor={"rate": -99.0})
    found = central_paths({"s": scenario}, model, control=settings)["s"]
    assert_allclose(deviations(found, model.linearise()), expected, atol=1e-8)


FORWARD = """
var y pi r d; varexo e; model(linear);
y = y(+1) - (r - pi(+1) - d); pi = 0.99*pi(+1) + 0.02*y; [name='taylor'] r = 1.5*pi;
d = 0.8*d(-1) + e; end; shocks; var e; stderr 0.1; end;
"""


@pytest.mark.parametrize("rule", ["discretion", "cerda"])
def test_discretion_at_the_floor_is_backward_induction(model_from, control, rule):
    d = np.r_[0.0, 0.0, -2.5 * 0.8 ** np.arange(200)]
    y, pi, r = np.zeros((3, len(d) + 1))
    for t in reversed(range(len(d))):
        wanted = -0.02 * 0.99 * pi[t + 1] / (0.25 + 0.02**2)
        r[t] = max(y[t + 1] - wanted + pi[t + 1] + d[t], -1.0)
        y[t] = y[t + 1] - (r[t] - pi[t + 1] - d[t])
        pi[t] = 0.99 * pi[t + 1] + 0.02 * y[t]
    settings = control(weights={"pi": 1.0, "y": 0.25}, change_weights={}, horizon="infinite")
    keys = {"shocks": {"e": {"3": -2.5}}, "announced": True, "floor": {"r": -1.0}}
    scenario = ScenarioSettings(**keys, rule=rule)
    found = central_paths({"s": scenario}, model_from(FORWARD), control=settings)["s"]
    assert_allclose(found[["y", "pi", "r"]].T, [y[:12], pi[:12], r[:12]], atol=1e-7)


def test_the_simple_rule_is_the_model_with_other_coefficients(model, control, tmp_path):
    settings = control(horizon="infinite", simple_rule={"phi_pi": [1.2, 4.0]})
    keys = {**SLUMP, "floor": {"rate": 0.0}, "announced": True}
    scenario, chosen = ScenarioSettings(**keys, rule="simple"), {"phi_pi": 3.0}
    tables = scenario_stage({"s": scenario}, model, control=settings, coefficients=chosen).tables
    text = model.sources[0].read_text().replace("phi_pi = 1.5", "phi_pi = 3")
    (tmp_path / "other.mod").write_text(text)
    other = load_model(tmp_path / "other.mod")
    expected = central_paths({"s": ScenarioSettings(**keys)}, other, control=settings)["s"]
    found = tables["scenario_paths"].query("scenario == 's'")["central"]
    assert_allclose(found, expected.to_numpy().T.ravel(), atol=1e-8)
    assert (expected["rate"] == 0.0).any()


def test_the_floor_binds_after_the_estimated_rule_returns(model, control):
    keys = {"shocks": {"e_d": {"4": -2.0}}, "floor": {"rate": 0.0}}
    scenario, linear = ScenarioSettings(**keys, rule="commitment"), model.linearise()
    found = central_paths({"s": scenario}, model, control=control(horizon=2))["s"]
    expected = Stacked(linear).bounded(np.zeros(8), np.array([[0, -2.0, 0]]), 2, floor=-1.0)
    assert_allclose(deviations(found, linear)[3:], expected[:9, :7], atol=1e-8)


def test_a_rule_meets_the_shocks_of_the_conditioned_baseline(likelihood, draws, quarters, control):
    keys = {"set": {"y": {"2007Q4": -4.0}}, "floor": {"rate": 1.0}}
    scenarios = {
        "usual": ScenarioSettings(**keys),
        "best": ScenarioSettings(**keys, rule="commitment"),
        "kept": ScenarioSettings(**keys, rule="commitment", keep_conditions=True),
    }
    result = scenario_stage(scenarios, likelihood, draws, quarters, control=control())
    paths = result.tables["scenario_paths"].set_index(["variable", "scenario"]).sort_index()
    assert_allclose(paths.central["d", "best"], paths.central["d", "usual"], atol=1e-10)
    assert paths.q05["rate"].drop("baseline").min() == 1.0
    usual, best, kept = result.tables["scenario_conditions"]["central"]
    assert best > usual == pytest.approx(-4.0) == kept
    summary = result.tables["scenario_summary"].set_index("scenario")
    assert summary.loss_change["best"] == pytest.approx(
        summary.loss["best"] / summary.loss.usual - 1
    )
    assert summary.loss_change["best"] < 0.0
    assert result.facts["scenarios"]["scenarios"]["best"]["like"] == "usual"


@pytest.mark.parametrize("horizon", [16, "infinite"])
def test_a_loss_with_a_target_does_not_depend_on_the_quarters_shown(model, control, horizon):
    settings, scenarios = (
        control(horizon=horizon, targets={"y": 0.3}),
        {"s": ScenarioSettings(**SLUMP)},
    )
    short, long = (
        scenario_stage(
            scenarios, model, analysis=AnalysisSettings(forecast=n), control=settings
        ).tables["scenario_summary"]["loss"]
        for n in (3, 16 if horizon == 16 else 200)
    )
    assert short.iloc[0] > 0.0
    assert_allclose(short, long, rtol=1e-10)
