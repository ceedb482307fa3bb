"""The likelihood under optimal policy, its gradient, and what a run does with it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rexlib import Study
from rexlib.analysis.derivatives import differentiate_model, differentiate_solution
from rexlib.errors import InputError
from rexlib.inference.priors import make_prior
from rexlib.kalman import FilterOptions, Likelihood
from rexlib.model import load_model
from rexlib.report.pages import objective
from rexlib.report.reader import Reader
from rexlib.simulate import simulate
from rexlib.solve import NoUniqueSolution, solve
from rexlib.study.wiring import ingest

HERE = Path(__file__).parent
DELAYED = """
var pi y i; varexo e u; parameters a w; a = 0.2; w = 0.5;
model(linear); pi = pi(-1) + a*y(-1) + e; y = 0.8*y(-2) - 0.3*(i(-1) - pi(-1)) + u; end;
shocks; var e = 1; var u = 1; end; varobs pi i;
planner_objective pi^2 + w*y^2; discretionary_policy(instruments=(i), planner_discount=0.95);
"""


@pytest.fixture(scope="module")
def us():
    return Study.load("us-policy")


@pytest.fixture(scope="module")
def basic():
    return Study.load(HERE / "discretion_basic.mod")


def start(study):
    return np.array([make_prior(parameter).initial for parameter in study.model.estimated])


def differences(function, theta):
    steps = 1e-6 * np.eye(len(theta))
    return np.array([(function(theta + h) - function(theta - h)) / 2e-6 for h in steps])


def assert_exact_gradient(likelihood, theta):
    gradient = likelihood.gradient(theta)[1]
    expected = differences(likelihood, np.array(theta))
    np.testing.assert_allclose(gradient, expected, rtol=1e-6, atol=1e-7 * abs(gradient).max())


def test_the_likelihood_under_discretion_is_dynares(basic):
    assert basic.likelihood(start(basic)) == pytest.approx(-79.61092978, abs=1e-7)


def test_the_gradient_is_exact_under_discretion_and_commitment(basic, us):
    for study in (basic, us, us.variants["commitment"]):
        assert_exact_gradient(study.likelihood, start(study))


def test_it_is_exact_with_an_instrument_that_acts_late_and_an_estimated_discount(tmp_path):
    (tmp_path / "late.mod").write_text(DELAYED)
    model, data = load_model(tmp_path / "late.mod"), np.sin(np.arange(60.0) ** 2).reshape(30, 2)
    likelihood = Likelihood(model, data, ["a", "w", "optimal_policy_discount_factor"])
    assert_exact_gradient(likelihood, [0.2, 0.5, 0.95])
    found = likelihood.solution([0.2, 0.5, 0.95]).transition
    np.testing.assert_allclose(found, solve(model.linearise()).transition, atol=1e-10)


def test_it_is_exact_where_a_nonlinear_planners_steady_state_moves(tmp_path):
    text = (HERE / "ramsey_prices.mod").read_text().replace("/(1 + nu);", "/(1 + nu) - (R - 1)^2;")
    (tmp_path / "prices.mod").write_text(text + "varobs c infl;")
    model = load_model(tmp_path / "prices.mod")
    data = [0.9, 1] + 0.003 * np.sin(np.arange(40.0) ** 2).reshape(20, 2)
    likelihood, theta = Likelihood(model, data, ["kappa", "eps", "chi"]), [50, 6, 1.17]
    assert_exact_gradient(likelihood, theta)
    expected = model.linearise(dict(zip(likelihood.names, theta, strict=True))).steady_state
    np.testing.assert_allclose(likelihood.solution(theta).linear.steady_state, expected, atol=1e-9)


def test_the_kernel_finds_the_equilibrium_of_plain_backward_induction(us):
    priors, random = [make_prior(p) for p in us.model.estimated], np.random.default_rng(0)
    for theta in np.array([prior.quantile(random.random(12)) for prior in priors]).T:
        expected = solve(us.model.linearise(dict(zip(us.likelihood.names, theta, strict=True))))
        found = us.likelihood.solution(theta)
        np.testing.assert_allclose(found.transition, expected.transition, atol=1e-8)
        np.testing.assert_allclose(found.linear.current, expected.linear.current, atol=1e-8)


def test_parameters_with_no_stable_equilibrium_have_no_likelihood_and_a_reason(basic):
    likelihood = Likelihood(basic.model, basic.data, ["rho_u"], FilterOptions())
    assert likelihood([1.002]) == likelihood([3.0]) == -np.inf
    with pytest.raises(NoUniqueSolution, match="not stable"):
        likelihood.check([1.002])


def test_the_solutions_derivatives_allow_for_the_planners_feedback(us):
    likelihood, theta = us.likelihood, start(us)
    solution = likelihood.solution(theta)
    values = likelihood.parameters(theta)
    d = differentiate_model(us.model, solution.linear, values, likelihood.names)
    for found, name in zip(
        differentiate_solution(solution, d), ("transition", "impact"), strict=True
    ):
        expected = differences(lambda x, name=name: getattr(likelihood.solution(x), name), theta)
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


def test_the_last_state_and_the_smoother_agree_under_discretion(tmp_path, basic):
    text = (HERE / "discretion_basic.mod").read_text().partition("estimated_params")[0]
    (tmp_path / "gaps.csv").write_bytes((HERE / "gaps.csv").read_bytes())
    (tmp_path / "m.mod").write_text(text + "varobs infl i; calib_smoother(datafile='gaps.csv');")
    smoothed = (
        simulate(tmp_path / "m.mod")
        .tables["smoothed_variables"]
        .groupby("variable", sort=False)
        .last()
    )
    state = Likelihood(basic.model, basic.data, ["kappa"]).filtered_state([0.15])[0]
    np.testing.assert_allclose(smoothed["value"], state[:5], atol=1e-9)


def test_a_scenario_with_another_rule_is_refused_under_a_planner(tmp_path):
    shutil.copytree(HERE, tmp_path, dirs_exist_ok=True)
    text = '[model]\nfile = "discretion_basic.mod"\n[scenarios.other]\nrule = "commitment"\n'
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match="a planner in place of a policy rule"):
        Study.load(tmp_path / "s.toml")


def test_the_first_page_gives_the_estimates_in_a_planners_objective(us):
    manifest = ingest(us).facts
    assert list(manifest["model"]["in_objective"]) == ["w_y", "w_dr"]
    assert not ingest(us.variants["taylor"]).facts["model"]["in_objective"]
    rows = {"parameter": ["h", "w_y", "w_dr"], "mean": [0.5, 0.7, 1.2], "q05": 0.25, "q95": 2.5}
    (said,) = objective.section(Reader({"summary": pd.DataFrame(rows)}, manifest)).findings
    assert "at 0.700 (90% interval 0.250 to 2.50)" in said and "at 1.20" in said
    assert "0.500" not in said
    unsought = {**manifest, "model": {**manifest["model"], "mode_sought": False}}
    for kind in ("posterior", "mode"):
        run = Reader({"summary": pd.DataFrame(rows)}, {**unsought, "estimation": {"kind": kind}})
        assert bool(objective.section(run)) == (kind == "posterior")


def test_the_three_accounts_of_us_policy_are_like_for_like(us):
    taylor, original = us.variants["taylor"], Study.load("us-monetary")
    assert taylor.likelihood(start(taylor)) == pytest.approx(original.likelihood(start(original)))
    shared = {p.name: p.prior for p in original.model.estimated}
    for study in (us, *us.variants.values()):
        assert study.data.equals(original.data)
        assert study.model.shocks == original.model.shocks
        own = {p.name: p.prior for p in study.model.estimated if p.name not in ("w_y", "w_dr")}
        assert repr(own) == repr({name: shared[name] for name in own})
