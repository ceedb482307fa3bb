import math

import numpy as np
import pytest
from scipy import optimize

from rexlib.inference import Posterior, SamplerSettings, find_mode, inference_stage
from rexlib.inference.curvature import normal_approximation
from tests.inference.toys import PRODUCT, SAMPLE, Toy, parameter, skewed, two_modes, uniform

SETTINGS = SamplerSettings(starts=12)


def without_priors(toy, **bounds):
    first = parameter("mu", None, initial=0.3, **bounds)
    return Posterior(toy, [first, parameter("sigma", None, initial=2.0, lower=0.0)])


def test_the_mode_is_the_one_a_simplex_search_finds():
    posterior = skewed()
    reference = optimize.minimize(
        lambda theta: -posterior.log_posterior(theta), [1, 1], method="Nelder-Mead", tol=1e-12
    )
    modes = find_mode(posterior, SETTINGS, 1)
    assert modes.best.theta == pytest.approx(reference.x, abs=1e-4)
    assert modes.best.log_posterior == pytest.approx(-reference.fun, abs=1e-8)
    assert (modes.rivals, modes.curvature, modes.best.starts) == ((), "hessian", SETTINGS.starts)


def test_maximum_likelihood_gives_the_textbook_estimates_and_errors():
    result = inference_stage(without_priors(Toy(SAMPLE, 8, 1.0, 0.64)), SETTINGS, 1)
    summary = result.tables["summary"]
    assert summary["mean"].tolist() == pytest.approx([1.0, 0.8], abs=1e-4)
    assert summary["sd"].tolist() == pytest.approx([0.8 / math.sqrt(8), 0.8 / 4], rel=1e-3)
    assert result.facts["estimation"]["kind"] == "maximum_likelihood"
    assert result.facts["log_marginal_likelihood"] == {}
    assert len(result.tables["posterior"]) == 1
    assert not result.failures + result.warnings


def test_a_mode_on_a_bound_is_found_and_named():
    result = inference_stage(without_priors(Toy(SAMPLE, 8, 1.0, 0.64), upper=0.4), SETTINGS, 1)
    mode = result.tables["mode"]
    assert mode["value"].tolist() == pytest.approx([0.4, 1.0], abs=1e-4)
    assert mode["on_bound"].tolist() == [True, False]
    assert mode["sd"].tolist() == pytest.approx([math.nan, 0.25], rel=1e-3, nan_ok=True)
    assert "on a bound of mu" in result.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_mode_on_the_edge_of_determinacy_is_the_best_point_along_it(seed):
    posterior, mu = skewed(edge=1.4), np.linspace(0.2, 1.3, 20_001)
    along = posterior.log_posterior(np.column_stack([mu, 1.4 - 1e-12 - mu]))
    modes = find_mode(posterior, SETTINGS, seed)
    assert modes.best.log_posterior == pytest.approx(along.max(), abs=1e-3)
    assert modes.rivals == ()


def test_rival_modes_are_reported_with_their_shares():
    result = inference_stage(two_modes(), SamplerSettings(draws=0), 1)
    mode = result.tables["mode"].query("parameter == 'x'")
    assert mode["value"].tolist() == pytest.approx([-2, 2], abs=1e-4)
    assert mode["share"].tolist() == pytest.approx([0.3, 0.7], abs=0.01)
    assert result.facts["log_marginal_likelihood"] == {"laplace": pytest.approx(-math.log(144))}
    assert "1 close rival" in result.warnings[0]


def test_without_a_search_the_initial_values_are_the_mode():
    posterior = skewed()
    result = inference_stage(posterior, SamplerSettings(starts=0), 1)
    assert result.tables["mode"]["value"].tolist() == posterior.initial.tolist()
    assert result.facts["estimation"]["converged"]


@pytest.mark.parametrize("informed", [False, True])
def test_a_singular_hessian_still_gives_a_proposal(informed):
    """Only the product matters, and these priors are flat in logs along all of its ridge."""
    priors = [parameter(name, "gamma", 1.0, 20.0) for name in "ab"]
    posterior = Posterior(Toy(PRODUCT, 0.01, 0.001), priors)

    def information(theta):
        return np.outer(theta[::-1], theta[::-1]) / 0.001**2

    modes = find_mode(posterior, SETTINGS, 1, information=information if informed else None)
    assert modes.curvature == ("information" if informed else "repaired")
    factor = modes.proposal.factors[0]
    across, along = (np.linalg.norm(np.array(axis) @ factor) for axis in ([1, 1], [1, -1]))
    assert across == pytest.approx(0.1, rel=0.1)
    assert along > 1


def test_unidentified_parameters_have_no_standard_errors():
    lines = [parameter(name, None, initial=0.5, lower=0.0, upper=1.0) for name in "ab"]
    result = inference_stage(Posterior(Toy(PRODUCT, 0.2, 0.02), lines), SETTINGS, 1)
    assert result.tables["summary"]["mean"].prod() == pytest.approx(0.2, abs=1e-5)
    assert result.tables["summary"]["sd"].isna().all()
    assert any("no standard errors" in warning for warning in result.warnings)
    assert result.facts["estimation"]["rival_modes"] == 0


def test_a_flat_direction_spoils_only_the_parameters_in_it():
    sd, volume = normal_approximation(np.array([[1.0, 2, 0], [2, 4, 0], [0, 0, 25]]))
    assert sd == pytest.approx([math.nan, math.nan, 0.2], nan_ok=True)
    assert math.isnan(volume)


def test_a_start_on_a_bound_is_moved_inside():
    lines = [uniform("mu", 0, 3, initial=0.0), uniform("sigma", 0, 3, initial=3.0)]
    modes = find_mode(Posterior(Toy(SAMPLE, 8, 1.0, 0.64), lines), SamplerSettings(starts=1), 1)
    assert modes.best.theta == pytest.approx([1.0, 0.8], abs=1e-4)
