import json
import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

from rexlib.errors import InputError
from rexlib.inference import Posterior, SamplerSettings, inference_stage, select_draws
from rexlib.inference.settings import SAMPLERS
from rexlib.report import findings, render
from tests.inference import toys

EDGE = 2.0


@cache
def on_edge(name):
    return inference_stage(toys.skewed(EDGE), SamplerSettings(name=name, ess=1000), 1)


def assert_moments(result, mean, sd):
    summary = result.tables["summary"]
    assert (abs(summary["mean"] - mean) < 4 * summary["mcse_mean"]).all()
    assert (abs(summary["sd"] - sd) < 4 * summary["mcse_sd"]).all()


def assert_evidence(result, expected, most_error):
    evidence = result.tables["evidence"].query("method != 'laplace'")
    assert (abs(evidence["log_marginal_likelihood"] - expected) < 5 * evidence["error"]).all()
    assert (evidence["error"] < most_error).all()


@pytest.mark.parametrize("name", SAMPLERS)
def test_moments_match_quadrature_where_a_bound_and_an_edge_cut_the_posterior(name):
    result = on_edge(name)
    assert_moments(result, toys.skewed_by_quadrature(EDGE).mean, toys.skewed_by_quadrature(EDGE).sd)
    assert result.failures == ()
    assert (result.tables["summary"]["rhat"] < 1.01).all()
    assert (result.tables["summary"]["ess_bulk"] >= 1000).all()


@pytest.mark.parametrize("name", SAMPLERS)
def test_evidence_matches_quadrature_with_and_without_the_lost_prior_mass(name):
    result, expected = on_edge(name), toys.skewed_by_quadrature(EDGE)
    assert_evidence(result, expected.log_evidence, most_error=0.05)
    evidence = result.tables["evidence"].query("method != 'laplace'")
    renormalised = expected.log_evidence - math.log(expected.prior_mass)
    assert (abs(evidence["renormalised"] - renormalised) < 4 * evidence["renormalised_error"]).all()
    methods = {"laplace", "modified_harmonic_mean", "importance"} | ({"smc"} & {name})
    assert set(result.facts["log_marginal_likelihood"]) == methods
    within_bounds = result.facts["estimation"]["prior_mass_within_bounds"]
    assert within_bounds == pytest.approx(stats.norm.sf(0.2, 0.5))


@pytest.mark.parametrize("name", SAMPLERS)
def test_the_posterior_table_holds_the_draws_and_their_densities(name):
    result = on_edge(name)
    table, facts = result.tables["posterior"], result.facts["estimation"]
    columns = ["chain", "draw", "mu", "sigma", "log_posterior"]
    assert list(table) == columns + ["weight"] * (name == "importance")
    densities = toys.skewed(EDGE).log_posterior(table[["mu", "sigma"]])
    assert table["log_posterior"].to_numpy() == pytest.approx(densities)
    assert table["draw"].tolist() == table.groupby("chain").cumcount().tolist()
    assert (facts["sampler"], facts["draws"], facts["converged"]) == (name, len(table), True)
    assert json.loads(json.dumps(result.facts, allow_nan=False)) == result.facts
    chosen = select_draws(table, ["sigma", "mu"], 1000, 1)
    assert chosen.mean(axis=0) == pytest.approx(
        toys.skewed_by_quadrature(EDGE).mean[::-1], abs=0.03
    )


def test_laplace_is_exact_for_a_normal_posterior():
    priors = [toys.parameter(name, "normal", 1.0, 0.5) for name in "xy"]
    posterior = Posterior(toys.Toy(toys.TWO_MODES, 1e-300, 1.0, 0.3), priors)
    result = inference_stage(posterior, SamplerSettings(draws=0), 1)
    exact = 2 * stats.norm.logpdf(2, 1, math.hypot(0.5, 0.3))
    assert result.facts["log_marginal_likelihood"] == {"laplace": pytest.approx(exact, abs=1e-6)}


def test_nuts_counts_the_edge_apart_from_divergences_and_keeps_its_step():
    statistics = on_edge("nuts").tables["sampler"].groupby("statistic")["value"]
    assert statistics.sum()["boundary_hits"] > 100
    assert statistics.sum()["divergences"] == 0
    assert statistics.min()["step_size"] > 0.2


def cross():
    """The product of two normals is near zero, so each is narrow where the other is large."""
    priors = [toys.parameter(name, "normal", 0.0, 1.0, initial=0.1) for name in "ab"]
    return Posterior(toys.Toy(toys.PRODUCT, 0.0, 0.2), priors)


def test_divergences_fail_a_run_whose_step_was_fixed_too_long():
    result = inference_stage(cross(), SamplerSettings(acceptance=0.8, starts=1), 1)
    facts = result.facts["estimation"]
    assert facts["divergences"] > 0.01 * facts["draws"] * facts["thinning"]
    assert (facts["stopped"], facts["converged"]) == ("divergences", False)
    assert "Remove acceptance" in result.failures[0]
    assert "paths diverged" in " ".join(findings(result.tables, result.facts)[1])
    assert render(result.tables, result.facts, language="es").startswith(b"%PDF")


def test_left_to_itself_nuts_shortens_its_steps_until_paths_stop_diverging():
    def moment(order):
        def marginal(a):
            return a**order * stats.norm.pdf(a) / math.hypot(0.2, a)

        return integrate.quad(marginal, -8, 8, points=[0])[0]

    result = inference_stage(cross(), SamplerSettings(starts=1), 1)
    means = result.tables["sampler"].groupby("statistic")["value"].mean()
    assert means["divergences"] / means["steps"] < 0.01
    assert means["acceptance"] > 0.85
    assert result.failures == ()
    assert_moments(result, 0.0, math.sqrt(moment(2) / moment(0)))


@pytest.mark.parametrize("name", SAMPLERS)
def test_two_known_modes_get_their_weights(name):
    """smc finds them from the prior, with no search; the others are told where they are."""
    settings = SamplerSettings(name=name, starts=1 if name == "smc" else 12)
    result = inference_stage(toys.two_modes(), settings, 1)
    table, ess = result.tables["posterior"], result.facts["estimation"]["min_ess"]
    share = np.average(table["x"] < 0, weights=table.get("weight"))
    assert share == pytest.approx(0.3, abs=4 * math.sqrt(0.21 / ess))
    assert result.failures == ()
    assert_evidence(result, -math.log(144), most_error=0.25)
    assert result.tables["mode"]["value"].tolist() == pytest.approx([-2, -2, 2, 2], abs=1e-3)


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_curved_ridge_matches_quadrature(name):
    def moment(order):
        def marginal(a):
            return a ** (order - 1) * (stats.norm.cdf(a, 0.2, 0.02) - stats.norm.cdf(0, 0.2, 0.02))

        return integrate.quad(marginal, 0, 1, points=[0.2])[0] * 0.02 * math.sqrt(2 * math.pi)

    mass, first, second = map(moment, range(3))
    result = inference_stage(toys.ridge(), SamplerSettings(name=name), 1)
    assert_moments(result, first / mass, math.sqrt(second / mass - (first / mass) ** 2))
    assert_evidence(result, math.log(mass), most_error=0.25)


@pytest.mark.parametrize("name", SAMPLERS)
def test_an_exhausted_budget_is_a_failure_that_says_what_to_do(name):
    settings = SamplerSettings(name=name, max_evaluations=500, ess=20_000)
    result = inference_stage(toys.ridge(), settings, 1)
    assert result.facts["estimation"]["stopped"] == "evaluations"
    assert "has not converged" in result.failures[0]
    assert "Raise max_evaluations" in result.failures[0]
    assert len(result.tables["posterior"]) > 0


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_time_limit_ends_sampling(name):
    settings = SamplerSettings(name=name, max_seconds=1e-9, ess=20_000)
    result = inference_stage(toys.skewed(), settings, 1)
    assert result.facts["estimation"]["stopped"] == "seconds"
    assert "Raise max_seconds" in result.failures[0]


@pytest.mark.parametrize("draws", [1, 3, 50])
def test_a_fixed_number_of_draws_is_what_is_kept(draws):
    settings = SamplerSettings(name="rwmh", chains=2, draws=draws, warmup=draws, scale=0.2)
    result = inference_stage(toys.skewed(), settings, 1)
    assert result.tables["posterior"].groupby("chain").size().tolist() == [draws, draws]
    steps = result.tables["sampler"].query("statistic == 'step_size'")["value"]
    assert steps.tolist() == pytest.approx([0.2, 0.2])
    assert result.failures[0].count("--sampler") == 1
    assert "--sampler nuts" in result.failures[0] and "mh_replic" in result.failures[0]
    json.dumps(result.facts, allow_nan=False)


def test_too_few_draws_of_nuts_are_not_mended_by_naming_nuts_again():
    settings = SamplerSettings(name="nuts", draws=10, warmup=50, starts=1)
    (failure,) = inference_stage(toys.skewed(), settings, 1).failures
    assert "Remove draws from [sampler]" in failure and "--sampler" not in failure


@pytest.mark.parametrize("name", SAMPLERS)
def test_one_chain_can_converge(name):
    result = inference_stage(toys.skewed(EDGE), SamplerSettings(name=name, chains=1), 1)
    assert result.failures == ()
    assert_moments(result, toys.skewed_by_quadrature(EDGE).mean, toys.skewed_by_quadrature(EDGE).sd)


@pytest.mark.parametrize("name", ["rwmh", "importance", "smc"])
def test_thinning_bounds_the_rows_and_keeps_the_posterior(name):
    settings = SamplerSettings(name=name, keep=1000, ess=500)
    result = inference_stage(toys.skewed(EDGE), settings, 1)
    assert len(result.tables["posterior"]) <= 1000
    assert result.failures == ()
    assert_moments(result, toys.skewed_by_quadrature(EDGE).mean, toys.skewed_by_quadrature(EDGE).sd)


def test_the_default_is_nuts_only_with_an_exact_gradient():
    posterior, names = toys.skewed(), []
    for posterior.likelihood.exact_gradient in (True, False):
        result = inference_stage(posterior, SamplerSettings(draws=10), 1)
        names.append(result.facts["estimation"]["sampler"])
    assert names == ["nuts", "rwmh"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"name": "smc", "draws": 5}, "5 particles"), ({"name": "smc", "draws": 20}, "unique")],
)
def test_smc_refuses_what_it_cannot_start_from(settings, words):
    priors = [toys.uniform(name, 0, 1, initial=0.001) for name in "ab"]
    posterior = Posterior(toys.Toy(toys.PRODUCT, 0.0, 1.0, edge=0.003), priors)
    with pytest.raises(InputError, match=words):
        inference_stage(posterior, SamplerSettings(**settings), 1)


def test_prior_densities_integrate_to_one_within_their_bounds():
    for _, grid in on_edge("nuts").tables["prior_density"].groupby("parameter"):
        assert np.trapezoid(grid["density"], grid["value"]) == pytest.approx(1, abs=0.01)


def test_a_parameter_may_be_named_like_a_column():
    priors = [toys.uniform("weight", 0, 2), toys.uniform("chain", 0.1, 2)]
    posterior = Posterior(toys.Toy(toys.SAMPLE, 8, 1.0, 0.64), priors)
    result = inference_stage(posterior, SamplerSettings(), 1)
    chosen = select_draws(result.tables["posterior"], posterior.names, 1000, 1)
    assert "weight" not in result.tables["posterior"]
    assert chosen.mean(axis=0) == pytest.approx(result.tables["summary"]["mean"], abs=0.03)


def test_chains_that_mix_badly_take_up_jumps_and_stay_exact():
    """On a ridge this thin, a = ab / b has density 1 / (a log 5) from 0.2 to 1."""
    priors = [toys.uniform(name, 0, 1) for name in "ab"]
    posterior = Posterior(toys.Toy(toys.PRODUCT, 0.2, 0.006), priors)
    result = inference_stage(posterior, SamplerSettings(name="rwmh", starts=1), 1)
    totals = result.tables["sampler"].groupby("statistic")["value"].sum()
    assert totals["evaluations"] == 2 * totals["steps"]
    mean, square = 0.8 / math.log(5), 0.48 / math.log(5)
    assert_moments(result, mean, math.sqrt(square - mean**2))


def test_priors_that_differ_from_what_was_meant_are_pointed_out():
    priors = [toys.uniform("mu", 0, 9, initial=1.0), toys.parameter("s", "weibull", 1, 0.3, 0.1)]
    posterior = Posterior(toys.Toy(toys.SAMPLE, 8, 1.0, 0.64, edge=3.0), priors)
    shifted, unsolvable = inference_stage(posterior, SamplerSettings(draws=0), 1).warnings
    assert "shifted weibull prior of s" in shifted
    assert "unique solution for only 2" in unsolvable


def test_a_shifted_inverse_gamma_is_not_said_to_differ_from_dynares():
    priors = [toys.uniform("mu", 0, 9, initial=1.0), toys.parameter("s", "inv_gamma1", 1, 0.3, 0.1)]
    posterior = Posterior(toys.Toy(toys.SAMPLE, 8, 1.0, 0.64, edge=3.0), priors)
    assert "shifted" not in " ".join(
        inference_stage(posterior, SamplerSettings(draws=0), 1).warnings
    )
